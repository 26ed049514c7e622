"""Panels of the crop and its soil, all modelled."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.notices import NoticeError
from stubble.loggers.folder import StationFolder
from stubble.render.maps.fields import FIELDS
from stubble.render.wording import sentences
from stubble.web import results
from stubble.web.charts import Series, chart, measured_and_estimated
from stubble.web.panels import Panel, Subject
from stubble.web.rendering import known
from stubble_protocol.tables import BUDGET

_BUDGET_DAYS = 45


def answer(subject: Subject) -> Panel | None:
    """Make the panel that says whether the crop is short of water."""
    if not subject.week.ending:
        return None
    bulletin, row = subject.report("bulletin")
    water = subject.context.report("crop-water", bulletin=bulletin).rows
    soil = _soil_year(subject, bulletin.date)
    values = {
        "water": next(water[water["station"] == row.station].itertuples()),
        "row": row,
        "normal_pct": soil.set_index("date")["normal_pct"][bulletin.date],
        "colour": FIELDS["soil"].colour_of(row.soil_pct) if known(row.soil_pct) else "none",
    }
    return Panel("answer", values, simulated=row.simulated)


def soil_season(subject: Subject) -> Panel | None:
    """Make the panel that charts the year's soil water beside its normal range."""
    if not (ending := subject.week.ending):
        return None
    soil = _soil_year(subject, ending)
    x_s = _seconds(soil["date"])
    so_far = soil["soil_pct"].where(soil["date"] <= ending).to_numpy()
    low, high, normal = (soil[name].to_numpy() for name in ("p10_pct", "p90_pct", "normal_pct"))
    series = [
        Series("8 years in 10", "band", "grey", x_s, high, low=low),
        Series("Normal", "line", "usual", x_s, normal),
        *measured_and_estimated(
            str(ending.year), "line", "leaf", x_s, so_far, soil["estimated"].to_numpy()
        ),
    ]
    drawn = chart("Soil water", "% of capacity", (x_s[0], x_s[-1]), series, (0, 100))
    values = {"chart": drawn, "has_normal": np.isfinite(normal).any(), "year": ending.year}
    footnotes = sentences(subject.report("bulletin")[0].notices, simulated=False)
    return Panel("soil", values | {"footnotes": footnotes}) if drawn else None


def stage_and_outlook(subject: Subject) -> Panel | None:
    """Make the panel of the crop's stage and when it should ripen."""
    if not subject.week.ending:
        return None
    outlook, row = subject.report("outlook")
    if not outlook.crop.ripe:
        return None
    return Panel("outlook", {"outlook": outlook, "row": row}, half=True)


def rank(subject: Subject) -> Panel | None:
    """Make the panel that ranks the season among all years, if the record is long enough."""
    week = subject.week
    if not week.ending or not week.last or week.ending > week.last:
        return None
    try:
        table = subject.context.report("rank", crop=week.crop, last=week.ending).rows
    except NoticeError:
        return None
    own = table[(table["station"] == subject.station.id) & table["rank"].notna()]
    if own.empty:
        return None
    return Panel("rank", {"rows": own.to_dict("records")}, half=True)


def pests(subject: Subject) -> Panel | None:
    """Make the panel of insects' degree-days, if the page's crop is `pests`."""
    if not subject.week.ending:
        return None
    bulletin, row = subject.report("bulletin")
    return Panel("pests", {"pests": bulletin.pests, "row": row}, True) if bulletin.pests else None


def own_budget(subject: Subject) -> Panel | None:
    """Make the panel that compares the logger's own soil budget with the host's.

    The logger keeps a budget for one crop, which need not be the page's.
    """
    network, station = subject.context.network, subject.station
    if not (last := subject.week.ending):
        return None
    first = last - timedelta(days=_BUDGET_DAYS)
    own = subject.context.report(
        "export", table=BUDGET.table, station=station.id, first=first, last=last
    ).rows
    if own.empty:
        return None
    crop = StationFolder(network, station).settings().crop.lower()
    days = subject.context.report("run", crop=crop, first=first, last=last).rows
    both = days[days["station"] == station.id].merge(own, "left", "date", suffixes=("", "_own"))
    shared = both.dropna(subset=["soil_mm", "soil_mm_own"])
    if shared.empty:
        return None
    both = both.iloc[max(0, min(shared.index[0], len(both) - 14)) :]
    x_s, own_mm = _seconds(both["date"]), both["soil_mm_own"].to_numpy(float)
    estimated = both["estimated_own"].eq(True).to_numpy()
    series = [
        Series("Host", "line", "leaf", x_s, both["soil_mm"].to_numpy()),
        *measured_and_estimated("Station", "dots", "sun", x_s, own_mm, estimated),
    ]
    drawn = chart(f"Soil water under {crop}", "mm", (x_s[0], max(x_s[-1], x_s[0] + 1)), series)
    values = {"chart": drawn, "row": shared.iloc[-1]}
    return Panel("budget", values, half=True, simulated=bool(own["simulated"].any()))


def _soil_year(subject: Subject, when: date) -> pd.DataFrame:
    years = subject.context.result(results.soil_years, subject.week.crop, when.year)
    return years.of(subject.station.id)


def _seconds(dates: "pd.Series[str]") -> Floats:
    return np.array(dates.tolist(), "M8[D]").astype("M8[s]").astype(float)
