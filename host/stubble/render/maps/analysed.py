"""One column of a bulletin, analysed into bands of equal class."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import contourpy
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from stubble.core.arrays import Bools, Floats
from stubble.core.errors import StubbleError, quoted
from stubble.products.modelling.season import SeasonReport
from stubble.render.maps.boundaries import Boundaries, MapSettings, in_degrees, polygons
from stubble.render.maps.fields import Field, field_named
from stubble.science.climate.analysis import Projection, barnes, station_spacing_km

MAX_RADIUS_KM = 5000
# Assumed. The longest reach is the radius of influence in Raddatz (1989), section 2.1.
_REACH_PER_SPACING = 2.0
_REACH_KM = (25.0, 160.0)
_SPACING_KM = (5.0, 300.0)
_LONE_SPACING_KM = 30.0
_STEPS_PER_SPACING = 16
_MAX_STEPS = 400
# Boundaries that hold this share of the stations are taken for the network's territory.
_SHARE_INSIDE = 0.75
_DEFAULTS = MapSettings()


class TooWideError(StubbleError):
    """The stations do not fit on one map."""


@dataclass(frozen=True)
class Band:
    """The area of a map whose values fall in one class."""

    index: int
    shape_km: shapely.MultiPolygon
    projection: Projection

    @cached_property
    def shape(self) -> shapely.MultiPolygon:
        """The band's area in longitude and latitude."""
        return in_degrees(self.shape_km, self.projection)


@dataclass(frozen=True)
class Analysed:
    """One field of a bulletin, interpolated between the stations and ready to draw.

    Its arrays follow the report's rows.
    """

    report: SeasonReport
    field: Field
    boundaries: Boundaries
    latitude_deg: Floats
    longitude_deg: Floats
    values: Floats
    estimated: Bools
    reach_km: float
    bounds_km: tuple[float, float, float, float]
    bands: list[Band]
    warnings: list[str]


def analyse(
    report: SeasonReport, field: str = "soil", settings: MapSettings = _DEFAULTS
) -> Analysed:
    """Analyse one field of a bulletin between the stations, into bands of equal class."""
    boundaries, reach_km = settings.boundaries, settings.reach_km
    table, chosen = report.rows, field_named(field, report.pests)
    latitude, longitude = (table[name].to_numpy(float) for name in ("latitude", "longitude"))
    values = table[chosen.column].to_numpy(float)
    estimated = table["week_estimated" if chosen.weekly else "estimated_days"].to_numpy() > 0
    projection = Projection.around(latitude, longitude)
    stations_km = projection.to_km(latitude, longitude)
    from_middle_km = np.hypot(*stations_km.T)
    if from_middle_km.max() > MAX_RADIUS_KM:
        raise TooWideError(
            f"station {quoted(table['station'].iloc[from_middle_km.argmax()])} is more than "
            f"{MAX_RADIUS_KM:,} km from the middle of the network, which is too far for one map; "
            "check its latitude and longitude"
        )
    known = ~np.isnan(values)
    # Of all the stations, so that the frame and the smoothing are the same from week to week.
    spacing_km = station_spacing_km(stations_km)
    spacing_km = float(np.clip(np.nan_to_num(spacing_km, nan=_LONE_SPACING_KM), *_SPACING_KM))
    reach_km = reach_km or round(float(np.clip(_REACH_PER_SPACING * spacing_km, *_REACH_KM)))
    bands, warnings = [], []
    land = boundaries.near(projection, from_middle_km.max() + reach_km)
    if boundaries.shapes and not land:
        warnings.append("None of the boundaries is near the stations, so none is drawn.")
    territory = _territory(stations_km, reach_km, land)
    if known.any():
        area = _reached(stations_km[known], reach_km) & territory
        shapes = _contours(stations_km[known], values[known], spacing_km, area, chosen.breaks)
        bands = [Band(at, one, projection) for at, one in enumerate(shapes) if not one.is_empty]
    else:
        warnings.append("No station has a value, so the map is blank.")
    stations = (latitude, longitude, values, estimated & known)
    return Analysed(
        report, chosen, boundaries, *stations, reach_km, territory.bounds, bands, warnings
    )


def _reached(stations_km: Floats, reach_km: float) -> BaseGeometry:
    return shapely.union_all(shapely.buffer(shapely.points(stations_km), reach_km, quad_segs=24))


def _territory(
    stations_km: Floats, reach_km: float, boundaries_km: list[BaseGeometry]
) -> BaseGeometry:
    """What is coloured when every station has a value."""
    reached = _reached(stations_km, reach_km)
    land = shapely.union_all([polygons(shape) for shape in boundaries_km])
    inside = shapely.intersects(land, shapely.points(stations_km))
    return polygons(reached & land) if inside.mean() >= _SHARE_INSIDE else reached


def _contours(
    stations_km: Floats,
    values: Floats,
    spacing_km: float,
    area: BaseGeometry,
    breaks: tuple[float, ...],
) -> list[shapely.MultiPolygon]:
    if area.is_empty:
        return []
    west, south, east, north = area.bounds
    step_km = max(spacing_km / _STEPS_PER_SPACING, max(east - west, north - south) / _MAX_STEPS)
    x = np.arange(west - step_km, east + 2 * step_km, step_km)
    y = np.arange(south - step_km, north + 2 * step_km, step_km)
    grid = barnes(stations_km, values, np.stack(np.meshgrid(x, y), axis=-1), spacing_km)
    # The second pass can overshoot, to negative rain or to soil that is more than full.
    grid = grid.clip(values.min(), values.max())
    generator = contourpy.contour_generator(x, y, grid, fill_type="ChunkCombinedOffsetOffset")
    # contourpy puts a value that is on a break in the class below; ours belongs above.
    levels = np.array([-np.inf, *breaks, np.inf]) - 1e-6
    inside = polygons(area)
    return [polygons(_filled(one) & inside) for one in generator.multi_filled(levels)]


def _filled(contour: Any) -> BaseGeometry:
    [points], [ring_starts], [polygon_starts] = contour
    if points is None:
        return shapely.MultiPolygon()
    offsets = (ring_starts.astype(int), polygon_starts.astype(int))
    parts = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, offsets)
    return polygons(shapely.union_all(shapely.make_valid(parts)))
