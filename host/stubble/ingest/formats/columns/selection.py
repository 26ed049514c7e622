"""Which columns of a logger's table or a spreadsheet hold weather, and in which units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stubble.core.errors import FileError, quoted
from stubble.core.variables import (
    LEAF_WETNESS,
    SOIL_TEMP,
    SOIL_WATER,
    TRACE,
    daily_variables,
    find_variable,
    interval_variables,
    variable,
)
from stubble.ingest.formats.columns.passed_over import refuse_passing_over
from stubble.ingest.formats.columns.probe_titles import read_probe_title
from stubble.ingest.formats.columns.spellings import height_m
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.columns.units import (
    MEAN_W_M2,
    PCT_OR_FRACTION,
    Unit,
    own_unit,
    unit_named,
)
from stubble.ingest.formats.mapping import SKIP
from stubble.ingest.formats.roles import LONGEST_TITLE
from stubble.ingest.formats.source import NoWeather, Source, quoted_list

# Without these the models have nothing, so a doubt about one stops the import.
_ESSENTIAL = {"tmax_c", "tmin_c", "air_temp_c", "precip_mm", "rain_mm"}
# Nobody writes a variable of one of these units in another without saying so.
_SOLE_UNITS = "%", "°", "V"
# A centimetre of new snow is a millimetre of water, as Environment Canada takes it.
_WATER_MM_PER_SNOW_CM = 1
_SCREEN_M = 2
MAPPED, CLEAR, VAGUE = range(3)


@dataclass(frozen=True)
class Heading:
    """What a table's header says of one column.

    `name` is the column's key, as a mapping has it. `statistic` is a logger's, such as Avg.
    """

    name: str
    title: str
    unit: str = ""
    statistic: str = ""


@dataclass(frozen=True)
class SelectedColumn:
    """A column chosen to supply a variable, with its unit. The lowest `rank` is surest."""

    heading: Heading
    variable: str
    unit: Unit
    rank: int


def select_columns(
    source: Source,
    headings: Sequence[Heading],
    daily: bool,
    line: int | None,
    rain: Sequence[SelectedColumn] = (),
) -> list[SelectedColumn]:
    """Choose each variable's column: a mapped one, else the first with a clear title and unit.

    `rain` has the columns that `find_gauge` has told, which are not among `headings`.
    """
    ranked, doubts = _candidates(source, headings, daily, line)
    ranked = sorted([*ranked, *rain], key=lambda one: one.rank)
    selected: dict[str, SelectedColumn] = {}
    others = []
    for one in _rain_as_precipitation(source, ranked):
        if selected.setdefault(one.variable, one) is not one:
            others.append(one.heading.title)
    doubts = {name: title for name, title in doubts.items() if name not in selected}
    if "precip_mm" in selected:
        doubts.pop("rain_mm", None)
    unknown = {
        one.title: one.unit
        for one in headings
        if one.name not in source.mapping.columns
        and not meaning_of(one.title, daily, one.statistic)
    }
    if selected.keys() - {"battery_v"} and not _ESSENTIAL & doubts.keys():
        refuse_passing_over(source, unknown, selected, daily, line)
    _refuse_or_warn(source, headings, list(selected.values()), doubts, line)
    if others:
        source.warn(f"did not take {quoted_list(others)}, as duplicates; a mapping can choose")
    return list(selected.values())


def wind_height_m(selected: Sequence[SelectedColumn]) -> float | None:
    """Give the anemometer's height, if the title of the mean wind's column states it."""
    titles = {one.variable: one.heading.title for one in selected}
    return height_m(titles.get("wind_m_s", ""))


def add_snow(rows: pd.DataFrame, selected: Sequence[SelectedColumn]) -> None:
    """Add the snow's water, as an estimate, to precipitation that was read from rain alone."""
    names = {one.variable: one.heading.name for one in selected}
    if "snow_cm" not in names or names.get("rain_mm", "") != names.get("precip_mm"):
        return
    snowy = rows["snow_cm"] > 0
    water_mm = (rows["precip_mm"].fillna(0) + rows["snow_cm"] * _WATER_MM_PER_SNOW_CM).round(4)
    rows["precip_mm"] = rows["precip_mm"].mask(snowy, water_mm)
    rows["precip_mm_estimated"] = np.where(snowy, 1, rows.get("precip_mm_estimated", np.nan))
    if TRACE in rows:
        rows[TRACE] = rows[TRACE].mask(snowy)


