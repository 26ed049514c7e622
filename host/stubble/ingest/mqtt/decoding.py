"""A batch's records as columns: what `stubble_protocol.record` does one at a time, but fast."""

from binascii import crc32
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Floats, Ints
from stubble_protocol.layout import Layout
from stubble_protocol.messages import Batch

_TYPES = {"u8": "u1", "u16": "<u2", "i16": "<i2", "i32": "<i4"}
_HEAD = [("flags", "u1"), ("boot", "<u2"), ("time_s", "<u4")]
_CHECK = "_check"


class Records(NamedTuple):
    """A logger's decoded records, as columns.

    `fields` are in real units, and include `flags`, `boot` and `interval_s`. NaN is missing.
    """

    time_s: Ints
    sequence: Ints
    fields: dict[str, Floats]

    def has_flag(self, flag: int) -> NDArray[np.bool_]:
        """Tell, for each record, whether one bit of its flags is set."""
        return (self.fields["flags"].astype(np.int64) & flag).astype(bool)

    def select(self, which: NDArray[np.bool_]) -> "Records":
        """Keep only the records for which a mask is true."""
        if which.all():
            return self
        fields = {name: column[which] for name, column in self.fields.items()}
        return Records(self.time_s[which], self.sequence[which], fields)


def decode_records(batch: Batch, layout: Layout, first: int) -> Records:
    """Decode a batch's records from sequence number `first` on, leaving out damaged ones."""
    packed, plain, missing, scales = _record_dtypes(layout)
    skipped = max(0, first - batch.first)
    data, size = batch.records[skipped * packed.itemsize :], packed.itemsize
    sequence = batch.first + skipped + np.arange(len(data) // size)
    name = crc32(batch.log_id + layout.signature)
    checks = [
        crc32(number.to_bytes(4, "little") + data[at : at + size - 2], name) & 0xFFFF
        for number, at in zip(sequence.tolist(), range(0, len(data), size), strict=True)
    ]
    numbers = np.frombuffer(data, packed).astype(plain).view(float)
    table = numbers.reshape(-1, len(_HEAD) + len(scales) + 1).T
    (flags, boot, time_s), values, found = table[: len(_HEAD)], table[len(_HEAD) : -1], table[-1]
    columns = np.where(values == missing, np.nan, values / scales)
    fields = {name: one for (name, _, _), one in zip(layout.columns, columns, strict=True)}
    fields |= {"flags": flags, "boot": boot, "interval_s": np.full_like(boot, layout.interval_s)}
    return Records(time_s.astype(np.int64), sequence, fields).select(found == checks)


@lru_cache(256)
def _record_dtypes(layout: Layout) -> tuple[np.dtype[Any], np.dtype[Any], Floats, Floats]:
    """Give a record's dtype as packed and as floats, and each column's missing code and scale."""
    values = [(name, _TYPES[kind]) for name, kind, _ in layout.columns]
    packed = [*_HEAD, *values, (_CHECK, "<u2")]
    missing = np.array(np.frombuffer(layout.pack({}), values)[0].tolist(), float)
    scales = np.array([10**decimals for _, _, decimals in layout.columns], float)
    plain = np.dtype([(name, float) for name, _ in packed])
    return np.dtype(packed), plain, missing[:, None], scales[:, None]
