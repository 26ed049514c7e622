"""Titles, units, headers and footers as makers write them."""

import pytest

from stubble.ingest.formats.columns.spellings import height_m
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.columns.units import unit_named
from tests.host.ingest.made_up_files import DAYS, ECCC, INTERVALS, TOA5

TITLES = {
    "Outdoor Temperature(℉)": ("air_temp_c", "°F"),
    "Outside Temp - °C": ("air_temp_c", "°C"),
    "TempOut (F)": ("air_temp_c", "°F"),
    "Temp, °F (LGR S/N: 20000001, SEN S/N: 20000001, LBL: north of the yard, in the shade)": (
        "air_temp_c",
        "°F",
    ),
    "Temperature (S-THB 2000001:2000002-1), *C, North": ("air_temp_c", "°C"),
    "Ch: 1 - Temperature (°C)": ("air_temp_c", "°C"),
    "temperature_2m (°C)": ("air_temp_c", "°C"),
    "Air Temperature @ 2 m [°F]": ("air_temp_c", "°F"),
    "Temp (°C) Max": ("air_temp_max_c", "°C"),
    "Lo Temp (C)": ("air_temp_min_c", "°C"),
    "TempK": ("air_temp_c", "K"),
    "T (K)": ("air_temp_c", "K"),
    "Hum - %": ("rh_pct", "%"),
    "RH Relative Humidity": ("rh_pct", "a fraction"),
    "Humidity (%RH)": ("rh_pct", "%"),
    "Absolute Pressure (inHg)": ("pressure_hpa", "inHg"),
    "kPa Atmospheric Pressure": ("pressure_hpa", "kPa"),
    "W/m² Solar Radiation": ("solar_w_m2", "W/m²"),
    "m/s Gust Speed": ("wind_gust_m_s", "m/s"),
    "Hi Speed (mph)": ("wind_gust_m_s", "mph"),
    "Wind speed (10 m, km/h)": ("wind_m_s", "km/h"),
    "Wind speed in knots": ("wind_m_s", "knots"),
    "P (mm)": ("precip_mm", "mm"),
    "P (hPa)": ("pressure_hpa", "hPa"),
}


@pytest.mark.parametrize(("title", "expected"), TITLES.items())
def test_makers_titles(title, expected):
    meaning = meaning_of(title, daily=False)
    assert (meaning.variable, unit_named(meaning.unit, meaning.variable).name) == expected


def test_what_is_not_the_outdoor_air_is_not_taken_for_it():
    for title in (
        *("Indoor Temperature(℃)", "Inside Hum - %", "In Temp", "inTemp", "tempinf", "Temp In"),
        *("REL Pressure(hPa)", "°C Logger Temperature", "kPa Vapor Pressure", "Feels Like(℃)"),
        *(
            "Temp (indoor) (C)",
            "Temp (C) (indoor)",
            "Temp (C) soil",
            "Temp 0.1 m (C)",
            "HI_F_Max",
            "T",
        ),
    ):
        assert not meaning_of(title, daily=False), title


def test_heights():
    titles = "WS10M", "Wind at 33 ft (mph)", "u_2.5m", "WS_10min", "Wind 10 m/s", "wind_avg10m"
    assert list(map(height_m, titles)) == [10, 10.06, 2.5, None, None, None]


ROWS = "2021-06-21 11:00,{}\n2021-06-21 12:00,{}\n".format
PLAIN = "Time,Temp (C),Rain (mm)\n" + ROWS("10,0", "20,25.4")
SHAPES = {
    "indoors first": "Time,Inside Temp - °C,Temp - °C,Rain - in\n" + ROWS("22,10,0", "22,20,1"),
    "groups over merged cells": ",Indoor,,Outdoor,,Rainfall\n"
    "Time,Humidity(%),Temperature(℃),Feels Like(℃),Temperature(℃),Rain(mm)\n"
    + ROWS("40,22,9,10,0", "40,22,19,20,25.4"),
    "second row of titles, then units": "Time,Air,,Rain\n,Speed,Temp,Total\n,m/s,°F,in\n"
    + ROWS("1,50,0", "1,68,1"),
    "sensors' names above": ",Inside Temp/Hum,Vantage Pro2,\n"
    "Date & Time,Temp - °C,Temp - °C,Rain - mm\n" + ROWS("22,10,0", "22,20,25.4"),
    "words above some titles": ",In,Temp,Heat,\nTime,Temp (C),Out (C),Index,Rain (mm)\n"
    + ROWS("22,10,9,0", "22,20,9,25.4"),
    "units above": ",°C,mm\nTime,Temp,Rain\n" + ROWS("10,0", "20,25.4"),
    "units after a blank and before a rule": "Time,Temp,Rain\n\n,0.1 C,mm\n---,---,---\n"
    + ROWS("100,0", "200,25.4"),
    "units in the cells": "Time,Temperature,Rain\n" + ROWS("50 °F,0", "68 °F,1.00 in"),
    "a column of units": "Time,Variable,Value,Unit\n"
    + ROWS("Temp,50,F", "Temp,68,F")
    + ROWS("Rain,0,in", "Rain,1,in"),
    "WeeWX's metric units": "dateTime,usUnits,inTemp,outTemp,rain\n"
    "1624294800,16,22,10,0\n1624298400,16,22,20,2.54\n",
    "dashes for units": PLAIN.replace("\n", "\n,-,mm\n", 1),
    "an element in two cases": "Time,Element,Value\n"
    + ROWS("temp_c,10", "Temp_C ,20")
    + ROWS("rain_mm,0", "rain_mm,25.4"),
    "two heights": "Time,Temp 10m (C),Temp 1.5m (C),Rain (mm)\n" + ROWS("9,10,0", "19,20,25.4"),
    "twins, pasted twice": ("Time,Temp (C),Flag,Rain (mm),Flag\n" + ROWS("10,,0,", "20,,25.4,"))
    * 2,
    "far down": "".join(f"Note {number}: nothing\n" for number in range(300)) + PLAIN,
    "in the last comment": "# Farm, north\n# " + PLAIN.replace("\n", "\n#\n", 1),
    "notes at the foot": PLAIN + "\nHighest,20,\n,,25.4\nSource: farm, north, by hand, 2021\nEnd\n",
    "a note as wide as a row": PLAIN + "Printed on 22 June 2021,,\n",
}


