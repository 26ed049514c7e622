"""Panels of what a station measured, and of the station itself."""

from typing import Any

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import date_of, day_number
from stubble.core.notices import CREDIT
from stubble.core.variables import ChartSpec, Variable, interval_charts, probes_among
from stubble.science.climate.filling import Origin
from stubble.series.checked_intervals import CheckedIntervals
from stubble.series.daily import WEATHER
from stubble.series.status_codes import in_words
from stubble.store.catalog import ACK_WATERMARK, CONSOLE
from stubble.web.charts import Chart, Series, chart, depth_style, measured_and_estimated
from stubble.web.panels import Panel, Subject
from stubble.web.panels.history import marked
from stubble.web.rendering import station_time
from stubble_protocol.days import COMPLETE_PCT, DAY_S, day_end_s

_KM_H_PER_M_S = 3.6
_DAYS_CHARTED, _DAYS_LISTED = 45, 14
_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_VARIABLES = [*(one.name for lines in interval_charts().values() for one in lines), "wind_dir_deg"]


def intervals(subject: Subject) -> Panel | None:
    """Make the panel of the weather now, with charts of the five-minute rows."""
    checked = _checked_intervals(subject)
    if checked is None:
        return None
    # Probes may come in rows of their own, which must not blank the weather now.
    others = [name for name in checked.applied if name not in probes_among(checked.applied)]
    with_weather = np.flatnonzero(checked.raw[others].notna().any(axis=1))
    last = int(with_weather[-1]) if len(with_weather) else len(checked.raw) - 1
    last_s, charts = int(checked.raw["time_s"].iloc[last]), interval_charts(checked.applied)
    values = {
        "now": _now(
            checked.rows[: last + 1].reindex(columns=["time_s", "interval_s", *_VARIABLES])
        ),
        "corrected": {name for name, one in checked.applied.items() if one.corrected[last]},
        "time": station_time(last_s, subject.station),
        "is_now": subject.contact.status == "reporting"
        and not (subject.contact.archive or subject.week.is_past),
        "first": station_time(last_s - subject.span_days * DAY_S, subject.station).date(),
        "charts": [_chart(subject, checked, *one) for one in charts.items()],
    }
    return Panel("intervals", values, simulated=bool(checked.raw["simulated"].any()))


def days(subject: Subject) -> Panel | None:
    """Make the panel of recent days as the models see them: checked and filled."""
    if subject.week.ending is None:
        return None
    read_path, last = subject.context.inputs.read_path, day_number(subject.week.ending)
    first = max(last - _DAYS_CHARTED + 1, read_path.timeline.era_at(last).first_day)
    filled = read_path.filled(max(first, subject.station.open_days[0]), last)
    at = slice(None), filled.column_of(subject.station.id)
    values = {name: filled.values[name][at] for name in WEATHER}
    estimated = {name: filled.origins[name][at] != Origin.MEASURED for name in WEATHER}
    if not np.isfinite(list(values.values())).any():
        return None
    x_s = (filled.days * DAY_S).astype(np.float64)
    span_s = x_s[0] - DAY_S, x_s[-1] + DAY_S

    def drawn(name: str, label: str, kind: str, style: str) -> list[Series]:
        return measured_and_estimated(label, kind, style, x_s, values[name], estimated[name])

    temperatures = drawn("tmax_c", "High", "line", "warm") + drawn("tmin_c", "Low", "line", "cool")
    rain = drawn("precip_mm", "Precipitation", "bars", "cool")
    charts = [
        marked(subject, chart("Daily temperature", "°C", span_s, temperatures), WEATHER[:2]),
        marked(subject, chart("Daily precipitation", "mm", span_s, rain, (0, 5)), WEATHER[2:]),
    ]
    listed = [
        (date_of(day), [(values[name][row], estimated[name][row]) for name in WEATHER])
        for row, day in enumerate(filled.days)
    ]
    shown = {"charts": charts, "days": listed[::-1][:_DAYS_LISTED], "first": listed[0][0]}
    shown["reanalysed"], shown["credit"] = int(filled.reanalysed(*at).sum()), CREDIT
    return Panel("days", shown, simulated=bool(filled.simulated[at].any()))


