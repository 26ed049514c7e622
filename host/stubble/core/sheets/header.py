"""Find the row that names a table's columns."""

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

HEADER_WITHIN_LINES = 1000
# Past the first lines, a header is sought only until the lines look like records.
_FIRST_LINES, _SHOWS_RECORDS, _MOST_CHARACTERS = 50, 20, 200_000
_NUMBERS = re.compile(r'(?:^|[,;\t|])[ "]*[-+]?\d[\d.:/ -]*"?(?=[,;\t|]|$)')
KEY_COLUMNS = {"station", "id", "date", "time"}
_SEPARATORS = ",;\t|"


@dataclass
class Header:
    """A line that may be a table's header, with its titles as the file spells them.

    Where the titles were made from the file's, `rows` has those, and `line` is that of the last.
    """

    line: int
    separator: str
    titles: list[str]
    rows: tuple[list[str], ...] = ()

    @cached_property
    def names(self) -> list[str]:
        """The columns' names: their titles in lower case, with underscores."""
        return [column_name(title) for title in self.titles]


def column_name(title: str) -> str:
    """Turn a column's title into its name: lower case, with underscores between words."""
    return re.sub(r"[\s_-]+", "_", title.strip().strip("\ufeff").lower())


def unaccented(text: str) -> str:
    """Put text in lower case and remove its accents."""
    letters = unicodedata.normalize("NFKD", text).lower()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def compact(title: str) -> str:
    """Reduce a title to its letters and digits, which survive any encoding and spacing."""
    return re.sub("[^a-z0-9]", "", unaccented(title.replace("º", "")))


def split_cells(lines: Iterable[str], separator: str) -> "_csv.Reader":
    """Split lines of delimited text into rows of cells."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def split_line(line: str, separator: str) -> list[str]:
    """Split one line of delimited text into its cells."""
    return next(split_cells([line], separator), [])


def first_lines(text: Text) -> Iterator[str]:
    """Yield the first lines of a file, which show its format."""
    return itertools.islice(text.lines(damage_allowed=True), _FIRST_LINES)


def headers(text: Text) -> Iterator[Header]:
    """Yield every possible header: each of a file's first lines, split by each separator in it.

    A comment counts only if it is the last before the records, and as wide as the first of them.
    """
    comment = None
    for number, line in _lines_before_records(text):
        if line.lstrip().startswith("# "):
            comment = (number, line.lstrip()[2:]) if line.strip("# \n") else comment
            continue
        for separator in [one for one in _SEPARATORS if one in line] or ",":
            header = _as_header(number, line, separator)
            if comment and separator in comment[1] and _NUMBERS.search(line):
                above = _as_header(*comment, separator)
                if len(above.titles) == len(header.titles) and ":" not in above.titles[0]:
                    yield above
            yield header
        comment = None


def _as_header(number: int, line: str, separator: str) -> Header:
    cells = split_line(line, separator)
    return Header(number, separator, [cell.strip().strip("\ufeff") for cell in cells])


def _lines_before_records(text: Text) -> Iterator[tuple[int, str]]:
    records = characters = 0
    lines = itertools.islice(text.lines(damage_allowed=True), HEADER_WITHIN_LINES)
    for number, line in enumerate(lines, 1):
        characters += len(line)
        if number > _FIRST_LINES and (records > _SHOWS_RECORDS or characters > _MOST_CHARACTERS):
            return
        if line.strip() not in ("", "#"):
            yield number, line
            is_record = len(_NUMBERS.findall(line)) > 1 or line.lstrip('" ')[:1].isdigit()
            records = records + 1 if is_record and line[0] != "#" else 0


def has_key_columns(names: list[str]) -> bool:
    """Tell whether these names are a header's: a key, such as station or date, and more.

    "Station,Morden" and "Date,3 May" are title lines, and do not count.
    """
    keys = len(KEY_COLUMNS.intersection(names))
    if keys > 1 or {"id", "latitude"} <= set(names):
        return True
    return keys > 0 and any("_" in name and name[0].isalpha() for name in names)


def no_header_error(text: Text) -> FileError:
    """Make the error that best explains why no header was found in a file."""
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
