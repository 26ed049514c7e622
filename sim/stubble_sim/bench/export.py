"""One station's five-minute records exported, with and without others in the store."""

from collections.abc import Iterator
from pathlib import Path

from stubble.network.folder import Network
from stubble.store import catalog
from stubble_sim.bench import network
from stubble_sim.bench.figure import Figure
from stubble_sim.bench.processes import beside, least, stubble


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time the export of one station's five-minute records, alone and among other stations."""
    others, days, rounds = (3, 2, 1) if quick else (100, 365, 5)
    folders = [_create(scratch / f"export-{count}", count, days) for count in (1, 1 + others)]
    command = "export", "--table", "five-minute", "--station", "s0", "--format", "csv"
    costs = [[stubble("-C", folder, *command) for folder in folders] for _ in range(rounds)]
    alone, among = map(least, zip(*costs, strict=True))
    work = f"export of one station's {days} days of five-minute records, among {others} others"
    yield beside(work, among, alone, "the station alone in the store")


def _create(folder: Path, count: int, days: int) -> Path:
    members = network.stations(count)
    with Network(network.create(folder, members)) as opened:
        logs = network.logs(members, network.days_of(1)[-days:])
        sources = {network.log_source(one): True for one in members}
        opened.store.write(logs, catalog.sources_metadata(opened.store, sources))
    return folder
