"""The two budgets: each conserves water, and they agree."""

import os
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stubble.science.models.budget import Sites, State, Weather
from stubble.science.models.soil_water import ModelConfig, Parameters, simulate
from stubble_station.budget import step_day
from tests.support import CROPS, WHEAT, built_in, day, on_micropython, wheat_setup


@pytest.fixture
def swift_current(real_network):
    return real_network("swift-current")


@pytest.mark.parametrize("name", CROPS)
def test_station_follows_host_through_the_seasons(name, swift_current, tmp_path, needs_micropython):
    crop = built_in(name)
    years = range(
        1967 if name == "wheat" or os.environ.get("STUBBLE_TEST_WHOLE_SEASON") else 2009, 2019
    )
    host = swift_current.table("run", "--crop", name, "--from", f"{years[0]}-01-01")
    host = host.set_index("date")
    weather = swift_current.table("export", "--filled", "--from", host.index[0]).set_index("date")
    sowing = "05-25" if name == "wheat" else f"{crop.sowing_month:02}-{crop.sowing_day:02}"
    seasons, expected = [], []
    for year in years:
        # The station knows no snow or frozen soil, so its season starts when the host's have gone.
        spring = host.loc[f"{year}-03-31" : f"{year}-05-24"]
        thawed = weather["tmax_c"].rolling(10).mean()[spring.index] > 0
        wintry = (spring["snow_mm"] > 0) | ~thawed
        eve = spring.index[~wintry[::-1].cummax()[::-1]][0]
        setup = wheat_setup(
            crop=crop,
            latitude=50.27,
            day=day(eve),
            soil_mm=host["soil_mm"][eve],
            stage=host["stage"][eve],
            sowing_day=day(f"{year}-{sowing}"),
        )
        days = weather.loc[eve : f"{year}-09-30", ["tmax_c", "tmin_c", "precip_mm"]].iloc[1:]
        seasons.append((setup.body.hex(), (days * 100).round().astype(int).to_numpy().tolist()))
        expected.append(host.loc[days.index, ["soil_mm", "et_mm", "stress_mm", "stage"]].to_numpy())

    station = on_micropython(
        tmp_path,
        """
        from stubble_protocol.setup import Setup
        from stubble_station.budget import step_day
        rows = []
        for body, days in GIVEN:
            setup = Setup(bytes.fromhex(body))
            now = {"soil_mm": setup.soil_um, "stage": setup.stage}
            for day, (tmax, tmin, rain) in enumerate(days, setup.day + 1):
                now = step_day(setup, day, now["soil_mm"], now["stage"], (tmax, tmin), rain)
                rows.append([now["soil_mm"], now["et_mm"], now["stress_mm"], now["stage"]])
        answer(rows)
        """,
        seasons,
    )

    apart = np.abs(np.array(station) / [1e3, 1e3, 1e3, 1e6] - np.concatenate(expected))
    # A cut on the stroke of midnight is the last stage on one side and the first on the other.
    apart[:, 3] = np.minimum(
        apart[:, 3], np.abs(apart[:, 3] - (crop.ripe - 1)) if crop.cutting_days else 9
    )
    print(name, len(station), "days; worst soil, ET, stress, stage:", apart.max(axis=0))
    assert len(station) > len(years) * 150
    assert (apart.max(axis=0) < [0.1, 0.1, 0.1, 0.005]).all()


def test_the_wheat_of_1975_ripens_when_it_was_seen_to(swift_current):
    (row,) = swift_current.rows("outlook", "--crop", "wheat", "--date", "1975-09-30")
    assert row["status"] == "ripe"
    assert abs(day(row["maturity"]) - day("1975-08-21")) <= 4


@st.composite
def seasons(draw, first_days, length):
    """Any climate, with cloudbursts; the weather itself comes from a drawn seed."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    tmax_c = np.clip(draw(st.floats(-40, 45)) + random.normal(0, 10, length), -89, 69).round(2)
    wet = random.random(length) < draw(st.floats(0, 1))
    rain_mm = np.minimum(
        wet * random.exponential(draw(st.sampled_from([1, 10, 300])), length), 2000
    )
    capacity_mm = draw(st.integers(1, 1000))
    first_day = draw(first_days)
    return {
        "weather": [
            tmax_c,
            np.maximum(tmax_c - random.uniform(-1, 30, length), -90).round(2),
            rain_mm.round(2),
        ],
        "latitude": draw(st.floats(-90, 90)),
        "capacity_mm": float(capacity_mm),
        "soil_mm": round(capacity_mm * draw(st.floats(0, 1)), 3),
        "day": first_day - 1,
        "sowing_day": first_day + draw(st.integers(0, 60)),
    }


def host_budget(*cases):
    days = cases[0]["day"] + 1 + np.arange(len(cases[0]["weather"][0]))

    def each(name):
        return np.array([case[name] for case in cases])

    sites = Sites(each("latitude"), each("capacity_mm"), each("latitude") > 0)
    weather = Weather(days, *each("weather").transpose(1, 2, 0))
    since = days[:, None] - each("sowing_day")
    config = ModelConfig(np.full(len(cases), "generic"), Parameters())
    start = State(each("soil_mm"), np.zeros(len(cases)))
    return simulate(config, WHEAT, sites, weather, since, start)


@settings(max_examples=60)
@given(seasons(st.integers(-5000, 30000), 400))
def test_the_hosts_budget_conserves_water_and_stays_in_bounds(case):
    case["weather"][0][::37] = np.nan
    budget = host_budget(case)
    stored = np.diff((budget.soil_mm + budget.snow_mm)[:, 0], prepend=case["soil_mm"])
    flows = [budget.et_mm, budget.runoff_mm, budget.drainage_mm, budget.snow_loss_mm]
    fallen = np.where(np.isnan(case["weather"][0]), 0, case["weather"][2])
    assert np.abs(fallen - sum(flows)[:, 0] - stored).max() < 1e-9
    assert min(one.min() for one in [*flows, budget.snow_mm, -budget.stress_mm]) > -1e-12
    assert budget.soil_mm.min() >= 0 and budget.soil_mm.max() <= case["capacity_mm"]


@settings(max_examples=60)
@given(seasons(st.integers(0, 30000), 200))
def test_the_stations_budget_conserves_water_exactly_and_stays_in_bounds(case):
    weather = (np.array(case.pop("weather")).T * 100).round().astype(int).tolist()
    setup = wheat_setup(**case)
    soil_um, stage = setup.soil_um, 0
    for today, (tmax, tmin, rain) in enumerate(weather, setup.day + 1):
        now = step_day(setup, today, soil_um, stage, (tmax, tmin), rain)
        flows = [now["et_mm"], now["runoff_mm"], now["drainage_mm"]]
        assert rain * 10 - sum(flows) == now["soil_mm"] - soil_um
        assert min(flows) >= 0 >= now["stress_mm"]
        assert 0 <= now["soil_mm"] <= setup.capacity_um and stage <= now["stage"] <= 5_000_000
        soil_um, stage = now["soil_mm"], now["stage"]


@settings(max_examples=15)
@given(st.lists(seasons(st.just(day("2001-02-01")), 250), min_size=3, max_size=3))
def test_one_station_alone_gives_what_it_gives_among_others(cases):
    alone, together = host_budget(cases[1]), host_budget(*cases)
    for field in (one for one in fields(alone) if one.name != "details"):
        assert getattr(alone, field.name)[:, 0] == pytest.approx(
            getattr(together, field.name)[:, 1]
        )
