"""Where the series are kept: one interface, on SQLite or on InfluxDB."""

from pathlib import Path

from stubble.core.errors import StoreError
from stubble.store.base import INTERNAL, Metadata, Store

FORMAT = 1
EMBEDDED = "embedded"
SQLITE_FILE = "store.sqlite"


def open_store(address: str, folder: Path, create: bool = False, to_restore: bool = False) -> Store:
    """Open the SQLite or InfluxDB store at an address, and check its format.

    `create` makes a missing InfluxDB database, which is otherwise an error. `to_restore` accepts a
    store that is half restored.
    """
    store: Store
    if address == EMBEDDED:
        from stubble.store.sqlite import SqliteStore

        store = SqliteStore(folder / SQLITE_FILE)
    else:
        from stubble.store.influx import InfluxStore

        store = InfluxStore(address, create)
    try:
        found = store.metadata_value(INTERNAL, "format")
        if found is None:
            store.write([], [Metadata(INTERNAL, "format", FORMAT)])
        elif found != FORMAT:
            raise StoreError(f"the store has format {found}; this Stubble reads format {FORMAT}")
        if not to_restore:
            store.version()  # It refuses a store that is half restored.
    except StoreError:
        store.close()
        raise
    return store
