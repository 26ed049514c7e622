"""Convert a caller's DataFrame or arrays to checked [day, station] arrays, and results back."""

import inspect
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import date_of
from stubble.core.variables import variable
from stubble.ingest.formats.field_records import FIELD_RANGES

# One value for all stations, one for each in their order, or one for each id.
PerStation = ArrayLike | Mapping[Any, float]
ONLY_SITE = "the site"


class EstimatedInput(UserWarning):
    """A warning that a model's input was missing, and was estimated or assumed.

    Its message names the input and what was used instead. To make it an error, call
    `warnings.simplefilter("error", EstimatedInput)`.
    """


def warn(message: str, kind: type[Warning] = EstimatedInput) -> None:
    """Issue a Python warning that points at the caller's line, not at one in this package."""
    level, frame = 1, inspect.currentframe()
    while frame and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, kind, stacklevel=level)


class Inputs:
    """A caller's weather table, read as [day, station] arrays over consecutive days.

    `given` is true in the cells for which the caller has a row, since stations may begin and end on
    different days.
    """

    def __init__(self, weather: pd.DataFrame | Mapping[str, Any]) -> None:
        if not isinstance(weather, pd.DataFrame | Mapping):
            raise ValueError("the weather should be a DataFrame, or a dict of arrays")
        self._weather = weather
        self._frame = weather if isinstance(weather, pd.DataFrame) else None
        index = None if self._frame is None else self._frame.index
        if "date" not in weather and not isinstance(index, pd.DatetimeIndex):
            raise ValueError("the weather has no date")
        days = parse_days("date", weather.get("date", index))
        if not len(days):
            raise ValueError("the weather has no days")
        self.days = np.arange(days.min(), days.max() + 1)
        rows = days - days.min()
        self._cells: tuple[Ints, Ints]
        if self._frame is not None:
            ids = self._frame.get("station", pd.Series(ONLY_SITE, self._frame.index))
            columns, found = pd.factorize(ids, use_na_sentinel=False)
            self._ids, self._cells = list(found), (rows, columns)
        else:
            shape = np.shape(weather.get("tmax_c", ()))
            self._ids = list(range(shape[1])) if len(shape) > 1 else [ONLY_SITE]
            across = rows[:, None], np.arange(len(self._ids))
            self._cells = across if len(shape) > 1 else (rows, rows * 0)
        self.names = [one if isinstance(one, str) else f"station {one}" for one in self._ids]
        counts = np.zeros((len(self.days), len(self._ids)), np.int64)
        np.add.at(counts, self._cells, 1)
        self.given: Bools = counts > 0
        self._refuse(counts > 1, "there are two rows")

    def spanned(self) -> Bools:
        """Find the days from each station's first row to its last, as [day, station]."""
        begun, unfinished = (np.logical_or.accumulate(self.given[::way])[::way] for way in (1, -1))
        return np.asarray(begun & unfinished)

    def optional(self, name: str) -> Floats:
        """Read a weather column and check its range. It is all NaN if the caller has none."""
        placed = np.full(self.given.shape, np.nan)
        if name not in self._weather:
            return placed
        values = _numbers(name, self._weather[name])
        if values.shape != (wanted := placed[self._cells].shape):
            raise ValueError(f"{name} has the shape {values.shape}, and should have {wanted}")
        placed[self._cells] = values
        low, high = _range(name)
        self._refuse((placed < low) | (placed > high), f"{name} is outside {low:g} to {high:g}")
        return placed

    def required(self, name: str) -> Floats:
        """Read a weather column and check its range. Raise ValueError if the caller has none."""
        if name not in self._weather:
            raise ValueError(f"the weather has no {name}")
        return self.optional(name)

    def temperatures_c(self) -> tuple[Floats, Floats]:
        """Read the daily maximum and minimum temperatures, and check that they are in order."""
        tmax_c, tmin_c = self.required("tmax_c"), self.required("tmin_c")
        self._refuse(tmin_c > tmax_c, "tmin_c is above tmax_c")
        return tmax_c, tmin_c

    def per_station(
        self, name: str, given: Any, low: float, high: float, may_lack: bool = False
    ) -> Floats:
        """Expand a setting to one value for each station, and check its range.

        The setting is a number, a sequence in the stations' order, or a dict or Series by station.
        NaN is allowed only with `may_lack`.
        """
        try:
            if isinstance(given, Mapping | pd.Series):
                given = [given[one] for one in self._ids]
            values = np.broadcast_to(np.asarray(given, float), len(self._ids))
        except KeyError as error:
            cause = f"{name} has no value for station {error}; a Series is indexed by station"
            raise ValueError(cause) from None
        except (ValueError, TypeError):
            count = len(self._ids)
            raise ValueError(
                f"{name} should be a number, or {count} numbers, one a station"
            ) from None
        wrong = ~((values >= low) & (values <= high)) & ~(np.isnan(values) & may_lack)
        if wrong.any():
            at = int(wrong.argmax())
            where = f" at {self.names[at]}" * (len(values) > 1)
            raise ValueError(f"{name} is {values[at]:g}{where}, and should be {low:g} to {high:g}")
        return values

    def recorded(self, records: pd.DataFrame) -> dict[str, Floats]:
        """Arrange field records as a [day, station] array for each variable.

        `records` comes from `field_table`. Those of other stations or days are left out, with a
        warning.
        """
        stations = records.get("station")
        if stations is None and len(self._ids) > 1:
            raise ValueError("the weather has several stations, so field_records needs station")
        columns = np.zeros(len(records), int)
        if stations is not None and self._ids != [ONLY_SITE]:
            columns = pd.Index(self._ids).get_indexer(pd.Index(stations))
        elif stations is not None and stations.nunique() > 1:
            raise ValueError("field_records has several stations, and the weather names none")
        rows = records["day"].to_numpy() - self.days[0]
        inside = (columns >= 0) & (rows >= 0) & (rows < len(self.days))
        if not inside.all():
            count = np.sum(~inside)
            warn(f"Field records of other stations or days, left out: {count:,}.", UserWarning)
        placed = {name: np.full(self.given.shape, np.nan) for name in FIELD_RANGES}
        for name in records.columns.intersection(list(placed)):
            groups = records[name][inside].groupby([rows[inside], columns[inside]])
            # On one day, soil samples are replicates to average, and irrigations add up.
            values = groups.sum() if name == "irrigation_mm" else groups.mean()
            placed[name][tuple(values.index.get_level_values(at) for at in (0, 1))] = values
        return placed

    def place(self, where: Bools) -> str:
        """Say where a [day, station] mask is first true, as "at STATION on DATE"."""
        row, column = np.argwhere(where)[0]
        return f"at {self.names[column]} on {date_of(self.days[row])}"

    def like_given(self, results: Mapping[str, Any]) -> Any:
        """Convert [day, station] results to the caller's form, with the same rows and order."""
        keys = {name: self._weather[name] for name in ("station", "date") if name in self._weather}
        columns = {name: values[self._cells] for name, values in results.items()}
        if self._frame is None:
            return keys | columns
        return self._frame[list(keys)].assign(**columns)

    def _refuse(self, where: Bools, cause: str) -> None:
        if where.any():
            raise ValueError(f"{cause} {self.place(where)}")


