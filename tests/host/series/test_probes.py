"""Soil and leaf probes, from a file or a logger to the checks and exports."""

import re

import numpy as np
import pandas as pd
import pytest

from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.ingest import Ingest
from stubble.network.folder import Network
from stubble.network.program.compiler import DEFAULT_PROGRAM, compile_program
from stubble_protocol import messages
from stubble_protocol.record import Record
from tests.host.ingest.test_ingest import batch
from tests.support import ROOT, STATIONS, Folder, day, plain_days, shared

WATER, TEMP = "soil_vwc_10cm_pct", "soil_temp_10cm_c"
MAPPING, PROGRAM = re.findall("```toml\n(.*?)```", (ROOT / "docs/probes.md").read_text(), re.S)


@pytest.fixture
def net(tmp_path):
    folder = Folder(tmp_path / "net")
    folder.load(STATIONS)
    return folder


def hours(count=72, station="a", **columns):
    times = pd.date_range("2021-06-01 07:00", periods=count, freq="h").strftime("%Y-%m-%dT%H:%MZ")
    return pd.DataFrame({"station": station, "time": times, **columns})


def flags(net, *options):
    rows = net.rows("quality", *options)
    return [(one["time"] or one["date"], one["check"], one["severity"]) for one in rows]


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        (WATER, "VWC_10cm_Avg|Soil moisture 0.1 m (m³/m³)|SWC 100mm (%)|VWC2-10cm|VWC10cm"),
        (WATER, "VW_10cm|VW_10cm_Avg"),
        (WATER, "Soil Moisture Percent -4in (pct)|Humidité du sol 10 cm (%)|soil_vwc_0010"),
        (WATER, "Soil water (m^3/m^3) at 0,1 m|Soil moisture 0-20 cm|10cm soil moisture, % vol"),
        (TEMP, 'SoilTemp_4in (F)|Tsoil -10cm C|soil_temp_0010|Soil temp 4" (F)|SoilT10cm'),
        (None, "VWC_2|SoilTemp_10|TS_1_1_1|VWC_10cm_Max|soil_ec_0010|Temp_10cm|VWC_10cm_flag"),
    ],
)
def test_a_title_gives_the_variable_and_its_depth(name, titles):
    for title in titles.split("|"):
        meaning = meaning_of(title, daily=False)
        assert (meaning and meaning.variable) == name, title


@pytest.mark.parametrize(
    ("title", "value", "stored", "said"),
    [
        ("VWC 10cm", 0.25, 25, "took it as fractions"),
        ("VWC 10cm", 25, 25, "took it as per cent"),
        ("VWC 10cm (m3/m3)", 0.25, 25, "from a fraction to %"),
        ("VWC 10cm (%)", 0.25, 0.25, "most values are under 1"),
        (WATER, 0.25, 0.25, "most values are under 1"),
    ],
)
def test_fractions_are_told_from_per_cent(net, title, value, stored, said):
    assert said in net.load(hours(3, **{title: value})).err
    assert net.rows("export", "--table", "five-minute")[0][WATER] == stored
    assert len(flags(net)) == (3 if stored < 1 else 0)


def test_a_probe_that_cannot_be_placed_or_scaled_is_named(net):
    columns = {"Air temp (F)": 50, "Soil temp 10cm": 59, "VWC_2": 0.2, "Leaf wetness": 15}
    said = net.load(hours(3, **columns, **{"Soil moisture 30cm (kPa)": 40})).err
    assert "found no depth in 'VWC_2'" in said and "assumed °F for 'Soil temp 10cm'" in said
    assert "skipped 'Leaf wetness', 'Soil moisture 30cm (kPa)', whose unit" in said
    row = net.rows("export", "--table", "five-minute")[0]
    assert {name: row[name] for name in row if name.startswith(("soil", "leaf"))} == {TEMP: 15}


def test_probes_are_rolled_up_checked_and_overridden(tmp_path, store_address):
    net = Folder(tmp_path / "net", "--store", store_address)
    net.load(STATIONS)
    net.load(pd.concat(plain_days(one, "2021-05-25", "2021-06-05") for one in "ab"))
    water = np.repeat([20.0, 40, 40], 24)  # A sudden wetting is no fault.
    water[[5, 60]] = 95, 10
    net.load(hours(**{WATER: water, "leaf_wetness_pct": np.tile([0, 100], 36)}))
    net.load(hours(station="b", soil_temp_50cm_c=9))
    assert flags(net) == [
        ("2021-06-01T12:00:00Z", "range", "wrong"),
        ("2021-06-03T19:00:00Z", "step", "wrong"),
    ]
    own = "--station", "a", "--from", "2021-06-01", "--to", "2021-06-03"
    assert net.table("export", *own)[WATER].tolist() == [23.125, 40, 38.75]
    days = net.table("export", "--filled", *own)
    assert days[WATER].tolist() == [20, 40, 40] and days["leaf_wetness_pct"].tolist() == [50] * 3
    assert "soil_temp_50cm_c" not in days
    subject = "--station", "a", "--variable", WATER, "--why", "test"
    checked = "export", "--table", "checked-hours", *own
    assert net.table(*checked)[WATER].count() == 70
    net.ok("quality", "correct", *subject, "--time", "2021-06-01T12:00Z", "--value", 21)
    net.ok("quality", "reject", *subject, "--date", "2021-06-02")
    assert net.table(*checked)[WATER][5] == 21
    assert net.table("export", "--filled", *own)[WATER].fillna(0).tolist() == [20.042, 0, 40]


