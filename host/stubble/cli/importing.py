"""`stubble import`."""

from pathlib import Path
from typing import Annotated

import typer

from stubble.cli.options import DateOrderOption, UtcOffsetOption, opened_network, tell
from stubble.cli.progress import showing_when_slow
from stubble.core.errors import StoreError, printable
from stubble.core.plurals import counted
from stubble.core.sheets.options import ReadOptions

_MANY_FILES = 200  # for which progress is shown from the start


def add_commands(app: typer.Typer) -> None:
    """Add `stubble import` to the command line."""
    app.command("import")(import_)


def import_(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    station: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Whose weather a file is, or whose rows to take from it."),
    ] = None,
    date_order: DateOrderOption = None,
    utc_offset: UtcOffsetOption = None,
    mapping: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="TOML that names a source's [columns], [units] and [rain]. It is remembered.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done, and store nothing.")
    ] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="List every file, station and warning, however many.")
    ] = False,
) -> None:
    """Load weather, stations, plantings, normals and field records.

    Reads CSV and .xlsx; Environment Canada's downloads, GeoMet, normals and inventory; AHCCD;
    GHCN-Daily; USCRN; and Campbell TOA5, TOB1 and mixed arrays. The content tells which.
    """
    from stubble.ingest.importer import brief
    from stubble.ingest.importer.run import import_paths
    from stubble.ingest.importer.strays import stray_warnings
    from stubble.series.read_path import ReadPath

    options = ReadOptions(date_order, utc_offset)
    with opened_network(context) as network:
        with showing_when_slow("Importing", _MANY_FILES * 2) as progress:
            report = import_paths(network, paths, station, options, mapping, dry_run, progress)
        if report.new_rows and not dry_run:
            read_path = ReadPath.of(network)
            try:
                report.warnings += stray_warnings(read_path, report.stored_s)
                read_path.bring_up_to_date()
            except StoreError as error:
                report.warnings.append(f"The rows are stored, but could not be checked: {error}")
        if report.fields and not dry_run:
            from stubble.loggers.state_updates import queue_field_states

            report.read += queue_field_states(network, report.fields)
    tell(report.warnings if verbose else brief.fewer(report.warnings))
    if report.seen_before:
        tell([f"{brief.some_names(report.seen_before)}: imported before; see `stubble sources`."])
    stored, updated = ("Would store", "Would update") if dry_run else ("Stored", "Updated")
    changes = [f"{updated} {name}." for name in report.changed_files]
    if report.new_rows:
        changes.insert(0, f"{stored} new or changed rows of weather: {report.new_rows:,}.")
    if not changes and not dry_run:
        changes.append("Nothing is new, so nothing has changed.")
    if report.skipped_files:
        changes.append(f"Skipped {counted(report.skipped_files, 'file')}; the warnings say why.")
    if dry_run:
        changes.append("This was a dry run, so nothing has changed.")
    read = report.read if verbose else brief.tables_read(report)
    for line in (*read, *brief.stations_read(report, verbose), " ".join(changes)):
        print(printable(line), flush=True)
    tell(report.doubts if verbose else brief.fewer(report.doubts))
