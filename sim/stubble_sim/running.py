"""A simulation as the commands run it: planned, with progress shown, and audited."""

import sys
from dataclasses import asdict

import numpy as np
import pandas as pd

from stubble.cli.progress import showing
from stubble.core.errors import StubbleError
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.render.table_files import write_rows
from stubble_protocol.days import DAY_S
from stubble_sim.plan import Plan
from stubble_sim.simulation import Outcome, Simulation, check_span
from stubble_sim.weather import generate_days, generate_minutes


def generated_plans(
    network: Network, stations: list[Station], first_day: int, last_day: int, seed: int
) -> list[Plan]:
    """Plan a simulation of each station on generated weather.

    A station's weather is the same whichever others are run with it.
    """
    check_span(first_day * DAY_S, (last_day + 1) * DAY_S)
    days = np.arange(first_day, last_day + 1)
    daily = generate_days(list(network.stations), days, seed)
    plans = []
    for at, station in enumerate(network.stations):
        if station in stations:
            own = {name: values[:, at] for name, values in daily.items()}
            minutes = generate_minutes(
                station, days, own, network.settings.day_shift_s(station), seed
            )
            plans.append(Plan(station, minutes, seed=seed))
    return plans


def run_with_progress(
    network: Network, crop_name: str, plans: list[Plan], port: str | None = None
) -> Outcome:
    """Run a simulation with a progress bar, and return its audit."""
    boards = port or f"{len(plans)} virtual board{'s' * (len(plans) > 1)}"
    with (
        Simulation(network, crop_name, plans, port) as simulation,
        showing(f"Running the firmware on {boards}") as progress,
    ):
        return simulation.run(progress)


def print_audit(outcome: Outcome, form: str) -> None:
    """Print the audit's tables of records and of boards.

    As CSV or JSON, only the first goes to standard output, since a program will read it.
    """
    write_rows(pd.DataFrame(map(asdict, outcome.tallies)), form, sys.stdout)
    out = sys.stdout if form == "text" else sys.stderr
    print(file=out)
    write_rows(pd.DataFrame(map(asdict, outcome.vitals)), "text", out)


def audit_summary(outcome: Outcome) -> str:
    """Sum up a passed audit in one line, or raise an error that sums up a failed one."""
    total = pd.DataFrame(map(asdict, outcome.tallies)).sum(numeric_only=True)
    records = ", ".join(
        f"{number:,} {str(name).replace('false_time', 'under a false time')}"
        for name, number in total.items()
    )
    late = sum(one.late_scans for one in outcome.vitals)
    resets = sum(one.unplanned_resets for one in outcome.vitals)
    counts = f"Records: {records}. Late scans: {late:,}. Unplanned resets: {resets:,}."
    if not outcome.passed:
        raise StubbleError(f"the audit failed. {counts}")
    return f"Audit passed. {counts}"
