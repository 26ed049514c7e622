import gzip

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stubble.core.errors import FileError, StoreError
from stubble.core.text_file import TextFile
from stubble.network.folder import Network
from stubble.store import catalog, influx, influx_http
from tests.support import STATIONS, STATIONS_HEADER, Folder, plain_days, shared

HEADER = "station,date,tmax_c,tmin_c,precip_mm\n"
CLEAN = HEADER + "a,2020-06-12,21.5,-0.1,0.0\na,2020-06-13,22.0,,12.4\n"
EXPECTED = [
    ["a", "2020-06-12", 21.5, -0.1, 0.0, False],
    ["a", "2020-06-13", 22.0, None, 12.4, False],
]
TIMES = "station,time,precip_mm\n"


def days(net):
    return [list(row.values()) for row in net.rows("export")]


def dated(first, second):
    return CLEAN.replace("2020-06-12", first).replace("2020-06-13", second)


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252 title": ("Météo, juin\n\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\r\n" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "quoted decimal comma": CLEAN.replace("21.5", '"21,5"'),
    "case and spaces": CLEAN.upper().replace(",", " , ").replace("_", " "),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing cells": CLEAN.replace("\n", ",,\n"),
    "title that looks like a header": "Station,Alpha\n" + CLEAN,
    "comment with the header in it": "# columns: " + HEADER + CLEAN,
    "a crop column": CLEAN.replace("station,", "station,crop,").replace("a,2", "a,wheat,2"),
    "dots beside month first": dated("12.06.2020", "06/13/2020"),
    "pasted twice": CLEAN + CLEAN,
    "missing spelt out": CLEAN.replace(",,", ",NA,").replace("-0.1", "−0.1"),
    "day first": dated("12/06/2020", "13/06/2020"),
    "month first": dated("6/12/2020", "6/13/2020"),
    "dots": dated("12.6.2020", "2020.06.13"),
    "named month": dated("12-Jun-2020", '"June 13, 2020"'),
    "midnight": dated("2020-06-12 00:00:00", "20200613"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_gives_the_clean_result(net, content):
    net.load(content)
    assert days(net) == EXPECTED


BAD = {
    "": "in.csv: the file is empty",
    "a;b\n1;2\n": "line 1: found no header row",
    "station,date,rain\na,2020-06-12,1\n": "line 1: no column holds weather",
    "date,tmax_c\n2020-06-12,1\n": "line 1: there is no column station",
    "station,date,tmax_c,TMAX_C\n": "line 1: the column 'tmax_c' appears twice",
    CLEAN + "\nzz,2020-06-14,1,1,1\n": "line 5: station 'zz' is not in",
    CLEAN + "a,2020-06-31,1,1,1\n": "line 4: date '2020-06-31' is not a day",
    CLEAN + "a,,1,1,1\n": "line 4: date is empty",
    CLEAN + "a,14/06/20,1,1,1\n": "line 4: date '14/06/20' needs a year of four digits",
    CLEAN + "a,2020-06-14 08:00,1,1,1\n": "has a time of day",
    CLEAN + "a,2020-06-14,warm,1,1\n": "line 4: tmax_c 'warm' is not a number",
    CLEAN + "a,2020-06-14,inf,1,1\n": "line 4: tmax_c 'inf' is not a number",
    CLEAN.replace("21.5", "70.7").replace("22.0", "65"): "line 2: tmax_c 70.7 is outside",
    CLEAN + 'a,2020-06-14,1,1,"1,013"\n': "could be 1.013 or 1013",
    CLEAN + "a,2020-06-14,2": "line 4: the row has 3 cells and the header has 5",
    CLEAN + "a,2020-06-14,21,5,1,1\n": "a decimal comma needs quotes",
    CLEAN + 'a,"2020-06-14,1,1,1\na,2020-06-15,1,1,1\n': "line 4: a quotation mark",
    'station,date,tmax_c,note\na,2020-06-14,1,"6 in\na,2020-06-15,1,\n': "line 2: a quotation mark",
    "id;latitude;longitude;elevation_m\nc;50,5;-99;1.400\n": "could be 1.4 or 1400",
    (CLEAN + "# Météo\n# ").encode() + b"\xe9\n": "line 5: this is not readable text",
    CLEAN + "a,2020-06-12,9,,\n": "line 4: tmax_c is 9, but line 2 gives 21.5",
    CLEAN + "a,2020-06-14,1,1,\0\n": "line 4: this is not readable text",
    CLEAN + "x" * 200_000: "line 4: a line may have at most",
    dated("05/06/2020", "06/06/2020"): "line 2: date '05/06/2020' could be day/month or month/day",
    dated("13/06/2020", "06/14/2020"): "line 3: date '06/14/2020' is not a day",
    TIMES + "a,2020-06-12T10:00,1\n": "line 2: time '2020-06-12T10:00' does not say its time zone",
    TIMES + "a,2020-06-12T00:00Z,1\na,2020-06-13T00:00Z,1\n": "call the column date",
    STATIONS_HEADER + "c/d,C,50,-100,,,,,\n": "line 2: id 'c/d' must be",
    STATIONS_HEADER + "c,C,,-100,,,,,\n": "line 2: latitude is missing",
    STATIONS_HEADER + "c,C,50,-100,,-6,,,0\n": "line 2: awc_mm '0' is outside",
    "station,crop,date\na,wheat,2020-05-01\na,Wheat,2020-05-02\n": "line 3: wheat at a was",
    b"PK\x03\x04....": "save it as CSV",
    gzip.compress(CLEAN.encode(), mtime=0)[:-12]: "damaged or cut short",
}


@pytest.mark.parametrize(("content", "message"), BAD.items(), ids=BAD.values())
def test_a_bad_file_gets_one_message_and_nothing_is_stored(net, content, message):
    good = net.file(HEADER + "new,2020-01-01,1,0,0\n", "good.csv")
    stations = net.file(STATIONS_HEADER + "new,New,50,-99,,-6,,,100\n", "more.csv")
    said = net.refused("import", stations, good, net.file(content))
    assert "in.csv" in said and message in said
    assert days(net) == [] and "new" not in (net.path / "stations.csv").read_text()


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([CLEAN, STATIONS, TIMES + "a,2020-06-12T10:00Z,1\na,2020-06-12T10:01Z,1\n"]),
    st.integers(0, 200),
    st.integers(0, 8),
    st.text(',;"\n\r\t -.:/09eTZ#é\\', max_size=6).map(str.encode) | st.binary(max_size=4),
)
def test_a_mangled_file_loads_or_is_refused_in_one_line(net, text, at, cut, junk):
    at %= len(text)
    result = net.run("import", net.file(text.encode()[:at] + junk + text.encode()[at + cut :]))
    assert result.status == 0 or (result.status == 1 and result.err.count("\n") == 1)


