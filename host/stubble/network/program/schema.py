"""The shape of a program's TOML file."""

from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field

from stubble.core.schema import Section

FORMAT = 1
T = TypeVar("T")
# One value, or a list with one for each variable.
OneOrMany = Annotated[
    list[T], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
]
Number = Annotated[float, Field(ge=-1e9, le=1e9)]


class Input(Section):
    """The keys that every [[input]] of a program has: its sensor, channel and variables."""

    sensor: str
    channel: str | None = None
    variables: OneOrMany[str] = Field(min_length=1)
    multiplier: OneOrMany[Number] = [1.0]  # noqa: RUF012
    offset: OneOrMany[Number] = [0.0]  # noqa: RUF012
    decimals: OneOrMany[Annotated[int, Field(ge=0, le=6)]] | None = None
    low: OneOrMany[Number] | None = None
    high: OneOrMany[Number] | None = None
    every_s: int | None = Field(default=None, ge=0, le=86400)


class SensorInput(Input):
    """An [[input]] of a program, including the options that only some sensors take."""

    debounce_ms: int | None = Field(default=None, ge=1, le=2000)
    sense: bool | None = None
    span_v: float | None = Field(default=None, gt=0, le=5)
    supply_v: float | None = Field(default=None, gt=0, le=5.5)
    fixed_ohms: float | None = Field(default=None, gt=0, le=1e8)
    a: Number | None = None
    b: Number | None = None
    c: Number | None = None
    address: int | str | None = None
    command: int | None = Field(default=None, ge=0, le=9)
    rom: str | None = Field(default=None, pattern=r"^[0-9A-Fa-f]{16}$")


class Column(Section):
    """One column of a program's output table: a process applied to a variable."""

    process: Literal[
        "sample", "average", "total", "highest", "lowest", "deviation", "count", "wind_vector"
    ]
    of: OneOrMany[str]
    name: OneOrMany[str] | None = None
    high: Number | None = None


class Table(Section):
    """A [[table]] of a program: the columns that are logged at one interval."""

    name: str
    interval_s: int = Field(ge=10, le=86400)
    columns: list[Column] = Field(min_length=1)


class ProgramFile(Section):
    """A whole logging program: its scan interval, inputs and output tables."""

    scan_s: int = Field(default=10, ge=2, le=300)
    input: list[SensorInput] = Field(min_length=1, max_length=24)
    table: list[Table] = Field(min_length=1, max_length=6)
