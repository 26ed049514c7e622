"""Each driver on real MicroPython, against a virtual chip."""

import textwrap
from datetime import UTC, datetime
from pathlib import Path

import pytest
from pytest import approx

from tests.support import on_micropython

pytestmark = pytest.mark.usefixtures("needs_micropython")

MISSING = "missing"
BENCH = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
from chips.bench import I2c, call, clock, together
"""


@pytest.fixture
def run(request, tmp_path):
    """Give a function that runs code on MicroPython after the SETUP of the test's class."""

    def run(code, given=None):
        setup = textwrap.dedent(request.cls.SETUP)
        return on_micropython(tmp_path, BENCH + setup + textwrap.dedent(code), given)

    return run


def unix_s(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


class TestSht4x:
    SETUP = """
        from chips.sht4x import Chip
        from stubble_station.drivers.sht4x import Sht4x
        bus = I2c({})
        sensor = Sht4x(bus)
        def read(chip):
            bus.chips[0x44] = chip
            return call(sensor.read)
    """

    def test_readings(self, run):
        cases = [[-45.0, 80.0], [-0.1, 0.5], [25.0, 50.0], [60.0, 99.9]]
        got = run("answer([read(Chip(*case)) for case in GIVEN])", cases)
        assert got == [approx(case, abs=0.002) for case in cases]

    def test_humidity_stays_within_its_range(self, run):
        assert run("answer([read(Chip(5, rh))[1] for rh in (-3, 104)])") == [0, 100]

    def test_sensirions_crc_example_is_accepted_and_no_flipped_bit(self, run):
        good, *bad = run("""
            chip, got = Chip(), []
            for flip in [0] + [1 << bit for bit in range(48)]:
                chip.reply = (0xBEEF92BEEF92 ^ flip).to_bytes(6, "big")
                got.append(read(chip))
            answer(got)
        """)
        assert good == approx([85.523, 87.231], abs=0.001)
        assert bad == [MISSING] * 48

    def test_unplugged_then_back(self, run):
        got = run("answer([call(sensor.read), read(Chip(20, 50))])")
        assert got == [MISSING, approx([20, 50], abs=0.002)]


class TestDs18b20:
    SETUP = """
        from chips.ds18b20 import Chip, OneWire
        from stubble_station.drivers.ds18b20 import Ds18b20
        def read(bus, rom=None, **options):
            return together([Ds18b20(bus, rom).measure()], **options)[0]
    """

    def test_readings(self, run):
        table = {0x07D0: 125, 0x0191: 25.0625, 0: 0, 0xFFF8: -0.5, 0xFF5E: -10.125}
        table |= {0xFE6F: -25.0625, 0xFC90: -55, 0xFFFF: -0.0625, 0xFFFE: -0.125, 0xFD30: -45}
        got = run("answer([read(OneWire(Chip(register))) for register in GIVEN])", list(table))
        assert got == [[temp_c] for temp_c in table.values()]

    def test_undefined_bits_are_dropped(self, run):
        got = run("answer([read(OneWire(Chip(0x0197, bits=n)))[0] for n in (9, 10, 11, 12)])")
        assert got == [25, 25.25, 25.375, 25.4375]

    def test_what_is_not_a_reading(self, run):
        got = run("""
            chip = Chip(0x0191)
            bus = OneWire(chip)
            got = [read(bus, between=chip.power_on), read(OneWire(Chip(0x07FF)))]
            for bus.spoil in (lambda d: bytes(9), lambda d: b"\\xff" * 9, lambda d: b"1" + d[1:]):
                got.append(read(bus))
            answer(got)
        """)
        assert got == [MISSING] * 5

    def test_probes_share_a_bus(self, run):
        got = run("""
            chips = [Chip(0x0191, 1), Chip(0xFD30, 2), Chip(0, 3)]
            bus = OneWire(*chips[:2])
            answer(together([Ds18b20(bus, chip.rom).measure() for chip in chips]) + [read(bus)])
        """)
        assert got == [[25.0625], [-45], MISSING, MISSING]

    def test_unplugged_then_back(self, run):
        got = run("""
            bus = OneWire()
            sensor = Ds18b20(bus)
            got = together([sensor.measure()])
            for between in (bus.chips.clear, lambda: None):
                bus.chips.append(Chip(0xFFF8))
                got += together([sensor.measure()], between=between)
            answer(got)
        """)
        assert got == [MISSING, MISSING, [-0.5]]


class TestAds1115:
    SETUP = """
        from chips.ads1115 import Chip
        from stubble_station.drivers.ads1115 import Ads1115
        chip = Chip([2.2, 0.2, -0.001, 3.3])
        bus = I2c({0x48: chip})
        volts = Ads1115(bus).volts
    """

    def test_each_input(self, run):
        got, started = run("answer([[call(volts, i) for i in range(4)], chip.started])")
        assert got == approx([2.2, 0.2, -0.001, 3.3])
        assert started == [0xC383, 0xD383, 0xE383, 0xF383]

    def test_each_range(self, run):
        ranges_v = [6.144, 4.096, 2.048, 1.024, 0.512, 0.256]
        got = run("answer([call(volts, 1, range_v) for range_v in GIVEN])", ranges_v)
        assert got == [approx(0.2, abs=range_v / 65536) for range_v in ranges_v]

    def test_saturation_and_settings_that_it_lacks(self, run):
        got = run("""
            chip.inputs_v[2] = -0.3
            answer([call(volts, *a) for a in ((0, 2.048), (2, 0.256), (4,), (-1,), (0, 3.3))])
        """)
        assert got == [MISSING] * 5

    @pytest.mark.parametrize(
        ("fault", "repair"),
        [
            ("bus.chips.clear()", "bus.chips[0x48] = chip"),
            ("chip.after_start = chip.power_on", "chip.after_start = lambda: None"),
            ("chip.config = 0x0483", ""),  # left converting continuously
            ("chip.speed = 0.01", "chip.speed = 1; clock.sleep_ms(1000)"),
        ],
    )
    def test_a_fault_is_missing_and_passes(self, run, fault, repair):
        got = run(f"{fault}\nfirst = call(volts, 0)\n{repair}\nanswer([first, call(volts, 3)])")
        assert got == [MISSING, approx(3.3)]


class TestCalendar:
    SETUP = "from stubble_station.calendar import calendar, unix_seconds\n"

    def test_every_fifth_day_until_2106(self, run):
        times = [0, 86399, *range(86400, 2**32, 5 * 86400 - 7)]
        got, back = run(
            """
            dates = [calendar(t) for t in GIVEN]
            answer([dates, [unix_seconds(*(d[:3] + d[4:])) for d in dates]])
            """,
            times,
        )
        dates = (datetime.fromtimestamp(t, UTC) for t in times)
        assert got == [[d.year, d.month, d.day, d.weekday(), *d.timetuple()[3:6]] for d in dates]
        assert back == times


class TestDs3231:
    SETUP = """
        from chips.ds3231 import Chip
        from stubble_station.drivers.ds3231 import Ds3231
        bus = I2c({})
        rtc = Ds3231(bus)
        def read(time):
            bus.chips[0x68] = Chip(time)
            return call(rtc.read_s)
    """

    def test_times(self, run):
        cases = {
            "00000006010100": "2000-01-01 00:00:00",
            "59592304290224": "2024-02-29 23:59:59",
            "08140302190138": "2038-01-19 03:14:08",
            "00305204290224": "2024-02-29 00:30:00",  # 12:30 a.m.
            "00305104290224": "2024-02-29 11:30:00",
            "00307204290224": "2024-02-29 12:30:00",  # 12:30 p.m.
            "00307104290224": "2024-02-29 23:30:00",
        }
        got = run("answer([read(time) for time in GIVEN])", list(cases))
        assert got == [unix_s(text) for text in cases.values()]

    def test_impossible_times(self, run):
        cases = ["00000001290223", "00000001310424", "00000001000124", "00000001011324"]
        cases += ["60000001010124", "000a0001010124", "00002401010124", "00004001010124"]
        cases += ["00005301010124", "00" * 7, "ff" * 7]
        assert run("answer([read(time) for time in GIVEN])", cases) == [MISSING] * len(cases)

    def test_absent_then_stopped_then_set(self, run):
        now_s = unix_s("2027-10-31 21:45:09")
        got = run(
            """
            got = [call(rtc.read_s), call(rtc.set, GIVEN), read(None)]
            registers = bus.chips[0x68].registers
            registers[2], registers[14] = 0x52, 0x9C
            call(rtc.set, GIVEN)
            answer([got, call(rtc.read_s), registers[:7].hex(), registers[14:16].hex()])
            """,
            now_s,
        )
        assert got == [[MISSING] * 3, now_s, "09452107311027", "1c08"]

    def test_a_year_that_it_cannot_hold_leaves_it_alone(self, run):
        outside = [unix_s("1999-12-31 23:59:59"), unix_s("2100-01-01")]
        code = "answer([read('00000001010124'), [call(rtc.set, t) for t in GIVEN], rtc.read_s()])"
        assert run(code, outside) == [unix_s("2024-01-01"), [MISSING] * 2, unix_s("2024-01-01")]


class TestVanes:
    SETUP = """
        from stubble_station.drivers.vane import PotentiometerVane, ResistorVane
        def read(kind, *arguments):
            answer([call(kind(lambda: v, *arguments).read) for v in GIVEN])
    """

    def test_potentiometer(self, run):
        got = run("read(PotentiometerVane, 2.0)", [-0.01, 0, 0.5, 1.75, 2.0, 2.02, 2.2, -0.2])
        assert got == [[0], [0], [90], [315], [0], [0], MISSING, MISSING]

    def test_the_data_sheets_voltages(self, run):
        # For 315° it prints 4.78 V, but its own 64.9 kΩ gives 4.33.
        table_v = [3.84, 1.98, 2.25, 0.41, 0.45, 0.32, 0.90, 0.62]
        table_v += [1.40, 1.19, 3.08, 2.93, 4.62, 4.04, 4.33, 3.43]
        assert run("read(ResistorVane, 5.0)", table_v) == [[22.5 * i] for i in range(16)]

    @pytest.mark.parametrize("fixed_ohms", [1000, 4700, 10000, 47000])
    def test_other_dividers_and_a_cut_or_shorted_cable(self, run, fixed_ohms):
        volts = [3.3 * ohms / (ohms + fixed_ohms) for ohms in (688, 120000)] + [0, 0.01, 3.295, 3.4]
        got = run(f"read(ResistorVane, 3.3, {fixed_ohms})", volts)
        assert got == [[112.5], [270]] + [MISSING] * 4

    def test_between_positions(self, run):
        assert run("read(ResistorVane, 5.0)", [1.7, 2.6]) == [MISSING] * 2


class TestThermistor:
    # Campbell Scientific's 109 probe.
    SETUP = """
        from stubble_station.drivers.thermistor import Thermistor
        def read(v):
            probe = Thermistor(lambda: v, 3.3, 24900, 1.129241e-3, 2.341077e-4, 8.775468e-8)
            return call(probe.read)
    """

    def test_the_makers_table(self, run):
        table = {336103.2: -40, 97006.9: -20, 34366.6: -1, 32650.9: 0, 10000: 25}
        table |= {471_200: -45, 32818: -0.1}  # beyond and between its rows
        got = run("answer([read(3.3 * r / (r + 24900))[0] for r in GIVEN])", list(table))
        assert got == approx(list(table.values()), abs=0.03)

    def test_open_or_shorted(self, run):
        volts = [-0.01, 0, 0.02, 3.29, 3.3, 3.4]
        assert run("answer([read(v) for v in GIVEN])", volts) == [MISSING] * 6


class TestSdi12:
    SETUP = """
        from chips.sdi12 import Probe, Wire, with_crc
        from stubble_station.drivers.sdi12 import Sdi12, Sdi12Bus
        probe = Probe("0", ["+3.14"])
        wire = Wire(probe)
        bus = Sdi12Bus(wire, wire)
        sensor = Sdi12(bus, "0", 1)
        def let_go():
            assert not wire.driving, "driving across a yield"
        def read(*sensors, late_ms=0):
            return together([s.measure() for s in sensors], late_ms, 70, let_go)
    """

    def test_the_specifications_examples(self, run):
        got = run("""
            probe.spoilt = {"D0": ["0+3.14OqZ"]}
            got = read(sensor)
            probe.pages = ["+1" * 6, "+1" * 3]
            probe.spoilt = {
                "D0": ["0+1.11+2.22+3.33+4.44+5.55+6.66I]q"], "D1": ["0+7.77+8.88+9.99IvW"]
            }
            answer([got + read(Sdi12(bus, "0", 9, 2)), [c for c in wire.log if c != "break"]])
        """)
        assert got[0] == [[3.14], approx([1.11 * n for n in range(1, 10)])]
        assert got[1] == ["0MC!", "0D0!", "0MC2!", "0D0!", "0D1!"]

    @pytest.mark.parametrize("late_ms", [0, 7, 60, 5000])
    @pytest.mark.parametrize("echo_us", [None, 0, 9000])
    def test_probes_take_turns(self, run, echo_us, late_ms):
        got = run(f"""
            wire.echo_us = {echo_us}
            wire.probes += [
                Probe("a", ["-0.1-45.0", "+.5"], wait_s=2, ready_ms=2000, request=False),
                Probe("Z", ["+1234567-7."], wait_s=0),
            ]
            sensors = [Sdi12(bus, *a) for a in (("a", 3), ("5", 1), ("Z", 2))]
            got = read(sensor, *sensors, late_ms={late_ms})
            answer([got, sum(p.aborted for p in wire.probes)])
        """)
        assert got == [[[3.14], approx([-0.1, -45.0, 0.5]), MISSING, [1234567, -7]], 0]

    @pytest.mark.parametrize("late_ms", [0, 1000])
    def test_a_service_request_ends_the_wait(self, run, late_ms):
        got, took_ms = run(f"""
            probe.wait_s, began_us = 120, clock.us
            answer([read(sensor, late_ms={late_ms}), (clock.us - began_us) // 1000])
        """)
        assert got == [[3.14]]
        assert took_ms < 1200 + 6 * late_ms

    def test_a_short_crc_is_retried_and_then_missing(self, run):
        got = run("""
            probe.spoilt = {"D0": ["0+3.14Oq"] * 9}
            answer([read(sensor), wire.log.count("0D0!"), read(sensor)])
        """)
        assert got == [[MISSING], 9, [[3.14]]]

    def test_a_crc_that_holds_0x7f(self, run):
        text, got = run("""
            text = next(f"+{n}" for n in range(999) if with_crc(f"0+{n}")[-1] == "\\x7f")
            probe.pages = [text]
            answer([text, read(sensor)])
        """)
        assert got == [[float(text)]]

    def test_bad_replies_are_retried(self, run):
        got = run("""
            bad = ["0+3.15OqZ", "0+3.1\\r\\n4OqZ"]
            bad += [with_crc(t) for t in ("1+9", "09", "0+", "0+1.2.3", "0+nan", "0+-1")]
            probe.spoilt = {"MC": ["0001", "000x1", "10011"], "D0": bad}
            answer([read(sensor), wire.log.count("0D0!")])
        """)
        assert got == [[[3.14]], 9]

    def test_more_or_fewer_values_than_wanted(self, run):
        got = run("""
            probe.pages = ["+1+2", "+3"]
            answer(read(sensor, Sdi12(bus, "0", 4)))
        """)
        assert got == [[1], [1, 2, 3, None]]

    @pytest.mark.parametrize("spoilt", [{"MC": ["00000"]}, {"D0": ["0AP@"]}])
    def test_a_probe_with_nothing_to_give(self, run, spoilt):
        assert run("probe.spoilt = GIVEN; answer(read(sensor))", spoilt) == [MISSING]

    def test_a_probe_that_takes_100_ms_to_wake(self, run):
        got, log = run("probe.wake_ms = 100; answer([read(sensor), wire.log])")
        assert got == [[3.14]]
        assert log[:4] == ["break", "0MC!", "0MC!", "0MC!"]

    def test_unplugged_then_noisy_then_back(self, run):
        got, log = run("""
            wire.probes.clear()
            got, log = read(sensor), list(wire.log)
            wire.noisy = True
            got += read(sensor)
            wire.noisy, wire.probes = False, [probe]
            answer([got + read(sensor), log])
        """)
        assert got == [MISSING, MISSING, [3.14]]
        assert log == ["break", "0MC!", "0MC!", "0MC!"] * 3

    def test_a_long_measurement_keeps_the_wire(self, run):
        got = run("""
            probe.wait_s, probe.ready_ms = 200, 190_000
            wire.probes.append(Probe("1", ["+1"]))
            answer(read(sensor, Sdi12(bus, "1", 1)))
        """)
        assert got == [[3.14], [1]]

    def test_a_dropped_measurement_does_not_keep_the_wire(self, run):
        got = run("""
            wire.probes.append(Probe("1", ["+1"]))
            dropped = sensor.measure()
            next(dropped)
            answer(read(Sdi12(bus, "1", 1)) + [call(next, dropped)] + read(sensor))
        """)
        assert got == [[1], MISSING, [3.14]]
