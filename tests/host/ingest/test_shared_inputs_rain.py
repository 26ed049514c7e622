"""The shared ordinary files whose rain was once misread, each with its right result."""

import json

import pytest

from stubble.store.catalog import field_table
from tests.support import Folder, shared, stubble


@pytest.fixture
def lark(tmp_path):
    folder = Folder(tmp_path / "net")
    folder.ok("import", shared("inputs/stations.csv"))
    return folder


def load(folder, name):
    return folder.ok("import", shared(f"inputs/{name}"), "--station", "lark")


@pytest.mark.parametrize(
    ("name", "days_mm"),
    [
        ("since-midnight.csv", [6]),
        ("running-total.csv", [6]),
        ("counter-only.csv", [7.62]),
        ("season-total-beside-amount.csv", [4, 0, 6, 0]),
    ],
)
def test_the_days_rain(lark, name, days_mm):
    assert f"; {sum(days_mm):.1f} mm" in load(lark, name).out
    assert lark.table("export")["precip_mm"].tolist() == pytest.approx(days_mm)


@pytest.mark.parametrize(
    ("name", "amounts_mm", "warning"),
    [
        ("counter-beside-amount.csv", [1, 2, 0, 0], "from 'Rain (mm)', and not 'Daily Rain (mm)'"),
        ("within-hour.csv", [0, 0, 2.54, 2.54, 1.27, 1.27, 0, 0], "last routine hourly report"),
        ("bad-advice.csv", [1, 2, 0], "as a rate that held"),
    ],
)
def test_each_rows_rain(site, name, amounts_mm, warning):
    assert warning in site.load(shared(f"inputs/{name}"), station="a")
    stored = site.standing("imported_intervals", "a")["precip_mm"]
    assert stored.tolist() == pytest.approx(amounts_mm)


def test_a_counter_that_a_mapping_names_is_still_a_counter(site):
    mapping = '[columns]\n"Precip. Accum. (in)" = "precip_mm"\n'
    site.load(shared("inputs/counter-only.csv"), station="a", mapping=mapping)
    assert site.standing("imported_intervals", "a")["precip_mm"].sum() == pytest.approx(7.62)


def test_a_total_of_several_days_is_shared_among_them(lark):
    for name in ("several-days-stations.csv", "several-days-neighbours.csv"):
        lark.ok("import", shared(f"inputs/{name}"))
    load(lark, "several-days.csv")
    days = lark.table("export", "--filled").query("station == 'lark'").set_index("date")
    assert days["precip_mm"]["2024-07-13":"2024-07-15"].tolist() == pytest.approx([20, 10, 0])


def test_irrigation_in_inches_is_no_planting(site):
    site.load(shared("inputs/stations.csv"), "station,crop,date\nlark,corn,2024-05-10\n")
    site.load(shared("inputs/irrigation-title.csv"))
    assert "2024-05-10" in (site.folder / "plantings.csv").read_text()
    assert site.stored(field_table("corn"), "lark") == {"2024-07-09": {"irrigation_mm": 25.4}}


def test_months_are_refused_as_months(lark):
    assert "rows are months" in lark.refused(
        "import", shared("inputs/monthly.csv"), "--station", "lark"
    )


def test_one_bad_dew_point_high_up_does_not_cost_the_ascent():
    result = stubble("sounding", shared("inputs/sounding-dew.txt"), "--format", "json")
    assert "dropped 1 dew point above the temperature, at 110 hPa" in result.err
    assert json.loads(result.out)[0]["cape_j_kg"] == pytest.approx(1859, abs=10)
