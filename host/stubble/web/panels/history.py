"""A station's history on its page: as a list, and as marks on its charts."""

from collections.abc import Collection
from dataclasses import replace

from stubble.core.days import day_number
from stubble.core.variables import variable
from stubble.web.charts import Chart
from stubble.web.panels import Panel, Subject
from stubble_protocol.days import DAY_S

_LABELS = {
    "opened": "Opened",
    "closed": "Closed",
    "move": "Moved",
    "sensor": "Sensor",
    "other": "Note",
}
_LABEL_WIDTH_PCT = 12


def events(subject: Subject) -> Panel | None:
    """Make the panel that lists the station's history, newest first."""
    rows = subject.context.report("station-history", station=subject.station.id).rows
    values = {"rows": list(rows[::-1].itertuples()), "labels": _LABELS}
    return Panel("history", values, half=True) if len(rows) else None


def marked(subject: Subject, chart: Chart | None, names: Collection[str]) -> Chart | None:
    """Mark on a chart of some variables the start of each day with an event that bears on them."""
    if not chart:
        return None
    (first_s, last_s), sensors = chart.span_s, set(map(_sensor, names))
    own = (one for one in subject.context.network.history if one.station == subject.station.id)
    marks, labelled = [], -float(_LABEL_WIDTH_PCT)
    for event in sorted(own, key=lambda one: one.date):
        at_s, label = day_number(event.date) * DAY_S, _LABELS[event.kind]
        bears = not event.variable or _sensor(event.variable) in sensors
        if bears and first_s - DAY_S < at_s <= last_s:
            at = round(max(0, float(100 * (at_s - first_s) / (last_s - first_s))), 2)
            has_room = at - labelled >= _LABEL_WIDTH_PCT
            labelled = at if has_room else labelled
            marks.append((at, label * has_room, f"{event.date}, {label.lower()}: {event.note}"))
    return replace(chart, marks=marks)


def _sensor(name: str) -> str:
    """Name the reading that a variable comes from, such as air_temp_c for tmax_c."""
    return (variable(name).rolls_up_from or name).replace("_max_", "_").replace("_min_", "_")
