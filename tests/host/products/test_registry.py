"""What every product promises: rows of its `Row`, and notices that have a wording."""

import re
from datetime import date

import pytest

from stubble.network.folder import Network
from stubble.products.inputs import Inputs
from stubble.products.registry import PRODUCTS
from stubble.render.layouts import tabulate
from stubble.render.wording import templates
from tests.support import ROOT

WEEK = {"crop": "wheat", "when": date(2021, 7, 25)}
SPAN = {"first": date(2021, 7, 1), "last": date(2021, 7, 25)}
# These need measurements, winds or another report, and have tests of their own.
ELSEWHERE = {"verify", "calibrate", "crop-water", "storms", "extremes", "risk", "rank"}


@pytest.fixture(scope="module")
def inputs(real_network):
    with Network(real_network("manitoba-2019-2023").path) as network:
        yield Inputs(lambda: network)


@pytest.mark.parametrize("name", sorted(PRODUCTS.keys() - ELSEWHERE))
def test_a_report_has_the_columns_of_its_row_and_can_be_laid_out(inputs, name):
    product, station = PRODUCTS[name], next(iter(inputs.stations)).id
    options = product.own(**WEEK, **SPAN, station=station)
    report = product.report(inputs, **{"station": station} if name == "days" else options)
    assert product.row_types.keys() <= set(report.rows.columns)
    table = tabulate(name, report)
    assert all(one.cell(row).text for row in table.rows[:5] for one in table.columns)


def test_every_notice_has_a_wording():
    source = "".join(path.read_text() for path in (ROOT / "host/stubble").rglob("*.py"))
    codes = set(re.findall(r'(?:Notice|\.notice|at_stations)\(\s*"([a-z.-]+)"', source))
    assert len(codes) > 50
    assert codes - templates().keys() == set()
