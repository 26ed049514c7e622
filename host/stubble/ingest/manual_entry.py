"""One day that an observer enters by hand."""

import time
from collections.abc import Mapping
from datetime import date

import pandas as pd

from stubble.core.days import day_number
from stubble.core.errors import FieldError, StubbleError, printable, quoted
from stubble.core.sheets.options import FIRST_YEAR
from stubble.core.variables import (
    ACCUMULATED_DAYS,
    ACCUMULATED_MM,
    TRACE,
    daily_variables,
    variable,
)
from stubble.ingest.importer.storing import store_weather
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.store import catalog
from stubble_protocol.days import DAY_S


def store_observed_day(
    network: Network, station: Station, when: date, values: Mapping[str, float], who: str
) -> bool:
    """Check and store one day that an observer entered, and tell whether anything was new.

    A later entry overrides an earlier one, which is kept.
    """
    today = (time.time() + station.utc_offset_h * 3600) // DAY_S
    if day_number(when) > today:
        raise StubbleError(f"{when} is in the future")
    if when.year < FIRST_YEAR:
        raise StubbleError(f"{when} is before the year {FIRST_YEAR}")
    row = {"station": 0, "time_s": day_number(when) * DAY_S, "simulated": False, **_checked(values)}
    tables = {catalog.IMPORTED_DAYS: pd.DataFrame([row])}
    with editing(network):
        origin = catalog.TYPED + printable(who)
        return store_weather(network.store, tables, [station.id], [origin]) > 0


def _checked(given: Mapping[str, float]) -> dict[str, float]:
    values = {name: float(value) for name, value in given.items() if name != TRACE}
    for name, value in values.items():
        if not daily_variables([name]):
            raise StubbleError(f"{quoted(name)} is not one of {', '.join(daily_variables())}")
        low, high = variable(name).limits
        if not low <= value <= high:
            raise FieldError(name, f"{value:g} is outside {low:g} to {high:g}; check the unit")
    if given.get(TRACE) and values.setdefault("precip_mm", 0):
        raise StubbleError("a trace is too little to measure; give an amount or a trace, not both")
    if "precip_mm" in values and TRACE in given:
        values[TRACE] = float(bool(given[TRACE]))
    if not values:
        raise StubbleError("no value was entered")
    if {"tmin_c", "tmax_c"} <= values.keys() and values["tmin_c"] > values["tmax_c"]:
        raise StubbleError("the minimum temperature is above the maximum")
    if (ACCUMULATED_MM in values) != (ACCUMULATED_DAYS in values):
        raise StubbleError("a total over several days needs both its amount and its days")
    if ACCUMULATED_MM in values and ("precip_mm" in values or values[ACCUMULATED_DAYS] % 1):
        raise StubbleError("give the day's precipitation or a total over whole days, not both")
    return values
