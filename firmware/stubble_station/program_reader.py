"""Check a program that the host compiled, and build its inputs and output tables."""

from stubble_protocol import ProtocolError
from stubble_protocol.layout import Layout
from stubble_protocol.messages import command_id, decode_json
from stubble_protocol.tables import BUDGET, CLOCK, DAILY, FIVE_MINUTE_TABLE, FIVE_MINUTES_S, HEALTH
from stubble_station.boards import Board
from stubble_station.interval import Output
from stubble_station.program import Program
from stubble_station.scanner import Input

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = 1
# Keyed by the number of input variables. A wind vector takes speed and direction (0.1°).
_PROCESSES = {
    1: ("sample", "average", "total", "highest", "lowest", "deviation", "count"),
    2: ("vector_speed", "vector_direction"),
}


def read_program(body: bytes, board: Board) -> Program:
    """Build a Program from the JSON body of a program command.

    Any fault in it raises ProtocolError now, so that it cannot crash a later scan.
    """
    given = decode_json(body)
    try:
        _require(given["format"] == FORMAT, "this firmware reads programs of format 1")
        scan_s = int(given["scan_s"])
        _require(2 <= scan_s <= 300, "scan_s is out of range")
        outputs = [_output(table, scan_s) for table in given["tables"]]
        inputs = [_input(spec, board) for spec in given["inputs"]]
    except ProtocolError:
        raise
    except Exception as error:
        raise ProtocolError("the board cannot run it: %r" % error)
    intervals_s = {output.layout.table: output.layout.interval_s for output in outputs}
    names = set(intervals_s) | {layout.table for layout in (DAILY, BUDGET, HEALTH, CLOCK)}
    _require(len(names) == len(outputs) + 4, "a table's name is taken")
    _require(intervals_s.get(FIVE_MINUTE_TABLE) == FIVE_MINUTES_S, "it has no five-minute table")
    return Program(command_id(body), scan_s, inputs, outputs)


def _input(spec: "dict[str, Any]", board: Board) -> Input:
    variables = []
    for position, variable in enumerate(spec["variables"]):
        if variable:
            name, multiplier, offset, decimals, low, high = variable
            _require(0 <= decimals <= 6, "decimals is out of range")
            scale = 10 ** int(decimals)
            line = float(multiplier) * scale, float(offset) * scale
            limits = round(float(low) * scale), round(float(high) * scale)
            variables.append((position, str(name), scale) + line + limits)
    return Input(board.sensor(spec), variables, int(spec["every_s"]) * 1000, spec["sensor"])


def _output(table: "dict[str, Any]", scan_s: int) -> Output:
    columns = [(str(one[0]), str(one[1]), int(one[2])) for one in table["columns"]]
    layout = Layout(table["name"], int(table["interval_s"]), columns)
    fits = not (layout.interval_s % scan_s or 86400 % layout.interval_s)
    _require(fits, "a table's interval does not fit the scan or the day")
    processing = [tuple(map(str, one[3:])) for one in table["columns"]]
    for step in processing:
        _require(step[0] in _PROCESSES.get(len(step) - 1, ()), "unknown processing")
    return Output(layout, processing, layout.interval_s // scan_s)


def _require(condition: bool, cause: str) -> None:
    if not condition:
        raise ProtocolError(cause)
