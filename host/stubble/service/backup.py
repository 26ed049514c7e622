"""Writing a backup of a network, which may be running."""

import json
import os
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from stubble.core.errors import FileError, StubbleError, Warn
from stubble.core.times import iso_time
from stubble.ingest.watch.folders import watched_paths
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.service import archive
from stubble.service.archive import Contents
from stubble.store import catalog
from stubble.store.base import INTERNAL, KEY_COLUMNS, Metadata, Points, Store


def write_backup(network: Network, path: Path, is_locked: bool = False) -> Contents:
    """Write a network's files and store to one backup file, and verify it.

    `is_locked` says that the caller has already locked the network for editing.
    """
    if path.is_dir() or not path.parent.is_dir():
        raise FileError(path, None, "name a file, in a folder that exists")
    if path.exists() and not (
        path.is_file() and (not path.stat().st_size or archive.is_backup(path))
    ):
        raise FileError(path, None, "it is there already, and is not an earlier backup")
    # It is made for its owner alone, as it holds passwords.
    descriptor, temporary = tempfile.mkstemp(".new", ".backup-", path.parent)
    try:
        with open(descriptor, "wb") as file:
            _write(network, file, is_locked)
            file.flush()
            os.fsync(file.fileno())
        contents = _verify(Path(temporary))
        os.replace(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)
    return contents


def _write(network: Network, file: IO[bytes], is_locked: bool) -> None:
    store = network.store
    with zipfile.ZipFile(
        file, "w", zipfile.ZIP_DEFLATED, compresslevel=3, strict_timestamps=False
    ) as out:
        # Locked, so that the lists, the imports and the overrides are all from one moment.
        with nullcontext() if is_locked else editing(network):
            restore_id = store.version().epoch
            metadata = _read_metadata(store, restore_id)
            watched = watched_paths(network.folder, network.settings.service)
            names = list(_file_names(network.folder, watched, network.warn))
            made = {"format": archive.FORMAT, "made": iso_time(time.time()), "files": len(names)}
            out.writestr(archive.MANIFEST, json.dumps(made))
            for name in names:
                out.write(network.folder / name, archive.FILES + name)
        with out.open(archive.METADATA, "w") as member:
            for entry in metadata:
                archive.write_metadata(member, entry)
        with out.open(archive.SERIES, "w", force_zip64=True) as member:
            for block in _read_points(store, metadata):
                archive.write_points(member, block)
    if store.version().epoch != restore_id:
        raise StubbleError("the network was restored meanwhile; take the backup again")


def _verify(path: Path) -> Contents:
    """Read a new backup as a restore would, so that a fault is found now and not then."""
    try:
        with archive.opened_archive(path) as written:
            return written.verify()[1]
    except FileError as error:
        cause = f"no backup is written, since a restore would say: {error.cause}"
        raise StubbleError(cause) from None


def _read_metadata(store: Store, restore_id: str) -> list[Metadata]:
    """Read all metadata, the ack watermarks first, so that what they cover is read after them."""
    by_kind = {catalog.ACK_WATERMARK: catalog.read_watermarks(store, restore_id)}
    for kind in store.metadata_kinds():
        if kind not in (INTERNAL, catalog.ACK_WATERMARK, catalog.RESTORED_WATERMARK):
            by_kind[kind] = store.metadata(kind)
    return [Metadata(kind, *item) for kind, entries in by_kind.items() for item in entries.items()]


def _file_names(folder: Path, watched: set[Path], warn: Warn) -> Iterator[str]:
    def fail(error: OSError) -> None:
        raise error

    for parent, folders, files in os.walk(folder, onerror=fail):
        within = Path(parent).relative_to(folder)
        folders[:] = sorted(one for one in folders if archive.includes((within / one).as_posix()))
        for link in (Path(parent, one) for one in folders if Path(parent, one).is_symlink()):
            warn(f"{link} is a link to a folder, and is not in the backup.")
        for one in sorted(files) if Path(parent).resolve() not in watched else ():
            name, path = (within / one).as_posix(), Path(parent, one)
            if not (archive.includes(name) and path.is_file()) or archive.is_backup(path):
                continue
            if name.isprintable():
                yield name
            else:
                warn(f"{path} has an unprintable name, and is not in the backup.")


def _read_points(store: Store, metadata: list[Metadata]) -> Iterator[Points]:
    """Read every row in the store, cutting each logger's log at its ack watermarks.

    Later records may be half written, and the station still has them.
    """
    watermarks = {
        one.key: one.value["settled"] for one in metadata if one.kind == catalog.ACK_WATERMARK
    }
    logs = {key.split("/")[1] for key in watermarks}
    for table in store.tables():
        logged = catalog.logger_table_name(table, undated_too=True)
        for station in store.stations(table):
            for page in store.pages(table, station):
                for source, rows in page.groupby("source", sort=False):
                    if logged and source in logs:
                        key = catalog.watermark_key(station, str(source), logged)
                        rows = rows[rows["sequence"] < watermarks.get(key, 0)]
                    names = rows.columns[len(KEY_COLUMNS) :]
                    fields = {name: rows[name].to_numpy() for name in names}
                    keys = rows["time_s"].to_numpy(), rows["sequence"].to_numpy()
                    yield Points(table, station, str(source), *keys, fields)
