"""Restoring a backup into a network, which may be running.

Nothing changes until all of the backup is checked.
"""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import tomlkit

from stubble.core.errors import FileError, StoreError, StubbleError, Warn
from stubble.core.files import replace
from stubble.core.text_file import TextFile
from stubble.core.toml import read_toml
from stubble.ingest.mqtt.logins import OWNER_ONLY
from stubble.ingest.mqtt.running_service import is_served
from stubble.ingest.watch.folders import watched_paths
from stubble.network.editing import editing
from stubble.network.folder import SETTINGS_FILE, STATIONS_FILE, Network, create_network
from stubble.network.settings import FORMAT, Settings
from stubble.service.archive import SAFETY_FOLDER, Archive, Contents, opened_archive
from stubble.service.backup import write_backup
from stubble.store import EMBEDDED, SQLITE_FILE, catalog, open_store
from stubble.store.base import INTERNAL, RESTORING, Metadata, Store

# A restore keeps these settings: a copy must not answer the original's stations, or use its store.
_SERVER_KEYS = ("store", "broker", "broker_authority", "broker_user")


def restore_backup(folder: Path, path: Path, warn: Warn) -> Contents:
    """Make a network folder and its store hold what a backup does."""
    with opened_archive(path) as archive:
        metadata, contents = archive.verify()
        with (
            _opened_or_new_network(folder, warn) as network,
            editing(network),
            _staged_files(archive, folder, network.settings, warn) as staged,
        ):
            with _advising_on_damage(network.settings.store):
                store = open_store(network.settings.store, folder, create=True, to_restore=True)
            with closing(store):
                _save_safety_backup(network, store, warn)
                restore_id = secrets.token_hex(4)
                store.replace(archive.points(), list(_stamped(metadata, restore_id)), restore_id)
            watched = watched_paths(folder, network.settings.service)
            for name in archive.files:
                # A logger's file may have grown since, and its new records be nowhere else.
                if (folder / name).parent.resolve() in watched and (folder / name).exists():
                    continue
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (staged / name).replace(folder / name)
            if is_served(folder):
                warn("Restart `stubble serve` if the backup's settings differ.")
            return contents


@contextmanager
def _opened_or_new_network(folder: Path, warn: Warn) -> Iterator[Network]:
    """Open a network, making it if need be; a new folder is removed if the restore fails."""
    is_new = not folder.exists()
    if not (folder / SETTINGS_FILE).exists():
        create_network(folder, Settings())
    try:
        with Network(folder, warn) as network:
            yield network
    except BaseException:
        if is_new:
            shutil.rmtree(folder, ignore_errors=True)
        raise


@contextmanager
def _staged_files(archive: Archive, folder: Path, settings: Settings, warn: Warn) -> Iterator[Path]:
    """Extract the backup's files to a hidden temporary folder inside the network's."""
    if not {SETTINGS_FILE, STATIONS_FILE} <= archive.files.keys():
        raise FileError(archive.path, None, f"it lacks {SETTINGS_FILE} or {STATIONS_FILE}")
    if sum(one.file_size for one in archive.files.values()) > shutil.disk_usage(folder).free:
        raise FileError(archive.path, None, f"its files need more room than {folder} has")
    with tempfile.TemporaryDirectory(prefix=".restore-", dir=folder) as staged:
        for name in archive.files:
            _check_destination(folder, name)
            _extract(archive, name, Path(staged, name))
        try:
            _keep_servers(settings, Path(staged, SETTINGS_FILE), warn)
        except FileError as error:
            inner = FileError(error.path.relative_to(staged), error.line, error.cause)
            raise FileError(archive.path, None, f"in its {inner}") from None
        yield Path(staged)


def _check_destination(folder: Path, name: str) -> None:
    if (folder / name).is_dir():
        raise FileError(folder / name, None, "the backup has a file of this name; move it away")
    for parent in (folder / one for one in Path(name).parents[:-1]):
        if parent.is_symlink() or parent.is_file():
            raise FileError(parent, None, "the backup has a folder of this name; move it away")


def _extract(archive: Archive, name: str, path: Path) -> None:
    is_public = archive.files[name].external_attr >> 16 & 0o044 and not name.startswith("secrets/")
    mode = 0o666 if is_public else OWNER_ONLY
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        archive.reporting_damage(),
        archive.open(name) as member,
        open(path, "wb", opener=lambda at, flags: os.open(at, flags, mode)) as file,
    ):
        shutil.copyfileobj(member, file)
        file.flush()
        os.fsync(file.fileno())


def _keep_servers(current: Settings, path: Path, warn: Warn) -> None:
    """Put the network's current store and broker settings into a backup's stubble.toml."""
    restored = read_toml(path, Settings, FORMAT)
    kept = {key: getattr(current, key) for key in _SERVER_KEYS}
    if not (differing := {key: own for key, own in kept.items() if own != getattr(restored, key)}):
        return
    # A missing key goes first. tomlkit would put it below the tables that are commented out,
    # and it would fall into one of them when the user uncommented that table.
    added, document = tomlkit.document(), tomlkit.parse("".join(TextFile(path).lines()))
    for key, own in differing.items():
        value, was = tomlkit.string(own), tomlkit.string(getattr(restored, key))
        (document if key in document else added)[key] = value
        line = f"{key} = {value.as_string()}"
        warn(f"{SETTINGS_FILE} keeps {line}; the backup's was {was.as_string()}.")
    replace(path, added.as_string() + document.as_string(), path.stat().st_mode & 0o666)
    if read_toml(path, Settings, FORMAT) != restored.model_copy(update=kept):
        raise FileError(path, None, "the lines for store and broker cannot be replaced")


def _save_safety_backup(network: Network, store: Store, warn: Warn) -> None:
    folder = network.folder
    # After an interrupted restore the store is of no use, and that restore saved what it held.
    if store.metadata_value(INTERNAL, RESTORING) or not (store.tables() or _has_stations(folder)):
        return
    (folder / SAFETY_FOLDER).mkdir(exist_ok=True)
    name = f"before-restore-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{secrets.token_hex(2)}"
    path = folder / SAFETY_FOLDER / f"{name}.zip"
    with _advising_on_damage(network.settings.store):
        write_backup(network, path, is_locked=True)
    warn(f"What the network held before is saved in {path}.")


def _has_stations(folder: Path) -> bool:
    path = folder / STATIONS_FILE
    return path.exists() and len(path.read_bytes().splitlines()) > 1


@contextmanager
def _advising_on_damage(store_address: str) -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        if store_address != EMBEDDED:
            raise
        advice = f"If it is damaged, move {SQLITE_FILE}* away and restore again"
        raise StubbleError(f"{error}. {advice}") from error


def _stamped(metadata: list[Metadata], restore_id: str) -> Iterator[Metadata]:
    """Stamp the ack watermarks with the new restore id, and keep a copy of each as restored."""
    for entry in metadata:
        if entry.kind != catalog.ACK_WATERMARK:
            yield entry
            continue
        for kind in (catalog.RESTORED_WATERMARK, catalog.ACK_WATERMARK):
            yield Metadata(kind, entry.key, catalog.with_restore_id(entry.value, restore_id))
