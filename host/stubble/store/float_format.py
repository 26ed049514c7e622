"""Fast formatting of floats, by a cache: sensors repeat the same few thousand values."""

from stubble.core.arrays import Floats

MISSING = "nan"
_MAX_CACHED = 100_000


class _FormatCache(dict[float, str]):
    def __missing__(self, value: float) -> str:
        if value != value:
            return MISSING
        if len(self) >= _MAX_CACHED:
            self.clear()
        # Zero and minus zero are one key.
        self[value] = text = repr(value + 0.0)
        return text


_format_float = _FormatCache().__getitem__


def format_floats(column: Floats) -> list[str]:
    """Format each number as a float, in the fewest digits that read back to the same value."""
    return list(map(_format_float, column.tolist()))
