"""Each check and each way of filling, on made-up arrays."""

import numpy as np
import pytest

from stubble.core.days import months_of
from stubble.core.variables import variable
from stubble.science.climate.barnes import distances_km, from_neighbours
from stubble.science.climate.filling import FillInputs, Origin, Totals, fill
from stubble.science.climate.learnt import Learnt
from stubble.science.climate.neighbours import NEAREST
from stubble.science.quality import intervals, temporal
from stubble.science.quality.daily import (
    REACH_AHEAD_DAYS,
    REACH_BACK_DAYS,
    DayChecks,
    OverriddenCells,
)
from stubble.science.quality.flags import NOT_TESTED, PASSED, SUSPECT, WRONG, worst
from stubble.science.quality.limits import check_consistency, find_at_rest, in_range
from tests.support import day

NAN = np.nan
DAYS = day("2018-01-01") + np.arange(3 * 365)
JULY, JANUARY = 365 + 190, 365 + 10
# Five within 60 km, of which the last two share a spot, and one far from all.
DISTANCE_KM = distances_km(np.array([50, 50.2, 50.3, 50.5, 50.5, 55]), np.full(6, -100.0))
LONE = 5


def weather():
    random = np.random.default_rng(1)
    season = -18 * np.cos(2 * np.pi * (np.arange(len(DAYS)) - 15) / 365)
    mean = (season + random.normal(0, 3, len(DAYS)))[:, None] + random.normal(
        0, 0.5, (len(DAYS), 6)
    )
    rain = (np.arange(len(DAYS)) % 3 == 0)[:, None] * random.uniform(8, 12, mean.shape)
    values = {"tmax_c": mean + 8, "tmin_c": mean - 4, "precip_mm": rain}
    return {name: one.round(1) for name, one in values.items()}


def check(values, **marks):
    checks = DayChecks(DAYS, values, Learnt(DISTANCE_KM, 160), marks)
    checks.run()
    return checks.found


def filled(values, aids=None, distance_km=DISTANCE_KM):
    return fill(DAYS, values, np.full(values["tmax_c"].shape, NAN), Learnt(distance_km, 160), aids)


def test_clean_weather_passes_and_is_left_alone():
    values = weather()
    found = check(values)
    assert all((worst(one) == PASSED).all() for one in found.values())
    assert all((values[name] == one).all() for name, one in weather().items())


def test_range_and_consistency_tell_untested_from_passed():
    assert list(in_range("tmax_c", np.array([NAN, 45, 86]))) == [NOT_TESTED, PASSED, WRONG]
    assert list(in_range("precip_mm", np.array([20, 30, 140.0]), 300)) == [PASSED, SUSPECT, WRONG]
    found = check_consistency(
        {
            "tmax_c": np.array([20, 5, 20, NAN]),
            "tmin_c": np.array([20, 20, 5, 5.0]),
            "dew_point_c": np.array([21, NAN, 25, 5]),
        }
    )
    assert list(found["tmax_c"]) == list(found["tmin_c"]) == [PASSED, WRONG, PASSED, NOT_TESTED]
    assert list(found["dew_point_c"]) == [PASSED, NOT_TESTED, WRONG, NOT_TESTED]


def test_a_spike_is_a_step_but_a_front_is_not():
    values = np.array([[10, 11, 37, 10, 12, -16, -15, 4, -15, NAN, 0.0]]).T
    assert list(temporal.check_step(values)[:, 0]) == [0, 1, WRONG, 1, 1, 1, 1, SUSPECT, 0, 0, 0]


def test_neighbours_with_one_missing_two_at_one_spot_and_one_alone():
    values = weather()
    values["tmax_c"][JULY] += [12, NAN, 0, 0, 0, 12]
    values["tmax_c"][JULY + 1, LONE] = NAN
    found = check(values)["tmax_c"]["neighbours"]
    assert list(found[JULY]) == [WRONG, NOT_TESTED, PASSED, PASSED, PASSED, NOT_TESTED]
    assert (found[:, LONE] == NOT_TESTED).all()
    short = {name: one.copy() for name, one in values.items()}
    short["tmax_c"][:365] = NAN  # too short for normals
    result = filled(short)
    assert result.values["tmax_c"][JULY, 0] == pytest.approx(weather()["tmax_c"][JULY, 0], abs=1.5)
    assert result.origins["tmax_c"][JULY + 1, LONE] == Origin.MISSING


def test_a_front_that_two_stations_share_and_heat_that_all_share_stay():
    values = weather()
    for name in ("tmax_c", "tmin_c"):
        values[name][JULY, :2] -= 11
        values[name][JANUARY] += 27
    found = worst(check(values)["tmax_c"])
    assert (found[JULY] < WRONG).all() and list(found[JANUARY]) == [PASSED] * 5 + [WRONG]


