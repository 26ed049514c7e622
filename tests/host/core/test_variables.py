"""The table of variables: its orders, and a new variable by one row."""

import numpy as np
import pytest

from stubble.core import variables
from stubble.core.variables import (
    ChartSpec,
    Title,
    Variable,
    daily_variables,
    interval_charts,
    interval_variables,
    variable,
)
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.science.quality.flags import PASSED, WRONG
from stubble.science.quality.limits import in_range
from stubble.store.catalog import IMPORTED_INTERVALS
from tests.host.ingest.made_up_files import toa5
from tests.imports import Importer
from tests.support import STATIONS_HEADER

CLOUD = Variable("cloud_cover_pct", "Cloud cover", "%", (0, 100), titles=[Title("cloudcover")])
DEFICIT = Variable("vpd_kpa", "Vapour pressure deficit", "kPa", (0, 20), titles=[Title("vpd")])


@pytest.fixture
def new_rows(monkeypatch):
    monkeypatch.setattr(variables, "_TABLE", (*variables._TABLE, CLOUD, DEFICIT))
    for row in (CLOUD, DEFICIT):
        monkeypatch.setitem(variables._BY_NAME, row.name, row)
    meaning_of.cache_clear()
    yield
    meaning_of.cache_clear()


def test_rows_refer_only_to_variables_that_they_can_meet():
    for row in (daily_variables() | interval_variables()).values():
        assert not row.rolls_up_from or (row.daily and variable(row.rolls_up_from).interval)
        for other in (variable(bound.other) for bound in (*row.at_most, *row.at_least)):
            assert (row.daily and other.daily) or (row.interval and other.interval)


def test_reports_and_charts_keep_their_order():
    names = {"wind_m_s", "precip_mm", "rh_pct", "tmax_c", "wind_gust_m_s", "not_a_variable"}
    wind = ["wind_m_s", "wind_gust_m_s"]
    assert list(daily_variables(names)) == ["tmax_c", "precip_mm", "rh_pct", *wind]
    assert list(interval_variables(names)) == ["rh_pct", *wind, "precip_mm"]
    drawn = [[row.name for row in rows] for rows in interval_charts(names).values()]
    assert drawn == [["precip_mm"], ["rh_pct"], wind[::-1]]


def test_a_row_that_the_wire_lacks_needs_its_limits():
    with pytest.raises(ValueError, match="needs a unit and limits"):
        Variable("cloud_cover_pct", "Cloud cover")


@pytest.mark.parametrize(
    "text",
    [
        "time,cloud_cover_pct,vpd_kpa\n2020-06-12T07:00Z,40,1.5\n",
        "Time,Cloud cover (%),VPD (kPa)\n2020-06-12 01:00,40,1.5\n",
        toa5(
            '"2020-06-12 01:00:00",1,40,1.5',
            columns=("CloudCover_Avg", "%", "Avg", "VPD_Avg", "kPa", "Avg"),
        ),
    ],
    ids=["own", "spreadsheet", "toa5"],
)
def test_a_new_row_is_imported(new_rows, tmp_path, text):
    site = Importer(tmp_path, STATIONS_HEADER + "a,Alpha,50,-100,400,-6,,,\n")
    site.load(text, station="a")
    stored = site.stored(IMPORTED_INTERVALS, "a", CLOUD.name, DEFICIT.name)
    assert stored == {"2020-06-12 07:00": {CLOUD.name: 40, DEFICIT.name: 1.5}}


def test_a_new_row_is_checked_rolled_up_and_charted_by_default(new_rows):
    assert in_range(CLOUD.name, np.array([100, 101.0])).tolist() == [PASSED, WRONG]
    assert (CLOUD.rolls_up_from, CLOUD.statistic) == (CLOUD.name, "mean")
    assert list(interval_charts().items())[-2] == (ChartSpec("Cloud cover", "%"), [CLOUD])


def test_a_family_has_a_variable_at_every_depth():
    names = ["soil_temp_5cm_c", "soil_vwc_100cm_pct", "soil_vwc_20cm_pct", "rh_pct"]
    assert list(daily_variables(names)) == list(interval_variables(names)) == names[::-1]
    assert variable("soil_vwc_20cm_pct").label == "Soil water at 20 cm"
    for name in ("soil_vwc_Ncm_pct", "soil_vwc_05cm_pct", "soil_temp_9999cm_c", "soil_temp_c"):
        assert variables.find_variable(name) is None
