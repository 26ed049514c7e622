"""The kinds of sensor that a program may name, and what each needs to be told."""

from dataclasses import dataclass, field

_PULSE = ("P1", "P2")
# X0 to X3 are the inputs of an ADS1115.
_ANALOG = ("A1", "A2", "A3", "X0", "X1", "X2", "X3")
REQUIRED = None


@dataclass(frozen=True)
class Kind:
    """`options` gives each one's default. On a bus, the option `shared_by` tells sensors apart."""

    channels: tuple[str, ...]
    readings: int = 1
    options: dict[str, object] = field(default_factory=dict)
    shared_by: str = ""
    every_s: int = 0


KINDS = {
    # 250 ms covers the bounces as the switch opens again, and allows 240 tips a minute.
    "tipping_bucket": Kind(_PULSE, options={"debounce_ms": 250, "sense": False}),
    "cup_anemometer": Kind(_PULSE, options={"debounce_ms": 4, "sense": False}),
    "voltage": Kind(_ANALOG),
    "pyranometer": Kind(_ANALOG),
    "battery": Kind(_ANALOG),
    "potentiometer_vane": Kind(_ANALOG, options={"span_v": REQUIRED}),
    "resistor_vane": Kind(_ANALOG, options={"supply_v": 3.3, "fixed_ohms": 10_000}),
    "thermistor": Kind(
        _ANALOG, options={"supply_v": 3.3, **dict.fromkeys(("fixed_ohms", "a", "b", "c"), REQUIRED)}
    ),
    "bme280": Kind(("I2C",), 3, {"address": 0x76}, "address"),
    "sht4x": Kind(("I2C",), 2, {"address": 0x44}, "address"),
    "ds18b20": Kind(("W1",), 1, {"rom": ""}, "rom"),
    "sdi12": Kind(("SDI",), 9, {"address": "0", "command": 0}, "address", every_s=300),
}
