"""List the files of a watched folder."""

import os
import stat
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from stubble.core.errors import FileError, printable
from stubble.network.sections.service import ServiceSettings

MAX_FILES = 20_000
_IGNORED = (
    # Hidden, or still being copied
    *(".*", "~*", "*~", "*.tmp", "*.part", "*.filepart", "*.crdownload", "thumbs.db"),
    # A logger's tables about itself; its programs and label files; notes
    *("*_status.dat", "*_public.dat", "*_datatableinfo.dat", "*.cr[0-9b]*", "*.dld", "*.fsl"),
    *("*.tdf", "*.ini", "*.toml", "*.md", "readme*"),
)


@dataclass(frozen=True)
class WatchedFile:
    """A file in a watched folder.

    `folder` is as the settings spell it, and `name` is that with the file's own name.
    """

    path: Path
    folder: str
    name: str
    stamp: list[int]
    written_s: float
    station_id: str | None


def stamp_of(found: os.stat_result) -> list[int]:
    """Give a file's inode, size and times, which change whenever it does."""
    return [found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns]


def watched_paths(home: Path, settings: ServiceSettings) -> set[Path]:
    """Give the real paths of the watched folders, whose files belong to another program."""
    return {_path(home, one).resolve() for one in settings.watch} - {home.resolve()}


def list_folder(home: Path, folder: str, settings: ServiceSettings) -> list[WatchedFile]:
    """List the ordinary files that are to be imported from a folder, and not from those in it.

    `folder` may be relative to `home`, the network's own.
    """
    path = _path(home, folder)
    if path.resolve() == home.resolve():
        raise FileError(path, None, "this is the network's own folder; watch another")
    names = os.listdir(path)
    if len(names) > MAX_FILES:
        raise FileError(path, None, f"a watched folder may have at most {MAX_FILES:,} files")
    files = []
    for name in names:
        if any(_matches(name, one) for one in (*_IGNORED, *settings.watch_ignore)):
            continue
        try:
            found = os.stat(path / name)
        except PermissionError:
            raise
        except OSError:
            continue  # It has just been renamed, or is a link to nothing.
        if stat.S_ISREG(found.st_mode):
            stations = (one for key, one in settings.watch_stations.items() if _matches(name, key))
            known_as = printable(Path(folder, name).as_posix())
            facts = stamp_of(found), found.st_mtime, next(stations, None)
            files.append(WatchedFile(path / name, folder, known_as, *facts))
    return files


def _path(home: Path, folder: str) -> Path:
    return home / os.path.expanduser(folder)


def _matches(name: str, pattern: str) -> bool:
    return fnmatchcase(name.lower(), pattern.lower())
