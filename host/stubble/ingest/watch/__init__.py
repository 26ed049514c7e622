"""Watched folders, whose new and growing files are imported as they are written."""
