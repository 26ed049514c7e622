import os

import numpy as np
import pandas as pd
import pytest

from stubble.research.energy.model import Cover, energy_budget
from stubble.research.energy.model.air import HEAT_CAPACITY_J_KG_K, KELVIN, saturation_kg_kg
from stubble.research.energy.model.column import Column
from stubble.research.energy.model.sky import CLOUD_TYPES, sun_over
from stubble.research.energy.model.soil import SoilHeat, SoilWater
from stubble.science.models.sun import daylight
from tests.host.research import energy_cases as cases
from tests.host.research.energy_cases import JULY_1, MONTREAL, SOUNDING
from tests.support import shared

SEEDS = range(int(os.environ.get("STUBBLE_TEST_ENERGY_SEEDS", 4)))
CLEAR = {"time": JULY_1, "wind_m_s": 2.5, "cloud_sc": 0}
MILD = CLEAR | {"air_temp_c": 20, "dew_point_c": 12, "pressure_hpa": 1000}


def random_run(seed, sites=12, steps=26):
    """Weather that leaps about, so that no step's guess is any good."""
    random = np.random.default_rng(seed)
    shape = steps, sites
    weather = {
        "time": pd.date_range("2020-01-01T00:00Z", periods=steps, freq="h")
        + pd.Timedelta(days=int(random.integers(365))),
        "wind_m_s": random.choice([0, 0.1, 1, 3, 10, 40], shape) * random.random(shape),
        "precip_mm": (random.random(shape) < 0.05) * random.exponential(30, shape),
        "cloud_cu": random.random(shape) / 2,
        "cloud_ci": random.random(shape) / 2,
    }
    covers = [
        Cover(
            kind=kind,
            name=f"{kind}{at}",
            leaf_area=random.choice([0, 0.01, 0.6, 1, 1.01, 3, 12]),
            mixing=random.uniform(0.05, 1),
            albedo=random.random() ** 2,
        )
        for at, kind in enumerate(["bare", "crop", "forest", "grass"])
    ]
    covers.append(Cover(name="thin", layers_mm=[0.1, 0.3, 0.1], root_shares=[0.9, 0.1]))
    by_site = {
        "latitude": random.uniform(-90, 90, sites),
        "longitude": random.uniform(-180, 180, sites),
        "fractions": random.dirichlet(np.ones(len(covers)), sites),
        "soil_pct": random.choice([0, 1, 10, 50, 100], (sites, len(covers))),
    }
    if seed % 2:
        options = {"shared_air": seed % 4 == 1, "soil_stores_heat": False}
        return weather, covers, by_site, options | {"sounding": SOUNDING}
    weather["air_temp_c"] = random.uniform(-40, 48, shape)
    weather["rh_pct"] = random.uniform(0, 105, shape)
    weather["pressure_hpa"] = random.uniform(600, 1050, shape)
    weather["solar_w_m2"] = random.uniform(-1200, 1200, shape).clip(0)
    return weather, covers, by_site, {"soil_stores_heat": seed % 4 == 0}


@pytest.fixture(scope="module", params=SEEDS)
def run(request):
    weather, covers, by_site, options = given = random_run(request.param)
    return *given, energy_budget(weather, covers, **by_site, **options)


def test_every_hour_closes(run):
    budget = run[-1]
    gained = budget["solar_absorbed_w_m2"] + budget["longwave_down_w_m2"]
    lost = sum(budget[f"{name}_w_m2"] for name in ("longwave_up", "sensible", "latent", "ground"))
    assert np.abs(gained - lost).max() < 0.001


def test_water_is_conserved_and_no_store_is_negative(run):
    _, covers, by_site, _, budget = run
    capacity_mm = np.array([sum(cover.layers_mm) for cover in covers])
    full = [cover.unlimited_water for cover in covers]
    start_mm = capacity_mm * np.where(full, 1, by_site["soil_pct"] / 100)
    gain_mm = budget["precip_mm"] + budget["supplied_mm"] - budget["et_mm"] - budget["drainage_mm"]
    assert np.abs(start_mm + gain_mm.cumsum(0) - budget["soil_mm"]).max() < 1e-9
    assert budget["soil_mm"].min() >= 0 and (budget["soil_mm"] <= capacity_mm + 1e-9).all()
    assert budget["drainage_mm"].min() >= 0
    assert budget["latent_w_m2"] * 3600 / 2.45e6 == pytest.approx(budget["et_mm"])


def test_one_site_alone_gives_what_it_gives_among_many(run):
    weather, covers, by_site, options, budget = run
    weather = {name: one if name == "time" else one[:, 5] for name, one in weather.items()}
    alone = energy_budget(weather, covers, **{n: one[5] for n, one in by_site.items()}, **options)
    for name, values in alone.terms.items():
        np.testing.assert_allclose(values[:, 0], budget[name][:, 5], atol=1e-6, err_msg=name)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_column_holds_exactly_the_heat_and_vapour_that_it_is_given(seed):
    random, column = np.random.default_rng(seed), Column(SOUNDING, (5, 2))

    def held():
        per_kg = HEAT_CAPACITY_J_KG_K * column.temp_k, column.humidity_kg_kg
        return np.array([(one * column.mass_kg_m2).sum(-1) for one in per_kg])

    for _ in range(20):
        given = random.uniform(-2e5, 1e6, (5, 2)), random.uniform(-0.1, 0.6, (5, 2))
        before = held()
        column.absorb_fluxes(*given, random.uniform(0, 15, (5, 1)))
        np.testing.assert_allclose(held() - before, given, rtol=1e-7)
        assert column.humidity_kg_kg.min() > 0


