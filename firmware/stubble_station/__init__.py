"""The Stubble datalogger, for MicroPython. `station.py` holds its main loop."""

VERSION = 2
