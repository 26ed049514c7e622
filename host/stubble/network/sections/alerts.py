"""The [alerts] table of stubble.toml."""

import re
from typing import Annotated, Literal, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from stubble.core.schema import Section
from stubble.network.sections.mail import Address

Kind = Literal["silent", "battery", "sensor", "frost", "soil", "drift", "file"]
KINDS: tuple[Kind, ...] = get_args(Kind)

TEXT = """\
# Alerts, which `stubble serve` raises. Try them with `stubble alerts test`.
# [alerts]
# Who is told by mail, which needs [mail]; and an address that is sent JSON.
# recipients = ["technician@example.org"]
# webhook = "https://example.org/hooks/stubble"
# A secret signs the JSON. It is taken from STUBBLE_WEBHOOK_SECRET, or from a file that only
# its owner can read.
# webhook_secret_file = "secrets/webhook"
# What is watched, and the stations that are not. Silence and a low battery are set under [service].
# kinds = ["silent", "battery", "sensor", "frost", "soil", "drift", "file"]
# ignore = []
# A sensor has failed after this long without a usable reading.
# sensor_after_h = 1
# Frost is air at or below this, in these months.
# frost_c = 0
# frost_months = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
# Soil water, as a share of capacity, under these crops. Unless set, each station's own crop.
# soil_below_pct = 30
# soil_crops = []
# How far a station's own budget may be from the host's.
# drift_mm = 10
# Seconds between checks of the stations.
# every_s = 120
"""


def is_web_address(text: str) -> bool:
    """Tell whether text is an http or https URL with no login or spaces in it."""
    try:
        url = urlsplit(text)
        usable = url.scheme in ("http", "https") and url.port != 0
        usable = usable and bool((url.hostname or "").encode("idna")) and "@" not in url.netloc
    except ValueError:
        return False
    return usable and bool(re.fullmatch(r"[!-~]{1,2000}", text))


def _check_webhook(text: str) -> str:
    if text and not is_web_address(text):
        raise ValueError("should be an address like https://HOST/PATH, with no login or spaces")
    return text


class AlertSettings(Section):
    """The settings for alerts: what is watched, at which thresholds, and who is told."""

    recipients: tuple[Address, ...] = Field(default=(), max_length=50)
    webhook: Annotated[str, AfterValidator(_check_webhook)] = ""
    webhook_secret_file: str = ""
    kinds: tuple[Kind, ...] = KINDS
    ignore: tuple[str, ...] = ()
    # All four thresholds are assumed.
    sensor_after_h: float = Field(default=1, ge=0.25, le=48)
    frost_c: float = Field(default=0, ge=-60, le=20)
    frost_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = tuple(range(1, 13))
    soil_below_pct: float = Field(default=30, ge=0, le=90)
    soil_crops: tuple[str, ...] = ()
    drift_mm: float = Field(default=10, ge=0.5, le=1000)
    every_s: float = Field(default=120, ge=1, le=900)

    def watches(self, station_id: str, kind: str) -> bool:
        """Tell whether alerts of one kind are turned on for a station."""
        return kind in self.kinds and station_id.lower() not in map(str.lower, self.ignore)
