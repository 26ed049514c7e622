"""The Weather Underground upload protocol: a sample in the query of a GET.

Checked against Weather Underground's "PWS - Upload Protocol" and WeeWX 5.5's uploader.
"""

from collections.abc import Mapping
from dataclasses import replace

from stubble.ingest.push import samples
from stubble.ingest.push.samples import Channel, Parameter, Protocol, Sample

PATH = "/weatherstation/updateweatherstation.php"

_WEEWX = Protocol(
    {
        **samples.COMMON,
        "rainin": Parameter(samples.RAIN_HOUR, samples.millimetres),
        # Not in the protocol, but Fine Offset's consoles send it.
        "absbaromin": Parameter("pressure_hpa", samples.hectopascals),
    },
    (
        Channel(r"soilmoisture\d*", "soil_vwc_"),
        Channel(r"soiltemp\d*f", "soil_temp_", samples.celsius),
        Channel(r"leafwetness\d*", "leaf_wetness_"),
        # Usually reduced to sea level, and Stubble's pressure is the station's own.
        Channel("baromin", "pressure_", samples.hectopascals),
    ),
    frozenset({"id", "password", "action", "dateutc", "softwaretype", "realtime", "rtfreq"}),
)
# WeeWX sends leaf wetness on its sensor's own scale, which for a Davis is 0 to 15.
_OTHERS = replace(
    _WEEWX, parameters={**_WEEWX.parameters, "leafwetness": Parameter("leaf_wetness_pct")}
)


def read(given: Mapping[str, str], columns: Mapping[str, str], now_s: float) -> Sample:
    """Read a sample from an upload's parameters, whose names are in lower case."""
    is_weewx = given.get("softwaretype", "").lower().startswith("weewx")
    sample = samples.read_sample(_WEEWX if is_weewx else _OTHERS, given, columns, now_s)
    if "rainin" in given and not sample.values.keys() & {samples.RAIN_DAY, samples.RAIN_TOTAL}:
        # Overlapping hours cannot be summed, and some consoles send a rate under this name.
        sample.not_taken["rainin"] = "gives no amount of rain without dailyrainin"
    return sample
