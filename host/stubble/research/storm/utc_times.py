"""`iso_time` under its old path, which `reports` still imports."""

from stubble.research.utc_times import iso_time

__all__ = ["iso_time"]
