"""A season's soil water beside that of the years that make the normals."""

import numpy as np
import pandas as pd

from stubble.core.days import days_of_year, new_year, years_of
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.run import run_model
from stubble.science.climate.normals import MIN_YEARS, PERIOD_YEARS, choose_years


class SoilYears:
    """Daily soil water in one year and in the years of its normals, from one model run."""

    def __init__(self, models: ModelInputs, crop_name: str, year: int) -> None:
        timeline, self._year = models.read_path.require_days(), year
        period = self._period = models.read_path.settings.normals_period
        earliest = min(period[0], year) if period else year - PERIOD_YEARS - 9
        era = timeline.era_at(new_year(year + 1) - 1)
        last = min(new_year(year + 1) - 1, era.last_day)
        first = min(max(new_year(earliest), era.first_day), last)
        run = run_model(models, models.data_files.crop(crop_name), first, last)
        rows = slice(run.row_of(first), None)
        days = run.weather.days[rows]
        soil_pct = np.where(run.weather.known, 100 * run.budget.soil_mm, np.nan)[rows]
        self._years = np.arange(min(years_of(days)[0], year), year + 1)
        at = years_of(days) - self._years[0], days_of_year(days) - 1
        # [year, day of the year, station]
        self._soil_pct = np.full((len(self._years), 366, len(run.stations)), np.nan, np.float32)
        self._soil_pct[at] = soil_pct / run.sites.capacity_mm
        self._estimated = np.zeros(self._soil_pct.shape, bool)
        self._estimated[at] = run.estimated[rows]
        self._columns = {one.id: column for column, one in enumerate(run.stations)}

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
                "estimated": self._estimated[-1, : len(dates), column],
                "normal_pct": past.mean(),
                "p10_pct": past.quantile(0.1),
                "p90_pct": past.quantile(0.9),
            }
        ).round(1)
