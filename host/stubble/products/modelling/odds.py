"""The spread of a season's outcomes over past years' weather."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.products.modelling.future_weather import past_years
from stubble.products.modelling.projection import Projection
from stubble.science.climate.seasons import percentiles
from stubble.series.read_path import ReadPath
from stubble_protocol.days import COMPLETE_PCT

PERCENTILES = (10, 50, 90)
MIN_YEARS = 5


@dataclass(frozen=True)
class Odds:
    """Percentiles of a season's last day and stress, and the chance of frost before it.

    `day` and `stress_mm` are [percentile, station]. All are NaN where the years are too few.
    """

    day: Floats
    stress_mm: Floats
    frost_pct: Floats
    years: Ints


def odds(read_path: ReadPath, projection: Projection) -> Odds:
    """Finish the season under each past year's weather, and summarise the outcomes.

    A year counts at a station if no more than a tenth of the days needed are mere normals.
    """
    stations = len(read_path.stations)
    members = [np.full((3, 1, stations), np.nan)]
    for years in past_years(read_path, projection.days_left):
        outcome = projection.under(years.weather, years.columns)
        forecast = projection.forecast.given[:, years.columns]
        years.from_normals[: len(forecast)] &= ~forecast
        real = (outcome.counted & ~years.from_normals).sum(axis=0)
        usable = outcome.known & (real * 100 >= outcome.counted.sum(axis=0) * COMPLETE_PCT)
        results = np.where(usable, [outcome.day, outcome.stress_mm, outcome.frosted], np.nan)
        members.append(results.reshape(3, -1, stations))
    day, stress_mm, frosted = np.concatenate(members, axis=1)
    so_far = projection.so_far
    count = np.where(so_far.over, 0, (~np.isnan(day)).sum(axis=0))

    def settled(value: Floats, spread: Floats) -> Floats:
        """A season that is over needs no years."""
        return np.select([so_far.over & so_far.known, count >= MIN_YEARS], [value, spread], np.nan)

    return Odds(
        settled(so_far.day, percentiles(day, PERCENTILES)),
        settled(so_far.stress_mm, percentiles(stress_mm, PERCENTILES)),
        settled(
            100 * so_far.frosted.astype(float),
            100 * np.nansum(frosted, axis=0) / np.maximum(count, 1),
        ),
        count,
    )
