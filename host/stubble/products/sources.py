"""`stubble sources`: what the store was given, and setting a mistake aside."""

import pandas as pd

from stubble.core.errors import StubbleError, quoted
from stubble.core.times import iso_time
from stubble.store.base import Metadata, Store
from stubble.store.catalog import ACK_WATERMARK, SOURCE

_COLUMNS = ["source", "first_seen", "origin", "simulated", "withdrawn", "lost"]


def list_sources(store: Store) -> pd.DataFrame:
    """Oldest first. `origin` is an import's files, or a log's station."""
    stations, lost = {}, dict[str, int]()
    for key, mark in store.metadata(ACK_WATERMARK).items():
        station, source, _ = key.split("/")
        stations[source], lost[source] = station, lost.get(source, 0) + mark["lost"]
    rows = [
        (
            source,
            iso_time(note["first_seen_s"]),
            stations.get(source) or ", ".join(note.get("files", [])),
            note["simulated"],
            note.get("withdrawn", False),
            lost.get(source, 0),
        )
        for source, note in sorted(
            store.metadata(SOURCE).items(), key=lambda item: item[1]["order"]
        )
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def set_withdrawn(store: Store, name: str, withdrawn: bool) -> None:
    """The rows stay, but are not read. "simulated" names every simulated source."""
    notes = store.metadata(SOURCE)
    chosen = [
        one for one, note in notes.items() if name == one or (name == "simulated" and note[name])
    ]
    if not chosen:
        raise StubbleError(f"no source {quoted(name)}; `stubble sources` lists them")
    store.write(
        [], [Metadata(SOURCE, one, notes[one] | {"withdrawn": withdrawn}) for one in chosen]
    )