def test_soil_water_is_suspect_in_frozen_ground_and_listed_once_a_day(net):
    temp_c = np.repeat([1.0, -1, 1], 24)
    net.load(hours(**{WATER: 20, "soil_vwc_100cm_pct": 30, "soil_temp_5cm_c": temp_c}))
    assert flags(net) == [
        ("2021-06-02", "frozen-soil", "suspect"),
        ("2021-06-02T07:00:00Z", "frozen-soil", "suspect"),
    ]
    counts = net.table("quality", "summary").query("check == 'frozen-soil' and table != 'daily'")
    assert counts[["variable", "not_tested", "suspect"]].to_numpy().tolist() == [
        [WATER, 0, 24],
        ["soil_vwc_100cm_pct", 72, 0],
    ]


def test_a_days_spike_is_flagged_and_a_steady_probe_is_not(net):
    days = plain_days("a", "2021-06-01", "2021-06-30").assign(**{WATER: 25.0})
    days.loc[9, WATER] = 60
    net.load(days)
    assert flags(net) == [("2021-06-10", "step", "wrong")]


def test_the_manuals_program_brings_its_probes_from_any_table_to_the_days(net):
    program = compile_program(net.file(DEFAULT_PROGRAM.read_text() + PROGRAM, "program.toml"))
    first_s = day("2021-06-01") * 86400 + 6 * 3600
    soil = {"soil_vwc_20cm_pct": 3125, "soil_temp_20cm_c": 1250, "soil_temp_5cm_c": -150}
    with Network(net.path) as network:
        ingest = Ingest(network.store, network.stations, PendingCommands(net.path / "stations"))
        for layout, values in zip(program.layouts, ({"air_temp_c": 1500}, soil), strict=True):
            ingest.receive("a", messages.seal(messages.LAYOUT, layout.text()))
            for at in range(24):
                record = Record(first_s + 3600 * (at + 1), values)
                ingest.receive("a", batch(at, [record], layout=layout).encode())
    (row,) = net.rows("export")
    assert [row[name] for name in soil] == [31.25, 12.5, -1.5]
    assert net.table("export", "--table", "checked-hours")["soil_vwc_20cm_pct"].count() == 24


def test_short_records_with_no_header_are_read_unless_torn(net):
    full = [f'"2021-06-0{at} 00:00:00",a,20,31,32,4.5\n' for at in (2, 3, 4)]
    short = [f'"2021-06-0{at} 00:00:00",b,21,33,4.5\n' for at in (2, 3, 4)]
    mapping = '[columns]\n2 = "station"\n3 = "tmax_c"\n4 = "soil_vwc_5cm_pct"\n'
    mapping += f'5 = "{WATER}"\n6 = "precip_mm"\n'
    text = "".join([*full, *short, '"2021-06-05 00:00:00",a,2\n'])
    said = net.load(text, "--mapping", net.file(mapping, "map.toml")).err
    assert "3 records have only 5 fields" in said and "line 7: skipped 1 damaged line" in said
    rows = net.table("export")[["tmax_c", "soil_vwc_5cm_pct", WATER]].fillna(0)
    assert rows.to_numpy().tolist() == [[20, 31, 32]] * 3 + [[21, 33, 0]] * 3


def test_manitoba_loads_with_the_manuals_mapping_and_its_faults_are_flagged(tmp_path):
    net, data = Folder(tmp_path / "net"), shared("data/daily/mb-agriculture-2019")
    net.ok("import", data, "--mapping", net.file(MAPPING, "manitoba.toml"))
    days, flagged = net.table("export"), net.table("quality").query("severity == 'wrong'")
    assert days["station"].nunique() == 107
    raw = pd.read_csv(data / "mawp24raw.txt", names=range(1, 108), low_memory=False)
    raw = raw[(raw[3] != 561) & raw[107].isna()].drop_duplicates([1, 3], keep="last")
    for field, depth_cm in ((33, 5), (39, 20), (45, 50), (51, 100)):
        name, values = f"soil_vwc_{depth_cm}cm_pct", raw[field].astype(float)
        # One record is on a line with another.
        assert days[name].count() == (values.abs() < 7999).sum() + 1
        faults = days[(days[name] <= 0) | (days[name] > 90)]
        found = flagged[flagged["variable"] == name]
        assert len(faults.merge(found, on=["station", "date"])) == len(faults)
    assert 46.18 in flagged["value"].tolist() and len(flagged) < 200


def test_montana_keeps_its_probes(net):
    path = shared("data/five-minute/montana-2022/observations.csv")
    mapping = net.file('[units]\nair_temp_0200 = "F"\nppt = "in"\n', "montana.toml")
    net.ok("import", path, "--mapping", mapping, "--station", "far")
    stored, raw = net.table("export", "--table", "five-minute"), pd.read_csv(path)
    for cm in (5, 10, 20, 50, 100):
        water, temp_f = (
            raw["value"][raw["element"] == f"soil_{kind}_{cm:04}"] for kind in ("vwc", "temp")
        )
        np.testing.assert_allclose(stored[f"soil_vwc_{cm}cm_pct"], water)
        np.testing.assert_allclose(stored[f"soil_temp_{cm}cm_c"], (temp_f - 32) / 1.8, atol=1e-3)
    assert not flags(net)
