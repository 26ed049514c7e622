"""Files of soundings. The format is told from the content."""
