"""The table of weather variables: one row for each, read by every layer.

To add a variable, add a row to `_TABLE`, as docs/extending.md shows.

Look rows up with `variable`, `find_variable`, `daily_variables` and `interval_variables`. Those
also know each `Family` of names, such as soil water at any depth.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache, partial
from math import inf
from typing import Any, Literal

from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR
from stubble_protocol.days import DAY_S
from stubble_protocol.variables import VARIABLES as WIRE_VARIABLES

Range = tuple[float, float]
Statistic = Literal["mean", "max", "min", "sum"]

ACCUMULATED_MM, ACCUMULATED_DAYS = "precip_accumulated_mm", "precip_accumulated_days"
TRACE = "precip_trace"
LEAF_WETNESS = "leaf_wetness_pct"
_DEEP_CM, DEEPEST_CM = 10, 2000
_NOT_GIVEN: Range = (0, 0)


@dataclass(frozen=True)
class Title:
    """A column title by which files know a variable."""

    # A regular expression for the title in lower case, less its spaces, unit and statistic.
    pattern: str
    # The statistics that the title may name, as in "Max temp" or "WS_Avg"; "" stands for none.
    # By default, none or the variable's own.
    statistics: Sequence[Statistic | Literal[""]] = ()
    vague: bool = False  # a column with a clearer title takes precedence
    needs_unit: bool = False  # so short that it counts only as a whole word, with a unit
    daily: bool = True  # False if it means this variable only in a sub-daily table


@dataclass(frozen=True)
class Bound:
    """A consistency check: a variable may pass `other`, of the same time, by only `slack`."""

    other: str
    slack: float = 0
    flags_both: bool = False  # otherwise `other` is the more trusted, and is not flagged


@dataclass(frozen=True)
class ChartSpec:
    """A chart of sub-daily values on a station's page. Variables may share one."""

    title: str
    unit: str
    reach: tuple[float, ...] = ()  # values that the axis must include
    scale: float = 1  # from the variable's unit to the chart's
    position: float = inf  # on the page


@dataclass
class Variable:
    """One weather variable: all that the importer, checks, roll-ups, forms and charts know of it.

    `unit` and `limits` come from the wire protocol, where that has the name.
    """

    name: str
    label: str
    unit: str = ""
    limits: Range = _NOT_GIVEN  # outside these a value cannot be a reading
    _: KW_ONLY
    titles: Sequence[Title] = ()
    may_read_999: bool = False  # otherwise 999 in a file is a code for a missing value
    entered_by_hand: bool = False  # it is on the observer's form

    daily: bool = True  # days may have it
    interval: bool = True  # sub-daily rows may have it
    # How values combine into five minutes, or into a day. A day's mean is weighted by time.
    statistic: Statistic = "mean"
    # The sub-daily variable from which its days are made. By default itself, if it is both.
    rolls_up_from: str = ""
    convert: Callable[[Any], Any] | None = None  # to `unit`, from an array of such days

    checked: bool = True  # False if quality control ignores it; imports then enforce `limits`
    plausible: Range = _NOT_GIVEN  # the range check finds a value outside wrong; default `limits`
    step: float | None = None  # the most change in five minutes
    rises_suddenly: bool = False  # a rise of more than `step` that stays is not flagged
    spike: Range | None = None  # of a probe's day, beyond both its neighbours: (suspect, wrong)
    stuck_h: Range | None = None  # hours without any change: (suspect, wrong)
    at_rest: Range | None = None  # values that may truly stay unchanged
    at_most: Sequence[Bound] = ()
    at_least: Sequence[Bound] = ()

    charted: bool = True
    chart: ChartSpec | None = None  # by default one of its own. A sum is drawn as a running total.
    line_label: str = "Measured"
    line_style: str = "grey"  # CSS classes

    depth_cm: int | None = None  # of a member of a `Family`

    def __post_init__(self) -> None:
        if wire := WIRE_VARIABLES.get(self.name):
            self.unit, self.limits = wire.unit, (wire.low, wire.high)
        if self.limits == _NOT_GIVEN:
            raise ValueError(f"{self.name} needs a unit and limits")
        if self.plausible == _NOT_GIVEN:
            self.plausible = self.limits
        if self.daily and self.interval:
            self.rolls_up_from = self.rolls_up_from or self.name


