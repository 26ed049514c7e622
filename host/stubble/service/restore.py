"""Putting a backup in, while the network runs. Nothing changes until all of it is checked."""

import os
import re
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from stubble.core.errors import FileError, StoreError, StubbleError, Warn
from stubble.core.files import replace
from stubble.core.text_file import TextFile
from stubble.core.toml import read_toml, toml_string
from stubble.ingest.mqtt.logins import OWNER_ONLY
from stubble.ingest.mqtt.running_service import is_served
from stubble.network.editing import editing
from stubble.network.folder import SETTINGS_FILE, STATIONS_FILE, Network, create_network
from stubble.network.settings import FORMAT, Settings
from stubble.service.archive import SAFETY_FOLDER, Archive, Contents, opened_archive
from stubble.service.backup import write_backup
from stubble.store import EMBEDDED, SQLITE_FILE, catalog, open_store
from stubble.store.base import OWN, RESTORING, Metadata, Store

# Where this network's servers are. A copy must not answer another's stations, or use its store.
_KEPT = ("store", "broker", "broker_authority", "broker_user")


def restore_backup(folder: Path, path: Path, warn: Warn) -> Contents:
    """Make a network folder and its store hold what a backup does."""
    with opened_archive(path) as archive:
        notes, contents = archive.checked()
        with (
            _network(folder, warn) as network,
            editing(network),
            _staged(archive, network, warn) as staged,
        ):
            with closing(_opened_store(network)) as store:
                _save_first(network, store, warn)
                epoch = secrets.token_hex(4)
                store.replace(archive.points(), list(_in_epoch(notes, epoch)), epoch)
            for name in archive.files:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (staged / name).replace(folder / name)
            if is_served(folder):
                warn("Restart `stubble serve` if the backup's settings differ.")
            return contents


@contextmanager
def _network(folder: Path, warn: Warn) -> Iterator[Network]:
    """A folder that is made here goes again if the restore fails."""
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
def _staged(archive: Archive, network: Network, warn: Warn) -> Iterator[Path]:
    """The backup's files, in a hidden folder of the network's."""
    folder = network.folder
    if not {SETTINGS_FILE, STATIONS_FILE} <= archive.files.keys():
        raise FileError(archive.path, None, f"it lacks {SETTINGS_FILE} or {STATIONS_FILE}")
    if sum(one.file_size for one in archive.files.values()) > shutil.disk_usage(folder).free:
        raise FileError(archive.path, None, f"its files need more room than {folder} has")
    with tempfile.TemporaryDirectory(prefix=".restore-", dir=folder) as staged:
        for name in archive.files:
            _check_place(folder, name)
            _extract(archive, name, Path(staged, name))
        try:
            _keep_servers(network, Path(staged, SETTINGS_FILE), warn)
        except FileError as error:
            cause = str(error).replace(f"{staged}{os.sep}", "")
            raise FileError(archive.path, None, f"in its {cause}") from None
        yield Path(staged)


def _check_place(folder: Path, name: str) -> None:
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
        archive.reading(),
        archive.open(name) as member,
        open(path, "wb", opener=lambda at, flags: os.open(at, flags, mode)) as file,
    ):
        shutil.copyfileobj(member, file)
        file.flush()
        os.fsync(file.fileno())


def _keep_servers(network: Network, path: Path, warn: Warn) -> None:
    theirs = read_toml(path, Settings, FORMAT)
    kept = {key: getattr(network.settings, key) for key in _KEPT}
    if not (differing := {key: own for key, own in kept.items() if own != getattr(theirs, key)}):
        return
    text = "".join(TextFile(path).lines())
    for key, own in differing.items():
        line = f"{key} = {toml_string(own)}"
        found = re.search(rf"""^[ \t]*["']?{key}["']?[ \t]*=[^\r\n]*""", text, re.MULTILINE)
        text = text[: found.start()] + line + text[found.end() :] if found else f"{line}\n{text}"
        was = toml_string(getattr(theirs, key))
        warn(f"{SETTINGS_FILE} keeps {line}; the backup's was {was}.")
    replace(path, text, path.stat().st_mode & 0o666)
    if read_toml(path, Settings, FORMAT) != theirs.model_copy(update=kept):
        raise FileError(path, None, "the lines for store and broker cannot be found")


def _opened_store(network: Network) -> Store:
    try:
        return open_store(network.settings.store, network.folder, create=True, to_restore=True)
    except StoreError as error:
        raise _with_advice(network, error) from error


def _save_first(network: Network, store: Store, warn: Warn) -> None:
    # After a restore that was cut off, what is there is of no use, and was saved then.
    if store.metadata_value(OWN, RESTORING) or not (store.tables() or _has_stations(network)):
        return
    (network.folder / SAFETY_FOLDER).mkdir(exist_ok=True)
    name = f"before-restore-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{secrets.token_hex(2)}"
    path = network.folder / SAFETY_FOLDER / f"{name}.zip"
    try:
        write_backup(network, path, warn, is_held=True)
    except StoreError as error:
        raise _with_advice(network, error) from error
    warn(f"What the network held before is saved in {path}.")


def _has_stations(network: Network) -> bool:
    path = network.folder / STATIONS_FILE
    return path.exists() and len(path.read_bytes().splitlines()) > 1


def _with_advice(network: Network, error: StoreError) -> StubbleError:
    if network.settings.store != EMBEDDED:
        return error
    return StubbleError(f"{error}. If it is damaged, move {SQLITE_FILE}* away and restore again")


def _in_epoch(notes: list[Metadata], epoch: str) -> Iterator[Metadata]:
    for note in notes:
        if note.kind != catalog.ACK_WATERMARK:
            yield note
            continue
        for kind in (catalog.RESTORED_WATERMARK, catalog.ACK_WATERMARK):
            yield Metadata(kind, note.key, catalog.in_epoch(note.value, epoch))
