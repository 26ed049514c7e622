"""Rabin's cases and the flux towers. Run it with `python -m` to print the scores."""

import tomllib
import warnings

import numpy as np
import pandas as pd
import rdata
from scipy.io import netcdf_file

from stubble.research.energy.model import Cover, Sounding, energy_budget
from stubble.science.models.air import saturation_kpa
from tests.support import ROOT, shared

EXAMPLE = tomllib.loads((ROOT / "host/stubble/research/energy/example.toml").read_text())
SOUNDING = Sounding(**EXAMPLE["sounding"])
JULY_1 = pd.date_range("1975-07-01T05:00-05:00", periods=24, freq="h")
MONTREAL = {"latitude": 45.4, "longitude": -74.3}
CAL_CM2_PER_MJ_M2 = 1 / 0.041868
PRINTED_SUN_MJ_M2 = 685.4 / (1 - 0.15) / CAL_CM2_PER_MJ_M2
SYMBOLS = {
    "SGA": "solar_absorbed",
    "DFL": "longwave_down",
    "UFL": "longwave_up",
    "QS": "sensible",
    "QE": "latent",
    "FG": "ground",
}
# Where the thesis prints each case, and its cover.
WET = {"kind": "bare", "unlimited_water": True}
LEAFY = {"kind": "crop", "albedo": 0.15, "leaf_area": 3, "unlimited_water": True}
CASES = {
    "dark": ("table01_albedo", 0, WET | {"albedo": 0.10}),
    "bare": ("table02_leaf_area", 0, WET),
    "leafy": ("table04_canopy_mixing", 1, LEAFY | {"mixing": 1}),
    "dense": ("table04_canopy_mixing", 0, LEAFY | {"mixing": 0.62}),
    "dry": ("table05_wet_dry", 1, {"kind": "bare", "soil_pct": 0}),
}


def printed_cases():
    rows = {
        name: pd.read_csv(shared(f"reference/rabin-1977/{table}.csv")).iloc[row]
        for name, (table, row, _) in CASES.items()
    }
    table = pd.DataFrame({s: {n: r[f"{s}_cal_cm2_day"] for n, r in rows.items()} for s in SYMBOLS})
    return table.assign(sum=table["QS"] + table["QE"]).astype(float)


def modelled_cases(printed_sun=True, soil_stores_heat=False, warmer_k=0):
    """In the thesis's units and signs."""
    covers = [Cover(name=name, fraction=0.2, **cover) for name, (_, _, cover) in CASES.items()]
    weather = {"time": JULY_1, "wind_m_s": 2.5, "cloud_sc": 0}
    shifted = {n: [c + warmer_k for c in getattr(SOUNDING, n)] for n in ("temp_c", "dew_point_c")}
    given = MONTREAL | {"deep_soil_c": 18, "soil_stores_heat": soil_stores_heat}
    given["sounding"] = Sounding(pressure_hpa=SOUNDING.pressure_hpa, **shifted)
    budget = energy_budget(weather, covers, **given)
    if printed_sun:
        shape = budget["solar_absorbed_w_m2"][:, 0, 1]
        weather["solar_w_m2"] = shape / shape.sum() * PRINTED_SUN_MJ_M2 * 1e6 / 3600
        budget = energy_budget(weather, covers, **given)
    totals = budget.totals().set_index("cover").loc[list(CASES)]
    table = pd.DataFrame({s: totals[f"{name}_mj_m2"] for s, name in SYMBOLS.items()})
    table = table * CAL_CM2_PER_MJ_M2
    return table.assign(FG=-table["FG"], sum=table["QS"] + table["QE"])


def responses(table):
    changes = [
        ("dark", "bare", "QE QS"),
        ("bare", "leafy", "QE QS FG"),
        ("dense", "leafy", "QE QS"),
        ("bare", "dry", "sum UFL DFL"),
    ]
    return pd.Series(
        {
            f"{before} to {after}, {term}": table.loc[after, term] - table.loc[before, term]
            for before, after, terms in changes
            for term in terms.split()
        }
    )


def neustift():
    """Weather, measured fluxes and position. Gap-filled fluxes are left out."""
    with warnings.catch_warnings(action="ignore"):
        (rows,) = rdata.read_rda(shared("data/flux/neustift/AT_Neu_Jul_2010.rda")).values()
    rows = rows.rename(columns=str).astype(float).reset_index(drop=True)
    weather = pd.DataFrame(
        {
            "time": pd.date_range("2010-07-01T00:30+01:00", periods=len(rows), freq="30min"),
            "air_temp_c": rows["Tair"],
            "rh_pct": 100 * (1 - rows["VPD"] / saturation_kpa(rows["Tair"])),
            "wind_m_s": rows["wind"],
            "pressure_hpa": 10 * rows["pressure"],
            "precip_mm": rows["precip"],
            "solar_w_m2": rows["PPFD"] / 2.3,  # half of sunlight, at 4.6 µmol/J
        }
    )
    measured = {"net": rows["Rn"]}
    for name, column in {"sensible": "H", "latent": "LE", "ground": "G"}.items():
        measured[name] = rows[column].where(rows[f"{column}_qc"] == 0)
    return weather, pd.DataFrame(measured), {"latitude": 47.12, "longitude": 11.32}


