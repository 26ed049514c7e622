"""The ways in: files, public services, MQTT and what people type."""
