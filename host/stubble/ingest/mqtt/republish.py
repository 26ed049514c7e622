"""Stored records as JSON, for other software."""

from collections.abc import Iterator
from functools import lru_cache

from stubble.core.times import iso_time
from stubble.ingest.mqtt.logins import MAX_PACKET_BYTES, json_topic
from stubble.store import catalog
from stubble.store.base import Points
from stubble.store.float_format import MISSING, format_floats
from stubble_protocol.record import SIMULATED

# Leaves room for the topic, and for "null" in place of a shorter word.
_MESSAGE_BYTES = MAX_PACKET_BYTES * 3 // 4
_WHOLE_NUMBERS = ("flags", "boot", "interval_s")
# Many stations have the same time stamps.
_iso_time = lru_cache(20_000)(iso_time)


def json_messages(station_id: str, block: Points) -> Iterator[tuple[str, bytes]]:
    """Format a logger's stored rows as JSON messages, each with its MQTT topic.

    An undated record is not published until it has been dated.
    """
    if not (table := catalog.logger_table_name(block.table)):
        return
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
    step = _MESSAGE_BYTES // max(map(len, records), default=1)
    for at in range(0, len(records), step):
        text = ",".join(records[at : at + step]).replace(f'":{MISSING}', '":null')
        yield json_topic(station_id, table), f"[{text}]".encode()
