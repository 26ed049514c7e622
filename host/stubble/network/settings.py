"""A network's settings, as read from and written to stubble.toml."""

import re
from typing import Annotated
from urllib.parse import SplitResult, urlsplit

from pydantic import AfterValidator, Field

from stubble.core.schema import Section
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR
from stubble.network.sections import (
    alerts,
    fetch,
    mail,
    model,
    publishing,
    push,
    quality,
    service,
    web,
)
from stubble.network.sections.alerts import AlertSettings
from stubble.network.sections.fetch import FetchSettings
from stubble.network.sections.mail import MailSettings
from stubble.network.sections.model import ModelSettings
from stubble.network.sections.publishing import PublishingSettings
from stubble.network.sections.push import PushSettings
from stubble.network.sections.quality import QualitySettings
from stubble.network.sections.service import ServiceSettings
from stubble.network.sections.web import WebSettings
from stubble.network.stations import Station
from stubble.store import EMBEDDED
from stubble_protocol.days import day_shift_s

FORMAT = 1
_SECTIONS = (model, quality, publishing, mail, service, web, alerts, fetch, push)


def _check_url(text: str, schemes: tuple[str, ...], path: str, example: str) -> str:
    if text.lower() == EMBEDDED:
        return EMBEDDED
    try:
        url: SplitResult = urlsplit(text)
        usable = url.scheme in schemes and url.port != 0 and re.fullmatch(path, url.path)
    except ValueError:
        usable = False
    if not usable or not re.fullmatch(r"[\w.:\[\]-]+", url.netloc) or url.query or url.fragment:
        raise ValueError(f'should be "{EMBEDDED}", or an address like {example}')
    return text


def _check_store(text: str) -> str:
    return _check_url(text, ("http", "https"), r"/[A-Za-z0-9_-]+/?", "http://HOST:8086/DATABASE")


def check_broker(text: str) -> str:
    """Check that a broker's address is "embedded" or an MQTT URL, or raise ValueError."""
    return _check_url(text, ("mqtt", "mqtts"), "/?", "mqtt://HOST:1883")


def _check_period(years: tuple[int, int]) -> tuple[int, int]:
    if not FIRST_YEAR <= years[0] <= years[1] <= LAST_YEAR:
        raise ValueError("should be a first and a last year, like [1991, 2020]")
    return years


class Settings(Section):
    """All the settings of stubble.toml, with their defaults."""

    name: str = "Stubble network"
    store: Annotated[str, AfterValidator(_check_store)] = EMBEDDED
    broker: Annotated[str, AfterValidator(check_broker)] = EMBEDDED
    broker_authority: str = ""
    broker_user: str = ""
    day_ends_hour: int = Field(default=0, ge=0, le=24)
    normals_period: Annotated[tuple[int, int], AfterValidator(_check_period)] | None = None
    fill_radius_km: float = Field(default=160, ge=0, le=2000)
    quality: QualitySettings = QualitySettings()
    mail: MailSettings = MailSettings()
    publishing: PublishingSettings = PublishingSettings()
    service: ServiceSettings = ServiceSettings()
    web: WebSettings = WebSettings()
    alerts: AlertSettings = AlertSettings()
    model: ModelSettings = ModelSettings()
    fetch: FetchSettings = FetchSettings()
    push: PushSettings = PushSettings()

    def day_shift_s(self, station: Station) -> int:
        """Give the seconds to add to UTC so that a station's day begins at midnight."""
        return day_shift_s(round(station.utc_offset_h * 3600), self.day_ends_hour)


def settings_text(settings: Settings) -> str:
    """Write the text of a new stubble.toml, with the defaults shown in comments."""
    from tomlkit import string  # Late, since most commands only read TOML.

    return f"""\
# A Stubble network. The commented lines show the defaults.
format = {FORMAT}
name = {string(settings.name).as_string()}

# "embedded" is SQLite, in this folder. For InfluxDB: "http://HOST:8086/DATABASE".
store = {string(settings.store).as_string()}

# "embedded", or a broker of your own: "mqtt://HOST:1883", or with TLS "mqtts://HOST:8883".
broker = {string(settings.broker).as_string()}
# For TLS, the certificate of the authority that signed the broker's.
# broker_authority = "ca.pem"
# The host's own login. Its password is taken from STUBBLE_BROKER_PASSWORD.
# broker_user = "host"

# The hour of local standard time at which a station's day ends.
# day_ends_hour = 0

# Unless set, the last 30 years that end in a round decade before the date asked for.
# normals_period = [1991, 2020]

# A missing day is filled from the stations within this distance. Raddatz used 1.6 times
# the usual spacing of stations.
# fill_radius_km = 160
""" + "".join("\n" + section.TEXT for section in _SECTIONS)
