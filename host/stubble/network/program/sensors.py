"""The kinds of sensor that a program may name, with their channels and options."""

from dataclasses import dataclass, field

_PULSE = ("P1", "P2")
# X0 to X3 are the inputs of an ADS1115.
_ANALOG = ("A1", "A2", "A3", "X0", "X1", "X2", "X3")
REQUIRED = None


@dataclass(frozen=True)
class SensorKind:
    """A kind of sensor: the channels that it can use, its readings and its options.

    `options` gives each option's default. `address_option` names the one that tells apart the
    sensors on a shared bus.
    """

    channels: tuple[str, ...]
    readings: int = 1
    options: dict[str, object] = field(default_factory=dict)
    address_option: str = ""
    every_s: int = 0


KINDS = {
    # 250 ms covers the bounces as the switch opens again, and allows 240 tips a minute.
    "tipping_bucket": SensorKind(_PULSE, options={"debounce_ms": 250, "sense": False}),
    "cup_anemometer": SensorKind(_PULSE, options={"debounce_ms": 4, "sense": False}),
    "voltage": SensorKind(_ANALOG),
    "pyranometer": SensorKind(_ANALOG),
    "battery": SensorKind(_ANALOG),
    "potentiometer_vane": SensorKind(_ANALOG, options={"span_v": REQUIRED}),
    "resistor_vane": SensorKind(_ANALOG, options={"supply_v": 3.3, "fixed_ohms": 10_000}),
    "thermistor": SensorKind(
        _ANALOG, options={"supply_v": 3.3, **dict.fromkeys(("fixed_ohms", "a", "b", "c"), REQUIRED)}
    ),
    "bme280": SensorKind(("I2C",), 3, {"address": 0x76}, "address"),
    "sht4x": SensorKind(("I2C",), 2, {"address": 0x44}, "address"),
    "ds18b20": SensorKind(("W1",), 1, {"rom": ""}, "rom"),
    "sdi12": SensorKind(("SDI",), 9, {"address": "0", "command": 0}, "address", every_s=300),
}
