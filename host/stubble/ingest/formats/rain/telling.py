"""Tell what kind of rain a column holds, from its values as well as its title."""

import numpy as np

from stubble.ingest.formats.rain.readings import Readings
from stubble.ingest.formats.rain.titles import Hint, RainTitle
from stubble.ingest.formats.rain_kinds import RainKind
from stubble.ingest.rain_counters import HOUR_S
from stubble_protocol.days import DAY_S

# All assumed. After a wet row, real amounts fall about half of the time; a counter hardly ever.
_AMOUNTS_FALL, _COUNTER_FALLS = 0.2, 0.1
_PLATEAU = 3  # so many repeats of a value are unlike amounts...
DRIZZLE_MM = 0.6  # ...unless it is a tip or two
_LONG_CLIMB = 12  # so many wet rows that never fall are unlike amounts
_METAR_MINUTES = range(45, 60)  # when North American airports make their routine reports

_AMOUNT = (RainKind.AMOUNT,)


def possible_kinds(title: RainTitle, readings: Readings) -> tuple[RainKind, ...]:
    """List the kinds that a column may be: one if it is clear, and none if it is of no use."""
    daily, hint = readings.times.daily, title.hint
    if hint is Hint.SUMMED:
        return _AMOUNT
    if hint is Hint.RATE:
        return (RainKind.RATE,)
    if hint is Hint.WINDOW:
        step_s = DAY_S if daily else readings.usual_step_s
        if title.window_s == HOUR_S and not daily and _has_specials(readings):
            return _of_amounts(readings)
        if abs(title.window_s - step_s) > title.window_s / 20:
            return ()
        hint = Hint.PLAIN
    if hint is Hint.COUNTER or (hint is Hint.DAY and not daily):
        counter = _counter_kind(title, readings)
        return (RainKind.AMOUNT, counter) if is_like_amounts(readings) else (counter,)
    if is_like_amounts(readings) or not (readings.wet & (readings.mm > 0)).any():
        # Where no wet row follows another, a counter would give the same amounts.
        return _of_amounts(readings)
    return _of_days(hint, readings) if daily else _of_intervals(title, hint, readings)


def _of_intervals(title: RainTitle, hint: Hint, readings: Readings) -> tuple[RainKind, ...]:
    counter = _counter_kind(title, readings)
    if hint is Hint.TOTAL:
        is_clear = _plateaus(readings, 0) >= _PLATEAU and _seldom_falls(readings)
        is_clear = is_clear and (
            _plateaus(readings) >= _PLATEAU or readings.held.sum() >= _LONG_CLIMB
        )
        return (counter,) if is_clear else (RainKind.AMOUNT, counter)
    if not is_like_counter(readings):
        is_open = _stands_still(readings) or _never_falls(readings)
        return (RainKind.AMOUNT, counter) if is_open else _of_amounts(readings)
    is_clear = counter is RainKind.SINCE_MIDNIGHT and readings.fell.sum() >= 2
    return (counter,) if is_clear else (RainKind.AMOUNT, counter)


def _of_days(hint: Hint, readings: Readings) -> tuple[RainKind, ...]:
    never_falls = not readings.fell.any()
    if hint is Hint.TOTAL:
        is_open = never_falls and readings.wet.sum() >= _PLATEAU
        is_open |= _plateaus(readings) + readings.rose.any() >= 2 and _seldom_falls(readings)
    else:
        is_open = never_falls and readings.wet.sum() > _PLATEAU
    if is_open or is_like_counter(readings) or _stands_still(readings):
        return RainKind.AMOUNT, RainKind.RUNNING_TOTAL
    return _of_amounts(readings)


