"""Each station's season up to a date: what the bulletin and the outlook share."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import YEAR_DAYS, date_of, day_number, days_of_year
from stubble.core.notices import SIMULATED, Notice, NoticeError, at_stations
from stubble.network.stations import Station
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.input_notices import mixed_models_notices
from stubble.products.modelling.normals import OWN_ORIGINS, network_normals, normals_span
from stubble.products.modelling.run import ModelRun, run_model
from stubble.products.report import Report
from stubble.science.climate.normals import MIN_YEARS, normal_days
from stubble.science.data_files import PESTS
from stubble.science.models import phenology, sun
from stubble.science.models.crop import Crop
from stubble.science.models.heat import HeatUnit
from stubble.science.models.names import Model
from stubble.series.daily import WEATHER

WEEK_DAYS = 7
_MORE_COLUMNS = (
    *("region", "latitude", "longitude", "stage_name", "heat_units", "heat_units_pct_normal"),
    *("cuts", "last_cut", "planted_assumed", "normals", "simulated", "model"),
)


@dataclass(frozen=True, kw_only=True)
class SeasonReport(Report):
    """A report on one crop's season up to a date: a row a station, in order of district."""

    kind: str  # the product's name
    network_name: str
    crop_name: str  # or `PESTS`
    crop: Crop
    date: date
    pests: dict[str, str]  # each insect's name, by the prefix of its columns
    models: list[Model]

    @property
    def heat_unit(self) -> str:
        """The symbol of the crop's heat units, such as CHU."""
        return (self.crop.heat or HeatUnit()).label


