"""What a column of a table means: its title, unit, codes and stamps."""
