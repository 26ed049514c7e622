"""Numbers as text, quickly. Sensors give the same few thousand values over and over."""

from stubble.core.arrays import Floats

MISSING = "nan"
_MOST_KEPT = 100_000


class _Spellings(dict[float, str]):
    def __missing__(self, value: float) -> str:
        if value != value:
            return MISSING
        if len(self) >= _MOST_KEPT:
            self.clear()
        # Zero and minus zero are one key.
        self[value] = text = repr(value + 0.0)
        return text


_spelling = _Spellings().__getitem__


def format_floats(column: Floats) -> list[str]:
    """Each as a float, in the fewest digits that give it back."""
    return list(map(_spelling, column.tolist()))
