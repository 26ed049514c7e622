"""The slow results that pages and the API share. Each is called with a snapshot."""

from datetime import date

import pandas as pd

from stubble.ingest.review import flagged_values
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.products.bulletin import bulletin
from stubble.products.model_days import daily_rows
from stubble.products.modelling.season import Product
from stubble.products.outlook import outlook
from stubble.products.risk.ranks import rank_table, seasons
from stubble.products.soil_normal import SoilYears
from stubble.series.filled import FilledWeather
from stubble.web.snapshot import once, once_per_records


@once
def product(network: Network, history: FilledWeather, kind: str, crop: str, when: date) -> Product:
    return (bulletin if kind == "bulletin" else outlook)(network, crop, when, history)


@once
def soil_years(network: Network, history: FilledWeather, crop: str, year: int) -> SoilYears:
    return SoilYears(network, history, crop, year)


@once
def model_days(
    network: Network, history: FilledWeather, crop: str, first: date, last: date
) -> pd.DataFrame:
    """Of every station, since one costs as much as all."""
    return daily_rows(network, crop, None, first, last, history)[0]


@once
def ranks(network: Network, history: FilledWeather, crop: str, when: date) -> pd.DataFrame:
    return rank_table(seasons(network, crop, None, when, history), history.stations)[0]


@once_per_records
def flags(network: Network, _: FilledWeather) -> pd.DataFrame:
    return flagged_values(network, decided=True)


def column_of(history: FilledWeather, station: Station) -> int:
    return [one.id for one in history.stations].index(station.id)
