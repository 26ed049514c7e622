"""Choose a table's column of rain, and make its values each row's own amount."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.errors import FileError, quoted
from stubble.core.plurals import counted
from stubble.core.sheets.header import compact
from stubble.core.variables import ACCUMULATED_DAYS, ACCUMULATED_MM
from stubble.ingest.formats.columns.selection import CLEAR, MAPPED, Heading, SelectedColumn
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.columns.units import Unit, own_unit
from stubble.ingest.formats.columns.values import FileColumn, without_codes
from stubble.ingest.formats.rain.amounts import own_amounts
from stubble.ingest.formats.rain.readings import Readings, RowTimes
from stubble.ingest.formats.rain.telling import is_like_amounts, possible_kinds
from stubble.ingest.formats.rain.titles import Hint, RainTitle, mapped_title, rain_title, rain_unit
from stubble.ingest.formats.rain_kinds import RainKind
from stubble.ingest.formats.source import Source, quoted_list
from stubble.ingest.rain_counters import from_running_total
from stubble_protocol.days import DAY_S

_RAIN = ("precip_mm", "rain_mm")
_DAYS_COUNTED = re.compile(
    "periodoverwhich.*days|(rain(fall)?|precip(itation)?)?(accumulation|accum|measurement)?"
    "perioddays|(num(ber)?|no)?(of)?days(of|in)?(accumulat(ion|ed)|total|covered)"
    "|accumulat(ion|ed)days|(num(ber)?|no)(of)?days|dapr"
)
_SEVERAL_DAYS_TOTAL = re.compile("(multiday(rain(fall)?|precip(itation)?)?(total)?|mdpr)(.*)")
# A counter loses nothing between readings, and a rate may be only a moment's.
_PREFERRED = (
    RainKind.AMOUNT,
    RainKind.SEVERAL_DAYS,
    RainKind.WITHIN_HOUR,
    RainKind.RUNNING_TOTAL,
    RainKind.SINCE_MIDNIGHT,
    RainKind.RATE,
)
_COUNTERS = (RainKind.RUNNING_TOTAL,), (RainKind.SINCE_MIDNIGHT,)
_AGREE_MM, _AGREE_SHARE = 1, 0.2  # assumed: how near two columns' totals should be

ReadColumn = Callable[[SelectedColumn], FileColumn]


@dataclass(frozen=True)
class _Candidate:
    pick: SelectedColumn
    title: RainTitle
    readings: Readings
    kinds: tuple[RainKind, ...]

    @property
    def name(self) -> str:
        return quoted(self.pick.heading.title)


@dataclass
class Gauge:
    """A table's columns of rain, as `picks`, and the `others` that are still to be told."""

    others: list[Heading]
    picks: list[SelectedColumn] = field(default_factory=list)
    _amounts_mm: dict[str, Floats] = field(default_factory=dict)  # by title
    _days: Floats | None = None

    def as_amounts(self, column: FileColumn) -> FileColumn:
        """Replace a rate's or a counter's values by amounts. Any other column is as it was."""
        if (mm := self._amounts_mm.get(column.title)) is None:
            return column
        return replace(column, values=mm / (column.unit.scale if column.unit else 1))

    def set_totals_apart(self, rows: pd.DataFrame) -> None:
        """Move the rain that is for several days out of `precip_mm`, to be shared among them."""
        if self._days is not None:
            rows[ACCUMULATED_DAYS] = self._days
        if ACCUMULATED_DAYS not in rows or "precip_mm" not in rows:
            return
        totals_mm = rows.get(ACCUMULATED_MM, pd.Series(np.nan, rows.index))
        several = (rows[ACCUMULATED_DAYS] > 1) & totals_mm.isna()
        rows[ACCUMULATED_MM] = totals_mm.mask(several, rows["precip_mm"])
        rows[ACCUMULATED_DAYS] = rows[ACCUMULATED_DAYS].where(rows[ACCUMULATED_MM].notna())
        for name in rows.columns.intersection(list(_RAIN)):
            rows[name] = rows[name].mask(several)


