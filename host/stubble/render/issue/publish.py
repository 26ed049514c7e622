"""Publishing a week's issue, and reissuing it when what it says has changed."""

import csv
import io
from collections.abc import Sequence
from datetime import UTC, date, datetime

import numpy as np

from stubble.core.days import date_of, day_number
from stubble.core.errors import StubbleError, printable
from stubble.network.folder import Network
from stubble.products.inputs import Inputs
from stubble.products.modelling.season import WEEK_DAYS, SeasonReport
from stubble.products.registry import ISSUE, products_in
from stubble.render.issue.archive import Issue, digest, issues, keep, locked, next_edition
from stubble.render.issue.content import TITLE, compose, csv_text, period
from stubble.render.issue.page import page
from stubble.render.issue.pdf import pdf
from stubble.render.issue.summary import joined, overview
from stubble.render.maps.boundaries import Boundaries, network_boundaries
from stubble.render.maps.wording import long_date
from stubble.render.wording import listed
from stubble.series.filled import FilledWeather

MAX_REASON_CHARACTERS = 500
_Rows = dict[str, dict[str, str]]


def publish(
    network: Network,
    week_ending: date,
    crops: Sequence[str] | None = None,
    reason: str = "",
    boundaries: Boundaries | None = None,
    reissue: bool = True,
) -> tuple[Issue, bool]:
    """The edition that stands, and whether it is new."""
    if len(reason) > MAX_REASON_CHARACTERS:
        raise StubbleError(f"a reason may have at most {MAX_REASON_CHARACTERS} characters")
    with locked(network.folder):
        before = next(iter(issues(network.folder, week_ending)), None)
        if before and not reissue:
            return before, False
        boundaries = boundaries or network_boundaries(network)
        products, paragraphs = _products(network, week_ending, crops)
        rows = {pair[0].crop_name: _row_digests(pair) for pair in products}
        presentation = _presentation(network, boundaries)
        changes = _changes(network, before, rows, presentation) if before else []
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
            simulated=any(one.simulated for one, _ in products),
            rows=rows,
            presentation=presentation,
        )
        content = compose(network, products, paragraphs, boundaries)
        pages = {
            issue.html: page(issue, content).encode(),
            issue.pdf: pdf(issue, content, network.settings.publishing.paper),
        }
        return keep(issue, pages | content.files), True


def _products(
    network: Network, when: date, crops: Sequence[str] | None
) -> tuple[list[tuple[SeasonReport, SeasonReport]], dict[str, str]]:
    """Each crop's bulletin and outlook, and the paragraphs that sum them up."""
    names = dict.fromkeys(name.lower() for name in crops or network.settings.publishing.crops)
    for name in names:
        network.data_files.crop(name)  # A misspelt one is refused before the long work.
    day = day_number(when)
    inputs = Inputs(lambda: network)
    history = inputs.read_path.require_filled(day - WEEK_DAYS + 1, day)
    products = [
        tuple(one.report(inputs, crop=name, when=when) for one in products_in(ISSUE))
        for name in names
    ]
    return products, _warnings(history, day) | overview([one for one, _ in products])


def _warnings(history: FilledWeather, day: int) -> dict[str, str]:
    if history.last_reported_day < day:
        last = long_date(date_of(history.last_reported_day))
        return {"Late reports": f"No station had reported past {last} when this was published."}
    week = (history.days > day - WEEK_DAYS) & (history.days <= day)
    if (history.estimated | np.isnan(history.values["precip_mm"]))[week].all():
        return {"No reports": "No station reported a whole day: this week's weather is estimated."}
    return {}


def _row_digests(pair: tuple[SeasonReport, SeasonReport]) -> dict[str, str]:
    tables = [list(csv.reader(io.StringIO(csv_text(one))))[1:] for one in pair]
    rows = zip(pair[0].rows["station"], *tables, strict=True)
    return {row[0]: digest(repr(row).encode())[:16] for row in rows}


def _presentation(network: Network, boundaries: Boundaries) -> str:
    settings = network.settings.publishing
    chosen = (network.settings.name, settings.credit, settings.paper, settings.reach_km)
    return digest(repr(chosen).encode() + b"".join(one.wkb for one in boundaries.shapes))


def _changes(network: Network, before: Issue, rows: _Rows, presentation: str) -> list[str]:
    """In sentences for the reader. There are none if the edition before still holds."""
    sentences = []
    changed = {
        station
        for crop in rows.keys() & before.rows.keys()
        for station, _ in rows[crop].items() ^ before.rows[crop].items()
    }
    if changed:
        names = sorted(one.name if (one := network.stations.find(at)) else at for at in changed)
        sentences.append(f"The tables have changed for {listed(names, len(network.stations))}.")
    if added := [crop for crop in rows if crop not in before.rows]:
        sentences.append(f"It adds {joined(added)}.")
    if dropped := [crop for crop in before.rows if crop not in rows]:
        sentences.append(f"It leaves out {joined(dropped)}.")
    if not added and not dropped and list(rows) != before.crops:
        sentences.append("The crops stand in another order.")
    if presentation != before.presentation:
        sentences.append("The maps or the page settings have changed.")
    if before.damaged():
        sentences.append("Files of the earlier edition were lost or altered.")
    return sentences


def _sentence(text: str) -> list[str]:
    text = text.strip()
    return [text + "." * (text[-1] not in ".!?")] if text else []
