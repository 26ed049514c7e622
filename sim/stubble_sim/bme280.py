"""The inside of a virtual BME280: the counts that the chip would give for this weather.

It inverts the data sheet's floating-point formulas, so it shares no arithmetic with the driver.
"""

import struct
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Floats, Ints

# T and P are the worked example of Bosch's BMP280 data sheet; H is made up, of the usual size.
T = (27504, 26435, -1000)
P = (36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000)
H = (75, 362, 2, 315, 50, 30)

MEMORY = {
    0x88: struct.pack("<HhhH8hxB", *T, *P, H[0]),
    0xD0: b"\x60",
    0xE1: struct.pack(
        "<hBbBbb", H[1], H[2], H[3] >> 4, H[3] & 15 | (H[4] & 15) << 4, H[4] >> 4, H[5]
    ),
}


def registers(air_temp_c: Floats, pressure_hpa: Floats, rh_pct: Floats) -> NDArray[np.uint8]:
    """Compute a BME280's eight data bytes, from register 0xF7, for each minute's weather.

    NaN reads as a skipped measurement.
    """
    fine = np.nan_to_num(air_temp_c) * 5120
    temperature = _counts(_fine_temperature, air_temp_c * 5120, 20)
    pressure = _counts(lambda raw: -_pressure_pa(raw, fine), -100 * pressure_hpa, 20)
    humidity = _counts(lambda raw: _humidity_pct(raw, fine), rh_pct, 16)
    parts = [raw << 4 >> shift for raw in (pressure, temperature) for shift in (16, 8, 0)]
    return (np.column_stack([*parts, humidity >> 8, humidity]) & 0xFF).astype(np.uint8)


def _counts(rising: Callable[[Ints], Floats], wanted: Floats, bits: int) -> Ints:
    raw = np.zeros(len(wanted), np.int64)
    for bit in reversed(range(bits)):
        trial = raw | 1 << bit
        raw = np.where(rising(trial) <= wanted, trial, raw)
    skipped = 1 << bits - 1
    return np.where(np.isnan(wanted), skipped, raw + (raw == skipped))


def _fine_temperature(raw: Ints) -> Floats:
    return (raw / 2**14 - T[0] / 2**10) * T[1] + (raw / 2**17 - T[0] / 2**13) ** 2 * T[2]


def _pressure_pa(raw: Ints, fine: Floats) -> Floats:
    t = fine / 2 - 64000
    offset = (t * t * P[5] / 2**15 + t * P[4] * 2) / 4 + P[3] * 2**16
    gain = (1 + (P[2] * t * t / 2**19 + P[1] * t) / 2**34) * P[0]
    pa = (2**20 - raw - offset / 2**12) * 6250 / gain
    return pa + (P[8] * pa * pa / 2**31 + pa * P[7] / 2**15 + P[6]) / 16


def _humidity_pct(raw: Ints, fine: Floats) -> Floats:
    t = fine - 76800
    pct = (raw - (H[3] * 64 + H[4] / 2**14 * t)) * H[1] / 2**16
    pct = pct * (1 + H[5] / 2**26 * t * (1 + H[2] / 2**26 * t))
    return pct * (1 - H[0] * pct / 2**19)
