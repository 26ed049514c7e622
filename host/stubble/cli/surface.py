"""The commands of `stubble surface`: surface reports and mesoscale analyses."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from stubble.cli import options
from stubble.cli.storm_options import TimeOption, span_s
from stubble.core.errors import StubbleError
from stubble.core.extras import require_extra
from stubble.core.files import replacing
from stubble.core.plurals import counted
from stubble.core.sheets.options import ReadOptions
from stubble.core.times import utc_datetime

if TYPE_CHECKING:
    import pandas as pd

    from stubble.network.folder import Network
    from stubble.research.storm.mesoscale import Analysis
    from stubble.series.read_path import ReadPath


class _DivergenceByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the arguments, as those of `divergence` if they name no subcommand."""
        if not args or args[0] not in (*self.commands, *ctx.help_option_names):
            args = ["divergence", *args]
        return super().parse_args(ctx, args)


class Field(StrEnum):
    """The quantity that `stubble surface divergence` maps."""

    DIVERGENCE = "divergence"
    MOISTURE = "moisture-convergence"


app = typer.Typer(
    cls=_DivergenceByDefault,
    help="Mesoscale analysis: where the air converges and rises. Alone, it runs `divergence`.",
)

ReportFiles = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE...]", help="Other surface reports, as Level 2 or CSV."),
]
SitesOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="id,latitude,longitude,elevation_m of other stations."),
]
SmoothingOption = Annotated[
    float | None,
    typer.Option(
        parser=options.between(1, 10_000),
        metavar="KM",
        help="The wavelength that smoothing halves. Default: three times the station spacing.",
    ),
]


@app.command()
def divergence(
    context: typer.Context,
    files: ReportFiles = None,
    time_s: TimeOption = None,
    plot: options.PlotOption = None,
    field: Annotated[
        Field, typer.Option(case_sensitive=False, help="What the map shows.")
    ] = Field.DIVERGENCE,
    sites: SitesOption = None,
    smoothing_km: SmoothingOption = None,
    date_order: options.DateOrderOption = None,
    utc_offset_h: options.UtcOffsetOption = None,
    form: options.FormatOption = options.Format.TEXT,
) -> None:
    """Analyse divergence and moisture convergence at one time (default: the latest); -o maps it."""
    require_extra("soundings", "metpy", "`stubble surface`")
    from stubble.research.storm.divergence import NEAR_S, surface_analysis
    from stubble.research.storm.reports import (
        file_reports,
        known_places,
        latest_time_s,
        merge_reports,
    )

    warnings: list[str] = []
    with _network_if_any(context, files) as network:
        places = known_places(network.stations if network else [], sites)
        others = file_reports(files or [], ReadOptions(date_order, utc_offset_h), warnings)
        read_path = _read_path(network)
        if time_s is None:
            time_s = latest_time_s(read_path, others, int(time.time()))
        reports = merge_reports(read_path, others, time_s - NEAR_S, time_s + NEAR_S, warnings)
        moisture = field is Field.MOISTURE
        table, analysis = surface_analysis(
            reports, places, time_s, smoothing_km, moisture, warnings
        )
        _draw(network, analysis, plot)
        _print(table, form, warnings)


