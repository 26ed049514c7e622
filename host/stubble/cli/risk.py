"""Climate risk: `stubble extremes`, `risk`, `rank` and `storms`."""

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stubble.cli.options import (
    CropOption,
    Format,
    FormatOption,
    FromOption,
    PlotOption,
    StationOption,
    ToOption,
    between,
    check_order,
    opened_network,
    parse_date,
    print_table,
    write_plot,
)
from stubble.core.errors import StubbleError, quoted

if TYPE_CHECKING:
    from stubble.network.folder import Network
    from stubble.network.stations import Station

_STORM_FORCE_KM_H = 88.9  # 48 knots


def add_commands(app: typer.Typer) -> None:
    for command in (extremes, risk, rank, storms):
        app.command()(command)


def _parse_day(text: str) -> date:
    """Of any year."""
    return parse_date("2001-" + text if re.fullmatch(r"\d\d-\d\d", text) else text)


def _parse_months(text: str) -> list[int]:
    parts = re.fullmatch(r"(1[0-2]|0?[1-9])(?:-(1[0-2]|0?[1-9]))?", text)
    if not parts:
        raise StubbleError(f"--months {quoted(text)} should be like 5-9, or 11-3")
    first, last = int(parts[1]), int(parts[2] or parts[1])
    return [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]


def _one_station(network: "Network", station_id: str | None) -> "Station":
    stations = network.stations.choose(station_id)
    if len(stations) != 1:
        raise StubbleError("this is for one station: name it with --station ID")
    return stations[0]


def extremes(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Annual maxima; else a station's.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The file's column.")] = None,
    lowest: Annotated[bool, typer.Option("--lowest", help="The file holds minima.")] = False,
    station: StationOption = None,
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="rain (default), heat, cold, wind or gust.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="SPAN", help="Of rain: 5min, 1h, 1d (default), 3d…")
    ] = None,
    months: Annotated[str | None, typer.Option(metavar="M-M", help="Only these, as 5-9.")] = None,
    years: Annotated[
        list[int] | None,
        typer.Option(metavar="N", min=2, max=10_000, help="A return period; may be repeated."),
    ] = None,
    confidence: Annotated[
        float, typer.Option(metavar="PCT", parser=between(50, 99), help="Of the limits.")
    ] = 90,
    plot: PlotOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """What is reached once in so many years: rain, heat, cold or wind."""
    from stubble.products.risk.extremes import extremes_table
    from stubble.products.risk.maxima import file_maxima, station_maxima

    years = years or [2, 5, 10, 20, 50, 100]
    if file and (station or variable or duration or months):
        raise StubbleError("--station, --variable, --duration and --months are not for a FILE")
    if file:
        maxima = file_maxima(file, column, lowest)
    elif column or lowest:
        raise StubbleError("--column and --lowest are for a FILE; for a station, use --variable")
    else:
        with opened_network(context) as network:
            chosen, name = _one_station(network, station), (variable or "rain").lower()
            maxima = station_maxima(
                network, chosen, name, duration, _parse_months(months or "1-12")
            )
    table, notes = extremes_table(maxima, years, confidence)
    if plot:
        from stubble.render.plots.risk import probability_plot

        write_plot(plot, lambda: probability_plot(maxima, max(years), confidence))
    print_table(table, form, notes)


def risk(
    context: typer.Context,
    station: StationOption = None,
    crop: CropOption = "wheat",
    sown: Annotated[
        date | None,
        typer.Option("--planted", parser=_parse_day, metavar="MM-DD", help="Each year."),
    ] = None,
    frost_c: Annotated[
        float,
        typer.Option(metavar="C", parser=between(-30, 10), help="The minimum that is a frost."),
    ] = 0,
    stress_mm: Annotated[
        float,
        typer.Option(
            metavar="MM", parser=between(0, 2000), help="The shortfall that counts as stress."
        ),
    ] = 50,
    by_year: Annotated[bool, typer.Option("--by-year", help="List the years instead.")] = False,
    plot: PlotOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """The odds of frost, heat and drought, and of a crop ripening in time."""
    from stubble.products.risk.assessment import assess, odds_table, years_table

    with opened_network(context) as network:
        station = _one_station(network, station).id if plot else station
        found = assess(network, station, crop, sown, frost_c)
    table, notes = (years_table(found), found.notes) if by_year else odds_table(found, stress_mm)
    if plot:
        from stubble.render.plots.risk import odds_plot

        write_plot(plot, lambda: odds_plot(found))
    print_table(table, form, notes)


def rank(
    context: typer.Context,
    station: StationOption = None,
    crop: CropOption = "wheat",
    first: Annotated[
        date | None,
        typer.Option("--from", parser=parse_date, metavar="DATE", help="Unless set, planting."),
    ] = None,
    last: Annotated[
        date | None,
        typer.Option("--date", parser=parse_date, metavar="DATE", help="Or the latest."),
    ] = None,
    plot: PlotOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Where a season's rain, ET and soil water stand among all years."""
    from stubble.products.risk.ranks import rank_table, seasons

    with opened_network(context) as network:
        stations = [_one_station(network, station)] if plot else network.stations.choose(station)
        found = seasons(network, crop, first, last)
    table, notes = rank_table(found, stations)
    if table["rank"].isna().all():
        raise StubbleError(notes[-1])
    if plot:
        from stubble.render.plots.risk import rank_plot

        write_plot(plot, lambda: rank_plot(found, found.stations.index(stations[0]), notes))
    print_table(table, form, notes)


def storms(
    context: typer.Context,
    threshold_kmh: Annotated[
        float,
        typer.Option(
            metavar="KM/H", parser=between(30, 400), help="Sustained; the default is 48 knots."
        ),
    ] = _STORM_FORCE_KM_H,
    gap_h: Annotated[
        float,
        typer.Option(metavar="HOURS", parser=between(0, 1000), help="A longer lull ends a storm."),
    ] = 12,
    reach_km: Annotated[
        float,
        typer.Option(
            metavar="KM", parser=between(0, 20_000), help="Stations this near share a storm."
        ),
    ] = 500,
    count: Annotated[int, typer.Option(min=1, help="Storms in the catalogue.")] = 125,
    each_month: Annotated[int, typer.Option(min=0, help="The least for a calendar month.")] = 2,
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    plot: PlotOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """A catalogue of the worst wind storms."""
    from stubble.products.risk.storms import Rules, catalogue

    check_order(first, last)
    rules = Rules(threshold_kmh, gap_h, reach_km, count, each_month)
    with opened_network(context) as network:
        table, notes = catalogue(network, station, first, last, rules)
    if plot and len(table):
        from stubble.render.plots.risk import storms_plot

        write_plot(plot, lambda: storms_plot(table, notes))
    print_table(table, form, notes)
