"""The default sensors, on MicroPython with each board's virtual pins."""

import struct
import textwrap

import numpy as np
import pytest

from stubble.network.program.sensors import KINDS
from stubble_sim import bme280
from stubble_sim.scenario import Scenario
from stubble_sim.signals import SENSED
from stubble_sim.timeline import Timeline
from stubble_sim.virtual_board import lay_out
from stubble_sim.weather import Minutes
from tests.support import on_micropython

BENCH = """
import virtual_machine, virtual_network, virtual_time, world
sys.modules.update({"machine": virtual_machine, "network": virtual_network, "time": virtual_time})
class Settings:
    wifi_name = wifi_password = ""
board = __import__("stubble_station.boards." + world.BOARD["board"], None, None, ["make"]).make(Settings)
world.advance(1001)
wires = world.wires
def sensor(kind, channel, **options):
    return board.sensor(dict(options, sensor=kind, channel=channel))
def read(one):
    try:
        return one.read()
    except OSError:
        return None
def edges(terminal, times_ms):
    for world.now_ms in times_ms:
        world.handlers[terminal][0](None)
"""
READ_CHIP = """
    chip = sensor("bme280", "I2C", address=0x76)
    wires.chip = 1
    readings = []
    for registers in GIVEN:
        wires.registers = bytes.fromhex(registers)
        readings.append(chip.read())
    answer(readings)
"""


@pytest.fixture(params=["pico_w", "esp32"])
def bench(tmp_path, needs_micropython, request):
    """Give a function that runs code on a virtual board with no sensor plugged in."""
    scenario = Scenario(board=request.param)
    lay_out(
        tmp_path,
        scenario,
        Timeline(Minutes(0, dict.fromkeys(SENSED, np.array([np.nan]))), scenario),
    )
    return lambda code, given=None: on_micropython(tmp_path, BENCH + textwrap.dedent(code), given)


def test_bme280_gives_boschs_worked_example(bench):
    registers = (
        struct.pack(">I", 415148 << 4)[1:] + struct.pack(">I", 519888 << 4)[1:] + b"\x80\x00"
    )
    assert bench(READ_CHIP, [registers.hex()]) == [[pytest.approx(25.08, abs=0.005), None, 1006.5]]


def test_bme280_integers_follow_the_data_sheets_floats(bench):
    weather = np.array(
        [[-45, 70, 1040], [-0.1, 100, 1000], [0, 0, 650], [21.37, 43.2, 987.6], [55, 5, 900]]
    )
    registers = bme280.registers(*weather.T[[0, 2, 1]])
    assert bench(READ_CHIP, [row.tobytes().hex() for row in registers]) == pytest.approx(
        weather, abs=0.004
    )


@pytest.mark.parametrize(
    "start_ms", [2000, 7 * 86_400_000, 7_195_000], ids=["soon", "dry week", "wrap"]
)
def test_ten_bouncing_tips_two_seconds_apart_are_ten(bench, start_ms):
    times_ms = [start_ms + tip * 2000 + bounce for tip in range(10) for bounce in (0, 4, 11, 20)]
    code = """
        gauge = sensor("tipping_bucket", "P1", debounce_ms=250, sense=True)
        wires.plugged["P1S"] = 1
        edges("P1", GIVEN)
        answer([read(gauge), read(gauge)])
    """
    assert bench(code, times_ms) == [[10], [0]]


def test_anemometer_and_voltages(bench):
    code = """
        cups = sensor("cup_anemometer", "P2", debounce_ms=4, sense=True)
        edges("P2", range(1051, 11_002, 50))
        wires.counts.update(A2=32768, A3=0)
        answer([read(cups)[0], read(sensor("pyranometer", "A2"))[0], read(sensor("battery", "A3"))[0]])
    """
    assert bench(code) == pytest.approx([20, 1.65, 0], abs=0.001)


def test_an_unplugged_sensor_does_not_answer_unless_it_has_no_sense_wire(bench):
    code = """
        answer([read(one) for one in (
            sensor("tipping_bucket", "P1", debounce_ms=250, sense=True), sensor("voltage", "A1"),
            sensor("bme280", "I2C", address=0x76), sensor("tipping_bucket", "P2", debounce_ms=9, sense=False),
        )])
    """
    assert bench(code) == [None, None, None, [0]]


def test_every_kind_that_the_laptop_allows_has_a_driver_on_each_of_its_channels(bench):
    specs = [
        {"sensor": name, "channel": channel, "variables": [None]}
        | {option: 1 if value is None else value for option, value in kind.options.items()}
        for name, kind in KINDS.items()
        for channel in kind.channels
    ]
    code = """
        sys.modules["onewire"] = __import__("virtual_onewire")
        answer(sorted({type(board.sensor(spec)).__name__ for spec in GIVEN}))
    """
    drivers = "Bme280 Counter Ds18b20 Frequency PotentiometerVane ResistorVane Sdi12 Sht4x Thermistor Voltage"
    assert bench(code, specs) == drivers.split()