@dataclass(frozen=True)
class Family:
    """Variables that differ only in their depth below the ground, in whole centimetres.

    `row` is their pattern. Its name has N for the depth, and its titles leave the depth out.
    """

    row: Variable
    plausible_deep: Range | None = None  # from `_DEEP_CM` down, if that differs

    def name_at(self, depth_cm: int) -> str:
        """Name the family's variable at a depth."""
        return self.row.name.replace("N", str(depth_cm))

    def depths_cm(self, names: Collection[str]) -> dict[str, int]:
        """Give the depth of each of the family's variables among some names, shallowest first."""
        depths = {row.name: row.depth_cm for row in _rows(names) if row.depth_cm is not None}
        return {name: depth for name, depth in depths.items() if name == self.name_at(depth)}

    def member(self, name: str) -> Variable | None:
        """Give the row of the family's variable with this name, if it is one."""
        found = re.fullmatch(self.row.name.replace("N", "(0|[1-9][0-9]{0,3})"), name)
        if not found or (depth_cm := int(found[1])) > DEEPEST_CM:
            return None
        return replace(
            self.row,
            name=name,
            label=f"{self.row.label} at {depth_cm} cm",
            titles=(),
            plausible=(depth_cm >= _DEEP_CM and self.plausible_deep) or self.row.plausible,
            rolls_up_from=name,
            line_label=f"{depth_cm} cm",
            depth_cm=depth_cm,
        )


def _wire_limits(name: str) -> Range:
    return WIRE_VARIABLES[name].low, WIRE_VARIABLES[name].high


def _air_titles(*statistics: Statistic | Literal[""]) -> list[Title]:
    return [
        Title(
            "airtemperature|airtemp|drybulb(?:temperature|temp)?|airt|tempair|tair|ta|thmp",
            statistics,
        ),
        Title("temperature|temp|t(?=m[aieo]|av)", statistics, vague=True),
        Title("t", statistics, vague=True, needs_unit=True),
    ]


_HUMIDITY = "relativehumidity|relhumidity|relhum|humiditerelative|humidity|humidite|hum|rh(?:hmp)?"
_RAIN = "rainfall|rain|pluie"
_SOLAR = "solar(?:radiation|rad|fluxdensity)?|solrad|srad|slr(?:fd|tf)?|sr|ghi|swin|swdown"
_SOLAR += "|swdr|(?:global|shortwave)?radiation"
_WIND = "(?:us)?wi?nd(?:speed|spd|sp)?|wspd|ws|wv|vent"
_AT_THE_STATION = "station|stn|surface|air|barometric|baro|atmospheric|atm|absolute|abs"
_WIND_CHART = ChartSpec("Wind", "km/h", (0,), scale=3.6, position=4)

# Plausible ranges lie just outside the world's records: -89.2 and 56.7 °C, a gust of 113 m/s.
# The rest are assumed, as are the limits given here (each well beyond any record), the values at
# rest, and each slack (from sensors' accuracy). Steps and stuck hours are assumed, and were tried
# on real five-minute and hourly records.
_COLDEST_C = -89.5
_STUCK_H = 18, 24
_air = partial(Variable, daily=False, plausible=(_COLDEST_C, 57), step=5, stuck_h=_STUCK_H)
_humidity = partial(Variable, plausible=(0.5, 105), at_rest=(95, inf))
_daily = partial(Variable, interval=False)
_unchecked = partial(Variable, checked=False, charted=False)

