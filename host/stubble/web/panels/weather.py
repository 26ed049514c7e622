"""Panels of what a station measured, and of the station itself."""

from typing import Any

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import date_of, day_number
from stubble.core.notices import CREDIT
from stubble.science.climate.filling import Origin
from stubble.series.checked_intervals import CheckedIntervals
from stubble.series.daily import WEATHER
from stubble.series.status_codes import in_words
from stubble.store.catalog import ACK_WATERMARK
from stubble.web.charts import Chart, Series, chart, measured_and_estimated
from stubble.web.panels import Panel, Subject
from stubble.web.rendering import station_time
from stubble_protocol.days import COMPLETE_PCT, DAY_S, day_end_s

_KM_H_PER_M_S = 3.6
_DAYS_CHARTED, _DAYS_LISTED = 45, 14
_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
# Title, unit, what the axis must reach, and the lines: variable, label and style.
_CHARTS: tuple[tuple[str, str, tuple[float, ...], list[tuple[str, str, str]]], ...] = (
    ("Air temperature", "°C", (), [("air_temp_c", "Measured", "warm")]),
    ("Precipitation, running total", "mm", (0, 1), [("precip_mm", "Measured", "cool")]),
    ("Relative humidity", "%", (0, 100), [("rh_pct", "Measured", "leaf")]),
    (
        "Wind",
        "km/h",
        (0,),
        [("wind_gust_m_s", "Gust", "grey thin"), ("wind_m_s", "Mean", "cool fine")],
    ),
    ("Sunshine", "W/m²", (0,), [("solar_w_m2", "Measured", "sun")]),
    ("Pressure", "hPa", (), [("pressure_hpa", "Measured", "grey")]),
)
_VARIABLES = [*(line[0] for one in _CHARTS for line in one[3]), "wind_dir_deg"]


def intervals(subject: Subject) -> Panel | None:
    """Weather now, and its charts."""
    screened = _screened(subject)
    if screened is None:
        return None
    last_s = int(screened.raw["time_s"].iloc[-1])
    values = {
        "now": _now(screened.rows.reindex(columns=["time_s", "interval_s", *_VARIABLES])),
        "corrected": {name for name, one in screened.applied.items() if one.corrected[-1]},
        "time": station_time(last_s, subject.station),
        "is_now": not (subject.contact.archive or subject.contact.silent or subject.week.is_past),
        "first": station_time(last_s - subject.span_days * DAY_S, subject.station).date(),
        "charts": [_chart(subject, screened, *one) for one in _CHARTS],
    }
    return Panel("intervals", values, simulated=bool(screened.raw["simulated"].any()))


def days(subject: Subject) -> Panel | None:
    """As the models see them: checked and filled."""
    history = subject.visit.snapshot.history
    if history is None or subject.week.ending is None:
        return None
    end = day_number(subject.week.ending) - history.first_day + 1
    rows = slice(max(0, end - _DAYS_CHARTED), end)
    at = rows, history.column_of(subject.station.id)
    values = {name: history.values[name][at] for name in WEATHER}
    guessed = {name: history.origins[name][at] != Origin.MEASURED for name in WEATHER}
    if not np.isfinite(list(values.values())).any():
        return None
    x_s = (history.days[rows] * DAY_S).astype(np.float64)
    span_s = x_s[0] - DAY_S, x_s[-1] + DAY_S

    def drawn(name: str, label: str, kind: str, style: str) -> list[Series]:
        return measured_and_estimated(label, kind, style, x_s, values[name], guessed[name])

    temperatures = drawn("tmax_c", "High", "line", "warm") + drawn("tmin_c", "Low", "line", "cool")
    rain = drawn("precip_mm", "Precipitation", "bars", "cool")
    charts = [
        chart("Daily temperature", "°C", span_s, temperatures),
        chart("Daily precipitation", "mm", span_s, rain, (0, 5)),
    ]
    listed = [
        (date_of(day), [(values[name][row], guessed[name][row]) for name in WEATHER])
        for row, day in enumerate(history.days[rows])
    ]
    shown = {"charts": charts, "days": listed[::-1][:_DAYS_LISTED], "first": listed[0][0]}
    shown["reanalysed"], shown["credit"] = int(history.reanalysed(*at).sum()), CREDIT
    return Panel("days", shown, simulated=bool(history.simulated[at].any()))


def health(subject: Subject) -> Panel:
    latest = subject.contact.latest
    report = latest.health if latest else {}
    marks = subject.visit.network.store.metadata(ACK_WATERMARK, subject.visit.validity.watermarks)
    values = {
        "report": report,
        "link": in_words("link_fault", report.get("link_fault")),
        "reset": in_words("reset_cause", report.get("reset_cause")),
        "lost": sum(mark["lost"] for mark in marks.values()),
    }
    return Panel("health", values, half=True, simulated=bool(latest and latest.simulated))


def _screened(subject: Subject) -> CheckedIntervals | None:
    """The span that ends with the chosen day, or with the station's newest record."""
    network, station, contact = subject.visit.network, subject.station, subject.contact
    if subject.week.ending and subject.week.is_past:
        last_s = day_end_s(day_number(subject.week.ending), network.settings.day_shift_s(station))
    elif contact.last_s is not None:
        # Imported intervals may run on into a day that is not complete.
        last_s = contact.last_s + (0 if contact.latest else DAY_S)
    else:
        return None
    # The checks need to see what came before.
    read_path, first_s = subject.visit.inputs.read_path, last_s - (subject.span_days + 2) * DAY_S
    raw = read_path.raw_intervals(station, _VARIABLES, first_s, last_s)
    return read_path.checked_intervals(station, raw) if len(raw) else None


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
    subject: Subject,
    screened: CheckedIntervals,
    title: str,
    unit: str,
    reach: tuple[float, ...],
    lines: list[tuple[str, str, str]],
) -> Chart | None:
    x_s = screened.raw["time_s"].to_numpy(float) + subject.station.utc_offset_h * 3600
    span_s = x_s[-1] - subject.span_days * DAY_S, x_s[-1]
    shown, step_s = x_s > span_s[0], screened.raw["interval_s"].to_numpy()
    series: list[Series] = []
    kept_out: list[Series] = []
    for name, label, style in lines:
        if name not in screened.applied:
            continue
        scale = _KM_H_PER_M_S if name.endswith("_m_s") else 1
        y = np.where(shown, screened.rows[name] * scale, np.nan)
        y = _running_total(y) if name == "precip_mm" else y
        series.append(Series(label, "line", style, x_s, y, step_s))
        corrected = np.where(screened.applied[name].corrected, y, np.nan)
        series.append(Series("Corrected", "dots", "guess", x_s, corrected))
        # At the foot of the chart: a wild value would flatten all the rest.
        out = shown & np.isnan(y) & screened.raw[name].notna().to_numpy()
        foot = np.where(out, np.min([*y[np.isfinite(y)], *reach], initial=np.inf), np.nan)
        kept_out = [Series("Left out by a check", "dots", "flagged", x_s, foot)]
    return chart(title, unit, span_s, series + kept_out, reach)


def _running_total(amounts: Floats) -> Floats:
    return np.where(np.isnan(amounts), np.nan, np.nancumsum(amounts))
