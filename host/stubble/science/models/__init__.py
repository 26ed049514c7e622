"""Pure functions from arrays to arrays. They know no store, file or clock."""
