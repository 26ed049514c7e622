"""Ecowitt's custom-server upload: a sample in the form of a POST.

Checked against aioecowitt, the client that Home Assistant uses, and its recorded uploads.
"""

from collections.abc import Mapping
from dataclasses import replace

from stubble.ingest.push import samples
from stubble.ingest.push.samples import Channel, Parameter, Protocol, Sample
from stubble.store.catalog import BATTERY_LOW

PATH = "/push/ecowitt/"
_LOW_CELL_V = 1.2  # assumed, for an AA cell


def _cells(count: int) -> Parameter:
    return Parameter(BATTERY_LOW, lambda volts: float(0 < volts <= count * _LOW_CELL_V))


_BUCKET = Protocol(
    {
        **samples.COMMON,
        "baromabsin": Parameter("pressure_hpa", samples.hectopascals),
        "leafwetness_ch1": Parameter("leaf_wetness_pct"),
        # The outdoor sensors' batteries: the first two are flags, and the rest are volts.
        **dict.fromkeys(("wh65batt", "wh26batt"), Parameter(BATTERY_LOW, lambda on: float(on > 0))),
        **dict.fromkeys(("wh40batt", "wh68batt"), _cells(1)),
        **dict.fromkeys(("wh80batt", "wh85batt", "wh90batt"), _cells(2)),
    },
    (
        Channel(r"soilmoisture\d+|soil_ec_hum\d+", "soil_vwc_"),
        Channel(r"tf_ch\d+|soil_ec_temp\d+", "soil_temp_", samples.celsius),
        Channel(r"leafwetness_ch\d+", "leaf_wetness_"),
    ),
    frozenset(
        {"passkey", "stationtype", "dateutc", "freq", "model", "runtime", "heap", "interval"}
    ),
)
_PIEZO = replace(
    _BUCKET,
    parameters={
        **_BUCKET.parameters,
        "drain_piezo": Parameter(samples.RAIN_DAY, samples.millimetres),
        "yrain_piezo": Parameter(samples.RAIN_TOTAL, samples.millimetres),
    },
)


def read(given: Mapping[str, str], columns: Mapping[str, str], now_s: float) -> Sample:
    """Read a sample from an upload's form, whose names are in lower case.

    A console with both kinds of rain gauge is read by its tipping bucket.
    """
    has_bucket = any(name.endswith("rainin") for name in given)
    return samples.read_sample(_BUCKET if has_bucket else _PIEZO, given, columns, now_s)
