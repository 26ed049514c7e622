"""Each station's season up to a date: what the bulletin and the outlook share."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import YEAR_DAYS, date_of, day_number, days_of_year
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.products.modelling.input_notices import mixed_models_notes, model_label
from stubble.products.modelling.normals import OWN_ORIGINS, network_normals
from stubble.products.modelling.run import ModelRun, require_history, run_model
from stubble.products.notes import REANALYSIS_NOTE, SIMULATED_NOTE, UNSURE_NOTE, listed
from stubble.science.climate.normals import MIN_YEARS, normal_days
from stubble.science.data_files import PESTS
from stubble.science.models import phenology, sun
from stubble.science.models.crop import Crop
from stubble.science.models.heat import HeatUnit
from stubble.series.daily import WEATHER
from stubble.series.filled import FilledWeather

WEEK_DAYS = 7
Kind = Literal["bulletin", "outlook"]
_MORE_COLUMNS = (
    *("region", "latitude", "longitude", "stage_name", "heat_units", "heat_units_pct_normal"),
    *("cuts", "last_cut", "planted_assumed", "normals", "simulated", "model"),
)


@dataclass(frozen=True)
class Product:
    """A row a station, by district. `table` has `columns`, and more.

    `pests` gives the name of each insect, by the prefix of its columns.
    """

    network_name: str
    crop_name: str
    stage_names: list[str]
    date: date
    table: pd.DataFrame
    columns: tuple[str, ...]
    notes: list[str]
    kind: Kind
    crop: Crop
    pests: dict[str, str]
    model: str = "generic"

    @property
    def heat_unit(self) -> str:
        return (self.crop.heat or HeatUnit()).label

    @property
    def all_columns(self) -> list[str]:
        return [*self.columns, *(name for name in _MORE_COLUMNS if name in self.table)]


class Season:
    """Arrays are [row, station], and the last row is `today`."""

    def __init__(
        self, network: Network, crop_name: str, when: date, history: FilledWeather | None = None
    ) -> None:
        self.network = network
        self._notes: list[str] = []
        self.date, self.name, self.crop = (
            when,
            crop_name.lower(),
            network.data_files.crop(crop_name),
        )
        day = day_number(when)
        self.history = require_history(network, day - WEEK_DAYS + 1, day, history)
        self.normals = network_normals(network, self.history, when.year)
        self.run: ModelRun = run_model(network, self.history, self.crop, day, day)
        self.today = self.run.row_of(day)
        self.rows = np.arange(self.today + 1)[:, None]
        self.week: Bools = self.rows > self.today - WEEK_DAYS
        # For a perennial, this is when spring is first awaited.
        self.sowing_row = self.today - self.run.days_since_sowing[self.today]
        self._start_row = self._growth_started() if self.crop.perennial else self.sowing_row
        self.to_date: Bools = self.rows >= self._start_row

    def total(self, values: Floats, days: Bools) -> Floats:
        """NaN if nothing is known of one of the days."""
        return np.asarray(
            np.where(days, np.where(self.run.weather.known, values, np.nan), 0).sum(0)
        )

    def normal_precip_mm(self) -> Floats:
        normal = normal_days("precip_mm", self.normals.values["precip_mm"], self.run.weather.days)
        return np.asarray(np.where(self.to_date, normal, 0).sum(axis=0))

    @cached_property
    def normal_temperatures_c(self) -> tuple[Floats, Floats]:
        days, normals = self.run.weather.days, self.normals.values
        tmax_c, tmin_c = (normal_days(name, normals[name], days) for name in WEATHER[:2])
        return tmax_c, tmin_c

    def normal_heat(self, unit: HeatUnit, days: Bools) -> Floats:
        """The mean sum on these calendar days, over the years that make the normals.

        Normal temperatures give less, having no warm spells, so they serve only with no record.
        """
        rows = np.flatnonzero(days.any(axis=1))
        history, days = self.history, days[rows]
        total, count = np.zeros((2, *days.shape))
        for year in sorted(set().union(*self.normals.years)):
            shift = round((self.date.year - year) * YEAR_DAYS) + history.first_day
            then = self.run.weather.days[rows] - shift
            held = (then >= 0) & (then < len(history.days))
            heat = unit.daily(*(history.weather.values[one][then[held]] for one in WEATHER[:2]))
            used = ~np.isnan(heat) & [year in years for years in self.normals.years]
            total[held] += np.where(used, heat, 0)
            count[held] += used
        smooth = unit.daily(*(one[rows] for one in self.normal_temperatures_c))
        normal = np.where(count >= MIN_YEARS, total / np.maximum(count, 1), smooth)
        return np.asarray(np.where(days, normal, 0).sum(axis=0))

    def note(self, sentence: str, where: Bools) -> None:
        """Adds the sentence with the names of those stations, if there are any."""
        if names := [self.run.stations[at].name for at in np.flatnonzero(where)]:
            self._notes.append(sentence.format(listed(names, len(where))))

    def product(self, kind: Kind, columns: tuple[str, ...], own: dict[str, object]) -> Product:
        """The shared columns and these."""
        run, network = self.run, self.network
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
                "model": run.choice.models.tolist(),
                **own,
            }
        )
        assumed = table["planted_assumed"].to_numpy()
        self.note("The usual planting date is assumed at {}, as none is recorded.", assumed)
        unknown = np.asarray((~known & (self.week | (self.rows >= self.sowing_row))).any(axis=0))
        self.note("Days that could not be filled leave empty cells at {}.", unknown)
        silent = ~table["reported"].to_numpy() & ~unknown
        self.note("Nothing was measured this season at {}: all is estimated there.", silent)
        self.note(UNSURE_NOTE, run.unknown_in_past_year(self.today) & (soil_mm >= 0))
        measured = np.asarray(run.measured[-365:].any(axis=0))
        self.note("Soil water was reset by a measurement in the past year at {}.", measured)
        # Soil water remembers all of the run.
        rows = slice(*np.searchsorted(self.history.days, run.weather.days[[0, -1]] + [0, 1]))
        self.note(REANALYSIS_NOTE, np.asarray(self.history.weather.reanalysed(rows).any(axis=0)))
        notes = [SIMULATED_NOTE] if run.simulated.any() else []
        notes += self.normals.notes(dict(enumerate(table["name"]))) + self._notes
        notes += mixed_models_notes(run.choice, list(table["name"]))
        notes += run.input_notes(self.week | self.to_date)
        order = sorted(range(len(table)), key=lambda at: _district_order(run.stations[at]))
        return Product(
            network.settings.name,
            self.name,
            [one.name for one in self.crop.stages],
            self.date,
            table.iloc[order].reset_index(drop=True),
            columns,
            notes,
            kind,
            self.crop,
            {key: one.name for key, one in network.data_files.pests.items()}
            if self.name == PESTS
            else {},
            model_label(run.choice),
        )

    def _reported(self) -> Bools:
        """Whether anything was measured in the week or the season."""
        rows = self.run.weather.days - self.history.first_day
        held = (rows >= 0) & (rows < len(self.history.days))
        origins = self.history.weather.origins.values()
        own = np.any([np.isin(one[rows[held]], OWN_ORIGINS) for one in origins], axis=0)
        return np.asarray((own & (self.week | self.to_date)[held]).any(axis=0))

    def _growth_started(self) -> Ints:
        """A row past today while the stand is dormant; the sowing row if that cannot be told."""
        stage = self.run.stage()
        awake = (self.rows >= self.sowing_row) & (stage >= 1)
        dormant = np.where(np.isnan(stage[-1]), self.sowing_row, self.today + 1)
        return np.where(awake.any(axis=0), awake.argmax(axis=0), dormant)

    def _growth(self) -> dict[str, object]:
        run, crop, plantings = self.run, self.crop, self.network.plantings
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
        """Of a crop sown on the same day, under normal temperatures."""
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
    return (100 * part / np.where(whole > 0, whole, np.nan)).round(1)


def round_stage(stage: Floats, decimals: int) -> Floats:
    """A crop that is nearly at a stage is not rounded up to it."""
    return np.asarray(np.minimum(stage, np.floor(stage) + 1 - 0.1**decimals).round(decimals))


def _district_order(station: Station) -> tuple[str, list[str | int]]:
    """District 2 stands before district 10."""
    parts = re.split(r"([0-9]{1,9})", station.district)
    return station.region, [int(part) if at % 2 else part for at, part in enumerate(parts)]