# Reports list the variables in this order. Of two that a title could mean, the earlier is taken.
_TABLE = (
    _air(
        "air_temp_c",
        "Air temperature",
        titles=_air_titles(),
        chart=ChartSpec("Air temperature", "°C", position=1),
        line_style="warm",
    ),
    _air(
        "air_temp_max_c",
        "Highest air temperature",
        titles=_air_titles("max"),
        statistic="max",
        at_least=[Bound("air_temp_c", 1)],
        charted=False,
    ),
    _air(
        "air_temp_min_c",
        "Lowest air temperature",
        titles=_air_titles("min"),
        statistic="min",
        at_most=[Bound("air_temp_max_c", flags_both=True), Bound("air_temp_c", 1)],
        charted=False,
    ),
    _daily(
        "tmax_c",
        "High",
        # The empty pattern is for a title that is only a statistic, such as "High".
        titles=[*_air_titles("max"), Title("tx"), Title("", ["max"], vague=True)],
        entered_by_hand=True,
        statistic="max",
        rolls_up_from="air_temp_max_c",
        plausible=(_COLDEST_C, 57),
    ),
    _daily(
        "tmin_c",
        "Low",
        titles=[*_air_titles("min"), Title("tn"), Title("", ["min"], vague=True)],
        entered_by_hand=True,
        statistic="min",
        rolls_up_from="air_temp_min_c",
        plausible=(_COLDEST_C, 45),
        at_most=[Bound("tmax_c", flags_both=True)],
    ),
    # Its range check depends on the length of the interval: see science/quality/limits.py.
    Variable(
        "precip_mm",
        "Precipitation",
        titles=[
            Title("precipitations?|precip|prcp|precp|ppt|pcpn"),
            Title(_RAIN, daily=False),
            Title("p|heated(?:precip|rain)", vague=True),
        ],
        entered_by_hand=True,
        statistic="sum",
        stuck_h=(12, 48),
        at_rest=(-inf, 1),
        chart=ChartSpec("Precipitation, running total", "mm", (0, 1), position=2),
        line_style="cool",
    ),
    _daily(
        "tmean_c",
        "Mean temperature",
        "°C",
        _wire_limits("tmax_c"),
        titles=_air_titles("mean"),
        rolls_up_from="air_temp_c",
        plausible=(_COLDEST_C, 50),
    ),
    _humidity(
        "rh_pct",
        "Relative humidity",
        titles=[Title(_HUMIDITY)],
        step=40,
        stuck_h=_STUCK_H,
        at_most=[Bound("rh_max_pct", 2)],
        at_least=[Bound("rh_min_pct", 2)],
        chart=ChartSpec("Relative humidity", "%", (0, 100), position=3),
        line_style="leaf",
    ),
    _humidity(
        "rh_max_pct",
        "Highest relative humidity",
        titles=[Title(_HUMIDITY, ["max"])],
        interval=False,
        statistic="max",
        rolls_up_from="rh_pct",
    ),
    _humidity(
        "rh_min_pct",
        "Lowest relative humidity",
        titles=[Title(_HUMIDITY, ["min"])],
        interval=False,
        statistic="min",
        rolls_up_from="rh_pct",
        at_most=[Bound("rh_max_pct", flags_both=True)],
    ),
    Variable(
        "dew_point_c",
        "Dew point",
        titles=[Title("dewpoint(?:temperature|temp)?|dewpt|dewp|tdew|tdp|td")],
        plausible=(_COLDEST_C, 37),
        step=8,
        stuck_h=_STUCK_H,
        at_most=[Bound("tmax_c", 2), Bound("air_temp_c", 2)],
        charted=False,
    ),
    Variable(
        "wind_m_s",
        "Wind",
        titles=[Title(_WIND)],
        plausible=(0, 75),
        step=20,
        stuck_h=(24, 48),
        chart=_WIND_CHART,
        line_label="Mean",
        line_style="cool fine",
    ),
    Variable(
        "wind_gust_m_s",
        "Gust",
        titles=[Title("(?:wind(?:speed)?)?gust(?:speed|s)?"), Title(_WIND, ["max"])],
        statistic="max",
        plausible=(0, 114),
        at_least=[Bound("wind_m_s", 1)],
        chart=_WIND_CHART,
        line_label="Gust",
        line_style="grey thin",
    ),
    Variable(
        "pressure_hpa",
        "Pressure",
        titles=[
            Title(f"(?:{_AT_THE_STATION})?(?:pressure|press|pres)(?:absolute|abs)?|baromabs|bp|pa"),
            # A console's is reduced to sea level.
            Title("barometer", vague=True),
            Title("p", vague=True, needs_unit=True),
        ],
        may_read_999=True,
        plausible=(300, 1090),
        step=5,
        stuck_h=(48, 72),  # often logged to a whole hPa
        chart=ChartSpec("Pressure", "hPa", position=6),
    ),
    _unchecked("wind_vector_m_s", "Vector wind", titles=[Title("rsltwndspd|wsrslt")], daily=False),
    _unchecked(
        "wind_dir_deg",
        "Wind direction",
        titles=[Title("(?:us|prevailing)?wi?nddir(?:ection|compass)?|wdir|wd")],
        daily=False,
    ),
    Variable(
        "solar_w_m2",
        "Sunshine",
        titles=[Title(_SOLAR)],
        may_read_999=True,
        daily=False,
        plausible=(-30, 1900),
        stuck_h=_STUCK_H,
        at_rest=(-inf, 5),
        chart=ChartSpec("Sunshine", "W/m²", (0,), position=5),
        line_style="sun",
    ),
    _daily(
        "solar_mj_m2",
        "Daily sunshine",
        titles=[Title(_SOLAR, ["", "sum", "mean"])],
        rolls_up_from="solar_w_m2",
        convert=lambda mean_w_m2: mean_w_m2.clip(min=0) * DAY_S / 1e6,
        plausible=(0, 45),
        at_rest=(-inf, 0),
    ),
    _unchecked(
        "battery_v",
        "Battery",
        titles=[Title("batt(?:ery)?(?:voltage|volt)?", ["", "mean", "min"])],
        daily=False,
    ),
    # The share of the time, or of the sensor, that is wet. It may stay dry or wet for days.
    Variable(
        LEAF_WETNESS,
        "Leaf wetness",
        "%",
        (0, 100),
        titles=[Title("leafwet(?:ness)?|lwet")],
        chart=ChartSpec("Leaf wetness", "%", (0, 100), position=7),
        line_style="leaf",
    ),
    _daily(
        "rain_mm",
        "Rain",
        "mm",
        _wire_limits("precip_mm"),
        titles=[Title(_RAIN)],
        statistic="sum",
        checked=False,
    ),
    _daily(
        "snow_cm",
        "New snow",
        "cm",
        (0, 500),
        titles=[Title("snowfall|newsnow|snow|neige")],
        entered_by_hand=True,
        statistic="sum",
        checked=False,
    ),
    _daily(
        "snow_depth_cm",
        "Snow depth",
        "cm",
        (0, 2000),
        titles=[Title("snowdepth|snowongro?u?nd|snwd|neigeausol")],
        entered_by_hand=True,
        checked=False,
    ),
    _daily(ACCUMULATED_MM, "Precipitation over several days", "mm", (0, 5000), checked=False),
    _daily(ACCUMULATED_DAYS, "Number of days", "days", (1, 366), checked=False),
)
_BY_NAME = {row.name: row for row in _TABLE}

