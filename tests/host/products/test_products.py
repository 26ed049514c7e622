import pandas as pd
import pytest

from tests.support import ROOT, STATIONS_HEADER, plain_days

WHEAT = ("--crop", "wheat")
WEEK = (*WHEAT, "--date", "2021-06-20")


def without(days, *dates):
    return days[~days["date"].isin(dates)]


def by_station(rows):
    return {row["station"]: row for row in rows}


def test_the_bulletin_has_its_columns_and_sums_the_runs_days(any_net):
    any_net.load(plain_days("a", "2010-01-01", "2021-12-31"))
    any_net.load("station,crop,date\na,wheat,2021-05-10\n")
    bulletin = any_net.table("bulletin", *WEEK)
    assert ",".join(bulletin.columns) == (
        "district,station,name,et_mm,precip_mm,stress_mm,planted,stage,stage_pct_normal,"
        "season_precip_mm,season_precip_pct_normal,soil_mm,soil_pct,estimated_days"
    )
    assert list(bulletin["district"]) == [1, 2, 10]
    run = any_net.table(
        "run", *WHEAT, "--station", "a", "--from", "2021-05-10", "--to", "2021-06-20"
    )
    row = bulletin.iloc[0]
    for name in ("et_mm", "precip_mm", "stress_mm"):
        assert row[name] == pytest.approx(run[name].tail(7).sum(), abs=0.06)
    assert (row["season_precip_mm"], row["estimated_days"]) == (run["precip_mm"].sum(), 0)
    assert row["soil_pct"] == pytest.approx(run["soil_mm"].iloc[-1] / 2, abs=0.06)
    assert row["stage_pct_normal"] == pytest.approx(100, abs=0.5)


def test_gaps_are_filled_from_neighbours_else_from_normals_and_marked(net):
    years = ("2016-01-01", "2021-12-31")
    net.load(without(plain_days("a", *years), "2021-06-18", "2021-06-19"))
    net.load(without(plain_days("b", *years, warmer_c=2), "2021-06-19"))
    span = ("--station", "a", "--from", "2021-06-17", "--to", "2021-06-19")
    measured, neighbours, normals = net.rows("export", "--filled", *span)
    assert len(net.rows("export", *span)) == 1 and measured["estimated"] is None
    assert neighbours["estimated"] == "tmax_c:neighbours tmin_c:neighbours precip_mm:neighbours"
    assert neighbours["tmax_c"] == pytest.approx(measured["tmax_c"], abs=0.3)  # b is always warmer
    assert normals["estimated"] == "tmax_c:normals tmin_c:normals precip_mm:normals"
    assert (
        normals["tmax_c"] == pytest.approx(measured["tmax_c"], abs=0.6)
        and 1 < normals["precip_mm"] < 1.5
    )
    rows = by_station(net.rows("bulletin", *WEEK))
    assert (rows["a"]["estimated_days"], rows["b"]["estimated_days"]) == (2, 1)
    assert rows["far"]["soil_mm"] is None and rows["far"]["precip_mm"] is None
    alpha = next(line for line in net.ok("bulletin", *WEEK).out.splitlines() if "Alpha" in line)
    assert alpha.count("e ") == 3 and "15 May*" in alpha


def test_an_estimate_is_never_less_than_the_rain_that_was_seen(net):
    net.load(plain_days("b", "2021-06-01", "2021-06-30").assign(precip_mm=0))
    net.load("station,time,precip_mm\na,2021-06-18T20:00Z,30\n")
    (row,) = net.rows(
        "export", "--filled", "--station", "a", "--from", "2021-06-18", "--to", "2021-06-18"
    )
    assert row["precip_mm"] == 30 and "precip_mm" in row["estimated"]


def test_a_lone_gap_over_the_new_year_stays_open_and_the_budget_still_closes(net):
    days = plain_days("far", "2020-12-20", "2021-01-10")
    days.loc[days["date"] == "2020-12-29", "precip_mm"] = None
    net.load(days)
    assert "precip_mm:missing" in net.ok("export", "--filled").out
    run = net.table("run", *WHEAT, "--station", "far").set_index("date")
    assert list(run.index[run["estimated"]]) == ["2020-12-29"]
    assert run["snow_mm"]["2021-01-01"] == run["snow_mm"]["2020-12-31"] > 0
    out_mm = run[["et_mm", "runoff_mm", "drainage_mm", "snow_loss_mm"]].sum().sum()
    assert run["precip_mm"].sum() - out_mm == pytest.approx(
        run[["soil_mm", "snow_mm"]].iloc[-1].sum() - 75
    )


def test_a_record_that_begins_after_sowing_gives_no_stage(net):
    net.load(plain_days("far", "2021-06-01", "2021-06-30"))
    row = by_station(net.rows("bulletin", *WEEK))["far"]
    assert (row["stage"], row["season_precip_mm"], row["precip_mm"]) == (None, None, 5)
    assert by_station(net.rows("outlook", *WEEK))["far"]["status"] == "missing weather"
    assert "Soil water is uncertain at Far Away" in net.ok("bulletin", *WEEK).out


