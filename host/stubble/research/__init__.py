"""Soundings, mesoscale analysis and the energy budget. Only `api` and `cli` import it."""
