"""What people type: sheets, workbooks, mappings and an observer's day."""

from datetime import date, time

import pytest

from stubble.core.errors import StubbleError
from stubble.core.sheets.options import ReadOptions
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.columns.units import unit_named
from stubble.ingest.formats.field_records import read_field_file
from stubble.ingest.manual_entry import store_observed_day
from stubble.store import catalog
from tests.host.ingest.made_up_files import DAYS, ECCC, INTERVALS, SAVED, workbook

SHEET_DAYS = {
    "2020-06-12": {"tmax_c": 25, "tmin_c": 0, "precip_mm": 12.7},
    "2020-06-13": {"tmax_c": 10, "precip_mm": 0, "precip_trace": 1},
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_an_observers_sheet_as_people_save_it(site, content):
    said = site.load(content)
    assert site.stored(DAYS, "a") == SHEET_DAYS and "from °F to °C" in said


@pytest.mark.parametrize(
    ("title", "variable", "hundred"),
    [
        ("MaxTempF", "tmax_c", 37.7778),
        ("Minimum temperature [deg C]", "tmin_c", 100),
        ("Precipitation, inches", "precip_mm", 2540),
        ("wind_kmh", "wind_m_s", 27.7778),
        ("Gust (knots)", "wind_gust_m_s", 51.4444),
        ("Wind Speed mph", "wind_m_s", 44.704),
        ("Snow depth (in)", "snow_depth_cm", 254),
        ("BP_kPa_Avg", "pressure_hpa", 1000),
    ],
)
def test_usual_titles_and_units(title, variable, hundred):
    meaning = meaning_of(title, daily=True)
    assert meaning.variable == variable
    assert unit_named(meaning.unit, variable).to_metric(100) == hundred


@pytest.mark.parametrize(
    "title",
    ["Soil Temp (C)", "PTemp_C", "Temp_5cm", "T107_C", "Wind chill (C)", "Rain rate (mm/h)"],
)
def test_other_things_are_not_taken_for_weather(title):
    assert meaning_of(title, daily=True) is None and meaning_of(title, daily=False) is None


def test_rain_and_snow_make_an_estimate_of_precipitation_and_stars_an_accumulation(site):
    rows = ("1,2,0", "2,1,4", "3,*,0", "4,8A,0")
    site.load(
        "Date,Rain (mm),Snow (cm)\n" + "".join(f"2020-03-0{row}\n" for row in rows), station="a"
    )
    names = ("precip_mm", "precip_mm_estimated", "precip_accumulated_days")
    assert site.stored(DAYS, "a", *names) == {
        "2020-03-01": {"precip_mm": 2},
        "2020-03-02": {"precip_mm": 5, "precip_mm_estimated": 1},
        "2020-03-04": {"precip_accumulated_days": 2},
    }


def test_a_mapping_is_remembered_for_its_source_and_station_alone(site):
    sheet = "When,Hot,Wet\n06/07/2020,50,x\n"
    mapping = (
        'date_order = "dmy"\nmissing = ["x"]\n[columns]\nWhen = "date"\nHot = "tmax_c"\n'
        'Wet = "precip_mm"\n[units]\nHot = "°F"\n'
    )
    site.load(sheet, station="a", mapping=mapping)
    assert "read by the mapping in" in site.load(sheet.replace("06/", "07/"), station="a")
    assert site.stored(DAYS, "a") == {"2020-07-06": {"tmax_c": 10}, "2020-07-07": {"tmax_c": 10}}
    assert "found no header" in site.refused(sheet, station="b")
    for wrong, message in (
        (mapping.replace("tmax_c", "hot"), "line 5: 'hot' is not one of"),
        (mapping.replace("°F", "mm"), "'mm' is not a unit of tmax_c"),
        ("format = 2", "format 2 is not known"),
        ('format = "1"', "line 1: format must be a whole number with no quotes"),
        ('[columns]\n"Hot" = "hot"', "line 2: 'hot' is not one of"),
    ):
        assert message in site.refused(sheet, station="a", mapping=wrong)
    assert "has the columns that it names" in site.refused(ECCC, mapping=mapping)


def test_lists_and_times_in_a_workbook(site):
    site.load(
        workbook(
            [
                ["Our stations"],
                ["StnID", "Station Name", "Lat", "Long", "Elevation (ft)"],
                [7, "Sept", 50.125, -99, 1000],
            ],
            [["Site", "Crop", "Seeding date"], [7, "Wheat", date(2020, 5, 3)]],
            [
                ["Site", "Date", "Time", "Wind (km/h)"],
                *([7, date(2020, 6, 1), time(n), 36] for n in (1, 2)),
            ],
        )
    )
    assert site.stations()[-1] == "7,Sept,50.125,-99,304.8,-7,,,150"
    assert (site.folder / "plantings.csv").read_text().endswith("7,wheat,2020-05-03\n")
    assert site.stored(INTERVALS, "7")["2020-06-01 09:00"] == {"wind_m_s": 10, "interval_s": 3600}


def test_field_records(site):
    records = (
        "station,date,crop,soil_pct,irrigation_mm\nA,2020-06-12,Wheat,55,\na,2020-06-12,corn,,20\n"
    )
    site.load(records)
    assert site.stored(catalog.field_table("wheat"), "a") == {"2020-06-12": {"soil_pct": 55}}
    assert site.stored(catalog.field_table("corn"), "a") == {"2020-06-12": {"irrigation_mm": 20}}
    assert site.report.fields == {("a", "wheat"), ("a", "corn")}
    with site.network() as network:
        table, _ = read_field_file(site.files(records)[0], network.stations, ReadOptions())
    assert table.loc[0, ["station", "crop", "soil_pct"]].tolist() == ["a", "wheat", 55]


def test_an_observers_day(site):
    with site.network() as network:

        def enter(when=date(2020, 6, 12), **values):
            return store_observed_day(network, network.stations.get("a"), when, values, "kim")

        assert enter(precip_trace=1) and enter(precip_mm=2) and not enter(precip_mm=2)
        for wrong in ({"tmax_c": 99}, {"tmax_c": 1, "tmin_c": 2}, {"precip_accumulated_mm": 3}):
            with pytest.raises(StubbleError):
                enter(**wrong)
        with pytest.raises(StubbleError, match="future"):
            enter(date(2190, 1, 1), tmax_c=1)
    assert site.stored(DAYS, "a") == {"2020-06-12": {"precip_mm": 2, "precip_trace": 0}}
