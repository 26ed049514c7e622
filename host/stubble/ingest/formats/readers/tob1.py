"""Campbell Scientific's TOB1: five lines of header, then binary records of one length."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Floats
from stubble.core.errors import quoted
from stubble.core.plurals import counted
from stubble.core.sheets.header import column_name, split_line
from stubble.core.text_file import MAX_LINE_CHARACTERS, TextFile
from stubble.ingest.formats.columns.timestamps import Timestamps
from stubble.ingest.formats.readers._logger import Records, logger_contents, table_headings
from stubble.ingest.formats.source import Contents, Site, Source

NAME = "Campbell TOB1"

_HEADER_LINES = 5
_EPOCH_S = 631_152_000  # 1990-01-01
_TYPES = {
    "IEEE4": "<f4",
    "IEEE4L": "<f4",
    "IEEE4B": ">f4",
    "IEEE8": "<f8",
    "FP2": ">u2",
    "ULONG": "<u4",
    "LONG": "<i4",
    "SECNANO": "V8",
    "NSEC": "V8",
    # Flags and counters, which are only stepped over
    "BOOL": "V1",
    "BOOL8": "V1",
    "BOOL2": "V2",
    "BOOL4": "V4",
    "UINT2": "V2",
    "INT2": "V2",
    "UINT4": "V4",
    "INT4": "V4",
}
_LARGEST_FP2 = 7999


def recognises(source: Source) -> bool:
    """Tell whether a file begins with the word TOB1."""
    return isinstance(source.text, TextFile) and "".join(source.head[:1]).startswith('"TOB1",')


def read(source: Source) -> list[Contents]:
    """Read a binary Campbell TOB1 table as days or intervals."""
    assert isinstance(source.text, TextFile)
    with source.text.open() as file:
        top = [file.readline(MAX_LINE_CHARACTERS) for _ in range(_HEADER_LINES)]
        body = file.read()
    texts = [line.decode("cp1252", "replace").replace("\r", "") for line in top]
    rows = [split_line(text, ",") for text in texts]
    names = [column_name(title) for title in rows[1]]
    if not top[-1].endswith(b"\n") or len(rows[4]) != len(names) or len(set(names)) < len(names):
        raise source.fault("the header of this TOB1 file is damaged or cut short")
    if names[:1] != ["seconds"] or rows[4][0] != "ULONG":
        raise source.fault("there is no field SECONDS; collect the table with its times", 2)
    layout = np.dtype([(f"f{at}", _type(source, one)) for at, one in enumerate(rows[4])])
    count, spare = divmod(len(body), layout.itemsize)
    if spare:
        source.warn(f"skipped {counted(spare, 'byte')} at the end, less than a whole record")
    table = np.frombuffer(body, layout, count)
    stamps = Timestamps(table["f0"].astype(np.int64) + _EPOCH_S)
    records = Records(
        table_headings(source, rows),
        lambda name: _numbers(table[f"f{names.index(name)}"]),
        stamps,
        np.arange(count) + _HEADER_LINES + 1,  # as if each record were a line
        Site(rows[0][1].strip(), line=1),
        rows[0][-1],
    )
    return [logger_contents(source, records, 2)]


def _type(source: Source, name: str) -> str:
    if text := re.fullmatch(r"ASCII\(([1-9][0-9]{0,3})\)", name):
        return f"V{text[1]}"
    if name.upper() not in _TYPES:
        raise source.fault(f"the type {quoted(name)} is not known; collect the table as TOA5", 5)
    return _TYPES[name.upper()]


def _numbers(field: NDArray[Any]) -> Floats:
    if field.dtype.kind == "V":
        return np.full(len(field), np.nan)
    if field.dtype == _TYPES["FP2"]:
        # A sign, two bits of decimal places, and 13 of digits (CR1000 manual, appendix E)
        digits = (field & 0x1FFF).astype(float)
        values = np.where(field >> 15, -digits, digits) / 10.0 ** (field >> 13 & 3)
        return np.where(digits > _LARGEST_FP2, np.nan, values)
    # By way of text, so that the float nearest to 0.1 is 0.1.
    values = field.astype(str).astype(float)
    return np.where(np.isfinite(values), values, np.nan)
