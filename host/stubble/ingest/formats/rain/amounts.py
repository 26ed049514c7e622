"""Turn a rate, a counter or a total of several days into each row's own rain."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.errors import quoted
from stubble.core.plurals import counted
from stubble.ingest import rain_counters
from stubble.ingest.formats.columns.timestamps import interval_lengths_s
from stubble.ingest.formats.rain.readings import Readings
from stubble.ingest.formats.rain.telling import DRIZZLE_MM
from stubble.ingest.formats.rain_kinds import RainKind
from stubble.ingest.formats.source import Source
from stubble.ingest.rain_counters import HOUR_S
from stubble_protocol.days import DAY_S

_LATE = 1.5  # a reading that comes this many steps after the last has a gap before it
_NOISE_MM, _NOISE_SHARE = 2, 0.1  # assumed: the most false rain that wavering may add
_LONGEST_TOTAL_DAYS = 366


def own_amounts(
    source: Source, title: str, kind: RainKind, readings: Readings, reset_h: int = 0
) -> tuple[Floats, Floats | None]:
    """Give each row's rain in mm and, in a table of days, the number of days that it is for.

    What is assumed or left out goes in the source's warnings. `reset_h` is the hour at which a
    daily total is thought to start again.
    """
    name = quoted(title)
    days = readings.steps_s / DAY_S if readings.times.daily else None
    if kind is RainKind.RATE:
        source.warn(f"took {name} as {kind.meaning} that held through each row's interval")
        return readings.by_row(readings.mm * _hours(source, name, readings)), None
    if kind is RainKind.SEVERAL_DAYS:
        assert days is not None
        source.warn(f"took {name} as {kind.meaning}")
        days = np.nan_to_num(days, nan=np.nan_to_num(readings.usual_step_s / DAY_S, nan=1))
        mm = readings.mm
    else:
        mm, since_s = _counted(source, name, kind, readings, reset_h)
        if days is None:
            mm = _dated(source, name, readings, mm, since_s)
    if days is None:
        return readings.by_row(mm), None
    days = np.maximum(days.round(), 1)
    return readings.by_row(np.where(days > _LONGEST_TOTAL_DAYS, np.nan, mm)), readings.by_row(days)


def _hours(source: Source, name: str, readings: Readings) -> Floats | float:
    if readings.times.daily:
        return 24
    stated_s = readings.times.stated_s
    stated_s = np.full(len(readings.mm), np.nan) if stated_s is None else stated_s[readings.rows]
    alone = readings.is_first & np.roll(readings.is_first, -1)
    if (unknown := alone & np.isnan(stated_s) & (readings.mm > 0)).any():
        cause = f"{name} is a rate, and one row does not show for how long; add a column interval_s"
        raise source.fault(cause, readings.line(unknown))
    frame = pd.DataFrame({"station": readings.stations, "time_s": readings.instants_s})
    return interval_lengths_s(source.path, None, frame, stated_s)[0] / HOUR_S


def _counted(
    source: Source, name: str, kind: RainKind, readings: Readings, reset_h: int
) -> tuple[Floats, Floats]:
    """Give what each reading of a counter adds, and since when."""
    convert: Callable[[Floats, Floats], rain_counters.Amounts] = rain_counters.from_running_total
    reset_s, period_s = None, DAY_S
    what = kind.meaning
    if kind is RainKind.WITHIN_HOUR:
        if (minute := readings.routine_minute()) is None:
            minute = int(np.bincount(readings.clock_s // 60 % 60, minlength=1).argmax())
        routine = readings.clock_s[readings.clock_s // 60 % 60 == minute]
        reset_s, period_s = int((routine % HOUR_S).max(initial=0)), HOUR_S
        what += f", at {minute} minutes past"
    elif kind is RainKind.SINCE_MIDNIGHT:
        reset_s = _daily_reset_s(readings, reset_h)
        what += (
            " at no one hour, when rain may be lost"
            if reset_s is None
            else f" at {(reset_s + 1) // HOUR_S:02}:00"
        )
    if (start_s := reset_s) is not None:

        def convert(times_s: Floats, totals_mm: Floats) -> rain_counters.Amounts:
            return rain_counters.from_periodic_total(times_s, totals_mm, start_s, period_s)

    mm, since_s = np.empty(len(readings.mm)), np.empty(len(readings.mm))
    for own in readings.by_station():
        amounts = convert(readings.clock_s[own].astype(float), readings.mm[own])
        mm[own], since_s[own] = amounts.mm, amounts.since_s
    if kind is not RainKind.RUNNING_TOTAL:
        mm[readings.is_first & (readings.mm == 0)] = 0
    _refuse_wavering(source, name, readings, mm)
    source.warn(f"took {name} as {what}, and stored what each row adds")
    if kind is RainKind.RUNNING_TOTAL and readings.fell.any():
        times = counted(readings.fell.sum(), "time")
        source.warn(
            f"{name} falls {times}, so rain at a reset may be lost", readings.line(readings.fell)
        )
    return mm, since_s


def _daily_reset_s(readings: Readings, reset_h: int) -> int | None:
    """Find when a daily total starts again. None means that only its falls can be trusted."""
    if (reset_s := readings.daily_reset_s(reset_h)) is not None:
        due = readings.wet & readings.crosses(reset_s)
        return reset_s if readings.held[due].sum() <= readings.fell[due].sum() else None
    zone_s = readings.times.zone_s
    in_utc = zone_s is not None and not zone_s.any()
    # A tip before midnight and another after it look like no reset.
    held_mm = readings.mm[readings.held & readings.crosses(reset_h * HOUR_S)]
    if readings.fell.any() or held_mm.sum() > DRIZZLE_MM:
        return None
    return None if in_utc and readings.wet.any() else reset_h * HOUR_S


def _refuse_wavering(source: Source, name: str, readings: Readings, mm: Floats) -> None:
    """Refuse a weighing gauge's raw total, if its noise would pass for rain."""
    steady = ~readings.is_first & ~readings.fell
    rises = (readings.mm - readings.before_mm)[steady]
    net_mm = max(rises.sum(), 0)
    false_mm = np.nansum(np.minimum(mm[steady], np.maximum(rises, 0))) - net_mm
    if false_mm > max(_NOISE_MM, _NOISE_SHARE * net_mm):
        raise source.fault(
            f"{name} is a total that wavers, which would add {false_mm:.0f} mm of false rain; "
            "import the gauge's filtered amounts, or skip the column with a mapping",
            readings.line(steady & (readings.mm < readings.before_mm)),
        )


def _dated(source: Source, name: str, readings: Readings, mm: Floats, since_s: Floats) -> Floats:
    """Leave out the rain that fell before the first row, or in a gap on an unknown day."""
    step_s = np.nan_to_num(readings.usual_step_s, nan=300)
    late = (readings.clock_s - since_s > _LATE * step_s) & (mm > 0)
    other_day = (readings.clock_s - 1) // DAY_S > since_s // DAY_S
    long = readings.clock_s - since_s > HOUR_S + 1
    # Rain before the first row may be stored already, from the file before.
    early = readings.is_first & (readings.mm > 0) & (late | np.isnan(mm))
    undated = late & other_day & long & ~early
    for chosen, fate in (
        (early & late, "from before the first row is left out"),
        (undated, "fell in gaps over midnight, on unknown days, and is left out"),
        (late & long & ~undated & ~early, "fell in gaps, and is put in the row after each"),
    ):
        if chosen.any():
            source.warn(f"{mm[chosen].sum():.1f} mm of {name} {fate}", readings.line(chosen))
    return np.where(early | undated, np.nan, mm)
