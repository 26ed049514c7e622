"""Stands in for `onewire`: a bus with nothing on it."""


class OneWire:
    """A 1-Wire bus with no devices."""

    def __init__(self, _pin: object) -> None:
        pass

    def reset(self, _required: bool = False) -> bool:
        """Return False, since no device answers the reset pulse."""
        return False
