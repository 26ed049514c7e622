"""Word and lay out products: text, CSV, JSON, plots, maps, the issue and mail."""
