"""The [fetch] table of stubble.toml."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from stubble.core.schema import Section
from stubble.network.sections.alerts import is_web_address

Part = Literal["observations", "reanalysis", "forecast"]

TEXT = """\
# The services that `stubble fetch` uses. Open-Meteo is free only for use that is not commercial.
# [fetch]
# geomet = "https://api.weather.gc.ca"
# open_meteo_archive = "https://archive-api.open-meteo.com"
# open_meteo_forecast = "https://api.open-meteo.com"
# A customer's key is taken from STUBBLE_OPEN_METEO_KEY, or from a file that only its owner can
# read. Put "customer-" before both of Open-Meteo's host names.
# open_meteo_key_file = "secrets/open-meteo"
# How many days of the forecast are kept, counting today.
# forecast_days = 7
# What `stubble serve` fetches each day: any of "observations", "reanalysis" and "forecast".
# daily = []
"""


def _check_base_url(text: str) -> str:
    if not is_web_address(text) or {"?", "#"} & set(text):
        raise ValueError("should be an address like https://HOST, with no login, query or spaces")
    return text.rstrip("/")


_BaseUrl = Annotated[str, AfterValidator(_check_base_url)]


class FetchSettings(Section):
    """The settings for fetching weather: the providers' addresses, and what is fetched daily."""

    geomet: _BaseUrl = "https://api.weather.gc.ca"
    open_meteo_archive: _BaseUrl = "https://archive-api.open-meteo.com"
    open_meteo_forecast: _BaseUrl = "https://api.open-meteo.com"
    open_meteo_key_file: str = ""
    # Open-Meteo's 16 days are in UTC, and hold 14 whole local days at any station.
    forecast_days: int = Field(default=7, ge=1, le=14)
    daily: tuple[Part, ...] = ()
