"""Withdraw a mistaken source of rows, or reinstate it."""

from stubble.core.errors import StubbleError, quoted
from stubble.store.base import Metadata, Store
from stubble.store.catalog import SOURCE


def set_withdrawn(store: Store, name: str, withdrawn: bool) -> None:
    """The rows stay, but are not read. "simulated" names every simulated source."""
    notes = store.metadata(SOURCE)
    chosen = [
        one for one, note in notes.items() if name == one or (name == "simulated" and note[name])
    ]
    if not chosen:
        raise StubbleError(f"no source {quoted(name)}; `stubble sources` lists them")
    store.write(
        [], [Metadata(SOURCE, one, notes[one] | {"withdrawn": withdrawn}) for one in chosen]
    )
