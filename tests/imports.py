"""Importing without the command line, and looking at what was stored."""

from pathlib import Path

import pandas as pd
import pytest

from stubble.core.errors import StubbleError
from stubble.core.sheets.options import ReadOptions
from stubble.ingest.importer.run import import_paths
from stubble.network.folder import Network, create_network
from stubble.network.settings import Settings
from stubble.series.daily import daily_series
from stubble.series.reader import RawReader
from stubble.store import catalog


class Importer:
    def __init__(self, scratch, stations):
        self.folder = scratch / "net"
        create_network(self.folder, Settings(name="Test"))
        (self.folder / "stations.csv").write_text(stations)
        self.report = None

    def network(self):
        return Network(self.folder)

    def files(self, *contents, stem="in"):
        paths = []
        for number, content in enumerate(contents):
            paths.append(
                content if isinstance(content, Path) else self.folder.parent / f"{stem}{number}"
            )
            if not isinstance(content, Path):
                paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
        return paths

    def load(self, *contents, station=None, mapping=None, dry_run=False):
        """All that it says."""
        mapping = mapping and self.files(mapping, stem="mapping")[0]
        with self.network() as network:
            self.report = import_paths(
                network, self.files(*contents), station, ReadOptions(), mapping, dry_run
            )
        return "\n".join([*self.report.warnings, *self.report.read])

    def refused(self, *contents, **options):
        with pytest.raises(StubbleError) as refusal:
            self.load(*contents, **options)
        return str(refusal.value)

    def stations(self):
        return (self.folder / "stations.csv").read_text().splitlines()[1:]

    def raw(self, table, station):
        with self.network() as network:
            return RawReader(network.store).rows(table, station)

    def standing(self, table, station):
        """By date, or by time in UTC."""
        rows = self.raw(table, station).sort_values("rank", kind="stable").groupby("time_s").first()
        form = "%Y-%m-%d %H:%M" if table == catalog.IMPORTED_INTERVALS else "%Y-%m-%d"
        rows.index = pd.to_datetime(rows.index, unit="s").strftime(form)
        return rows.drop(columns=["sequence", "rank", "simulated"])

    def stored(self, table, station, *names):
        rows = self.standing(table, station)
        rows = rows[list(names)].dropna(how="all") if names else rows
        return {when: row.dropna().to_dict() for when, row in rows.iterrows()}

    def day_totals_mm(self, station):
        with self.network() as network:
            shift_s = network.settings.day_shift_s(network.stations.get(station))
            return daily_series(RawReader(network.store), station, shift_s)["precip_mm"].tolist()
