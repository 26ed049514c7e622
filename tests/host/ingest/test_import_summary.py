"""What an import says afterwards, what it will not pass over, and agencies' changes."""

import numpy as np
import pandas as pd
import pytest

from tests.host.ingest.made_up_files import DAYS
from tests.support import STATIONS_HEADER


def days(station="a", count=60, start="2021-06-01", **columns):
    dates = pd.date_range(start, periods=count).strftime("%Y-%m-%d")
    values = {name: np.resize(column, count) for name, column in columns.items()}
    return pd.DataFrame({"station": station, "date": dates, **values}).to_csv(index=False)


def test_the_summary_has_the_span_the_rain_and_the_extremes(net):
    text = "station,date,tmax_c,tmin_c,precip_mm\na,2021-06-01,20,4,3\na,2021-06-04,26,9,8.5\n"
    out = net.load(text + "b,2021-06-01,,,0\n", "--dry-run").out
    assert (
        "a: 2021-06-01 to 2021-06-04, less 2 days; 11.5 mm (most 8.5 on 2021-06-04); "
        "lowest 4.0 °C on 2021-06-01, highest 26.0 °C on 2021-06-04.\n"
        "b: 2021-06-01; 0.0 mm; no air temperatures.\n"
    ) in out


def test_a_day_and_its_hours_are_not_added_together(site):
    hours = "station,time,precip_mm\na,2021-06-01T18:00Z,2\na,2021-06-01T19:00Z,1\n"
    site.load(hours, days(count=1, precip_mm=3))
    assert site.report.stations[0].total_mm == 3


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"precip_mm": [0, 7, 0], "tmax_c": [25, 38], "tmin_c": [-2, 20]}, None),
        ({"precip_mm": [0] * 59 + [240]}, "240.0 mm on 2021-07-30 is very wet"),
        ({"precip_mm": [40, 10]}, "750 mm in the 30 days"),
        ({"precip_mm": [0.1, 1.2]}, "may be inches"),
        ({"precip_mm": 0, "count": 200}, "not a drop fell in 200 days"),
        ({"tmax_c": [20, 46.2]}, "46.2 °C on 2021-06-02 is very hot"),
        ({"tmin_c": -25}, "-25.0 °C on 2021-07-01 is very cold"),
    ],
)
def test_what_is_unlikely_for_the_place_is_named(site, columns, doubt):
    site.load(days(**columns))
    assert [doubt in one for one in site.report.doubts] == [True] * bool(doubt)


def test_a_gauge_unlike_its_neighbours_is_named(site):
    stations = "".join(f"n{at},N{at},50.{at},-100,400,-6,,,150\n" for at in range(4))
    files = [days(f"n{at}", precip_mm=[0, 9 if at else 0.4, 0, 0]) for at in range(4)]
    site.load(STATIONS_HEADER + stations, *files)
    assert site.report.doubts == ["Check n0: it has 6 mm where a typical neighbour has 135 mm."]


@pytest.mark.parametrize(("peak_h", "count"), [(15, 0), (23, 1)])
def test_afternoons_at_night_suggest_another_zone(site, peak_h, count):
    times = pd.date_range("2021-06-01", periods=96, freq="h")
    air_c = 15 + 6 * np.cos((times.hour - peak_h) / 24 * 2 * np.pi)
    site.load(pd.DataFrame({"Time": times, "Temp (C)": air_c}).to_csv(index=False), station="a")
    assert ["warmest at about 23:00" in one for one in site.report.doubts] == [True] * count


@pytest.mark.parametrize(
    ("known", "unknown", "variable"),
    [
        ("Rain (mm)", "Mast 2 shield (°C)", "air_temp_c"),
        ("Air Temp (C)", "Rain by the barn (mm)", "precip_mm"),
        ("precip_mm", "Lufttemperatur Nord", "air_temp_c"),
    ],
)
def test_temperature_or_rain_is_not_passed_over(site, known, unknown, variable):
    text = f"time,{known},{unknown}\n2021-06-01T01:00Z,1,5\n2021-06-01T02:00Z,0,0\n"
    assert f'"{unknown}" = "{variable}"' in site.refused(text, station="a")
    for station, target in (("a", variable), ("b", "skip")):
        site.load(text, station=station, mapping=f'[columns]\n"{unknown}" = "{target}"\n')
        assert (variable in site.standing("imported_intervals", station)) == (station == "a")


