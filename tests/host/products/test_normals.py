"""Normals, and PROXDAYS."""

import numpy as np
import pandas as pd
import pytest

from stubble.science.climate.normals import complete_months
from stubble.science.climate.proxdays import period_and_amount, proxdays
from tests.support import day, plain_days, shared

PUBLISHED = "station,month,tmax_c,tmin_c,precip_mm,precip_sd_mm,precip_days\n" + "".join(
    f"a,{month},{mean_c + 6},{mean_c - 6},60,25,10\n"
    for month, mean_c in enumerate([-15, -12, -5, 4, 12, 17, 20, 19, 12, 5, -4, -12], 1)
)


@pytest.mark.parametrize(
    ("missing", "mean_stands", "total_stands"),
    [
        ([], True, True),
        ([40], True, False),
        (range(31, 51, 2), True, False),
        (range(31, 53, 2), False, False),
        (range(35, 39), True, False),
        (range(35, 40), False, False),
        (range(27, 35), True, False),  # a run across the month's end is four in each
        (range(54, 59), False, False),
    ],
)
def test_the_wmos_rule_for_a_month(missing, mean_stands, total_stands):
    values = np.ones((90, 1))
    values[list(missing)] = np.nan
    days = day("2021-01-01") + np.arange(90)
    february = [complete_months(days, values, total).values[0, 1, 0] for total in (False, True)]
    assert [one == 1 for one in february] == [mean_stands, total_stands]


def test_days_before_the_record_count_as_missing():
    for first, stands in (("2021-01-05", True), ("2021-01-06", False)):
        months = complete_months(day(first) + np.arange(40), np.ones((40, 1)), False)
        assert (months.values[0, 0, 0] == 1) == stands


def test_normals_equal_a_direct_count(real_network):
    table = real_network("swift-current").table("normals").set_index("month")
    days = pd.read_csv(
        shared("data/networks/swift-current/daily.csv"), index_col="date", parse_dates=True
    )
    months = days.loc["1981":"2010"].resample("MS").agg({"tmax_c": "mean", "precip_mm": "sum"})
    by_month = months.groupby(months.index.month)
    assert set(table["basis"]) == {"own"} and set(table["first_year"]) == {1981}
    assert list(table["tmax_c"]) == pytest.approx(list(by_month["tmax_c"].mean()), abs=0.1)
    assert list(table["precip_mm"]) == pytest.approx(list(by_month["precip_mm"].mean()), abs=0.2)
    assert list(table["precip_sd_mm"]) == pytest.approx(list(by_month["precip_mm"].std()), abs=0.3)


def test_a_new_station_borrows_normals_with_its_own_difference_and_is_marked(net):
    net.load(plain_days("a", "1991-01-01", "2021-12-31"))
    net.load(plain_days("b", "2020-01-01", "2021-12-31", warmer_c=2))
    july = net.table("normals").query("month == 7").set_index("station")
    assert list(july["basis"].fillna("")) == ["own", "borrowed", ""]
    assert july["tmax_c"]["b"] - july["tmax_c"]["a"] == pytest.approx(2, abs=0.5)
    said = net.ok("bulletin", "--crop", "wheat", "--date", "2021-06-20").out
    assert "borrowed from neighbours at Béta" in said


def test_with_normals_alone_the_outlook_runs_on_proxdays(net):
    net.load(PUBLISHED)
    july = net.table("normals").query("month == 7").set_index("station")
    assert list(july["precip_mm"][:2]) == [60, 60]
    assert list(july["basis"][:2]) == ["imported", "borrowed"]
    rain = net.table("proxdays", "--station", "a", "--year", "2021")
    assert set(rain[rain["date"].str[5:7] == "06"]["precip_mm"]) == {0, round(55.9 / 30 * 6, 2)}
    net.load(plain_days("a", "2021-01-01", "2021-06-20"))
    outlook = ("outlook", "--crop", "wheat", "--date", "2021-06-20")
    assert net.rows(*outlook)[0]["status"] == "expected"
    assert "PROXDAYS sequence at Alpha" in net.ok(*outlook).out


def test_proxdays_names_what_it_lacks(net):
    assert "neither weather nor normals" in net.refused("proxdays")
    net.load(PUBLISHED.replace(",25,", ",,"))
    assert "standard deviation" in net.refused("proxdays")
    assert net.table("proxdays", "--version", "2", "--station", "a")["precip_mm"].max() == 12


@pytest.mark.parametrize(
    ("version", "period", "amount_mm"),
    [(1, 30 / 9, 10), (2, 60 / 9, 20), (3, 30 / 9, 81.8 / 9), (4, 7, 2 * 81.8 / 9 * 7 / (60 / 9))],
)
def test_dyers_equations(version, period, amount_mm):
    given = (np.array([one]) for one in (30.0, 90.0, 50.0, 9.0))
    assert np.ravel(period_and_amount(version, *given)) == pytest.approx([period, amount_mm])


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_each_month_gets_its_total_within_one_rain_whatever_days_are_asked_for(version):
    random = np.random.default_rng(version)
    total_mm, rain_days = random.uniform(0, 150, (12, 50)), random.uniform(0, 28, (12, 50))
    days = day("2023-01-01") + np.arange(365)
    rain_mm = proxdays(version, days, total_mm, total_mm / 2, rain_days)
    months = pd.DataFrame(rain_mm).groupby(days.astype("M8[D]").astype("M8[M]"))
    lengths = months.size().to_numpy()[:, None]
    amount_mm = period_and_amount(version, lengths, total_mm, total_mm / 2, rain_days)[1]
    wanted_mm = total_mm * (1 - 0.082 * (version > 2))
    assert (np.abs(months.sum().to_numpy() - wanted_mm) <= amount_mm).all()
    later = proxdays(version, days + 100, total_mm, total_mm / 2, rain_days)
    assert (later[:265] == rain_mm[100:]).all()
