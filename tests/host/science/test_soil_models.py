"""The three soil-water models as functions of arrays."""

import os
from dataclasses import fields, replace

import numpy as np
import pytest

from stubble.api.models import load_crop
from stubble.core.days import days_of_year
from stubble.science.models.air import Air, Layer, measured_air, saturation_kpa
from stubble.science.models.boundary_layer import HEIGHTS_M, Profiles, mixed_layer
from stubble.science.models.budget import (
    Budget,
    Management,
    Sites,
    State,
    Weather,
    each_array,
    of_stations,
)
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.soil_water import ModelConfig, Parameters, simulate
from stubble.science.models.top_zone import TopZone
from stubble.science.models.vsmb import DryingCurve, VsmbParameters
from tests.support import day

CROPS = ("wheat", "alfalfa", "potato", "fallow", "grass", "corn", "barley", "canola")
SEEDS = range(int(os.environ.get("STUBBLE_TEST_SOIL_SEEDS", 4)))
STATIONS = 5


def wild_case(seed, model):
    """Any climate, with cloudbursts, gaps, irrigation, measurements and odd parameters."""
    random = np.random.default_rng(seed)
    days = day("2019-11-01") + np.arange(330)
    shape, season = (len(days), STATIONS), days_of_year(days)[:, None]

    def sometimes(values, chance, otherwise):
        return np.where(random.random(shape) < chance, values, otherwise)

    mean_c = random.uniform(-2, 20, STATIONS) + 18 * np.cos(2 * np.pi * (season - 203) / 365)
    mean_c, half_c = mean_c + random.normal(0, 4, shape), random.uniform(0, 10, shape)
    precip_mm = sometimes(sometimes(random.exponential(6, shape), 0.25, 0), 0.98, 150)
    air = Air(*(sometimes(random.uniform(0, most, shape), 0.7, np.nan) for most in (3, 15, 30)))
    weather = Weather(
        days, mean_c + half_c, mean_c - half_c, sometimes(precip_mm, 0.98, np.nan), air
    )
    capacity_mm = np.array([10, 1000, *random.uniform(50, 300, STATIONS - 2)])
    sites = Sites(random.uniform(-85, 85, STATIONS), capacity_mm, random.random(STATIONS) < 0.5)
    measured_mm = sometimes(random.choice([0, 0.4, 1], shape) * capacity_mm, 0.02, np.nan)
    layers = int(random.integers(1, 9))
    odd = {
        "generic": {"demand_scale": 3, "drying_threshold": 0.05},
        "vsmb": {
            "layer_shares": random.dirichlet(np.ones(layers)).tolist(),
            "root_coefficients": random.uniform(0, 2, (7, layers)).tolist(),
            "one_day_layers": int(random.integers(1, layers + 1)),
            "drained_share": 0.3,
        },
        "pam2": {"stomatal_resistance_s_m": 5, "soil_resistance_s_m": 1, "bare_depth_m": 0.1},
    }
    parameters = Parameters.model_validate(odd if seed % 2 else {})
    return (
        ModelConfig(np.resize(model, STATIONS), parameters, list(PetMethod)[seed // 2 % 2]),
        load_crop(CROPS[seed % len(CROPS)]),
        sites,
        weather,
        season - random.integers(90, 150, STATIONS),
        State(capacity_mm * random.choice([0, 0.5, 1], STATIONS), np.zeros(STATIONS)),
        Management(sometimes(40.0, 0.02, 0), measured_mm),
    )


@pytest.fixture(scope="module", params=[(a, b) for a in SEEDS for b in Model], ids=str)
def wild(request):
    seed, model = request.param
    case = wild_case(seed, model.value)
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        return case, simulate(*case)


def named(budget):
    common = {one.name: getattr(budget, one.name) for one in fields(Budget)}
    return {**common.pop("details"), **common}


def test_water_is_conserved_every_day(wild):
    (*_, weather, _, start, _), b = wild
    gained = np.nan_to_num(weather.precip_mm) + b.irrigation_mm + b.correction_mm
    lost = b.et_mm + b.runoff_mm + b.drainage_mm + b.snow_loss_mm
    stored = np.diff(b.soil_mm + b.snow_mm, axis=0, prepend=start.soil_mm[None])
    np.testing.assert_allclose(gained - lost, stored, atol=1e-8)
    assert b.et_mm.sum() > 100


def test_no_store_or_flow_is_negative(wild):
    for name, values in named(wild[1]).items():
        assert np.isfinite(values).all(), name
        if name != "correction_mm":
            assert (-values if name == "stress_mm" else values).min() >= -1e-12, name


def test_a_measurement_stands(wild):
    (*_, management), budget = wild
    measured = ~np.isnan(management.soil_mm)
    np.testing.assert_allclose(budget.soil_mm[measured], management.soil_mm[measured], atol=1e-9)


def test_one_station_alone_gives_what_it_gives_among_many(wild):
    (choice, crop, *inputs), budget = wild
    at = np.array([3])
    alone = simulate(of_stations(choice, at), crop, *(of_stations(one, at) for one in inputs))
    for name, values in named(alone).items():
        np.testing.assert_allclose(values, named(budget)[name][:, at], atol=1e-8, err_msg=name)


def test_stations_may_run_different_models():
    mixed = simulate(*wild_case(0, list(map(str, Model))))
    for column, model in enumerate(Model):
        own = simulate(*wild_case(0, model.value))
        np.testing.assert_allclose(mixed.soil_mm[:, column], own.soil_mm[:, column])
    layered = np.resize(list(map(str, Model)), STATIONS) == "vsmb"
    assert (np.isnan(mixed.details["layer_1_mm"][0]) != layered).all()


@pytest.mark.parametrize("model", Model)
def test_a_run_goes_on_from_its_last_state(model):
    choice, crop, sites, weather, since, start, management = case = wild_case(0, model.value)

    def part(rows, state):
        days, own = (each_array(one, lambda x: x[rows]) for one in (weather, management))
        days = replace(days, days=weather.days[rows])
        return simulate(choice, crop, sites, days, since[rows], state, own)

    first = part(slice(230), start)
    rest = part(slice(230, None), first.last_state())
    np.testing.assert_allclose(rest.soil_mm, simulate(*case).soil_mm[230:], atol=1e-8)


def summer(model, crop, rain_mm, parameters=None, wetness=1.0, stage=0.0, air=None, tmax_c=26.0):
    """Days from 15 July at 50° N, on a soil of 200 mm."""
    rain_mm = np.array(rain_mm, float)[:, None]
    days = day("2021-07-15") + np.arange(len(rain_mm))
    weather = Weather(days, rain_mm * 0 + tmax_c, rain_mm * 0 + 13, rain_mm, air)
    sites = Sites(np.array([50.0]), np.array([200.0]), np.array([True]))
    choice = ModelConfig(np.array([model]), Parameters.model_validate({model: parameters or {}}))
    start = State(sites.capacity_mm * wetness, np.array([stage]))
    budget = simulate(choice, load_crop(crop), sites, weather, np.full(rain_mm.shape, 50), start)
    return {name: values[:, 0] for name, values in named(budget).items()}


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (VsmbParameters().crop_curve, [0.362, 0.510, 0.662, 0.765, 0.836]),
        (VsmbParameters().bare_curve, [0.123, 0.279, 0.504, 0.687, 0.827]),
        (DryingCurve(m=1, n=0, h=0, r=0.6), [0.167, 0.417, 0.833, 1, 1]),
        (DryingCurve(m=1, n=1, h=1, r=0.7), [0.038, 0.210, 0.656, 1, 1]),
    ],
)
def test_the_family_of_drying_curves(curve, expected):
    assert curve.supply(np.array([0.1, 0.25, 0.5, 0.75, 1])) == pytest.approx(expected, abs=6e-4)


