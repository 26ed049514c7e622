"""Name the days of an import that lie far from the rest of the record, or in the future."""

from collections.abc import Iterator, Mapping

import numpy as np

from stubble.core.arrays import Ints
from stubble.core.days import date_of
from stubble.core.plurals import counted
from stubble.series.read_path import ReadPath
from stubble_protocol.days import DAY_S

_MOST_NAMED = 6


def stray_warnings(read_path: ReadPath, stored_s: Mapping[str, list[Ints]]) -> Iterator[str]:
    """Yield a warning for each station that has stray days among the times just stored."""
    stations = list(read_path.stations)
    for column, strays in read_path.timeline.strays.items():
        station = stations[column].id
        stored = np.concatenate([[], *stored_s.get(station, ())]) // DAY_S
        # An interval's day may be one either side of its UTC date.
        days = [day for day in strays if (np.abs(stored - day) <= 1).any()]
        if days:
            dates = ", ".join(str(date_of(day)) for day in days[:_MOST_NAMED])
            more = f" and {counted(len(days) - _MOST_NAMED, 'more day')}" * (
                len(days) > _MOST_NAMED
            )
            yield (
                f"{station}: stored but not used, being far from the rest of the record or in the "
                f"future: {dates}{more}. Check the dates; `stubble quality` lists them."
            )
