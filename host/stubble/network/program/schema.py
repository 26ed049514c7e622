"""The shape of a program's TOML file."""

from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field

from stubble.core.schema import Section

FORMAT = 1
T = TypeVar("T")
# One value, or a list with one for each variable.
Each = Annotated[
    list[T], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
]
Number = Annotated[float, Field(ge=-1e9, le=1e9)]


class Input(Section):
    sensor: str
    channel: str | None = None
    variables: Each[str] = Field(min_length=1)
    multiplier: Each[Number] = [1.0]  # noqa: RUF012
    offset: Each[Number] = [0.0]  # noqa: RUF012
    decimals: Each[Annotated[int, Field(ge=0, le=6)]] | None = None
    low: Each[Number] | None = None
    high: Each[Number] | None = None
    every_s: int | None = Field(default=None, ge=0, le=86400)


class SensorInput(Input):
    """With the options that only some sensors take."""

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
    process: Literal[
        "sample", "average", "total", "highest", "lowest", "deviation", "count", "wind_vector"
    ]
    of: Each[str]
    name: Each[str] | None = None
    high: Number | None = None


class Table(Section):
    name: str
    interval_s: int = Field(ge=10, le=86400)
    columns: list[Column] = Field(min_length=1)


class ProgramFile(Section):
    scan_s: int = Field(default=10, ge=2, le=300)
    input: list[SensorInput] = Field(min_length=1, max_length=24)
    table: list[Table] = Field(min_length=1, max_length=6)
