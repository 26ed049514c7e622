"""Open-Meteo's reanalysis and forecast, as a station's days.

It is asked for hours in UTC, since its own days end at midnight in a named time zone, and a
station's at any hour of standard time.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.core.notices import CREDIT
from stubble.core.secret import read_secret
from stubble.core.variables import variable
from stubble.ingest.providers.http_client import Service
from stubble.ingest.providers.provider import FetchRequest, Provider, StationFetcher
from stubble.ingest.providers.writer import DayWriter, incomplete_days, observed_days, request_spans
from stubble.network.stations import Station
from stubble.series.daily import days_of
from stubble.series.nwp import forecast_days, reanalysis_days
from stubble.series.reader import RawReader
from stubble.store import catalog
from stubble.store.base import EARLIEST_S, LATEST_S
from stubble_protocol.days import DAY_S, day_end_s

KEY_VARIABLE = "STUBBLE_OPEN_METEO_KEY"
# ERA5 begins on 1940-01-01, and is five days behind.
_FIRST_DAY, _DELAY_DAYS = -10958, 5
_HOUR_S, _HOURS = 3600, 24
_AirC = Annotated[float, Field(ge=variable("tmin_c").limits[0], le=variable("tmax_c").limits[1])]
_RainMm = Annotated[float, Field(ge=0, le=variable("precip_mm").limits[1])]


class _Units(BaseModel):
    temperature_2m: Literal["°C"]
    precipitation: Literal["mm"]


class _Hours(BaseModel):
    """The hourly values of an answer. Precipitation is that of the hour before."""

    time: list[Annotated[int, Field(gt=EARLIEST_S, lt=LATEST_S)]]
    temperature_2m: list[_AirC | None]
    precipitation: list[_RainMm | None]


class _Answer(BaseModel):
    hourly_units: _Units
    hourly: _Hours


def _reanalysis(request: FetchRequest) -> StationFetcher:
    network = request.network
    service = _service(request, network.settings.fetch.open_meteo_archive)
    writer = DayWriter(network.store, catalog.REANALYSIS_DAYS, "Open-Meteo reanalysis")

    def fetch(station: Station) -> Iterator[list[int]]:
        shift_s = network.settings.day_shift_s(station)
        first, last = request.span(request.today(station) - _DELAY_DAYS)
        first = max(first, _FIRST_DAY)
        stored = reanalysis_days(RawReader(network.store), station.id)["day"]
        wanted = incomplete_days(observed_days(network, station, first, last), first, last)
        for start, end in request_spans(np.setdiff1d(wanted, stored.to_numpy(np.int64))):
            query = {
                "start_date": date_of(max(day_end_s(start - 1, shift_s) // DAY_S, _FIRST_DAY)),
                "end_date": date_of(day_end_s(end, shift_s) // DAY_S),
                # Its default model would mix in recent forecasts, and change over the years.
                "models": "era5_seamless",
            }
            days = _whole_days(service, "/v1/archive", station, shift_s, query).loc[start:end]
            yield writer.write(station, days[~days.index.isin(stored)])

    return fetch


def _forecast(request: FetchRequest) -> StationFetcher:
    network, count = request.network, request.network.settings.fetch.forecast_days
    service = _service(request, network.settings.fetch.open_meteo_forecast)
    writer = DayWriter(network.store, catalog.FORECAST_DAYS, "Open-Meteo forecast")

    def fetch(station: Station) -> Iterator[list[int]]:
        today, shift_s = request.today(station), network.settings.day_shift_s(station)
        stored = forecast_days(RawReader(network.store, today * DAY_S), station.id)
        # Only a day's first forecast is kept, so that an outlook is the same when asked again.
        if (stored["issued"] == today).any():
            return
        # The station's today may be yesterday or tomorrow in UTC.
        query = {"past_days": 1, "forecast_days": count + 2}
        days = _whole_days(service, "/v1/forecast", station, shift_s, query)
        days = days.loc[today : today + count - 1]
        if days.empty:
            raise StubbleError(f"{service} has no forecast from {date_of(today)} on")
        yield writer.write(station, days, days.index.to_numpy(np.int64) - today)

    return fetch


def _service(request: FetchRequest, address: str) -> Service:
    key_file = request.network.settings.fetch.open_meteo_key_file
    key = read_secret(KEY_VARIABLE, request.network.folder, key_file)
    return Service("Open-Meteo", address, request.warn, key)


def _whole_days(
    service: Service, path: str, station: Station, shift_s: int, query: Mapping[str, object]
) -> pd.DataFrame:
    """Ask for hours, and roll them up into those of the station's days that have every hour."""
    place = {"latitude": f"{station.latitude:.4f}", "longitude": f"{station.longitude:.4f}"}
    if station.elevation_m is not None:
        place["elevation"] = f"{station.elevation_m:g}"
    wanted = {"hourly": ",".join(_Units.model_fields), "timeformat": "unixtime"}
    hours = _hours(service, service.get(path, {**place, **wanted, "timezone": "GMT", **query}))
    days = hours.groupby(days_of(hours["time"], shift_s)).agg(
        tmax_c=("temperature_2m", "max"),
        tmin_c=("temperature_2m", "min"),
        precip_mm=("precipitation", "sum"),
        hours=("time", "size"),
    )
    return days[days.pop("hours") == _HOURS].round(2)


def _hours(service: Service, body: bytes) -> pd.DataFrame:
    try:
        hourly = dict(_Answer.model_validate_json(body).hourly)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"][:2])) or "its body"
        raise service.unusable(f"{where}: {first['msg']}") from None
    times_s = np.array(hourly.pop("time"), np.int64)
    if (np.diff(times_s) != _HOUR_S).any() or any(
        len(one) != len(times_s) for one in hourly.values()
    ):
        raise service.unusable("it does not have a value for each hour")
    return pd.DataFrame(hourly, dtype=float).assign(time=times_s).dropna()


PROVIDER = Provider(
    {"reanalysis": _reanalysis, "forecast": _forecast},
    credit=f"Reanalysis and forecasts are by {CREDIT}.",
)
