"""Checks and filling on real networks. `pytest -s` prints the figures of docs/quality.md."""

import os

import numpy as np
import pandas as pd
import pytest

from stubble.core.days import months_of, years_of
from stubble.science.climate.barnes import distances_km, from_neighbours
from stubble.science.climate.filling import FillInputs, fill
from stubble.science.quality.daily import DayChecks
from stubble.science.quality.flags import SUSPECT, WRONG, worst
from stubble.series.daily import WEATHER
from tests.support import Folder, day, shared

RADIUS_KM = 160
RECENT = "manitoba-2019-2023"
SEEDS = int(os.environ.get("STUBBLE_TEST_FAULT_SEEDS", 4))


class Arrays:
    def __init__(self, name):
        folder = shared(f"data/networks/{name}")
        stations = pd.read_csv(folder / "stations.csv")
        rows = pd.read_csv(next(folder.glob("daily.csv*")))
        rows["day"] = rows["date"].to_numpy().astype("M8[D]").astype(int)
        self.days = np.arange(rows["day"].min(), rows["day"].max() + 1)
        wide = rows.pivot(index="day", columns="station").reindex(self.days)
        self.raw = {name: wide[name][stations["id"]].to_numpy(float) for name in WEATHER}
        self.distance_km = distances_km(*stations[["latitude", "longitude"]].to_numpy().T)

    def copy(self):
        return {name: values.copy() for name, values in self.raw.items()}

    def check(self, values, radius_km=RADIUS_KM):
        checks = DayChecks(self.days, values)
        checks.run(self.distance_km, radius_km)
        return checks, {name: worst(found) for name, found in checks.found.items()}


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


def plant(values, random):
    """Ten faults of each kind, anywhere in the year; each as [(variable, rows, station)]."""
    tmax, tmin = values["tmax_c"], values["tmin_c"]
    free, planted = ~np.isnan(tmax + tmin), {}
    for kind, length in (("°F", 14), ("stuck", 7), ("spike", 1), ("swap", 1)):
        planted[kind] = []
        while len(planted[kind]) < 10:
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


def test_planted_faults_are_caught(recent):
    verdicts = {}
    for seed in range(SEEDS):
        values = recent.copy()
        planted = plant(values, np.random.default_rng(seed))
        found = recent.check(values)[1]
        for kind, faults in planted.items():
            cells = [found[name][rows, at] for fault in faults for name, rows, at in fault]
            verdicts[kind] = np.concatenate([verdicts.get(kind, []), *cells])
    flagged = {kind: np.mean(one >= SUSPECT) for kind, one in verdicts.items()}
    print("share of values flagged", flagged)
    print("kept out", {kind: np.mean(one == WRONG) for kind, one in verdicts.items()})
    assert np.mean(list(flagged.values())) >= 0.9 and min(flagged.values()) >= 0.8


def test_filling_beats_plain_barnes(recent):
    # Each run hides one station in each month, and the runs together hide each station in each.
    months, count = months_of(recent.days), len(recent.distance_km)
    turn = np.unique(years_of(recent.days) * 12 + months, return_inverse=True)[1]
    summer = ((months >= 5) & (months <= 9))[:, None]
    errors = {name: [] for name in WEATHER}
    for run in range(count):
        hidden = summer & ((turn[:, None] + run) % count == np.arange(count))
        values = {name: np.where(hidden, np.nan, one) for name, one in recent.raw.items()}
        plain = {
            n: from_neighbours(one, recent.distance_km, RADIUS_KM) for n, one in values.items()
        }
        aids = FillInputs(recent.check(values)[0].differences)
        no_rain = np.full(hidden.shape, np.nan)
        ours = fill(recent.days, values, no_rain, recent.distance_km, RADIUS_KM, aids).values
        for name, truth in recent.raw.items():
            scored = hidden & ~np.isnan(truth + plain[name])
            errors[name].append([(one[name] - truth)[scored] for one in (ours, plain)])
    for name, limit in zip(WEATHER, (0.92, 0.92, 1), strict=True):
        ours, plain = np.hstack(errors[name])
        print(name, len(ours), np.abs(ours).mean(), np.abs(plain).mean(), "bias", ours.mean())
        assert len(ours) > 10_000 and np.abs(ours).mean() <= limit * np.abs(plain).mean()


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
