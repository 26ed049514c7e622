"""`stubble demo`: a made-up network, from its history to this week's bulletin."""

import itertools
import shlex
import shutil
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.days import day_number
from stubble.core.errors import StubbleError, printable
from stubble.ingest.importer.storing import store_weather
from stubble.network.folder import PLANTINGS_FILE, STATIONS_FILE, Network, create_network
from stubble.network.plantings import Planting, Plantings
from stubble.network.settings import Settings
from stubble.network.stations import Station, Stations
from stubble.products.inputs import Inputs
from stubble.products.registry import PRODUCTS
from stubble.render.issue.publish import publish
from stubble.render.layouts import tabulate
from stubble.render.table_files import write_rows
from stubble.render.table_text import table_text
from stubble.store.catalog import IMPORTED_DAYS
from stubble_protocol.days import DAY_S
from stubble_sim import micropython
from stubble_sim.plan import Plan
from stubble_sim.running import audit_summary, generated_plans, run_with_progress
from stubble_sim.scenario import Fault, Scenario
from stubble_sim.weather import generate_days

_SEED = 1
_CROP = "wheat"
_HISTORY_FROM = date(1991, 1, 1)
_LIVE_FROM, _WEEK_ENDING = date(2025, 7, 3), date(2025, 7, 6)
_OUTAGE = Fault(kind="outage", at_h=20, hours=30)
# Invented places: name, latitude, longitude, district, capacity in mm, day of sowing in May.
_PLACES = (
    ("Antelope Flat", 49.3, -100.6, "1", 150, 8),
    ("Badger Coulee", 49.6, -99.9, "1", 200, 10),
    ("Curlew Slough", 49.2, -99.2, "1", 200, 6),
    ("Dry Fork", 49.5, -98.2, "2", 150, 3),
    ("Elevator Road", 49.9, -97.6, "2", 250, 5),
    ("Fescue Ridge", 50.3, -100.2, "3", 175, 16),
    ("Gopher Hill", 50.7, -99.5, "3", 200, 19),
    ("Harrow Lake", 50.4, -98.6, "3", 225, 14),
)


def run_demo(out: Path | None, beside: Path) -> None:
    """Make a demonstration network, simulate its stations, and publish its bulletin.

    The new folder is `out`, or else stubble-demo, within `beside`.
    """
    micropython.interpreter()
    names = itertools.chain(["stubble-demo"], (f"stubble-demo-{n}" for n in itertools.count(2)))
    folder = beside / (out or next(name for name in names if not (beside / name).exists()))
    if folder.is_dir() and any(folder.iterdir()):
        raise StubbleError(f"{folder} is not empty; give --out a new folder")
    _say(f"Making a network of {len(_PLACES)} invented stations in {folder}.")
    _create(folder)
    try:
        with Network(folder) as network:
            _say(f"Generating simulated weather since {_HISTORY_FROM.year}, for their normals.")
            _store_history(network)
            _say(audit_summary(run_with_progress(network, _CROP, _live_plans(network))))
            text = _write_products(network)
            _say("Publishing the week's issue, with its maps.")
            issue = publish(network, _WEEK_ENDING, [_CROP])[0]
    except BaseException:
        shutil.rmtree(folder)  # It was new or empty.
        raise
    print("\n" + text)
    command = printable(shlex.join([_program(), "-C", str(folder)]))
    print(
        f"The weather is simulated. The bulletin and the outlook are in {folder / 'products'},\n"
        f"and the week's issue, as HTML and PDF with maps, in {issue.folder}.\n"
        "Try next:\n"
        f"  {command} outlook --crop {_CROP} --date {_WEEK_ENDING}\n"
        f"  {command} export --table five-minute --station dry-fork --from {_WEEK_ENDING}\n"
        f"  {command} export --table station-budget --station dry-fork\n"
        f"  {command} risk --station dry-fork\n"
        f"To see the dashboard, run this and open http://127.0.0.1:{Settings().service.port}/\n"
        f"  {command} serve"
    )


def _program() -> str:
    """Give the program's name as the user can type it. After `make demo` it is not on the PATH."""
    called = sys.argv[0]
    return called if Path(called).name == "stubble" and not shutil.which("stubble") else "stubble"


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr)


def _create(folder: Path) -> None:
    create_network(folder, Settings(name="Stubble demonstration network"))
    stations, plantings = [], []
    for name, latitude, longitude, district, awc_mm, may_day in _PLACES:
        id_ = name.lower().replace(" ", "-")
        stations.append(Station(id_, name, latitude, longitude, 400, -6, "", district, awc_mm, {}))
        plantings.append(Planting(id_, _CROP, date(_WEEK_ENDING.year, 5, may_day), {}))
    (folder / STATIONS_FILE).write_text(Stations(stations).text())
    (folder / PLANTINGS_FILE).write_text(Plantings(plantings).text())


def _store_history(network: Network) -> None:
    stations = list(network.stations)
    days = np.arange(day_number(_HISTORY_FROM), day_number(_LIVE_FROM))
    rows = pd.DataFrame(
        {
            "station": np.tile(np.arange(len(stations)), len(days)),
            "time_s": np.repeat(days * DAY_S, len(stations)),
            "simulated": True,
            **{name: one.ravel() for name, one in generate_days(stations, days, _SEED).items()},
        }
    )
    ids = [one.id for one in stations]
    store_weather(network.store, {IMPORTED_DAYS: rows}, ids, ["generated history"])


def _live_plans(network: Network) -> list[Plan]:
    span = day_number(_LIVE_FROM), day_number(_WEEK_ENDING)
    plans = generated_plans(network, list(network.stations), *span, _SEED)
    _say(
        f"The stations log {_LIVE_FROM} to {_WEEK_ENDING} and send it over MQTT. "
        f"Half of them have an outage of {_OUTAGE.hours:g} hours."
    )
    plans[::2] = [replace(plan, scenario=Scenario(fault=[_OUTAGE])) for plan in plans[::2]]
    return plans


def _write_products(network: Network) -> str:
    """Write the bulletin and the outlook as text and CSV, and return the bulletin's text."""
    folder = network.folder / "products"
    folder.mkdir()
    texts = []
    inputs = Inputs(lambda: network)
    for name in ("bulletin", "outlook"):
        product = PRODUCTS[name].report(inputs, crop=_CROP, when=_WEEK_ENDING)
        path = folder / f"simulated-{name}-{_CROP}-{_WEEK_ENDING}"
        texts.append(table_text(tabulate(product.kind, product)))
        path.with_suffix(".txt").write_text(texts[-1], encoding="utf-8")
        with path.with_suffix(".csv").open("w", encoding="utf-8", newline="") as file:
            write_rows(product.public_rows(), "csv", file)
    return texts[0]
