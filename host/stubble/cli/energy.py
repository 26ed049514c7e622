"""The command `stubble energy-budget`."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stubble.cli import options
from stubble.core.errors import StubbleError, quoted

if TYPE_CHECKING:
    from stubble.research.energy.model import Cover
    from stubble.research.energy.run import EnergyRun

_USUAL_SOIL_PCT = 50.0  # as the soil-water models begin


def add_commands(app: typer.Typer) -> None:
    """Add `energy-budget` to the command line."""
    app.command("energy-budget")(energy_budget)


def energy_budget(
    context: typer.Context,
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="[SCENARIO.toml]", help="With --station, only its covers are used."),
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="ID", help="Run on this station's hours.")
    ] = None,
    first: Annotated[
        date | None,
        typer.Option(
            "--date",
            parser=options.parse_date,
            metavar="DATE",
            help="The first day. Default: the latest.",
        ),
    ] = None,
    days: Annotated[int | None, typer.Option(metavar="N", help="How many days to run.")] = None,
    cover: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[=FRACTION]",
            help="grass (default), crop, forest or bare; may be repeated.",
        ),
    ] = None,
    soil_pct: Annotated[
        float | None, typer.Option(metavar="PCT", help="Soil water at the start; default 50.")
    ] = None,
    daily: Annotated[bool, typer.Option("--daily", help="Print daily totals.")] = False,
    plot: options.PlotOption = None,
    example: Annotated[bool, typer.Option("--example", help="Print a scenario to edit.")] = False,
    form: options.FormatOption = options.Format.TEXT,
) -> None:
    """Model the hourly surface energy budget of a station or a scenario."""
    from stubble.research.energy.run import energy_table
    from stubble.research.energy.scenario import EXAMPLE, scenario_run

    if example:
        sys.stdout.write(EXAMPLE.read_text(encoding="utf-8"))
        return
    for_a_station = any(one is not None for one in (first, days, cover or None, soil_pct))
    if station is not None or (for_a_station and not scenario):
        run = _station_run(context, station, first, days, _covers(scenario, cover, soil_pct))
    elif for_a_station:
        raise StubbleError("--date, --days, --cover and --soil-pct need --station")
    else:
        run = scenario_run(scenario or EXAMPLE)
        if not scenario:
            run.warnings.append(
                "This is the scenario of --example. Name your own, or --station ID."
            )
    if plot:
        from stubble.research.energy.plot import energy_plot

        options.write_plot(plot, lambda: energy_plot(run))
    options.print_table(energy_table(run, daily, form is options.Format.TEXT), form, run.warnings)


def _station_run(
    context: typer.Context,
    station_id: str | None,
    first: date | None,
    days: int | None,
    covers: "list[Cover]",
) -> "EnergyRun":
    from stubble.research.energy.run import MAX_DAYS
    from stubble.research.energy.station import station_run
    from stubble.series.read_path import ReadPath

    if days is not None and not 1 <= days <= MAX_DAYS:
        raise StubbleError(f"--days should be from 1 to {MAX_DAYS}")
    with options.opened_network(context) as network:
        chosen = network.stations.choose(station_id)
        if len(chosen) != 1:
            raise StubbleError(f"name one of the network's {len(chosen)} stations with --station")
        return station_run(ReadPath.of(network), chosen[0], first, days or 1, covers)


def _covers(
    scenario: Path | None, named: list[str] | None, soil_pct: float | None
) -> "list[Cover]":
    from pydantic import ValidationError

    from stubble.core.toml import explain
    from stubble.research.energy.model import Cover
    from stubble.research.energy.model.budget import check_covers
    from stubble.research.energy.scenario import scenario_covers

    if scenario:
        if named or soil_pct is not None:
            raise StubbleError("the scenario gives the covers: leave out --cover and --soil-pct")
        return list(scenario_covers(scenario))
    soil_pct = _USUAL_SOIL_PCT if soil_pct is None else soil_pct
    if not 0 <= soil_pct <= 100:
        raise StubbleError("--soil-pct should be from 0 to 100")
    named = named or ["grass"]
    covers = []
    for text in named:
        kind, _, fraction = text.partition("=")
        try:
            cover = Cover.model_validate({"kind": kind, "fraction": fraction or 1 / len(named)})
        except ValidationError as error:
            raise StubbleError(f"--cover {quoted(text)}: {explain(error)}") from None
        covers.append(
            cover.model_copy(update={} if cover.unlimited_water else {"soil_pct": soil_pct})
        )
    try:
        check_covers(covers)
    except ValueError as error:
        raise StubbleError(f"--cover: {error}") from None
    return covers
