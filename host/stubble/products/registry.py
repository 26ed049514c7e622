"""Every product, a line each. The command line, the API, the pages and the issue read this list.

A product is a module of this package, with a function of the module's name and a class `Row`.
The function's positional parameters name the attributes of `Inputs` that it depends on. Its
keyword parameters are its options (see `options`). It returns a `Report`. Modules are imported
when first used, so that `stubble --help` is quick.
"""

import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import Flag, auto
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stubble.products.inputs import Inputs


class Outlet(Flag):
    """The places in which a product appears by itself."""

    NONE = 0  # A hand-written command, route or panel asks for it.
    COMMAND = auto()  # stubble NAME
    API = auto()  # /api/v1/NAME
    PAGE = auto()  # /NAME, its downloads, and the menu
    ISSUE = auto()  # a table in each crop's section of the weekly issue


NONE, COMMAND, API, PAGE, ISSUE = Outlet.NONE, Outlet.COMMAND, Outlet.API, Outlet.PAGE, Outlet.ISSUE


@dataclass(frozen=True)
class Product:
    """One kind of answer. `summary` is its line in `stubble --help`, under `heading`."""

    name: str
    summary: str
    outlets: Outlet = COMMAND | API | PAGE
    heading: str = "Bulletins"
    _: KW_ONLY
    module: str = ""  # if that is not its name
    wide: bool = False  # Its reports have `wide_columns`.

    @cached_property
    def function(self) -> Callable[..., Any]:
        """The function that makes the report, whose docstring is the command's help."""
        name = self.module or self.name.replace("-", "_")
        function: Callable[..., Any] = getattr(import_module(f"{__package__}.{name}"), name)
        return function

    @property
    def row_types(self) -> dict[str, Any]:
        """The columns that every report of the product has, with their types."""
        return inspect.get_annotations(import_module(self.function.__module__).Row)

    @property
    def inputs(self) -> list[str]:
        """The attributes of `Inputs` that the product depends on."""
        return inspect.getfullargspec(self.function).args

    @property
    def options(self) -> list[inspect.Parameter]:
        """The product's keyword parameters that are annotated with an `Option`."""
        parameters = inspect.signature(self.function).parameters.values()
        return [one for one in parameters if hasattr(one.annotation, "__metadata__")]

    def own(self, **offered: Any) -> dict[str, Any]:
        """Keep those of the offered options that the product takes."""
        return {one.name: offered[one.name] for one in self.options if one.name in offered}

    def report(self, inputs: "Inputs", **options: Any) -> Any:
        """Make the product's `Report`, handing it only the inputs that it names."""
        return self.function(*(getattr(inputs, name) for name in self.inputs), **options)


_WEATHER, _MODELS, _RISK = "Weather in and out", "Models", "Risk and storms"
_EVERYWHERE = COMMAND | API | PAGE | ISSUE
_PRODUCTS = (
    Product("latest", "Each logger's newest record", API),
    Product("bulletin", "The week that ends on a date", _EVERYWHERE, wide=True),
    Product(
        "outlook",
        "The rest of the season, under normal weather and with odds",
        _EVERYWHERE,
        wide=True,
    ),
    Product("irrigation", "The date on which each field will have dried to a level", COMMAND),
    Product("normals", "Monthly normals: computed, imported or borrowed", COMMAND),
    Product("proxdays", "A typical year of daily rain, from monthly normals", COMMAND),
    Product("export", "Print a stored series", COMMAND, _WEATHER),
    Product("run", "Run a soil-water model, a row a day", COMMAND, _MODELS, module="model_days"),
    Product("verify", "Score the models against field measurements", COMMAND, _MODELS),
    Product("extremes", "The rain, heat, cold or wind of once in so many years", COMMAND, _RISK),
    Product(
        "risk",
        "The odds of frost, heat, drought and ripening in time",
        COMMAND,
        _RISK,
        module="climate_risk",
    ),
    Product("rank", "Where a season ranks among all years", COMMAND, _RISK),
    Product("storms", "A catalogue of the worst wind storms", COMMAND, _RISK),
    Product("stations", "Which stations are reporting", NONE, module="station_status"),
    Product("station-history", "Stations' moves and changes of sensor", NONE),
    Product("days", "One station's checked and filled days", NONE, module="station_days"),
    Product("crop-water", "Whether a crop is short of water", NONE),
    Product("flags", "Flagged values", NONE),
    Product("flag-counts", "What each check passed and flagged", NONE),
    Product("decisions", "Operators' overrides of values", NONE),
    Product("sources", "Imports and loggers' logs", NONE),
    Product("alerts", "Open alerts", NONE),
    Product("calibrate", "Parameters fitted to field measurements", NONE),
)
PRODUCTS = {one.name: one for one in _PRODUCTS}


def products_in(outlet: Outlet) -> list[Product]:
    """List the products that appear by themselves in this outlet."""
    return [one for one in PRODUCTS.values() if outlet in one.outlets]
