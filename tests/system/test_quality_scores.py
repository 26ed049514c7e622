"""Checks and filling on real networks. `pytest -s` prints the figures of docs/quality.md."""

import os
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from stubble.core.days import months_of, years_of
from stubble.network.settings import Settings
from stubble.science.climate.barnes import distances_km, from_neighbours
from stubble.science.quality.flags import SUSPECT, WRONG, worst
from stubble.series.daily import WEATHER
from stubble.series.kept_days import ALL_DAYS, StationIndex
from stubble.series.timeline import Timeline, reports_mask
from stubble.series.years import Years
from tests.support import Folder, day, shared

RADIUS_KM = 160
RECENT = "manitoba-2019-2023"
SEEDS = int(os.environ.get("STUBBLE_TEST_FAULT_SEEDS", 4))


class Arrays:
    """A real network's days, or a span of them, to be altered and then checked and filled."""

    def __init__(self, name, first="1800", last="2100"):
        folder = shared(f"data/networks/{name}")
        stations = pd.read_csv(folder / "stations.csv")
        rows = pd.read_csv(next(folder.glob("daily.csv*")))
        rows = rows[rows["date"].between(first, last)]
        rows["day"] = rows["date"].to_numpy().astype("M8[D]").astype(int)
        self.days = np.arange(rows["day"].min(), rows["day"].max() + 1)
        wide = rows.pivot(index="day", columns="station").reindex(self.days)
        self.raw = {
            name: wide[name].reindex(columns=stations["id"]).to_numpy(float) for name in WEATHER
        }
        self.stations = list(stations.assign(open_days=[ALL_DAYS] * len(stations)).itertuples())
        self.distance_km = distances_km(*stations[["latitude", "longitude"]].to_numpy().T)

    def copy(self):
        return {name: values.copy() for name, values in self.raw.items()}

    def check(self, values):
        """The worst flags and the filled values, by the read path's own years and periods."""
        of_year = years_of(self.days)

        def year(station, number):
            rows = of_year == number
            own = {name: one[rows, station.Index] for name, one in values.items()}
            return {"day": self.days[rows].astype(float), **own}

        masks = [
            {str(at): {"reports": reports_mask(year(one, at), at)} for at in np.unique(of_year)}
            for one in self.stations
        ]
        count = len(self.stations)
        timeline = Timeline(masks, [self.days[-1]] * count, [()] * count)
        days = SimpleNamespace(
            year=year,
            index=lambda one: StationIndex("", masks[one.Index]),
            is_overtaken=lambda *_: True,
        )
        overrides = SimpleNamespace(all=[], daily_variables=lambda _: ())
        nothing_kept = SimpleNamespace(get=lambda _: None)
        years = Years(
            self.stations, Settings(name="test"), days, timeline, overrides, dict, nothing_kept
        )
        found = {name: np.zeros(one.shape, np.int8) for name, one in values.items()}
        filled = {name: np.full(one.shape, np.nan) for name, one in values.items()}
        for era in timeline.eras:
            for number in era.years:
                worked = years.work_out(era, number)
                rows = self.days[of_year == number] - worked.observed.days[0]
                for name in WEATHER:
                    found[name][of_year == number] = worst(worked.checked.flags[name])[rows]
                    filled[name][of_year == number] = worked.filled[name][rows]
        return filled, found


@pytest.fixture(scope="module")
def recent():
    return Arrays(RECENT)


def test_deerwoods_spike_is_flagged_and_kept_out_and_little_else_is(tmp_path, recent):
    net = Folder(tmp_path / "net")
    net.ok("import", shared(f"data/networks/{RECENT}"))
    flags = net.table("quality")
    values = sum(np.count_nonzero(~np.isnan(one)) for one in recent.raw.values())
    print(values, "values;", flags["severity"].value_counts().to_dict())
    assert len(flags) <= 0.01 * values
    flag = flags.set_index(["station", "date", "variable"]).loc["cxdw", "2020-06-11", "tmax_c"]
    assert (flag["value"], flag["severity"]) == (45.8, "wrong")
    that_day = ("--station", "cxdw", "--from", "2020-06-11", "--to", "2020-06-11")
    (raw,), (seen,) = net.rows("export", *that_day), net.rows("export", "--filled", *that_day)
    assert raw["tmax_c"] == 45.8 and 18 < seen["tmax_c"] < 25
    assert seen["estimated"] == "tmax_c:neighbours" and "45.8 wrong" in seen["quality"]


