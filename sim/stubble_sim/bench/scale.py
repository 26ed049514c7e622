"""The same commands with ten times the stations, in the same area."""

from collections.abc import Iterator
from pathlib import Path

from stubble_sim.bench import products
from stubble_sim.bench.figure import Figure
from stubble_sim.bench.processes import beside


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time `import`, `bulletin` and `outlook` with ten times the usual number of stations."""
    count, years = products.size(quick)
    few, many = (products.costs(scratch, one, years, 1) for one in (count, 10 * count))
    for work, cost in many.items():
        yield beside(f"{work} ({10 * count:,} stations)", cost, few[work], f"{count} stations")
