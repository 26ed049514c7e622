"""Timestamps as makers write them: zones, clock time, 12-hour times, short years, mornings."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from stubble.core.errors import FileError
from stubble.ingest.formats.clocks import ClockRows, clock_to_utc_s
from tests.host.ingest.made_up_files import DAYS, INTERVALS, toa5
from tests.host.ingest.test_watch import Watched

WINNIPEG = 'timezone = "America/Winnipeg"'


def table(titles, first, second, above=""):
    return f"{above}{titles},Air Temp (C)\n{first},11\n{second},12\n"


def stamped(form, titles="Timestamp", above=""):
    """Two rows on 21 June 2021, with 1 and 2 in place of the braces."""
    return table(titles, form.format(1), form.format(2), above)


def above(lines):
    return stamped("2021-06-21 1{}:00", above=lines + "\n")


# Each has its first row at 17:00 UTC. Station a's standard time is UTC-6.
AT_17_UTC = {
    "abbreviation in the stamp": table("Time", "2021-06-21 12:00 CDT", "2021-06-21 12:00 CST"),
    "GMT offset in the stamp": table("Time", "2021-06-21 19:00 GMT+2", "2021-06-21 20:00 GMT+2"),
    "run together with Z": table("Time", "20210621T170000Z", "20210621T180000Z"),
    "column of offsets": table("Time,UTC offset", "2021-06-21 12:00,-5", "2021-06-21 12:00,-6"),
    "column of names": table(
        "Time,tz", "2021-06-21 18:00,Europe/London", "2021-06-21 19:00,Europe/London"
    ),
    "column called zone": table("Time,Zone", "2021-06-21 13:00,EDT", "2021-06-21 14:00,EDT"),
    "a farm's zone": stamped("2021-06-21 1{}:00,3", "Time,Zone"),
    "title": table("Date-Time (CDT)", "06/21/2021 12:00", "06/21/2021 13:00"),
    "title, half hour": table("Time UTC+05:30", "2021-06-21 22:30", "2021-06-21 23:30"),
    "title, run together": table("dateutc", "2021-06-21 17:00", "2021-06-21 18:00"),
    "under the title": "Year,Month,Day,Hour,Air Temp\n,,,MST,Degrees C\n"
    "2021,6,21,1000,11\n2021,6,21,1100,12\n",
    "line above": table("Time", "2021-06-21 17:00", "2021-06-21 18:00", "Time zone:,UTC\n"),
    "comment above": table("Time", "2021-06-21 12:00", "2021-06-21 13:00", "# tz=US/Central\n"),
    "sentence above": table(
        "Time", "2021-06-21 10:00", "2021-06-21 11:00", "All times are Pacific Daylight Time\n"
    ),
    "labels over values": table(
        "time",
        "2021-06-21T19:00",
        "2021-06-21T20:00",
        "latitude,longitude,utc_offset_seconds,timezone\n50,-100,7200,Europe/Berlin\n\n",
    ),
    "the zone of the export alone": above("Exported 2021-06-30 10:00 UTC"),
    "a word that is also a zone": above("Hours of rain on the west field"),
    "a range that is no offset": stamped("2021-06-21,1{}", "Date,Hour (1 - 12)"),
    "AM and PM under any title": table(
        "Date,Time,Half", "6/21/2021,11:00,am", "6/21/2021,12:00,pm"
    ),
    "Davis's a and p": table("Date,Time", "6/21/21,11:00 a", "6/21/21,12:00 p"),
    "hours with a.m.": table("Date,Time", "21 Jun 2021,11 a.m.", "21 Jun 2021,12 p.m."),
    "narrow space": table("Time", "6/21/2021 11:00\u202fAM", "6/21/2021 12:00\u202fPM"),
    "time before date": stamped("1{}:00 21/06/2021"),
    "short year, named month": stamped("21-Jun-21 1{}:00"),
    "hour and minute": stamped("21,6,21,1{},0", "Year,Month,Day,Hour,Min"),
    "run together": stamped("202106211{}00", "TIMESTAMP_END"),
    "ten digits that are no Unix time": stamped("202106211{}"),
    "Unix": table("epoch", 1624294800, 1624298400),
    "Unix in milliseconds": table("dateutc", 1624294800000, 1624298400000),
    "a spreadsheet's days": stamped("44368,1{}:00", "Date,Time"),
    "whole numbers with points": stamped("2021.0,6.0,21.0,1{}.0", "Year,Month,Day,Hour"),
    "a spreadsheet's numbers": table("Date", 44368.45833, 44368.5),
}


@pytest.mark.parametrize("content", AT_17_UTC.values(), ids=AT_17_UTC)
def test_one_moment_in_many_spellings(site, content):
    site.load(content, station="a")
    assert site.stored(INTERVALS, "a", "air_temp_c") == {
        "2021-06-21 17:00": {"air_temp_c": 11},
        "2021-06-21 18:00": {"air_temp_c": 12},
    }


ASKED = {
    "could begin or end with its year": table("Date", "21/06/13", "21/06/14"),
    "could be day/month or month/day": table("Date", "03/06/21", "04/06/21"),
    "seems to be on a 12-hour clock": table("Date,Time", "2021-06-21,12:00", "2021-06-21,1:00"),
    "a time zone with no sign": stamped("2021-06-21 1{}:00", "Date Time GMT 05:00"),
    "could be hours or minutes": stamped("2021-06-21,1{}", "Date,Time"),
    "is not a time zone": stamped("2021-06-21 1{}:00,Mars", "Time,Time Zone"),
    "'IST' is usually UTC+5.5": stamped("2021-06-21 1{}:00", "Time (IST)"),
}


@pytest.mark.parametrize(("message", "content"), ASKED.items(), ids=ASKED)
def test_a_time_that_could_mean_two_things_is_refused(site, message, content):
    assert message in site.refused(content, station="a")


def test_a_mapping_settles_a_doubt_and_overrules_a_header(site):
    site.load(
        ASKED["could begin or end with its year"].replace("Air", "Max"),
        station="a",
        mapping='date_order = "ymd"',
    )
    assert list(site.stored(DAYS, "a")) == ["2021-06-13", "2021-06-14"]
    said = site.load(above("Time zone: UTC+9"), station="b", mapping="utc_offset_h = 0")
    assert "not the header's 'UTC+9'" in said and "2021-06-21 11:00" in site.stored(INTERVALS, "b")
    assert "did not understand the time zone 'Mars'" in site.load(
        "a\n" + above("Time zone: Mars").replace("Timestamp", "Time"), station="a"
    )
    assert "line 1: 'CST' is not a time zone's" in site.refused(above(""), mapping='timezone="CST"')


@pytest.mark.parametrize("zone", ["America/Winnipeg", "Australia/Lord_Howe", "America/Santiago"])
@pytest.mark.parametrize("step", ["10min", "30min"])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "as the clock sorts"])
def test_a_year_of_clock_time_gives_back_its_moments(zone, step, order):
    moments = pd.date_range("2021-01-01", "2022-01-01", freq=step, tz="UTC", unit="s")
    shown_s = moments.tz_convert(zone).tz_localize(None).asi8
    at = np.arange(len(moments))[:: -1 if order == "newest first" else 1]
    at = np.argsort(shown_s, kind="stable") if order == "as the clock sorts" else at
    rows = ClockRows(shown_s[at], at, FileError, pytest.fail)
    assert (clock_to_utc_s(rows, ZoneInfo(zone)) == moments.asi8[at]).all()


def test_bare_numbers_are_hours_or_hhmm_by_the_whole_column(site):
    site.load(table("Date,Time", "2021-06-21,23", "2021-06-22,0"), station="a")
    site.load(table("Date,Hour", "2021-06-21,15", "2021-06-21,115"), station="b")
    assert list(site.stored(INTERVALS, "a")) == ["2021-06-22 05:00", "2021-06-22 06:00"]
    assert np.diff(site.raw(INTERVALS, "b")["time_s"]).tolist() == [3600]


def test_a_lone_midnight_keeps_its_zone(site):
    site.load("Time (UTC),Temp (C)\n2021-06-21 00:00,1\n", station="a")
    assert list(site.stored(INTERVALS, "a")) == ["2021-06-21 00:00"]


def night(date, *times):
    return toa5(*(f'"{date} {time}:00",{at},5,{at}' for at, time in enumerate(times)))


@pytest.mark.parametrize(
    "hours", [("00:00", "01:00", "01:00", "02:00"), ("00:00", "01:00", "02:00", "02:00")]
)
def test_the_hour_that_comes_twice_keeps_its_rain(site, hours):
    autumn = night("2021-11-07", *hours)
    assert "line 7: the clock goes back" in site.refused(autumn).replace("line 8", "line 7")
    site.load(autumn, mapping=WINNIPEG)
    assert site.stored(INTERVALS, "a", "precip_mm") == {
        f"2021-11-07 0{5 + at}:00": {"precip_mm": at} for at in range(4)
    }


@pytest.mark.parametrize(
    ("date", "times"),
    [
        ("2021-11-07", "0:00 0:30 1:00 1:30 1:00 1:30 2:00 2:30"),
        ("2021-03-14", "0:00 0:30 1:00 1:30 3:00 3:30 4:00 4:30"),
    ],
)
def test_a_counter_runs_on_through_a_change_of_the_clock(site, date, times):
    rows = (f"{date} {time},{100 + at * at}\n" for at, time in enumerate(times.split()))
    site.load("Time,Yearly Rain (mm)\n" + "".join(rows), station="a", mapping=WINNIPEG)
    assert site.standing(INTERVALS, "a")["precip_mm"].dropna().tolist() == [1, 3, 5, 7, 9, 11, 13]


def test_a_stations_timezone_yields_to_a_file_in_standard_time(site):
    site.load("id,timezone\na,America/Winnipeg\n")
    assert "clock time in America/Winnipeg" in site.load(stamped("2021-06-21 1{}:00"), station="a")
    site.load(stamped("2021-06-22 1{}:00", "Time (LST)"), station="a")
    assert list(site.stored(INTERVALS, "a"))[::2] == ["2021-06-21 16:00", "2021-06-22 17:00"]
    assert "skipped this time" in site.refused(night("2021-03-14", "01:30", "02:30", "03:30"))
    assert "came twice" in site.load(night("2021-11-07", "00:30", "01:30", "02:30"))


def test_an_hour_skipped_in_spring_is_pointed_out(site):
    hours = "00:00", "01:00", "03:00", "04:00"
    assert "line 7: the clock skips an hour" in site.load(night("2021-03-14", *hours))
    assert "daylight" not in site.load(night("2021-03-16", *hours))


def test_a_mornings_reading_is_of_the_day_before_where_days_end_in_the_morning(site):
    gauge = "Date,Obs Time,Precip (mm)\n2021-06-21,6:45 AM,3\n2021-06-22,,0\n2021-06-23,8:10 AM,5\n"
    assert "set day_ends_hour" in site.load(gauge, station="a", dry_run=True)
    settings = site.folder / "stubble.toml"
    settings.write_text(settings.read_text().replace("# day_ends_hour = 0", "day_ends_hour = 7"))
    site.load(gauge, station="a")
    site.load(gauge.replace("AM", "PM"), station="b")
    assert list(site.stored(DAYS, "a")) == ["2021-06-20", "2021-06-21", "2021-06-22"]
    assert list(site.stored(DAYS, "b")) == ["2021-06-21", "2021-06-22", "2021-06-23"]


def test_a_mixed_arrays_seconds_are_found_only_where_rows_share_a_minute(site):
    mapping = '[columns]\n7-6 = "air_temp_c"'
    site.load("7,2021,172,1100,0,9\n7,2021,172,1100,30,8\n", station="a", mapping=mapping)
    site.load("7,2021,172,1100,12,9\n7,2021,172,1101,13,8\n", station="b", mapping=mapping)
    assert (site.raw(INTERVALS, "a")["time_s"] % 60).tolist() == [0, 30]
    assert (site.raw(INTERVALS, "b")["time_s"] % 60).tolist() == [0, 0]


def test_a_watched_file_grows_row_by_row_through_the_hour_that_comes_twice(net):
    net.load("id,timezone\na,America/Winnipeg\n")
    watched = Watched(net)
    times = "00:00", "00:30", "01:00", "01:30", "01:00", "01:30", "02:00"
    for count in range(2, len(times) + 1):
        watched.write(night("2021-11-07", *times[:count])).poll()
    assert watched.rain() == list(range(7))
