"""What an import may store, and the range outside which a value cannot be a reading."""

from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR
from stubble_protocol.variables import VARIABLES

_EITHER = ("precip_mm", "rh_pct", "dew_point_c", "wind_m_s", "wind_gust_m_s", "pressure_hpa")
ACCUMULATED_MM, ACCUMULATED_DAYS = "precip_accumulated_mm", "precip_accumulated_days"
DAY_VARIABLES = (
    *("tmax_c", "tmin_c", *_EITHER, "rh_max_pct", "rh_min_pct", "solar_mj_m2"),
    *("tmean_c", "rain_mm", "snow_cm", "snow_depth_cm", ACCUMULATED_MM, ACCUMULATED_DAYS),
)
INTERVAL_VARIABLES = (
    *("air_temp_c", "air_temp_max_c", "air_temp_min_c", *_EITHER),
    *("wind_vector_m_s", "wind_dir_deg", "solar_w_m2", "battery_v"),
)
TRACE = "precip_trace"

RANGES: dict[str, tuple[float, float]] = {
    name: (variable.low, variable.high) for name, variable in VARIABLES.items()
}
# Assumed, each well beyond any record.
RANGES |= {
    "tmean_c": RANGES["tmax_c"],
    "rain_mm": RANGES["precip_mm"],
    "snow_cm": (0, 500),
    "snow_depth_cm": (0, 2000),
    ACCUMULATED_MM: (0, 5000),
    ACCUMULATED_DAYS: (1, 366),
}
# Quality control has no check of these, so one that is out of range would be taken as true.
UNCHECKED = (
    *("rain_mm", "snow_cm", "snow_depth_cm", ACCUMULATED_MM, ACCUMULATED_DAYS),
    *("wind_vector_m_s", "wind_dir_deg", "battery_v"),
)


def marks_of(variable: str) -> list[str]:
    """The fields that are 1 where a source says something of this variable's value."""
    return [f"{variable}_estimated", f"{variable}_suspect", *[TRACE] * (variable == "precip_mm")]


NORMAL_RANGES: dict[str, tuple[float, float]] = {
    "tmax_c": RANGES["tmax_c"],
    "tmin_c": RANGES["tmin_c"],
    "precip_mm": (0, 5000),
    "precip_sd_mm": (0, 5000),
    "precip_days": (0, 31),
    "first_year": (FIRST_YEAR, LAST_YEAR),
    "last_year": (FIRST_YEAR, LAST_YEAR),
}
