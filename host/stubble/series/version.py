"""Tell cheaply whether a network has changed, whichever process changed it."""

from collections.abc import Collection

from stubble.core.files import file_stamp
from stubble.network.folder import (
    HISTORY_FILE,
    PLANTINGS_FILE,
    SETTINGS_FILE,
    STATIONS_FILE,
    Network,
)
from stubble.store.base import DataVersion
from stubble.store.catalog import ACK_WATERMARK


def data_version(network: Network, watermark_keys: Collection[str] = ()) -> DataVersion:
    """Read every part of a network's data version, with these loggers' ack watermarks."""
    folder, store = network.folder, network.store
    paths = [folder / name for name in (SETTINGS_FILE, STATIONS_FILE, PLANTINGS_FILE, HISTORY_FILE)]
    paths += [path for kind in ("crops", "pests") for path in sorted(folder.glob(f"{kind}/*"))]
    named = network.settings.publishing.boundaries, network.settings.model.parameters
    paths += [folder / name for name in named if name]
    return store.version()._replace(
        files=tuple(map(file_stamp, paths)),
        watermarks=store.metadata(ACK_WATERMARK, watermark_keys) if watermark_keys else {},
    )