def test_a_lone_stations_spring_in_fahrenheit_is_caught_by_its_climate():
    values, april = weather(), slice(365 + 105, 365 + 119)
    for name in ("tmax_c", "tmin_c"):
        values[name][april, LONE] = values[name][april, LONE] * 1.8 + 32
    check(values)
    assert np.isnan(values["tmax_c"][april, LONE]).all()
    assert np.isnan(values["tmax_c"]).sum() == 14


def test_a_stuck_week_is_wrong_across_a_gap_and_when_half_is_rejected():
    values, week = weather(), np.arange(JULY, JULY + 8)
    values["tmin_c"][week, LONE] = [12.34, 12.34, 12.34, NAN, 12.34, 12.34, 12.34, 12.34]
    rejected = OverriddenCells(rejected=(week[:5], np.full(5, LONE)))
    assert list(check(values, tmin_c=rejected)["tmin_c"]["stuck"][week, LONE]).count(WRONG) == 7


def test_a_few_readings_are_not_tested_for_being_stuck():
    values = np.full((100, 1), NAN)
    values[[1, 2, 3, 4, 90, 91, 92, 93, 94], 0] = np.arange(9)
    found = temporal.check_stuck(values, np.ones(1))[:, 0]
    assert (found[:5] == NOT_TESTED).all() and (found[90:95] == PASSED).all()


def test_no_day_beyond_the_stated_reach_changes_a_flag():
    learnt, middle = Learnt(DISTANCE_KM, 160), 365 + 40
    DayChecks(DAYS, weather(), learnt).run()
    whole = weather()
    whole["precip_mm"][middle - 200 : middle + 30, 0] = 0
    whole["tmax_c"][middle - 100 : middle + 100, 1] = -3
    whole["tmin_c"][middle - 40 : middle + 40, 2] = np.where(np.arange(80) % 5, NAN, -30)
    first, last = middle - REACH_BACK_DAYS, middle + 40 + REACH_AHEAD_DAYS
    near = {name: one[first : last + 1].copy() for name, one in whole.items()}
    checks = DayChecks(DAYS, whole, learnt), DayChecks(DAYS[first : last + 1], near, learnt)
    for one in checks:
        one.run()
    for name in whole:
        everything, within_reach = (worst(one.found[name]) for one in checks)
        assert (everything[middle : middle + 40] == WRONG).any()
        assert (everything[middle : middle + 40] == within_reach[REACH_BACK_DAYS:][:40]).all()


def test_steady_weather_proves_nothing_unless_the_neighbours_moved():
    values = weather()
    values["tmax_c"][:, [0, LONE]] = 30
    found = check(values)["tmax_c"]["stuck"]
    assert (found[:, 0] == WRONG).all() and (found[:, LONE] == NOT_TESTED).all()


def test_a_cloudburst_stays_but_a_missing_value_code_does_not():
    values = weather()
    values["precip_mm"][JULY, [0, LONE]] = 250
    values["precip_mm"][JULY + 30, [0, LONE]] = 999.9
    found = worst(check(values)["precip_mm"])
    assert (found[JULY, [0, LONE]] == SUSPECT).all() and values["precip_mm"][JULY, 0] == 250
    assert (found[JULY + 30, [0, LONE]] == WRONG).all()


def test_a_blocked_gauge_is_caught_but_a_missed_shower_is_not():
    values = weather()
    values["precip_mm"][JULY : JULY + 21, [0, LONE]] = 0
    values["precip_mm"][JULY + 40 : JULY + 43, 1] = 0
    found = check(values)["precip_mm"]["dry-gauge"]
    assert np.count_nonzero(found > PASSED) == np.count_nonzero(found[:, 0] == WRONG) == 7
    assert filled(values).values["precip_mm"][JULY : JULY + 21, 0].sum() == pytest.approx(70, abs=8)


def test_snow_that_an_unheated_gauge_missed_is_filled_and_not_counted_again_as_melt():
    values, cold = weather(), slice(JANUARY, JANUARY + 16)
    fallen_mm = values["precip_mm"][cold, 0].sum()
    values["tmax_c"][cold], values["tmin_c"][cold] = (
        values[n][cold] - 6 for n in ("tmax_c", "tmin_c")
    )
    values["precip_mm"][cold, 0] = 0
    values["tmax_c"][cold.stop], values["precip_mm"][cold.stop, 0] = 3, 35
    found = check(values)["precip_mm"]
    assert found["unheated-gauge"][cold.stop, 0] == WRONG and found["dry-gauge"].max() == PASSED
    after = filled(values).values["precip_mm"][cold.start : cold.stop + 1, 0]
    assert after.sum() == pytest.approx(fallen_mm, abs=6)


