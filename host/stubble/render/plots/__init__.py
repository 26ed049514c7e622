"""Plots of products, drawn with matplotlib."""
