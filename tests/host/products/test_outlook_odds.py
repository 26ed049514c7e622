from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from stubble.network.plantings import Planting, Plantings
from stubble.products.model_days import model_days
from stubble.products.outlook import outlook
from stubble.science.climate.seasons import percentiles
from tests.support import plain_days

JUNE = ("outlook", "--crop", "wheat", "--date", "2021-06-20")


def far(net, *arguments):
    return next(row for row in net.rows(*arguments) if row["station"] == "far")


def test_percentiles_are_years_own_results_and_keep_never():
    members = np.array([[*range(1, 21)], [*range(1, 8), np.inf, np.inf, *[np.nan] * 11]], float)
    assert percentiles(members.T, (10, 50, 90)).T.tolist() == [[2, 10, 19], [1, 5, np.inf]]


def test_each_past_year_is_one_way_for_the_season_to_end(net):
    warmer_c = {2014: -2, 2015: 1, 2016: -1, 2017: 2, 2018: 0, 2019: 0.5, 2020: -0.5, 2021: 0}
    years = {y: plain_days("far", f"{y}-01-01", f"{y}-12-31", c) for y, c in warmer_c.items()}
    net.load(pd.concat(years.values()))
    row = far(net, *JUNE)
    assert row["years"] == 7 and row["frost_risk_pct"] == 0
    assert row["maturity_p10"] < row["maturity_p50"] < row["maturity_p90"]
    assert row["stress_p10_mm"] < row["stress_p50_mm"] < row["stress_p90_mm"] < 0
    # The earliest is what the warmest year's weather really brings.
    net.load(plain_days("far", "2021-06-21", "2021-12-31", 2))
    ripe = far(net, "outlook", "--crop", "wheat", "--date", "2021-10-01")
    assert ripe["maturity"] == ripe["maturity_p90"] == row["maturity_p10"]
    assert row["stress_p10_mm"] <= ripe["stress_mm"] <= row["stress_p90_mm"]


def test_only_a_frost_between_midsummer_and_ripeness_counts(net):
    days = plain_days("far", "2016-01-01", "2021-06-20")
    frosts = ["2016-07-25", "2017-07-01", "2018-09-20", "2021-05-25"]
    days.loc[days["date"].isin(frosts), ["tmax_c", "tmin_c"]] = 14, -2
    net.load(days)
    for frost in frosts:
        net.ok(
            "quality",
            "accept",
            *("--station", "far", "--variable", "tmin_c"),
            "--date",
            frost,
            "--why",
            "real",
        )
    assert (far(net, *JUNE)["years"], far(net, *JUNE)["frost_risk_pct"]) == (5, 20)


def test_too_few_years_give_no_odds_and_say_so(net):
    net.load(plain_days("far", "2017-01-01", "2021-06-20"))
    row = far(net, *JUNE)
    assert (row["years"], row["maturity_p10"], row["frost_risk_pct"]) == (4, None, None)
    assert row["maturity"] and "no odds at Far Away" in net.ok(*JUNE).out


@pytest.mark.parametrize(("sown", "widest_days"), [((5, 15), 14), ((5, 25), 20)])
def test_the_band_holds_the_eventual_maturity_at_swift_current(real_models, sown, widest_days):
    """The band is wider for a late sowing, which ripens as the days cool."""
    plantings = Plantings([Planting("swift-current", "wheat", date(1975, *sown), {})])
    models = replace(real_models("swift-current"), plantings=plantings)
    years = range(1991, 2019)
    days = model_days(models, crop="wheat", first=date(years[0], 1, 1)).rows
    ripe = days[days["stage"] == 5].groupby(days["date"].str[:4].astype(int))["date"].min()
    held, widths = [], []
    for year in years:
        row = outlook(models, crop="wheat", when=date(year, 6, 15)).rows.iloc[0]
        assert row["years"] == year - 1967
        held.append(str(row["maturity_p10"]) <= ripe[year] <= str(row["maturity_p90"]))
        widths.append((row["maturity_p90"] - row["maturity_p10"]).days)
    print(f"held in {np.mean(held):.0%} of years; {np.mean(widths):.1f} days wide")
    assert 0.65 <= np.mean(held) <= 0.95 and np.mean(widths) <= widest_days
