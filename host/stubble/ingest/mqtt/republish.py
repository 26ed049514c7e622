"""Stored records as JSON, for other software."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from stubble.core.times import iso_time
from stubble.ingest.mqtt.logins import MAX_PACKET_BYTES, json_topic
from stubble.store import catalog
from stubble.store.base import Points
from stubble.store.float_format import MISSING, format_floats
from stubble_protocol.record import SIMULATED
from stubble_protocol.tables import DAILY, FIVE_MINUTE_TABLE

# Leaves room for the topic, and for "null" in place of a shorter word.
_MESSAGE_BYTES = MAX_PACKET_BYTES * 3 // 4
_WHOLE_NUMBERS = ("flags", "boot", "interval_s")
_AS_A_LOGGERS = {catalog.IMPORTED_INTERVALS: FIVE_MINUTE_TABLE, catalog.IMPORTED_DAYS: DAILY.table}
# A watched file's first reading may hold years, which are no news.
_NEWEST_ROWS = 5000
# Many stations have the same time stamps.
_iso_time = lru_cache(20_000)(iso_time)


def json_messages(station_id: str, block: Points) -> Iterator[tuple[str, bytes]]:
    """Format a station's stored rows as JSON messages, each with its MQTT topic.

    An undated record is not published until it has been dated.
    """
    if not (table := catalog.logger_table_name(block.table) or _AS_A_LOGGERS.get(block.table)):
        return
    if block.table in _AS_A_LOGGERS:
        block = _as_logged(block)
    # Ids and column names need no escaping; json.dumps would slow a catch-up.
    cells = [f'"{name}":%s' for name in block.fields]
    template = (
        f'{{"station":"{station_id}","time":"%s","source":"{block.source}","sequence":%d,'
        f'"simulated":%s,{",".join(cells)}}}'
    )
    rows = zip(
        map(_iso_time, block.time_s.tolist()),
        block.sequence.tolist(),
        ["true" if int(flags) & SIMULATED else "false" for flags in block.fields["flags"].tolist()],
        *(
            column.astype(int).tolist() if name in _WHOLE_NUMBERS else format_floats(column)
            for name, column in block.fields.items()
        ),
        strict=True,
    )
    records = [template % row for row in rows]
    step = max(1, _MESSAGE_BYTES // max(map(len, records), default=1))
    for at in range(0, len(records), step):
        text = ",".join(records[at : at + step]).replace(f'":{MISSING}', '":null')
        yield json_topic(station_id, table), f"[{text}]".encode()


def _as_logged(block: Points) -> Points:
    """Give the newest of some pushed or watched rows the `flags` that a logger's have."""
    newest = np.argsort(block.time_s, kind="stable")[-_NEWEST_ROWS:]
    fields = {name: column[newest] for name, column in block.fields.items()}
    flags = SIMULATED * block.source.startswith(catalog.push_source("simulated", ""))
    fields["flags"] = np.nan_to_num(fields.get("flags", np.full(len(newest), float(flags))))
    return replace(
        block, time_s=block.time_s[newest], sequence=block.sequence[newest], fields=fields
    )