def _candidates(
    source: Source, headings: Sequence[Heading], daily: bool, line: int | None
) -> tuple[list[SelectedColumn], dict[str, str]]:
    """List usable columns, best first; and by variable, any title whose unit is in doubt."""
    selected = []
    bare_soil: dict[Heading, str] = {}
    doubts: dict[str, str] = {}
    for heading in headings:
        if not (found := _identify(source, heading, daily, line)):
            continue
        rank, variable, unit_text = found
        unit = unit_named(unit_text, variable)
        meaning = meaning_of(heading.title, daily, heading.statistic)
        if not unit_text and meaning and meaning.unit_in_doubt:
            doubts.setdefault(variable, heading.title)
            continue
        if not unit_text and (rank == MAPPED or _has_sole_unit(variable)):
            unit = PCT_OR_FRACTION if SOIL_WATER.member(variable) else own_unit(variable)
        if unit:
            selected.append(SelectedColumn(heading, variable, unit, rank))
        elif rank == MAPPED or heading.name in source.mapping.units:
            cause = f"{quoted(unit_text)} is not a unit of {variable} that Stubble knows"
            raise source.fault(f"{cause}; give that of {quoted(heading.title)} under [units]", line)
        elif rank == CLEAR or not unit_text or (meaning and unit_named(meaning.unit, variable)):
            doubts.setdefault(variable, heading.title)
            bare_soil |= {heading: variable} if not unit_text and SOIL_TEMP.member(variable) else {}
    air = {one.unit for one in selected if one.variable in ("air_temp_c", "tmax_c", "tmin_c")}
    if bare_soil and len(air) == 1:
        (unit,), titles = air, quoted_list([one.title for one in bare_soil])
        source.warn(f"assumed {unit.name} for {titles}, as for the air")
        selected += [SelectedColumn(*one, unit, CLEAR) for one in bare_soil.items()]
    return sorted(selected, key=_preference), doubts


def _preference(one: SelectedColumn) -> tuple[int, bool, float]:
    """Rank a column among those of its variable: of several heights, the nearest to a screen's."""
    off_m = abs((height_m(one.heading.title) or _SCREEN_M) - _SCREEN_M)
    return one.rank, one.unit is MEAN_W_M2, off_m


def _rain_as_precipitation(source: Source, selected: list[SelectedColumn]) -> list[SelectedColumn]:
    """Take rain as the precipitation, in a table with no clear column for the total."""
    rain = next((one for one in selected if one.variable == "rain_mm"), None)
    if not rain or any(one.variable == "precip_mm" and one.rank < VAGUE for one in selected):
        return selected
    title, total = quoted(rain.heading.title), replace(rain, variable="precip_mm")
    if any(one.variable == "snow_cm" for one in selected):
        source.warn(f"took precipitation as {title} plus a tenth of the snow, flagged as estimated")
        return [total, *selected]
    source.warn(f"assumed that {title} is all the precipitation")
    return [
        replace(one, variable="precip_mm") if one.variable == "rain_mm" else one for one in selected
    ]


