"""`stubble sources`: what the store was given."""

from typing import NamedTuple

import pandas as pd

from stubble.core.times import iso_time
from stubble.products.report import Report
from stubble.store.base import Store
from stubble.store.catalog import ACK_WATERMARK, SOURCE


class Row(NamedTuple):
    """One import, fetch or logger's log. `origin` is an import's files, or a log's station."""

    source: str
    first_seen: str
    origin: str
    simulated: bool
    withdrawn: bool
    lost: int


def sources(store: Store) -> Report:
    """List the sources of the stored rows, oldest first."""
    stations, lost = {}, dict[str, int]()
    for key, watermark in store.metadata(ACK_WATERMARK).items():
        if "moved" in watermark:  # to a renamed station's new id
            continue
        station, source, _ = key.split("/")
        stations[source], lost[source] = station, lost.get(source, 0) + watermark["lost"]
    rows = [
        (
            source,
            iso_time(metadata["first_seen_s"]),
            stations.get(source) or ", ".join(metadata.get("files", [])),
            metadata["simulated"],
            metadata.get("withdrawn", False),
            lost.get(source, 0),
        )
        for source, metadata in sorted(
            store.metadata(SOURCE).items(), key=lambda item: item[1]["order"]
        )
    ]
    return Report(pd.DataFrame(rows, columns=list(Row._fields)))
