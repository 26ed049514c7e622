"""Commands around the soil-water models: scores, fitting, irrigation and GRIB files."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from stubble.cli.options import (
    CropOption,
    DateOrderOption,
    Format,
    FormatOption,
    PlotOption,
    opened_network,
    parse_date,
    print_table,
    tell,
    write_plot,
)
from stubble.cli.progress import showing
from stubble.core.errors import StubbleError
from stubble.core.sheets.options import ReadOptions
from stubble.science.models.names import Model, PetMethod

_CALIBRATED_FILE = "calibrated.toml"

ModelOption = Annotated[
    Model | None,
    typer.Option(case_sensitive=False, help="The soil-water model, if not that of the settings."),
]
DemandOption = Annotated[
    PetMethod | None,
    typer.Option(case_sensitive=False, help="Potential ET, if not that of the settings."),
]
_ModelsOption = Annotated[
    list[Model] | None,
    typer.Option("--model", case_sensitive=False, help="Only this model; may be repeated."),
]
_MeasurementsArgument = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="station,date,crop with soil_mm, soil_pct or et_mm."),
]


class Group(StrEnum):
    STATION = "station"
    YEAR = "year"
    MONTH = "month"


def add_commands(app: typer.Typer) -> None:
    for command in (irrigation, verify, calibrate):
        app.command()(command)
    grib = typer.Typer(no_args_is_help=True, help="Read a weather model's GRIB2 files.")
    grib.command("import")(import_grib)
    grib.command("show")(show_grib)
    app.add_typer(grib, name="grib")


def irrigation(
    context: typer.Context,
    crop: CropOption,
    when: Annotated[
        date, typer.Option("--date", parser=parse_date, metavar="DATE", help="The last day known.")
    ],
    level: Annotated[float, typer.Option(metavar="PCT", help="Per cent of capacity.")] = 50,
    model: ModelOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Print the date on which each field will have dried to a level."""
    from stubble.products.irrigation import irrigation
    from stubble.products.modelling.config import prefer

    if not 0 <= level <= 100:
        raise StubbleError(f"--level is {level:g}, and should be 0 to 100 per cent of capacity")
    with opened_network(context) as network:
        prefer(network, model)
        table, notes = irrigation(network, crop, when, level)
    print_table(table, form, notes)


def verify(
    context: typer.Context,
    path: _MeasurementsArgument,
    models: _ModelsOption = None,
    demand: DemandOption = None,
    by: Annotated[Group | None, typer.Option(case_sensitive=False, help="Score each.")] = None,
    plot: PlotOption = None,
    date_order: DateOrderOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Score the models against field measurements. Nothing is stored."""
    from stubble.products.modelling.config import prefer
    from stubble.products.notes import SIMULATED_NOTE
    from stubble.products.scoring.cases import read_cases
    from stubble.products.scoring.verify import paired
    from stubble.science.scores import score_table

    with opened_network(context) as network:
        prefer(network, None, demand)
        cases, notes = read_cases(network, path, ReadOptions(date_order=date_order))
        pairs, more = paired(cases, list(dict.fromkeys(models or Model)), demand is None)
        if plot:
            from stubble.render.plots.scores import scores_plot

            names = {one.id: one.name for one in network.stations}
            write_plot(plot, lambda: scores_plot(pairs, names, simulated=SIMULATED_NOTE in more))
    print_table(score_table(pairs, by.value if by else None), form, notes + more)


def calibrate(
    context: typer.Context,
    path: _MeasurementsArgument,
    models: _ModelsOption = None,
    demand: DemandOption = None,
    leave_out: Annotated[
        Group | None,
        typer.Option(case_sensitive=False, help="By default, the first of which there are two."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("-o", "--out", metavar="FILE", help=f"By default, {_CALIBRATED_FILE}."),
    ] = None,
    date_order: DateOrderOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Fit the models to field measurements, and write a file of parameters."""
    from stubble.core.files import replace
    from stubble.products.modelling.config import adopted_parameters, prefer
    from stubble.products.scoring.calibrate import adoption_note, calibrate, check_target
    from stubble.products.scoring.cases import read_cases

    with opened_network(context) as network:
        target = out or network.folder / _CALIBRATED_FILE
        check_target(network, target, named=out is not None)
        prefer(network, None, demand)
        cases, notes = read_cases(network, path, ReadOptions(date_order=date_order))
        chosen = list(dict.fromkeys(models or Model))
        with showing("Fitting") as progress:
            result = calibrate(cases, chosen, adopted_parameters(network), leave_out, progress)
        replace(target, result.file.text())
        print_table(result.table, form, [*notes, *result.notes, adoption_note(network, target)])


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
