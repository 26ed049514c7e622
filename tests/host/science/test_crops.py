"""Heat units, the crops that count them, and the insects."""

import numpy as np
import pandas as pd
import pytest

from stubble.products.bulletin import bulletin
from stubble.products.outlook import outlook
from stubble.render.layouts import tabulate
from stubble.render.table_text import table_text
from stubble.science.models.heat import HeatUnit
from tests.support import CROPS, ROOT, day, plain_days


@pytest.mark.parametrize(
    ("unit", "tmax_c", "tmin_c", "expected"),
    [
        ({"unit": "corn-heat-units"}, 25, 12, 22.33),
        ({"unit": "corn-heat-units"}, 9, 6.44, 1.8),
        ({"unit": "p-days"}, 25, 12, 8.52),
        ({"unit": "p-days"}, 21, 21, 10),
        ({"unit": "p-days"}, 40, 30, 0),
        ({"base_c": 5}, 12, -4, 0),
        ({"base_c": 5, "bound_extremes": True}, 12, -4, 3.5),
        ({"base_c": 10, "cap_c": 30, "bound_extremes": True}, 36, 14, 12),
    ],
)
def test_a_days_heat_units(unit, tmax_c, tmin_c, expected):
    heat = HeatUnit(**unit).daily(np.array([tmax_c, np.nan]), np.array([tmin_c, 0.0]))
    assert heat[0] == pytest.approx(expected, abs=0.005) and np.isnan(heat[1])


def steady(first, last, mean_c):
    """With a wobble that keeps each day's mean, since a sensor that never moves is stuck."""
    days = plain_days("far", first, last)
    half_range_c = 4 + np.arange(len(days)) % 3
    return days.assign(tmax_c=mean_c + half_range_c, tmin_c=mean_c - half_range_c)


def far(net, *arguments):
    return next(row for row in net.rows(*arguments, "--wide") if row["station"] == "far")


def test_alfalfa_starts_after_five_warm_days_and_is_cut_until_september(net):
    spring = steady("2021-03-25", "2021-04-14", np.array([9] * 11 + [5] + [9] * 5 + [5] * 4))
    net.load(pd.concat([spring, steady("2021-04-15", "2021-11-10", 15)]))

    def on(date):
        return far(net, "bulletin", "--crop", "alfalfa", "--date", date)

    # March does not count, and a mean of just 5 °C on 5 April breaks the first run.
    assert (on("2021-04-09")["planted"], on("2021-04-09")["stage_name"]) == (None, "dormant")
    # At 10 degree-days a day from 15 April, a cut falls every 38.9 days.
    june, october = on("2021-06-01"), on("2021-10-30")
    assert (june["planted"], june["cuts"], june["last_cut"]) == ("2021-04-10", 1, "2021-05-23")
    assert (october["cuts"], october["last_cut"], october["stage_name"]) == (3, "2021-08-09", "bud")
    run = net.table("run", "--crop", "alfalfa", "--station", "far").set_index("date")
    factor = (run["et_mm"] - run["stress_mm"]) / run["pet_mm"]
    assert factor["2021-05-22"] > 1 and factor["2021-05-24"] < 0.4
    assert factor["2021-10-01"] == pytest.approx(1, abs=0.01)


def test_insects_count_from_their_own_day_and_base(net):
    net.load(steady("2021-01-01", "2021-05-19", 15))
    row = far(net, "bulletin", "--crop", "pests", "--date", "2021-05-19")
    assert (row["wheat_midge_degree_days"], row["wheat_midge_stage"]) == (800, "50 % out")
    assert (row["grasshoppers_degree_days"], row["grasshoppers_stage"]) == (695, None)
    assert (
        row["soil_mm"]
        == far(net, "bulletin", "--crop", "fallow", "--date", "2021-05-19")["soil_mm"]
    )


def test_a_networks_own_crop_and_pest_work_like_built_in_ones(net):
    net.load(steady("2021-01-01", "2021-06-20", 15))
    for folder in ("crops", "pests"):
        (net.path / folder).mkdir()
    text = (ROOT / "host/stubble/science/crops/barley.toml").read_text()
    own = net.path / "crops/oats.toml"
    own.write_text(text.replace('"jointing"', '"=tillering"'))
    week = ("bulletin", "--crop", "oats", "--date", "2021-06-20")
    assert (far(net, *week)["heat_units"], far(net, *week)["stage_name"]) == (555, "=tillering")
    assert "GDD 0 °C" in net.ok(*week).out
    own.write_text(text.replace("heat_units = 837", "heat_units = 500"))
    assert "stage 'heading' needs heat_units of 524 or more" in net.refused(*week)

    (net.path / "pests/cutworm.toml").write_text('name = "Cutworm"\n[heat]\nbase_c = 14\n')
    assert (
        far(net, "bulletin", "--crop", "pests", "--date", "2021-01-20")["cutworm_degree_days"] == 20
    )


@pytest.mark.parametrize("crop", [*CROPS, "pests"])
@pytest.mark.parametrize(
    ("name", "date"), [("manitoba-1988", "1988-06-05"), ("manitoba-2019-2023", "2022-07-17")]
)
def test_every_bulletin_and_outlook_on_the_manitoba_networks(real_models, name, date, crop):
    for make in (bulletin, outlook):
        product = make(real_models(name), crop=crop, when=pd.Timestamp(date).date())
        table = product.rows
        assert table["soil_pct"].between(0, 100).all() and all(table["stage_name"])
        assert (table["stress_mm"].dropna() <= 0).all()
        # The later network's record is too short for normals of late summer.
        assert (table["et_mm"].notna() | (table.get("status") == "no normals")).all()
        assert name != "manitoba-1988" or table["et_mm"].notna().all()
        assert all(
            station in table_text(tabulate(product.kind, product)) for station in table["name"]
        )


@pytest.mark.parametrize(
    ("crop", "least", "most"), [("barley", 70, 95), ("canola", 75, 105), ("corn", 95, 135)]
)
def test_days_to_maturity_at_morden_under_normal_weather(real_network, crop, least, most):
    rows = real_network("manitoba-1988").rows("outlook", "--crop", crop, "--date", "1988-05-14")
    morden = next(row for row in rows if row["station"] == "morden-cda")
    days = day(morden["maturity"]) - day("1988-05-15")
    print(crop, days, "days")
    assert morden["planted"] == "1988-05-15" and least <= days <= most
