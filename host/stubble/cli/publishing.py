"""Commands that draw maps and publish the week's issue."""

from pathlib import Path
from typing import Annotated

import typer

from stubble.cli.options import (
    CropOption,
    DateOption,
    Format,
    FormatOption,
    opened_network,
    print_table,
    tell,
)
from stubble.core.errors import FileError, printable
from stubble.products.registry import PRODUCTS

_BoundariesOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="GeoJSON of districts or coasts, in place of the setting."),
]
_FIELDS_HELP = "soil, rain, season-rain, rain-normal, heat, heat-normal, stress, or an insect."


def add_commands(app: typer.Typer) -> None:
    """Add `map`, `publish` and `issues` to the application."""
    app.command("map")(draw_map)
    app.command()(publish)
    app.command()(issues)


def draw_map(
    context: typer.Context,
    crop: CropOption,
    when: DateOption,
    out: Annotated[
        Path, typer.Option("-o", "--out", metavar="FILE", help="A .png, .svg or .geojson file.")
    ],
    field: Annotated[str, typer.Option(metavar="NAME", help=_FIELDS_HELP)] = "soil",
    boundaries: _BoundariesOption = None,
) -> None:
    """Map a column of the week's bulletin, by Barnes analysis."""
    from stubble.core.files import replace
    from stubble.products.inputs import Inputs
    from stubble.render.maps.analysed import analyse
    from stubble.render.maps.boundaries import MapSettings
    from stubble.render.maps.output import MEDIA_TYPES, rendered
    from stubble.render.wording import sentences

    form = out.suffix.lower().replace(".json", ".geojson")[1:]
    if form not in MEDIA_TYPES:
        raise FileError(out, None, "a map's name must end in .png, .svg or .geojson")
    if out.is_dir():
        raise FileError(out, None, "this is a folder")
    if boundaries and out.resolve() == boundaries.resolve():
        raise FileError(out, None, "the map would overwrite its own boundaries")
    with opened_network(context) as network:
        settings = MapSettings.of(network.settings, network.folder, boundaries)
        report = PRODUCTS["bulletin"].report(Inputs(lambda: network), crop=crop, when=when)
        analysed = analyse(report, field, settings)
        replace(out, rendered(analysed, settings.credit, form))
    tell([*sentences(report.notices), *analysed.warnings, f"Wrote {out}."])


def publish(
    context: typer.Context,
    when: DateOption,
    crops: Annotated[
        list[str] | None,
        typer.Option("--crop", metavar="CROP", help="Repeat it for several. Default: all six."),
    ] = None,
    boundaries: _BoundariesOption = None,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why it is reissued, if it is. Readers see this.")
    ] = "",
    mail: Annotated[
        bool, typer.Option("--mail", help="Send it to the recipients who have not had it.")
    ] = False,
    to: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS", help="Send it to this address instead, even if again."),
    ] = None,
) -> None:
    """Publish the week's issue as HTML, PDF, maps and CSV, and print where it is kept."""
    from stubble.render.issue.delivery import check_delivery, mail_issue
    from stubble.render.issue.publish import publish

    with opened_network(context) as network:
        if mail or to:
            check_delivery(network, to)
        names = [name.strip() for given in crops or () for name in given.split(",")]
        issue, is_new = publish(network, when, names, reason, boundaries)
        for name in (issue.html, issue.pdf):
            print(printable(str(issue.folder / name)), flush=True)
        if not is_new:
            tell([f"Nothing has changed, so edition {issue.edition} of {issue.date} stands."])
        elif issue.reason:
            tell([f"Reissued as edition {issue.edition}; the earlier one is kept. {issue.reason}"])
        else:
            tell([f"Published the issue of {issue.date}."])
        if mail or to:
            tell(mail_issue(network, issue, to))


def issues(context: typer.Context, form: FormatOption = Format.TEXT) -> None:
    """List every edition that was published."""
    import pandas as pd

    from stubble.render.issue.archive import issues

    with opened_network(context) as network:
        rows = [
            (
                *(one.date, one.edition, f"{one.published:%Y-%m-%dT%H:%M:%SZ}"),
                *(" ".join(one.crops), one.simulated, str(one.folder), one.reason),
            )
            for one in issues(network.folder)
        ]
    columns = ["date", "edition", "published", "crops", "simulated", "folder", "reason"]
    hints = [] if rows else ["Nothing is published yet; try `stubble publish`."]
    print_table(pd.DataFrame(rows, columns=columns), form, hints)
