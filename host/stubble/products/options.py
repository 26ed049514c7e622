"""How a product declares its options, once for the command line, the API and the pages."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, TypeVar

from stubble.core.errors import StubbleError, quoted
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR, DateOrder
from stubble.science.models.names import Model, PetMethod

T = TypeVar("T")


@dataclass(frozen=True)
class Option:
    """The annotation of a product's keyword argument: `Annotated[int, Option("--years", …)]`.

    With an empty `flag` it is the command's positional argument.
    """

    flag: str
    metavar: str | None
    help: str
    _: KW_ONLY
    limits: tuple[float, float | None] | None = None  # the least and the most
    any_year: bool = False  # A date may be given as MM-DD.
    on_web: bool = True  # It is a query parameter too, named as the flag is.

    @property
    def query_name(self) -> str:
        """The option's name as a query parameter."""
        return self.flag.removeprefix("--").replace("-", "_")


class Grouping(StrEnum):
    """What measurements can be grouped by, to be scored or left out together."""

    STATION = "station"
    YEAR = "year"
    MONTH = "month"


CropName = Annotated[str, Option("--crop", "CROP", "Such as wheat, canola or pests.")]
OnlyStation = Annotated[str | None, Option("--station", "ID", "Only this station.")]
WeekEnding = Annotated[date, Option("--date", "DATE", "The week's last day.")]
FirstDay = Annotated[date | None, Option("--from", "DATE", "The first day.")]
LastDay = Annotated[date | None, Option("--to", "DATE", "The last day.")]
NormalsYear = Annotated[
    int | None,
    Option(
        "--year", None, "As for this year; else the record's last.", limits=(FIRST_YEAR, LAST_YEAR)
    ),
]
OtherModel = Annotated[
    Model | None,
    Option("--model", None, "The soil-water model, if not that of the settings.", on_web=False),
]
OtherPetMethod = Annotated[
    PetMethod | None,
    Option("--demand", None, "Potential ET, if not that of the settings.", on_web=False),
]
OnlyModels = Annotated[
    list[Model] | None, Option("--model", None, "Only this model; may be repeated.")
]
Measurements = Annotated[
    Path, Option("", "FILE", "station,date,crop with soil_mm, soil_pct or et_mm.", on_web=False)
]
LeaveOut = Annotated[
    Grouping | None, Option("--leave-out", None, "By default, the first of which there are two.")
]
DatesAs = Annotated[
    DateOrder | None, Option("--date-order", None, "How to read dates like 05/06/1988.")
]


def parse_date(text: str) -> date:
    """Parse an ISO date within the years that Stubble handles, or raise a ValueError."""
    try:
        when = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a date like 1988-06-05") from None
    if not FIRST_YEAR <= when.year <= LAST_YEAR:
        raise ValueError(f"{when} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return when


def check_order(first: date | None, last: date | None) -> None:
    """Refuse a span of days that ends before it begins."""
    if first and last and first > last:
        raise StubbleError(f"--from {first} is after --to {last}")


def only_station(stations: Sequence[T]) -> T:
    """Give the one station that was chosen, or refuse if there are several."""
    if len(stations) != 1:
        raise StubbleError("this is for one station: name it with --station ID")
    return stations[0]
