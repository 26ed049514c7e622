"""A cache of sources' ranks, which reads only those that are asked for."""

from collections.abc import Collection

from stubble.store.base import EDITED, INTERNAL, Store
from stubble.store.catalog import SourceRank, read_sources


class Sources:
    """The sources of a store, each as it was when first asked for.

    `edited` is that part of the data version, as it was when a source was last read.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._known: dict[str, SourceRank | None] = {}
        self.edited = store.metadata_value(INTERNAL, EDITED)

    def in_use(self, names: Collection[str]) -> dict[str, SourceRank]:
        """Rank those of these sources that are registered and not withdrawn."""
        if unknown := [name for name in names if name not in self._known]:
            found = read_sources(self._store, unknown)
            self._known |= {name: found.get(name) for name in unknown}
            self.edited = self._store.metadata_value(INTERNAL, EDITED)
        return {name: source for name in names if (source := self._known[name])}
