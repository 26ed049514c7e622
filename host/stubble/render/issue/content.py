"""What an issue holds, whether it is set as a page or as a PDF."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from stubble.core.errors import printable
from stubble.network.settings import Settings
from stubble.products.modelling.season import WEEK_DAYS, SeasonReport
from stubble.render.issue.summary import crop_summary
from stubble.render.issue.typesetting import SetTable, typeset
from stubble.render.layouts import tabulate
from stubble.render.maps.analysed import TooWideError, analyse
from stubble.render.maps.boundaries import MapSettings
from stubble.render.maps.output import rendered
from stubble.render.maps.wording import heading, long_date, subheading
from stubble.render.table import capital
from stubble.render.table_files import rows_text

TITLE = "Agrometeorological Bulletin"
ABOUT = (
    "Precipitation and temperature are observed at the stations, and estimated from their "
    "neighbours where they are missing. Soil water, stress and crop stages are modelled from that "
    "weather, not measured. A map shows the regional pattern between the stations: it cannot show "
    "a local storm or a single field. Its colours mean the same in every issue."
)
_WEATHER_FIELDS = ("rain", "season-rain", "rain-normal", "heat")

# One crop's report from each product of the issue, by the product's name.
Reports = dict[str, Any]


@dataclass(frozen=True)
class Map:
    """A map in the issue: its file's name, and a description for those who cannot see it."""

    file: str
    description: str


@dataclass(frozen=True)
class Section:
    """One crop's part of the issue: its summary, maps, tables, legend and footnotes."""

    key: str
    title: str
    summary: str
    maps: list[Map]
    tables: dict[str, SetTable]  # by the name of its CSV file
    legend: dict[str, str]
    footnotes: list[str]


@dataclass(frozen=True)
class Content:
    """Everything in an issue, with its maps and CSV files by name in `files`."""

    network_name: str
    period: str
    credit: str
    overview: dict[str, str]
    front_map: Map | None
    weather_maps: list[Map]
    sections: list[Section]
    files: dict[str, bytes]


def period(week_ending: date) -> str:
    """Write the week that ends on a date, such as "30 May to 5 June 1988"."""
    first = week_ending - timedelta(days=WEEK_DAYS - 1)
    return f"{first.day} {first:%B} to {long_date(week_ending)}"


def compose(
    settings: Settings, crops: list[Reports], overview: dict[str, str], maps: MapSettings
) -> Content:
    """Make an issue's maps, tables and files from each crop's reports. The first crop leads."""
    atlas, first = _Atlas(maps), crops[0]["bulletin"]
    front_map = atlas.front(first, _key(first, 0))
    weather_maps = atlas.small(first, _key(first, 0), _WEATHER_FIELDS)
    files: dict[str, bytes] = {}
    sections = [_section(one, at, atlas, files) for at, one in enumerate(crops)]
    name, credit = printable(settings.name), printable(settings.publishing.credit)
    parts = overview, front_map, weather_maps, sections, atlas.files | files
    return Content(name, period(first.date), credit, *parts)


def _key(report: SeasonReport, position: int) -> str:
    """Make a name for a crop that is safe in files and links."""
    plain = re.fullmatch(r"[a-z][a-z0-9_-]*", report.crop_name)
    return report.crop_name if plain else str(position + 1)


def _section(reports: Reports, position: int, atlas: "_Atlas", files: dict[str, bytes]) -> Section:
    """Make one crop's section, and add its CSV files to `files`."""
    bulletin, key = reports["bulletin"], _key(reports["bulletin"], position)
    second = next(iter(bulletin.pests), "stress" if bulletin.crop.ripe else "season-rain")
    tables, legend, footnotes = {}, dict[str, str](), []
    for name, report in reports.items():
        table, file = tabulate(name, report, wide=True, in_issue=True), f"{key}-{name}.csv"
        tables[file] = typeset(capital(name), table)
        # With a BOM, so that spreadsheets read accents rightly.
        files[file] = rows_text(table.data, "csv").encode("utf-8-sig")
        legend = tables[file].legend | legend
        footnotes += table.footnotes
    footnotes = list(dict.fromkeys(map(printable, footnotes + atlas.footnotes)))
    return Section(
        key,
        capital("pests and fallow" if bulletin.pests else printable(bulletin.crop_name)),
        crop_summary(bulletin, reports["outlook"]),
        atlas.small(bulletin, key, ("soil", second.replace("_", "-"))),
        tables,
        dict(sorted(legend.items(), key=lambda item: (not item[0][0].isalpha(), item[0].lower()))),
        footnotes,
    )


class _Atlas:
    """Draws an issue's maps. One that would be blank is left out."""

    def __init__(self, settings: MapSettings) -> None:
        self._settings = settings
        self.files: dict[str, bytes] = {}
        self.footnotes: list[str] = []

    def front(self, report: SeasonReport, key: str) -> Map | None:
        """Draw the front page's large map of soil water, in every format."""
        name = f"{key}-soil-large"
        return self._draw(report, "soil", name, ("png", "svg", "geojson"), compact=False)

    def small(self, report: SeasonReport, key: str, fields: tuple[str, ...]) -> list[Map]:
        """Draw a compact map of each of these fields."""
        maps = [self._draw(report, field, f"{key}-{field}", ("png",), True) for field in fields]
        return [one for one in maps if one]

    def _draw(
        self, report: SeasonReport, field: str, name: str, forms: tuple[str, ...], compact: bool
    ) -> Map | None:
        try:
            analysed = analyse(report, field, self._settings)
        except TooWideError as error:
            self.footnotes.append(f"There are no maps: {error}.")
            return None
        if not analysed.bands:
            return None
        source = "" if compact else self._settings.credit  # A small map's page gives the credit.
        for form in forms:
            self.files[f"{name}.{form}"] = rendered(analysed, source, form, compact)
        return Map(f"{name}.png", f"{heading(analysed)}; {subheading(analysed)}")
