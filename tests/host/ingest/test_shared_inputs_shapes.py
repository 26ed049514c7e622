"""Ordinary files in other makers' shapes: their times, titles, units and headers."""

import pytest

from tests.host.ingest.made_up_files import DAYS, INTERVALS
from tests.imports import Importer
from tests.support import Folder, shared

TWO_DAYS = {
    "2024-07-17": {"tmax_c": 25, "tmin_c": 10, "precip_mm": 1.5},
    "2024-07-18": {"tmax_c": 26, "tmin_c": 11, "precip_mm": 0},
}


def given(name):
    return shared(f"inputs/{name}")


@pytest.fixture
def lark(tmp_path):
    return Importer(tmp_path, given("stations.csv").read_text())


def load(lark, name, mapping=None):
    beside = given(name).with_suffix(".toml")
    mapping = mapping or (beside if beside.exists() else None)
    return lark.load(given(name), station="lark", mapping=mapping)


def series(lark, *names):
    rows = lark.standing(INTERVALS, "lark")
    return [rows[name].tolist() for name in names]


@pytest.mark.parametrize(
    ("name", "first", "air_temp_c"),
    [
        ("zone-stated.csv", "2024-07-18 15:00", 15),
        ("zone-column.csv", "2024-07-18 01:00", 21),
        ("short-year.csv", "2024-07-18 16:00", 15),
        ("epoch.csv", "2024-07-18 16:00", 15),
    ],
)
def test_the_first_rows_time(lark, name, first, air_temp_c):
    load(lark, name)
    stored = lark.stored(INTERVALS, "lark", "air_temp_c")
    assert next(iter(stored.items())) == (first, {"air_temp_c": air_temp_c})


def test_wind_height(tmp_path):
    net = Folder(tmp_path / "net")
    net.ok("import", given("stations.csv"))
    net.ok("import", given("wind-height.csv"), "--station", "lark")
    run = net.table("run", "--station", "lark", "--crop", "fallow", "--demand", "penman-monteith")
    assert run["pet_mm"].tolist() == pytest.approx([7.97, 8.71], abs=0.005)


@pytest.mark.parametrize("by_mapping", [True, False])
def test_clock_change(lark, by_mapping):
    assert "daylight time" in lark.refused(given("clock-change.csv"), station="lark")
    if not by_mapping:
        lark.load("id,latitude,longitude,timezone\nlark,49.9,-99.9,America/Winnipeg\n")
    load(lark, "clock-change.csv", 'timezone = "America/Winnipeg"' if by_mapping else None)
    rain_mm, lengths_s = series(lark, "precip_mm", "interval_s")
    assert (rain_mm, lengths_s) == ([0, 1, 2, 0.4, 0.2, 0, 0], [1800] * 7)


def test_twelve_hour(lark):
    load(lark, "twelve-hour.csv")
    air_c, rain_mm = series(lark, "air_temp_c", "precip_mm")
    assert (len(air_c), max(air_c), min(air_c), sum(rain_mm)) == (24, 25, 13, 6)


def test_seconds(lark):
    load(lark, "seconds.dat")
    (row,) = Folder.existing(lark.folder).rows("export", "--table", "five-minute")
    found = [row[name] for name in ("air_temp_c", "air_temp_max_c", "air_temp_min_c")]
    assert found == pytest.approx([15.83, 19, 14], abs=0.005)


def test_morning(lark):
    settings = lark.folder / "stubble.toml"
    settings.write_text(settings.read_text().replace("# day_ends_hour = 0", "day_ends_hour = 7"))
    load(lark, "morning.csv")
    wet = {day: row for day, row in lark.stored(DAYS, "lark").items() if row["precip_mm"]}
    assert wet == {"2024-07-15": {"precip_mm": 25}, "2024-07-17": {"precip_mm": 12}}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "titles.csv",
            {"rh_pct": [70, 69], "dew_point_c": [9.6, 9.8], "pressure_hpa": [965, 965.1]},
        ),
        ("titles-short.csv", {"rh_pct": [70, 69], "pressure_hpa": [965.2, 965.1]}),
        ("unit-place.csv", {"precip_mm": [0, 0.4]}),
    ],
)
def test_titles(lark, name, expected):
    load(lark, name)
    expected = {"air_temp_c": [15, 15.4], "wind_m_s": [2, 2.5]} | expected
    assert series(lark, *expected) == list(expected.values())


@pytest.mark.parametrize("name", ["twin-titles.csv", "header-row.csv", "header-after-hash.csv"])
def test_headers(lark, name):
    load(lark, name)
    assert lark.stored(DAYS, "lark") == TWO_DAYS


def test_kelvin_guess(lark):
    mapping = given("kelvin-guess.toml").read_text()
    asked = lark.refused(given("kelvin-guess.txt"), station="lark", mapping=mapping)
    assert "the unit of 'TXK', 'TNK' is not stated" in asked
    load(lark, "kelvin-guess.txt", mapping + '[units]\nTXK = "C"\nTNK = "C"\nRSK = "mm"')
    assert lark.stored(DAYS, "lark") == TWO_DAYS


def test_two_row_titles(lark):
    asked = lark.refused(given("two-row-titles.txt"), station="lark")
    assert "the unit of 'Temp Out', 'Hi Temp', 'Low Temp', 'Rain' is not stated" in asked
    units = '[units]\n"Temp Out" = "C"\n"Hi Temp" = "C"\n"Low Temp" = "C"\nRain = "mm"'
    load(lark, "two-row-titles.txt", units)
    found = series(lark, "air_temp_c", "air_temp_max_c", "precip_mm")
    assert found == [[15, 15.6], [15.3, 15.9], [0.2, 0]]


def test_toa5_less_first_line(lark):
    load(lark, "toa5-less-first-line.csv")
    assert series(lark, "air_temp_c", "precip_mm") == [[15, 16], [0, 1.2]]


def test_foot_and_units(lark):
    lark.load(given("foot-and-units.csv"))
    assert lark.standing(DAYS, "lark")["precip_mm"].tolist() == [1.5, 3]
