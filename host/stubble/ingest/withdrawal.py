"""Withdraw a mistaken source of rows, or reinstate it."""

from stubble.core.errors import StubbleError, quoted
from stubble.store.base import Metadata, Store
from stubble.store.catalog import SOURCE


def set_withdrawn(store: Store, name: str, withdrawn: bool) -> None:
    """Withdraw a source, so that its rows are kept but not read, or reinstate it.

    The name "simulated" stands for every simulated source.
    """
    sources = store.metadata(SOURCE)
    chosen = [
        one
        for one, entry in sources.items()
        if name == one or (name == "simulated" and entry[name])
    ]
    if not chosen:
        raise StubbleError(f"no source {quoted(name)}; `stubble sources` lists them")
    store.write(
        [], [Metadata(SOURCE, one, sources[one] | {"withdrawn": withdrawn}) for one in chosen]
    )
