"""From weather to what is on the wires of the default program's sensors, a row a minute."""

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble_sim import bme280
from stubble_sim.timeline import Timeline

SENSED = (
    *("air_temp_c", "rh_pct", "pressure_hpa", "precip_mm"),
    *("wind_m_s", "wind_dir_deg", "solar_w_m2"),
)
TIP_MM = 0.2
_RUN_PER_PULSE_M = 0.667
_REFERENCE_V = 3.3
_SENSOR_SPAN_V = 3.0
_BATTERY_DIVIDER = 6
# The most that the bucket can tip in a minute; the rest waits in the funnel.
_MAX_TIPS = 200

# As board/world.py reads it.
_ROW = np.dtype(
    [("bme280", "u1", 8)]
    + [(name, "<u2") for name in ("vane", "pyranometer", "battery", "tips", "turns")]
    + [(name, "u1") for name in ("chip", "gauge_plugged", "cups_plugged", "link_faults")]
)


def signals(timeline: Timeline) -> bytes:
    """Convert a timeline's weather to sensor signals, packed as board/world.py reads them."""
    weather = timeline.values
    rows = np.zeros(timeline.minutes, _ROW)
    rows["bme280"] = bme280.registers(
        weather["air_temp_c"], weather["pressure_hpa"], weather["rh_pct"]
    )
    rows["chip"] = np.where(timeline.bus_stuck, 2, ~np.isnan(weather["air_temp_c"]))
    rows["link_faults"] = timeline.link_faults
    rows["vane"] = _converted(weather["wind_dir_deg"] / 360 * _SENSOR_SPAN_V)
    rows["pyranometer"] = _converted(weather["solar_w_m2"] / 2000 * _SENSOR_SPAN_V)
    rows["battery"] = _converted(weather["battery_v"] / _BATTERY_DIVIDER)
    rows["tips"] = closures(weather["precip_mm"] / TIP_MM)
    rows["gauge_plugged"] = ~np.isnan(weather["precip_mm"])
    rows["turns"] = closures(weather["wind_m_s"] * 60 / _RUN_PER_PULSE_M, 0xFFFF)
    rows["cups_plugged"] = ~np.isnan(weather["wind_m_s"])
    return rows.tobytes()


def _converted(volts: Floats) -> Ints:
    """Convert volts to 12 bits stretched to 16, as `ADC.read_u16` does. NaN reads as the rail."""
    counts = np.clip(np.nan_to_num(volts, nan=_REFERENCE_V) / _REFERENCE_V * 4095, 0, 4095)
    whole = counts.round().astype(np.int64)
    return whole << 4 | whole >> 8


def closures(amount: Floats, most: int = _MAX_TIPS) -> Ints:
    """Count a pulse sensor's switch closures in each minute, carrying any fraction forward."""
    due = np.floor(np.cumsum(np.nan_to_num(amount)) + 1e-6).astype(np.int64)
    allowed = most * np.arange(1, len(due) + 1)
    done = allowed + np.minimum(np.minimum.accumulate(due - allowed), 0)
    return np.diff(done, prepend=0)