DYER = {"preset": "dyer-bare-soil"}


def test_dyers_moist_bare_soil_loses_four_fifths_of_the_potential():
    one = summer("vsmb", "fallow", [0], DYER)
    layers_mm = [one[f"layer_{at}_mm"][0] for at in (1, 2, 3)]
    assert layers_mm == pytest.approx([38, 62, 100] - np.array([0.6, 0.17, 0.03]) * one["pet_mm"])


def test_water_above_capacity_evaporates_by_the_cube_root_and_drains_a_day_later():
    two = summer("vsmb", "fallow", [20, 0], DYER)
    pet_mm = two["pet_mm"][0]
    # The top layer takes 19 mm to saturation, and the second the rest.
    share = ((19 - 0.6 * pet_mm + 1 - 0.17 * pet_mm) / 50) ** (1 / 3)
    assert two["et_mm"][0] == pytest.approx(pet_mm * (0.8 + 0.2 * share))
    assert two["drainage_mm"][0] == 0 and two["layer_3_mm"][0] < 100
    assert two["drainage_mm"][1] == pytest.approx(two["soil_mm"][0] - 200)


def test_deep_roots_make_up_for_dry_soil_above():
    helped, plain = (
        summer("vsmb", "wheat", [0], {"compensation_from_row": row}, wetness=0.3, stage=3.2)
        for row in (3, 9)
    )
    assert helped["layer_1_mm"] == plain["layer_1_mm"]
    lost_mm = [15 * 0.3 - one["layer_2_mm"][0] for one in (helped, plain)]
    assert lost_mm[0] / lost_mm[1] == pytest.approx(1 + 0.4 * 0.7)


