"""A user's boundaries, from GeoJSON."""

import gzip
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from stubble.core.arrays import Floats
from stubble.core.errors import FileError
from stubble.core.text_file import TextFile
from stubble.network.settings import Settings
from stubble.science.climate.analysis import Projection

MAX_BYTES = 20 << 20
_POLYGON, _LINE = shapely.GeometryType.POLYGON, shapely.GeometryType.LINESTRING
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_KM_PER_DEGREE = 111.2
# GeoJSON's edges are straight in degrees, so a long one curves on the map.
_LONGEST_EDGE_DEG = 0.2


@dataclass(frozen=True, eq=False)
class Boundaries:
    """Polygons and lines, in longitude and latitude."""

    shapes: tuple[BaseGeometry, ...] = ()

    def near(self, projection: Projection, radius_km: float) -> list[BaseGeometry]:
        """Project the boundaries to km, cut off somewhere past this radius."""
        middle, north = projection.longitude_deg, projection.latitude_deg
        tall = 1.1 * radius_km / _KM_PER_DEGREE
        wide = min(180, tall / np.cos(np.radians(min(abs(north) + tall, 89))))
        windows = [
            shapely.box(at - wide, north - tall, at + wide, north + tall)
            for at in (middle - 360, middle, middle + 360)
        ]
        shapes = np.array(self.shapes, dtype=object)
        cut = np.concatenate([shapely.intersection(shapes, window) for window in windows])
        cut = shapely.segmentize(cut[~shapely.is_empty(cut)], _LONGEST_EDGE_DEG)
        in_km = shapely.transform(cut, lambda points: projection.to_km(points[:, 1], points[:, 0]))
        return list(shapely.make_valid(in_km))


NONE = Boundaries()


@dataclass(frozen=True)
class MapSettings:
    """What all of a network's maps share. `reach_km` is how far from a station they colour."""

    boundaries: Boundaries = NONE
    reach_km: float | None = None
    credit: str = ""

    @classmethod
    def of(cls, settings: Settings, folder: Path, path: Path | None = None) -> Self:
        """Read a network's map settings, with the boundaries in `path` if one is given."""
        own = settings.publishing
        if path is None and own.boundaries:
            path = folder / own.boundaries
        boundaries = _read(path, path.stat().st_mtime_ns if path.exists() else 0) if path else NONE
        return cls(boundaries, own.reach_km, own.credit or settings.name)


def polygons(shape: BaseGeometry) -> shapely.MultiPolygon:
    """Keep a shape's polygons, dropping the points and lines that cutting can leave."""
    return shapely.MultiPolygon(_parts(shape, _POLYGON))


def rings(shape: BaseGeometry) -> list[Floats]:
    """List the coordinates of every outline, hole and line of a shape.

    Holes run against their outline, as RFC 7946 has it.
    """
    oriented = shapely.orient_polygons(_parts(shape, _POLYGON))
    lines = [*shapely.get_rings(oriented), *_parts(shape, _LINE)] if not shape.is_empty else []
    return [shapely.get_coordinates(line) for line in lines]


def in_degrees(shape_km: BaseGeometry, projection: Projection) -> shapely.MultiPolygon:
    """Convert a shape from km to valid polygons in degrees, cut at the antimeridian.

    Positions are rounded to five decimals.
    """
    whole = shapely.transform(shape_km, lambda km: np.stack(projection.to_degrees(km)[::-1], -1))
    whole = polygons(shapely.make_valid(whole))
    world = shapely.box(-180, -90, 180, 90)
    sides = [polygons(translate(whole, shift) & world) for shift in (-360, 0, 360)]
    return polygons(shapely.orient_polygons(shapely.union_all(sides, grid_size=1e-5)))


def _parts(shape: BaseGeometry, kind: shapely.GeometryType) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[(shapely.get_type_id(parts) == kind) & ~shapely.is_empty(parts)]


@lru_cache(maxsize=2)
def _read(path: Path, _changed_ns: int) -> Boundaries:
    if path.suffix.lower() in (".shp", ".kml", ".kmz", ".gpkg", ".zip"):
        raise FileError(path, None, "boundaries must be GeoJSON; export it as that, in WGS 84")
    shapes: list[BaseGeometry] = []
    try:
        content = json.loads(_text(path))
        for geometry in _geometries(content):
            shapes.append(shapely.force_2d(shapely.geometry.shape(geometry)))
    except json.JSONDecodeError as error:
        raise FileError(path, error.lineno, f"not valid JSON: {error.msg.lower()}") from None
    except (
        *(ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError),
        shapely.errors.ShapelyError,
    ):
        cause = f"this is not GeoJSON, or its geometry number {len(shapes) + 1} is malformed"
        raise FileError(path, None, cause) from None
    shapes = [shape for shape in shapes if shapely.get_dimensions(shape) > 0 and not shape.is_empty]
    if not shapes:
        raise FileError(path, None, "it has no polygons or lines")
    if not (abs(shapely.get_coordinates(shapes)) <= (360, 90.001)).all():
        cause = "its positions are not longitude then latitude, in degrees; export it in WGS 84"
        raise FileError(path, None, cause)
    return Boundaries(tuple(shapely.make_valid(shapes)))


def _text(path: Path) -> str:
    """Read a GeoJSON file whole, since it is often one long line."""
    encoding = TextFile(path, MAX_BYTES, may_be_json=True).encoding
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = gzip.decompress(content)
    return content.decode(encoding, "replace")  # Names are not used, so a stray byte is harmless.


def _geometries(node: Any) -> Iterator[Any]:
    if node["type"] in _MEMBERS:
        for member in node[_MEMBERS[node["type"]]]:
            yield from _geometries(member)
    elif node["type"] != "Feature":
        yield node
    elif node.get("geometry"):
        yield from _geometries(node["geometry"])
