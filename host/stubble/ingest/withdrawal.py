"""Withdraw a mistaken source of rows, or reinstate it."""

from typing import Any

from stubble.core.errors import StubbleError, quoted
from stubble.store.base import EVERYTHING, Metadata, Span, Store
from stubble.store.catalog import ACK_WATERMARK, SOURCE


def set_withdrawn(store: Store, name: str, withdrawn: bool) -> None:
    """Withdraw a source, so that its rows are kept but not read, or reinstate it.

    The name "simulated" stands for every simulated source.
    """
    if name == "simulated":
        chosen = {one: entry for one, entry in store.metadata(SOURCE).items() if entry[name]}
    else:
        chosen = store.metadata(SOURCE, [name])
    if not chosen:
        raise StubbleError(f"no source {quoted(name)}; `stubble sources` lists them")
    entries = [Metadata(SOURCE, one, chosen[one] | {"withdrawn": withdrawn}) for one in chosen]
    store.write([], entries, touches=_spans(store, chosen))


def _spans(store: Store, sources: dict[str, Any]) -> list[Span]:
    """Give spans that cover all the rows of these sources."""
    spans = [Span(*span) for entry in sources.values() for span in entry.get("spans", ())]
    if others := {name for name, entry in sources.items() if "spans" not in entry}:
        logs = [key.split("/") for key in store.metadata(ACK_WATERMARK)]
        if others - {source for _, source, _ in logs}:
            return [EVERYTHING]
        spans += [EVERYTHING._replace(station=one) for one, source, _ in logs if source in others]
    return spans