def test_pam2_transpires_by_the_slides_equations():
    """Full leaf, at half capacity. Dawn is saturated, so the afternoon's rate is all."""
    layer = Layer(np.array([[1000.0]]), saturation_kpa(np.array([[13.0]])), np.array([[8.0]]))
    air = replace(Air.unmeasured((1, 1)), afternoon=layer)
    parameters = {"closure_per_kpa": 0, "stability": 2}
    one = summer("pam2", "wheat", [0], parameters, wetness=0.5, stage=3, air=air)
    deficit_kg_m3 = (3361 - 1498) / (461.5 * 299.15)
    air_s_m = np.log(1000 / 0.123) ** 2 / (2 * 0.41**2 * 8)
    peak_mm_h = 3600 * deficit_kg_m3 / (air_s_m + 50 / 0.5)
    assert one["transpiration_mm"][0] == pytest.approx(peak_mm_h * 15.9 * 2 / np.pi, rel=0.005)
    assert one["evaporation_mm"][0] == pytest.approx(0)


def test_pam2s_roots_gain_the_water_that_they_reach():
    saturated = replace(Air.unmeasured((9, 1)), vapour_kpa=np.full((9, 1), 9.0))
    days = summer("pam2", "wheat", [0] * 9, wetness=0.6, stage=1.5, air=saturated)
    assert days["et_mm"].sum() == 0 and (np.diff(days["root_depth_m"]) > 0).all()
    assert days["root_zone_mm"] == pytest.approx(days["root_depth_m"] / 1.2 * 120)


def test_drier_air_never_takes_less_from_bare_soil():
    lost_mm = [
        summer("pam2", "fallow", [0] * 5, {"stability": 20}, tmax_c=one)["evaporation_mm"].sum()
        for one in (15, 25, 35, 45)
    ]
    assert lost_mm == sorted(lost_mm)


def test_the_top_zone_follows_deardorffs_equation():
    zone, wetness = TopZone(np.array([180.0]), np.array([0.2])), 0.2
    zone.force(np.array([3.0]))
    for _ in range(3000):
        wetness += (14 - 22.5 * (0.375 * (1 + wetness) - 0.15)) * 0.001 / 15
    assert zone.wetness == pytest.approx(wetness, abs=1e-3)


def test_the_mixed_layer_ends_where_rising_air_is_no_warmer():
    heights_m = np.array(HEIGHTS_M, float)[:, None] * np.ones(3)
    profiles = Profiles(20 - 0.0048 * heights_m, 2 - heights_m / 2400, heights_m * 0 + 7)
    layer = mixed_layer(profiles, np.array([26, 10, np.nan]))
    assert layer.depth_m == pytest.approx([1200, 100, np.nan], nan_ok=True)
    assert (layer.vapour_kpa[0], layer.wind_m_s[0]) == pytest.approx((1.75, 7))


def test_a_dew_point_far_above_the_minimum_is_set_aside():
    tmin_c = np.full((40, 2), 10.0)
    dew_c = tmin_c + np.array([1, 8])
    air, faulty = measured_air(tmin_c + 15, tmin_c, {"dew_point_c": dew_c}, np.full(2, 2.0))
    assert faulty.tolist() == np.isnan(air.vapour_kpa[0]).tolist() == [False, True]
