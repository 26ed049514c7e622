"""Check values are those published with the formulas, or are worked out in the test."""

import numpy as np
import pytest

from stubble.core.days import months_of
from stubble.science.climate.barnes import distances_km, from_neighbours
from stubble.science.climate.normals import normal_days, standard_period
from stubble.science.models import winter
from stubble.science.models.budget import Sites, State, Weather
from stubble.science.models.evaporation import baier_robertson_mm
from stubble.science.models.forcing import infiltration_mm
from stubble.science.models.phenology import PhaseClock, growth_drivers
from stubble.science.models.soil_water import ModelConfig, Parameters, simulate
from stubble.science.models.sun import daylight
from tests.support import WHEAT, day

NAN = np.nan


def column(*values):
    return np.array(values, float)[:, None]


def run(first, tmax_c, precip_mm, soil_mm=100.0, latitude=50.0, cold=True, sown=-999, stage=0.0):
    """One 200 mm site, whose nights are 10 °C cooler than its days."""
    tmax_c = column(*tmax_c)
    days = day(first) + np.arange(len(tmax_c))
    weather = Weather(days, tmax_c, tmax_c - 10, column(*precip_mm))
    sites = Sites(np.array([latitude]), np.array([200.0]), np.array([cold]))
    since = sown + np.arange(len(days))[:, None]
    start = State(np.array([soil_mm]), np.array([stage]))
    return simulate(
        ModelConfig(np.array(["generic"]), Parameters()), WHEAT, sites, weather, since, start
    )


def test_sun_gives_fao_56_example_8():
    hours, radiation = daylight(np.array([246]), np.array([-20.0]))
    assert radiation[0, 0] == pytest.approx(32.2, abs=0.05)
    # FAO's 11.7 h is to the sun's centre, with no refraction.
    assert hours[0, 0] == pytest.approx(11.7 + 0.12, abs=0.05)


def test_polar_day_and_night():
    hours, radiation = daylight(np.array([172]), np.array([90.0, 70, -70, -90]))
    assert list(hours[0]) == [24, 24, 0, 0] and list(radiation[0, 2:]) == [0, 0]


def test_baier_robertson():
    pet_mm = baier_robertson_mm(np.array([26.1, -10]), np.array([13.4, -20]), np.array([40.21, 8]))
    assert pet_mm == pytest.approx([5.10, 0], abs=0.005)


def test_robertsons_daily_progress_in_each_phase():
    drivers = growth_drivers(*(np.full(6, value) for value in (16.0, 25.0, 12.0)))
    progress = PhaseClock(WHEAT).progress(np.arange(6), drivers)
    assert progress == pytest.approx([0.1874, 0.0544, 0.0455, 0.0440, 0.0777, 0], abs=5e-5)


def test_neither_frost_nor_heat_hurries_the_crop_to_jointing():
    drivers = growth_drivers(np.full(3, 16.0), np.array([-30.0, 38, 30]), np.array([-40.0, 15, 15]))
    frost, heat, warmth = PhaseClock(WHEAT).progress(np.ones(3, int), drivers)
    assert frost == 0 and heat == warmth


def test_infiltration():
    water_mm = np.array([50.8, 50.8, 50.8, 25.4, 25.5])
    entered = infiltration_mm(water_mm, np.array([0, 0.5, 1, 1, 1]))
    assert entered == pytest.approx([50.8, 46.7, 38.1, 25.4, 23.4], abs=0.05)


@pytest.mark.parametrize(("soil_mm", "share"), [(200, 1), (120, 1), (60, 0.5), (0, 0)])
def test_rain_meets_demand_first_and_the_soil_gives_less_below_60_per_cent(soil_mm, share):
    budget = run("2020-07-01", [28], [1], soil_mm, sown=50, stage=3.0)
    demand_mm = budget.pet_mm[0, 0]
    assert budget.et_mm[0, 0] == pytest.approx(1 + (demand_mm - 1) * share)
    assert budget.stress_mm[0, 0] == pytest.approx(-(demand_mm - 1) * (1 - share))


def test_stubble_keeps_40_per_cent_of_the_snow_over_the_new_year():
    budget = run("2019-12-31", [-15, -15], [10, 5])
    assert list(budget.snow_mm[:, 0]) == [4, 6] and list(budget.snow_loss_mm[:, 0]) == [6, 3]
    assert list(budget.soil_mm[:, 0]) == [100, 100]


def test_what_falls_as_snow():
    month = np.array([1, 3, 3, 7, 11])
    mean_c = np.repeat(column(5, -1.1, -1, -5, 5), 3, axis=1)
    snow = winter.falls_as_snow(
        month, mean_c, np.array([50, 50, -50]), np.array([True, False, True])
    )
    assert snow.T.astype(int).tolist() == [[1, 1, 0, 0, 1], [0, 1, 0, 0, 0], [0, 0, 0, 1, 0]]


def test_melt_is_held_by_the_pack_and_hastened_by_rain():
    tmax_c = column(-5, 2, 8)
    snow = winter.store_snow(
        column(100, 0, 10), column(1, 0, 0) > 0, tmax_c, tmax_c - 8, column(0, 2, 0), 0.4
    )
    # Day 2: 1 mm evaporates and 3 mm melt, all held. Day 3: the Corps' formula at 4 °C.
    ice_mm = 36 - ((3.38 + 0.126) * 4 + 1.27)
    assert snow.pack_mm[:, 0] == pytest.approx([40, 39, 1.1 * ice_mm])
    assert snow.water_mm[:, 0] == pytest.approx([0, 0, 10 + 39 - 1.1 * ice_mm])


@pytest.mark.parametrize(("before_c", "runoff_mm"), [(-1, 15), (1, 0)])
def test_frozen_soil_sheds_water_in_proportion_to_its_wetness(before_c, runoff_mm):
    budget = run("2020-10-15", [before_c] * 10 + [5], [0] * 10 + [20], soil_mm=150)
    assert budget.runoff_mm[-1, 0] == pytest.approx(runoff_mm)


def test_barnes_weights_fall_with_distance_and_end_at_the_radius():
    distance_km = distances_km(np.array([50, 50, 50.72, 55]), np.full(4, -100.0))
    assert distance_km[0, 2] == pytest.approx(80, abs=0.1)
    estimates = from_neighbours(np.array([[NAN, 10, 20, 99]]), distance_km, 160)[0]
    assert estimates[:3] == pytest.approx([(10 + 20 / np.e) / (1 + 1 / np.e), 20, 10], abs=0.01)
    assert np.isnan(estimates[3])


def test_the_normal_year_is_smooth_and_keeps_each_months_mean():
    monthly = column(-14, -10, -2, 10, 19, 23, 26, 25, 18, 11, -1, -10)
    days = day("2021-01-01") + np.arange(365)
    curve = normal_days("tmax_c", monthly, days)[:, 0]
    assert [curve[months_of(days) == m].mean() for m in range(1, 13)] == pytest.approx(
        monthly[:, 0], abs=0.01
    )
    assert np.abs(np.diff(curve)).max() < 0.5


def test_standard_period():
    assert [standard_period(year) for year in (1988, 1990, 1991)] == [
        (1951, 1980),
        (1951, 1980),
        (1961, 1990),
    ]