def test_a_file_past_the_limit_is_refused(tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"0,0\n" * (1 << 20)))
    with pytest.raises(FileError, match="limit of 2 MiB"):
        TextFile(tmp_path / "bomb.gz", 2 << 20)


def test_stray_values_are_stored_with_a_warning_and_reach_quality_control(net):
    rows = plain_days("a", "2020-05-01", "2020-08-31").set_index("date")
    fortnight = slice("2020-07-01", "2020-07-14")
    rows.loc[fortnight, ["tmax_c", "tmin_c"]] = rows.loc[fortnight, ["tmax_c", "tmin_c"]] * 1.8 + 32
    rows.loc["2020-08-01", "precip_mm"], rows.loc["2020-08-02", "precip_mm"] = -3, -9999
    said = net.load(rows.round(1).reset_index()).err
    assert "line 63: tmax_c 78.6 is outside -90 to 70 °C; kept 14 such values" in said
    assert "took -9999 as missing" in said
    wrong = net.table("quality").query("severity == 'wrong'")
    assert wrong["variable"].value_counts().to_dict() == {
        "tmax_c": 14,
        "tmin_c": 14,
        "precip_mm": 1,
    }
    assert (
        net.table("export")["tmax_c"].max() > 70 > net.table("export", "--filled")["tmax_c"].max()
    )


@pytest.mark.parametrize("last", ["2020-05-31", "2021-04-30"])
def test_a_whole_file_in_fahrenheit_is_refused(net, last):
    rows = plain_days("a", "2020-05-01", last, warmer_c=2)
    rows["tmax_c"] = (rows["tmax_c"] * 1.8 + 32).round(1)
    assert "cannot be true; check the unit" in net.refused("import", net.file(rows))