def plant(values, random, count):
    """Some faults of each kind, anywhere in the year; each as [(variable, rows, station)]."""
    tmax, tmin = values["tmax_c"], values["tmin_c"]
    free, planted = ~np.isnan(tmax + tmin), {}
    for kind, length in (("°F", 14), ("stuck", 7), ("spike", 1), ("swap", 1)):
        planted[kind] = []
        while len(planted[kind]) < count:
            first, at = random.integers(len(free) - length), random.integers(free.shape[1])
            rows = slice(first, first + length)
            if not free[rows, at].all():
                continue
            free[rows, at] = False
            names = [str(random.choice(WEATHER[:2]))] if kind in ("stuck", "spike") else WEATHER[:2]
            if kind == "swap":
                tmax[first, at], tmin[first, at] = tmin[first, at], tmax[first, at]
            for one in (values[name] for name in names):
                if kind == "°F":
                    one[rows, at] = (one[rows, at] * 1.8 + 32).round(1)
                elif kind == "stuck":
                    one[rows, at] = one[first, at]
                elif kind == "spike":
                    one[rows, at] += random.choice([-12, 12])
            planted[kind].append([(name, rows, at) for name in names])
    return planted


@pytest.fixture(scope="module", params=["old", "three months old"])
def networks(request, recent):
    if request.param == "old":
        return [recent]
    return [Arrays(RECENT, f"{year}-05-01", f"{year}-07-31") for year in (2019, 2020, 2021, 2022)]


def test_planted_faults_are_caught(networks):
    flags = {}
    for seed in range(SEEDS):
        for network in networks:
            values = network.copy()
            planted = plant(values, np.random.default_rng(seed), 10 if len(networks) == 1 else 2)
            found = network.check(values)[1]
            for kind, faults in planted.items():
                cells = [found[name][rows, at] for fault in faults for name, rows, at in fault]
                flags[kind] = np.concatenate([flags.get(kind, []), *cells])
    flagged = {kind: np.mean(one >= SUSPECT).round(3) for kind, one in flags.items()}
    print("share of values flagged", flagged)
    print("kept out", {kind: np.mean(one == WRONG).round(3) for kind, one in flags.items()})
    assert np.mean(list(flagged.values())) >= 0.9 and min(flagged.values()) >= 0.8


def hidden_turns(network):
    """Each run hides one station in each summer month, and together they hide each in each."""
    months, count = months_of(network.days), len(network.distance_km)
    turn = np.unique(years_of(network.days) * 12 + months, return_inverse=True)[1]
    summer = ((months >= 5) & (months <= 9))[:, None]
    return [summer & ((turn[:, None] + run) % count == np.arange(count)) for run in range(count)]


def test_filling_beats_plain_barnes(networks):
    errors = {name: [] for name in WEATHER}
    for network in networks:
        for hidden in hidden_turns(network):
            values = {name: np.where(hidden, np.nan, one) for name, one in network.raw.items()}
            plain = {
                n: from_neighbours(one, network.distance_km, RADIUS_KM) for n, one in values.items()
            }
            ours = network.check(values)[0]
            for name, truth in network.raw.items():
                scored = hidden & ~np.isnan(truth + plain[name])
                errors[name].append([(one[name] - truth)[scored] for one in (ours, plain)])
    for name, limit in zip(WEATHER, (0.92, 0.92, 1), strict=True):
        ours, plain = np.hstack(errors[name])
        print(name, len(ours), np.abs(ours).mean(), np.abs(plain).mean(), "bias", ours.mean())
        assert len(ours) > 5000 and np.abs(ours).mean() <= limit * np.abs(plain).mean()


def test_true_extremes_stay():
    old = Arrays("manitoba-1988")
    found = old.check(old.copy())[1]
    print({name: np.bincount(one.ravel())[SUSPECT:] for name, one in found.items()})
    june = (old.days >= day("1988-06-01")) & (old.days <= day("1988-06-30"))
    heat = june[:, None] & (old.raw["tmax_c"] >= 35)
    assert heat.sum() > 50 and (found["tmax_c"][heat] < SUSPECT).all()
    cloudbursts = old.raw["precip_mm"] >= 75
    assert cloudbursts.sum() > 50 and (found["precip_mm"][cloudbursts] < WRONG).all()


def test_a_lone_stations_fronts_and_chinooks_stay():
    lone = Arrays("swift-current")
    found = lone.check(lone.copy())[1]
    print({name: np.bincount(one.ravel())[SUSPECT:] for name, one in found.items()})
    assert np.abs(np.diff(lone.raw["tmax_c"], axis=0)).max() > 25
    crossed = lone.raw["tmin_c"] > lone.raw["tmax_c"]
    assert all(((found[name] == WRONG) == crossed).all() for name in WEATHER[:2])
    assert (found["precip_mm"] < SUSPECT).all()
