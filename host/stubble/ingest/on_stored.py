"""How a live way in tells the service of the rows that it has stored."""

from collections.abc import Callable

from stubble.store.base import Points

# Is given a station's id, and its rows once they are durable.
OnStored = Callable[[str, Points], None]


def tell_nobody(station_id: str, rows: Points) -> None:
    """Do nothing: the `OnStored` for rows that are not republished."""
