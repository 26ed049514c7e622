"""Alerts, each of which is sent once when it starts and once when it ends."""
