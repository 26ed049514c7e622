"""A station's logging program: its TOML file, and compiling it for a board."""
