"""Faults that the user can mend. The command line prints these as one message."""

from collections.abc import Callable
from pathlib import Path

# Takes a sentence about something that does not stop the work, but that the user should know.
Warn = Callable[[str], object]


def ignore_warning(_: str) -> None:
    """Drop a warning: the `Warn` for work that nobody is watching."""


class StubbleError(Exception):
    """A fault that the user can mend, with a message that says how."""


class FileError(StubbleError):
    """A fault in a file. `line` is None where no one line is at fault."""

    def __init__(self, path: Path, line: int | None, cause: str) -> None:
        super().__init__(f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}")
        self.path, self.line, self.cause = path, line, cause


class FileWarning(str):
    """A warning about a file. It is the whole sentence, and has its parts as attributes."""

    path: Path
    line: int | None
    text: str

    def __new__(cls, path: Path, line: int | None, text: str) -> "FileWarning":
        warning = super().__new__(cls, FileError(path, line, text))
        warning.path, warning.line, warning.text = path, line, text
        return warning

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return FileWarning, (self.path, self.line, self.text)


class FieldError(StubbleError):
    """A fault in one named value, which a form can show under its own label for that field."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(f"{field} {cause}")
        self.field, self.cause = field, cause


class StoreError(StubbleError):
    """The store could not do as asked. Nothing may be taken as written."""


def quoted(text: str) -> str:
    """Quote a user's text for a message: shortened, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(text: str) -> str:
    """Put a user's text on one line, with nothing in it that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
