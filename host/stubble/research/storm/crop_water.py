"""A crop's modelled ET on the day of an ascent."""

import math
from collections.abc import Sequence

import numpy as np

from stubble.core.days import date_of
from stubble.core.errors import StubbleError, Warn
from stubble.network.stations import Station
from stubble.products.model_days import model_days
from stubble.products.modelling.config import ModelInputs
from stubble.render.wording import sentence
from stubble.research.atmosphere.ascent import Ascent
from stubble.research.soundings.files import ascent_name
from stubble.research.storm.soundings import Water, WaterSource
from stubble.science.climate.barnes import distances_km
from stubble_protocol.days import day_of

_FARTHEST_KM = 300.0  # assumed: about the spacing of the routine sounding sites


def crop_water(
    models: ModelInputs, crop: str, station_id: str | None, ascents: Sequence[Ascent], warn: Warn
) -> WaterSource:
    """Make a source of ET that gives a crop's modelled ET on the day of each ascent.

    The crop is at the station that is named, or else at the one nearest to the ascent.
    """
    stations = models.read_path.stations.choose(station_id)
    times_s = [one.time_s for one in ascents if one.time_s is not None]
    if not times_s:
        raise StubbleError("the file gives no time, so no day's ET can be found; give --et-mm")
    span = date_of(min(times_s) // 86400 - 2), date_of(max(times_s) // 86400 + 2)
    report = model_days(models, crop=crop, station=station_id, first=span[0], last=span[1])
    for notice in report.notices:
        if notice.code != "part-of-span":
            warn(sentence(notice))
    days = {(row["station"], row["date"]): row for row in report.rows.to_dict("records")}

    def water(ascent: Ascent) -> Water:
        station = stations[0] if station_id else _nearest(stations, ascent)
        if ascent.time_s is None:
            raise ValueError("it has no time")
        date = str(date_of(day_of(ascent.time_s, models.read_path.settings.day_shift_s(station))))
        day = days.get((station.id, date))
        if day is None or math.isnan(day["et_mm"]):
            raise ValueError(f"station {station.id} has no weather for {date}")
        weather = ", from estimated weather" if day["estimated"] else ""
        source = f"modelled {crop.lower()} at {station.id} on {date}{weather}"
        return Water(max(day["et_mm"], 0.0), source)

    _require_any(water, ascents)
    return water


def _require_any(water: WaterSource, ascents: Sequence[Ascent]) -> None:
    causes = []
    for ascent in ascents:
        try:
            water(ascent)
            return
        except ValueError as error:
            causes.append(f"no ET can be added to {ascent_name(ascent)}, as {error}")
    raise StubbleError(causes[0])


def _nearest(stations: Sequence[Station], ascent: Ascent) -> Station:
    if math.isnan(ascent.latitude + ascent.longitude):
        if len(stations) == 1:
            return stations[0]
        raise ValueError("the file does not say where it was made; give --et-station")
    places = np.array([(one.latitude, one.longitude) for one in stations])
    away_km = distances_km(*np.vstack([(ascent.latitude, ascent.longitude), places]).T)[0, 1:]
    if away_km.min() > _FARTHEST_KM:
        raise ValueError(f"the nearest station is {away_km.min():.0f} km off; give --et-station")
    return stations[int(away_km.argmin())]
