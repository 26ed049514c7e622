"""Final storage label files (.FSL), which name the fields of mixed arrays."""

import re
from datetime import date
from pathlib import Path

from stubble.core.arrays import Floats
from stubble.core.errors import FileError
from stubble.core.text_file import TextFile
from stubble.ingest.formats.source import Source

_MAX_BYTES = 1 << 20
_COMPILED = re.compile(r"^Date: +(\d\d?)/(\d\d?)/(\d{4})", re.MULTILINE)


def find_labels(source: Source, array: int, rows: Floats) -> list[str]:
    """Find the names of a mixed array's fields in the label files of the source's folder.

    All the files that fit the array must agree. A file's name proves nothing: a program is often
    changed, and its labels with it.
    """
    fitting: dict[tuple[str, ...], Path] = {}
    for path in sorted(source.path.parent.glob("*.[Ff][Ss][Ll]")):
        try:
            text = "".join(TextFile(path, _MAX_BYTES).lines())
        except FileError:
            continue
        table = re.search(rf"^{array} Output_Table.*\n((?:\d+ +\S+.*\n)+)", text, re.MULTILINE)
        labels = tuple(line.split()[1] for line in table[1].split("\n")[:-1]) if table else ()
        if len(labels) == rows.shape[1] and not _is_later(text, rows[0, 1], rows[0, 2]):
            fitting[labels] = path
    if len(fitting) != 1:
        return []
    labels, path = fitting.popitem()
    source.warn(f"took the labels of array {array} from {path.name}")
    return list(labels)


def _is_later(text: str, year: float, day_of_year: float) -> bool:
    """Tell whether the program was compiled after this row was logged. Its date is month first."""
    if not (parts := _COMPILED.search(text)) or year < 100:
        return False
    try:
        compiled = date(int(parts[3]), int(parts[1]), int(parts[2]))
    except ValueError:
        return False
    return (compiled.year, compiled.timetuple().tm_yday) > (year, day_of_year)