def test_options_settle_what_a_file_leaves_unsaid(net):
    net.load("date,tmax_c\n05/06/2020,20\n", "--station", "B", "--date-order", "dmy")
    net.load(TIMES + "a,2020-06-12 10:00,1\n", "--utc-offset", "-6")
    assert days(net)[0][:3] == ["a", "2020-06-12", None] and days(net)[1][:3] == [
        "b",
        "2020-06-05",
        20,
    ]
    assert net.rows("export", "--table", "five-minute")[0]["time"] == "2020-06-12T16:00:00Z"


def test_importing_twice_changes_nothing_and_a_correction_keeps_the_old_value(any_net):
    def raw():
        with Network(any_net.path) as network:
            return sorted(network.store.read(catalog.IMPORTED_DAYS, "a")["tmax_c"])

    any_net.load(CLEAN)
    lists = (any_net.path / "stations.csv").stat().st_mtime_ns
    for again in (CLEAN, SAVED["semicolons"], STATIONS):
        assert "nothing has changed" in any_net.load(again).out
    assert raw() == [21.5, 22] and lists == (any_net.path / "stations.csv").stat().st_mtime_ns
    any_net.load(HEADER + "a,2020-06-13,25,,\n")
    assert days(any_net)[1][2:5] == [25, None, 12.4] and raw() == [21.5, 22, 25]
    any_net.load(CLEAN)
    assert days(any_net) == EXPECTED


def test_an_import_cut_off_midway_through_influxdb_leaves_nothing(
    tmp_path, influx_address, monkeypatch
):
    net = Folder(tmp_path / "net", "--store", influx_address)
    post = influx_http.Server._post

    def fail_second_row(store, path, parameters, body):
        if b"tmax_c=22" in body:
            raise StoreError("cannot reach InfluxDB")
        return post(store, path, parameters, body)

    with monkeypatch.context() as patch:
        patch.setattr(influx, "_LINES_PER_WRITE", 1)
        patch.setattr(influx_http.Server, "_post", fail_second_row)
        net.refused("import", net.file(STATIONS, "stations.csv"), net.file(CLEAN))
    assert (net.path / "stations.csv").read_text() == STATIONS_HEADER
    net.load(STATIONS)
    assert days(net) == []
    net.load(CLEAN)
    assert days(net) == EXPECTED


def test_a_station_list_keeps_what_the_new_one_does_not_say(net):
    net.load("id,latitude,longitude,awc_mm,observer\nA,50,-100,225,=Mme Côté\n")
    said = net.load("id,latitude,longitude\nc,49,-97\n").err
    rows = (net.path / "stations.csv").read_text().splitlines()
    assert rows[1] == "a,Alpha,50,-100,400,-6,Plain,1,225,'=Mme Côté"
    assert rows[4] == "c,c,49,-97,,-6,,,150,"
    assert "no awc_mm, so assumed 150" in said


def test_the_same_rain_in_minutes_and_in_hours_is_not_counted_twice(net):
    for step, each_mm in (("1min", 0.01), ("1h", 0.6)):
        times = pd.date_range("2020-06-12 06:00Z", "2020-06-13 06:00Z", freq=step)[1:]
        net.load(pd.DataFrame({"station": "a", "time": times, "precip_mm": each_mm}))
        assert days(net)[0][4] == 14.4
        assert net.table("export", "--table", "five-minute")["precip_mm"].sum() == pytest.approx(
            14.4
        )


@pytest.mark.parametrize(("records", "expected"), [(260, [10, 10, 0]), (259, [None] * 3)])
def test_a_day_with_under_90_per_cent_is_incomplete_not_dry(net, records, expected):
    times = pd.date_range("2020-06-12 06:05Z", periods=records, freq="5min")
    net.load(pd.DataFrame({"station": "a", "time": times, "air_temp_c": 10, "precip_mm": 0}))
    assert days(net)[0][2:5] == expected


