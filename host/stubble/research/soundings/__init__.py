"""Readers of sounding files. A file's format is recognised from its content."""