@pytest.mark.parametrize("content", SHAPES.values(), ids=SHAPES)
def test_one_table_in_many_shapes(site, content):
    site.load(content, station="a")
    assert site.stored(INTERVALS, "a", "air_temp_c", "precip_mm") == {
        "2021-06-21 17:00": {"air_temp_c": 10, "precip_mm": 0},
        "2021-06-21 18:00": {"air_temp_c": 20, "precip_mm": 25.4},
    }


REFUSED = {
    "line 4: the row has 1 cells": PLAIN + "Another station\n2021-06-21 13:00,5,0\n",
    "line 4: the row has 2 cells": PLAIN + "2021-06-21 13:00,5\n",
    "line 4: Time 'noon' is not a date": PLAIN + "noon,5,0\n",
    "line 4: Time is empty": PLAIN + ",5,1\n",
    "is also said to be in '°F'": "date,tmax_c\n,°F\n2021-06-21,20\n",
    "the unit of 'Temp (C)' is": PLAIN.replace("\n", "\n,tenths,mm\n", 1),
    "'20 C' is not in '°F'": "Time,Temp\n" + ROWS("50 °F", "20 C"),
    "'time' appears twice": "Time,Temp (C),Time,Temp (C)\n",
    "changes the units": "dateTime,usUnits,outTemp\n1624294800,1,50\n1624298400,16,20\n",
    "no column holds weather": ",Indoor\nTime,Temp (C)\n" + ROWS(22, 22),
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_a_doubt_is_not_passed_over(site, message, content):
    assert message in site.refused(content, station="a")


def test_a_mapping_can_choose_the_second_of_two_twins(site):
    twins = "Time,Temp (C),Temp (C)\n" + ROWS("22,10", "22,20")
    assert "did not take 'Temp (C) #2'" in site.load(twins, station="a", dry_run=True)
    site.load(twins, station="a", mapping='[columns]\n"Temp (C) #2" = "air_temp_c"')
    assert site.standing(INTERVALS, "a")["air_temp_c"].tolist() == [10, 20]


def test_a_station_whose_name_is_like_a_summary_keeps_its_rows(site):
    site.load("id,name,latitude,longitude\nmax,Max,47.8,-101.3\n")
    site.load("station,date,precip_mm\nmax,2021-06-21,2\nTotal,,2\n")
    assert site.stored(DAYS, "max") == {"2021-06-21": {"precip_mm": 2}}


def test_one_row_or_none_of_a_console_is_not_taken_for_a_day(site):
    header = "Date,Time,Temp (C),Hi Temp (C)\n"
    assert "no rows" in site.load(header, station="a")
    site.load(header + "2021-06-21,11:00,10,11\n", station="a")
    assert list(site.stored(INTERVALS, "a")) == ["2021-06-21 17:00"]


def test_a_loggers_and_an_agencys_files_as_a_spreadsheet_leaves_them(site):
    site.load("sep=,\nNorth tower\n\n" + TOA5)
    assert len(site.stored(INTERVALS, "a")) == 2
    site.load(ECCC)
    site.load("".join(",".join(line.split(",")[::-1]) + "\n" for line in ECCC.splitlines()))
    assert site.report.new_rows == 0


def test_points_of_the_compass_and_a_consoles_dashes(site):
    site.load("Time,Wind Dir,Temp (C)\n" + ROWS("WSW,--.-", "---,3"), station="a")
    assert list(site.stored(INTERVALS, "a", "wind_dir_deg", "air_temp_c").values()) == [
        {"wind_dir_deg": 247.5},
        {"air_temp_c": 3},
    ]


def test_wind_is_brought_to_its_stations_height(site):
    site.load("id,wind_height_m\nb,10\n")
    said = site.load("Site,Date,Wind at 10 m (m/s)\na,2021-06-21,4\nb,2021-06-21,4\n")
    speeds = [site.standing(DAYS, one)["wind_m_s"].item() for one in "ab"]
    # FAO-56, table 2.9 of annex 2, has a factor of 0.748.
    assert speeds == pytest.approx([4 * 0.748, 4], abs=0.002) and "height of 10 m" in said
