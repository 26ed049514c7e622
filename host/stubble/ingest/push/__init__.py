"""Weather that consoles and programs send over HTTP: one module for each protocol."""
