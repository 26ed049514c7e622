"""The weekly issue: its content, its pages, its archive and its delivery."""
