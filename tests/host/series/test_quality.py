"""`stubble quality`, and what the models are then given."""

import getpass

import numpy as np
import pandas as pd
import pytest

from stubble.network.folder import Network
from stubble.series.read_path import ReadPath
from stubble.store import catalog
from stubble.store.base import Metadata, Points
from tests.support import day, plain_days

THE_DAY = "2021-06-10"
HEADER = "station,date,tmax_c,tmin_c,precip_mm\n"
ITS_MAXIMUM = ("--station", "a", "--date", THE_DAY, "--variable", "tmax_c")


def load_june(net, tmax_c=68):
    days = pd.concat([plain_days(one, "2021-06-01", "2021-06-20") for one in "ab"])
    days.loc[(days["station"] == "a") & (days["date"] == THE_DAY), "tmax_c"] = tmax_c
    net.load(days)


def seen(net, *options, station="a", date=THE_DAY):
    return net.rows("export", *options, "--station", station, "--from", date, "--to", date)[0]


def store(net, table, source, times_s, **fields):
    """For what no plain CSV can hold."""
    times_s = np.array(times_s)
    columns = {name: np.array(values, float) for name, values in fields.items()}
    with Network(net.path) as network:
        (note,) = catalog.sources_metadata(network.store, {source: False})
        network.store.write([Points(table, "far", source, times_s, 0 * times_s, columns)], [note])


def hours(**columns):
    """Two of the far station's days, from midnight there."""
    times = pd.date_range("2021-06-10T08:00Z", periods=48, freq="h")
    warmth = -np.cos(2 * np.pi * (np.arange(48) - 3) / 24)
    rows = {"time": times.strftime("%Y-%m-%dT%H:%MZ"), "air_temp_c": (15 + 6 * warmth).round(1)}
    return pd.DataFrame({"station": "far", **rows, "precip_mm": 0.0, **columns})


def test_decisions_change_what_the_models_see_and_never_the_raw_value(any_net):
    net = any_net
    load_june(net)
    (flag,) = net.rows("quality")
    assert list(flag.values())[:8] == ["a", THE_DAY, None, "tmax_c", 68, "range", "wrong", "open"]
    assert seen(net, "--filled")["tmax_c"] == flag["used"] == pytest.approx(22.5, abs=0.3)

    net.ok("quality", "accept", *ITS_MAXIMUM, "--why", "seen")
    assert seen(net, "--filled")["tmax_c"] == 68 and net.rows("quality") == []
    why = 'In °F, "she" said\\'
    net.ok("quality", "correct", *ITS_MAXIMUM, "--value", 20, "--why", why, "--who", "=Zoë")
    row = seen(net, "--filled")
    assert (row["tmax_c"], row["estimated"]) == (20, "tmax_c:corrected")
    assert row["quality"] == "tmax_c 68 corrected by =Zoë"
    (flag,) = net.rows("quality", "--all")
    assert [flag[n] for n in ("value", "used", "check", "status")] == [68, 20, "range", "corrected"]
    net.ok("quality", "undo", *ITS_MAXIMUM, "--why", "unsure")
    assert net.rows("quality")[0]["status"] == "open"

    assert [row["tmax_c"] for row in net.rows("export") if row["date"] == THE_DAY] == [68, 22.5]
    history = net.rows("quality", "history")
    assert [(one["revision"], one["action"], one["who"], one["why"]) for one in history] == [
        (1, "accept", getpass.getuser(), "seen"),
        (2, "correct", "=Zoë", why),
        (3, "undo", getpass.getuser(), "unsure"),
    ]
    age = pd.Timestamp.now("UTC") - pd.Timestamp(history[0]["when"])
    assert age < pd.Timedelta(minutes=10) and not any(one["standing"] for one in history)


def test_a_decision_lapses_with_its_raw_value_and_returns_with_it(net):
    load_june(net, tmax_c=26)
    net.ok("quality", "reject", *ITS_MAXIMUM, "--why", "in the sun")
    assert seen(net, "--filled")["estimated"] == "tmax_c:neighbours"
    net.load(f"{HEADER}a,{THE_DAY},23,,\n")
    assert seen(net, "--filled")["tmax_c"] == 23
    assert [(one["value"], one["check"]) for one in net.rows("quality")] == [(23, "changed")]
    net.load(f"{HEADER}a,{THE_DAY},26,,\n")
    assert seen(net, "--filled")["estimated"] == "tmax_c:neighbours" and not net.rows("quality")


def test_rejected_rain_leaves_the_bulletin_and_is_no_floor_for_its_estimate(net):
    net.load(plain_days("b", "2021-06-01", "2021-06-20").assign(precip_mm=0))
    net.load(hours(station="a", precip_mm=0.5))
    week = ("bulletin", "--crop", "wheat", "--date", "2021-06-13")
    assert net.rows(*week)[0]["precip_mm"] > 20
    rain = ("--station", "A", "--variable", "precip_mm", "--why", "a sprinkler")
    said = net.ok("quality", "reject", *rain, "--from", "2021-06-01", "--to", "2021-06-30").out
    assert "2 values" in said and seen(net, "--filled")["precip_mm"] == 0
    assert net.rows(*week)[0]["precip_mm"] <= 0.5  # the first hour of a third day


@pytest.mark.parametrize(("keep_out", "tmax_c"), [("none", 68), ("suspect", 22.5)])
def test_the_setting_says_what_is_kept_out(net, keep_out, tmax_c):
    load_june(net)
    net.load(f"{HEADER}a,{THE_DAY},,,400\n")
    net.configure(f'[quality]\nkeep_out = "{keep_out}"')
    row = seen(net, "--filled")
    assert row["tmax_c"] == pytest.approx(tmax_c, abs=0.3)
    assert (row["precip_mm"] == 400) == (keep_out == "none")
    assert "To review: 1 wrong, 1 suspect." in net.ok("quality", "--to", "2021-06-30").err


