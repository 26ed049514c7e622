"""The geometry of a chart. templates/parts.html draws it.

Places are per cent of the plot, so that a chart stretches to any screen while its text does not.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from stubble.core.arrays import Bools, Floats
from stubble.core.times import utc_datetime
from stubble_protocol.days import DAY_S

_LEAST_BAR_PCT = 0.25
_DEPTH_STYLES = 6


@dataclass(frozen=True)
class Series:
    """One line, set of dots, set of bars or band of a chart.

    `kind` is line, dots, bars or band; a band reaches down to `low`. `style` is CSS classes.
    """

    label: str
    kind: str
    style: str
    x_s: Floats
    y: Floats
    step_s: float | Floats = DAY_S
    low: Floats | None = None


@dataclass(frozen=True)
class Chart:
    """A chart ready for its template: ticks, and an SVG path for each series."""

    title: str
    unit: str
    summary: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    paths: list[tuple[Series, str]]
    span_s: tuple[float, float]
    marks: list[tuple[float, str, str]] = field(default_factory=list)  # place, label and note


def chart(
    title: str,
    unit: str,
    span_s: tuple[float, float],
    series: list[Series],
    reach: tuple[float, ...] = (),
) -> Chart | None:
    """Lay series out as a chart, or give None if there is nothing to draw.

    Times are local. The vertical axis also takes in the values in `reach`.
    """
    series = [one for one in series if np.isfinite(one.y).any()]
    if not series:
        return None
    values = np.concatenate([one.y for one in series])
    lows = [one.low for one in series if one.low is not None]
    every = np.concatenate([values, *lows, reach])
    ticks = _round_ticks(float(np.nanmin(every)), float(np.nanmax(every)))
    bottom, top = float(ticks[0]), float(ticks[-1])

    def across(x_s: Floats) -> Floats:
        return 100 * (x_s - span_s[0]) / (span_s[1] - span_s[0])

    def down(y: Floats) -> Floats:
        return 100 * (top - y) / (top - bottom)

    paths = []
    for one in series:
        x, y = across(one.x_s), down(one.y)
        step = np.broadcast_to(across(span_s[0] + np.asarray(one.step_s, float)), x.shape)
        if one.kind == "bars":
            paths.append((one, _bars(x, y, step, one.y > 0)))
        elif one.low is not None:
            paths.append((one, _band(x, y, down(one.low))))
        else:
            paths.append((one, _line(x, y, step * (one.kind == "line"))))
    summary = f"{title}: from {np.nanmin(values):.1f} to {np.nanmax(values):.1f} {unit}"
    y_ticks = [(at, f"{tick:g}") for at, tick in zip(down(ticks).round(2), ticks, strict=True)]
    x_ticks = [(round(float(across(np.array(at))), 2), text) for at, text in _time_ticks(*span_s)]
    return Chart(title, unit, summary, x_ticks, y_ticks, paths, span_s)


def measured_and_estimated(
    label: str, kind: str, style: str, x_s: Floats, y: Floats, estimated: Bools
) -> list[Series]:
    """Split daily values into a measured series and an estimated one.

    An estimated line reaches to the measured day on either side.
    """
    joined = np.convolve(estimated, [1, 1, 1])[1:-1] > 0 if kind == "line" else estimated
    return [
        Series(label, kind, style, x_s, np.where(estimated, np.nan, y)),
        Series(f"{label}, estimated", kind, f"{style} guess", x_s, np.where(joined, y, np.nan)),
    ]


def depth_style(place: int) -> str:
    """Give the CSS classes of a probe's line, by its place among a chart's from the shallowest."""
    return f"depth-{place % _DEPTH_STYLES}" + " fine" * (place >= _DEPTH_STYLES)


def round_step(least: float) -> float:
    """Round a step up to 1, 2, 2.5 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(one * power for one in (1, 2, 2.5, 5, 10) if one * power >= least * 0.999)


def _round_ticks(low: float, high: float) -> Floats:
    step = round_step(max(high - low, 0.2) / 4)
    first = math.floor(low / step)
    return (np.arange(first, max(math.ceil(high / step), first + 1) + 1) * step).round(6) + 0.0


def _time_ticks(first_s: float, last_s: float) -> list[tuple[float, str]]:
    days = (last_s - first_s) / DAY_S
    step_s = DAY_S // 4 if days <= 1.5 else DAY_S if days > 70 else DAY_S * math.ceil(days / 5)
    ticks = []
    for at_s in range(math.ceil(first_s / step_s) * step_s, int(last_s) + 1, step_s):
        when = utc_datetime(at_s)
        if days <= 70:
            ticks.append((at_s, f"{when:%H:%M}" if when.hour else f"{when.day} {when:%b}"))
        elif when.day == 1 and (days < 260 or when.month % 2):
            ticks.append((at_s, f"{when:%b}"))
    return [(float(at_s), text) for at_s, text in ticks]


def _line(x: Floats, y: Floats, step: Floats) -> str:
    """Make a line's SVG path. Gaps stay gaps, and a lone point shows as a dot."""
    known = np.isfinite(y)
    x, y, step = x[known], y[known], step[known]
    joined = np.diff(x, prepend=-np.inf) < 1.5 * step
    return "".join(
        f"L{across:.2f} {down:.1f}" if joins else f"M{across:.2f} {down:.1f}h.001"
        for across, down, joins in zip(x.tolist(), y.tolist(), joined.tolist(), strict=True)
    )


def _bars(x: Floats, y: Floats, step: Floats, shown: Bools) -> str:
    width = np.maximum(0.75 * step, _LEAST_BAR_PCT)
    return "".join(
        f"M{middle - wide / 2:.2f} 100V{top:.1f}h{wide:.2f}V100z"
        for middle, top, wide in zip(x[shown], y[shown], width[shown], strict=True)
    )


def _band(x: Floats, high: Floats, low: Floats) -> str:
    known = np.flatnonzero(np.isfinite(high + low))
    shapes = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        edge = zip([*x[run], *x[run][::-1]], [*high[run], *low[run][::-1]], strict=True)
        shapes.append("M" + "L".join(f"{across:.2f} {down:.1f}" for across, down in edge) + "z")
    return "".join(shapes) if len(known) else ""
