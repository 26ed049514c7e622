"""From records to rows, with a date for those that were made before the time was known.

A station's clock table says, for each boot, what the time was at some uptime. An undated record
is always kept as it came; once its boot has such an entry, a dated copy joins the series.
"""

import numpy as np
import pandas as pd

from stubble.ingest.mqtt.decoding import Records
from stubble.store import catalog
from stubble.store.base import Points, Store
from stubble_protocol.layout import Layout
from stubble_protocol.record import UNDATED
from stubble_protocol.tables import CLOCK


def records_to_points(
    store: Store, station: str, source: str, layout: Layout, records: Records
) -> list[Points]:
    """Turn a logger's records into blocks of rows, dating undated ones where possible.

    New clock records may also date records that were stored earlier.
    """
    undated = records.has_flag(UNDATED)
    blocks = [
        Points(catalog.logged_table(layout.table, dated), station, source, *records.select(which))
        for dated, which in ((True, ~undated), (False, undated))
        if which.any()
    ]
    if blocks and blocks[-1].table != catalog.logged_table(layout.table):
        stored = store.read(catalog.logged_table(CLOCK.table), station)
        offsets_s = _offsets_s(stored[stored["source"] == source])
        blocks += _dated_copies(layout.table, station, source, _frame(blocks[-1]), offsets_s)
    elif blocks and layout.table == CLOCK.table:
        offsets_s = _offsets_s(_frame(blocks[0]))
        for table in catalog.undated_tables(store) if offsets_s else ():
            waiting = store.read(catalog.logged_table(table, dated=False), station)
            waiting = waiting[waiting["source"] == source]
            blocks += _dated_copies(table, station, source, waiting, offsets_s)
    return blocks


def _frame(block: Points) -> pd.DataFrame:
    return pd.DataFrame({"time_s": block.time_s, "sequence": block.sequence, **block.fields})


def _offsets_s(clock: pd.DataFrame) -> dict[float, float]:
    """Find, for each boot, the seconds to add to an uptime to get UTC.

    A clock row with a step is a later correction, and is passed over.
    """
    clock = clock.reindex(columns=["time_s", "boot", "uptime_s", "step_s"])
    first = clock[clock["step_s"].isna() & clock["uptime_s"].notna()]
    return dict(zip(first["boot"], first["time_s"] - first["uptime_s"], strict=True))


def _dated_copies(
    table: str, station: str, source: str, rows: pd.DataFrame, offsets_s: dict[float, float]
) -> list[Points]:
    rows = rows[rows["boot"].isin(list(offsets_s))] if len(rows) else rows
    if rows.empty:
        return []
    times_s = (rows["time_s"] + rows["boot"].map(offsets_s)).to_numpy(np.int64)
    names = rows.columns.difference(["time_s", "sequence", "source"])
    fields = {name: rows[name].to_numpy(float) for name in names}
    sequence = rows["sequence"].to_numpy(np.int64)
    return [Points(catalog.logged_table(table), station, source, times_s, sequence, fields)]