def test_minutes_are_exported_as_a_station_would_log_them(net):
    times = pd.date_range("2020-06-12 06:01Z", periods=7, freq="1min")
    columns = {"air_temp_c": range(7), "wind_m_s": 2, "wind_dir_deg": [355, 5, 15, 5, 5, 0, 0]}
    net.load(
        pd.DataFrame({"station": "a", "time": times, "precip_mm": [0.1] * 5 + [0, 0], **columns})
    )
    whole, part = net.rows("export", "--table", "five-minute")
    names = ("time", "air_temp_c", "air_temp_max_c", "wind_dir_deg", "precip_mm", "flags")
    assert [whole[name] for name in names] == ["2020-06-12T06:05:00Z", 2, 4, 5, 0.5, 0]
    assert (part["precip_mm"], part["flags"]) == (None, 2)


def test_a_filled_export_does_not_come_back_as_measurements(net):
    net.load(CLEAN)
    net.load(net.ok("export", "--filled", "--format", "csv").out)
    assert days(net) == EXPECTED


@pytest.mark.parametrize("name", ["manitoba-2019-2023", "northern-plains-2020", "fort-peck"])
def test_real_network_folders_load_whole(tmp_path, name):
    source = shared(f"data/networks/{name}")
    net = Folder(tmp_path / "net")
    net.ok("import", source)
    file = pd.read_csv(source / "daily.csv").set_index(["station", "date"]).dropna(how="all")
    stored = net.table("export").set_index(["station", "date"])[file.columns]
    pd.testing.assert_frame_equal(stored.sort_index(), file.sort_index())


def hourly(first, count, step="1h", **columns):
    times = pd.date_range(first, periods=count, freq=step)
    return pd.DataFrame({"station": "a", "time": times, "precip_mm": 1.0, **columns})


def test_a_corrected_day_outlasts_later_intervals(net):
    net.load(hourly("2020-06-12 07:00Z", 24, air_temp_c=10))
    net.load(HEADER + "a,2020-06-12,,,5\n")
    net.load("station,time,air_temp_c,interval_s\na,2020-06-12T18:00Z,30,3600\n")
    assert days(net)[0][2:5] == [30, 10, 5]


def test_a_few_corrected_rows_must_say_how_long_they_are(net):
    net.load(hourly("2020-06-12 07:00Z", 24))
    few = hourly("2020-06-12 10:00Z", 2, "10h", precip_mm=1.2)
    assert "add a column interval_s (the stored rows have 3600)" in net.refused(
        "import", net.file(few)
    )
    net.load(few.assign(interval_s=3600))
    assert days(net)[0][4] == 24.4


def test_a_file_whose_step_changes_keeps_both_parts(net):
    net.load(pd.concat([hourly("2020-06-12 07:00Z", 48), hourly("2020-06-14 06:05Z", 288, "5min")]))
    assert [row[4] for row in days(net)] == [24, 24, 288]


def test_simulated_rows_stay_apart_from_real_ones_and_can_be_withdrawn(any_net):
    any_net.load("station,date,tmax_c,simulated\na,2020-06-12,1,true\na,2020-06-13,2,false\n")
    assert [row[-1] for row in days(any_net)] == [True, False]
    any_net.ok("sources", "--withdraw", "simulated")
    assert [row[2] for row in days(any_net)] == [2]
    (withdrawn,) = (row["source"] for row in any_net.rows("sources") if row["withdrawn"])
    any_net.ok("sources", "--reinstate", withdrawn)
    assert len(days(any_net)) == 2


def test_an_id_may_change_its_case(any_net):
    any_net.load(CLEAN)
    (any_net.path / "stations.csv").write_text(STATIONS.replace("a,Alpha", "A,Alpha"))
    assert [row[1:] for row in days(any_net)] == [row[1:] for row in EXPECTED]


def test_a_models_output_is_not_taken_for_measurements(net):
    net.load(CLEAN)
    run = net.ok("run", "--crop", "wheat", "--format", "csv").out
    assert "not measured days" in net.refused("import", net.file(run))


def test_comments_in_the_station_list_are_kept(net):
    (net.path / "stations.csv").write_text(STATIONS + "#old,Closed,50,-100\n")
    net.load("id,latitude,longitude\nc,49,-97\n")
    assert "#old,Closed,50,-100\n" in (net.path / "stations.csv").read_text()
