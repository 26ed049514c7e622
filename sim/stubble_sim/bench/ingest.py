"""`stubble serve --worker` under load, on loopback with a Mosquitto and an InfluxDB of its own."""

import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from stubble.core.errors import StubbleError
from stubble.ingest.mqtt.client import Broker
from stubble.network.folder import STATIONS_FILE, Network, create_network
from stubble.network.settings import Settings
from stubble.store import influx_http
from stubble.store.influx import InfluxStore
from stubble_sim.bench.figure import Figure
from stubble_sim.fleet import Audit, Fleet, Logger, audit, loggers, stations_text
from stubble_sim.servers import Host, Server, start_influxdb, start_mosquitto

_HOUR, _WEEK = 12, 2016  # five-minute records
_LINES_PER_WRITE = 5000  # as InfluxDB's manual advises
_TIMEOUT_S = 1800
_WRITTEN = "records that the stations wrote"


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Measure the ingest with many stations, with a long backlog, and with a worker killed.

    It raises NotInstalled without Mosquitto or InfluxDB.
    """
    yield _many_stations(scratch / "many", 500 if quick else 10_000)
    yield _catch_up(scratch / "catch-up", 150, _WEEK // 14 if quick else _WEEK)
    yield _two_workers(scratch / "workers", 150, _WEEK // 14 if quick else _WEEK // 2)


@dataclass(frozen=True)
class _Rig:
    folder: Path
    influxdb: Server
    broker: Broker
    workers: list[Host]

    def audit(self, fleet: list[Logger]) -> Audit:
        with Network(self.folder) as network:
            found = audit(network.store, fleet)
        if found.lost or found.doubled or found.wrong:
            faults = f"{found.lost} lost, {found.doubled} doubled and {found.wrong} wrong"
            raise StubbleError(f"of {found.written} records, {faults}")
        return found


@contextmanager
def _rig(scratch: Path, fleet: list[Logger], workers: int = 1) -> Iterator[_Rig]:
    with ExitStack() as stack:
        influxdb = stack.enter_context(start_influxdb(scratch / "influxdb"))
        broker = Broker("127.0.0.1", stack.enter_context(start_mosquitto()).port)
        folder, store = scratch / "network", f"http://127.0.0.1:{influxdb.port}/network"
        create_network(folder, Settings(store=store, broker=f"mqtt://127.0.0.1:{broker.port}"))
        (folder / STATIONS_FILE).write_text(stations_text(fleet))
        hosts = [stack.enter_context(Host(folder, "--worker")) for _ in range(workers)]
        for host in hosts:
            host.await_health()
        yield _Rig(folder, influxdb, broker, hosts)


def _many_stations(scratch: Path, count: int) -> Figure:
    stations = loggers(count, _HOUR)
    with _rig(scratch, stations) as rig, Fleet(rig.broker, stations, at_once=count) as fleet:
        fleet.deliver(_TIMEOUT_S)
        peak_mb = _peak_mb(rig.workers[0])
        found = rig.audit(stations)
    work = f"{count:,} stations each deliver an hour's backlog"
    stored = found.written - found.lost
    return Figure(work, stored, "records", found.written, _WRITTEN, peak_mb)


def _catch_up(scratch: Path, count: int, records: int) -> Figure:
    stations = loggers(count, records)
    lines = [line for one in stations for line in influx_http.point_lines(one.points())]
    with _rig(scratch, stations) as rig, Fleet(rig.broker, stations) as fleet:
        # Before and after, so that a change in the machine's load falls on both sides.
        bare_s = _bare_writes_s(rig, "before", lines)
        began_s = time.perf_counter()
        fleet.deliver(_TIMEOUT_S)
        rate = len(lines) / (time.perf_counter() - began_s)
        bare = 2 * len(lines) / (bare_s + _bare_writes_s(rig, "after", lines))
        peak_mb = _peak_mb(rig.workers[0])
        rig.audit(stations)
    work = f"Catch-up of {count} stations, {records:,} records each"
    baseline_is = "bulk writes of the same points, as ready-made lines"
    return Figure(work, rate, "records/s", bare, baseline_is, peak_mb)


def _bare_writes_s(rig: _Rig, database: str, lines: list[str]) -> float:
    address = f"http://127.0.0.1:{rig.influxdb.port}/{database}"
    InfluxStore(address, create=True).close()
    with closing(influx_http.Server(address)) as server:
        began_s = time.perf_counter()
        for at in range(0, len(lines), _LINES_PER_WRITE):
            server.write(lines[at : at + _LINES_PER_WRITE])
        taken_s = time.perf_counter() - began_s
        server.query(f"DROP DATABASE {influx_http.quote_name(database)}")
    return taken_s


def _two_workers(scratch: Path, count: int, records: int) -> Figure:
    stations = loggers(count, records)
    with _rig(scratch, stations, 2) as rig, Fleet(rig.broker, stations, patience_s=3) as fleet:
        fleet.deliver(_TIMEOUT_S, until=lambda: fleet.settled >= count * records / 2)
        shared = all(_records_stored(worker) for worker in rig.workers)
        rig.workers[0].kill()
        midway = fleet.settled < count * records
        fleet.deliver(_TIMEOUT_S)
        found = rig.audit(stations)
    if not (shared and midway):
        raise StubbleError("the worker was not killed while both were storing records")
    stored, work = found.written - found.lost, "Two workers, one killed midway"
    return Figure(work, stored, "records", found.written, _WRITTEN)


def _records_stored(worker: Host) -> float:
    return float(re.findall(r"\nstubble_records_stored_total (\S+)", worker.get("/metrics")[1])[0])


def _peak_mb(worker: Host) -> float | None:
    """Read a worker's peak memory from /proc, or give None where there is none."""
    status = Path(f"/proc/{worker.process.pid}/status")
    peak_kb = re.findall(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else []
    return int(peak_kb[0]) * 1024 / 1e6 if peak_kb else None
