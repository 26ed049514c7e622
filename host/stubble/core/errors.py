"""Faults that the user can mend. The command line prints these as one message."""

from pathlib import Path


class StubbleError(Exception):
    pass


class FileError(StubbleError):
    def __init__(self, path: Path, line: int | None, cause: str) -> None:
        super().__init__(f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}")


class StoreError(StubbleError):
    """The store could not do as asked. Nothing may be taken as written."""


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelt out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(text: str) -> str:
    """A user's text on one line, with nothing in it that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
