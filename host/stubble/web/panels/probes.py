"""The panel of a station's probes, beside the modelled soil water."""

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.days import day_number, new_year
from stubble.core.variables import ChartSpec, Variable, interval_charts
from stubble.science.quality.flags import SUSPECT
from stubble.science.quality.soil import check_frozen
from stubble.web import results
from stubble.web.charts import Chart, Series, chart, depth_style, measured_and_estimated
from stubble.web.panels import Panel, Subject
from stubble.web.panels.history import marked
from stubble_protocol.days import DAY_S

_LEAST_DAYS = 7


def probes(subject: Subject) -> Panel | None:
    """Make the panel that charts the year's checked days of the probes, and the model's."""
    if not (ending := subject.week.ending):
        return None
    read_path, station = subject.context.inputs.read_path, subject.station
    first, last = new_year(ending.year), day_number(ending)
    if not (names := read_path.probes(station, first, last)):
        return None
    own = read_path.days.between(station, first, last)
    begun = int(own["day"][~np.isnan([own[name] for name in names]).all(axis=0)][0])
    filled = read_path.filled(max(first, min(begun, last - _LEAST_DAYS)), last)
    column = filled.column_of(station.id)
    values = {name: one[:, column] for name, one in read_path.other_days(filled, names).items()}
    frozen = check_frozen(values | {"tmax_c": filled.values["tmax_c"][:, column]})
    x_s = (filled.days * DAY_S).astype(float)
    span_s = x_s[0] - DAY_S / 2, x_s[-1] + DAY_S / 2

    def measured(spec: ChartSpec, lines: list[Variable]) -> Chart | None:
        series, doubted = [], []
        for place, line in enumerate(lines[::-1]):
            y = values[line.name]
            style = line.line_style if line.depth_cm is None else depth_style(place)
            series.append(Series(line.line_label, "line", style, x_s, y))
            doubted += (
                [np.where(frozen[line.name] == SUSPECT, y, np.nan)] if line.name in frozen else []
            )
        if doubted:
            across, y = np.tile(x_s, len(doubted)), np.concatenate(doubted)
            series.append(Series("Frozen, so too dry", "dots", "grey small", across, y, 0))
        drawn = chart(f"{spec.title}, measured", spec.unit, span_s, series, spec.reach)
        return marked(subject, drawn, [one.name for one in lines])

    charts = [measured(*one) for one in interval_charts(names).items()]
    # Soil water first, so that it stands next to the model's.
    charts.sort(key=lambda one: not (one and one.title.startswith("Soil")))
    if not any(charts):
        return None
    charts = [_modelled(subject, ending.year, x_s, span_s)] * bool(frozen) + charts
    return Panel("probes", {"charts": charts, "has_water": bool(frozen)})


def _modelled(
    subject: Subject, year: int, x_s: Floats, span_s: tuple[float, float]
) -> Chart | None:
    soil = subject.context.result(results.soil_years, subject.week.crop, year)
    days = soil.of(subject.station.id).iloc[(x_s // DAY_S).astype(int) - new_year(year)]
    y, estimated = days["soil_pct"].to_numpy(), days["estimated"].to_numpy()
    series = measured_and_estimated("Modelled", "line", "leaf", x_s, y, estimated)
    return chart("Soil water, modelled", "% of capacity", span_s, series, (0, 100))
