"""Keep a station's checked hours, a month to an entry, from when they are first asked for."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import month_numbers
from stubble.network.stations import Station
from stubble.series.daily import days_of
from stubble.series.kept import Arrays, Entry, code_version, decode, digest, encode
from stubble.series.read_path import ReadPath
from stubble.series.rolling_up import checksums, roll_up_hours
from stubble.series.station_days import CHECKSUM
from stubble_protocol.days import day_end_s


def station_hours(
    read_path: ReadPath, station: Station, first_day: int, last_day: int
) -> Iterator[pd.DataFrame]:
    """Give a station's checked hours on some of its days, a month at a time, with their `day`."""
    first, last = month_numbers(np.array([first_day, last_day]))
    days = read_path.days.between(station, _first_day(first), _first_day(last + 1) - 1)
    sums = days.get(CHECKSUM, days["day"] * np.nan)
    months = month_numbers(days["day"][~np.isnan(sums)].astype(np.int64))
    for month in np.unique(months).tolist():
        hours = pd.DataFrame(
            _month(read_path, station, month, sums[~np.isnan(sums)][months == month])
        )
        hours["day"] = days_of(hours["time_s"], read_path.settings.day_shift_s(station))
        yield read_path.without_strays(station, hours[hours["day"].between(first_day, last_day)])


def _month(read_path: ReadPath, station: Station, month: int, sums: Floats) -> Arrays:
    shift_s, name = read_path.settings.day_shift_s(station), f"hours/{station.id.lower()}/{month}"
    if content := read_path.kept.find(name, digest(code_version(), shift_s, sums.tobytes())):
        return decode(content)
    first_s, last_s = (day_end_s(_first_day(one) - 1, shift_s) for one in (month, month + 1))
    rows = read_path.checked_intervals(station, (), first_s + 1, last_s).rows
    # The key is of the rows just read, which may be newer than the kept days.
    day, place = np.unique(days_of(rows["time_s"], shift_s), return_inverse=True)
    sums = np.array(checksums(rows, place, len(day)), float)
    key, hours = (
        digest(code_version(), shift_s, sums[~np.isnan(sums)].tobytes()),
        roll_up_hours(rows, shift_s),
    )
    read_path.kept.put({name: Entry(key, encode(hours))})
    return hours


def _first_day(month: int) -> int:
    return int(np.datetime64(int(month), "M").astype("M8[D]").astype(np.int64))
