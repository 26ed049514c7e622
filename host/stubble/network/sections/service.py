"""The [service] table of stubble.toml."""

import re
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from stubble.core.schema import Section

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS = get_args(Weekday)

TEXT = """\
# `stubble serve`.
# [service]
# Where the web listens. "0.0.0.0" is every address of this computer.
# host = "127.0.0.1"
# port = 8000
# The embedded broker. For stations to reach it, set broker_host = "0.0.0.0", and give in
# broker_address the address that they are to use.
# broker_host = "127.0.0.1"
# broker_port = 1883
# broker_address = "mqtt://192.0.2.10:1883"
# With these two files it uses TLS, and its address begins with mqtts.
# broker_certificate = "broker.pem"
# broker_key = "secrets/broker.key"
# With InfluxDB and your own broker, each worker gets a share of the messages. Turn this off
# for a broker that has no shared subscriptions.
# shared_subscription = true
# Publish the readings again as JSON.
# republish = true
# The daily run and the weekly issue are made at this hour of the stations' standard time.
# The issue is of the week that ended the day before.
# run_hour = 6
# issue_day = "monday"
# weekly_issue = true
# When a station counts as silent, and its battery as low.
# silent_after_h = 3
# low_battery_v = 11.9
# Folders whose new and growing files are imported, and the seconds between looks at them.
# watch = ["incoming"]
# watch_every_s = 5
# Files there to leave alone, and the stations of files that do not name their own.
# watch_ignore = ["*_Diagnostics.dat"]
# watch_stations = { "console*.csv" = "home" }
"""


def _check_broker_address(text: str) -> str:
    found = re.fullmatch(r"mqtts?://[\w.-]+(?::(\d{1,5}))?/?", text)
    if text and not (found and 0 < int(found[1] or 1) < 65536):
        raise ValueError("should be an address like mqtt://HOST:1883")
    return text


class ServiceSettings(Section):
    """The settings of `stubble serve`: its addresses, its broker and the times of its jobs."""

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    broker_host: str = Field(default="127.0.0.1", min_length=1)
    broker_port: int | None = Field(default=None, ge=0, le=65535)
    broker_address: Annotated[str, AfterValidator(_check_broker_address)] = ""
    broker_certificate: str = ""
    broker_key: str = ""
    shared_subscription: bool = True
    republish: bool = True
    run_hour: int = Field(default=6, ge=0, le=23)
    issue_day: Annotated[Weekday, BeforeValidator(lambda day: str(day).lower())] = "monday"
    weekly_issue: bool = True
    # Assumed: three missed hourly uplinks, and a little above the 11.6 V at which sending stops.
    silent_after_h: float = Field(default=3, gt=0, le=8760)
    low_battery_v: float = Field(default=11.9, ge=0, le=30)
    watch: tuple[Annotated[str, Field(pattern=r"^[^\x00]+$")], ...] = ()
    watch_every_s: float = Field(default=5, ge=0.1, le=3600)
    watch_ignore: tuple[str, ...] = ()
    watch_stations: dict[str, str] = Field(default_factory=dict)
