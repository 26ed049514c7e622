"""What each reader of sounding files returns, and the checks that every ascent must pass."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats
from stubble.core.plurals import counted
from stubble.research.atmosphere import air
from stubble.research.atmosphere.ascent import Ascent, interpolate, wind_components

MIN_LEVELS = 5
MAX_LEVELS = 20_000  # a sonde that reports each second sends about 7,000
RANGES = {
    "pressure_hpa": (0.01, 1100),
    "height_m": (-1000, 60_000),
    "air_temp_c": (-120, 60),
    "dew_point_c": (-150, 45),
    "rh_pct": (0, 110),
    "wind_dir_deg": (0, 360),
    "wind_m_s": (0, 200),
    "u_m_s": (-200, 200),
    "v_m_s": (-200, 200),
}
# All assumed, and beyond anything that real air does.
_CONFLICTING_LEVELS, _CONFLICTING_K = 3, 1.0
_SUPERSATURATED_K = 1.0
_OVERTURNED_K = 10.0
# Assumed. Colder air holds too little water to be measured well, or to matter to a parcel.
_HUMIDITY_UNRELIABLE_C = -40


class BadAscentError(ValueError):
    """A fault in one ascent of a file, which leaves the file's other ascents readable."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


@dataclass
class Levels:
    """An ascent's unchecked levels, in the order of the file, with columns named as in `RANGES`."""

    columns: dict[str, Floats]
    lines: list[int]
    place: dict[str, float] = field(default_factory=dict)  # latitude, longitude, elevation_m


@dataclass(frozen=True)
class Entry:
    """An ascent that has been found in a file, but not yet parsed.

    `read` parses it, and may raise BadAscentError.
    """

    line: int
    station: str
    time_s: int | None
    read: Callable[[], Levels]


def parse_ascent(entry: Entry, warn: Callable[[str, int], object]) -> Ascent:
    """Parse an ascent and check it, raising BadAscentError if its values are impossible.

    `warn` is given a sentence and a line if values are dropped.
    """
    levels = entry.read()
    if len(levels.lines) > MAX_LEVELS:
        raise BadAscentError(f"an ascent may have at most {MAX_LEVELS:,} levels")
    lines = np.array(levels.lines, int)
    columns = {name: levels.columns.get(name, np.full(len(lines), np.nan)) for name in RANGES}

    def refuse(wrong: Bools, cause: str) -> None:
        if wrong.any():
            at = np.argmax(wrong)
            raise BadAscentError(f"at {columns['pressure_hpa'][at]:g} hPa, {cause}", int(lines[at]))

    for name, (low, high) in RANGES.items():
        refuse((columns[name] < low) | (columns[name] > high), f"{name} is outside {low} to {high}")
    depression_k = columns["air_temp_c"] - columns["dew_point_c"]
    too_moist = depression_k < -_SUPERSATURATED_K
    unreliable = too_moist & (columns["air_temp_c"] < _HUMIDITY_UNRELIABLE_C)
    refuse(too_moist & ~unreliable, "the dew point is above the temperature")
    for name in ("dew_point_c", "rh_pct"):
        columns[name] = np.where(unreliable, np.nan, columns[name])
    if _conflicting_levels(columns) >= _CONFLICTING_LEVELS:
        raise BadAscentError("it gives several levels twice; each ascent needs a time of its own")
    refuse(_overturned(columns), "the temperature does not fit the level below")
    ascent = _ascent(entry, columns, levels.place)
    if unreliable.any():
        at = np.argmax(unreliable)
        dropped = counted(unreliable.sum(), "dew point")
        where = f"{'from' if unreliable.sum() > 1 else 'at'} {columns['pressure_hpa'][at]:g} hPa"
        warn(f"dropped {dropped} above the temperature, {where}", int(lines[at]))
    return ascent


def _conflicting_levels(columns: dict[str, Floats]) -> int:
    """Count the pressures that appear more than once, with different temperatures."""
    temps_c = pd.Series(columns["air_temp_c"]).groupby(columns["pressure_hpa"])
    return int((temps_c.max() - temps_c.min() > _CONFLICTING_K).sum())


def _overturned(columns: dict[str, Floats]) -> Bools:
    """Find the levels whose potential temperature is impossibly far below the level beneath."""
    theta_k = air.theta_k(columns["pressure_hpa"], columns["air_temp_c"])
    known = np.flatnonzero(~np.isnan(theta_k))
    upward = known[np.argsort(-columns["pressure_hpa"][known], kind="stable")]
    # In the stratosphere a kelvin is several of θ.
    fall_k = -np.diff(np.log(theta_k[upward])) * (
        columns["air_temp_c"][upward[1:]] + air.FREEZING_K
    )
    wrong = np.zeros(len(theta_k), bool)
    wrong[upward[1:]] = fall_k > _OVERTURNED_K
    return wrong


def _ascent(entry: Entry, columns: dict[str, Floats], place: dict[str, float]) -> Ascent:
    pressure_hpa, temp_c = columns["pressure_hpa"], columns["air_temp_c"]
    measured_hpa = np.unique(pressure_hpa[~np.isnan(pressure_hpa + temp_c)])
    if len(measured_hpa) < MIN_LEVELS:
        levels = counted(len(measured_hpa), "level")
        raise BadAscentError(f"it has {levels} with a temperature, and needs {MIN_LEVELS}")
    inside = (pressure_hpa >= measured_hpa[0]) & (pressure_hpa <= measured_hpa[-1])
    levels_hpa = np.unique(pressure_hpa[inside])[::-1]

    def spread(values: Floats, otherwise: Floats | float = np.nan) -> Floats:
        """Interpolate a column to every level. Of a repeated pressure, the first value counts."""
        values = np.where(np.isnan(values), otherwise, values)
        known = inside & ~np.isnan(values)
        minus_hpa, first = np.unique(-pressure_hpa[known], return_index=True)
        return interpolate(-minus_hpa, values[known][first], levels_hpa)

    u_m_s, v_m_s = wind_components(columns["wind_dir_deg"], columns["wind_m_s"])
    levels_c = spread(temp_c)
    dew_point_c = spread(columns["dew_point_c"], air.dew_point_of_rh_c(temp_c, columns["rh_pct"]))
    ground_m = float(spread(columns["height_m"])[0])
    return Ascent(
        entry.station,
        entry.time_s,
        levels_hpa,
        levels_c,
        np.minimum(dew_point_c, levels_c),
        spread(u_m_s, columns["u_m_s"]),
        spread(v_m_s, columns["v_m_s"]),
        place.get("elevation_m", math.nan) if math.isnan(ground_m) else ground_m,
        place.get("latitude", math.nan),
        place.get("longitude", math.nan),
    )
