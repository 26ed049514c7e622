"""Every fault at once, and days on end in a small heap.

STUBBLE_TEST_SEEDS=20 runs that many seeds of `--faults harsh`.
STUBBLE_TEST_HEAP_DAYS=30 watches the heap for that long.
"""

import os
import re

import numpy as np
import pandas as pd
import pytest

from stubble.loggers import bundle
from stubble_sim.signals import SENSED
from tests.support import STATIONS, Folder
from tests.system.runs import assert_whole, fault, records, simulate

pytestmark = pytest.mark.usefixtures("needs_micropython")
SIM = ("sim", "--station", "a", "--from", "2021-06-01")


@pytest.mark.parametrize("seed", range(int(os.environ.get("STUBBLE_TEST_SEEDS", "1"))))
def test_a_harsh_week(net, seed):
    said = net.ok(*SIM, "--faults", "harsh", "--seed", seed).out
    print(said.splitlines()[-1])
    assert "0 overwritten, 0 lost, 0 doubled, 0 wrong, 0 under a false time. Late scans: 0." in said
    assert records(net)["air_temp_sd_c"].notna().any()
    assert net.table("export", "--table", "hourly")["rh_pct"].notna().any()


def test_the_watchdog_ends_a_hang_and_health_says_so(net):
    assert simulate(net, 1, fault=[fault("hang", 3.02)]).vitals.boots == 2
    causes = net.table("export", "--table", "health")["reset_cause"]
    assert list(causes.drop_duplicates()) == ["power on", "watchdog"] and len(records(net)) == 288


def test_a_harsh_run_replays_from_its_seed(tmp_path):
    runs = []
    for name in ("one", "two"):
        net = Folder(tmp_path / name)
        net.load(STATIONS)
        audit = net.ok(
            *SIM, "--to", "2021-06-02", "--faults", "harsh", "--seed", 7, "--format", "csv"
        ).out
        runs.append((audit, records(net)))
    assert runs[0][0] == runs[1][0]
    pd.testing.assert_frame_equal(runs[0][1], runs[1][1], check_exact=True)


@pytest.mark.parametrize(
    ("module", "old", "new", "count"),
    [
        (
            "link/session.py",
            "start = logged if table.ack_watermark is None else table.ack_watermark",
            "start = logged",
            "lost",
        ),
        (
            "timekeeper.py",
            "clock.offset_ms = time_ms -",
            "clock.offset_ms = 600_000 + time_ms -",
            "under a false time",
        ),
        (
            "link/uplink.py",
            "min(wait_ms, _SLICE_MS, to_scan_ms",
            "min(wait_ms, 7000, 4000 + to_scan_ms",
            "Late scans",
        ),
    ],
    ids=["no resend", "wrong time", "link holds up the scan"],
)
def test_the_audit_fails_broken_firmware(net, monkeypatch, tmp_path, module, old, new, count):
    sources = bundle.firmware_sources()
    text = sources[f"stubble_station/{module}"].read_text()
    assert old in text
    text = text.replace(old, new).replace("min(ack.watermark, logged)", "logged")
    (tmp_path / "broken.py").write_text(text)
    broken = sources | {f"stubble_station/{module}": tmp_path / "broken.py"}
    monkeypatch.setattr(bundle, "firmware_sources", lambda: dict(broken))
    scenario = net.file(
        'days = 1\n[[fault]]\nkind = "host_down"\nat_h = 2\nhours = 3\n', "scenario.toml"
    )
    result = net.run(*SIM, scenario)
    assert result.status == 1 and "the audit failed" in result.err
    assert re.search(rf"[1-9][\d,]* {count}|{count}: [1-9]", result.err)


def test_a_failed_sensor_or_a_stuck_bus_costs_only_its_own_variables(net):
    failures = {
        "gauge": ["precip_mm"],
        "vane": ["wind_dir_deg"],
        "bme280": ["air_temp_c", "rh_pct", "pressure_hpa"],
    }
    faults = [fault("unplug", 2 * at + 1, 1, sensor=name) for at, name in enumerate(failures)]

    def steady_wind(values):
        values["wind_m_s"][:] = 3

    simulate(net, 1, fault=[*faults, fault("stuck_bus", 7, 1)], weather=steady_wind)
    missing = records(net)[list(SENSED)].isna()
    expected = missing & False
    for at, names in enumerate([*failures.values(), failures["bme280"]]):
        expected.loc[24 * at + 12 : 24 * at + 23, names] = True
    assert len(missing) == 288 and missing.equals(expected)


def test_it_runs_in_160_kb_with_no_growth(net):
    days = int(os.environ.get("STUBBLE_TEST_HEAP_DAYS", "5"))
    # The days that are compared lie on either side of the outage.
    span = max(1, days // 10)
    outage = fault("outage", 24 * (1 + span) + 4, min(72, 8 * days))
    board = simulate(net, days, heap_kb=160, fault=[outage])
    assert_whole(net, days)
    by_day = np.array(board.heap_bytes[: 24 * days]).reshape(days, 24)
    print("heap by day:", np.median(by_day, axis=1), "most:", by_day.max(), board.vitals)
    assert np.median(by_day[-max(1, days // 4) :]) <= np.median(by_day[1 : 1 + span]) + 512
