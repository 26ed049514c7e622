"""Pure functions of arrays: soil water, crops, climate, quality checks and scores."""
