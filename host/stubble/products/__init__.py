"""Answers as typed rows and coded notices, with no wording or layout. See `registry`."""