@app.command()
def level2(
    context: typer.Context,
    files: ReportFiles = None,
    first: options.FromOption = None,
    last: options.ToOption = None,
    folder: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write a file for each date.")
    ] = None,
    date_order: options.DateOrderOption = None,
    utc_offset_h: options.UtcOffsetOption = None,
    form: options.FormatOption = options.Format.TEXT,
) -> None:
    """Merge the network's records and other reports into LIMEX's Level 2."""
    from stubble.research.storm.level2 import level2_text
    from stubble.research.storm.reports import with_times

    if folder and form is not options.Format.TEXT:
        raise StubbleError("--out writes Level 2 files, so it takes no --format")
    warnings: list[str] = []
    with _network_if_any(context, files) as network:
        read_options = ReadOptions(date_order, utc_offset_h)
        reports = _days(network, files, first, last, read_options, warnings)
    if folder:
        texts = {
            folder / f"{utc_datetime(own['time_s'].min()):%y%m%d}.lv2": level2_text(own)
            for _, own in reports.groupby(reports["time_s"] // 86400)
        }
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(texts):
            count = counted(len(reports), "report")
            warnings.append(f"Wrote {count} to {folder}, in a file for each date.")
    elif form is options.Format.TEXT:
        sys.stdout.write(level2_text(reports))
    else:
        options.print_table(with_times(reports), form)
    options.tell(warnings)


@app.command()
def level3(
    context: typer.Context,
    files: ReportFiles = None,
    first: options.FromOption = None,
    last: options.ToOption = None,
    sites: SitesOption = None,
    date_order: options.DateOrderOption = None,
    utc_offset_h: options.UtcOffsetOption = None,
    form: options.FormatOption = options.Format.TEXT,
) -> None:
    """List surface reports with both pressures, potential temperatures, mixing ratio, u and v."""
    require_extra("soundings", "metpy", "`stubble surface level3`")
    from stubble.research.storm.level3 import level3_table
    from stubble.research.storm.reports import known_places

    warnings: list[str] = []
    with _network_if_any(context, files) as network:
        places = known_places(network.stations if network else [], sites)
        read_options = ReadOptions(date_order, utc_offset_h)
        reports = _days(network, files, first, last, read_options, warnings)
    _print(level3_table(reports, places, warnings), form, warnings)


@app.command()
def vertical(
    context: typer.Context,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Soundings of several sites and times.")
    ],
    time_s: TimeOption = None,
    level_hpa: Annotated[
        float,
        typer.Option(parser=options.between(100, 1000), metavar="HPA", help="The pressure level."),
    ] = 750,
    plot: options.PlotOption = None,
    sites: SitesOption = None,
    smoothing_km: SmoothingOption = None,
    date_order: options.DateOrderOption = None,
    utc_offset_h: options.UtcOffsetOption = None,
    form: options.FormatOption = options.Format.TEXT,
) -> None:
    """Estimate vertical velocity by the adiabatic method.

    The default time is midway between the last two ascents.
    """
    require_extra("soundings", "metpy", "`stubble surface vertical`")
    from stubble.research.atmosphere.serial import MAX_GAP_S
    from stubble.research.soundings.files import AscentFilter, read_ascents
    from stubble.research.storm.reports import known_places
    from stubble.research.storm.vertical_velocity import vertical_analysis

    wanted = AscentFilter()
    if time_s is not None:
        wanted = AscentFilter(first_s=time_s - MAX_GAP_S, last_s=time_s + MAX_GAP_S)
    ascents, warnings = read_ascents(files, wanted, ReadOptions(date_order, utc_offset_h))
    with _network_if_any(context, files) as network:
        places = known_places(network.stations if network else [], sites)
        table, analysis = vertical_analysis(
            ascents, places, level_hpa, time_s, smoothing_km, warnings
        )
        _draw(network, analysis, plot)
    _print(table, form, warnings)


@contextmanager
def _network_if_any(context: typer.Context, files: list[Path] | None) -> Iterator["Network | None"]:
    """Open the network, or yield None if files are given and no network is here or named by -C."""
    from stubble.network.folder import SETTINGS_FILE

    if files and context.obj == Path() and not Path(SETTINGS_FILE).exists():
        yield None
    else:
        with options.opened_network(context) as network:
            yield network


def _read_path(network: "Network | None") -> "ReadPath | None":
    from stubble.series.read_path import ReadPath

    return ReadPath.of(network) if network else None


def _days(
    network: "Network | None",
    files: list[Path] | None,
    first: date | None,
    last: date | None,
    read_options: ReadOptions,
    warnings: list[str],
) -> "pd.DataFrame":
    """Merge the surface reports of a range of dates.

    With no dates, the range is that of the files, or else the last day of the network's record.
    """
    from stubble.research.storm.reports import file_reports, latest_time_s, merge_reports
    from stubble.store.base import EARLIEST_S, LATEST_S

    others, read_path = file_reports(files or [], read_options, warnings), _read_path(network)
    if not (first or last):
        times_s = others["time_s"].tolist()
        times_s = times_s or [latest_time_s(read_path, others, int(time.time()))]
        first, last = utc_datetime(min(times_s)).date(), utc_datetime(max(times_s)).date()
    first_s, last_s = span_s(first, last)
    span = EARLIEST_S if first_s is None else first_s, LATEST_S if last_s is None else last_s
    return merge_reports(read_path, others, *span, warnings)


def _draw(network: "Network | None", analysis: "Analysis", plot: Path | None) -> None:
    if plot:
        from stubble.render.maps.boundaries import NONE, MapSettings
        from stubble.research.storm.mesoscale_map import motion_map

        boundaries = (
            MapSettings.of(network.settings, network.folder).boundaries if network else NONE
        )
        options.write_plot(plot, lambda: motion_map(analysis, boundaries))


def _print(table: "pd.DataFrame", form: options.Format, warnings: list[str]) -> None:
    from stubble.research.storm.reports import with_times
    from stubble.research.storm.soundings import round_by_unit

    options.print_table(round_by_unit(with_times(table)), form, warnings)
