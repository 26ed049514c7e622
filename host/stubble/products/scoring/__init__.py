"""The models against field measurements: scores, and fitted parameters."""
