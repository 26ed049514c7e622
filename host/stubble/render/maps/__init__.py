"""Analysed maps of a bulletin, as pictures and as GeoJSON."""