# The limits are wide, so that a failing probe's readings are stored and flagged. Plausible ranges,
# steps and spikes are assumed. Hardly any soil holds under 1 % of water, so a fraction that was
# taken for per cent is flagged. Only just under bare ground is it hotter than 50 °C.
SOIL_WATER = Family(
    Variable(
        "soil_vwc_Ncm_pct",
        "Soil water",
        "%",
        (-100, 200),
        titles=[
            Title("(?:soil)?(?:vwc?|swc|vsm)|sm|theta|soil(?:moisture|moist|water|wc)(?:content)?"),
            Title("(?:soil)?vol(?:umetric)?(?:soil)?(?:water|moisture)(?:content)?|watercontent"),
            Title("humiditesol|teneur(?:en)?eau(?:sol)?"),
        ],
        plausible=(1, 90),
        step=10,
        rises_suddenly=True,
        spike=(15, 30),
        chart=ChartSpec("Soil water", "% by volume", position=8),
    )
)
SOIL_TEMP = Family(
    Variable(
        "soil_temp_Ncm_c",
        "Soil temperature",
        "°C",
        (-90, 100),
        titles=[Title("(?:soil|ground)t(?:emp|emperature)?|t(?:emp|emperature)?soi?l|ts|st|stemp")],
        plausible=(-50, 70),
        step=5,
        spike=(10, 20),
        chart=ChartSpec("Soil temperature", "°C", position=9),
    ),
    plausible_deep=(-40, 50),
)
FAMILIES = SOIL_WATER, SOIL_TEMP

