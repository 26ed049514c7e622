"""Taking a network out while it runs."""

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
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.service import archive
from stubble.service.archive import Contents
from stubble.store import catalog
from stubble.store.base import KEY_COLUMNS, OWN, Metadata, Points, Store


def write_backup(network: Network, path: Path, warn: Warn, is_held: bool = False) -> Contents:
    """`is_held` says that the caller holds the network for editing."""
    if path.is_dir() or not path.parent.is_dir():
        raise FileError(path, None, "name a file, in a folder that exists")
    if path.exists() and not (
        path.is_file() and (not path.stat().st_size or archive.is_backup(path))
    ):
        raise FileError(path, None, "it is there already, and is not an earlier backup")
    # It is made for its owner alone, as it holds passwords.
    descriptor, aside = tempfile.mkstemp(".new", ".backup-", path.parent)
    try:
        with open(descriptor, "wb") as file:
            _write(network, file, warn, is_held)
            file.flush()
            os.fsync(file.fileno())
        contents = _read_back(Path(aside))
        os.replace(aside, path)
    finally:
        Path(aside).unlink(missing_ok=True)
    return contents


def _write(network: Network, file: IO[bytes], warn: Warn, is_held: bool) -> None:
    store = network.store
    with zipfile.ZipFile(
        file, "w", zipfile.ZIP_DEFLATED, compresslevel=3, strict_timestamps=False
    ) as out:
        # So that the lists, the imports and the decisions are of one moment.
        with nullcontext() if is_held else editing(network):
            epoch = store.version().epoch
            notes = _notes(store, epoch)
            names = list(_file_names(network.folder, warn))
            made = {"format": archive.FORMAT, "made": iso_time(time.time()), "files": len(names)}
            out.writestr(archive.MANIFEST, json.dumps(made))
            for name in names:
                out.write(network.folder / name, archive.FILES + name)
        with out.open(archive.NOTES, "w") as member:
            for note in notes:
                archive.write_note(member, note)
        with out.open(archive.SERIES, "w", force_zip64=True) as member:
            for block in _points(store, notes):
                archive.write_points(member, block)
    if store.version().epoch != epoch:
        raise StubbleError("the network was restored meanwhile; take the backup again")


def _read_back(path: Path) -> Contents:
    """The day of the restore is too late to learn that it is refused."""
    try:
        with archive.opened_archive(path) as written:
            return written.checked()[1]
    except FileError as error:
        cause = f"no backup is written, since a restore would say: {error.cause}"
        raise StubbleError(cause) from None


def _notes(store: Store, epoch: str) -> list[Metadata]:
    """The marks come first, so that all that they vouch for is read after them."""
    by_kind = {catalog.ACK_WATERMARK: catalog.read_watermarks(store, epoch)}
    for kind in store.metadata_kinds():
        if kind not in (OWN, catalog.ACK_WATERMARK, catalog.RESTORED_WATERMARK):
            by_kind[kind] = store.metadata(kind)
    return [Metadata(kind, *item) for kind, notes in by_kind.items() for item in notes.items()]


def _file_names(folder: Path, warn: Warn) -> Iterator[str]:
    def fail(error: OSError) -> None:
        raise error

    for parent, folders, files in os.walk(folder, onerror=fail):
        within = Path(parent).relative_to(folder)
        folders[:] = sorted(one for one in folders if archive.belongs((within / one).as_posix()))
        for link in (Path(parent, one) for one in folders if Path(parent, one).is_symlink()):
            warn(f"{link} is a link to a folder, and is not in the backup.")
        for one in sorted(files):
            name, path = (within / one).as_posix(), Path(parent, one)
            if not (archive.belongs(name) and path.is_file()) or archive.is_backup(path):
                continue
            if name.isprintable():
                yield name
            else:
                warn(f"{path} has an odd name, and is not in the backup.")


def _points(store: Store, notes: list[Metadata]) -> Iterator[Points]:
    """A log is cut at its marks. What came later may be half written, and the station has it."""
    marks = {
        note.key: note.value["settled"] for note in notes if note.kind == catalog.ACK_WATERMARK
    }
    marked = {key.split("/")[1] for key in marks}
    for table in store.tables():
        logged = catalog.station_table(table, undated_too=True)
        for station in store.stations(table):
            for page in store.pages(table, station):
                for source, rows in page.groupby("source", sort=False):
                    if logged and source in marked:
                        key = catalog.watermark_key(station, str(source), logged)
                        rows = rows[rows["sequence"] < marks.get(key, 0)]
                    fields = {
                        name: rows[name].to_numpy() for name in rows.columns[len(KEY_COLUMNS) :]
                    }
                    keys = rows["time_s"].to_numpy(), rows["sequence"].to_numpy()
                    yield Points(table, station, str(source), *keys, fields)
