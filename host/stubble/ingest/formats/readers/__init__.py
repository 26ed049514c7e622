"""One module for each format that `stubble import` reads.

A module has `NAME`, `recognises(source) -> bool` and `read(source) -> list[Contents]`. To add one,
copy `ghcn_stations.py` or `uscrn.py` and list it in `../registry.py`. Modules whose names
begin with an underscore hold what several formats share.
"""
