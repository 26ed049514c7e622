"""The same commands with ten times the stations, in the same area."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from stubble_sim.bench import products
from stubble_sim.bench.figure import Figure
from stubble_sim.bench.processes import at_most

_MOST_TIMES, _MOST_MB = 12, 2000


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time `import`, `bulletin` and `outlook` with ten times the usual number of stations."""
    count, years = products.size(quick)
    few, many = (products.costs(scratch, one, years, quick) for one in (count, 10 * count))
    yield from products.figures(scratch, 10 * count, years, quick)
    for work in [one for one in many if one != products.READ]:
        title = f"{work}, ten times the stations"
        figure = at_most(title, many[work], _MOST_TIMES, few[work], f"{count} stations")
        met = figure.met and figure.peak_mb is not None and figure.peak_mb < _MOST_MB
        yield replace(figure, target=f"{figure.target}, in under {_MOST_MB:,} MB", met=met)
