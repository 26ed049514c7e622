"""Finding the row that names a table's columns."""

import _csv
import csv
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from stubble.core.errors import FileError
from stubble.core.text_file import Text, UnknownFormat, is_damaged

HEADER_WITHIN_LINES = 50
KEY_COLUMNS = {"station", "id", "date", "time"}
_SEPARATORS = ",;\t|"


@dataclass
class Header:
    """`titles` are as the file spells them."""

    line: int
    separator: str
    titles: list[str]

    @cached_property
    def names(self) -> list[str]:
        return [column_name(title) for title in self.titles]


def column_name(title: str) -> str:
    return re.sub(r"[\s_-]+", "_", title.strip().strip("\ufeff").lower())


def unaccented(text: str) -> str:
    """In lower case too."""
    letters = unicodedata.normalize("NFKD", text.lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def compact(title: str) -> str:
    """Its letters and digits, which outlast any encoding and spacing."""
    return re.sub("[^a-z0-9]", "", unaccented(title.replace("º", "")))


def split(lines: Iterable[str], separator: str) -> "_csv.Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def first_lines(text: Text) -> Iterator[str]:
    return itertools.islice(text.lines(damage_allowed=True), HEADER_WITHIN_LINES)


def headers(text: Text) -> Iterator[Header]:
    """Each of the first lines, split in each way that it might be meant."""
    for number, line in enumerate(first_lines(text), 1):
        if line.strip() and not line.lstrip().startswith("# "):
            for separator in [one for one in _SEPARATORS if one in line] or ",":
                cells = next(split([line], separator))
                yield Header(number, separator, [cell.strip().strip("\ufeff") for cell in cells])


def has_key_columns(names: list[str]) -> bool:
    """A key column and another. "Station,Morden" and "Date,3 May" are title lines."""
    keys = len(KEY_COLUMNS.intersection(names))
    if keys > 1 or {"id", "latitude"} <= set(names):
        return True
    return keys > 0 and any("_" in name and name[0].isalpha() for name in names)


def no_header(text: Text) -> FileError:
    filled = [(number, line) for number, line in enumerate(first_lines(text), 1) if line.strip()]
    if not filled:
        return UnknownFormat(text.path, None, "the file is empty")
    if damaged := [number for number, line in filled if is_damaged(line)]:
        cause = "this is not readable text, nor a format that Stubble knows; save it in UTF-8"
        return UnknownFormat(text.path, damaged[0], cause)
    if len(filled) > 1 and all(re.fullmatch(r"\s*(NaN|[-\d.]+)\s*", line) for _, line in filled):
        return UnknownFormat(text.path, filled[0][0], "it has one value a line, and no dates")
    cause = (
        "found no header row, such as station,date,tmax_c,tmin_c,precip_mm, "
        "and this is no other format that Stubble knows"
    )
    return UnknownFormat(text.path, filled[0][0], cause)
