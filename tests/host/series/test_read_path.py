"""The read path: a past that holds still, stray dates, and what is kept."""

import copy
import time

import numpy as np
import pandas as pd
import pytest

from stubble.network.folder import Network
from stubble.series import kept, kept_days, years
from stubble.series.checked_days import check_days
from stubble.series.filled import fill_days
from stubble.series.read_path import ReadPath
from stubble.store.sqlite import SqliteStore
from tests.host.series.live_kit import NEIGHBOURS, air_temp_c, log, made_up_days
from tests.support import Folder, day, shared

HEADER = "station,date,tmax_c,tmin_c,precip_mm\n"
WEEK = ("--crop", "wheat", "--date", "2022-07-24")


@pytest.fixture
def near(tmp_path):
    folder = Folder(tmp_path / "near")
    folder.load(NEIGHBOURS)
    return folder


def with_gaps(first, last):
    days = made_up_days(first, last)
    return days[~((days["station"] == "a") & days["date"].str.endswith("5"))]


def opened(folder, use, **options):
    with Network(folder.path) as network:
        return use(ReadPath.of(network, **options))


def manitoba(tmp_path, last):
    source, folder = shared("data/networks/manitoba-2019-2023"), Folder(tmp_path / "mb")
    days = pd.read_csv(next(source.glob("daily.csv*")))
    folder.ok("import", source / "stations.csv")
    folder.load(days[days["date"] <= last])
    return folder, days


def test_checking_and_filling_leave_their_inputs_unchanged(near):
    near.load(with_gaps("2021-05-01", "2021-06-20"))
    near.load(f"{HEADER}b,2021-06-10,65,,\n")
    worked = opened(near, lambda path: path.years.work_out(path.timeline.eras[0], 2021))
    before = copy.deepcopy(
        [worked.observed.values, worked.checked.kept.values, worked.learnt.arrays]
    )
    check_days(worked.observed, worked.learnt, np.int8(3))
    fill_days(worked.checked.kept, worked.learnt, {}, {})
    np.testing.assert_equal(
        [worked.observed.values, worked.checked.kept.values, worked.learnt.arrays], before
    )
    assert np.nanmax(before[0]["tmax_c"]) == 65 > np.nanmax(before[1]["tmax_c"])


def test_a_week_of_new_days_leaves_manitobas_past_alone(tmp_path):
    net, days = manitoba(tmp_path, "2022-07-24")

    def past():
        until = ("--to", "2022-07-24", "--format", "csv")
        return net.ok("export", "--filled", *until).out, net.ok(
            "run", "--crop", "wheat", *until
        ).out

    before = past()
    net.ok("publish", *WEEK)
    net.load(days[days["date"].between("2022-07-25", "2022-07-31")])
    assert past() == before
    assert "Nothing has changed" in net.ok("publish", *WEEK).err


@pytest.mark.parametrize(
    ("first", "still", "step"),
    [
        ("2018-01-01", ("2021-02-01", "2022-01-30"), "2022-01-31"),
        ("2020-09-01", ("2021-06-01", "2021-06-29"), "2021-06-30"),
        ("2021-04-01", ("2021-06-06", "2021-06-12"), "2021-06-13"),
    ],
)
def test_what_is_learnt_moves_only_at_its_stated_step(near, first, still, step):
    estimates = []
    for last in (*still, step):
        near.load(with_gaps(first, last))
        estimates.append(near.ok("export", "--filled", "--station", "a", "--to", still[0]).out)
    assert estimates[0] == estimates[1] != estimates[2]


def test_a_closed_decade_never_moves_again(near):
    estimates = []
    for last in ("2021-06-01", "2023-06-01"):
        near.load(with_gaps("2010-01-01", last))
        estimates.append(near.ok("export", "--filled", "--station", "a", "--to", "2019-12-31").out)
    assert estimates[0] == estimates[1]


def test_stray_rows_are_named_and_flagged_and_move_nothing(tmp_path):
    net, _ = manitoba(tmp_path, "2023")

    def answers():
        commands = [
            ("bulletin", "--wide", *WEEK),
            ("outlook", *WEEK),
            ("normals",),
            ("export", "--filled"),
        ]
        return [net.ok(*one, "--format", "csv").out for one in commands]

    before, dates = answers(), ["1800-07-01", "1926-07-01", "2016-07-01", "2099-07-01"]
    said = net.load(HEADER + "".join(f"cxdw,{one},25,12,3\n" for one in dates)).err
    assert "cxdw: stored but not used" in said and ", ".join(dates) in said
    assert answers() == before
    flags = net.table("quality", "--station", "cxdw").query("check == 'stray'")
    assert sorted(set(flags["date"])) == dates and set(flags["severity"]) == {"wrong"}
    assert net.rows("export", "--station", "cxdw")[0]["date"] == dates[0]


