"""`import`, `bulletin` and `outlook` as whole commands, beside pandas reading the daily CSV."""

import functools
import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from stubble.series.kept import FOLDER as CACHE
from stubble_sim.bench import network
from stubble_sim.bench.figure import Figure
from stubble_sim.bench.processes import Cost, at_most, least, python, stubble

READ = "pandas reading the CSV"
MOST_TIMES_READ = {"import": 6, "bulletin": 3, "outlook": 5}
WEEK = ("--crop", "wheat", "--date", str(network.LAST_DAY))
_ROUNDS = 3


def size(quick: bool) -> tuple[int, int]:
    """Give the numbers of stations and of years in the benchmark's network."""
    return (3, 2) if quick else (150, 30)


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time `import`, `bulletin` and `outlook` on a network of the usual size."""
    return figures(scratch, *size(quick), quick)


def figures(scratch: Path, count: int, years: int, quick: bool) -> Iterator[Figure]:
    """Compare the times of `import`, `bulletin` and `outlook` with pandas reading the same CSV."""
    found = dict(costs(scratch, count, years, quick))
    read = found.pop(READ)
    for work, cost in found.items():
        times = MOST_TIMES_READ[work.partition(",")[0]]
        yield at_most(f"{work} ({count:,} stations, {years} years)", cost, times, read, READ)


@functools.cache
def costs(scratch: Path, count: int, years: int, quick: bool) -> dict[str, Cost]:
    """Measure the time and memory of each command on a network of one size, by its label.

    Each round runs them all, so that a change in the machine's load falls on all alike.
    """
    members, file = network.stations(count), scratch / "daily.csv"
    with file.open("w", newline="") as out:
        for at, table in enumerate(network.daily_tables(members, network.days_of(years))):
            table.to_csv(out, header=not at, index=False)
    rounds = defaultdict(list)
    for _ in range(1 if quick else _ROUNDS):
        folder = network.create(scratch / "products", members)
        rounds[READ].append(read_with_pandas(file))
        rounds["import"].append(stubble("-C", folder, "import", file))
        for command in ("bulletin", "outlook"):
            shutil.rmtree(folder / CACHE, ignore_errors=True)
            for state in ("cold",) if quick else ("cold", "warm"):
                rounds[f"{command}, {state}"].append(stubble("-C", folder, command, *WEEK))
        shutil.rmtree(folder)
    file.unlink()
    return {work: least(taken) for work, taken in rounds.items()}


def read_with_pandas(file: Path) -> Cost:
    """Measure the time and memory that a new process takes to read a CSV file with pandas."""
    return python("import sys, pandas; pandas.read_csv(sys.argv[1])", file)
