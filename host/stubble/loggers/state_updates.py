"""Sending a field's measurements and irrigation down to the station that keeps its budget."""

from stubble.core.errors import StubbleError
from stubble.loggers.field_setup import FieldStates
from stubble.loggers.folder import StationFolder
from stubble.network.folder import Network


def queue_field_states(network: Network, fields: set[tuple[str, str]]) -> list[str]:
    """Queue a new soil-water state for each logger whose field has changed.

    `fields` holds pairs of station and crop; a station is passed over unless it has a logger that
    grows that crop. The result is lines for the operator.
    """
    lines = []
    states = FieldStates(network)
    for station_id, crop_name in sorted(fields):
        folder = StationFolder(network, network.stations.get(station_id))
        try:
            if folder.path.is_dir() and folder.settings().crop.lower() == crop_name:
                setup = states.setup(folder.station, network.data_files.crop(crop_name))
                folder.commands.place(folder.logger_id, setup.encode())
                lines.append(f"{station_id} gets its new soil water when it next calls in.")
        except StubbleError as error:
            # The records are stored by now, so the import has not failed.
            lines.append(f"{station_id} was not sent its new soil water: {error}")
    return lines
