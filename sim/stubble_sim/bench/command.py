"""`stubble bench`. Each part is a module here, with `measure(scratch, quick)`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from stubble.cli.options import Format, FormatOption, print_table, tell
from stubble.core.errors import StubbleError


class Part(StrEnum):
    """A part of the benchmark, named as its module is."""

    MODEL = "model"
    PRODUCTS = "products"
    LIVE = "live"
    SCALE = "scale"
    EXPORT = "export"
    STARTUP = "startup"
    SOIL = "soil"
    INGEST = "ingest"
    PAGES = "pages"
    WATCH = "watch"


_HOW_TO_GET = {
    Part.MODEL: "pip install pyfao56",
    Part.LIVE: "apt install influxdb",
    Part.INGEST: "apt install mosquitto influxdb",
    Part.PAGES: "apt install mosquitto",
}


def bench(
    parts: Annotated[
        list[Part] | None,
        typer.Argument(metavar="[PART]...", help=f"Of {', '.join(Part)}. All by default."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Tiny sizes, only to see that it runs.")
    ] = False,
    form: FormatOption = Format.TEXT,
) -> None:
    """Measure speed and memory, each figure beside a baseline.

    It works on simulated weather in a temporary folder, and needs no network folder.
    """
    import tempfile
    import time
    from importlib import import_module

    from stubble_sim.bench.table import machine, table
    from stubble_sim.servers import NotInstalled

    chosen, figures, failed = list(dict.fromkeys(parts or Part)), [], []
    with tempfile.TemporaryDirectory(prefix="stubble-bench-") as scratch:
        for number, part in enumerate(chosen, 1):
            tell([f"Measuring {part} ({number} of {len(chosen)})"])
            began_s, measure = time.monotonic(), import_module(f"{__package__}.{part}").measure
            try:
                for figure in measure(Path(scratch), quick):
                    figures.append((part.value, figure))
                    tell([f"  {time.monotonic() - began_s:4.0f} s  {figure.work}"])
            except NotInstalled as error:
                tell([f"  Not measured, as {error}. To get it: {_HOW_TO_GET[part]}"])
                # A part that was asked for by name was wanted.
                failed += [part] if parts else []
            except StubbleError as error:
                tell([f"  Not measured: {error}"])
                failed.append(part)
    caveat = (
        ["With --quick the sizes are too small for the figures to mean anything."] if quick else []
    )
    print_table(table(figures), form, [machine(), *caveat])
    if failed:
        raise StubbleError(f"could not measure: {', '.join(failed)}")
