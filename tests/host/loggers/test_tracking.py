"""Soil measurements and irrigation put the model, and the station, back on track."""

from datetime import UTC, datetime, timedelta

import pytest

from stubble.core.days import day_number
from stubble_protocol import messages
from stubble_protocol.setup import Setup
from tests.support import plain_days

RUN = ("run", "--crop", "wheat", "--station", "a", "--from", "2021-06-01")


def test_a_measurement_resets_its_own_crop_from_that_day(any_net):
    any_net.load(plain_days("a", "2021-01-01", "2021-07-31"))
    before, barley = any_net.table(*RUN).set_index("date"), any_net.table(*RUN, "--crop", "barley")
    any_net.load("station,date,crop,soil_pct\na,2021-06-10,wheat,95\n")
    after = any_net.table(*RUN).set_index("date")
    assert after[:"2021-06-09"].equals(before[:"2021-06-09"])
    assert after["soil_mm"]["2021-06-10"] == 190 > after["soil_mm"]["2021-06-12"] > 175
    assert after["correction_mm"].sum() == pytest.approx(190 - before["soil_mm"]["2021-06-10"])
    assert any_net.table(*RUN, "--crop", "barley").equals(barley)
    assert "reset by a measurement" in any_net.ok("bulletin", *RUN[1:3], "--date", "2021-06-20").out


def test_irrigation_enters_the_soil_and_is_not_counted_as_rain(net):
    net.load(plain_days("a", "2021-01-01", "2021-07-31"))
    before = net.table(*RUN).set_index("date")
    net.load("station,date,crop,irrigation_mm\na,2021-07-10,wheat,40\n")
    after = net.table(*RUN).set_index("date")
    added = (after.filter(like="_mm") - before.filter(like="_mm")).loc["2021-07-10"]
    assert added["soil_mm"] + added["et_mm"] == pytest.approx(40, abs=0.01)
    assert (added["irrigation_mm"], added["precip_mm"], added["runoff_mm"]) == (40, 0, 0)


@pytest.mark.parametrize("weather_to", [None, 2, 9])
def test_a_measurement_goes_down_to_the_station_that_grows_the_crop(net, weather_to):
    today = (datetime.now(UTC) - timedelta(hours=6)).date()
    net.ok("station", "add", "a")
    if weather_to:
        net.load(plain_days("a", today - timedelta(days=400), today - timedelta(days=weather_to)))
    order = net.path / "stations/a/setup.order"
    measured = today - timedelta(days=2)
    net.load(f"station,date,crop,soil_mm\na,{measured},barley,11\nb,{measured},wheat,22\n")
    assert not order.exists() and not (net.path / "stations/b").exists()
    net.load(f"station,date,crop,soil_mm\na,{measured},wheat,33\n")
    setup = Setup(messages.unseal(order.read_bytes())[1])
    assert (setup.day, setup.soil_um) == (day_number(measured), 33_000)


def test_irrigation_goes_down_in_the_hosts_state(net):
    today = (datetime.now(UTC) - timedelta(hours=6)).date()
    net.ok("station", "add", "a")
    days = plain_days("a", today - timedelta(days=90), today - timedelta(days=2), warmer_c=25)
    net.load(days.assign(precip_mm=0))
    last = ("run", "--crop", "wheat", "--station", "a", "--from", days["date"].iloc[-1])
    before_mm = net.rows(*last)[0]["soil_mm"]
    net.load(f"station,date,crop,irrigation_mm\na,{today - timedelta(days=3)},wheat,40\n")
    setup = Setup(messages.unseal((net.path / "stations/a/setup.order").read_bytes())[1])
    assert setup.day == day_number(today) - 2
    assert setup.soil_um / 1000 == pytest.approx(net.rows(*last)[0]["soil_mm"], abs=0.01)
    assert setup.soil_um / 1000 > before_mm + 15
