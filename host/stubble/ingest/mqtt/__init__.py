"""The host's side of the MQTT link."""