def _arm(name):
    with netcdf_file(shared(f"data/flux/arm-sgp/{name}"), mmap=False) as file:
        series = {n: v[:].astype(float) for n, v in file.variables.items() if v.shape == (48,)}
    return pd.DataFrame(series).replace(-9999.0, np.nan)


def lamont():
    """The Bowen-ratio station E13, with the sunlight of E14 beside it."""
    e13, e14 = _arm("sgp30ebbrE13.b1.20190601.000000.nc"), _arm("sgpsebsE14.b1.20190601.000000.cdf")
    weather = pd.DataFrame(
        {
            "time": pd.date_range("2019-06-01T00:00Z", periods=48, freq="30min"),
            "air_temp_c": e13["temp_air_top"],
            "rh_pct": 100 * e13["rh_top_fraction"],
            "wind_m_s": e13["wspd_arith_mean"],
            "pressure_hpa": 10 * e13["atmos_pressure"],
            "solar_w_m2": e14["down_short_hemisp"],
        }
    )
    away = {
        "sensible": "sensible_heat_flux",
        "latent": "latent_heat_flux",
        "ground": "surface_soil_heat_flux_avg",
    }
    measured = {"net": e13["net_radiation"]} | {name: -e13[one] for name, one in away.items()}
    return weather, pd.DataFrame(measured), {"latitude": 36.61, "longitude": -97.49}


def lamont_eddies():
    """The same day by E14's eddy covariance, whose rows are stamped at their start."""
    weather, _, position = lamont()
    rows = _arm("sgp30ecorE14.b1.20190601.000000.cdf").shift(1)
    names = {"sensible": "h", "latent": "lv_e"}
    measured = {name: rows[one].where(rows[f"qc_{one}"] == 0) for name, one in names.items()}
    return weather, pd.DataFrame(measured), position


def priestley_taylor(weather):
    """The baseline, from the same weather, with FAO-56's hourly net radiation and soil heat."""
    temp_c, solar = weather["air_temp_c"], weather["solar_w_m2"].clip(lower=0)
    vapour_kpa = saturation_kpa(temp_c) * weather["rh_pct"] / 100
    # Eq. 39, with the clearness that FAO-56 suggests for a humid climate's nights.
    loss = 5.67e-8 * (temp_c + 273.16) ** 4 * (0.34 - 0.14 * vapour_kpa**0.5) * (1.35 * 0.6 - 0.35)
    net = 0.77 * solar - loss
    ground = np.where(net > 0, 0.1, 0.5) * net
    slope = 4098 * saturation_kpa(temp_c) / (temp_c + 237.3) ** 2
    latent = 1.26 * slope / (slope + 0.665e-4 * weather["pressure_hpa"]) * (net - ground)
    fluxes = {"net": net, "sensible": net - ground - latent, "latent": latent, "ground": ground}
    return pd.DataFrame(fluxes)


def tower_errors(weather, measured, position):
    """Root mean square and mean errors, W/m², and the worst residual."""
    covers = [Cover(fraction=1), Cover(name="no resistance", fraction=0, leaf_resistance_s_m=0)]
    budget = energy_budget(weather, covers, **position)
    guesses = {
        cover.name: pd.DataFrame({name: budget[f"{name}_w_m2"][:, 0, at] for name in measured})
        for at, cover in enumerate(covers)
    }
    guesses |= {"Priestley-Taylor": priestley_taylor(weather), "mean": measured.mean()}
    errors = {name: -measured.sub(guess)[list(measured)] for name, guess in guesses.items()}
    rmse = pd.DataFrame({name: (error**2).mean() ** 0.5 for name, error in errors.items()})
    bias = pd.DataFrame({name: error.mean() for name, error in errors.items()})
    return rmse, bias, np.abs(budget["residual_w_m2"]).max()


if __name__ == "__main__":
    printed = printed_cases()
    runs = {
        "own sun, stores": modelled_cases(printed_sun=False, soil_stores_heat=True),
        "printed sun, stores": modelled_cases(soil_stores_heat=True),
        "own sun, steady": modelled_cases(printed_sun=False),
        "printed sun, steady": modelled_cases(),
        "5 K colder": modelled_cases(warmer_k=-5),
        "5 K warmer": modelled_cases(warmer_k=5),
    }
    errors = {name: 100 * (run["sum"] / printed["sum"] - 1) for name, run in runs.items()}
    changes = {name: responses(run) for name, run in ({"printed": printed} | runs).items()}
    for table in (printed, runs["printed sun, steady"], errors, changes):
        print(pd.DataFrame(table).round(1).to_string())
    for tower in (neustift, lamont, lamont_eddies):
        given = tower()
        rmse, bias, residual = tower_errors(*given)
        print(tower.__name__, given[1].count().to_dict(), f"residual {residual:.5f}")
        print("RMSE", rmse.round(), "bias", bias.round(), sep="\n")