def find_gauge(
    source: Source, headings: Sequence[Heading], times: RowTimes, read: ReadColumn, line: int | None
) -> Gauge:
    """Tell what each of a table's rain columns holds, and choose among them.

    Amounts are preferred to a counter, and a counter to a rate. Where the choice could be of
    either kind, the file is refused with the question. Each kind that the values have shown
    goes in `source.rain_kinds`.
    """
    gauge = Gauge([])
    found, unitless, is_asked = [], [], False
    for heading in headings:
        if times.daily and (pick := _several_days_column(source, heading)):
            gauge.picks.append(pick)
        elif not (told := _rain_column(source, heading, times.daily)):
            gauge.others.append(heading)
        elif unit := _unit(source, heading, told[1], line):
            pick = SelectedColumn(heading, told[0], unit, _rank(source, heading))
            found.append(_candidate(source, pick, told[1], times, read, line))
        elif _is_plain(heading, told[1], times.daily):
            gauge.others.append(heading)  # so that its unit is asked for with the others'
            is_asked = True
        else:
            unitless.append((heading, told[1]))
    if unitless and not is_asked and not any(one.kinds for one in found):
        raise _no_unit_error(source, *unitless[0], line)
    if unitless:
        titles = quoted_list([heading.title for heading, _ in unitless])
        source.warn(f"skipped {titles}, whose unit is not known")
    if not found:
        return gauge
    chosen = _choose(source, found, line)
    for one in chosen:
        heading, kind = one.pick.heading, one.kinds[0]
        gauge.picks.append(one.pick)
        is_summed = one.title.hint is Hint.SUMMED
        if one.readings.wet.any() and (
            kind is not RainKind.AMOUNT or is_summed or is_like_amounts(one.readings)
        ):
            source.rain_kinds[heading.name] = kind
        if kind is not RainKind.AMOUNT:
            mm, gauge._days = own_amounts(
                source, heading.title, kind, one.readings, one.title.reset_h
            )
            gauge._amounts_mm[heading.title] = mm
    _report_others(source, chosen, found)
    return gauge


def _several_days_column(source: Source, heading: Heading) -> SelectedColumn | None:
    """Recognise a total of several days, or the number of days that a row's rain is for."""
    title = compact(heading.title)
    if heading.name in source.mapping.columns:
        return None
    if title == compact(ACCUMULATED_DAYS) or _DAYS_COUNTED.fullmatch(title):
        return SelectedColumn(heading, ACCUMULATED_DAYS, own_unit(ACCUMULATED_DAYS), CLEAR)
    total = _SEVERAL_DAYS_TOTAL.fullmatch(title)
    text = total[6] if total else "mm" * (title == compact(ACCUMULATED_MM))
    unit = rain_unit(source.mapping.units.get(heading.name) or heading.unit or text)
    return (
        SelectedColumn(heading, ACCUMULATED_MM, unit, CLEAR) if unit and (total or text) else None
    )


def _rain_column(source: Source, heading: Heading, daily: bool) -> tuple[str, RainTitle] | None:
    """Give the variable and the title's meaning, if a column is one of rain."""
    mapping = source.mapping
    target = mapping.columns.get(heading.name) or "precip_mm" * (heading.name in mapping.rain)
    if target and (target not in _RAIN or (target == "rain_mm" and not daily)):
        return None
    unit = mapping.units.get(heading.name) or heading.unit
    title = rain_title(heading.title, unit, heading.statistic)
    if target:
        return target, title or mapped_title(heading.title, unit, heading.statistic)
    meaning = meaning_of(heading.title, daily, heading.statistic)
    if meaning and (meaning.variable not in _RAIN or (meaning.vague and not title)):
        return None
    if not title and meaning:
        title = mapped_title(heading.title, unit, heading.statistic)
    if not title:
        return None
    title = replace(title, unit=title.unit or (meaning.unit if meaning else ""))
    liquid = meaning.variable == "rain_mm" if meaning else title.liquid and daily
    return "rain_mm" if liquid else "precip_mm", title


