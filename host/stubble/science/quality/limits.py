"""Checks that are the same for a day and for a shorter interval: range and consistency."""

import numpy as np

from stubble.core.arrays import Bools, Floats
from stubble.science.quality.flags import QcFlags, qc_flags
from stubble_protocol.days import DAY_S

# Just outside the world's records: -89.2 and 56.7 °C, a gust of 113 m/s. The rest are assumed.
_AIR_C = -89.5, 57.0
_HUMIDITY_PCT = 0.5, 105.0
_RANGES = {
    **dict.fromkeys(("air_temp_c", "air_temp_max_c", "air_temp_min_c", "tmax_c"), _AIR_C),
    **dict.fromkeys(("rh_pct", "rh_max_pct", "rh_min_pct"), _HUMIDITY_PCT),
    "tmin_c": (_AIR_C[0], 45.0),
    "tmean_c": (_AIR_C[0], 50.0),
    "dew_point_c": (_AIR_C[0], 37.0),
    "wind_m_s": (0.0, 75.0),
    "wind_gust_m_s": (0.0, 114.0),
    "pressure_hpa": (300.0, 1090.0),
    "solar_w_m2": (-30.0, 1900.0),
    "solar_mj_m2": (0.0, 45.0),
}
RANGED = (*_RANGES, "precip_mm")
# The envelope of the world's greatest falls is 422 mm × hours^0.475 (Jennings 1950).
_RECORD_HOUR_MM, _RECORD_POWER = 422, 0.475
_SUSPECT_SHARE = 0.2  # assumed

# The first cannot exceed the second by more than this. Assumed, from sensors' accuracy.
_ORDERED = (
    ("tmin_c", "tmax_c", 0.0),
    ("air_temp_min_c", "air_temp_max_c", 0.0),
    ("rh_min_pct", "rh_max_pct", 0.0),
)
# The same, where the second is the more trusted and is not flagged.
_CAPPED = (
    ("dew_point_c", "tmax_c", 2.0),
    ("dew_point_c", "air_temp_c", 2.0),
    ("air_temp_min_c", "air_temp_c", 1.0),
    ("rh_pct", "rh_max_pct", 2.0),
)
# The first cannot fall short of the second by more than this.
_FLOORED = (
    ("air_temp_max_c", "air_temp_c", 1.0),
    ("wind_gust_m_s", "wind_m_s", 1.0),
    ("rh_pct", "rh_min_pct", 2.0),
)
# Assumed. These may truly stay put: at or below such a value, and humidity at or above.
_AT_REST = {"precip_mm": 1.0, "solar_mj_m2": 0.0, "solar_w_m2": 5.0}
_SATURATED_PCT = 95


def in_range(name: str, values: Floats, interval_s: Floats | float = DAY_S) -> QcFlags:
    known = ~np.isnan(values)
    if name != "precip_mm":
        low, high = _RANGES[name]
        return qc_flags(known, wrong=(values < low) | (values > high))
    record_mm = _RECORD_HOUR_MM * (interval_s / 3600) ** _RECORD_POWER
    return qc_flags(known, values > _SUSPECT_SHARE * record_mm, (values < 0) | (values > record_mm))


def consistent(values: dict[str, Floats]) -> dict[str, QcFlags]:
    """By variable, for those that have another to be compared with."""
    found: dict[str, QcFlags] = {}
    for rules, sign in ((_ORDERED, 1), (_CAPPED, 1), (_FLOORED, -1)):
        for name, other, slack in rules:
            if name in values and other in values:
                excess = values[name] - values[other] if sign > 0 else values[other] - values[name]
                result = qc_flags(~np.isnan(excess), wrong=excess > slack)
                for one in (name, other) if rules is _ORDERED else (name,):
                    found[one] = np.maximum(found.get(one, result), result)
    return found


def resting(name: str, values: Floats) -> Bools | None:
    """Where a repeated reading is no sign of a stuck sensor."""
    if name.startswith("rh_"):
        return values >= _SATURATED_PCT
    return values <= _AT_REST[name] if name in _AT_REST else None
