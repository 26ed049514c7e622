"""`stubble --help`."""

from collections.abc import Iterator
from pathlib import Path

from stubble_sim.bench.figure import Figure
from stubble_sim.bench.processes import beside, least, python, stubble


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time `stubble --help` beside the import of pandas."""
    rounds = [(stubble("--help"), python("import pandas")) for _ in range(1 if quick else 9)]
    ours, baseline = map(least, zip(*rounds, strict=True))
    yield beside("--help", ours, baseline, "importing pandas")
