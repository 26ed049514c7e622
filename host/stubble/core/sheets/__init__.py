"""Read CSV files and worksheets as people really save them."""
