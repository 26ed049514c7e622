"""Rain as amounts, rates, counters and totals of several days."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from stubble.core.variables import ACCUMULATED_DAYS, ACCUMULATED_MM
from stubble.store.catalog import field_table
from tests.host.ingest.made_up_files import DAYS, INTERVALS, toa5


def table(titles, *columns, start="2021-06-14 01:00", minutes=60):
    """A row for each value of the columns. None leaves a row out."""
    first = datetime.fromisoformat(start)
    form = "%Y-%m-%d" if minutes >= 1440 else "%Y-%m-%d %H:%M"
    rows = [
        f"{first + timedelta(minutes=minutes * at):{form}},{','.join(map(str, values))}\n"
        for at, values in enumerate(zip(*columns, strict=True))
        if values[0] is not None
    ]
    return f"{'Date' if minutes >= 1440 else 'Timestamp'},{titles}\n{''.join(rows)}"


def amounts(site, station="a"):
    return site.standing(INTERVALS, station)["precip_mm"].dropna().tolist()


def test_a_daily_total_that_starts_again_at_nine(site):
    wet_at_nine = [0] * 5 + [1, 1, 2, 3] + [4] * 24 + [0] * 24
    said = site.load(
        table("Daily Rain (mm)", [0] * 20 + [2] * 13 + [0] * 15 + wet_at_nine), station="a"
    )
    assert "starts again each day at 09:00" in said
    assert sum(amounts(site)) == 2 + 3 + 4


def test_a_daily_total_in_utc_is_not_reset_at_that_clocks_midnight(site):
    site.load(
        table("Daily Rain (mm)", [0, 2, 3, 5, 5], start="2021-06-14 22:00").replace(
            "Timestamp", "Time (UTC)"
        ),
        station="a",
    )
    assert sum(amounts(site)) == 5


def test_a_counter_through_a_reset_and_a_glitch(site):
    said = site.load(
        table("Rain Counter (mm)", [2500, 2501, 0, 2501, 2503, 0.5, 1.5, 1.5, 1.5] + [1.5] * 20),
        station="a",
    )
    assert amounts(site)[:6] == [1, 0, 0, 2, 0.5, 1] and "rain at a reset may be lost" in said


def test_each_station_has_its_own_counter(site):
    rows = [
        f"{name},2021-06-14 0{hour}:00,{start + hour}"
        for hour in (1, 2, 3)
        for name, start in (("a", 10), ("b", 500))
    ]
    site.load("\n".join(["Station,Timestamp,Yearly Rain (mm)", *rows]))
    assert amounts(site, "a") == amounts(site, "b") == [1, 1]


def test_rain_in_a_gap_is_kept_only_if_its_day_is_known(site):
    totals = [10, 10, None, None, 13, 13] + [None] * 24 + [20, 21]
    said = site.load(table("Cumulative Rain (mm)", totals), station="a")
    assert amounts(site) == [0, 3, 0, 1]
    assert "3.0 mm of 'Cumulative Rain (mm)' fell in gaps, and is put" in said
    assert "7.0 mm of 'Cumulative Rain (mm)' fell in gaps over midnight" in said


def test_two_files_of_one_day_do_not_count_its_morning_twice(site):
    site.load(table("Daily Rain (mm)", [0, 4, 4, 4]), station="a")
    said = site.load(table("Daily Rain (mm)", [4, 4, 5], start="2021-06-14 05:00"), station="a")
    assert sum(amounts(site)) == 5 and "from before the first row is left out" in said


def test_a_row_given_twice_adds_its_rain_once(site):
    text = table("Daily Rain (mm)", [0, 2, 3])
    site.load(text + text.splitlines()[2], station="a")
    assert amounts(site) == [0, 2, 1]


@pytest.mark.parametrize(
    ("title", "values", "as_counter"),
    [
        ("Total Rain (mm)", [0, 1, 2, 3], 3),
        ("Rain (mm)", [0, 2, 5, 5, 5, 5, 5], 5),
        ("Rain (mm)", [7] * 6, 0),
        ("Rain (mm)", [0] + [0.25] * 20, 0.25),
        ("Yearly Rain (mm)", [0, 3, 0, 0, 2, 0, 1, 0], 6),
    ],
)
def test_where_it_could_be_either_it_asks_and_both_answers_work(site, title, values, as_counter):
    question = site.refused(table(title, values), station="a")
    for station, kind, total in (("a", "amount", sum(values)), ("b", "running-total", as_counter)):
        line = f'"{title}" = "{kind}"'
        assert line in question
        site.load(table(title, values), station=station, mapping=f"[rain]\n{line}\n")
        assert sum(amounts(site, station)) == total


def test_showers_under_the_title_total_are_amounts(site):
    site.load(table("Total Rain (mm)", values := [0, 1, 3, 2, 0, 0, 4, 0]), station="a")
    assert amounts(site) == values


def test_a_loggers_sum_is_an_amount_and_its_sample_a_counter(site):
    rows = [f'"2020-06-12 0{at}:00:00",{at},{mm}' for at, mm in enumerate([3, 5, 5, 5, 5, 5], 1)]
    site.load(toa5(*rows, columns=("Rain_mm_Tot", "mm", "Tot")), station="a")
    site.load(toa5(*rows, columns=("Rain_mm", "mm", "Smp")), station="b")
    assert (sum(amounts(site, "a")), sum(amounts(site, "b"))) == (28, 2)


def test_the_advice_for_a_rate_or_for_tips_gives_the_right_rain(site):
    rate = table("Rain Rate", [12, 24, 0], minutes=5)
    assert '"Rain Rate" = "mm/h"' in site.refused(rate, station="a")
    for station, unit in (("a", "mm/h"), ("b", "mm")):
        site.load(rate, station=station, mapping=f'[units]\n"Rain Rate" = "{unit}"\n')
        assert amounts(site, station) == [1, 2, 0]
    site.load(table("Rain", [5, 0]), station="far", mapping='[units]\nRain = "0.2 mm"\n')
    assert amounts(site, "far") == [1, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("Hourly Rain (mm)", [0, 1, 2, 2], minutes=5), "the last 1 hour"),
        (table("Rain 24h (mm)", [0, 1, 2, 2]), "the last 24 hours"),
        (table("Rain (mm/h)", [6]), "one row does not show for how long"),
        (
            table(
                "Cumulative Precip (mm)",
                200 + np.random.default_rng(0).uniform(0, 0.5, 300).round(2),
            ),
            "wavers",
        ),
        ("Date,Rain (mm)\nJun 2021,80\nJul 2021,55\n", "rows are months"),
        ("Year,Month,Rain (mm)\n2021,6,80\n", "rows are months"),
    ],
    ids=["last hour", "last day", "lone rate", "weighing gauge", "named months", "numbered months"],
)
def test_rain_that_cannot_be_made_amounts_is_refused(site, text, cause):
    assert cause in site.refused(text, station="a")


def test_amounts_that_disagree_with_the_counter_get_a_warning(site):
    said = site.load(table("Rain (mm),Yearly Rain (mm)", [0, 0, 0], [50, 55, 59]), station="a")
    assert "adds up to 0.0 mm, but 'Yearly Rain (mm)' rises by 9.0 mm" in said


def test_a_counter_in_stubbles_own_column_gets_a_warning(site):
    rows = [f"a,2021-06-14T0{at}:00Z,{mm}" for at, mm in enumerate([0, 2, 5, 5, 5, 5, 5])]
    assert "like a counter" in site.load("\n".join(["station,time,precip_mm", *rows]))


def test_a_seasons_total_over_missed_days_is_a_total_of_those_days(site):
    site.load(table("Season Rain (mm)", [50, 54, None, None, 60], minutes=1440), station="a")
    assert site.stored(DAYS, "a") == {
        "2021-06-15": {"precip_mm": 4},
        "2021-06-18": {ACCUMULATED_MM: 6, ACCUMULATED_DAYS: 3},
    }


def test_weekly_readings_are_asked_about(site):
    weekly = table("Rain (in)", [1, 0, 2, 0.5], minutes=7 * 1440)
    assert '"several-days"' in site.refused(weekly, station="a")
    site.load(weekly, station="a", mapping='[rain]\n"Rain (in)" = "several-days"\n')
    assert site.stored(DAYS, "a")["2021-06-28"] == {ACCUMULATED_MM: 50.8, ACCUMULATED_DAYS: 7}


def test_a_column_of_day_counts_marks_totals(site):
    site.load(
        table("Precip (mm),Number of days", [2, "", 9], [1, "", 2], minutes=1440), station="a"
    )
    assert site.stored(DAYS, "a")["2021-06-16"] == {ACCUMULATED_MM: 9, ACCUMULATED_DAYS: 2}


def test_a_kind_that_the_rows_cannot_hold_is_refused(site):
    days = table("Rain (mm)", [1, 0], minutes=1440)
    mapping = '[rain]\n"Rain (mm)" = "within-hour"\n'
    assert "cannot be within-hour" in site.refused(days, station="a", mapping=mapping)


def test_water_put_on_a_field_never_becomes_its_sowing_date(site):
    site.load("station,crop,date,Water applied (cm)\na,corn,2021-07-09,2\n")
    assert site.stored(field_table("corn"), "a") == {"2021-07-09": {"irrigation_mm": 20}}
    assert "the unit of 'Irrigation'" in site.refused(
        "station,crop,date,Irrigation\na,corn,2021-07-09,2\n"
    )
    assert "may be plantings" in site.refused("station,crop,date,Pivot (in)\na,corn,2021-07-09,2\n")
    assert "1 planting" in site.load("station,crop,Sown,Irrigation (mm)\na,corn,2021-05-09,200\n")


def test_a_counter_and_a_rate_may_have_their_unit_in_each_cell(site):
    rates = [f"{one:.2f} in" for one in (0, 0.9, 0.4, 0, 0, 0, 0)]
    totals = [f"{one:.2f} in" for one in (0, 0.1, 0.3, 0.3, 0.3, 0.3, 0.3)]
    site.load(table("Precip. Rate.,Precip. Accum.", rates, totals), station="a")
    assert sum(amounts(site)) == pytest.approx(7.62)


@pytest.mark.parametrize("title", ["Rain intensity [mm/min]", "Gauge (mm per minute)"])
def test_a_rate_per_minute(site, title):
    mapping = f'[columns]\n"{title}" = "precip_mm"\n'
    site.load(table(title, [0, 0.1, 0.05, 0], minutes=30), station="a", mapping=mapping)
    assert amounts(site) == pytest.approx([0, 3, 1.5, 0])


def test_a_counter_of_zeros_is_not_preferred_to_one_with_rain(site):
    site.load(table("Yearly Rain (mm),Piezo Daily Rain (mm)", [0] * 4, [0, 2, 5, 5]), station="a")
    assert sum(amounts(site)) == 5


def test_counters_that_disagree_get_a_warning(site):
    said = site.load(table("Yearly Rain (mm),Daily Rain (mm)", [80] * 4, [0, 2, 5, 5]), station="a")
    assert "adds up to 0.0 mm, but 'Daily Rain (mm)' rises by 5.0 mm" in said


@pytest.mark.parametrize("title", ["Accu_NRT (mm)", "TBRG_Tot", "Geonor_mm"])
def test_rain_under_its_gauges_name_is_not_passed_over(site, title):
    text = table(f"Temp (C),{title}", [9, 10, 11], [0, 2, 0])
    assert "may hold the rain" in site.refused(text, station="a")


def test_rain_that_a_days_file_loses_in_its_first_row_is_named(site):
    titles = "Daily Rain (mm),Yearly Rain (mm)"
    text = table(titles, [1, 1, 3, 3], [301, 301, 303, 303], start="2021-06-14 00:30")
    assert "1.0 mm in the first row of 'Daily Rain (mm)' is left" in site.load(text, station="a")
    site.load(text, station="a", mapping='[columns]\n"Yearly Rain (mm)" = "skip"\n')
    assert sum(amounts(site)) == 3
