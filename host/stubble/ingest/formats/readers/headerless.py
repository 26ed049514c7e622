"""A logger's records with no header: each begins with its stamp, and a mapping names the rest."""

import re
from collections import Counter

from stubble.core.plurals import counted
from stubble.core.sheets.header import Header, split_cells
from stubble.core.text_file import is_damaged
from stubble.core.variables import is_probe
from stubble.ingest.formats.columns.selection import Heading
from stubble.ingest.formats.readers._table import Table
from stubble.ingest.formats.readers.spreadsheet import read_table
from stubble.ingest.formats.roles import ROLES
from stubble.ingest.formats.source import Contents, NoWeather, Source

NAME = "logger records"

_STAMP = re.compile(r'"?\d{4}-\d\d-\d\d[ T]\d\d:\d\d')
# A record that follows another with no line break.
_RUN_ON = re.compile(r'(?<=\d)(?="\d{4}-\d\d-\d\d[ T])')
_ALIKE = 3  # assumed: so many records of one length are not all torn
_MOST_FIELDS = 1000
_KNOWN_BY_FIELDS = 20


def recognises(source: Source) -> bool:
    """Tell whether a file begins with a timestamped record, and so has no header."""
    return any(_STAMP.match(line) and "," in line for line in source.head[:1])


def read(source: Source) -> list[Contents]:
    """Read a logger's headerless records, by the mapping that names their fields."""
    first = next(split_cells(source.head[:1], ","))
    shape = ["stamp" if _STAMP.match(cell) else "value" for cell in first[:_KNOWN_BY_FIELDS]]
    source.find_mapping([NAME, *shape], [str(at + 1) for at in range(_MOST_FIELDS)])
    columns = source.mapping.columns
    numbers = [int(name) for name in columns if name.isascii() and name.isdigit()]
    if not numbers:
        cause = "found no header row, so nothing names these fields; give --mapping FILE"
        raise NoWeather(source.path, 1, f'{cause}, with lines like 4 = "tmax_c" under [columns]')
    width = min(max(numbers), _MOST_FIELDS)
    header = Header(0, ",", [str(at + 1) for at in range(width)])
    roles = {"time": "1"} | {
        role: name for name, role in columns.items() if role in ROLES and name in header.names
    }
    table = Table(header, roles, mapped=True)
    sheet = source.sheet(header, _cut_to(source, width, max(int(one) for one in roles.values())))
    headings = [Heading(name, f"field {name}") for name in table.others() if name in columns]
    return [read_table(source, sheet, table, headings, from_logger=True)]


def _cut_to(source: Source, width: int, least: int) -> list[str]:
    """Cut or pad each record to a width, since loggers may end theirs differently.

    A short one is torn, and blanked, unless others are as long: their logger has fewer sensors.
    """
    lengths = Counter(line.count(",") + 1 for _, line in source.numbered_lines())
    short = {one for one, count in lengths.items() if least < one < width and count >= _ALIKE}
    body, damaged, padded = [], [], []
    for number, line in source.numbered_lines():
        line, *run_on = _RUN_ON.split(line.rstrip(), maxsplit=1)
        cells = line.replace('"', "").split(",")
        if len(cells) in short:
            padded.append(number)
            # What a logger writes after its last probe stands where another has one more.
            if is_probe(source.mapping.columns.get(str(len(cells)), "")):
                cells.pop()
            cells += [""] * (width - len(cells))
        valid = len(cells) >= width and _STAMP.match(line) and not is_damaged(line)
        body.append(",".join(cells[:width]) if valid else "")
        damaged += [number] * bool(run_on or (line.strip() and not valid))
    source.warn_damaged(damaged)
    if padded:
        sizes = " or ".join(map(str, sorted(short)))
        cause = f"{counted(len(padded), 'record')} have only {sizes} fields"
        source.warn(f"{cause}; assumed that those are in the same places", padded[0])
    return body
