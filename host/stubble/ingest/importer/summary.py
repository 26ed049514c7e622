"""What a person would check after an import: each station's span, rain and extremes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of
from stubble.core.plurals import counted
from stubble.core.variables import ACCUMULATED_MM
from stubble.ingest.importer.storing import LAYER
from stubble.network.settings import Settings
from stubble.network.stations import Station
from stubble.store import catalog
from stubble_protocol.days import DAY_S

_HIGH = ("tmax_c", "air_temp_max_c", "air_temp_c", "tmean_c")
_LOW = ("tmin_c", "air_temp_min_c", "air_temp_c", "tmean_c")
_USED = ("time_s", "interval_s", LAYER, "precip_mm", ACCUMULATED_MM, *_HIGH, *_LOW)
_SHOWS_THE_DAYS_COURSE = 3  # days

_Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class StationSummary:
    """One station's days as an import gives them, before any checks. NaN is missing.

    A day's values are from whatever part of it the import has. `several_days_mm` is rain that
    has no one day, and `warmest_h` the hour in UTC at which the air is usually warmest.
    """

    station: Station
    days: Ints
    precip_mm: Floats
    high_c: Floats
    low_c: Floats
    several_days_mm: float
    warmest_h: float | None

    @property
    def total_mm(self) -> float:
        """All the precipitation, or NaN if the import has none, not even a zero."""
        is_known = self.several_days_mm or not np.isnan(self.precip_mm).all()
        return float(np.nansum(self.precip_mm)) + self.several_days_mm if is_known else np.nan

    def extreme(self, values: Floats, sign: int = 1) -> tuple[float, str]:
        """Give the greatest daily value, or with a `sign` of -1 the least, and its date."""
        if np.isnan(values).all():
            return np.nan, ""
        at = np.nanargmax(sign * values)
        return float(values[at]), str(date_of(int(self.days[at])))

    def describe(self) -> str:
        """Put the span, the rain and the extremes on one line."""
        rain, temperature = "no precipitation values", "no air temperatures"
        if not np.isnan(self.total_mm):
            wettest_mm, when = self.extreme(self.precip_mm)
            rain = f"{self.total_mm:,.1f} mm"
            if wettest_mm > 0 and len(self.days) > 1:
                rain += f" (most {wettest_mm:.1f} on {when})"
        (low_c, coldest), (high_c, hottest) = (
            self.extreme(self.low_c, -1),
            self.extreme(self.high_c),
        )
        ends = [f"lowest {low_c:.1f} °C on {coldest}"] * bool(coldest)
        ends += [f"highest {high_c:.1f} °C on {hottest}"] * bool(hottest)
        return f"{self.station.id}: {_span(self.days)}; {rain}; {', '.join(ends) or temperature}."


def summarise(
    tables: Mapping[str, pd.DataFrame], stations: Sequence[Station], settings: Settings
) -> list[StationSummary]:
    """Summarise each station's weather in an import's merged tables."""
    parts: dict[int, list[pd.DataFrame]] = {}
    warmest_h: dict[int, float | None] = {}
    for table in (catalog.IMPORTED_DAYS, catalog.IMPORTED_INTERVALS):
        for position, rows in _by_station(tables.get(table)):
            if table == catalog.IMPORTED_DAYS:
                days = rows["time_s"] // DAY_S
            else:
                days = (rows["time_s"] - 1 + settings.day_shift_s(stations[position])) // DAY_S
                warmest_h.setdefault(position, _warmest_h(rows))
            parts.setdefault(position, []).append(_days(rows, days))
    summaries = []
    for position, found in sorted(parts.items()):
        best = found[0]
        if found[1:]:
            # Where two tables cover a day, the one that has more of it counts.
            both = pd.concat(found).sort_values("covered_s", ascending=False, kind="stable")
            best = both.groupby(level=0).first()
        values = (best[name].to_numpy() for name in ("precip_mm", "high_c", "low_c"))
        rain_mm, high_c, low_c = values
        summaries.append(
            StationSummary(
                stations[position],
                best.index.to_numpy(np.int64),
                rain_mm,
                high_c,
                low_c,
                float(best[ACCUMULATED_MM].sum()),
                warmest_h.get(position),
            )
        )
    return summaries


def describe_many(summaries: Sequence[StationSummary]) -> list[str]:
    """Describe many stations in a few lines: their span, and those with the most and the least."""
    days = np.unique(np.concatenate([one.days for one in summaries]))
    lines = [f"{counted(len(summaries), 'station')}: {_span(days)}."]
    if wet := sorted((one.total_mm, one.station.id) for one in summaries if one.total_mm >= 0):
        (least, driest), (most, wettest) = wet[0], wet[-1]
        lines.append(
            f"Precipitation: from {least:,.1f} mm at {driest} to {most:,.1f} mm at {wettest}; "
            f"the median is {np.median([mm for mm, _ in wet]):,.1f} mm."
        )
    for label, name, sign, unit in (
        ("Wettest day", "precip_mm", 1, "mm"),
        ("Lowest", "low_c", -1, "°C"),
        ("Highest", "high_c", 1, "°C"),
    ):
        ends = [(*one.extreme(getattr(one, name), sign), one.station.id) for one in summaries]
        if known := [end for end in ends if end[1]]:
            value, when, station = (max if sign > 0 else min)(known)
            lacking = len(ends) - len(known)
            none = f" {counted(lacking, 'station has', 'stations have')} none." * bool(lacking)
            lines.append(f"{label}: {value:.1f} {unit} at {station} on {when}.{none}")
    return lines


def _span(days: Ints) -> str:
    first, last = int(days[0]), int(days[-1])
    if first == last:
        return str(date_of(first))
    absent = last - first + 1 - len(days)
    gaps = f", less {counted(absent, 'day')}" if absent else ""
    return f"{date_of(first)} to {date_of(last)}{gaps}"


def _by_station(rows: pd.DataFrame | None) -> Iterator[tuple[int, _Columns]]:
    """Yield each station's rows, a length of interval at a time, less those that are overridden."""
    if rows is None:
        return
    columns = {name: rows[name].to_numpy() for name in _USED if name in rows}
    keys = rows["station"].to_numpy(np.int32) * 256 + columns[LAYER].astype(np.int32)
    order = np.argsort(keys, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        position, layer = divmod(int(keys[at[0]]), 256)
        if layer % 2 == 0:
            yield position, {name: column[at] for name, column in columns.items()}


def _days(rows: _Columns, days: Ints) -> pd.DataFrame:
    index, place = np.unique(days, return_inverse=True)

    def gathered(how: np.ufunc, *names: str) -> Floats:
        found = np.full(len(index), np.nan)
        for name in rows.keys() & names:
            how.at(found, place, rows[name])
        return found

    def summed(name: str) -> Floats:
        mm = np.nan_to_num(rows.get(name, np.zeros(len(place))))
        return np.where(np.isnan(gathered(np.fmax, name)), np.nan, np.bincount(place, mm))

    columns = {name: summed(name) for name in ("precip_mm", ACCUMULATED_MM)}
    columns |= {"high_c": gathered(np.fmax, *_HIGH), "low_c": gathered(np.fmin, *_LOW)}
    covered_s = np.bincount(place, rows["interval_s"]) if "interval_s" in rows else DAY_S
    return pd.DataFrame(columns | {"covered_s": covered_s}, index)


def _warmest_h(rows: _Columns) -> float | None:
    """Find the peak of the air's daily wave, if there are days enough and the wave is clear."""
    if "air_temp_c" not in rows:
        return None
    known = ~np.isnan(rows["air_temp_c"])
    hours = rows["time_s"][known] % DAY_S // 3600
    counts = np.bincount(hours, minlength=24)
    is_long = known.any() and np.ptp(rows["time_s"][known]) >= _SHOWS_THE_DAYS_COURSE * DAY_S - 3600
    if not is_long or counts.min() < 0.8 * counts.max():
        return None
    means_c = np.bincount(hours, rows["air_temp_c"][known]) / counts
    wave = np.fft.rfft(means_c)[1] / 12
    return float(-np.angle(wave) / (2 * np.pi) * 24 % 24) if abs(wave) >= 2 else None