def test_the_outlook_does_not_see_what_followed_its_date(net):
    net.load(plain_days("a", "2010-01-01", "2021-06-20"))
    before = net.rows("outlook", *WEEK)
    net.load(plain_days("a", "2021-06-21", "2022-12-31", warmer_c=8))
    assert net.rows("outlook", *WEEK) == before
    assert before[0]["status"] == "expected" and before[0]["years"] == 11


def test_under_weather_that_is_normal_the_outlook_comes_true(net):
    net.load(plain_days("a", "2010-01-01", "2021-12-31").assign(precip_mm=1.0))
    ahead, after = (
        net.rows("outlook", *WHEAT, "--date", d)[0] for d in ("2021-03-01", "2021-12-01")
    )
    assert (ahead["status"], after["status"], ahead["stage"]) == ("expected", "ripe", 0)
    assert ahead["maturity"] == after["maturity"] and ahead["stress_mm"] < 0
    assert ahead["et_mm"] == pytest.approx(after["et_mm"], abs=2)


def test_a_season_too_cool_gives_the_stage_reached_and_not_mature(net):
    net.load(plain_days("a", "2015-01-01", "2021-06-20", warmer_c=-12))
    row = net.rows("outlook", *WEEK)[0]
    assert (row["status"], row["maturity"]) == ("not mature", None) and 1 < row["final_stage"] < 5
    assert f"not mature ({row['final_stage']:.1f})" in net.ok("outlook", *WEEK).out


def test_the_product_says_which_years_made_its_normals(net):
    net.load(
        pd.concat(
            [
                plain_days("a", "2016-01-01", "2024-12-31"),
                plain_days("far", "2023-01-01", "2024-12-31"),
            ]
        )
    )
    week = ("bulletin", *WHEAT, "--date", "2024-06-20", "--format", "csv")
    said = net.ok(*week).err
    assert "from 8 years, 2016-2023, at Alpha, Béta" in said and "no normals for Far" in said
    net.configure("normals_period = [2017, 2018]")
    assert "Normals are for 2017-2018 at Alpha" in net.ok(*week).err


def test_sowing_is_the_recorded_day_else_the_stations_median(net):
    net.load(plain_days("a", "2021-01-01", "2021-06-20"))
    net.load(
        "station,crop,date\na,wheat,2015-05-01\na,wheat,2016-05-09\na,wheat,2017-05-30\nb,wheat,2021-04-28\n"
    )
    assert [row["planted"] for row in net.rows("bulletin", *WEEK)] == [
        "2021-05-09",
        "2021-05-15",
        "2021-04-28",
    ]


@pytest.mark.parametrize(
    ("latitude", "date", "planted"),
    [
        (-35, "2020-02-29", "2019-11-15"),
        (0, "2020-12-31", "2020-05-15"),
        (89, "2020-07-01", "2020-05-15"),
    ],
)
def test_far_from_the_prairies_the_results_are_finite(net, latitude, date, planted):
    net.load(STATIONS_HEADER + f"x,X,{latitude},150,0,10,,,100\n")
    net.load(plain_days("x", "2015-01-01", "2020-12-31").assign(tmax_c=28, tmin_c=15))
    row = by_station(net.rows("bulletin", *WHEAT, "--date", date))["x"]
    assert None not in list(row.values())[1:] and row["planted"] == planted and row["stage"] > 3
    assert net.table("run", *WHEAT, "--station", "x")["snow_loss_mm"].sum() == 0


def test_a_networks_own_crop_file_is_used_and_checked(net):
    net.load(plain_days("a", "2021-01-01", "2021-06-20"))
    (net.path / "crops").mkdir()
    text = (ROOT / "host/stubble/science/crops/wheat.toml").read_text()
    own = net.path / "crops/durum.toml"
    own.write_text(text.replace("sowing_day = 15", "sowing_day = 3"))
    durum = ("bulletin", "--crop", "Durum", "--date", "2021-06-20")
    assert net.rows(*durum)[0]["planted"] == "2021-05-03"
    own.write_text(text.replace("factor = 1.0", "factor = 10"))
    line = text.splitlines().index("factor = 1.0") + 1
    assert f"durum.toml, line {line}: stages.factor should be less" in net.refused(*durum)


def test_a_name_stays_text_in_a_spreadsheet_and_on_a_terminal(net):
    name = '=a,b "c" \x1b[2J[red]'
    net.load(pd.DataFrame({"id": ["a"], "name": [name], "latitude": [50]}))
    net.load(plain_days("a", "2021-01-01", "2021-06-20"))
    assert net.rows("bulletin", *WEEK)[0]["name"] == name
    assert net.table("bulletin", *WEEK)["name"][0] == "'" + name
    assert "\x1b" not in net.ok("bulletin", *WEEK).out
