"""Publishing a week's issue, and reissuing it when what it says has changed."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np

from stubble.core.days import date_of, day_number
from stubble.core.errors import StubbleError, printable
from stubble.network.folder import Network
from stubble.network.settings import Settings
from stubble.network.stations import Stations
from stubble.products.inputs import Inputs
from stubble.products.modelling.season import WEEK_DAYS
from stubble.products.registry import ISSUE, products_in
from stubble.render.issue.archive import Issue, digest, issues, keep, locked, next_edition
from stubble.render.issue.content import TITLE, Reports, compose, period
from stubble.render.issue.page import page
from stubble.render.issue.pdf import pdf
from stubble.render.issue.summary import joined, overview
from stubble.render.maps.boundaries import MapSettings
from stubble.render.maps.wording import long_date
from stubble.render.table_files import csv_rows
from stubble.render.wording import listed
from stubble.series.read_path import ReadPath

MAX_REASON_CHARACTERS = 500
_Rows = dict[str, dict[str, str]]


def publish(
    network: Network,
    week_ending: date,
    crops: Sequence[str] | None = None,
    reason: str = "",
    boundaries: Path | None = None,
    reissue: bool = True,
) -> tuple[Issue, bool]:
    """Publish a week's issue if it is new or changed; give the edition, and whether it is new."""
    if len(reason) > MAX_REASON_CHARACTERS:
        raise StubbleError(f"a reason may have at most {MAX_REASON_CHARACTERS} characters")
    with locked(network.folder):
        before = next(iter(issues(network.folder, week_ending)), None)
        if before and not reissue:
            return before, False
        maps = MapSettings.of(network.settings, network.folder, boundaries)
        reports, paragraphs = _reports(network, week_ending, crops)
        rows = {one["bulletin"].crop_name: _row_digests(one) for one in reports}
        presentation = _presentation(network.settings, maps)
        changes = _changes(network.stations, before, rows, presentation) if before else []
        if before and not changes:
            return before, False
        edition, folder = next_edition(network.folder, week_ending)
        issue = Issue(
            folder=folder,
            date=week_ending,
            edition=edition,
            published=datetime.now(UTC).replace(microsecond=0),
            reason=printable(" ".join([*_sentence(reason), *changes])) if edition > 1 else "",
            title=printable(f"{network.settings.name}: {TITLE}, {period(week_ending)}"),
            summary=list(paragraphs.values()),
            simulated=any(one["bulletin"].simulated for one in reports),
            rows=rows,
            presentation=presentation,
        )
        content = compose(network.settings, reports, paragraphs, maps)
        pages = {
            issue.html: page(issue, content).encode(),
            issue.pdf: pdf(issue, content, network.settings.publishing.paper),
        }
        return keep(issue, pages | content.files), True


def _reports(
    network: Network, when: date, crops: Sequence[str] | None
) -> tuple[list[Reports], dict[str, str]]:
    """Make each crop's reports, and the paragraphs that sum them up."""
    names = dict.fromkeys(name.lower() for name in crops or network.settings.publishing.crops)
    for name in names:
        network.data_files.crop(name)  # A misspelt one is refused before the long work.
    day, inputs = day_number(when), Inputs(lambda: network)
    inputs.read_path.require_days(day - WEEK_DAYS + 1, day)
    reports = [
        {
            one.name: one.report(inputs, **one.own(crop=name, when=when))
            for one in products_in(ISSUE)
        }
        for name in names
    ]
    return reports, _warnings(inputs.read_path, day) | overview(
        [one["bulletin"] for one in reports]
    )


def _warnings(read_path: ReadPath, day: int) -> dict[str, str]:
    if (last_day := read_path.timeline.era_at(day).last_day) < day:
        last = long_date(date_of(last_day))
        return {"Late reports": f"No station had reported past {last} when this was published."}
    week = read_path.filled(day - WEEK_DAYS + 1, day)
    if (week.estimated | np.isnan(week.values["precip_mm"])).all():
        return {"No reports": "No station reported a whole day: this week's weather is estimated."}
    return {}


def _row_digests(reports: Reports) -> dict[str, str]:
    """Hash each station's rows in all of a crop's tables, as the fields of their CSV."""
    rows: dict[str, list[list[str]]] = {}
    for report in reports.values():
        stations = report.rows.get("station", [""] * len(report.rows))
        for station, row in zip(stations, csv_rows(report.public_rows(wide=True)), strict=True):
            rows.setdefault(station, []).append(["" if one is None else str(one) for one in row])
    return {one: digest(repr((one, *own)).encode())[:16] for one, own in rows.items()}


def _presentation(settings: Settings, maps: MapSettings) -> str:
    """Hash the settings that change how an issue looks."""
    own = settings.publishing
    chosen = (settings.name, own.credit, own.paper, own.reach_km)
    return digest(repr(chosen).encode() + b"".join(one.wkb for one in maps.boundaries.shapes))


def _changes(stations: Stations, before: Issue, rows: _Rows, presentation: str) -> list[str]:
    """Say in sentences what has changed since the edition before, if anything has."""
    sentences = []
    changed = {
        station
        for crop in rows.keys() & before.rows.keys()
        for station, _ in rows[crop].items() ^ before.rows[crop].items()
    }
    if changed:
        names = sorted(one.name if (one := stations.find(at)) else at for at in changed)
        sentences.append(f"The tables have changed for {listed(names, len(stations))}.")
    if added := [crop for crop in rows if crop not in before.rows]:
        sentences.append(f"It adds {joined(added)}.")
    if dropped := [crop for crop in before.rows if crop not in rows]:
        sentences.append(f"It leaves out {joined(dropped)}.")
    if not added and not dropped and list(rows) != before.crops:
        sentences.append("The crops are in a different order.")
    if presentation != before.presentation:
        sentences.append("The maps or the page settings have changed.")
    if before.damaged():
        sentences.append("Files of the earlier edition were lost or altered.")
    return sentences


def _sentence(text: str) -> list[str]:
    text = text.strip()
    return [text + "." * (text[-1] not in ".!?")] if text else []
