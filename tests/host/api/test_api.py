"""The models from Python, and reference ET."""

import numpy as np
import pandas as pd
import pytest
from pyfao56 import refet

from stubble import EstimatedInput, reference_et, score, soil_water
from tests.field_sites import greeley_weather
from tests.support import plain_days, shared

pytestmark = pytest.mark.filterwarnings("ignore::stubble.EstimatedInput")
DAYS = plain_days("a", "2021-04-01", "2021-08-31")
FIELD = {"crop": "wheat", "latitude": 50, "awc_mm": 200, "sown": "2021-05-15"}


def one_day(date, **values):
    return pd.DataFrame({"date": [date], **values})


def test_fao_56_example_18_uccle():
    day = one_day("2001-07-06", tmax_c=21.5, tmin_c=12.3, rh_max_pct=84, rh_min_pct=63)
    day = day.assign(wind_m_s=10 / 3.6, solar_mj_m2=22.07)
    found = reference_et(day, latitude=50.8, elevation_m=100, wind_height_m=10)
    assert found["reference_et_mm"][0] == pytest.approx(3.88, abs=0.01)


def test_fao_56_example_17_bangkok():
    """A month's mean. Its 0.14 MJ/m² into the soil, which a day has not, is worth 0.04 mm."""
    day = one_day("2001-04-15", tmax_c=34.8, tmin_c=25.6, dew_point_c=23.15, wind_m_s=2)
    found = reference_et(day.assign(solar_mj_m2=22.65), latitude=13.73, elevation_m=2)
    assert found["reference_et_mm"][0] == pytest.approx(5.72 + 0.04, abs=0.01)


def test_fao_56_example_20_lyon_estimates_only_when_allowed():
    day, place = one_day("2001-07-15", tmax_c=26.6, tmin_c=14.8), {"latitude": 45.72}
    with pytest.raises(ValueError, match=r"humidity .* is missing at the site on 2001-07-15"):
        reference_et(day, **place, elevation_m=200)
    with pytest.warns(EstimatedInput) as said:
        found = reference_et(day, **place, elevation_m=200, estimate=True)
    assert [str(one.message).split()[0] for one in said] == ["humidity", "wind_m_s", "solar_mj_m2"]
    assert found["reference_et_mm"][0] == pytest.approx(4.56, abs=0.01)


def test_a_real_season_agrees_with_pyfao56_on_every_day():
    days = greeley_weather().query("'2023-04-01' <= date <= '2023-10-31'")
    ours = reference_et(days, latitude=40.45, elevation_m=1427)["reference_et_mm"]
    theirs = [
        refet.ascedaily(
            *("S", 1427, 40.45, one.date.day_of_year, one.solar_mj_m2, one.tmax_c, one.tmin_c),
            rhmax=one.rh_max_pct,
            rhmin=one.rh_min_pct,
            wndsp=one.wind_m_s,
        )
        for one in days.itertuples()
    ]
    assert len(theirs) == 214
    np.testing.assert_allclose(ours, theirs, rtol=0.002)


@pytest.mark.parametrize("model", ["generic", "vsmb", "pam2"])
def test_frames_arrays_and_the_command_agree(net, model):
    year = pd.concat(
        [plain_days(one, "2021-01-01", "2021-08-31", len(one)) for one in ("a", "far")]
    )
    net.load(year)
    command = net.table("run", "--crop", "wheat", "--model", model, "--station", "far")
    place = {"latitude": {"far": 52, "a": 50}, "awc_mm": pd.Series({"far": 150, "a": 200})}
    shuffled = year.sample(frac=1, random_state=0)
    frame = soil_water(shuffled, **FIELD | place, model=model)
    assert frame.index.equals(shuffled.index)
    far = frame[frame["station"] == "far"].sort_values("date")
    np.testing.assert_allclose(far["soil_mm"], command["soil_mm"], atol=1e-3)

    wide = {name: year[name].to_numpy().reshape(2, -1).T for name in year.columns[2:]}
    place = {"latitude": [50, 52], "awc_mm": [200, 150]}
    arrays = soil_water({"date": year["date"].unique(), **wide}, **FIELD | place, model=model)
    np.testing.assert_allclose(arrays["et_mm"][:, 1], far["et_mm"])


def test_pam2_warns_of_what_it_estimates():
    with pytest.warns(EstimatedInput) as said:
        soil_water(DAYS.assign(wind_m_s=3), **FIELD, model="pam2")
    assert [str(one.message) for one in said] == [
        "PAM2nd's humidity is estimated from the minimum temperature at a, on all days."
    ]


