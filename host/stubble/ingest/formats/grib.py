"""GRIB2 files, decoded by ecCodes, at the grid points nearest to some places."""

import gzip
import lzma
import tempfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.errors import FileError, StubbleError
from stubble.core.extras import require_extra

MAX_UNPACKED_BYTES = 1 << 30
MAX_GRID_POINTS = 30_000_000
_OPENERS = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}
# A bulletin's heading may come before the first message.
_HEADING_BYTES = 256
_CODE_KEYS = ("discipline", "parameterCategory", "parameterNumber")

Code = tuple[int, ...]


@dataclass(frozen=True)
class Points:
    """The nearest point of a grid to each place. A place beyond the edge is not `inside`."""

    index: Ints
    latitude_deg: Floats
    longitude_deg: Floats
    inside: Bools


@dataclass(frozen=True)
class Field:
    """One GRIB message's values at the places asked for. A missing value is NaN.

    `code` is from WMO's table 4.2, and `surface` from its table 4.5.
    """

    code: Code
    name: str
    unit: str
    surface: int
    surface_name: str
    level: float
    issued: datetime
    valid: datetime
    points: Points
    values: Floats


def is_grib(path: Path) -> bool:
    """Tell from its first bytes whether a file is GRIB, perhaps compressed."""
    try:
        with _opened(path) as file:
            head = file.read(_HEADING_BYTES)
    except (OSError, EOFError, lzma.LZMAError, zlib.error):
        return False
    at = head.find(b"GRIB")
    return at >= 0 and head[at + 7 : at + 8] in (b"\x01", b"\x02")


def read_grib(
    path: Path, latitude_deg: Floats, longitude_deg: Floats, codes: Collection[Code] | None = None
) -> list[Field]:
    """Read a GRIB2 file's fields at the grid points nearest to some places.

    `codes` limits the fields. The file may be compressed with gzip or xz.
    """
    eccodes = _eccodes()
    path.stat()
    if not is_grib(path):
        raise FileError(path, None, "this is not a GRIB file")
    grids: dict[str, Points] = {}
    fields = []
    try:
        for message in _messages(path):
            if eccodes.codes_get(message, "edition") != 2:
                raise FileError(path, None, "this is GRIB edition 1; only edition 2 is read")
            if eccodes.codes_get(message, "numberOfDataPoints") > MAX_GRID_POINTS:
                raise FileError(path, None, f"a grid may have at most {MAX_GRID_POINTS:,} points")
            code = tuple(eccodes.codes_get(message, key, int) for key in _CODE_KEYS)
            if codes is None or code in codes:
                grid = eccodes.codes_get(message, "md5GridSection")
                if grid not in grids:
                    grids[grid] = _nearest(message, latitude_deg, longitude_deg)
                fields.append(_field(message, code, grids[grid]))
    except (eccodes.CodesInternalError, EOFError, lzma.LZMAError, zlib.error, ValueError) as error:
        raise FileError(path, None, f"the GRIB file is damaged or cut short: {error}") from None
    return fields


def grib_files(paths: list[Path]) -> list[Path]:
    """List the files named, and the GRIB files in the folders named."""
    files = []
    for path in paths:
        found = sorted(filter(is_grib, path.rglob("*"))) if path.is_dir() else [path]
        if not found:
            raise FileError(path, None, "there is no GRIB file in this folder")
        files += found
    return files


def fields_at(path: Path, latitude_deg: float, longitude_deg: float) -> pd.DataFrame:
    """Tabulate every field of a GRIB file at the grid point nearest to one place."""
    if not (abs(latitude_deg) <= 90 and -180 <= longitude_deg <= 360):
        raise StubbleError(f"{latitude_deg:g} north, {longitude_deg:g} east is not on the globe")
    fields = read_grib(path, np.array([latitude_deg]), np.array([longitude_deg]))
    if not any(one.points.inside[0] for one in fields):
        raise FileError(path, None, "the place is outside the file's grid")
    return pd.DataFrame(
        {
            "time": f"{one.valid:%Y-%m-%dT%H:%M:%SZ}",
            "code": "-".join(map(str, one.code)),
            "name": one.name,
            "surface": one.surface_name,
            "level": one.level,
            "value": float(f"{one.values[0]:.6g}"),
            "unit": one.unit,
            "latitude": round(one.points.latitude_deg[0], 2),
            "longitude": round(one.points.longitude_deg[0], 2),
        }
        for one in fields
    )


def _eccodes() -> Any:
    require_extra("grib", "eccodes", "reading a GRIB file")
    import eccodes

    return eccodes


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        return _OPENERS.get(file.read(2), open)(path, "rb")  # type: ignore[operator]


@contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Open the file, or an uncompressed copy, since ecCodes reads only a real file."""
    with _opened(path) as source, tempfile.TemporaryFile() as copy:
        if not isinstance(source, gzip.GzipFile | lzma.LZMAFile):
            yield source
            return
        while chunk := source.read(1 << 22):
            if copy.write(chunk) and copy.tell() > MAX_UNPACKED_BYTES:
                raise FileError(path, None, "it unpacks to over 1 GiB; unpack it first")
        copy.seek(0)
        yield copy


def _messages(path: Path) -> Iterator[int]:
    eccodes = _eccodes()
    # NCEP packs both components of the wind in one message.
    eccodes.codes_grib_multi_support_on()
    with _unpacked(path) as file:
        try:
            while (message := eccodes.codes_grib_new_from_file(file)) is not None:
                try:
                    yield message
                finally:
                    eccodes.codes_release(message)
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


def _nearest(message: int, latitude_deg: Floats, longitude_deg: Floats) -> Points:
    from scipy.spatial import KDTree

    from stubble.science.climate.analysis import on_globe_km

    grid = [_eccodes().codes_get_array(message, key) for key in ("latitudes", "longitudes")]
    # No grid is so coarse that a point farther north or south could be the nearest.
    band = np.flatnonzero((grid[0] > latitude_deg.min() - 5) & (grid[0] < latitude_deg.max() + 5))
    if len(band) < 2:
        band = np.arange(len(grid[0]))
    tree = KDTree(on_globe_km(grid[0][band], grid[1][band]), balanced_tree=False)
    distance_km, found = tree.query(on_globe_km(latitude_deg, longitude_deg))
    spacing_km = tree.query(tree.data[found], k=[min(9, len(band))])[0][:, 0]
    index = band[found]
    return Points(
        index, grid[0][index], (grid[1][index] + 180) % 360 - 180, distance_km <= spacing_km
    )


def _field(message: int, code: Code, points: Points) -> Field:
    eccodes = _eccodes()

    def get(key: str, kind: type | None = None) -> Any:
        return eccodes.codes_get(message, key, kind)

    def time(kind: str) -> datetime:
        text = f"{get(kind + 'Date'):08}{get(kind + 'Time'):04}"
        return datetime.strptime(text, "%Y%m%d%H%M").replace(tzinfo=UTC)

    missing = 1e36  # ecCodes' own, 9999, could be a height
    eccodes.codes_set(message, "missingValue", missing)
    values = eccodes.codes_get_values(message)[points.index]
    values = np.where(points.inside & (values != missing), values, np.nan)
    level = get("level", float) / (100 if get("typeOfLevel") == "isobaricInPa" else 1)
    surface = get("typeOfFirstFixedSurface", int), get("typeOfLevel")
    times = time("data"), time("validity")
    return Field(code, get("name"), get("units"), *surface, level, *times, points, values)
