"""LIMEX's Level 3: surface reports, with the quantities derived from them."""

import pandas as pd

from stubble.network.stations import Stations
from stubble.research.atmosphere import level3
from stubble.research.storm.level2 import VALUES
from stubble.research.storm.mesoscale import join_names


def level3_table(
    reports: pd.DataFrame, places: Stations, warnings: list[str], assume_elevation: bool = False
) -> pd.DataFrame:
    """Add positions, pressures, humidities and wind components to surface reports.

    With `assume_elevation`, a station of unknown elevation takes the median of the others.
    """
    found = {name: places.find(name) for name in reports["station"].unique()}
    table = reports[["station", "number", "time_s"]].copy()
    for column in ("latitude", "longitude", "elevation_m"):
        values = {name: getattr(place, column, None) for name, place in found.items()}
        table[column] = reports["station"].map(values).astype(float)
    if unplaced := table["station"][table["elevation_m"].isna()].unique().tolist():
        outcome = "no pressure is estimated there"
        if assume_elevation:
            known_m = table.drop_duplicates("station")["elevation_m"].dropna()
            usual_m = float(known_m.median()) if len(known_m) else 0.0
            table["elevation_m"] = table["elevation_m"].fillna(usual_m)
            outcome = f"{usual_m:.0f} m is assumed; each 100 m of error is 1 % of the mixing ratio"
        warnings.append(
            f"No elevation_m for {join_names(unplaced)} in stations.csv or --sites, so {outcome}."
        )
    given = {name: reports[name].to_numpy() for name in VALUES}
    factor = level3.sea_level_factor(table["elevation_m"].to_numpy(), given["air_temp_c"])
    station_hpa, sea_level_hpa, basis = level3.complete_pressures(
        table["time_s"].to_numpy(), given["pressure_hpa"], given["sea_level_pressure_hpa"], factor
    )
    return table.assign(
        pressure_hpa=station_hpa,
        sea_level_pressure_hpa=sea_level_hpa,
        pressure_from=basis,
        **{
            name: given[name]
            for name in ("air_temp_c", "wind_dir_deg", "wind_m_s", "wind_gust_m_s")
        },
        **level3.derived_columns(station_hpa, given),
        remarks=reports["remarks"],
    )
