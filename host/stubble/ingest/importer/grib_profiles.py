"""Import a weather model's profiles over the stations from GRIB files."""

from collections import defaultdict
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.errors import FileError, StubbleError
from stubble.ingest.formats.grib import Field, read_grib
from stubble.ingest.importer.storing import store_weather
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.science.models.air import saturation_kpa
from stubble.science.models.boundary_layer import HEIGHTS_M
from stubble.series import upper_air

_TEMPERATURE, _DEW_POINT, _HUMIDITY, _HEIGHT = (0, 0, 0), (0, 0, 6), (0, 1, 1), (0, 3, 5)
_EAST_WIND, _NORTH_WIND, _TERRAIN = (0, 2, 2), (0, 2, 3), (0, 3, 6)
_ALOFT = (_HEIGHT, _TEMPERATURE, _HUMIDITY, _EAST_WIND, _NORTH_WIND)
_GROUND, _PRESSURE_LEVEL, _ABOVE_GROUND = 1, 100, 103
_KELVIN = 273.15
_SCALE_HEIGHT_M = 8400  # of pressure, at 14 °C
# A profile must begin and end within so much of the heights that are kept.
_FIRST_LEVEL_WITHIN_M = 1500
_Fields = dict[tuple[tuple[int, ...], int, float], Floats]


def import_grib(network: Network, paths: list[Path]) -> list[str]:
    """Store the profile over each station from GRIB files, and return lines that report it.

    One time's fields may be spread over many files.
    """
    stations = list(network.stations)
    if not stations:
        raise StubbleError("the network has no stations yet; import a stations.csv first")
    latitude_deg = np.array([one.latitude for one in stations])
    longitude_deg = np.array([one.longitude for one in stations])
    elevation_m = np.array([one.elevation_m for one in stations], float)
    runs: dict[tuple[datetime, datetime], _Fields] = defaultdict(dict)
    for path in paths:
        for one in read_grib(path, latitude_deg, longitude_deg, {*_ALOFT, _DEW_POINT, _TERRAIN}):
            runs[one.valid, one.issued][_key(one)] = one.values

    rows = [
        (column, int(valid.timestamp()), *profile.ravel())
        for (valid, _), fields in sorted(runs.items())
        for column in range(len(stations))
        if (profile := _profile(fields, column, elevation_m[column])) is not None
    ]
    if not rows:
        raise FileError(
            paths[0],
            None,
            "found no profile over any station. One needs height, temperature, relative humidity "
            "and wind on pressure levels, and the ground's height from the file or stations.csv",
        )
    # Of two forecasts for one time, the later is kept.
    table = pd.DataFrame(rows, columns=["station", "time_s", *upper_air.PROFILE_COLUMNS]).round(4)
    table = table.drop_duplicates(["station", "time_s"], keep="last").assign(simulated=False)
    with editing(network):
        ids = [one.id for one in stations]
        new = store_weather(
            network.store, {upper_air.TABLE: table}, ids, [str(path) for path in paths]
        )
    return _report(table, longitude_deg, len(stations), bool(new))


def _key(field: Field) -> tuple[tuple[int, ...], int, float]:
    return _HEIGHT if field.code == _TERRAIN else field.code, field.surface, field.level


def _profile(fields: _Fields, column: int, elevation_m: float) -> Floats | None:
    """Interpolate temperature, vapour and wind to `HEIGHTS_M`, or return None."""

    def value(code: tuple[int, ...], surface: int, level: float) -> float:
        found = fields.get((code, surface, level))
        return np.nan if found is None else float(found[column])

    levels = sorted({level for _, surface, level in fields if surface == _PRESSURE_LEVEL})[::-1]
    aloft = np.array([[value(code, _PRESSURE_LEVEL, hpa) for code in _ALOFT] for hpa in levels])
    ground_m = value(_HEIGHT, _GROUND, 0)
    height_m, kelvin, rh_pct, east, north = aloft.reshape(-1, len(_ALOFT)).T
    height_m = height_m - (elevation_m if np.isnan(ground_m) else ground_m)

    screen_c, dew_c = (value(one, _ABOVE_GROUND, 2) - _KELVIN for one in (_TEMPERATURE, _DEW_POINT))
    saturated_kpa, dew_kpa = saturation_kpa(np.array([screen_c, dew_c]))
    screen_kpa = saturated_kpa * value(_HUMIDITY, _ABOVE_GROUND, 2) / 100
    surface = (
        screen_c,
        screen_kpa if np.isnan(dew_kpa) else dew_kpa,
        np.hypot(value(_EAST_WIND, _ABOVE_GROUND, 10), value(_NORTH_WIND, _ABOVE_GROUND, 10)),
    )
    vapour_kpa = (
        saturation_kpa(kelvin - _KELVIN) * rh_pct / 100 * np.exp(height_m / _SCALE_HEIGHT_M)
    )
    profile = []
    for lowest, values in zip(
        surface, (kelvin - _KELVIN, vapour_kpa, np.hypot(east, north)), strict=True
    ):
        usable = (height_m > 10) & ~np.isnan(values)
        known_m, known = height_m[usable], values[usable]
        if not len(known) or known_m[0] > _FIRST_LEVEL_WITHIN_M or known_m[-1] < HEIGHTS_M[-1]:
            return None
        if not np.isnan(lowest):
            known_m, known = np.r_[0, known_m], np.r_[lowest, known]
        profile.append(np.interp(HEIGHTS_M, known_m, known))
    return np.array(profile)


def _report(table: pd.DataFrame, longitude_deg: Floats, stations: int, new: bool) -> list[str]:
    times = pd.to_datetime(table["time_s"], unit="s")
    hour = upper_air.solar_time(
        table["time_s"].to_numpy(), longitude_deg[table["station"].to_numpy()]
    )[1]
    dawn, afternoon = (
        int((abs(hour - one) <= upper_air.WITHIN_H).sum())
        for one in (upper_air.DAWN_H, upper_air.AFTERNOON_H)
    )
    return [
        f"Profiles over {table['station'].nunique()} of {stations} stations, "
        f"{times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M} UTC: {dawn} for dawn, "
        f"{afternoon} for the afternoon, {len(table) - dawn - afternoon} for neither.",
        *([] if new else ["All were stored already."]),
    ]
