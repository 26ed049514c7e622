"""Alerts: what is amiss, told once when it starts and once when it ends."""
