"""A season's soil water beside that of the years that make the normals."""

import numpy as np
import pandas as pd

from stubble.core.days import days_of_year, new_year, years_of
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.soil_history import soil_history
from stubble.science.climate.normals import MIN_YEARS, PERIOD_YEARS, choose_years


class SoilYears:
    """Daily soil water in one year and in the years of its normals."""

    def __init__(self, models: ModelInputs, crop_name: str, year: int) -> None:
        timeline, self._year = models.read_path.require_days(), year
        period = self._period = models.read_path.settings.normals_period
        earliest = min(period[0], year) if period else year - PERIOD_YEARS - 9
        era = timeline.era_at(new_year(year + 1) - 1)
        last = min(new_year(year + 1) - 1, era.last_day)
        first = min(max(new_year(earliest), era.first_day), last)
        history = soil_history(models, models.data_files.crop(crop_name), era, first, last)
        stations, days = list(models.read_path.stations), np.arange(first, last + 1)
        soil_pct = np.where(history.known, 100 * history.soil_mm, np.nan)
        self._years = np.arange(min(years_of(days)[0], year), year + 1)
        at = years_of(days) - self._years[0], days_of_year(days) - 1
        # [year, day of the year, station]
        self._soil_pct = np.full((len(self._years), 366, len(stations)), np.nan, np.float32)
        self._soil_pct[at] = soil_pct / [one.awc_mm for one in stations]
        self._estimated = np.zeros((366, len(stations)), bool)
        if len(own := days[days >= new_year(year)]):
            estimated = models.read_path.filled(int(own[0]), last).estimated
            self._estimated[days_of_year(own) - 1] = estimated
        self._columns = {one.id: column for column, one in enumerate(stations)}

    def of(self, station_id: str) -> pd.DataFrame:
        """Tabulate a station's soil water on each day of the year, beside its normal range."""
        column = self._columns[station_id]
        dates = pd.date_range(f"{self._year}-01-01", f"{self._year}-12-31").date
        soil_pct = self._soil_pct[:, : len(dates), column].astype(float)
        has_year = ~np.isnan(soil_pct).all(axis=1, keepdims=True)
        past = pd.DataFrame(
            soil_pct[choose_years(self._years, has_year, self._year, self._period)[:, 0]]
        )
        past = past.loc[:, past.count() >= MIN_YEARS]
        return pd.DataFrame(
            {
                "date": pd.Series(dates),
                "soil_pct": soil_pct[-1],
                "estimated": self._estimated[: len(dates), column],
                "normal_pct": past.mean(),
                "p10_pct": past.quantile(0.1),
                "p90_pct": past.quantile(0.9),
            }
        ).round(1)