def test_the_hours_of_a_stray_day_make_no_storm_and_no_year_of_extremes(near):
    near.load(made_up_days("2021-05-01", "2021-06-20"))
    with Network(near.path) as network:
        for date, wind_m_s in (("2021-06-10", 5), ("2099-01-01", 30)):
            wind = wind_m_s + np.arange(48) % 3
            log(network.store, "a", day(date) * 86400 + 3600, 48, wind_m_s=wind)
    storms = near.ok("storms")
    assert "the highest wind is 25 km/h" in storms.out + storms.err
    assert "complete: 2021." in near.refused("extremes", "--station", "a", "--variable", "wind")
    hours = near.table("export", "--table", "checked-hours")
    assert len(hours) == 48 and set(hours["time"].str[:4]) == {"2021"}


def test_a_whole_old_year_counts_and_moves_no_later_figure(near):
    near.load(made_up_days("2019-05-01", "2022-08-01"))
    before = near.ok("bulletin", "--wide", *WEEK, "--format", "csv").out
    old = made_up_days("2011-01-01", "2011-12-31", "a")
    assert "not used" not in near.load(old.assign(date=old["date"].str.replace("2011", "1890"))).err
    assert near.ok("bulletin", "--wide", *WEEK, "--format", "csv").out == before
    then = near.rows("bulletin", "--crop", "wheat", "--date", "1890-07-20")
    assert then[0]["estimated_days"] == 0 and then[0]["soil_mm"] > 0
    assert near.table("risk", "--station", "a", "--by-year")["year"].min() == 1890
    assert "complete: 2019, 2022." in near.refused("extremes", "--station", "a")
    assert set(near.table("run", "--crop", "wheat")["date"].str[:3]) == {"189", "201", "202"}
    assert "1890-12-31 and from 2019-05-01" in near.refused(
        "bulletin", "--crop", "wheat", "--date", "1950-07-01"
    )


def test_a_stray_day_counts_once_accepted_or_joined_or_no_longer_in_the_future(near, monkeypatch):
    def ends():
        return opened(near, lambda path: (path.timeline.first_day, path.timeline.last_reported_day))

    near.load(made_up_days("2021-01-01", "2021-06-20"))
    monkeypatch.setattr(time, "time", lambda: day("2021-06-21") * 86400 + 20 * 3600.0)
    near.load(
        f"{HEADER}a,2019-06-01,20,9,0\na,2019-06-02,21,8,0\nb,2015-06-01,20,9,0\na,2021-06-25,20,9,0\n"
    )
    assert ends() == (day("2021-01-01"), day("2021-06-20"))
    near.load(f"{HEADER}a,2019-06-03,22,9,0\n")
    assert ends()[0] == day("2019-06-01")
    near.ok(
        "quality",
        "accept",
        "--station",
        "b",
        "--date",
        "2015-06-01",
        "--variable",
        "tmax_c",
        "--why",
        "true",
    )
    monkeypatch.setattr(time, "time", lambda: day("2021-06-26") * 86400.0)
    assert ends() == (day("2015-06-01"), day("2021-06-25"))


def test_a_row_has_one_flag_whatever_span_is_read(near):
    first_s = day("2021-06-01") * 86400
    values = air_temp_c(first_s + 300 * np.arange(288 * 40))
    values[288 * 5 : 288 * 15] = 7
    values[288 * 20 : 288 * 22 : 2] += 9
    values[[288 * 30, 288 * 30 + 2]] += 9
    with Network(near.path) as network:
        log(network.store, "a", first_s, len(values), 300, air_temp_c=values)
        path, station = ReadPath.of(network), network.stations.get("a")
        whole = path.intervals(station, ["air_temp_c"])["air_temp_c"]
        spans = ((first_s + at * 86400, first_s + (at + 1) * 86400 - 1) for at in range(40))
        by_day = pd.concat(path.intervals(station, ["air_temp_c"], *one) for one in spans)
    np.testing.assert_array_equal(by_day["air_temp_c"], whole)
    assert whole[288 * 5 : 288 * 15].isna().all() and whole[288 * 20 : 288 * 22 - 1].isna().all()
    assert whole[288 * 23 :].isna().sum() == 2


