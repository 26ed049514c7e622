"""`stubble risk`, `rank` and `storms`."""

import numpy as np
import pandas as pd
import pytest

from stubble.science.climate.seasons import longest_run, rank_among_years
from stubble.science.climate.storms import select
from tests.support import STATIONS_HEADER, Folder, plain_days, shared


@pytest.fixture(scope="module")
def days():
    file = shared("data/networks/swift-current/daily.csv")
    return pd.read_csv(file, parse_dates=["date"]).set_index("date")


def test_frost_dates_and_dry_spells_equal_a_direct_count(real_network, days, tmp_path):
    net = real_network("swift-current")
    years = net.table("risk", "--by-year").set_index("year")
    assert list(years.index) == list(range(1967, 2019))
    for year, row in years.iterrows():
        frosts = days.loc[str(year)].query("tmin_c <= 0").index
        last, first = frosts[frosts <= f"{year}-07-15"][-1], frosts[frosts > f"{year}-07-15"][0]
        assert [row["last_spring_frost"], row["first_autumn_frost"]] == [
            f"{one:%F}" for one in (last, first)
        ]
        assert row["frost_free_days"] == (first - last).days - 1
        wet = days.loc[f"{year}-05" : f"{year}-09", "precip_mm"] >= 1
        assert row["dry_spell_days"] == (~wet).groupby(wet.cumsum()).sum().max()
    odds = net.table("risk", "-o", tmp_path / "risk.png").set_index("percentile")
    in_order = sorted(years["last_spring_frost"].str[5:])
    assert list(odds["last_spring_frost"][[10, 50, 90]]) == [in_order[at] for at in (5, 25, -6)]
    assert odds["ripe_before_frost_pct"][50] == round(100 * years["ripe_before_frost"].mean())
    assert (tmp_path / "risk.png").read_bytes().startswith(b"\x89PNG")


def test_a_later_sowing_is_less_likely_to_ripen(real_network):
    early, late = (
        real_network("swift-current").rows("risk", "--crop", "canola", "--planted", day)[0]
        for day in ("05-05", "07-10")
    )
    assert early["ripe_before_frost_pct"] > 90 and late["ripe_before_frost_pct"] < 40


def test_ranks_equal_a_direct_count(real_network, days, tmp_path):
    asked = (
        "rank",
        "--from",
        "1988-04-01",
        "--date",
        "1988-07-31",
        "-o",
        tmp_path / "rank.svg",
    )
    rain, et, soil = real_network("swift-current").rows(*asked)
    season = days[days.index.month.isin([4, 5, 6, 7])]["precip_mm"]
    totals = season.groupby(season.index.year).sum().round(1)
    assert (rain["value"], rain["years"]) == (totals[1988], 52)
    assert rain["rank"] == totals.rank(ascending=False, method="min")[1988]
    assert rain["percentile"] == round(100 * (totals < totals[1988]).mean())
    assert rain["pct_normal"] == pytest.approx(100 * totals[1988] / totals.mean(), abs=0.06)
    assert et["percentile"] < 25 and soil["percentile"] < 25, "1988 was a drought year"


def test_dyers_rank_36_of_49_has_27_per_cent_lower():
    rank, lower_pct = rank_among_years(np.arange(49.0, 0, -1)[:, None], np.array([14.0]))
    assert (rank[0], round(lower_pct[0])) == (36, 27)
    assert longest_run(np.array([1, 1, 0, 1, 1, 1], bool)) == 3


def test_a_short_record_gets_a_message_and_no_number(net):
    net.load(plain_days("far", "2017-01-01", "2021-12-31"))
    for command in ("risk", "rank"):
        assert "too short or too gappy" in net.refused(command)
    assert "no hourly or five-minute wind" in net.refused("storms")


def test_in_the_south_the_frost_free_season_spans_the_new_year(net):
    net.load(STATIONS_HEADER + "s,South,-45,170,0,12,,,100\n")
    days = plain_days("s", "2009-01-01", "2022-12-31")
    net.load(days.assign(date=days["date"].shift(-182)).dropna())
    row = net.rows("risk", "--station", "s")[2]
    assert row["last_spring_frost"][:2] in ("10", "11") and row["first_autumn_frost"][:2] == "04"
    assert row["maturity"][:2] == "02" and row["ripe_before_frost_pct"] == 100


def winds(station, **km_h_by_hour):
    hours = np.arange(96)
    km_h = 30.0 + hours % 7
    for hour, speed in km_h_by_hour.items():
        km_h[int(hour[1:])] = speed
    times = pd.Timestamp("2020-03-01T00:00Z") + pd.to_timedelta(hours, "h")
    return pd.DataFrame({"station": station, "time": times, "wind_m_s": (km_h / 3.6).round(2)})


def test_reports_make_one_storm_if_near_in_time_and_place(net):
    near = winds("a", h10=60, h11=70, h60=95), winds("b", h20=65, h33=61)
    net.load(pd.concat([*near, winds("far", h11=62)]))
    asked = ("storms", "--threshold-kmh", "60")
    storms = net.table(*asked)
    assert list(storms["stations"]) == ["a b", "far", "b"] and list(storms["rank"]) == [1, 2, 3]
    assert list(storms.iloc[0][["duration_h", "peak_km_h", "reports"]]) == [10, 70, 3]
    assert "lone spike: 95 km/h at a, 2020-03-03T12:00:00Z" in net.ok(*asked).err
    assert len(net.table(*asked, "--gap-h", "13", "--reach-km", "900")) == 1
    assert net.rows("storms", "--threshold-kmh", "100") == []


def test_each_month_has_its_two_storms_before_the_rest():
    assert list(np.flatnonzero(select(np.array([1, 1, 1, 1, 7, 7, 7]), 5, 2))) == [0, 1, 2, 4, 5]


def test_the_storms_of_swift_current_and_regina(tmp_path):
    files = sorted(shared("data/hourly").glob("[rs]*/*1[012]-2003_P1H.csv.gz"))
    net = Folder(tmp_path / "net")
    net.ok("import", *files)
    storms = net.table("storms", "--threshold-kmh", "60", "-o", tmp_path / "storms.svg")
    hours = pd.concat(pd.read_csv(file) for file in files)
    assert len(files) == 6 and storms["reports"].sum() == (hours["Wind Spd (km/h)"] >= 60).sum()
    worst = storms.set_index("rank").loc[1]
    assert worst["peak_km_h"] == 82 and sorted(worst["stations"].split()) == ["4016560", "4028040"]
    assert (storms["start"].iloc[1:].to_numpy() > storms["end"].iloc[:-1].to_numpy()).all()
    assert "the highest wind is 82 km/h" in net.ok("storms").err