def test_one_spike_does_not_become_the_days_maximum(net):
    rows = hours()
    rows.loc[14, "air_temp_c"] = 39
    net.load(rows)
    assert seen(net, station="far")["tmax_c"] == 39
    row = seen(net, "--filled", station="far")
    assert row["tmax_c"] == 21 and "intervals left out" in row["quality"]
    (flag,) = net.rows("quality", "--station", "far", "--to", THE_DAY)
    assert (flag["time"], flag["check"]) == ("2021-06-10T22:00:00Z", "step")
    assert net.rows("quality", "--from", "2021-06-11") == []
    that_row = ("--station", "far", "--time", "2021-06-10T15:00-07:00", "--variable", "air_temp_c")
    net.ok("quality", "correct", *that_row, "--value", 22, "--why", "by a second thermometer")
    assert seen(net, "--filled", station="far")["tmax_c"] == 22
    assert net.rows("quality", "history")[0]["check"] == "step"


def test_the_stations_own_day_does_not_bring_back_what_its_rows_lost(net):
    rows = hours()
    rows.loc[10:14, "air_temp_c"] = 65
    net.load(rows)
    end_s = day("2021-06-11") * 86400 + 7 * 3600
    own = {"tmax_c": [65], "tmin_c": [9], "temp_records": [288]}
    store(net, catalog.logged_table("station-daily"), "log-01", [end_s], **own)
    assert seen(net, "--filled", station="far")["estimated"] == "tmax_c:missing tmin_c:missing"


def test_other_variables_are_rolled_up_and_checked(net):
    humidity = np.tile(np.linspace(40, 86, 24), 2)
    rows = hours(rh_pct=humidity, wind_m_s=3, solar_w_m2=np.tile([0] * 12 + [500] * 12, 2))
    rows.loc[30:, "wind_m_s"] = 99
    net.load(rows)
    with Network(net.path) as network:
        names = ("rh_pct", "rh_max_pct", "rh_min_pct", "solar_mj_m2", "wind_m_s", "dew_point_c")
        read_path = ReadPath.of(network)
        found = read_path.other_days(next(read_path.filled_eras()), names)
    assert [found[name][0, 2] for name in names[:5]] == pytest.approx([63, 86, 40, 21.6, 3])
    assert np.isnan(found["wind_m_s"][1, 2]) and np.isnan(found["dew_point_c"]).all()


def test_an_archives_marks_and_totals_keep_their_meaning(net):
    nan = np.nan
    store(
        *(net, catalog.IMPORTED_DAYS, "import-01", (day(THE_DAY) + np.arange(3)) * 86400),
        tmax_c=[20, 21, 22],
        tmax_c_estimated=[1, 0, nan],
        tmax_c_suspect=[nan, nan, 1],
        tmin_c=[5, 6, 7],
        precip_accumulated_mm=[nan, nan, 9],
        precip_accumulated_days=[nan, nan, 3],
    )
    rows = net.rows("export", "--filled", "--station", "far")
    assert [(row["tmax_c"], row["precip_mm"], row["estimated"]) for row in rows] == [
        (20, 3, "tmax_c:archive precip_mm:shared"),
        (21, 3, "precip_mm:shared"),
        (None, 3, "tmax_c:missing precip_mm:shared"),
    ]
    assert [one["check"] for one in net.rows("quality")] == ["archive"]
    total = ("--station", "far", "--date", "2021-06-12", "--variable", "precip_accumulated_mm")
    net.ok("quality", "correct", *total, "--value", 6, "--why", "misread")
    assert seen(net, "--filled", station="far")["precip_mm"] == 2


def test_the_summary_tells_untested_from_passed(net):
    assert net.rows("quality") == net.rows("quality", "summary") == []
    load_june(net)
    counts = net.table("quality", "summary", "--station", "a").set_index(["variable", "check"])
    assert list(counts.loc["tmax_c", "range"])[2:] == [0, 19, 0, 1]
    assert list(counts.loc["tmax_c", "neighbours"])[2:] == [20, 0, 0, 0]


def test_a_mistake_gets_one_message_and_records_nothing(net):
    load_june(net)
    for command, changes, message in (
        ("reject", ("--date", "2021-07-01"), "no stored value of tmax_c at a, 2021-07-01"),
        ("reject", ("--date", "10/06/2021"), "is not a date like"),
        ("reject", ("--date", "2021-06-10T12:00"), "needs its zone"),
        ("reject", ("--date", "2021-06-10T12:00Z"), "no variable 'tmax_c' for a time"),
        ("reject", ("--to", "2021-06-01"), "is after"),
        ("reject", ("--to", "2021-06-11T12:00Z"), "two dates or two times"),
        ("accept", ("--station", "z"), "no station 'z'"),
        ("accept", ("--why", " "), "say why"),
        ("correct", ("--value", "nan"), "not a possible tmax_c"),
        ("correct", ("--value", 80), "not a possible tmax_c"),
        ("undo", (), "no decision to undo"),
    ):
        assert message in net.refused("quality", command, *ITS_MAXIMUM, "--why", "x", *changes)
    assert net.rows("quality", "history") == []
    with Network(net.path) as network:
        network.store.write([], [Metadata("decision", "1", {"format": 3})])
    assert "a decision has format 3" in net.refused("export", "--filled")