def test_heat_deepens_a_dry_adiabat_and_leaves_the_air_above():
    column, one = Column(SOUNDING, (1,)), np.ones(1)
    above = column.temp_k[0, -1]
    depths_m = [column.absorb_fluxes(3e6 * one, 0 * one, one)[0] for _ in range(3)]
    assert depths_m == sorted(set(depths_m))
    top = np.argmax(np.diff(column.temp_k[0] / column.pressure_hpa**0.28562) > 1e-5)
    cooling_k_km = (column.temp_k[0, 0] - column.temp_k[0, top]) / depths_m[-1] * 1000
    assert cooling_k_km == pytest.approx(9.76, abs=0.15)
    assert column.temp_k[0, -1] == above


def test_a_windy_forest_and_its_air_do_not_overshoot_each_other():
    given = MONTREAL | {"sounding": SOUNDING, "soil_stores_heat": False}
    budget = energy_budget(CLEAR | {"wind_m_s": 12}, [Cover(kind="forest")], **given)
    rising = np.diff(budget["sensible_w_m2"].ravel()[2:15]) > 0
    assert np.count_nonzero(np.diff(rising)) == 1


def test_a_daily_wave_enters_the_soil_as_theory_says():
    soil, flux = SoilHeat(np.zeros(1), 600, stores=True), []
    for ground_c in np.sin(2 * np.pi * np.arange(3 * 144) / 144):
        conductance, neutral_c = soil.prepare(np.ones(1))
        flux.append(conductance * (ground_c - neutral_c))
        soil.step(ground_c)
    amplitude = np.sqrt(1.5 * 2.5e6 * 2 * np.pi / 86400)
    assert np.ptp(flux[-144:]) / 2 == pytest.approx(amplitude, rel=0.05)


def test_the_sun_agrees_with_the_daily_formula_and_peaks_at_noon():
    ends_s = pd.Timestamp("2021-06-13T00:00-06:00").timestamp() + 3600 * np.arange(1, 25.0)
    top_w_m2 = sun_over(ends_s, 3600, np.array([50.0]), np.array([-97.5])).top_w_m2[:, 0]
    daily_mj_m2 = daylight(np.array([164]), np.array([50.0]))[1].item()
    assert top_w_m2.sum() * 3600 / 1e6 == pytest.approx(daily_mj_m2, rel=0.003)
    assert top_w_m2[11] == pytest.approx(top_w_m2[13], rel=0.003)  # about 12:30


def test_cloud_and_rain_dim_the_sun_by_the_printed_tables():
    printed = pd.read_csv(shared("reference/rabin-1977/table16_cloud_transmission.csv"))
    assert {name: kind.transmission for name, kind in CLOUD_TYPES.items()} == dict(
        zip(printed["cloud_type"].str.lower(), printed.iloc[:, 2], strict=True)
    )
    skies = {"cloud_cu": [0, 0.4, 0], "cloud_ci": [0, 0.2, 0], "precip_mm": [0, 0, 25.4 * 0.2]}
    weather = MILD | {name: np.tile(one, (24, 1)) for name, one in skies.items()}
    budget = energy_budget(weather, [Cover()], **MONTREAL)
    sun, sky = (budget.area(f"{name}_w_m2")[7] for name in ("solar_absorbed", "longwave_down"))
    assert sun / sun[0] == pytest.approx([1, 1 - 0.4 * 0.65 - 0.2 * 0.15, 0.125])
    assert sky[0] < sky[1] < sky[2]


def test_roots_keep_the_potential_rate_down_to_the_printed_saturation():
    printed = pd.read_csv(shared("reference/rabin-1977/table08_critical_saturation.csv"))
    covers = [Cover(root_factor=n) for n in printed["root_factor_N"]]
    critical_pct = 100 * printed["critical_saturation_fraction"].to_numpy()
    at, below = SoilWater(covers, np.array([critical_pct, critical_pct - 1])).supply_shares()[
        :, :, 0
    ]
    assert at.sum(-1) == pytest.approx(1)
    assert (below.sum(-1) < 0.98).all()


