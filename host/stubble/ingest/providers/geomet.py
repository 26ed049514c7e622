"""Environment Canada's daily observations, from GeoMet's collection climate-daily."""

import csv
import io
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from stubble.core.days import date_of
from stubble.core.errors import FileError, StubbleError
from stubble.core.sheets.options import ReadOptions
from stubble.ingest.formats.columns.flags import with_spans
from stubble.ingest.formats.columns.mapping import Mappings
from stubble.ingest.formats.readers._canada import CLIMATE_ID
from stubble.ingest.formats.source import Contents
from stubble.ingest.importer.discovery import Gathering
from stubble.ingest.importer.station_matching import OTHER_IDS, is_elsewhere
from stubble.ingest.providers.http_client import Service, Unavailable
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble_protocol.days import DAY_S

PAGE_ROWS = 1000
_PATH = "/collections/climate-daily/items"
_ID, _DATE = "CLIMATE_IDENTIFIER", "LOCAL_DATE"


def climate_ids(station: Station) -> list[str]:
    """Its own id first. A site gets a new one when it is automated or moved."""
    ids = (station.id, *station.own_columns.get(OTHER_IDS, "").split(";"))
    spelt = dict.fromkeys(one.strip().upper() for one in ids)
    return [one for one in spelt if CLIMATE_ID.fullmatch(one)]


class GeoMet:
    def __init__(self, network: Network, tell: Callable[[str], None]) -> None:
        self._service = Service("GeoMet", network.settings.fetch.geomet, tell)

    def days(self, station: Station, climate_id: str, first: int, last: int) -> pd.DataFrame:
        """By day, with the variables and marks of an import."""
        if not (rows := list(self._rows(climate_id, str(date_of(first)), str(date_of(last))))):
            return pd.DataFrame()
        contents = self._read(rows)
        if is_elsewhere(site := contents.sites[0], station):
            raise StubbleError(
                f"climate id {climate_id} is {site.name}, which is far from this station; "
                "check its id and position in stations.csv"
            )
        days = with_spans(contents.rows).drop(columns=["station", "line"])
        return days.set_index(days.pop("time_s") // DAY_S)

    def _rows(self, climate_id: str, first: str, last: str) -> Iterator[dict[str, str]]:
        """To an empty page, since a server may give fewer rows than it is asked for."""
        query = {"f": "csv", _ID: climate_id, "datetime": f"{first}/{last}", "sortby": _DATE}
        offset, before = 0, ""
        while page := self._page({**query, "limit": PAGE_ROWS, "offset": offset}):
            for row in page:
                when = row[_DATE][:10]
                # A server that ignored the offset would be asked for ever.
                if row[_ID] != climate_id or not first <= when <= last or when <= before:
                    raise self._unusable("it has rows that were not asked for, or has them twice")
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
            raise self._unusable("it is not CSV") from None
        if reader.fieldnames and not {_ID, _DATE} <= set(reader.fieldnames):
            raise self._unusable(f"it is not CSV with the columns {_ID} and {_DATE}")
        if any(None in row or None in row.values() for row in rows):
            raise self._unusable("a row does not match the header")
        return rows

    def _read(self, rows: list[dict[str, str]]) -> Contents:
        """As `stubble import` would. Each page has its own header, in its own order."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "climate-daily.csv")
            pd.DataFrame(rows).to_csv(path, index=False)
            try:
                found = Gathering(ReadOptions(), Mappings(None, None, None), None).read([path])
            except FileError as error:
                raise self._unusable(str(error).replace(str(path), path.stem)) from None
        return found[0].contents

    def _unusable(self, cause: str) -> Unavailable:
        return Unavailable(f"{self._service} gave an answer that cannot be used: {cause}")
