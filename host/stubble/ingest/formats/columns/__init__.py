"""What a column of a table means: its title, unit, flags and timestamps."""
