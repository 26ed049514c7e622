"""Running one virtual station through a scenario."""

from dataclasses import replace

from stubble.network.folder import Network
from stubble_sim.running import generated_plans
from stubble_sim.scenario import Scenario
from stubble_sim.simulation import Simulation
from tests.support import day


def plans_for(network, days, first="2021-06-01", station="a", weather=None, **scenario):
    """`weather` may change each plan's arrays of minutes."""
    plans = generated_plans(
        network, network.stations.choose(station), day(first), day(first) + days - 1, 1
    )
    for plan in plans if weather else ():
        weather(plan.minutes.values)
    return [replace(plan, scenario=Scenario.model_validate(scenario)) for plan in plans]


def simulate(net, days, **options):
    """The board, after a run that passed its audit, with its tallies by table."""
    with (
        Network(net.path) as network,
        Simulation(network, "wheat", plans_for(network, days, **options)) as run,
    ):
        outcome = run.run()
    assert outcome.passed, outcome
    (board,) = run.boards
    board.tallies = {one.table: one for one in outcome.tallies}
    return board


def fault(kind, at_h, hours=0, **more):
    return {"kind": kind, "at_h": at_h, "hours": hours, **more}


def records(net):
    return net.table("export", "--table", "five-minute")


def assert_whole(net, days, stations=1):
    rows = records(net)
    assert len(rows) == len(rows.drop_duplicates(["station", "time"])) == stations * days * 288
    assert (rows["samples"] == 30).all(), "no scan may be missed"
    assert len(net.rows("export", "--table", "station-budget")) == stations * days


def assert_days_agree(net):
    """Between the host's roll-up and the station's own sums."""
    own = net.table("export", "--table", "station-daily")
    host = net.table("export", "--table", "daily").head(len(own))
    assert len(own) and host.equals(own[host.columns])
