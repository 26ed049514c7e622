"""A running program: which sensors to scan, and which tables to make."""

from stubble_station.interval import Output
from stubble_station.scanner import Input


class Program:
    """A checked program: its command id, scan interval, inputs and output tables."""

    def __init__(
        self, command_id: int, scan_s: int, inputs: list[Input], outputs: list[Output]
    ) -> None:
        self.id = command_id
        self.scan_s = scan_s
        self.inputs = inputs
        self.outputs = outputs
