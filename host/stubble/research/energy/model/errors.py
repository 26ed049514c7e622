"""The error that the energy budget raises for a bad input."""


class InputError(ValueError):
    """A bad input to the energy budget. `field` is the input's name, or "" if none is at fault."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field
