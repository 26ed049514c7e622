"""What an issue holds, whether it is set as a page or as a PDF."""

import io
import re
from dataclasses import dataclass
from datetime import date, timedelta

from stubble.core.errors import printable
from stubble.network.folder import Network
from stubble.products.modelling.season import WEEK_DAYS, SeasonReport
from stubble.render.issue.summary import crop_summary
from stubble.render.issue.tables import Table, typeset
from stubble.render.maps.analysed import TooWideError, analyse
from stubble.render.maps.boundaries import Boundaries
from stubble.render.maps.output import credit, rendered
from stubble.render.maps.wording import heading, long_date, subheading
from stubble.render.table_text import write_table
from stubble.render.wording import sentences

TITLE = "Agrometeorological Bulletin"
ABOUT = (
    "Precipitation and temperature are observed at the stations, and estimated from their "
    "neighbours where they are missing. Soil water, stress and crop stages are modelled from that "
    "weather, not measured. A map shows the regional pattern between the stations: it cannot show "
    "a local storm or a single field. Its colours mean the same in every issue."
)
_WEATHER_FIELDS = ("rain", "season-rain", "rain-normal", "heat")


@dataclass(frozen=True)
class Map:
    file: str
    description: str


@dataclass(frozen=True)
class Section:
    """One crop."""

    key: str
    title: str
    summary: str
    maps: list[Map]
    tables: dict[str, Table]  # by the name of its CSV file
    legend: dict[str, str]
    notes: list[str]


@dataclass(frozen=True)
class Content:
    network_name: str
    period: str
    credit: str
    overview: dict[str, str]
    front_map: Map | None
    weather_maps: list[Map]
    sections: list[Section]
    files: dict[str, bytes]


def period(week_ending: date) -> str:
    first = week_ending - timedelta(days=WEEK_DAYS - 1)
    return f"{first.day} {first:%B} to {long_date(week_ending)}"


def csv_text(product: SeasonReport) -> str:
    out = io.StringIO()
    write_table(product.public_rows(wide=True), "csv", out)
    return out.getvalue()


def compose(
    network: Network,
    products: list[tuple[SeasonReport, SeasonReport]],
    overview: dict[str, str],
    boundaries: Boundaries,
) -> Content:
    """From each crop's bulletin and outlook. The first crop has the front page."""
    atlas, first = _Atlas(network, boundaries), products[0][0]
    front_map = atlas.front(first, _key(first, 0))
    weather_maps = atlas.small(first, _key(first, 0), _WEATHER_FIELDS)
    sections = [_section(*pair, _key(pair[0], at), atlas) for at, pair in enumerate(products)]
    files = dict(atlas.files)
    for section, pair in zip(sections, products, strict=True):
        # The byte-order mark makes a spreadsheet read accents rightly.
        texts = (csv_text(one).encode("utf-8-sig") for one in pair)
        files |= zip(section.tables, texts, strict=True)
    return Content(
        printable(network.settings.name),
        period(first.date),
        printable(network.settings.publishing.credit),
        overview,
        front_map,
        weather_maps,
        sections,
        files,
    )


def _key(product: SeasonReport, position: int) -> str:
    """For files and links, whatever a user's own crop is called."""
    plain = re.fullmatch(r"[a-z][a-z0-9_-]*", product.crop_name)
    return product.crop_name if plain else str(position + 1)


def _section(bulletin: SeasonReport, outlook: SeasonReport, key: str, atlas: "_Atlas") -> Section:
    title = "pests and fallow" if bulletin.pests else printable(bulletin.crop_name)
    second = next(iter(bulletin.pests), "stress" if bulletin.crop.ripe else "season-rain")
    tables = [typeset(bulletin), typeset(outlook, after=bulletin)]
    legend = tables[1].legend | tables[0].legend
    notes = dict.fromkeys(
        map(
            printable,
            [*sentences(bulletin.notices + outlook.notices, simulated=False), *atlas.notes],
        )
    )
    return Section(
        key,
        title[:1].upper() + title[1:],
        crop_summary(bulletin, outlook),
        atlas.small(bulletin, key, ("soil", second.replace("_", "-"))),
        {f"{key}-{one.title.lower()}.csv": one for one in tables},
        dict(sorted(legend.items(), key=lambda item: (not item[0][0].isalpha(), item[0].lower()))),
        list(notes),
    )


class _Atlas:
    """Draws an issue's maps. One that would be blank is left out."""

    def __init__(self, network: Network, boundaries: Boundaries) -> None:
        self._network, self._boundaries = network, boundaries
        self.files: dict[str, bytes] = {}
        self.notes: list[str] = []

    def front(self, product: SeasonReport, key: str) -> Map | None:
        name = f"{key}-soil-large"
        return self._draw(product, "soil", name, ("png", "svg", "geojson"), compact=False)

    def small(self, product: SeasonReport, key: str, fields: tuple[str, ...]) -> list[Map]:
        maps = [self._draw(product, field, f"{key}-{field}", ("png",), True) for field in fields]
        return [one for one in maps if one]

    def _draw(
        self, product: SeasonReport, field: str, name: str, forms: tuple[str, ...], compact: bool
    ) -> Map | None:
        reach_km = self._network.settings.publishing.reach_km
        try:
            analysed = analyse(product, field, self._boundaries, reach_km)
        except TooWideError as error:
            self.notes.append(f"There are no maps: {error}.")
            return None
        if not analysed.bands:
            return None
        source = "" if compact else credit(self._network)  # A small map's page gives the credit.
        for form in forms:
            self.files[f"{name}.{form}"] = rendered(analysed, source, form, compact)
        return Map(f"{name}.png", f"{heading(analysed)}; {subheading(analysed)}")
