"""The [publishing] table of stubble.toml."""

from typing import Literal

from pydantic import Field

from stubble.core.schema import Section
from stubble.network.sections.mail import Address

TEXT = """\
# Maps, and the weekly issue.
# [publishing]
# crops = ["wheat", "barley", "canola", "corn", "alfalfa", "pests"]
# Or "a4".
# paper = "letter"
# Who publishes it, and who supplied the data: printed under each map and in the issue.
# credit = "Department of Agriculture. Weather data from the national service."
# A GeoJSON file of districts or coasts, in longitude and latitude.
# boundaries = "districts.geojson"
# A map is blank past this distance from a station. Unless set, twice their spacing.
# reach_km = 80
# Who gets the issue by mail.
# recipients = ["agronomists@example.org"]
"""


class PublishingSettings(Section):
    """The settings for maps and the weekly issue."""

    crops: tuple[str, ...] = Field(
        default=("wheat", "barley", "canola", "corn", "alfalfa", "pests"), min_length=1
    )
    paper: Literal["letter", "a4"] = "letter"
    credit: str = Field(default="", max_length=300)
    boundaries: str = ""
    reach_km: float | None = Field(default=None, ge=1, le=1000)
    recipients: tuple[Address, ...] = ()
