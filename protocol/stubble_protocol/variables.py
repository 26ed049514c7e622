"""The built-in variables. A value travels as an integer: the reading times 10**decimals."""


class Variable:
    """A variable's unit, its decimals on the wire, and the range of its possible readings."""

    def __init__(self, unit: str, decimals: int, low: int, high: int) -> None:
        self.unit = unit
        self.decimals = decimals
        self.low = low
        self.high = high


_TEMPERATURE = Variable("°C", 2, -90, 70)
# Sensors read a little past 100 % in fog, and a little under 0 W/m² at night.
_HUMIDITY = Variable("%", 1, 0, 110)
_WIND = Variable("m/s", 2, 0, 120)

VARIABLES = {
    # Over an interval
    "air_temp_c": _TEMPERATURE,
    "air_temp_max_c": _TEMPERATURE,
    "air_temp_min_c": _TEMPERATURE,
    "dew_point_c": _TEMPERATURE,
    "rh_pct": _HUMIDITY,
    "wind_m_s": _WIND,
    "wind_vector_m_s": _WIND,
    "wind_dir_deg": Variable("°", 1, 0, 360),
    "wind_gust_m_s": _WIND,
    "solar_w_m2": Variable("W/m²", 1, -50, 2000),
    "pressure_hpa": Variable("hPa", 1, 300, 1100),
    "precip_mm": Variable("mm", 2, 0, 2000),
    "battery_v": Variable("V", 3, 0, 30),
    # Over a day
    "tmax_c": _TEMPERATURE,
    "tmin_c": _TEMPERATURE,
    "rh_max_pct": _HUMIDITY,
    "rh_min_pct": _HUMIDITY,
    "solar_mj_m2": Variable("MJ/m²", 2, 0, 50),
}