def test_other_temperatures_are_only_named(site):
    text = "Time,Rain (mm),Panel Temp (C),Heat Index (C)\n2021-06-01 01:00,1,5,5\n"
    assert "skipped columns 'Panel Temp (C)', 'Heat Index (C)'" in site.load(text, station="a")


def test_many_files_get_progress_and_a_summary(net, tmp_path):
    (tmp_path / "many").mkdir()
    for at, date in enumerate(pd.date_range("2021-01-01", periods=100)):
        text = f"station,date,precip_mm,note{at}\na,{date:%Y-%m-%d},{at % 2 * 5},x\n"
        (tmp_path / f"many/{at}.csv").write_text(text)
        (tmp_path / f"many/{at}.md").write_text("Notes\n")
    result = net.ok("import", tmp_path / "many")
    assert "100 tables: 100 days" in result.out and "250.0 mm" in result.out
    assert "Skipped 100 files" in result.out and "Importing: 100%" in result.err
    assert result.err.count("and 97 more like that") == 2
    assert (result.out + result.err).count("\n") < 20


def test_verbose_lists_what_a_summary_counts(net):
    stations = "".join(f"n{at},N,{at / 4},-100,400,-6,,,150\n" for at in range(160))
    net.load(STATIONS_HEADER + stations)
    text = "station,date,precip_mm\n" + "".join(f"n{at},2021-06-01,{at / 2}\n" for at in range(160))
    brief = net.load(text, "--dry-run").out
    assert "from 0.0 mm at n0 to 79.5 mm at n159" in brief and "n77:" not in brief
    assert "n77: 2021-06-01; 38.5 mm" in net.load(text, "--dry-run", "--verbose").out


def test_a_thousand_unknown_columns_get_one_line(net):
    names = ",".join(f"x{at}" for at in range(1000))
    said = net.load(f"station,date,precip_mm,{names}\na,2021-06-01,1{',0' * 1000}\n").err
    assert "'x11' and 988 more" in said and len(said) < 400


def gusts(station, month, *values):
    slots = [*values, *[-9999] * (31 - len(values))]
    return f"{station}2001{month:02}WSFG" + "".join(f"{one:5}  C" for one in slots) + "\n"


@pytest.mark.parametrize("prefix", ["CA00", "CAN0"])
def test_canadian_ghcn_ids_and_gusts(site, prefix):
    site.load(STATIONS_HEADER + "5099999,Lark,49.9,-99.9,400,-6,,,150\n")
    said = site.load(
        gusts(f"{prefix}5099999", 1, 360, 0, 540) + gusts(f"{prefix}5099999", 2, 97, 300)
    )
    assert site.standing(DAYS, "5099999")["wind_gust_m_s"].tolist() == [10, 15, 9.7, 30]
    assert "1 month as tenths of a km/h" in said and "1 month as tenths of a m/s" in said


def test_other_countries_gusts_are_as_documented(site):
    assert "km/h" not in site.load(gusts("USW00099999", 1, 360), station="a")
    assert site.standing(DAYS, "a")["wind_gust_m_s"].tolist() == [36]


def test_geomets_gust_of_zero_is_no_calm_and_its_new_column_is_named(site):
    said = site.load(
        "CLIMATE_IDENTIFIER,LOCAL_DATE,MAX_TEMPERATURE,SPEED_MAX_GUST,SPEED_MAX_GUST_FLAG,HAIL\n"
        "5099999,2021-06-01,20,0,,\n5099999,2021-06-02,20,36,,\n",
        station="a",
    )
    assert site.stored(DAYS, "a", "wind_gust_m_s") == {"2021-06-02": {"wind_gust_m_s": 10}}
    assert "skipped columns 'HAIL'" in said
