"""Checks a program on the laptop, and compiles it to what a board reads."""

import json
import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from stubble.core.errors import FileError, quoted
from stubble.core.plurals import counted
from stubble.core.toml import fault_at, read_toml
from stubble.core.variables import is_probe, variable
from stubble.network.program.schema import FORMAT, Column, Input, ProgramFile, SensorInput, Table
from stubble.network.program.sensors import KINDS, SensorKind
from stubble_protocol import ProtocolError, messages, tables
from stubble_protocol.layout import Layout, smallest_type
from stubble_protocol.variables import VARIABLES

DEFAULT_PROGRAM = Path(__file__).parent / "default-program.toml"
_PROBE_DECIMALS = 2
_RESERVED_TABLES = (
    "daily",
    *(one.table for one in (tables.DAILY, tables.BUDGET, tables.HEALTH, tables.CLOCK)),
)
# Daily summaries are made from these five-minute columns, which must have these processes.
_DAILY_INPUTS = {
    "precip_mm": ("total",),
    "air_temp_c": ("average", "sample"),
    "air_temp_max_c": ("highest",),
    "air_temp_min_c": ("lowest",),
}


@dataclass(frozen=True)
class Program:
    """A compiled logging program, with its scan interval and the layouts of its tables."""

    body: bytes
    scan_s: int
    layouts: list[Layout]

    def message(self) -> bytes:
        """Wrap the program in the command message that carries it to a logger."""
        return messages.seal(messages.PROGRAM, self.body)


@dataclass(frozen=True)
class _Variable:
    decimals: int
    low: float
    high: float
    every_s: int


class _Fault(Exception):
    """A fault in a program. Its arguments are the path to the key at fault, then the cause."""


@cache
def default_program() -> Program:
    """Compile the logging program that comes with Stubble."""
    return compile_program(DEFAULT_PROGRAM)


def compile_program(path: Path) -> Program:
    """Check a logging program's TOML file, and compile it to the JSON that a board reads."""
    file = read_toml(path, ProgramFile, FORMAT)
    variables: dict[str, _Variable] = {}
    inputs: list[dict[str, Any]] = []
    outputs: list[dict[str, Any]] = []
    layouts: list[Layout] = []
    place: tuple[str | int, ...] = ()
    try:
        for at, given in enumerate(file.input):
            place = "input", at
            inputs.append(_compile_input(given, inputs, variables))
        for at, table in enumerate(file.table):
            place = "table", at
            taken = [*_RESERVED_TABLES, *(one.table for one in layouts)]
            columns = _compile_columns(table, file.scan_s, taken, variables)
            layouts.append(Layout(table.name, table.interval_s, [one[:3] for one in columns]))
            outputs.append({"name": table.name, "interval_s": table.interval_s, "columns": columns})
    except _Fault as fault:
        raise fault_at(path, (*place, *fault.args[:-1]), fault.args[-1]) from None
    except ProtocolError as error:
        raise fault_at(path, place, str(error)) from None
    intervals_s = {one.table: one.interval_s for one in layouts}
    if intervals_s.get(tables.FIVE_MINUTE_TABLE) != tables.FIVE_MINUTES_S:
        raise FileError(path, None, 'it needs a table named "five-minute", with interval_s = 300')
    content = {"format": FORMAT, "scan_s": file.scan_s, "inputs": inputs, "tables": outputs}
    body = json.dumps(content, separators=(",", ":")).encode()
    if (size := len(messages.seal(messages.PROGRAM, body))) > messages.MAX_MESSAGE_BYTES:
        cause = f"it compiles to {size:,} bytes, and a board takes {messages.MAX_MESSAGE_BYTES:,}"
        raise FileError(path, None, cause)
    return Program(body, file.scan_s, layouts)


def _unknown_name_message(what: str, name: str, known: list[str]) -> str:
    close = get_close_matches(name, known, n=1)
    hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(known)}"
    return f"there is no {what} {quoted(name)}; {hint}"


def _compile_input(
    given: SensorInput, earlier: list[dict[str, Any]], variables: dict[str, _Variable]
) -> dict[str, Any]:
    sensor = given.sensor.lower()
    if sensor not in KINDS:
        raise _Fault("sensor", _unknown_name_message("sensor", sensor, list(KINDS)))
    kind = KINDS[sensor]
    channel = (given.channel or (kind.channels[0] if kind.address_option else "")).upper()
    key = "channel" if given.channel else "sensor"
    if channel not in kind.channels:
        raise _Fault(key, f"a {sensor} needs a channel, one of {', '.join(kind.channels)}")
    every_s = kind.every_s if given.every_s is None else given.every_s
    if every_s and channel.startswith("P"):
        raise _Fault("every_s", "a pulse sensor is read at every scan")
    spec = {
        "sensor": sensor,
        "channel": channel,
        "every_s": every_s,
        **_sensor_options(given, sensor, kind),
    }
    for other in earlier:
        option = kind.address_option
        if other["channel"] == channel and not (
            option
            and spec[option]
            and other[option]
            and (spec[option], spec.get("command")) != (other[option], other.get("command"))
        ):
            advice = f"; give each its own {option}" if option else ""
            raise _Fault(key, f"a {other['sensor']} is on {channel} already{advice}")
    if len(given.variables) > kind.readings:
        raise _Fault("variables", f"a {sensor} has only {counted(kind.readings, 'reading')}")
    spec["variables"] = [
        _add_variable(given, at, every_s, variables) if name else None
        for at, name in enumerate(given.variables)
    ]
    return spec