def test_a_new_record_costs_a_few_days_of_one_station_and_two_years_of_filling(near, monkeypatch):
    near.load(made_up_days("2012-01-01", "2021-06-20", "bcd"))
    first_s = day("2019-01-01") * 86400
    with Network(near.path) as network:
        log(network.store, "a", first_s, 24 * 900)
        ReadPath.of(network).bring_up_to_date()
        log(network.store, "a", first_s + 900 * 86400, 24)
    read, worked = [], []
    store_read, work_out = SqliteStore.read, years.Years.work_out
    monkeypatch.setattr(
        SqliteStore, "read", lambda *given: read.append(rows := store_read(*given)) or rows
    )
    monkeypatch.setattr(
        years.Years, "work_out", lambda *given: worked.append(given[2]) or work_out(*given)
    )
    near.ok("bulletin", "--crop", "wheat", "--date", "2021-06-20")
    assert 24 < sum(map(len, read)) < 24 * 15 and worked == [2020, 2021]
    del read[:], worked[:]
    near.ok("bulletin", "--crop", "wheat", "--date", "2021-06-20")
    assert read == worked == []


def test_only_a_reader_that_may_lag_does_and_never_behind_a_person(near):
    def last_day_and_age(path):
        return path.timeline.last_reported_day, path.days.as_of_s is not None

    with Network(near.path) as network:
        log(network.store, "a", day("2021-06-20") * 86400, 1)
        near.load(made_up_days("2021-05-01", "2021-06-20"))
        log(network.store, "a", day("2021-06-21") * 86400 + 7 * 3600, 24)
    assert opened(near, last_day_and_age, may_lag=True) == (day("2021-06-20"), True)
    near.ok("sources", "--withdraw", "log-1a")
    near.ok("sources", "--reinstate", "log-1a")
    assert opened(near, last_day_and_age, may_lag=True) == (day("2021-06-21"), False)


def test_a_first_build_that_is_killed_goes_on_where_it_stopped(near, monkeypatch):
    near.load(with_gaps("2021-05-01", "2021-06-20"))
    whole = near.ok("export", "--filled").out
    monkeypatch.setattr(kept_days, "code_version", lambda: "another")
    monkeypatch.setattr(kept_days, "_SAVE_EVERY_S", 0)
    done, redo = [], kept_days.KeptDays._redo

    def counted(self, station):
        done.append(station.id)
        if len(done) == 3:
            raise KeyboardInterrupt
        redo(self, station)

    monkeypatch.setattr(kept_days.KeptDays, "_redo", counted)
    with pytest.raises(KeyboardInterrupt):
        opened(near, ReadPath.bring_up_to_date)
    assert near.ok("export", "--filled").out == whole and done == list("abccd")


def test_answers_need_no_place_to_keep_anything(near):
    near.load(with_gaps("2021-05-01", "2021-06-20"))
    whole = near.ok("export", "--filled").out
    (near.path / kept.FOLDER).rename(near.path / "aside")
    (near.path / kept.FOLDER).write_text("not a folder")
    again = near.ok("export", "--filled")
    assert again.out == whole and "could not be written" in again.err


def test_hours_are_rolled_up_from_checked_rows_once_and_follow_late_ones(near, monkeypatch):
    def hours():
        return near.table("export", "--table", "checked-hours").set_index("time")

    first_s, air_c = day("2021-06-10") * 86400 + 300, 10 + np.arange(30) / 10
    air_c[3] = 45
    with Network(near.path) as network:
        log(network.store, "a", first_s, 30, 300, air_temp_c=air_c, precip_mm=0.2)
    first, second, third = hours().to_dict("records")
    assert (first["air_temp_max_c"], first["precip_mm"], second["air_temp_c"]) == (11.1, 2.4, 11.75)
    assert np.isnan(third["precip_mm"])
    with monkeypatch.context() as patch:
        patch.setattr(SqliteStore, "read", None)
        assert len(hours()) == 3
    with Network(near.path) as network:
        log(network.store, "a", first_s + 30 * 300, 6, 300, air_temp_c=13, precip_mm=1)
    assert hours()["precip_mm"]["2021-06-10T03:00:00Z"] == 7.2


def test_a_dry_record_that_completes_no_day_changes_no_year(near):
    def fingerprint(path):
        return path.fingerprint(day("2021-01-01"), day("2021-12-31"))

    near.load(made_up_days("2021-05-01", "2021-06-20"))
    prints = []
    for hour in (8, 10):
        with Network(near.path) as network:
            log(network.store, "a", day("2021-06-21") * 86400 + hour * 3600, 2)
        prints.append(opened(near, fingerprint))
    assert prints[0] == prints[1]