def _is_plain(heading: Heading, title: RainTitle, daily: bool) -> bool:
    known = meaning_of(heading.title, daily, heading.statistic)
    return bool(known) and title.hint is not Hint.RATE


def _rank(source: Source, heading: Heading) -> int:
    if heading.name in (*source.mapping.columns, *source.mapping.rain):
        return MAPPED
    meaning = meaning_of(heading.title, False, heading.statistic)
    return CLEAR + bool(meaning and meaning.vague)


def _unit(source: Source, heading: Heading, title: RainTitle, line: int | None) -> Unit | None:
    if not title.unit:
        named = source.mapping.columns.get(heading.name)
        return own_unit(named) if named else None
    unit = rain_unit(re.sub(r"(?i) ?(/|per) ?d(ay)?$", "", title.unit))
    if not unit and (_rank(source, heading) == MAPPED or heading.name in source.mapping.units):
        cause = f"{quoted(title.unit)} is not a unit of precip_mm that Stubble knows"
        raise source.fault(f"{cause}; give that of {quoted(heading.title)} under [units]", line)
    return unit


def _candidate(
    source: Source,
    pick: SelectedColumn,
    title: RainTitle,
    times: RowTimes,
    read: ReadColumn,
    line: int | None,
) -> _Candidate:
    name = pick.heading.name
    readings = Readings(times, pick.unit.to_metric(without_codes(source, read(pick))))
    stated = source.mapping.rain.get(name) or source.rain_kinds.get(name)
    if stated and not stated.fits(times.daily):
        rows = "days" if times.daily else "shorter than a day"
        cause = f"the rows are {rows}, so {quoted(pick.heading.title)} cannot be {stated}"
        raise source.fault(cause, line)
    return _Candidate(
        pick, title, readings, (stated,) if stated else possible_kinds(title, readings)
    )


def _choose(source: Source, found: list[_Candidate], line: int | None) -> list[_Candidate]:
    """Choose the columns of amounts, or else the one best column of another kind."""
    usable = [one for one in found if one.pick.rank == MAPPED] or found
    usable = [one for one in usable if len(one.readings.mm)] or usable
    daily = found[0].readings.times.daily
    if amounts := [one for one in usable if one.kinds == (RainKind.AMOUNT,)]:
        # A day's precipitation may be more than its rain, so cannot be passed over for it.
        if all(one.pick.variable == "rain_mm" for one in amounts) and daily:
            for one in usable:
                is_open = len(one.kinds) > 1 and one.pick.variable == "precip_mm"
                if is_open and not any(_adds_up(other, one) for other in amounts):
                    raise _question(source, one, line)
        # Too short a record may not show a counter, but for the amounts beside it.
        sums = [one for one in amounts if not daily and any(_is_sum(one, of) for of in amounts)]
        amounts = [one for one in amounts if not any(one is other for other in sums)] or amounts
        # A column that has stayed dry looks like amounts, whatever it is.
        amounts.sort(key=lambda one: not daily and one.title.hint is Hint.TOTAL)
        return amounts + [
            one
            for one in found
            if one.kinds == (RainKind.AMOUNT,) and not any(one is other for other in amounts)
            if one.pick.variable not in {other.pick.variable for other in amounts}
        ]
    if clear := [one for one in usable if len(one.kinds) == 1]:
        # A console fills the columns of a gauge that it does not have with zeros.
        used = [one for one in clear if one.kinds in _COUNTERS and one.readings.mm.any()]
        best = min(
            used or clear,
            key=lambda one: (_PREFERRED.index(one.kinds[0]), one.readings.fell.sum()),
        )
        if best.kinds[0] is not RainKind.RATE or all(len(one.kinds) < 2 for one in usable):
            return [best]
    raise _question(source, max(usable, key=lambda one: len(one.kinds)), line)


def _is_sum(total: _Candidate, amounts: _Candidate) -> bool:
    return bool(
        total.readings.mm.sum() > amounts.readings.mm.sum() and _adds_up(amounts, total, 1e-3)
    )


