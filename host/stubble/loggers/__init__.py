"""A technician's jobs: programming, installing and talking to a station."""