class Season:
    """One crop's model run up to a date, with the normals and spans that reports on it need.

    Arrays are [row, station], and the last row is `today`.
    """

    def __init__(self, models: ModelInputs, crop_name: str, when: date) -> None:
        self.models = models
        self._notices: list[Notice] = []
        self.date, self.name, self.crop = (
            when,
            crop_name.lower(),
            models.data_files.crop(crop_name),
        )
        day = day_number(when)
        era = models.read_path.require_days(day - WEEK_DAYS + 1, day).era_at(day)
        # All that the normals and the run will ask for, so that it is read once.
        first_day = (normals_span(models.read_path, when.year) or [era.first_day])[0]
        self.filled = models.read_path.filled(min(first_day, day - WEEK_DAYS), day)
        self.normals = network_normals(models.read_path, when.year)
        if (self.name, day) not in models.last_run:
            models.last_run.clear()
            models.last_run[self.name, day] = run_model(models, self.crop, day, day)
        self.run: ModelRun = models.last_run[self.name, day]
        # Only the stations that are open on the date are reported on.
        self._listed = np.array([one.is_open_on(when) for one in self.run.stations])
        if not self._listed.any():
            raise NoticeError(Notice("none-open", date=when))
        self.today = self.run.row_of(day)
        self.rows = np.arange(self.today + 1)[:, None]
        self.week: Bools = self.rows > self.today - WEEK_DAYS
        # For a perennial, this is when spring is first awaited.
        self.sowing_row = self.today - self.run.days_since_sowing[self.today]
        self._start_row = self._growth_started() if self.crop.perennial else self.sowing_row
        self.to_date: Bools = self.rows >= self._start_row

    def total(self, values: Floats, days: Bools) -> Floats:
        """Sum daily values over these days, giving NaN where a day's weather is unknown."""
        return np.asarray(
            np.where(days, np.where(self.run.weather.known, values, np.nan), 0).sum(0)
        )

    def normal_precip_mm(self) -> Floats:
        """Sum each station's normal precipitation from the season's start to the date."""
        normal = normal_days("precip_mm", self.normals.values["precip_mm"], self.run.weather.days)
        return np.asarray(np.where(self.to_date, normal, 0).sum(axis=0))

    @cached_property
    def normal_temperatures_c(self) -> tuple[Floats, Floats]:
        """The normal maximum and minimum temperatures on each day of the run."""
        days, normals = self.run.weather.days, self.normals.values
        tmax_c, tmin_c = (normal_days(name, normals[name], days) for name in WEATHER[:2])
        return tmax_c, tmin_c

    def normal_heat(self, unit: HeatUnit, days: Bools) -> Floats:
        """Average the heat sum on these calendar days over the years that make the normals.

        Normal temperatures give less, having no warm spells, so they serve only with no record.
        """
        rows = np.flatnonzero(days.any(axis=1))
        filled, days = self.filled, days[rows]
        total, count = np.zeros((2, *days.shape))
        for year in sorted(set().union(*self.normals.years)):
            shift = round((self.date.year - year) * YEAR_DAYS) + filled.first_day
            then = self.run.weather.days[rows] - shift
            held = (then >= 0) & (then < len(filled.days))
            heat = unit.daily(*(filled.values[one][then[held]] for one in WEATHER[:2]))
            used = ~np.isnan(heat) & [year in years for years in self.normals.years]
            total[held] += np.where(used, heat, 0)
            count[held] += used
        smooth = unit.daily(*(one[rows] for one in self.normal_temperatures_c))
        normal = np.where(count >= MIN_YEARS, total / np.maximum(count, 1), smooth)
        return np.asarray(np.where(days, normal, 0).sum(axis=0))

    def notice(self, code: str, where: Bools, **facts: object) -> None:
        """Add a notice about the stations for which `where` is true, if there are any."""
        names = [one.name for one in compress(self.run.stations, self._listed)]
        self._notices += at_stations(code, names, np.asarray(where)[self._listed], **facts)

    def report(self, kind: str, columns: tuple[str, ...], own: dict[str, object]) -> SeasonReport:
        """Make the report from the columns that every season has and a product's `own`."""
        run = self.run
        known = run.weather.known
        soil_mm = np.where(known[-1] | run.measured[-1], run.budget.soil_mm[-1], np.nan)
        places = ("region", "district", "name", "latitude", "longitude")
        table = pd.DataFrame(
            {
                "station": [one.id for one in run.stations],
                **{name: [getattr(one, name) for one in run.stations] for name in places},
                **self._growth(),
                "soil_mm": soil_mm.round(1),
                "soil_pct": percent(soil_mm, run.sites.capacity_mm),
                "estimated_days": (run.estimated & (self.week | self.to_date)).sum(axis=0),
                "reported": self._reported(),
                "normals": [basis.word for basis in self.normals.station_basis()],
                "simulated": run.simulated.any(axis=0),
                "model": run.config.models.tolist(),
                **own,
            }
        )
        self.notice("planting-assumed", table["planted_assumed"].to_numpy())
        unknown = np.asarray((~known & (self.week | (self.rows >= self.sowing_row))).any(axis=0))
        self.notice("unfilled-days", unknown)
        self.notice("nothing-measured", ~table["reported"].to_numpy() & ~unknown)
        self.notice("soil-uncertain", run.unknown_in_past_year(self.today) & (soil_mm >= 0))
        self.notice("soil-reset", np.asarray(run.measured[-365:].any(axis=0)))
        # Soil water remembers all of the run.
        self.notice("reanalysis", run.reanalysed)
        notices = [SIMULATED] if run.simulated.any() else []
        notices += (
            self.normals.notices(dict(compress(enumerate(table["name"]), self._listed)))
            + self._notices
        )
        notices += mixed_models_notices(run.config, list(table["name"]))
        notices += run.input_notices((self.week | self.to_date) & self._listed)
        order = sorted(
            np.flatnonzero(self._listed).tolist(), key=lambda at: _district_order(run.stations[at])
        )
        pests = self.models.data_files.pests if self.name == PESTS else {}
        return SeasonReport(
            table.iloc[order].reset_index(drop=True),
            notices,
            columns=columns,
            wide_columns=tuple(name for name in _MORE_COLUMNS if name in table),
            kind=kind,
            network_name=self.models.read_path.settings.name,
            crop_name=self.name,
            crop=self.crop,
            date=self.date,
            pests={key: one.name for key, one in pests.items()},
            models=[one for one in Model if one in run.config.models.tolist()],
        )

    def _reported(self) -> Bools:
        """Whether anything was measured in the week or the season."""
        rows = self.run.weather.days - self.filled.first_day
        held = (rows >= 0) & (rows < len(self.filled.days))
        origins = self.filled.origins.values()
        own = np.any([np.isin(one[rows[held]], OWN_ORIGINS) for one in origins], axis=0)
        return np.asarray((own & (self.week | self.to_date)[held]).any(axis=0))

    def _growth_started(self) -> Ints:
        """Find the row on which a perennial began to grow.

        It is a row past today while the crop is dormant, and the sowing row if that cannot be told.
        """
        stage = self.run.stage()
        awake = (self.rows >= self.sowing_row) & (stage >= 1)
        dormant = np.where(np.isnan(stage[-1]), self.sowing_row, self.today + 1)
        return np.asarray(np.where(awake.any(axis=0), awake.argmax(axis=0), dormant))

    def _growth(self) -> dict[str, object]:
        run, crop, plantings = self.run, self.crop, self.models.plantings
        first_day, stage = int(run.weather.days[0]), run.stage()[-1]
        sown = [date_of(first_day + row) for row in self.sowing_row]
        recorded = [
            plantings.is_recorded(one, crop, when.year)
            for one, when in zip(run.stations, sown, strict=True)
        ]
        since = self.rows - self.sowing_row
        counted, unit = self.to_date & (since < crop.season_days), crop.heat or HeatUnit()
        heat = self.total(unit.daily(run.weather.tmax_c, run.weather.tmin_c), counted)
        heat_pct = percent(heat, self.normal_heat(unit, counted))
        columns: dict[str, object] = {
            "planted": sown,
            "planted_assumed": [crop.is_annual and not one for one in recorded],
            "stage": round_stage(stage, 2),
            "stage_name": [_stage_name(crop, *one) for one in zip(stage, since[-1], strict=True)],
            # Cuts start the stages again, so a perennial is ahead or behind by its heat.
            "stage_pct_normal": heat_pct
            if crop.perennial
            else percent(stage, self._normal_stage()),
            "heat_units": heat.round(),
            "heat_units_pct_normal": heat_pct,
        }
        if crop.perennial:
            started = (self._start_row <= self.today) & (self._start_row > self.sowing_row)
            columns["planted"] = [
                sown[at] if recorded[at] else date_of(first_day + row) if started[at] else None
                for at, row in enumerate(self._start_row)
            ]
        if crop.cutting_days:
            cuts = phenology.is_cut(crop, run.budget.stage, since)
            columns["cuts"] = np.where(np.isnan(stage), np.nan, cuts.sum(axis=0))
            columns["last_cut"] = [
                date_of(run.weather.days[days][-1]) if days.any() and now >= 0 else None
                for days, now in zip(cuts.T, stage, strict=True)
            ]
        return columns

    def _normal_stage(self) -> Floats:
        """Give the stage of a crop sown on the same day, under normal temperatures."""
        rows = slice(min(self.today, int(self.sowing_row.min())), None)
        tmax, tmin = (one[rows] for one in self.normal_temperatures_c)
        day_of_year = days_of_year(self.run.weather.days[rows])
        day_length_h, _ = sun.daylight(day_of_year, self.run.sites.latitude_deg)
        drivers = np.nan_to_num(phenology.growth_drivers(day_length_h, tmax, tmin))
        known = ~np.isnan(tmax + tmin)
        since = self.rows[rows] - self.sowing_row
        stage = phenology.develop(self.crop, drivers, since, known, np.zeros(len(tmax[0])))[0]
        lacking = (~known & self.to_date[rows] & (stage < self.crop.ripe)).any(axis=0)
        return np.where(lacking, np.nan, stage[-1])


def _stage_name(crop: Crop, stage: float, days_since_sowing: int) -> str:
    if np.isnan(stage):
        return ""
    if crop.is_annual and days_since_sowing < 0:
        return "not sown"
    dormant = crop.perennial and days_since_sowing >= crop.season_days
    return crop.stages[0 if dormant else int(stage)].name


def percent(part: Floats, whole: Floats) -> Floats:
    """Give a part as a percentage of a whole, or NaN where the whole is not positive."""
    return (100 * part / np.where(whole > 0, whole, np.nan)).round(1)


def round_stage(stage: Floats, decimals: int) -> Floats:
    """Round growth stages, but never up to a stage that has not been reached."""
    return np.asarray(np.minimum(stage, np.floor(stage) + 1 - 0.1**decimals).round(decimals))


def _district_order(station: Station) -> tuple[str, list[str | int]]:
    """Give a sort key by region and district, in which district 2 comes before 10."""
    parts = re.split(r"([0-9]{1,9})", station.district)
    return station.region, [int(part) if at % 2 else part for at, part in enumerate(parts)]