def _identify(
    source: Source, heading: Heading, daily: bool, line: int | None
) -> tuple[int, str, str] | None:
    """Give a column's rank, its variable, and its unit as it is spelt."""
    mapping = source.mapping
    target = mapping.columns.get(heading.name)
    meaning = meaning_of(heading.title, daily, heading.statistic)
    unit = mapping.units.get(heading.name) or heading.unit or (meaning.unit if meaning else "")
    if target and target in (daily_variables if daily else interval_variables)([target]):
        return MAPPED, target, unit or unit_in_title(heading.title, target)
    if target and find_variable(target):
        kind = "days" if daily else "shorter than a day"
        cause = f"the rows are {kind}, so {quoted(heading.title)} cannot be {target}"
        raise source.fault(cause, line)
    if target or not meaning:
        return None
    return VAGUE if meaning.vague else CLEAR, meaning.variable, unit


def unit_in_title(title: str, variable: str) -> str:
    """Find a unit in the last word of a title, as in "Gauge (in)" or "hot_F"."""
    last = title.rstrip(")] ").replace("[", "(").replace("_", "(").rpartition("(")
    word = last[2] if last[1] else title.rpartition(" ")[2] * (" " in title)
    return word if unit_named(word, variable) else ""


def _refuse_or_warn(
    source: Source,
    headings: Sequence[Heading],
    selected: list[SelectedColumn],
    doubts: dict[str, str],
    line: int | None,
) -> None:
    has_weather = any(one.variable != "battery_v" for one in selected)
    if doubts and (not has_weather or _ESSENTIAL & doubts.keys()):
        raise _no_unit_error(source, doubts, has_weather, line)
    if not has_weather:
        titles = quoted_list([heading.title for heading in headings])
        cause = "no column holds weather that Stubble knows" + (f" ({titles})" if titles else "")
        raise NoWeather(source.path, line, f"{cause}; if one does, name it with --mapping FILE")
    source.warn("read " + ", ".join(f"{one.heading.title} as {one.variable}" for one in selected))
    if bare := [
        one.heading.title
        for one in selected
        if _has_sole_unit(one.variable)
        and one.variable != "battery_v"
        and one.unit is not PCT_OR_FRACTION
        and not _states_unit(source, one)
    ]:
        source.warn(f"assumed the usual % or degrees for {quoted_list(bare)}")
    if doubts:
        source.warn(f"skipped {quoted_list(list(doubts.values()))}, whose unit is not known")
    used = {one.heading.title for one in selected} | set(doubts.values())
    unused = [one for one in headings if source.mapping.columns.get(one.name) != SKIP]
    if skipped := [one.title for one in unused if one.title not in used]:
        source.warn(f"skipped columns {quoted_list(skipped)}")
        _warn_of_no_depth(source, skipped)


def _warn_of_no_depth(source: Source, titles: list[str]) -> None:
    probes = {one: read_probe_title(one[:LONGEST_TITLE]) for one in titles}
    if bare := {title: one for title, one in probes.items() if one and one.depth_cm is None}:
        title, first = next(iter(bare.items()))
        source.warn(
            f"found no depth in {quoted_list(list(bare))}; give --mapping FILE, with lines like "
            f'"{title}" = "{first.family.row.name}" under [columns], where N is the depth in cm'
        )


def _has_sole_unit(name: str) -> bool:
    # Leaf wetness comes in minutes, millivolts and scales of 0 to 15 too.
    return variable(name).unit in _SOLE_UNITS and name != LEAF_WETNESS


def _states_unit(source: Source, one: SelectedColumn) -> bool:
    heading = one.heading
    stated = heading.unit or unit_in_title(heading.title, one.variable)
    meaning = meaning_of(heading.title, daily=False)
    return bool(stated or (meaning and meaning.unit)) or heading.name in source.mapping.titles


def _no_unit_error(
    source: Source, doubts: dict[str, str], has_weather: bool, line: int | None
) -> FileError:
    variable, title = next(iter(doubts.items()))
    unit = own_unit(variable).name
    cause = (
        f"the unit of {quoted_list(list(doubts.values()))} is not stated or not known; "
        f'put it in the title, as "{title} ({unit})", or give --mapping FILE, '
        f'with lines like "{title}" = "{unit}" under [units]; check that it is {unit}'
    )
    return source.fault(cause if has_weather else f"no column holds weather as yet: {cause}", line)
