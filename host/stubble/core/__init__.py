"""What every layer uses: errors, time, files, variables, and reading CSV and TOML."""
