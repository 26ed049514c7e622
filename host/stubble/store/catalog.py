"""The tables and kinds of metadata in a store, and the order of precedence among sources."""

import re
import secrets
import time
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

from stubble.core.errors import StoreError
from stubble.store.base import Metadata, Store
from stubble_protocol.layout import Layout, parse_layout

IMPORTED_DAYS = "imported_days"
IMPORTED_INTERVALS = "imported_intervals"
# A console's samples as they came. No answer reads them: its intervals are built from them.
PUSHED_SAMPLES = "pushed_samples"
# A field of intervals, for a console that sends no voltage: 1 while a sensor's battery is low.
BATTERY_LOW = "battery_low"
# A row a calendar month, at `time_s` = month (1 to 12) × 86400.
IMPORTED_NORMALS = "imported_normals"
# Days from weather models. A forecast's `sequence` is how many days before its date it was fetched.
REANALYSIS_DAYS = "reanalysis_days"
FORECAST_DAYS = "forecast_days"
# The format of what `stubble fetch` stores. Each fetched source's metadata records it.
FETCHED_FORMAT = 1

# Kinds of metadata
SOURCE = "source"
LAYOUT = "layout"
CONSOLE = "console"  # by station: the intervals still to be built, and the parameters not taken
ACK_WATERMARK = "mark"
RESTORED_WATERMARK = "restored-mark"  # each ack watermark as the last restore left it

_ORDERS, _TIES = 2**26, 2**22
# Above every rank, and low enough for a float to hold a rank and a half exactly.
RANK_LIMIT = 4 * _ORDERS * _TIES

TYPED = "entered by "  # how the origin of an observer's entry begins
NO_WATERMARK = {"settled": 0, "lost": 0}
_LOGGED, _UNDATED = "logged_", "undated_"


def logged_table(name: str, dated: bool = True) -> str:
    """Give the store's name for one of a logger's tables.

    Undated records have a table of their own, because their time is counted from boot.
    """
    return (_LOGGED if dated else _UNDATED) + name.replace("-", "_")


def logger_table_name(table: str, undated_too: bool = False) -> str | None:
    """Give the logger's name for a table of the store, or None if it is not a logger's table."""
    kind, _, name = table.partition("_")
    is_logged = f"{kind}_" == _LOGGED or (undated_too and f"{kind}_" == _UNDATED)
    return name.replace("_", "-") if is_logged else None


def undated_tables(store: Store) -> list[str]:
    """List the loggers' tables for which the store holds undated records."""
    return [one.removeprefix(_UNDATED) for one in store.tables() if one.startswith(_UNDATED)]


def field_table(crop: str) -> str:
    """Give the name of the table of daily measurements and irrigation for a crop's fields."""
    return "field_" + re.sub("[^a-z0-9]", lambda found: f"_{ord(found[0]):x}_", crop)


def log_source(log_id: bytes) -> str:
    """Give the source name under which the records of one logger's log are stored."""
    return "log-" + log_id.hex()


def push_source(kind: Literal["console", "json", "simulated"], station: str) -> str:
    """Give the source name under which one kind of a station's pushes is stored."""
    return f"push-{kind}-{station.lower()}"


def is_pushed(source: str) -> bool:
    """Tell whether a source holds pushes. Of its rows for one time, only the last counts."""
    return source.startswith("push-")


def is_live(source: str) -> bool:
    """Tell whether a source of imported rows goes on reporting: pushes, or a watched folder."""
    return source.startswith(("push-", "watch-"))


def new_source(kind: Literal["import", "fetch", "watch"]) -> str:
    """Make a random source name for a new import, fetched weather or watched files."""
    return f"{kind}-{secrets.token_hex(6)}"


def watermark_key(station: str, source: str, table: str) -> str:
    """Give the metadata key of the ack watermark for one table of a station's log."""
    return f"{station.lower()}/{source}/{table}"


def read_watermarks(store: Store, restore_id: str, keys: list[str] | None = None) -> dict[str, Any]:
    """Read the stored ack watermarks by key: all, or those of `keys` that exist.

    In each, `settled` is the first sequence number that is neither stored nor lost, and `lost`
    counts the lost records. `restore_id` is the store's, and must have been read before this call.
    """
    watermarks = store.metadata(ACK_WATERMARK, keys)
    # One with an old restore id was written during a restore, for records that are now gone.
    if stale := [key for key, one in watermarks.items() if one.get("epoch", "") != restore_id]:
        watermarks |= dict.fromkeys(stale, NO_WATERMARK) | store.metadata(RESTORED_WATERMARK, stale)
    return watermarks


def with_restore_id(watermark: dict[str, Any], restore_id: str) -> dict[str, Any]:
    """Stamp an ack watermark with the restore id, so that it is ignored after the next restore."""
    return watermark | {"epoch": restore_id} if restore_id else watermark


def layout_key(station: str, signature: bytes) -> str:
    """Give the metadata key of one of a station's record layouts."""
    return f"{station.lower()}/{signature.hex()}"


def layouts(store: Store) -> list[Layout]:
    """Read every distinct record layout that any station has sent."""
    return [parse_layout(text.encode()) for text in sorted(set(store.metadata(LAYOUT).values()))]


@dataclass(frozen=True)
class SourceRank:
    """A source's place in the order of precedence, and whether its data is simulated."""

    rank: int  # from 0 to RANK_LIMIT; the lower takes precedence
    simulated: bool


def sources_metadata(store: Store, simulated: dict[str, bool], **facts: Any) -> list[Metadata]:
    """Make the metadata entries that register new sources.

    `simulated` maps each source's name to whether its data is simulated, and `facts` go into every
    entry. A source's rows are read only once its entry is stored, so an import that fails midway
    leaves no trace. The fact `spans`, if given, covers all the rows that the sources will have.
    """
    facts["first_seen_s"] = int(time.time())
    # Ordered by count, since the host's clock may be set back.
    return [
        Metadata(SOURCE, name, {"order": at, "simulated": simulated[name], **facts})
        for at, name in enumerate(simulated, store.metadata_count(SOURCE))
    ]


def read_sources(store: Store, names: Collection[str] | None = None) -> dict[str, SourceRank]:
    """Rank the sources that are registered and not withdrawn: all, or those among `names`."""
    entries = store.metadata(SOURCE, names)
    if any(entry.get("format", 0) > FETCHED_FORMAT for entry in entries.values()):
        raise StoreError("a newer Stubble has fetched weather into this store; upgrade to read it")
    return {
        name: SourceRank(rank_of(name, entry), entry["simulated"])
        for name, entry in entries.items()
        if not entry.get("withdrawn")
    }


def rank_of(name: str, entry: dict[str, Any]) -> int:
    """Rank a source by its metadata. The lower takes precedence.

    Real data comes before simulated; then imports before loggers' logs; then the newest first.
    Sources that share an `order` on purpose are ranked by their `tie`, which is under 2**22.
    """
    kind = 2 * bool(entry["simulated"]) + name.startswith("log-")
    age: int = max(0, _ORDERS - 1 - entry["order"])
    # Sources that were registered at once have the same order, and must not pass for one source.
    tie: int = entry.get("tie", zlib.crc32(name.encode()))
    return (kind * _ORDERS + age) * _TIES + tie % _TIES