# The columns of monthly normals, with their limits.
NORMAL_RANGES: dict[str, Range] = {
    "tmax_c": _wire_limits("tmax_c"),
    "tmin_c": _wire_limits("tmin_c"),
    "precip_mm": (0, 5000),
    "precip_sd_mm": (0, 5000),
    "precip_days": (0, 31),
    "first_year": (FIRST_YEAR, LAST_YEAR),
    "last_year": (FIRST_YEAR, LAST_YEAR),
}


@lru_cache(maxsize=4096)
def _member(name: str) -> Variable | None:
    return next(filter(None, (family.member(name) for family in FAMILIES)), None)


def _rows(names: Collection[str] | None) -> Iterable[Variable]:
    """List the table's rows, or those among `names` and then the families', shallowest first."""
    if names is None:
        return _TABLE
    members = [row for name in set(names) if (row := _member(name))]
    members.sort(key=lambda row: (not SOIL_WATER.member(row.name), row.depth_cm))
    return [*(row for row in _TABLE if row.name in names), *members]


def find_variable(name: str) -> Variable | None:
    """Look up a column's name in the table of variables, and return None if it is not there."""
    return _BY_NAME.get(name) or _member(name)


def variable(name: str) -> Variable:
    """Look up a variable that is known to be in the table."""
    return _member(name) or _BY_NAME[name]


def daily_variables(names: Collection[str] | None = None) -> dict[str, Variable]:
    """List the variables that days may have, by name: all, or those among `names`.

    They are in the table's order, which is that of reports on days. A family's members are listed
    only if they are among `names`.
    """
    return {row.name: row for row in _rows(names) if row.daily}


def interval_variables(names: Collection[str] | None = None) -> dict[str, Variable]:
    """List the variables that sub-daily rows may have, by name: all, or those among `names`.

    They are in the order of reports on such rows: the table's, but with sums last.
    """
    rows = [row for row in _rows(names) if row.interval]
    return {row.name: row for row in sorted(rows, key=lambda row: row.statistic == "sum")}


def probes_among(names: Collection[str]) -> list[str]:
    """Pick out the names of leaf wetness and of the soil's variables, in the order of reports."""
    return [row.name for row in _rows(names) if is_probe(row.name)]


def is_probe(name: str) -> bool:
    """Tell whether a name is of leaf wetness, or of soil water or temperature at some depth."""
    return name == LEAF_WETNESS or _member(name) is not None


def interval_charts(names: Collection[str] | None = None) -> dict[ChartSpec, list[Variable]]:
    """List the charts of a station's page in order, each with the variables drawn on it.

    `names` limits the variables. Those of one chart are in the order to draw them, which puts
    the table's first on top.
    """
    charts: dict[ChartSpec, list[Variable]] = {}
    for row in interval_variables(names).values():
        if row.charted:
            charts.setdefault(row.chart or ChartSpec(row.label, row.unit), []).insert(0, row)
    return dict(sorted(charts.items(), key=lambda item: item[0].position))


def flag_fields(name: str) -> list[str]:
    """Name the fields that are 1 where a value is flagged as estimated, suspect or a trace."""
    return [f"{name}_estimated", f"{name}_suspect", *[TRACE] * (name == "precip_mm")]
