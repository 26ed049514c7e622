"""Build the drivers that a program names. Each is imported only if used, to save heap."""

from machine import Pin

from stubble_station.drivers.analog import Voltage
from stubble_station.drivers.pulse import Counter, Frequency

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stubble_station.boards.wired import WiredBoard
    from stubble_station.drivers import Sensor, SlowSensor, Voltmeter


def make_sensor(board: "WiredBoard", spec: "dict[str, Any]") -> "Sensor | SlowSensor":
    """Build the driver for one row of a program's input table."""
    kind, channel = spec["sensor"], spec["channel"]
    if kind == "tipping_bucket":
        return Counter(board.switch(channel), spec["debounce_ms"], spec["sense"])
    if kind == "cup_anemometer":
        return Frequency(board.switch(channel), spec["debounce_ms"], spec["sense"])
    if kind in ("voltage", "pyranometer", "battery"):
        return Voltage(_voltmeter(board, channel))
    if kind == "potentiometer_vane":
        from stubble_station.drivers.vane import PotentiometerVane

        return PotentiometerVane(_voltmeter(board, channel), spec["span_v"])
    if kind == "resistor_vane":
        from stubble_station.drivers.vane import ResistorVane

        return ResistorVane(_voltmeter(board, channel), spec["supply_v"], spec["fixed_ohms"])
    if kind == "thermistor":
        from stubble_station.drivers.thermistor import Thermistor

        volts = _voltmeter(board, channel)
        return Thermistor(
            volts, spec["supply_v"], spec["fixed_ohms"], spec["a"], spec["b"], spec["c"]
        )
    if kind == "bme280":
        from stubble_station.drivers.bme280 import Bme280

        return Bme280(board.i2c(), spec["address"])
    if kind == "sht4x":
        from stubble_station.drivers.sht4x import Sht4x

        return Sht4x(board.i2c(), spec["address"])
    if kind == "ds18b20":
        from onewire import OneWire

        from stubble_station.drivers.ds18b20 import Ds18b20

        wire = board.shared(channel, lambda: OneWire(Pin(board.pins[channel])))
        return Ds18b20(wire, bytes.fromhex(spec["rom"]) or None)
    if kind == "sdi12":
        return _sdi12(board, spec)
    raise ValueError("no driver for " + kind)


def _voltmeter(board: "WiredBoard", channel: str) -> "Voltmeter":
    if channel[0] != "X":
        return board.voltmeter(channel)
    from stubble_station.drivers.ads1115 import Ads1115

    chip: Ads1115 = board.shared("X", lambda: Ads1115(board.i2c()))
    return lambda: chip.volts(int(channel[1]))


def _sdi12(board: "WiredBoard", spec: "dict[str, Any]") -> "SlowSensor":
    from machine import UART

    from stubble_station.drivers.sdi12 import Sdi12, Sdi12Bus

    def open_bus() -> Sdi12Bus:
        tx, rx = Pin(board.pins["TX"]), Pin(board.pins["RX"])
        uart = UART(1, baudrate=1200, bits=7, parity=0, stop=1, tx=tx, rx=rx, timeout=0, rxbuf=128)
        return Sdi12Bus(uart, Pin(board.pins["DIR"], Pin.OUT, value=0))

    bus = board.shared("SDI", open_bus)
    return Sdi12(bus, spec["address"], len(spec["variables"]), spec["command"])
