"""A TOML file checked against a model, with faults given by line."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from stubble.core.errors import FileError
from stubble.core.schema import Section
from stubble.core.text_file import TextFile

_MAX_BYTES = 1 << 20

M = TypeVar("M", bound=Section)


def read_toml(path: Path, model: type[M], known_format: int) -> M:
    """Read a TOML file into a model, after checking the version in its `format` key."""
    lines = list(TextFile(path, _MAX_BYTES).lines())
    try:
        content = tomllib.loads("".join(lines))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        cause = f"not valid TOML: {cause[0].lower()}{cause[1:]}"
        raise FileError(path, int(line[1]) if line else len(lines), cause) from None
    found = content.pop("format", known_format)
    if type(found) is not int:
        cause = f"format must be a whole number with no quotes: write format = {known_format}"
        raise FileError(path, _line_of(lines, ["format"]), cause)
    if found != known_format:
        cause = f"format {found!r} is not known; this Stubble reads format {known_format}"
        raise FileError(path, _line_of(lines, ["format"]), cause)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise FileError(path, _line_of(lines, error.errors()[0]["loc"]), explain(error)) from None


def fault_at(path: Path, place: Sequence[str | int], cause: str) -> FileError:
    """Make an error that points at a key's line in a TOML file, for a check made after reading.

    `place` is the path to the key, such as ("input", 2, "channel").
    """
    return FileError(path, _line_of(list(TextFile(path, _MAX_BYTES).lines()), place), cause)


def explain(error: ValidationError) -> str:
    """Describe the first fault of a pydantic validation error in plain words."""
    fault = error.errors()[0]
    where = ".".join(str(key) for key in fault["loc"] if isinstance(key, str))
    causes = {"extra_forbidden": "is not a known setting", "missing": "is missing"}
    cause = causes.get(fault["type"]) or re.sub(r"^(Value error, |Input )", "", fault["msg"])
    return f"{where} {cause}".strip()


def _line_of(lines: list[str], place: Sequence[str | int]) -> int | None:
    """Find the line of the last key of `place` that is there. A number indexes an array."""
    found = 0
    pattern = ""
    for key in place:
        here = lines[found - 1].lstrip() if found else ""
        if here.startswith("{"):
            break
        if isinstance(key, str):
            pattern, nth = rf"""\s*\[*["']?{re.escape(key)}["']?\s*[=\].]""", 1
        elif here.startswith("[["):
            nth = key
        else:
            pattern, nth = r"\s*\{", (key + 1) * here.rstrip().endswith("[")
        later = [at + 1 for at in range(found, len(lines)) if re.match(pattern, lines[at])]
        if 1 <= nth <= len(later):
            found = later[nth - 1]
    return found or None
