"""The [push] table of stubble.toml."""

from typing import Annotated

from pydantic import AfterValidator

from stubble.core.schema import Section
from stubble.core.variables import interval_variables

TEXT = """\
# A console numbers its probes, and does not say how deep they are. Say it here, for each station.
# [push.columns.north-field]
# soilmoisture1 = "soil_vwc_20cm_pct"
# tf_ch1 = "soil_temp_5cm_c"
"""


def _check_variable(name: str) -> str:
    if not interval_variables([name]):
        raise ValueError("should be a variable, like soil_vwc_20cm_pct or soil_temp_5cm_c")
    return name


def _check_distinct(columns: dict[str, str]) -> dict[str, str]:
    if len(set(columns.values())) < len(columns):
        raise ValueError("gives one variable to two channels")
    return {name.lower(): variable for name, variable in columns.items()}


_Columns = Annotated[
    dict[str, Annotated[str, AfterValidator(_check_variable)]], AfterValidator(_check_distinct)
]


class PushSettings(Section):
    """The settings for consoles: by station, the variable that each channel measures."""

    columns: dict[str, _Columns] = {}  # noqa: RUF012 (pydantic copies it)

    def columns_of(self, station_id: str) -> dict[str, str]:
        """Give the variable of each of a station's channels, by the parameter's name."""
        own = (one for key, one in self.columns.items() if key.lower() == station_id.lower())
        return next(own, {})