@pytest.mark.parametrize(
    ("weather", "changes", "cause"),
    [
        (DAYS.drop(columns="precip_mm"), {}, "the weather has no precip_mm"),
        (DAYS.drop(index=3), {}, "tmax_c is missing at a on 2021-04-04"),
        (pd.concat([DAYS, DAYS[:1]]), {}, "there are two rows at a on 2021-04-01"),
        (DAYS.assign(tmin_c=np.nan), {}, "tmin_c is missing at a on 2021-04-01"),
        (DAYS.assign(tmax_c=290), {}, "tmax_c is outside -90 to 70"),
        (DAYS.assign(tmin_c=40), {}, "tmin_c is above tmax_c"),
        (DAYS.assign(precip_mm="T"), {}, "precip_mm holds something that is not a number"),
        (DAYS.assign(date="05/06/2021"), {}, "date should hold dates"),
        (DAYS, {"awc_mm": 0}, "awc_mm is 0, and should be 10 to 1000"),
        (DAYS, {"latitude": [1, 2]}, "latitude should be a number, or 1"),
        (DAYS, {"model": "bucket"}, "one of generic, vsmb, pam2"),
        (DAYS, {"crop": "rice"}, "crop 'rice' is no file"),
        (DAYS, {"parameters": {"drying_threshold": 0}}, "generic.drying_threshold should be"),
        (DAYS, {"model": "vsmb", "parameters": {"layer_shares": [1]}}, "needs 1 values"),
    ],
)
def test_a_mistake_is_named(weather, changes, cause):
    with pytest.raises(ValueError, match=cause):
        soil_water(weather, **FIELD | changes)


def test_a_short_gap_is_bridged_and_marked_only_when_allowed():
    gappy = DAYS.assign(precip_mm=DAYS["precip_mm"].mask(DAYS["date"] == "2021-06-01"))
    with pytest.warns(EstimatedInput, match="precip_mm is missing at a on 2021-06-01; 0 stands in"):
        run = soil_water(gappy, **FIELD, estimate=True)
    assert run["date"][run["estimated"]].tolist() == ["2021-06-01"]
    assert run["soil_mm"].equals(soil_water(gappy.fillna(0), **FIELD)["soil_mm"])


def test_a_day_of_reset_is_not_scored():
    measured = pd.DataFrame({"date": ["2021-06-01", "2021-06-20"], "soil_mm": [190, 100]})
    run = soil_water(DAYS, **FIELD, field_records=measured[:1])
    soil_pct = run.set_index("date")["soil_pct"]
    assert soil_pct["2021-06-01"] == 95
    with pytest.warns(UserWarning, match="or reset, left out: 1"):
        first = score(run, measured).iloc[0]
    assert (first["count"], first["bias"]) == (1, round(soil_pct["2021-06-20"] - 50, 2))


def test_python_scores_the_northern_plains_as_the_command_does(real_network):
    source = shared("data/networks/northern-plains-2020")
    file = shared("data/networks/measured/northern-plains-2020-soil.csv")
    stations = pd.read_csv(source / "stations.csv", index_col="id")
    run = soil_water(
        pd.read_csv(source / "daily.csv"),
        crop="grass",
        latitude=stations["latitude"],
        awc_mm=stations["awc_mm"],
        field_records=pd.read_csv(source / "soil.csv"),
        estimate=True,
    )
    ours = score({"generic": run}, pd.read_csv(file)).iloc[0]
    command = real_network(source.name).rows("verify", file, "--model", "generic")[0]
    # The network fills gaps from neighbours, and Python bridges them.
    assert ours["count"] == command["count"]
    assert ours["mae"] == pytest.approx(command["mae"], abs=0.3)


# FAO-56's hypothetical grass: 0.12 m high, 70 s/m, and always in full leaf.
REFERENCE_GRASS = """\
sowing_month = 1
sowing_day = 1
season_days = 365
snow_kept = 0.5
bare_factor = 0
height_m = 0.12
stomatal_resistance_s_m = 70
heat = { unit = "degree-days", base_c = 0 }
perennial = { warm_days = 1 }
stages = [
  { name = "dormant", factor = 1 },
  { name = "green", heat_units = 0, factor = 1 },
  { name = "grown", heat_units = 10, factor = 1 },
]
"""


def test_pam2s_watered_reference_grass_uses_the_reference_et(tmp_path):
    source = shared("data/networks/northern-plains-2020")
    weather = pd.read_csv(source / "daily.csv")
    stations = pd.read_csv(source / "stations.csv", index_col="id")
    both = {"latitude": stations["latitude"], "elevation_m": 700, "estimate": True}
    (grass := tmp_path / "reference.toml").write_text(REFERENCE_GRASS)
    full = weather[["station", "date"]].assign(soil_pct=100)
    run = soil_water(weather, crop=grass, model="pam2", awc_mm=200, field_records=full, **both)
    run = run.assign(reference_mm=reference_et(weather, **both)["reference_et_mm"]).dropna()
    summer = run[run["date"].between("2020-06-01", "2020-08-31")]
    assert summer["transpiration_mm"].sum() == pytest.approx(summer["reference_mm"].sum(), rel=0.03)
