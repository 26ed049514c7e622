"""Import files: find them, match their stations, and store the rows that are new."""
