"""What a program makes of its scans, and how a station takes commands and requests."""

import json

import pytest

STATISTICS = """
[[table]]
name = "minute"
interval_s = 60
columns = [
  { process = "sample", of = "air_temp_c", name = "last" },
  { process = "average", of = "air_temp_c", name = "mean" },
  { process = "total", of = "air_temp_c", name = "sum" },
  { process = "highest", of = "air_temp_c", name = "most" },
  { process = "lowest", of = "air_temp_c", name = "least" },
  { process = "deviation", of = "air_temp_c", name = "spread" },
  { process = "count", of = "air_temp_c", name = "good" },
]
"""
FEED = """
    for changes in GIVEN:
        readings.update(changes)
        scans(1)
"""


def test_each_kind_of_processing(rig, compiled):
    scans = [{"bme280": [value, None, None]} for value in (2, -4, 4, 4, 9, 3)]
    (row,) = rig(FEED + '    answer(dump("minute"))', scans, compiled(more=STATISTICS))
    expected = {
        "last": 300,
        "mean": 300,
        "sum": 1800,
        "most": 900,
        "least": -400,
        "spread": 383,
        "good": 6,
    }
    assert row == expected | {"at": 60, "flags": 0, "number": 0}


def test_wind_is_summed_as_a_vector(rig, compiled):
    winds = [(5, 355), (5, 5), (5, 15)] * 10 + [(0, 90)] * 30 + [(4, 90), (2, 270)] * 15
    scans = [{"cup_anemometer": [speed / 0.667], "potentiometer_vane": [to]} for speed, to in winds]
    north, calm, opposed = rig(FEED + '    answer(dump("five-minute"))', scans, compiled())
    assert (north["wind_dir_deg"], north["wind_m_s"], north["wind_vector_m_s"]) == (50, 500, 495)
    assert "wind_dir_deg" not in calm and calm["wind_m_s"] == 0
    names = ("dir_deg", "m_s", "vector_m_s", "gust_m_s")
    assert [opposed[f"wind_{name}"] for name in names] == [900, 300, 100, 400]


def test_a_vanes_offset_wraps_past_north(rig, compiled):
    program = compiled(("scan_s = 10", "scan_s = 300"), ("offset = 0 ", "offset = 30 "))
    scans = [{"cup_anemometer": [3], "potentiometer_vane": [350]}]
    assert rig(FEED + '    answer(dump("five-minute"))', scans, program)[0]["wind_dir_deg"] == 200


def test_an_impossible_or_broken_reading_is_missing_and_the_rest_are_kept(rig):
    scans = [{"bme280": [-45.0, 300.0, float("1e30")], "battery": [], "pyranometer": ["text"]}]
    (row,) = rig(FEED + '    answer(dump("five-minute"))', scans)
    assert row["air_temp_c"] == -4500 and row["precip_mm"] == 0
    assert not {"rh_pct", "pressure_hpa", "battery_v", "solar_w_m2"} & set(row)


@pytest.mark.parametrize(("tips", "expected"), [(0, None), (1, 240)])
def test_after_a_reset_three_minutes_in_the_record_is_partial_or_missing_not_dry(
    rig, compiled, tips, expected
):
    code = """
        readings["tipping_bucket"] = [1]
        scans(18)
        boot(time_s=180)
        readings["tipping_bucket"] = [GIVEN]
        scans(12)
        answer(dump("five-minute"))
    """
    (row,) = rig(code, tips, compiled())
    assert (row.get("precip_mm"), row["flags"], row["samples"]) == (expected, 2, 12)


def test_tips_during_maintenance_are_shown_but_are_not_rain(rig, compiled):
    code = """
        readings["tipping_bucket"] = [1]
        scans(5)
        request(do="maintenance", seconds=555)
        scans(20)
        shown = request(do="status")["readings"]["precip_mm"]
        scans(65)
        answer([shown, dump("five-minute")])
    """
    shown, rows = rig(code, None, compiled())
    assert shown == 4.0
    assert [(row.get("precip_mm"), row["flags"] & 16) for row in rows] == [
        (100, 16),
        (None, 16),
        (600, 0),
    ]


def test_slow_sensors_wait_together_and_one_may_outlast_a_scan(rig):
    code = """
        from stubble_station.drivers import SlowSensor
        from stubble_station.scanner import Input, scan
        class Slow(SlowSensor):
            def __init__(self, wait_ms):
                self.wait_ms = wait_ms
            def measure(self):
                yield self.wait_ms
                return (self.wait_ms,)
        inputs = [Input(Slow(ms), [(0, str(ms), 1, 1, 0, 0, 10**6)], 60_000, "sdi12") for ms in (750, 800, 15_000)]
        seen = []
        for Time.now_ms in (0, 10_000, 20_000, 50_000, 60_000):
            began_ms = Time.now_ms
            seen.append([sorted(scan(inputs, began_ms, 3000).values()), Time.now_ms - began_ms])
        answer(seen)
    """
    assert rig(code) == [[[750, 800], 800], [[], 0], [[15_000], 0], [[], 0], [[750, 800], 800]]


def test_a_new_program_shifts_no_column_and_loses_no_rain(rig, compiled):
    changed = compiled(('  { process = "average", of = "air_temp_c" },\n', ""), more=STATISTICS)
    code = """
        readings["tipping_bucket"] = [1]
        scans(45)
        replies = [command(messages.PROGRAM, GIVEN.encode()) for _ in range(2)]
        scans(15)
        boot()
        answer([replies, logger.program.id, dump("five-minute"), len(dump("minute"))])
    """
    replies, running, rows, minutes = rig(code, changed, compiled())
    assert replies == [{"order": running}] * 2 and minutes == 3
    assert [(row["precip_mm"], row["rh_pct"], row.get("air_temp_c")) for row in rows] == [
        (600, 500, 2000),
        (300, 500, 2000),
        (300, 500, None),
    ]


def test_a_bad_program_is_refused_and_the_old_one_runs_on(rig, compiled):
    good = compiled()
    faults = [
        ('"bme280"', '"lidar"'),
        ('"average"', '"median"'),
        ('"five-minute"', '"health"'),
        ('"interval_s":300', '"interval_s":7'),
        ('"format":1', '"format":2'),
        ('"i16"', '"f64"'),
    ]
    bad = [good.replace(old, new) for old, new in faults] + [
        good[:-1],
        "[]",
        json.dumps({"format": 1}),
    ]
    code = """
        before = logger.program.id
        replies = [command(messages.PROGRAM, one.encode()) for one in GIVEN]
        scans(1)
        boot()
        answer([replies, logger.program.id == before, dump("five-minute")])
    """
    replies, is_unchanged, (row,) = rig(code, bad)
    assert all("refused" in reply for reply in replies) and is_unchanged and row["samples"] == 1


def test_a_small_correction_of_the_clock_costs_no_record_and_doubles_none(rig, compiled):
    code = """
        for step_ms in (-14_000, 14_000, -3000):
            scans(5)
            while clock.now_ms() % 300_000:
                scans(1)
            handler.timekeeper.offer(clock.now_ms() + step_ms, 2)
        scans(31)
        answer(dump("five-minute"))
    """
    assert [(row["at"], row["precip_mm"]) for row in rig(code, None, compiled())] == [
        (at, 0) for at in (300, 600, 900, 1200)
    ]


def test_a_time_from_before_the_installation_is_not_believed(rig):
    code = """
        boot()
        answer([request(do="set-clock", time_ms=1_609_459_200_000), clock.is_set()])
    """
    reply, is_set = rig(code)
    assert "error" in reply and not is_set
