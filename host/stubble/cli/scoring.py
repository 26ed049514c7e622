"""`stubble calibrate` and `stubble grib`."""

import json
import os
from pathlib import Path
from typing import Annotated

import typer

from stubble.cli.options import (
    DateOrderOption,
    Format,
    FormatOption,
    as_typer,
    opened_network,
    print_table,
    tell,
)
from stubble.cli.products import make_report, print_report
from stubble.cli.progress import showing
from stubble.core.errors import FileError
from stubble.products.options import Grouping, LeaveOut, Measurements, OnlyModels, OtherPetMethod
from stubble.science.models.names import Model, PetMethod

_CALIBRATED_FILE = "calibrated.toml"


def add_commands(app: typer.Typer) -> None:
    """Add `calibrate` and `grib` to the application."""
    app.command()(calibrate)
    grib = typer.Typer(no_args_is_help=True, help="Read a weather model's GRIB2 files.")
    grib.command("import")(import_grib)
    grib.command("show")(show_grib)
    app.add_typer(grib, name="grib")


def calibrate(
    context: typer.Context,
    path: Annotated[Path, as_typer(Measurements)],
    models: Annotated[list[Model] | None, as_typer(OnlyModels)] = None,
    demand: Annotated[PetMethod | None, as_typer(OtherPetMethod)] = None,
    leave_out: Annotated[Grouping | None, as_typer(LeaveOut)] = None,
    out: Annotated[
        Path | None,
        typer.Option("-o", "--out", metavar="FILE", help=f"By default, {_CALIBRATED_FILE}."),
    ] = None,
    date_order: DateOrderOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Fit the models to field measurements, and write a file of parameters."""
    from stubble.core.files import replace
    from stubble.network.folder import Network

    network = Network(context.obj)
    target = out or network.folder / _CALIBRATED_FILE
    is_adopted = (network.folder / network.settings.model.parameters).resolve() == target.resolve()
    if is_adopted and not out:
        cause = "the network runs on this file; name it with -o to replace it, or name another"
        raise FileError(target, None, cause)
    _check_replaceable(target, network.data_files.crop_names())
    options = {"chosen": models, "demand": demand, "leave_out": leave_out, "date_order": date_order}
    with showing("Fitting") as progress:
        report = make_report(context, "calibrate", path=path, progress=progress, **options)
    replace(target, report.file.text())
    print_report("calibrate", report, form)
    name = json.dumps(
        os.path.relpath(target.resolve(), network.folder.resolve()), ensure_ascii=False
    )
    how = f'set parameters = {name} and demand = "{demand or network.settings.model.demand}"'
    adopt = f". To adopt it, {how} under [model] in stubble.toml."
    tell([f"Wrote {target}" + (", which the network runs on." if is_adopted else adopt)])


def _check_replaceable(target: Path, crop_names: list[str]) -> None:
    from stubble.network.parameters import read_parameters

    if target.exists():
        try:
            read_parameters(target, crop_names)
        except FileError:
            cause = "this is not a file of parameters, so it is not replaced"
            raise FileError(target, None, cause) from None


def import_grib(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH…", help="Files or folders.")],
) -> None:
    """Store the profiles over each station, for PAM2nd's boundary layer."""
    from stubble.ingest.formats.grib import grib_files
    from stubble.ingest.importer.grib_profiles import import_grib

    with opened_network(context) as network:
        tell(import_grib(network, grib_files(paths)))


def show_grib(
    path: Annotated[Path, typer.Argument(metavar="FILE")],
    latitude: Annotated[float, typer.Option(metavar="DEGREES", help="North.")],
    longitude: Annotated[float, typer.Option(metavar="DEGREES", help="East.")],
    form: FormatOption = Format.TEXT,
) -> None:
    """Print every field at the grid point nearest to a place. It needs no network."""
    from stubble.ingest.formats.grib import fields_at

    print_table(fields_at(path, latitude, longitude), form)
