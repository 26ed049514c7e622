import os

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stubble.science.climate.extremes import METHODS, return_levels
from stubble.science.climate.lieblein import lieblein_weights
from tests.support import plain_days, shared, stubble

FIFTY = np.array([50.0])


def test_victorias_fifty_year_wind(net):
    file = shared("reference/boyd-kendall-1956/table2_victoria_wind.csv")
    table = net.table("extremes", file, "--column", "annual_max_hourly_wind_mph", "--years", "50")
    expected = {"gumbel": 73.08, "lieblein": 72.02, "thom": 77.05, "jenkinson": 68.55, "gev": 68.7}
    assert dict(zip(table["method"], table["value"], strict=True)) == pytest.approx(
        expected, abs=0.1
    )
    assert (table["low"] < table["value"]).all() and (table["value"] < table["high"]).all()


def test_liebleins_weights_are_those_of_his_tables():
    rows = [
        line.strip("| ").replace("−", "-").split("|")
        for line in shared("science/coefficients.md")
        .read_text()
        .split("| n | a | b |")[1]
        .splitlines()[2:8]
    ]
    assert [int(row[0]) for row in rows] == [2, 3, 4, 5, 6, 10]
    for count, *printed in rows:
        weights = np.array([one.split() for one in printed], float)
        assert lieblein_weights(int(count)) == pytest.approx(weights, abs=1e-4)


@pytest.mark.parametrize("count", [16, 17, 80])
def test_liebleins_fit_is_unbiased(count):
    samples = np.sort(np.random.default_rng(count).gumbel(10, 2, (20_000, count)))
    assert lieblein_weights(count) @ samples.mean(axis=0) == pytest.approx([10, 2], abs=0.015)


@pytest.mark.parametrize("method", METHODS)
def test_ninety_per_cent_limits_hold_the_true_level_nine_times_in_ten(method):
    laws = {"thom": stats.invweibull(8, scale=47), "gumbel": stats.gumbel_r(48, 6)}
    laws["lieblein"] = laws["gumbel"]
    law = laws.get(method, stats.genextreme(0.1, 48, 6))
    count = int(os.environ.get("STUBBLE_TEST_SAMPLES", 200))
    samples, true = law.rvs((count, 30), random_state=1956), law.ppf(0.98)
    levels = [return_levels(method, sample, FIFTY) for sample in samples]
    held = np.mean([one.low[0] <= true <= one.high[0] for one in levels])
    print(method, held)
    assert 0.85 <= held <= 0.95


def test_a_stations_maxima_leave_out_and_name_incomplete_years(net, tmp_path):
    days = plain_days("far", "2001-01-01", "2014-03-31")
    rain_mm = {year: 20 + (year * 7) % 23 for year in range(2001, 2014)}
    for year, mm in rain_mm.items():
        days.loc[days["date"].isin([f"{year}-07-01", f"{year}-07-02"]), "precip_mm"] = mm
    net.load(days[~days["date"].between("2005-01-01", "2005-02-28")])
    asked = ("extremes", "--station", "far")
    said = net.ok(*asked, "-o", tmp_path / "plot.svg").err
    assert "complete: 2005, 2014." in said and "12 years is a short record" in said
    assert "Rain in 1d at Far Away" in (tmp_path / "plot.svg").read_text()

    def same_as(values, *options):
        file = net.file(pd.DataFrame({"year": range(len(values)), "mm": values}))
        ours = net.table(*asked, *options).drop(columns="unit")
        return ours.equals(net.table("extremes", file).drop(columns="unit"))

    assert same_as([mm for year, mm in rain_mm.items() if year != 2005])
    assert same_as([2 * mm for mm in rain_mm.values()], "--duration", "2d", "--months", "5-9")
    assert "fine enough" in net.refused(*asked, "--duration", "5min")


def test_rain_over_hours_is_summed_from_intervals(net):
    parts = []
    for year in range(2001, 2009):
        times = pd.date_range(f"{year}-07-01 08:00", f"{year}-08-01 07:00", freq="h", tz="UTC")
        rain_mm = np.zeros(len(times))
        rain_mm[[100, 102, 104]] = year - 2000
        parts.append(pd.DataFrame({"station": "far", "time": times, "precip_mm": rain_mm}))
    net.load(pd.concat(parts))
    hour, three = (
        net.table("extremes", "--station", "far", "--months", "7", "--duration", one)["value"]
        for one in ("1h", "180min")
    )
    assert list(three) == pytest.approx(list(2 * hour), abs=0.02)


def test_cold_is_fitted_downwards_by_winter(real_network):
    table = real_network("swift-current").table("extremes", "--variable", "cold")
    assert "thom" not in set(table["method"]) and set(table["record_years"]) == {51}
    gev = table[table["method"] == "gev"]
    assert gev["value"].is_monotonic_decreasing and gev["value"].between(-45, -30).all()
    assert (gev["low"] < gev["value"]).all() and (gev["value"] < gev["high"]).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,mm\n2001,5\n2002,7\n2003,9\n", "has 3 complete years"),
        ("mm\n" + "5\n6\n" * 10, "under 4 different values"),
        ("year,mm\n2001,5\n2002,wet\n", "line 3: mm 'wet' is not a number"),
        ("a,b\n1,2\n", "--column"),
        ("mm,years\n5,1.5\n", "line 2: years is not a whole number"),
    ],
)
def test_a_file_that_cannot_be_fitted_gets_a_message(tmp_path, text, cause):
    (tmp_path / "maxima.csv").write_text(text)
    result = stubble("extremes", tmp_path / "maxima.csv")
    assert (result.status, result.out) == (1, "") and cause in result.err
