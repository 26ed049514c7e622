"""The read path: from the store's raw rows to checked and filled days."""
