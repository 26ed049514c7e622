"""`import`, `bulletin` and `outlook` as whole commands, beside pandas reading the daily CSV."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from stubble.core.days import date_of
from stubble.core.sheets.options import ReadOptions
from stubble.ingest.importer.run import import_paths
from stubble.network.folder import Network
from stubble_sim.bench import network
from stubble_sim.bench.figure import Figure
from stubble_sim.bench.processes import Cost, beside, least, python, stubble

_READ = "pandas reading the CSV"
_ROUNDS = 3
_NEW_DAYS = 3
_STORE_ONLY = f"import sys; from {__name__} import store_only; store_only(*sys.argv[1:])"


def size(quick: bool) -> tuple[int, int]:
    """Give the numbers of stations and of years in the benchmark's network."""
    return (3, 2) if quick else (150, 30)


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time `import`, `bulletin` and `outlook` on a network of the usual size."""
    count, years = size(quick)
    found = costs(scratch, count, years, 1 if quick else _ROUNDS)
    read = found.pop(_READ)
    for work, cost in found.items():
        yield beside(f"{work} ({count:,} stations, {years} years)", cost, read, _READ)


def costs(scratch: Path, count: int, years: int, rounds: int) -> dict[str, Cost]:
    """Measure the time and memory of each command on a network of one size, by its label.

    Each round runs them all, so that a change in the machine's load falls on all alike.
    """
    members, days = network.stations(count), network.days_of(years)
    archive, last_rows = scratch / "daily.csv", []
    with archive.open("w", newline="") as out:
        for at, table in enumerate(network.daily_tables(members, days)):
            table[:-_NEW_DAYS].to_csv(out, header=not at, index=False)
            last_rows.append(table[-_NEW_DAYS:].copy())
    new_days = [scratch / f"{date_of(day)}.csv" for day in days[-_NEW_DAYS:]]
    for file, (_, rows) in zip(new_days, pd.concat(last_rows).groupby("date"), strict=True):
        rows.to_csv(file, index=False)
    taken = defaultdict(list)
    for _ in range(rounds):
        folders = [network.create(scratch / name, members) for name in ("built", "unbuilt")]
        for work, cost in _round(archive, new_days, *folders):
            taken[work].append(cost)
        for folder in folders:
            shutil.rmtree(folder)
    archive.unlink()
    return {work: least(some) for work, some in taken.items()}


def store_only(folder: str | Path, file: str | Path) -> None:
    """Import a file as `stubble import` does, but leave what is kept for the next command."""
    with Network(Path(folder)) as opened:
        import_paths(opened, [Path(file)], None, ReadOptions(), None, False)


def _round(
    archive: Path, new_days: list[Path], built: Path, unbuilt: Path
) -> Iterator[tuple[str, Cost]]:
    def answer(command: str, folder: Path, day: Path) -> Cost:
        return stubble("-C", folder, command, "--crop", "wheat", "--date", day.stem)

    yield _READ, python("import sys, pandas; pandas.read_csv(sys.argv[1])", archive)
    yield "import, without building what is kept", python(_STORE_ONLY, unbuilt, archive)
    yield "bulletin, with nothing kept", answer("bulletin", unbuilt, new_days[0])
    yield "import", stubble("-C", built, "import", archive)
    yield "import of one new day", stubble("-C", built, "import", new_days[0])
    for command in ("bulletin", "outlook"):
        yield f"{command}, after that import", answer(command, built, new_days[0])
    for command, day in zip(("bulletin", "outlook"), new_days[1:], strict=True):
        store_only(built, day)
        yield f"{command}, taking up a new day itself", answer(command, built, day)
