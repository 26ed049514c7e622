"""Environment Canada's daily observations, from GeoMet's collection climate-daily."""

import csv
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from stubble.core.days import date_of
from stubble.core.errors import FileError, StubbleError
from stubble.core.sheets.options import ReadOptions
from stubble.ingest.formats.columns.flags import with_accumulation_days
from stubble.ingest.formats.mapping import Mappings
from stubble.ingest.formats.readers._canada import CLIMATE_ID
from stubble.ingest.formats.source import Contents
from stubble.ingest.importer.discovery import TableFinder
from stubble.ingest.importer.station_matching import OTHER_IDS, is_elsewhere
from stubble.ingest.providers import writer
from stubble.ingest.providers.http_client import Service
from stubble.ingest.providers.provider import FetchRequest, Provider
from stubble.network.stations import Station
from stubble.store import catalog
from stubble_protocol.days import DAY_S

PAGE_ROWS = 1000
_PATH = "/collections/climate-daily/items"
_ID, _DATE = "CLIMATE_IDENTIFIER", "LOCAL_DATE"


def climate_ids(station: Station) -> list[str]:
    """List a station's Canadian climate ids, its own id first.

    A site gets a new one when it is automated or moved.
    """
    ids = (station.id, *station.own_columns.get(OTHER_IDS, "").split(";"))
    spelt = dict.fromkeys(one.strip().upper() for one in ids)
    return [one for one in spelt if CLIMATE_ID.fullmatch(one)]


class _Observations:
    def __init__(self, request: FetchRequest) -> None:
        self._request, network = request, request.network
        self._service = Service("GeoMet", network.settings.fetch.geomet, request.warn)
        self._writer = writer.DayWriter(
            network.store, catalog.IMPORTED_DAYS, "GeoMet climate-daily"
        )

    def __call__(self, station: Station) -> Iterator[list[int]]:
        request = self._request
        days = request.span(request.today(station) - 1)
        for number, climate_id in enumerate(climate_ids(station)):
            own, is_known = writer.observed_days(request.network, station, *days), False
            for span in writer.request_spans(writer.incomplete_days(own, *days)):
                rows = self._days(station, climate_id, *span)
                is_known |= not rows.empty
                yield self._writer.write(station, writer.only_new(rows, own), number)
            if own.empty and not is_known:
                request.warn(f"{station.id}: GeoMet has none of those days for {climate_id}.")

    def _days(self, station: Station, climate_id: str, first: int, last: int) -> pd.DataFrame:
        """Fetch days, indexed by day number, with the variables and flags of an import."""
        if not (rows := list(self._rows(climate_id, str(date_of(first)), str(date_of(last))))):
            return pd.DataFrame()
        contents = self._read(rows)
        if is_elsewhere(site := contents.sites[0], station):
            raise StubbleError(
                f"climate id {climate_id} is {site.name}, which is far from this station; "
                "check its id and position in stations.csv"
            )
        days = with_accumulation_days(contents.rows).drop(columns=["station", "line"])
        return days.set_index(days.pop("time_s") // DAY_S)

    def _rows(self, climate_id: str, first: str, last: str) -> Iterator[dict[str, str]]:
        """Yield rows until a page is empty, since a server may give fewer than asked."""
        query = {"f": "csv", _ID: climate_id, "datetime": f"{first}/{last}", "sortby": _DATE}
        offset, before = 0, ""
        while page := self._page({**query, "limit": PAGE_ROWS, "offset": offset}):
            for row in page:
                when = row[_DATE][:10]
                # A server that ignored the offset would be asked for ever.
                if row[_ID] != climate_id or not first <= when <= last or when <= before:
                    raise self._service.unusable(
                        "it has rows that were not asked for, or has them twice"
                    )
                before = when
                yield row
            offset += len(page)

    def _page(self, query: dict[str, object]) -> list[dict[str, str]]:
        try:
            reader = csv.DictReader(
                io.StringIO(self._service.get(_PATH, query).decode("utf-8-sig"))
            )
            rows = list(reader)
        except (UnicodeError, csv.Error):
            raise self._service.unusable("it is not CSV") from None
        if reader.fieldnames and not {_ID, _DATE} <= set(reader.fieldnames):
            raise self._service.unusable(f"it is not CSV with the columns {_ID} and {_DATE}")
        if any(None in row or None in row.values() for row in rows):
            raise self._service.unusable("a row does not match the header")
        return rows

    def _read(self, rows: list[dict[str, str]]) -> Contents:
        """Read rows as `stubble import` would. Pages may order their columns differently."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "climate-daily.csv")
            pd.DataFrame(rows).to_csv(path, index=False)
            try:
                found = TableFinder(ReadOptions(), Mappings(None, None, None), None).read([path])
            except FileError as error:
                cause = FileError(Path(path.stem), error.line, error.cause)
                raise self._service.unusable(str(cause)) from None
        return found[0].contents


PROVIDER = Provider(
    {"observations": _Observations},
    covers=climate_ids,
    none_covered="observations are fetched by Environment Canada's climate id, like 5021848; "
    f"give one as the station's id, or in the column {OTHER_IDS} of stations.csv",
)
