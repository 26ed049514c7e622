"""Storm weather: `stubble sounding`. `stubble surface` has a file of its own."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stubble.cli import options, surface
from stubble.cli.storm_options import TimeOption, span_s
from stubble.core.errors import StubbleError
from stubble.core.extras import require_extra
from stubble.core.sheets.options import ReadOptions

if TYPE_CHECKING:
    from collections.abc import Iterator

    from stubble.research.atmosphere.ascent import Ascent


class Parcel(StrEnum):
    """The parcel of air that `stubble sounding` lifts."""

    SURFACE = "surface"
    MIXED = "mixed"
    MOST_UNSTABLE = "most-unstable"


def add_commands(app: typer.Typer) -> None:
    """Add `stubble sounding` and `stubble surface` to the command line."""
    app.command()(sounding)
    app.add_typer(surface.app, name="surface")


def sounding(
    context: typer.Context,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Wyoming, SPC, IGRA 2, IEM or CSV.")
    ],
    parcel: Annotated[
        Parcel, typer.Option(case_sensitive=False, help="mixed is the lowest 500 m.")
    ] = Parcel.MIXED,
    station: options.StationOption = None,
    time_s: TimeOption = None,
    first: options.FromOption = None,
    last: options.ToOption = None,
    levels: Annotated[
        bool, typer.Option("--levels", help="A row each 10 hPa up to 700, then each 50.")
    ] = False,
    significant: Annotated[
        bool, typer.Option("--significant-levels", help="A row for each level of the file.")
    ] = False,
    plot: options.PlotOption = None,
    et_mm: Annotated[
        float | None,
        typer.Option(
            parser=options.between(0, 30), metavar="MM", help="Add this ET to the mixed layer."
        ),
    ] = None,
    crop: Annotated[
        str | None, typer.Option("--crop", metavar="CROP", help="Add the day's modelled ET.")
    ] = None,
    et_station: Annotated[
        str | None, typer.Option(metavar="ID", help="Where the crop is. Default: the nearest.")
    ] = None,
    mixed_depth_m: Annotated[
        float | None,
        typer.Option(
            parser=options.between(50, 6000),
            metavar="M",
            help="For the ET. Default: the ascent's own.",
        ),
    ] = None,
    date_order: options.DateOrderOption = None,
    utc_offset_h: options.UtcOffsetOption = None,
    form: options.FormatOption = options.Format.TEXT,
) -> None:
    """CAPE, CIN, cloud base and the capping lid of balloon ascents; -o draws a skew-T."""
    with_et = et_mm is not None or crop is not None
    for is_wrong, cause in (
        (et_mm is not None and crop is not None, "give --et-mm or --crop, not both"),
        (et_station and not crop, "--et-station needs --crop"),
        (mixed_depth_m and not with_et, "--mixed-depth-m needs --et-mm or --crop"),
        ((levels or significant) and with_et, "levels are shown as measured, without added ET"),
    ):
        if is_wrong:
            raise StubbleError(cause)
    require_extra("soundings", "metpy", "`stubble sounding`")
    from stubble.research.soundings.files import AscentFilter, read_ascents
    from stubble.research.storm import soundings

    wanted = AscentFilter(station, time_s, *span_s(first, last))
    ascents, warnings = read_ascents(files, wanted, ReadOptions(date_order, utc_offset_h))
    if plot and len(ascents) > 1:
        raise StubbleError(
            f"a skew-T shows one ascent, and there are {len(ascents)}; give --time or --station"
        )
    source = soundings.given_water(et_mm) if et_mm is not None else None
    if crop is not None:
        from stubble.products.inputs import Inputs
        from stubble.research.storm.crop_water import crop_water

        with options.opened_network(context) as network:
            source = crop_water(
                Inputs(lambda: network).models, crop, et_station, ascents, network.warn
            )
    if plot or not (levels or significant):
        done, more = soundings.diagnose(
            _with_progress(ascents), parcel.value, source, mixed_depth_m
        )
        warnings += more
    if plot:
        from stubble.research.storm.skew_t import skew_t

        options.write_plot(plot, lambda: skew_t(done[0]))
    if levels or significant:
        options.print_table(
            soundings.level_table(ascents, interpolated=not significant), form, warnings
        )
    else:
        options.print_table(soundings.index_table(done, with_et), form, warnings)


def _with_progress(ascents: "list[Ascent]") -> "Iterator[Ascent]":
    from stubble.cli.progress import showing

    if len(ascents) < 200:
        yield from ascents
        return
    with showing("Lifting parcels") as tell:
        for count, ascent in enumerate(ascents, 1):
            yield ascent
            tell(count, len(ascents))