def test_shallow_roots_run_dry_while_bare_ground_tails_off():
    """Rabin's Figure 8."""
    shallow = {"kind": "crop", "root_shares": [1], "evaporation_shares": [1], "fraction": 0.25}
    covers = [
        Cover(kind="bare", fraction=0.5),
        Cover(name="shallow", layers_mm=[10], **shallow),
        Cover(name="deep", layers_mm=[30], **shallow),
    ]
    weather = CLEAR | {"time": pd.date_range(JULY_1[0], periods=72, freq="h")}
    budget = energy_budget(weather, covers, **MONTREAL, sounding=SOUNDING, soil_stores_heat=False)
    et_mm = budget.totals().pivot(index="date", columns="cover", values="et_mm")
    assert et_mm["bare"].is_monotonic_decreasing
    assert et_mm["shallow"].iloc[2] < 1 < et_mm["bare"].iloc[2] < et_mm["deep"].iloc[2]
    assert et_mm["deep"].iloc[2] == pytest.approx(et_mm["deep"].iloc[0], rel=0.01)
    mixed = et_mm["bare"] / 2 + et_mm["shallow"] / 4 + et_mm["deep"] / 4
    assert et_mm["area"].to_numpy() == pytest.approx(mixed)


def test_a_wet_field_in_dry_lands_air_evaporates_more():
    """Rabin's Table 10."""
    covers = [Cover(name="wet", fraction=0, **cases.WET), Cover(kind="bare", soil_pct=0)]
    given = MONTREAL | {"sounding": SOUNDING, "soil_stores_heat": False}
    own, foreign = (
        energy_budget(CLEAR, covers, **given, shared_air=shares).totals()
        for shares in (False, True)
    )
    assert foreign["latent_mj_m2"][0] > 1.05 * own["latent_mj_m2"][0]
    assert foreign["sensible_mj_m2"][0] < 0.8 * own["sensible_mj_m2"][0]
    assert foreign["sensible_mj_m2"][1] == pytest.approx(own["sensible_mj_m2"][1])


def test_rabins_cases_with_his_sunlight_and_ground():
    printed, modelled = cases.printed_cases(), cases.modelled_cases()
    assert (modelled["sum"] / printed["sum"] - 1).abs().max() < 0.06
    assert (np.sign(cases.responses(modelled)) == np.sign(cases.responses(printed))).all()


def test_the_flux_law_gives_the_printed_ratios():
    """Table 3, through a whole run: a wet surface in air of 30 °C with a dew point of 20 °C."""
    weather = MILD | {"air_temp_c": 30, "dew_point_c": 20}
    weather["solar_w_m2"], weather["longwave_w_m2"] = np.linspace(1000, 1500, 24), 700
    budget = energy_budget(weather, [Cover(albedo=0, **cases.WET)], **MONTREAL)
    excess_k = budget["surface_temp_c"].ravel() - 30
    ratio = (budget["latent_w_m2"] / budget["sensible_w_m2"]).ravel()
    order = np.argsort(excess_k)
    assert excess_k.min() < 12 < excess_k.max()
    assert np.interp(12, excess_k[order], ratio[order]) == pytest.approx(6.4, abs=0.15)
    at_990, at_1000 = (
        (saturation_kg_kg(40.0, hpa) - saturation_kg_kg(15.0, hpa)) for hpa in (990.0, 1000.0)
    )
    assert at_990 / at_1000 == pytest.approx(192.1 / 190.1, abs=0.0005)


@pytest.mark.parametrize("tower", [cases.neustift, cases.lamont, cases.lamont_eddies])
def test_latent_heat_beats_the_baselines_at_the_towers(tower):
    rmse, _, residual = cases.tower_errors(*tower())
    assert residual < 0.1
    assert rmse.loc["latent", "grass"] < rmse.loc["latent", ["Priestley-Taylor", "mean"]].min()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"wind_m_s": None}, "wind_m_s is missing"),
        ({"dew_point_c": None}, "dew_point_c or rh_pct is missing"),
        ({"cloud_sc": None}, "solar_w_m2 or a cloud amount is missing"),
        ({"air_temp_c": [20] * 23 + [np.nan]}, r"air_temp_c\[23\] is missing"),
        ({"air_temp_c": 20 + KELVIN}, "air_temp_c is 293.15, outside"),
        ({"dew_point_c": 25}, "dew_point_c - air_temp_c"),
        ({"wind_m_s": [1, 2]}, "with 24 steps"),
        ({"cloud_cu": 0.7, "cloud_ci": 0.7}, "sum of the cloud amounts"),
        ({"cloud": 0.5}, "cloud should be cloud_ and one of st"),
        ({"time": JULY_1.tz_localize(None)}, "time needs a zone"),
        ({"time": JULY_1.delete(5)}, "even steps"),
        ({"wind_m_s": np.ones((24, 2)), "precip_mm": np.ones((24, 3))}, "wind_m_s has 2 sites"),
    ],
)
def test_a_missing_or_impossible_input_is_named(changes, cause):
    weather = {name: one for name, one in (MILD | changes).items() if one is not None}
    with pytest.raises(ValueError, match=cause):
        energy_budget(weather, [Cover()], **MONTREAL)


def test_a_data_frame_runs_by_its_index_and_assumptions_are_stated():
    budget = energy_budget(pd.DataFrame(MILD).set_index("time"), [Cover()], **MONTREAL)
    assert budget.table().equals(energy_budget(MILD, [Cover()], **MONTREAL).table())
    assert "No precip_mm" in budget.notes[0] and "one metre" in budget.notes[1]
