"""The log, the daily record and the budget's state, on MicroPython and littlefs."""

import os

from stubble_station.budget import step_day
from tests.support import day, wheat_setup

FIRST_DAY = day("2021-06-01")


def test_a_reboot_keeps_the_logs_identity_and_count(rig):
    code = """
        scans(113)
        before = logger.log.id
        boot(time_s=113 * 300)
        scans(1)
        five = tables["five-minute"]
        answer([logger.log.id == before, five.next_sequence(), five.record(0).boot, five.record(113).boot])
    """
    assert rig(code) == [True, 114, 1, 2]


def test_a_full_flash_drops_the_oldest_five_minute_records_and_keeps_the_days(rig):
    code = """
        scans(288 * 14)
        boot()
        answer([[one["number"] for one in dump("five-minute")], dump("station-daily")])
    """
    held, days = rig(code)
    assert 0 < held[0] < 288 * 9 and held == list(range(held[0], 288 * 14))
    assert [one["temp_records"] for one in days] == [288] * 14


def test_600_kib_hold_45_days_of_the_default_tables(rig):
    code = """
        from stubble_protocol.record import Record
        from stubble_protocol.tables import HEALTH
        command(messages.SETUP, bytes.fromhex(GIVEN[0]))
        health = logger.log.table(HEALTH)
        least = {}
        for hour in range(24 * GIVEN[1]):
            scans(12)
            health.append(Record(START_S + hour * 3600, {}))
            for name in tables if hour > 24 * 55 and hour % 3 == 0 else ():
                one = tables[name]
                days = (one.next_sequence() - one.oldest_sequence()) * one.layout.interval_s / 86400
                least[name] = min(days, least.get(name, days))
        del least["clock"]
        answer([least, list(device.erases)])
    """
    days = int(os.environ.get("STUBBLE_TEST_FLASH_DAYS", 58))
    days_held, erases = rig(code, [wheat_setup().body.hex(), days], blocks=150)
    print(
        days_held,
        "erases a day:",
        sum(erases) / days,
        "in the most worn block:",
        max(erases) / days,
    )
    assert min(days_held.values()) >= 45 and days_held["station-daily"] == 55


def test_a_damaged_record_costs_only_itself(rig):
    code = """
        scans(100)
        with open("log/" + [name for name in os.listdir("log") if "five" in name][0], "r+b") as file:
            file.seek(34 * 5 + 9)
            file.write(b"x")
        scans(188)
        answer(dump("station-daily")[0])
    """
    assert rig(code)["temp_records"] == 287


def test_incomplete_days_take_the_last_complete_temperatures_and_the_rain_seen(rig):
    setup = wheat_setup()
    code = """
        command(messages.SETUP, bytes.fromhex(GIVEN))
        scans(288)
        readings.update(bme280=[40.0, 50, 1000], tipping_bucket=[1])
        scans(259)
        readings.update(bme280=[30.0, 50, 1000], tipping_bucket=[0])
        boot(time_s=(3 * 288 + 28) * 300)
        scans(260)
        answer(dump("station-budget"))
    """
    budget = rig(code, setup.body.hex())
    assert [(one["flags"], one["precip_mm"]) for one in budget] == [
        (0, 0),
        (4, 5180),
        (4, 0),
        (0, 0),
    ]
    for at, warmth in enumerate((2000, 2000, 2000, 3000)):
        assert (
            budget[at]["pet_mm"]
            == step_day(setup, FIRST_DAY + at, 0, 0, (warmth, warmth), 0)["pet_mm"]
        )


def test_records_made_before_the_time_was_known_count_for_their_true_day(rig):
    code = """
        scans(240)
        boot()
        readings["tipping_bucket"] = [1]
        scans(72)
        handler.timekeeper.offer((START_S + 312 * 300) * 1000, 2)
        readings["tipping_bucket"] = [0]
        scans(264)
        answer(dump("station-daily"))
    """
    assert [(one["precip_mm"], one["temp_records"]) for one in rig(code)] == [
        (48 * 20, 288),
        (24 * 20, 288),
    ]


def test_a_late_state_is_stepped_on_from_its_date_and_applied_once(rig):
    first, second = wheat_setup(), wheat_setup(day=FIRST_DAY, soil_mm=10.0)
    code = """
        scans(3 * 288)
        for body in GIVEN:
            command(messages.SETUP, bytes.fromhex(body))
            run_end_of_day()
            boot()
        answer(dump("station-budget"))
    """
    budget = rig(code, [one.body.hex() for one in (first, second, second)])
    assert [one["at"] // 86400 for one in budget] == [1, 2, 3, 2, 3]
    assert budget[-1]["soil_mm"] < 10_000 < budget[2]["soil_mm"]


def test_an_upgrade_makes_room_only_from_records_that_the_host_has(rig):
    code = """
        scans(288 * 9)
        oldest = tables["five-minute"].oldest_sequence
        before = oldest()
        refused = request(do="stop", blocks=10, settled={name: 0 for name in tables})
        kept = oldest()
        done = request(do="stop", blocks=10, settled={name: 10**6 for name in tables})
        answer([before, refused, kept, done, oldest()])
    """
    before, refused, kept, done, after = rig(code)
    assert "error" in refused and "error" not in done and before == kept < after
