"""`stubble import`: read and check every file, then store all of it or none."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.files import replacing
from stubble.core.plurals import counted
from stubble.core.sheets.options import ReadOptions
from stubble.ingest.formats.columns.flags import with_accumulation_days
from stubble.ingest.formats.mapping import Mappings
from stubble.ingest.formats.source import Kind, Source
from stubble.ingest.importer.discovery import FoundTable, TableFinder, with_settings
from stubble.ingest.importer.inventory import Inventory
from stubble.ingest.importer.merging import merge_rows
from stubble.ingest.importer.plausibility import doubts
from stubble.ingest.importer.report import Report, describe_flags, fold_warnings
from stubble.ingest.importer.rows import (
    describe_rows,
    drop_empty_rows,
    matched_rows,
    split_by_table,
)
from stubble.ingest.importer.station_matching import StationMatcher
from stubble.ingest.importer.storing import plan_storing
from stubble.ingest.importer.summary import summarise
from stubble.network.editing import changed_lists, editing
from stubble.network.folder import Network, Progress, no_progress
from stubble.network.plantings import Plantings, read_plantings
from stubble.network.stations import Stations
from stubble.store import catalog

# An inventory of at most this many rows has been cut down by hand to the stations that are wanted.
_INVENTORY_TAKEN_WHOLE = 200
_LISTS = (Kind.INVENTORY, Kind.STATIONS, Kind.PLANTINGS)


def import_paths(
    network: Network,
    paths: list[Path],
    station_id: str | None,
    options: ReadOptions,
    mapping: Path | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Report:
    """Import files and folders into a network, all or nothing, and report what was done.

    With `dry_run` the report is the same, but nothing is changed. `progress` follows the files
    as they are read, and again as they are matched to stations.
    """
    with editing(network):
        job = _Import(
            network,
            station_id,
            Mappings(network.folder, mapping, network.stations.first_id(station_id)),
        )
        return job.run(paths, options, dry_run, progress)


def prepare_tables(
    network: Network, found: list[FoundTable], station_id: str | None
) -> tuple[dict[str, pd.DataFrame], Stations, list[str]]:
    """Match and merge tables of weather as an import does, without storing anything.

    Return the rows by the store's table, the stations that they index, and the warnings.
    """
    job = _Import(
        network, station_id, Mappings(network.folder, None, network.stations.first_id(station_id))
    )
    tables = job._tables(found)
    return tables, job.matcher.stations, job.report.warnings


class _Import:
    def __init__(self, network: Network, station_id: str | None, mappings: Mappings) -> None:
        self.network = network
        self.station_id = station_id
        self.mappings = mappings
        self.inventory = Inventory(network.folder)
        self.matcher = StationMatcher(network.stations, self.inventory, station_id)
        self.report = Report()
        self.crops: dict[str, str] = {}  # by table

    def run(
        self, paths: list[Path], options: ReadOptions, dry_run: bool, progress: Progress
    ) -> Report:
        finder = TableFinder(
            with_settings(options, self.network.settings), self.mappings, self.station_id
        )
        finder.progress = lambda done, total: progress(done, 2 * total)
        found = finder.read(paths)
        self.mappings.check_used()
        series = [one for one in found if one.contents.kind not in _LISTS]
        self._add_stations(found, alone=not series)
        tables = self._tables(series, lambda done, total: progress(total + done, 2 * total))
        self.report.skipped_files = finder.skipped_files
        self.report.stations = summarise(tables, list(self.matcher.stations), self.network.settings)
        self.report.doubts = doubts(self.report.stations)
        plantings = self._plantings(found)
        self.report.warnings[:0] = finder.warnings + fold_warnings(one.source for one in found)
        self._store(tables, plantings, [one.source.path.name for one in series], dry_run)
        progress(1, 1)
        return self.report

    def _report_read(self, found: FoundTable, rows: int, what: str = "") -> None:
        kind = found.contents.kind
        what = what or counted(rows, "station" if kind is Kind.INVENTORY else kind)
        self.report.tables.append((kind, found.format_name, rows))
        format_name = "" if found.contents.strict or found.contents.sheet else found.format_name
        self.report.read.append(f"{found.source.path}: {what}{format_name and f' ({format_name})'}")

    def _add_stations(self, found: list[FoundTable], alone: bool) -> None:
        inventories = [one for one in found if one.contents.kind is Kind.INVENTORY]
        for one in inventories:
            self.inventory.add(one.contents.sites)
            self._report_read(one, len(one.contents.sites))
        for one in found:
            if one.contents.kind is Kind.STATIONS and (sheet := one.contents.sheet):
                self.matcher.add_from_list(sheet)
                self._report_read(one, len(sheet.lines))
        for one in inventories:
            sites = one.contents.sites
            if self.station_id and alone:
                sites = [site for site in sites if site.id.lower() == self.station_id.lower()]
                if not sites:
                    raise one.source.fault(f"it has no station {self.station_id}")
            if len(sites) <= _INVENTORY_TAKEN_WHOLE:
                self.matcher.add_from_inventory(one.source, sites)
            else:
                one.source.warn(
                    "kept to place the stations whose files are imported, now or later; to add "
                    "some without their files, give --station ID, or import a list with a column id"
                )

    def _plantings(self, found: list[FoundTable]) -> Plantings:
        plantings = self.network.plantings
        for one in found:
            if one.contents.kind is Kind.PLANTINGS and (sheet := one.contents.sheet):
                added = read_plantings(sheet, self.matcher.stations, one.source.options.date_order)
                plantings = plantings.updated(added)
                self._report_read(one, len(added))
                self._check_crops(one.source, {planting.crop for planting in added})
        return plantings

    def _check_crops(self, source: Source, crops: set[str]) -> None:
        if unknown := sorted(crops - set(self.network.data_files.crop_names())):
            source.warn(f"there is no crop file for {', '.join(unknown)}")

    def _tables(
        self, series: list[FoundTable], progress: Progress = no_progress
    ) -> dict[str, pd.DataFrame]:
        frames: dict[str, list[pd.DataFrame]] = defaultdict(list)
        for number, one in enumerate(series):
            progress(number, len(series))
            matched = self.matcher.match(one.source, one.contents)
            stations = list(self.matcher.stations)
            rows = matched_rows(one, matched, stations)
            one.contents.rows = pd.DataFrame()  # Two copies might not fit in memory.
            self._report_read(one, len(rows), describe_rows(one.contents.kind, rows))
            if one.contents.kind is Kind.FIELD:
                self._check_crops(one.source, set(rows["crop"]))
                self.crops |= {catalog.field_table(crop): crop for crop in set(rows["crop"])}
            for table, part in split_by_table(one, rows, self.network.store, stations):
                frames[table].append(part.assign(file=np.int32(number)))
        tables = {}
        for table in list(frames):
            rows = with_accumulation_days(pd.concat(frames.pop(table), ignore_index=True))
            self.report.warnings += describe_flags(rows)
            rows = drop_empty_rows(rows)
            if len(rows):
                tables[table], warnings = merge_rows(rows, [one.source.path for one in series])
                self.report.warnings += warnings
        return tables

    def _store(
        self, tables: dict[str, pd.DataFrame], plantings: Plantings, names: list[str], dry_run: bool
    ) -> None:
        network, report, stations = self.network, self.report, self.matcher.stations
        plan = plan_storing(network.store, tables, [station.id for station in stations])
        report.new_rows = plan.rows
        for _, _, points in plan.blocks:
            report.stored_s.setdefault(points.station, []).append(points.time_s)
        report.fields = {
            (points.station, self.crops[points.table])
            for _, _, points in plan.blocks
            if points.table in self.crops
        }
        if plan.replaced:
            values = counted(plan.replaced, "value")
            report.warnings.append(f"Takes the place of {values} stored before; both are kept.")
        if plan.rows:
            earlier = network.store.metadata(catalog.SOURCE).values()
            seen = {
                name for one in earlier if not one.get("withdrawn") for name in one.get("files", ())
            }
            report.seen_before = [name for name in dict.fromkeys(names) if name in seen]
        files = changed_lists(network, stations, plantings) | self._other_files()
        report.changed_files = [path.relative_to(network.folder).as_posix() for path in files]
        if not dry_run:
            for path in files:
                path.parent.mkdir(exist_ok=True)
            network.stations, network.plantings = stations, plantings
            with replacing(files):
                plan.write(network.store, list(dict.fromkeys(names)))

    def _other_files(self) -> dict[Path, str]:
        files = {
            path: text
            for path, text in self.mappings.to_remember.items()
            if not path.exists() or path.read_bytes() != text.encode()
        }
        if self.inventory.is_changed:
            files[self.inventory.path] = self.inventory.text()
        return files
