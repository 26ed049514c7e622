"""Normals, extremes, spatial analysis and estimates for missing days, as pure functions."""
