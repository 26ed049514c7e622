"""Compare the records that a board wrote with the rows in the store, value by value.

The ledger is taken at the board's file system, with the true time of each write, so it relies on
neither the firmware nor the ingest.
"""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from stubble.store import catalog
from stubble.store.base import Store
from stubble_protocol.layout import Layout, parse_layout
from stubble_protocol.record import UNDATED, Record, decode_record

# How far a stamp may be from the true time of its writing, past the length of a scan.
_TIME_SLACK_S = 15


@dataclass(frozen=True)
class Tally:
    """The audit's counts of the records in one table of one station."""

    station: str
    table: str
    written: int
    stored: int
    undated: int  # stored, from a boot in which the time was never known
    overwritten: int  # by a full flash before they could be sent, and declared so
    lost: int
    doubled: int  # stored twice, or a day closed or applied twice
    wrong: int  # stored with another value, or never written
    false_time: int

    @property
    def passed(self) -> bool:
        """Whether no record was lost, doubled, changed or given a false time."""
        return not (self.lost or self.doubled or self.wrong or self.false_time)


@dataclass
class _Append:
    segment: str
    end: int
    data: bytes
    true_s: int
    saved: bool = False


class Ledger:
    """Every write to a board's log, and the files on its flash, as the board reported them."""

    def __init__(self) -> None:
        self.appends: list[_Append] = []
        self.held: dict[str, int] = {}
        self.files: dict[str, bytes] = {}

    def hear(self, words: list[str]) -> bool:
        """Record one line from board/audit_trail.py, or return False if it is some other line."""
        match words:
            case ["append", segment, end, data, true_s]:
                self.appends.append(_Append(segment, int(end), bytes.fromhex(data), int(true_s)))
            case ["saved"]:
                self.appends[-1].saved = True
            case ["held", segment, size]:
                self.held[segment] = int(size)
            case ["file", name, *content]:
                self.files[name] = bytes.fromhex("".join(content))
            case _:
                return False
        return True


@dataclass(frozen=True)
class Truth:
    """The true times of a simulation, against which records' timestamps are checked.

    `steps_s` has (true time, step) for each step in the time that stations are told.
    """

    end_s: int
    scan_s: int
    steps_s: list[tuple[int, int]]

    def allows(self, stamp_s: int, written_s: int, dated_s: int, layout: Layout) -> bool:
        """Tell whether a record's timestamp fits the true time at which it was written.

        A record that was dated later, at `dated_s`, may follow the time as it was told then.
        """
        told_s = [written_s]
        for at_s, step_s in self.steps_s:
            told_s += [told_s[-1] + step_s] * (at_s <= max(written_s, dated_s))
        slack_s = self.scan_s + _TIME_SLACK_S
        if layout.table.startswith("station-"):
            # A day is closed late after a power cut, but never early.
            return stamp_s <= max(told_s) + slack_s
        return any(abs(stamp_s - one) <= slack_s for one in told_s)


@dataclass(frozen=True)
class _Written:
    layout: Layout
    record: Record
    append: _Append


def audit(store: Store, station: str, ledger: Ledger, truth: Truth) -> list[Tally]:
    """Compare the records that a board wrote with the store's rows, and count them by table."""
    log_id = bytes.fromhex(json.loads(ledger.files["identity"])["id"])
    source = catalog.log_source(log_id)
    tables, replaced = _read_ledger(ledger, log_id)
    dated_boots = {
        one.record.boot: one.append.true_s for one in reversed(tables.get("clock", {}).values())
    }
    watermarks = catalog.read_watermarks(store, store.version().epoch)
    tallies = []
    for table, written in sorted(tables.items()):
        dated, raw = (
            _rows(store, catalog.logged_table(table, kind), station, source)
            for kind in (True, False)
        )
        # An undated record of a boot that learnt the time counts only once it has its date.
        undated = [row for row in raw if row["boot"] not in dated_boots]
        numbers = Counter(row["sequence"] for row in dated + undated)
        # What was logged while the backlog was being sent, at the end, may stay on the board.
        due = {
            at: one
            for at, one in written.items()
            if at in numbers or one.append.true_s <= truth.end_s + 1
        }
        absent = [one for at, one in due.items() if at not in numbers]
        gone = sum(one.append.segment not in ledger.held for one in absent)
        key = catalog.watermark_key(station, source, table)
        overwritten = min(gone, watermarks.get(key, catalog.NO_WATERMARK)["lost"])
        days = Counter(
            (row["time_s"], row.get("setup_id")) for row in dated if table.startswith("station-")
        )
        right = [
            (row, written[row["sequence"]])
            for row in dated
            if _same(row, written.get(row["sequence"]))
        ]
        tallies.append(
            Tally(
                station,
                table,
                written=len(due) + replaced[table],
                stored=numbers.total(),
                undated=len(undated),
                overwritten=overwritten,
                lost=len(absent) - overwritten + replaced[table],
                doubled=max(numbers.total() - len(numbers), days.total() - len(days)),
                wrong=sum(not _same(row, written.get(row["sequence"])) for row in dated + undated),
                false_time=sum(
                    not truth.allows(
                        row["time_s"],
                        one.append.true_s,
                        dated_boots.get(one.record.boot, 0),
                        one.layout,
                    )
                    or (not one.record.flags & UNDATED and row["time_s"] != one.record.time_s)
                    for row, one in right
                ),
            )
        )
    return tallies


def _rows(store: Store, table: str, station: str, source: str) -> list[dict[Any, Any]]:
    frame = store.read(table, station)
    return frame[frame["source"] == source].to_dict("records")


def _read_ledger(
    ledger: Ledger, log_id: bytes
) -> tuple[dict[str, dict[int, _Written]], Counter[str]]:
    """Decode the records by table and sequence number, and count saved ones that were replaced."""
    tables: dict[str, dict[int, _Written]] = defaultdict(dict)
    replaced: Counter[str] = Counter()
    layouts = {
        name[:8]: parse_layout(text)
        for name, text in ledger.files.items()
        if name.endswith("_layout")
    }
    for append in ledger.appends:
        table, first, signature = append.segment.split(".")
        sequence = int(first) + append.end // len(append.data) - 1
        earlier = tables[table].pop(sequence, None)
        replaced[table] += bool(earlier and earlier.append.saved)
        # A write that the power cut short counts only if it reached the flash all the same.
        if append.saved or ledger.held.get(append.segment, append.end) >= append.end:
            record = decode_record(append.data, layouts[signature], log_id, sequence)
            tables[table][sequence] = _Written(layouts[signature], record, append)
    return tables, replaced


def _same(row: dict[str, Any], written: _Written | None) -> bool:
    if written is None:
        return False
    stored = {
        name: round(row[name] * 10**decimals)
        for name, _, decimals in written.layout.columns
        if name in row and row[name] == row[name]
    }
    return (stored, row["flags"]) == (written.record.values, written.record.flags)
