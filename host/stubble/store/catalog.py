"""What Stubble keeps in a store, and which source stands where two give a value."""

import re
import secrets
import time
from dataclasses import dataclass
from typing import Any

from stubble.core.errors import StoreError
from stubble.store.base import Metadata, Store
from stubble_protocol.layout import Layout, parse_layout

IMPORTED_DAYS = "imported_days"
IMPORTED_INTERVALS = "imported_intervals"
# A row a calendar month, at `time_s` = month (1 to 12) × 86400.
IMPORTED_NORMALS = "imported_normals"
# Days from weather models. A forecast's `sequence` is how many days before its date it was fetched.
REANALYSIS_DAYS = "reanalysis_days"
FORECAST_DAYS = "forecast_days"
# Of what `stubble fetch` stores. It stands in the notes of its sources.
FETCHED_FORMAT = 1

# Kinds of note
SOURCE = "source"
LAYOUT = "layout"
ACK_WATERMARK = "mark"
RESTORED_WATERMARK = "restored-mark"  # as the last restore left it

NO_WATERMARK = {"settled": 0, "lost": 0}
_LOGGED, _UNDATED = "logged_", "undated_"


def logged_table(name: str, dated: bool = True) -> str:
    """Where a station's table goes. Undated records stay apart: their time is since boot."""
    return (_LOGGED if dated else _UNDATED) + name.replace("-", "_")


def station_table(table: str, undated_too: bool = False) -> str | None:
    """The name that a station knows a table by, if it is a station's."""
    kind, _, name = table.partition("_")
    is_logged = f"{kind}_" == _LOGGED or (undated_too and f"{kind}_" == _UNDATED)
    return name.replace("_", "-") if is_logged else None


def undated_tables(store: Store) -> list[str]:
    """The stations' tables that have undated records."""
    return [one.removeprefix(_UNDATED) for one in store.tables() if one.startswith(_UNDATED)]


def field_table(crop: str) -> str:
    """What was measured in, or put on, a station's field of this crop: a row a day."""
    return "field_" + re.sub("[^a-z0-9]", lambda mark: f"_{ord(mark[0]):x}_", crop)


def log_source(log_id: bytes) -> str:
    return "log-" + log_id.hex()


def new_import_source() -> str:
    return "import-" + secrets.token_hex(6)


def new_fetch_source() -> str:
    return "fetch-" + secrets.token_hex(6)


def watermark_key(station: str, source: str, table: str) -> str:
    return f"{station.lower()}/{source}/{table}"


def read_watermark(store: Store, station: str, source: str, table: str) -> dict[str, int]:
    """`settled` is the first number not yet stored or lost; `lost` counts the latter."""
    key = watermark_key(station, source, table)
    return read_watermarks(store, store.version().epoch, [key]).get(key) or dict(NO_WATERMARK)


def read_watermarks(store: Store, epoch: str, keys: list[str] | None = None) -> dict[str, Any]:
    """By key, those that exist. `epoch` is the store's, read before this."""
    marks = store.metadata(ACK_WATERMARK, keys)
    # A worker that was overtaken by a restore vouched for records that are gone.
    if stale := [key for key, mark in marks.items() if mark.get("epoch", "") != epoch]:
        marks |= dict.fromkeys(stale, NO_WATERMARK) | store.metadata(RESTORED_WATERMARK, stale)
    return marks


def in_epoch(mark: dict[str, Any], epoch: str) -> dict[str, Any]:
    """A mark holds only until the next restore."""
    return mark | {"epoch": epoch} if epoch else mark


def layout_key(station: str, signature: bytes) -> str:
    return f"{station.lower()}/{signature.hex()}"


def layouts(store: Store) -> list[Layout]:
    """Every layout that a station has sent."""
    return [parse_layout(text.encode()) for text in sorted(set(store.metadata(LAYOUT).values()))]


@dataclass(frozen=True)
class SourceRank:
    rank: int  # 0 stands before all others
    simulated: bool


def source_metadata(
    store: Store, source: str, simulated: bool, files: list[str] | None = None
) -> Metadata:
    """Rows count only once this is stored, so an import that fails midway leaves no trace."""
    (note,) = sources_metadata(store, {source: simulated})
    return Metadata(SOURCE, source, note.value | ({"files": files} if files else {}))


def sources_metadata(store: Store, simulated: dict[str, bool]) -> list[Metadata]:
    """For several new sources, each with whether it is simulated."""
    now_s = int(time.time())
    # Ordered by count, since the host's clock may be set back.
    return [
        Metadata(SOURCE, source, {"order": order, "first_seen_s": now_s, "simulated": flag})
        for order, (source, flag) in enumerate(simulated.items(), len(store.metadata(SOURCE)))
    ]


def read_sources(store: Store) -> dict[str, SourceRank]:
    """Real before simulated; then imports before stations' logs; then the newest first."""
    notes = store.metadata(SOURCE)
    if any(note.get("format", 0) > FETCHED_FORMAT for note in notes.values()):
        raise StoreError("a newer Stubble has fetched weather into this store; upgrade to read it")

    def precedence(source: str) -> tuple[bool, bool, int, str]:
        note = notes[source]
        return note["simulated"], source.startswith("log-"), -note["order"], source

    ranked = sorted((one for one in notes if not notes[one].get("withdrawn")), key=precedence)
    return {
        source: SourceRank(rank, notes[source]["simulated"]) for rank, source in enumerate(ranked)
    }