def _adds_up(amounts: _Candidate, total: _Candidate, within_mm: float = 0.3) -> bool:
    """Tell whether one column rises by just the amounts of another."""
    rises = total.readings.by_row(total.readings.mm - total.readings.before_mm)
    wet = (rises >= 0) & (total.readings.by_row(total.readings.mm) > 0)
    apart = np.abs(rises - amounts.readings.by_row(amounts.readings.mm))[wet]
    return bool(len(apart) and (apart < within_mm).mean() >= 0.9)


def _report_others(source: Source, chosen: list[_Candidate], found: list[_Candidate]) -> None:
    """Name the rain columns that were not taken, and warn if a counter has other rain."""
    others = [one for one in found if not any(one is taken for taken in chosen)]
    if not others:
        return
    titles = quoted_list([one.pick.heading.title for one in others])
    source.warn(f"took the rain from {chosen[0].name}, and not {titles}; a mapping can choose")
    own = chosen[0].readings
    if chosen[0].kinds == (RainKind.AMOUNT,):
        own_mm = own.mm[~own.is_first].sum()
    elif chosen[0].kinds in _COUNTERS:
        own_mm = _rise_mm(own)
    else:
        return
    for one in others:
        if (chosen[0].kinds, one.kinds) == _COUNTERS:
            _warn_of_first_row(source, chosen[0], one)
        if one.kinds in _COUNTERS:
            its_mm = _rise_mm(one.readings)
            if abs(its_mm - own_mm) > max(_AGREE_MM, _AGREE_SHARE * max(its_mm, own_mm)):
                source.warn(
                    f"{chosen[0].name} adds up to {own_mm:.1f} mm, but {one.name} rises by "
                    f"{its_mm:.1f} mm; check which is right"
                )


def _warn_of_first_row(source: Source, running: _Candidate, daily: _Candidate) -> None:
    """Warn if a file begins just after midnight, with rain that only its daily total shows."""
    its = daily.readings
    of_day_s = its.clock_s % DAY_S
    lost = its.is_first & (its.mm > 0) & (of_day_s > 0) & (of_day_s <= its.usual_step_s)
    if lost.any():
        source.warn(
            f"{its.mm[lost].sum():.1f} mm in the first row of {daily.name} is left out, as "
            f"{running.name} gives no amount there; for files of a day each, give --mapping FILE "
            f'with {_toml_key(running.pick.heading)} = "skip" under [columns]',
            its.line(lost),
        )


def _rise_mm(counter: Readings) -> float:
    parts = (from_running_total(counter.clock_s[at], counter.mm[at]) for at in counter.by_station())
    return float(sum(np.nansum(part.mm) for part in parts))


def _question(source: Source, one: _Candidate, line: int | None) -> FileError:
    key = _toml_key(one.pick.heading)
    if not one.kinds:
        window_s = one.title.window_s
        window = counted(window_s // 3600, "hour") if window_s >= 3600 else f"{window_s // 60} min"
        cause = (
            f"{one.name} is the rain of the last {window}, which is not the time between rows; "
            "export each row's own rain or a running total, or give --mapping FILE with "
            f'{key} = "skip" under [columns]'
        )
        return source.fault(cause, line)
    choices = ", or ".join(f'{key} = "{kind}" if it is {kind.meaning}' for kind in one.kinds)
    cause = f"{one.name} could be read in two ways; give --mapping FILE with, under [rain], "
    return source.fault(cause + choices, line)


def _no_unit_error(
    source: Source, heading: Heading, title: RainTitle, line: int | None
) -> FileError:
    per = "/h" if title.hint is Hint.RATE else ""
    return source.fault(
        f"the unit of {quoted(heading.title)} is not stated or not known; put it in the title, or "
        f'give --mapping FILE, with a line like {_toml_key(heading)} = "mm{per}" under [units]: '
        f'"in{per}" if it is inches, or "0.2 mm{per}" if it counts tips of that size',
        line,
    )


def _toml_key(heading: Heading) -> str:
    title = heading.name if heading.name.isdigit() else heading.title
    return '"' + title.replace("\\", "\\\\").replace('"', '\\"') + '"'