def test_interval_spikes_are_wrong_and_a_gust_front_only_suspect():
    values = np.array([20, 20, 33, 20, 21, 21, 5, 5, 21, 21, 14, 14, 13, 30.0])
    times_s = np.append(np.arange(13) * 300, 86400)
    found = intervals.check_step(times_s, values, 5)
    assert list(np.flatnonzero(found == WRONG)) == [2, 6, 7]
    assert list(np.flatnonzero(found == SUSPECT)) == [10] and found[-1] == NOT_TESTED


@pytest.mark.parametrize(
    ("name", "value", "verdict"), [("air_temp_c", 9, WRONG), ("rh_pct", 100, PASSED)]
)
def test_a_day_without_change_is_stuck_unless_it_is_fog(name, value, verdict):
    values = np.append(50 + np.sin(np.arange(48)), np.full(30, value))
    limits = variable(name).stuck_h, find_at_rest(name, values)
    found = intervals.check_stuck(np.arange(78) * 3600, np.full(78, 3600.0), values, *limits)
    assert (found[:48] == PASSED).all() and (found[48:] == verdict).all()


def test_filling_keeps_a_stations_usual_difference_whichever_neighbours_report():
    values = weather()
    values["tmin_c"] += np.array([-4, 3, 0, 0, 0, 0])
    values["precip_mm"][:, 0] *= 1.5
    truth = {name: one[JULY : JULY + 30, 0].copy() for name, one in values.items()}
    for one in values.values():
        one[JULY : JULY + 30, 0] = one[JULY : JULY + 15, 2:5] = NAN
    result = filled(values).values
    assert np.abs(result["tmin_c"][JULY : JULY + 30, 0] - truth["tmin_c"]).mean() < 0.7
    assert result["precip_mm"][JULY : JULY + 30, 0].sum() == pytest.approx(
        truth["precip_mm"].sum(), rel=0.2
    )


def test_a_total_is_shared_as_the_neighbours_had_it_or_else_evenly():
    values = weather()
    values["precip_mm"][100:104] = np.array([[0, 2, 6, 0]]).T
    values["precip_mm"][100:104, [0, LONE]] = [[NAN, 3], [NAN, NAN], [NAN, NAN], [NAN, NAN]]
    totals = Totals(
        np.array([103, 103]), np.array([0, LONE]), np.array([4, 4]), np.array([20, 9.0])
    )
    result = filled(values, FillInputs(totals=totals))
    assert result.values["precip_mm"][100:104, 0] == pytest.approx([0, 5, 15, 0], abs=0.01)
    assert result.values["precip_mm"][100:104, LONE] == pytest.approx([3, 2, 2, 2])
    assert list(result.origins["precip_mm"][100:104, LONE]) == [0, *[Origin.SHARED] * 3]


def test_imported_normals_are_the_last_resort():
    values = weather()
    values["tmax_c"][:365] = values["tmax_c"][JULY, [0, LONE]] = NAN
    result = filled(values, FillInputs(normals={"tmax_c": np.full((12, 6), -7.0)}))
    assert list(result.origins["tmax_c"][JULY, [0, LONE]]) == [Origin.NEIGHBOURS, Origin.NORMALS]
    assert result.origins["tmax_c"][0, LONE] == Origin.MISSING


def test_tiles_of_a_large_network_give_what_all_pairs_give():
    random = np.random.default_rng(2)
    distance_km = distances_km(random.uniform(45, 60, 300), random.uniform(-115, -90, 300))
    values = np.where(random.random((40, 300)) < 0.2, NAN, random.normal(10, 5, (40, 300)))
    neighbours = Learnt(distance_km, 160).neighbours("tmax_c", values)
    assert len(neighbours.tiles) > 2
    assert neighbours.mean(months_of(DAYS[:40]), values) == pytest.approx(
        from_neighbours(values, distance_km, 160), abs=1e-4, nan_ok=True
    )


def test_a_gap_is_filled_from_further_off_when_all_the_nearest_are_silent():
    count = NEAREST + 3
    distance_km = distances_km(50 + np.arange(count) / 100, np.full(count, -100.0))
    values = {name: np.repeat(one[:, :1], count, axis=1) for name, one in weather().items()}
    values["tmax_c"][JULY, :-1] = NAN
    result = filled(values, distance_km=distance_km).values["tmax_c"]
    assert result[JULY] == pytest.approx(values["tmax_c"][JULY, -1], abs=0.01)
