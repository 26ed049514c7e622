"""A command for each product of the registry, made from the product's own signature."""

import inspect
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from stubble.cli.options import (
    Format,
    FormatOption,
    PlotOption,
    as_typer,
    opened_network,
    tell,
    write_plot,
)
from stubble.core.errors import StubbleError
from stubble.products.registry import PRODUCTS, Product
from stubble.render.plots import PLOTS

if TYPE_CHECKING:
    from stubble.products.report import Report

_Wide = Annotated[
    bool,
    typer.Option("--wide", help="In CSV and JSON, add the stage in words, heat units and more."),
]


def product_command(product: Product) -> Callable[..., None]:
    """Make the function from which Typer builds a product's command."""

    def command(
        context: typer.Context,
        form: Format,
        wide: bool = False,
        plot: Path | None = None,
        **options: Any,
    ) -> None:
        report = make_report(context, product.name, **options)
        if plot and len(report.rows):
            module, function = PLOTS[product.name]
            draw = getattr(import_module(f"stubble.render.plots.{module}"), function)
            write_plot(plot, lambda: draw(report))
        print_report(product.name, report, form, wide)

    declared: list[tuple[str, Any, Any]] = [("context", typer.Context, inspect.Parameter.empty)]
    declared += [
        (one.name, Annotated[get_args(one.annotation)[0], as_typer(one.annotation)], one.default)
        for one in product.options
    ]
    declared += [("plot", PlotOption, None)] * (product.name in PLOTS)
    declared += [("form", FormatOption, Format.TEXT), *[("wide", _Wide, False)] * product.wide]
    parameter = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    signature = inspect.Signature(
        [parameter(name, annotation=kind, default=default) for name, kind, default in declared]
    )
    vars(command)["__signature__"], command.__doc__ = signature, product.function.__doc__
    command.__annotations__ = {name: one.annotation for name, one in signature.parameters.items()}
    return command


def make_report(context: typer.Context, name: str, /, **options: Any) -> Any:
    """Make a product's report. The network is opened only if the product needs it."""
    from stubble.products.inputs import Inputs

    with ExitStack() as stack:
        inputs = Inputs(lambda: stack.enter_context(opened_network(context)))
        return PRODUCTS[name].report(inputs, **options)


def print_product(context: typer.Context, name: str, form: Format, /, **options: Any) -> None:
    """Make a product's report, and print it."""
    print_report(name, make_report(context, name, **options), form)


def print_report(name: str, report: "Report", form: Format, wide: bool = False) -> None:
    """Print a product's report. Its notices go to standard error, unless its layout has them."""
    from stubble.render.layouts import write_report
    from stubble.render.wording import sentences

    try:
        with_notices = write_report(name, report, form, sys.stdout, wide)
        sys.stdout.flush()
    except OSError as error:
        # Python would try what is still buffered again as it exits, and complain a second time.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        raise StubbleError(f"the output is cut short: {str(error.strerror).lower()}") from error
    if not with_notices:
        tell(sentences(report.notices))