def _sensor_options(given: SensorInput, sensor: str, kind: SensorKind) -> dict[str, Any]:
    stated = given.model_dump(exclude=set(Input.model_fields), exclude_none=True)
    for name in stated.keys() - kind.options.keys():
        raise _Fault(name, f"a {sensor} takes no {name}")
    options = kind.options | stated
    for name in (name for name, value in options.items() if value is None):
        raise _Fault("sensor", f"a {sensor} needs {name}")
    if sensor == "sdi12":
        options["address"] = str(options["address"])
        if not re.fullmatch("[0-9A-Za-z]", str(options["address"])):
            raise _Fault("address", "an SDI-12 address is one digit or letter")
    elif "address" in options and options["address"] not in range(0x08, 0x78):
        raise _Fault("address", "an I²C address is a number from 0x08 to 0x77")
    return options


def _add_variable(
    given: Input, at: int, every_s: int, variables: dict[str, _Variable]
) -> list[Any]:
    name = given.variables[at]
    if not re.fullmatch("[a-z][a-z0-9_]{0,31}", name) or name in variables:
        cause = "is defined twice" if name in variables else "must be up to 32 of a-z, 0-9 and _"
        raise _Fault("variables", f"the variable {quoted(name)} {cause}")
    built_in = VARIABLES.get(name)

    def value(key: str) -> Any:
        values = getattr(given, key)
        if values is None and is_probe(name):
            low, high = variable(name).limits
            return {"decimals": _PROBE_DECIMALS, "low": low, "high": high}[key]
        if values is None and built_in is None:
            raise _Fault("variables", f"{name} is not built in, so it needs decimals, low and high")
        if values and len(values) not in (1, len(given.variables)):
            raise _Fault(key, f"{key} needs one value, or one for each variable")
        return values[at % len(values)] if values else getattr(built_in, key, 0)

    # The budget and the wind vector count on a built-in variable's scale.
    decimals = built_in.decimals if built_in else value("decimals")
    low, high = value("low"), value("high")
    if not low < high or max(-low, high) * 10**decimals >= 2**30:
        raise _Fault("variables", f"{name} needs low under high, and at most nine digits in all")
    if built_in:
        low, high = max(low, built_in.low), min(high, built_in.high)
    variables[name] = _Variable(decimals, low, high, every_s)
    return [name, value("multiplier"), value("offset"), decimals, low, high]


def _compile_columns(
    table: Table, scan_s: int, taken: list[str], variables: dict[str, _Variable]
) -> list[Any]:
    if table.name in taken:
        raise _Fault("name", f"the name {table.name} is taken")
    if table.interval_s % scan_s or 86400 % table.interval_s:
        raise _Fault(
            "interval_s", f"interval_s must divide a day, and be a multiple of scan_s ({scan_s})"
        )
    columns: list[Any] = []
    for at, column in enumerate(table.columns):
        try:
            for made in _compile_column(column, table, scan_s, variables):
                if made[0] in (one[0] for one in columns):
                    raise ValueError(f"two columns are called {made[0]}; give one a name")
                columns.append(made)
        except ValueError as error:
            raise _Fault("columns", at, str(error)) from None
    return columns


def _compile_column(
    column: Column, table: Table, scan_s: int, variables: dict[str, _Variable]
) -> list[tuple[Any, ...]]:
    process, names = column.process, column.name or column.of
    count = 2 if process == "wind_vector" else 1
    if len(column.of) != count or len(names) != count:
        wanted = "a speed and a direction, and two names" if count == 2 else "one variable"
        raise ValueError(f"{process} takes {wanted}")
    for name in (name for name in column.of if name not in variables):
        raise ValueError(_unknown_name_message("variable", name, list(variables)))
    source = variables[column.of[0]]
    if source.every_s > table.interval_s or (process in ("total", "count") and source.every_s):
        raise ValueError(
            f"{column.of[0]} is read only every {source.every_s} s, too seldom for this"
        )
    allowed = _DAILY_INPUTS.get(names[0], (process,))
    if table.name == tables.FIVE_MINUTE_TABLE and process not in allowed:
        raise ValueError(f"in this table, {names[0]} must be the {allowed[0]}")
    if process == "wind_vector":
        if variables[column.of[1]].decimals != 1:
            raise ValueError("a direction needs decimals = 1")
        speed = _column_type(names[0], source.decimals, 0, source.high)
        return [
            (*speed, "vector_speed", *column.of),
            (*_column_type(names[1], 1, 0, 360), "vector_direction", *column.of),
        ]

    scans = table.interval_s // scan_s
    decimals, low, high = {
        "count": (0, 0, scans),
        "total": (source.decimals, min(source.low, 0) * scans, source.high * scans),
        "deviation": (source.decimals, 0, source.high - source.low),
    }.get(process, (source.decimals, source.low, source.high))
    return [(*_column_type(names[0], decimals, low, column.high or high), process, *column.of)]


def _column_type(name: str, decimals: int, low: float, high: float) -> tuple[str, str, int]:
    if name in VARIABLES and decimals != VARIABLES[name].decimals:
        raise ValueError(
            f"{name} is built in, and needs a variable with {VARIABLES[name].decimals} decimals"
        )
    return name, smallest_type(low * 10**decimals, high * 10**decimals), decimals