def field_table(
    name: str, given: Any, variables: tuple[str, ...], others: tuple[str, ...] = ()
) -> pd.DataFrame:
    """Check a caller's table of dated field values, and convert its dates to day numbers.

    The result has `day`, and whichever of `station`, `crop`, `variables` and `others` the table
    has. `name` is what messages call the table.
    """
    if not isinstance(given, pd.DataFrame):
        raise ValueError(f"{name} should be a DataFrame")
    if "date" not in given and not isinstance(given.index, pd.DatetimeIndex):
        raise ValueError(f"{name} has no date")
    if not (found := [one for one in variables if one in given]):
        raise ValueError(f"{name} has none of the columns {', '.join(variables)}")
    columns = {one: given[one].to_numpy() for one in ("station", "crop", *others) if one in given}
    columns |= {one: _numbers(f"{one} of {name}", given[one]) for one in found}
    days = parse_days(f"date of {name}", given.get("date", given.index))
    for one in found:
        low, high = _range(one)
        if len(wrong := days[(columns[one] < low) | (columns[one] > high)]):
            raise ValueError(
                f"{one} of {name} is outside {low:g} to {high:g} on {date_of(wrong[0])}"
            )
    return pd.DataFrame({"day": days, **columns})


def _numbers(name: str, values: Any) -> Floats:
    try:
        if isinstance(values, pd.Series):
            return values.to_numpy(float, na_value=np.nan)
        return np.asarray(values, float)
    except (ValueError, TypeError):
        raise ValueError(f"{name} holds something that is not a number") from None


def _range(name: str) -> tuple[float, float]:
    return FIELD_RANGES.get(name) or variable(name).limits


def parse_days(name: str, dates: Any) -> Ints:
    """Convert dates, or ISO 8601 text, to day numbers.

    Other text is refused, since 05/06/2020 could be in either month.
    """
    try:
        given = pd.Index(dates)
        found = pd.DatetimeIndex(pd.to_datetime(given, format="ISO8601")).tz_localize(None)
        if found.hasnans or (len(given) and pd.api.types.is_numeric_dtype(given)):
            raise ValueError
    except (ValueError, TypeError):
        raise ValueError(f"{name} should hold dates, or text like 2020-06-05") from None
    return found.to_numpy().astype("M8[D]").astype(np.int64)
