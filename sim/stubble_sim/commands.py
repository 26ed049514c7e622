"""The simulator's commands, which reach the command line through entry points."""

import sys
from dataclasses import replace
from datetime import UTC, date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stubble.cli.options import (
    CropOption,
    DateOrderOption,
    Format,
    FormatOption,
    FromOption,
    StationOption,
    ToOption,
    UtcOffsetOption,
    check_order,
    opened_network,
    tell,
)
from stubble.core.errors import StubbleError
from stubble.core.sheets.options import ReadOptions

if TYPE_CHECKING:
    from stubble.network.folder import Network

_DEFAULT_DAYS, _HARSH_DAYS = 3, 7


class Faults(StrEnum):
    """The faults that `stubble sim` adds to those of its scenario."""

    NONE = "none"
    HARSH = "harsh"


def sim(
    context: typer.Context,
    scenario_file: Annotated[Path | None, typer.Argument(metavar="[SCENARIO.toml]")] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Play this weather, not generated weather.")
    ] = None,
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    crop: CropOption = "wheat",
    faults: Annotated[Faults, typer.Option(help="harsh adds every kind of fault.")] = Faults.NONE,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="For weather and faults.")] = 0,
    port: Annotated[
        str | None,
        typer.Option("--port", metavar="PORT", help="Run on the board at this serial port."),
    ] = None,
    date_order: DateOrderOption = None,
    utc_offset: UtcOffsetOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Run the firmware on virtual boards, and audit the store.

    The records go into this network's store, marked as simulated. With no dates, generated
    weather covers the three days after the record ends, or seven with harsh faults.
    """
    from stubble.core.days import date_of
    from stubble_sim.plan import Plan
    from stubble_sim.replay import read_replay
    from stubble_sim.running import audit_summary, generated_plans, print_audit, run_with_progress
    from stubble_sim.scenario import Scenario, harsh, read_scenario

    check_order(first, last)
    scenario = read_scenario(scenario_file) if scenario_file else Scenario()
    with opened_network(context) as network:
        if not len(network.stations):
            raise StubbleError("the network has no stations yet; list them in stations.csv")
        if replay:
            options = ReadOptions(date_order, utc_offset)
            plans = [Plan(*read_replay(network, replay, station, (first, last), options))]
        else:
            days = scenario.days or (_HARSH_DAYS if faults is Faults.HARSH else _DEFAULT_DAYS)
            span = _days_to_generate(network, first, last, days)
            plans = generated_plans(network, network.stations.choose(station), *span, seed)
            network.warn(
                f"The weather of {date_of(span[0])} to {date_of(span[1])} is simulated. "
                "To set it aside: stubble sources --withdraw simulated"
            )
        if port and len(plans) > 1:
            raise StubbleError("a board on a port is one station; say which, with --station ID")
        for at, plan in enumerate(plans):
            own = scenario
            if faults is Faults.HARSH:
                own = harsh(scenario, plan.minutes.count / 60, f"{seed} {plan.station.id.lower()}")
            plans[at] = replace(plan, scenario=own, seed=seed)
        outcome = run_with_progress(network, crop, plans, port)
    print_audit(outcome, form)
    print(audit_summary(outcome), file=sys.stdout if form is Format.TEXT else sys.stderr)


def virtual_board(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="Keeps its flash from one run to the next."),
    ] = None,
) -> None:
    """Put a blank virtual Pico W on a serial port, until Ctrl-C."""
    import signal
    import tempfile

    from stubble_sim.practice_board import PracticeBoard

    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda *_: sys.exit(0))
    with tempfile.TemporaryDirectory() as scratch, PracticeBoard(folder or Path(scratch)) as board:
        print(board.port, flush=True)
        tell(["That is its port. Its sensors read simulated weather. Ctrl-C takes its power away."])
        signal.pause()


def demo(
    context: typer.Context,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder; stubble-demo unless given.")
    ] = None,
) -> None:
    """Run the whole system on simulated weather."""
    from stubble_sim.demo import run_demo

    run_demo(out, context.obj)


def _days_to_generate(
    network: "Network", first: date | None, last: date | None, days: int
) -> tuple[int, int]:
    from stubble.core.days import day_number
    from stubble.series.read_path import ReadPath

    if first:
        first_day = day_number(first)
    elif last:
        first_day = day_number(last) - days + 1
    else:
        first_day = day_number(datetime.now(UTC).date()) - days - 1
        if timeline := ReadPath.of(network).timeline:
            first_day = min(first_day, timeline.last_reported_day + 1)
    return first_day, day_number(last) if last else first_day + days - 1
