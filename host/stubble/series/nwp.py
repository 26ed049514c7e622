"""Read days from weather models, reanalysis and forecasts, which are not observations."""

import pandas as pd

from stubble.series.daily import WEATHER
from stubble.series.reader import RawReader
from stubble.store.catalog import FORECAST_DAYS, REANALYSIS_DAYS
from stubble_protocol.days import DAY_S


def reanalysis_days(reader: RawReader, station: str) -> pd.DataFrame:
    """Read a station's reanalysis, with the columns `day` and `WEATHER`.

    Of two fetches that ran at once, the later is used.
    """
    rows = _days(reader, REANALYSIS_DAYS, station)
    return rows.drop_duplicates("day")[["day", *WEATHER]]


def forecast_days(reader: RawReader, station: str) -> pd.DataFrame:
    """Read all a station's forecasts, oldest first, as `issued`, `day` and `WEATHER`."""
    rows = _days(reader, FORECAST_DAYS, station)
    rows = rows.assign(issued=rows["day"] - rows["sequence"]).drop_duplicates(["issued", "day"])
    return rows.sort_values(["issued", "day"])[["issued", "day", *WEATHER]]


def _days(reader: RawReader, table: str, station: str) -> pd.DataFrame:
    rows = reader.rows(table, station, WEATHER)
    rows = rows.sort_values(["time_s", "rank"])
    return rows.assign(day=rows["time_s"] // DAY_S)
