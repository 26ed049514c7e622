"""Adding a station to the network, and making the setup for its field."""

import time
from datetime import date

import numpy as np

from stubble.core.days import day_number
from stubble.core.errors import StubbleError
from stubble.loggers.starting_state import StartingState
from stubble.network.editing import changing_lists, editing
from stubble.network.folder import Network
from stubble.network.plantings import Planting
from stubble.network.stations import Station, Stations, new_station
from stubble.products.inputs import Inputs
from stubble.science.models.crop import Crop
from stubble.series.field_records import FieldRecords
from stubble_protocol.days import day_of
from stubble_protocol.setup import Setup

# The most days that a station is asked to work out again from its own records.
_CATCH_UP_DAYS = 60


def add_station(network: Network, station_id: str, given: dict[str, str | float]) -> Station:
    """Add a station to stations.csv, or update the given columns of one that is listed."""
    with editing(network):
        try:
            station, assumed = new_station(station_id, given, network.stations.find(station_id))
        except ValueError as error:
            raise StubbleError(str(error)) from None
        for sentence in assumed:
            network.warn(sentence)
        with changing_lists(network, Stations([*network.stations, station]), network.plantings):
            return station


def field_setup(
    network: Network,
    station: Station,
    crop_name: str,
    planted: date | None = None,
    soil_mm: float | None = None,
    stage: float | None = None,
) -> bytes:
    """Build the setup command that tells a logger its crop and the state of its field.

    `planted` is also saved in plantings.csv, so that host and station agree.
    """
    crop = network.data_files.crop(crop_name)
    if planted and abs(day_number(planted) - _today(network, station)) > 366:
        raise StubbleError(f"{planted} is over a year from today; put other years in plantings.csv")
    states = FieldStates(network)
    with editing(network):
        added = [Planting(station.id, crop.name, planted, {})] if planted else []
        with changing_lists(network, network.stations, network.plantings.updated(added)):
            return states.setup(station, crop, soil_mm, stage).encode()


class FieldStates:
    """A maker of loggers' setups from the host's newest modelled state of each field.

    Stations with the same crop and first day share one model run.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._inputs = Inputs(lambda: network)
        self._states: dict[tuple[str, int], StartingState] = {}
        self._records: dict[str, FieldRecords] = {}

    def setup(
        self, station: Station, crop: Crop, soil_mm: float | None = None, stage: float | None = None
    ) -> Setup:
        """Make the setup from which a logger continues its field's water budget.

        `soil_mm` and `stage`, if given, are as observed in the field today.
        """
        first_day = _today(self._network, station)
        if soil_mm is None and stage is None:
            first_day = self._first_day(station, crop, first_day)
        if (key := (crop.name, first_day)) not in self._states:
            self._states[key] = StartingState(self._inputs.models, crop, first_day)
        return self._states[key].setup(station, soil_mm, stage, self._network.warn)

    def _first_day(self, station: Station, crop: Crop, today: int) -> int:
        """Choose the first day that the logger is to compute for itself.

        It may have days of weather that the host lacks, but it knows of no soil measurement.
        """
        timeline = self._inputs.read_path.timeline
        known_to = timeline.last_reported_day if timeline else 0
        first_day = known_to + 1 if 0 < today - known_to - 1 <= _CATCH_UP_DAYS else today
        if crop.name not in self._records:
            self._records[crop.name] = self._inputs.models.field_records(crop.name)
        records = self._records[crop.name]
        own = records.column == list(self._network.stations).index(station)
        measured = records.day[own & (records.day <= today) & ~np.isnan(records.soil_mm)]
        recent = measured[measured >= min(first_day - 1, today - _CATCH_UP_DAYS)]
        if not len(recent):
            return first_day
        return max(int(recent.max()), min(known_to, first_day - 1)) + 1


def _today(network: Network, station: Station) -> int:
    return day_of(int(time.time()), network.settings.day_shift_s(station))