def _of_amounts(readings: Readings) -> tuple[RainKind, ...]:
    """Tell each row's own amount from those that cover other times than their row's."""
    if readings.times.daily:
        steps_s = readings.steps_s[~readings.is_first]
        usual_s = readings.usual_step_s
        is_spaced = usual_s >= 2 * DAY_S and (steps_s == usual_s).sum() >= max(
            3, 0.7 * len(steps_s)
        )
        if is_spaced and readings.mm.any():
            return RainKind.AMOUNT, RainKind.SEVERAL_DAYS
    elif _has_specials(readings):
        if readings.routine_minute() in _METAR_MINUTES:
            return (RainKind.WITHIN_HOUR,)
        return RainKind.AMOUNT, RainKind.WITHIN_HOUR
    return _AMOUNT


def _has_specials(readings: Readings) -> bool:
    """Tell whether wet rows between the hourly ones are each no more than the next."""
    if (minute := readings.routine_minute()) is None:
        return False
    within = readings.wet & ~readings.crosses(minute * 60 + 59, HOUR_S)
    return bool(within.any() and readings.fell[within].mean() <= _COUNTER_FALLS)


def _counter_kind(title: RainTitle, readings: Readings) -> RainKind:
    if readings.times.daily:
        return RainKind.RUNNING_TOTAL
    if title.hint is Hint.DAY:
        return RainKind.SINCE_MIDNIGHT
    reset_s = readings.daily_reset_s()
    if reset_s is None or title.hint is Hint.COUNTER:
        return RainKind.RUNNING_TOTAL
    due = readings.wet & readings.crosses(reset_s)
    # One fall may be any reset, unless it comes at midnight.
    is_daily = readings.fell.sum() >= 2 or abs(reset_s) <= 1
    is_daily = is_daily and readings.fell[due].mean() >= 0.75
    return RainKind.SINCE_MIDNIGHT if is_daily else RainKind.RUNNING_TOTAL


def is_like_amounts(readings: Readings) -> bool:
    """Tell whether the values fall too often, and at too many times of day, for a counter."""
    fell = readings.fell
    if _seldom_falls(readings):
        return False
    # A reset goes to zero or near it, and seldom comes twice running.
    return bool(fell.sum() >= 2 or (fell & (readings.mm >= readings.before_mm / 2)).any()) and bool(
        fell.sum() >= _AMOUNTS_FALL * readings.wet.sum() or readings.held.sum() < 3 * fell.sum()
    )


def is_like_counter(readings: Readings) -> bool:
    """Tell whether the values climb and stay up, as amounts do not."""
    if not _seldom_falls(readings):
        return False
    # Amounts that were spread evenly over each day change only from one day to the next.
    within_day = readings.times.daily | ~(readings.crosses(0) | readings.crosses(-1))
    grew = (readings.mm > readings.before_mm) & within_day
    stays = _plateaus(readings) >= _PLATEAU or (readings.rose | readings.held).sum() >= _LONG_CLIMB
    return bool(stays and grew.any())


def _stands_still(readings: Readings) -> bool:
    """Tell whether the values stay the same and above zero, as a counter's do when it is dry."""
    is_long = _plateaus(readings) >= _PLATEAU or readings.held.sum() >= _LONG_CLIMB
    return bool(is_long and _seldom_falls(readings))


def _never_falls(readings: Readings) -> bool:
    """Tell whether the values stay up for a few rows, and never fall but at midnight."""
    at_midnight = readings.crosses(0) | readings.crosses(-1)
    return bool(
        (readings.rose | readings.held).sum() >= _PLATEAU and at_midnight[readings.fell].all()
    )


def _seldom_falls(readings: Readings) -> bool:
    falls, wet = readings.fell.sum(), readings.wet.sum()
    if falls <= _COUNTER_FALLS * wet or _plateaus(readings) >= _PLATEAU * falls:
        return True
    if readings.times.daily:
        return False
    reset_s = readings.daily_reset_s()
    return reset_s is not None and (abs(reset_s) <= 1 or falls >= 3) and falls <= wet / 2


def _plateaus(readings: Readings, above_mm: float = DRIZZLE_MM) -> int:
    return int(np.count_nonzero(readings.held & (readings.mm > above_mm)))