def health(subject: Subject) -> Panel:
    """Make the panel of the logger's health and the records that it has lost."""
    latest = subject.contact.latest
    report = latest.health if latest else {}
    context = subject.context
    watermarks = context.network.store.metadata(ACK_WATERMARK, context.validity.watermarks)
    console = context.network.store.metadata_value(CONSOLE, subject.station.id.lower()) or {}
    not_taken: dict[str, list[str]] = {}
    for name, cause in sorted(console.get("not_taken", {}).items()):
        not_taken.setdefault(cause, []).append(name)
    values = {
        "not_taken": not_taken,
        "report": report,
        "link": in_words("link_fault", report.get("link_fault")),
        "reset": in_words("reset_cause", report.get("reset_cause")),
        "lost": sum(watermark["lost"] for watermark in watermarks.values()),
    }
    return Panel("health", values, half=True, simulated=bool(latest and latest.simulated))


def _checked_intervals(subject: Subject) -> CheckedIntervals | None:
    """Check the rows up to the end of the chosen day, or the station's newest record."""
    network, station, contact = subject.context.network, subject.station, subject.contact
    if subject.week.ending and subject.week.is_past:
        last_s = day_end_s(day_number(subject.week.ending), network.settings.day_shift_s(station))
    elif contact.last_s is not None:
        # Imported intervals may run on into a day that is not complete.
        last_s = contact.last_s + (0 if contact.latest else DAY_S)
    else:
        return None
    read_path, first_s = subject.context.inputs.read_path, last_s - (subject.span_days + 2) * DAY_S
    checked = read_path.checked_intervals(station, _VARIABLES, first_s, last_s)
    return checked if len(checked.raw) else None


def _now(rows: pd.DataFrame) -> dict[str, Any]:
    now: dict[str, Any] = {str(name): value for name, value in rows.iloc[-1].items()}
    past_day = rows[rows["time_s"] > now["time_s"] - DAY_S]
    watched_s = past_day["interval_s"][past_day["precip_mm"].notna()].sum()
    direction = now["wind_dir_deg"]
    return now | {
        "day_mm": past_day["precip_mm"].sum(min_count=1),
        "day_is_whole": 100 * watched_s >= COMPLETE_PCT * DAY_S,
        "wind_km_h": now["wind_m_s"] * _KM_H_PER_M_S,
        "gust_km_h": now["wind_gust_m_s"] * _KM_H_PER_M_S,
        "wind_from": _POINTS[round(direction / 45) % 8] if np.isfinite(direction) else "",
    }


def _chart(
    subject: Subject, checked: CheckedIntervals, spec: ChartSpec, lines: list[Variable]
) -> Chart | None:
    x_s = checked.raw["time_s"].to_numpy(float) + subject.station.utc_offset_h * 3600
    span_s = x_s[-1] - subject.span_days * DAY_S, x_s[-1]
    shown, step_s = x_s > span_s[0], checked.raw["interval_s"].to_numpy()
    series: list[Series] = []
    kept_out: list[Series] = []
    is_soil = lines[0].depth_cm is not None
    for place, line in enumerate(lines[::-1] if is_soil else lines):
        name, style = line.name, depth_style(place) if is_soil else line.line_style
        y = np.where(shown, checked.rows[name] * spec.scale, np.nan)
        y = _running_total(y) if line.statistic == "sum" else y
        series.append(Series(line.line_label, "line", style, x_s, y, step_s))
        corrected = np.where(checked.applied[name].corrected, y, np.nan)
        series.append(Series("Corrected", "dots", "guess", x_s, corrected))
        # At the foot of the chart: a wild value would flatten all the rest.
        out = shown & np.isnan(y) & checked.raw[name].notna().to_numpy()
        foot = np.where(out, np.min([*y[np.isfinite(y)], *spec.reach], initial=np.inf), np.nan)
        if out.any():
            kept_out = [Series("Left out by a check", "dots", "flagged", x_s, foot)]
    drawn = chart(spec.title, spec.unit, span_s, series + kept_out, spec.reach)
    return marked(subject, drawn, [one.name for one in lines])


def _running_total(amounts: Floats) -> Floats:
    return np.where(np.isnan(amounts), np.nan, np.nancumsum(amounts))
