"""Normals, and estimates for missing days. Pure functions of arrays."""
