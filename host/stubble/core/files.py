"""Write files so that none is left half-written."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(contents: Mapping[Path, str | bytes], mode: int = 0o666) -> Iterator[None]:
    """Write temporary files, and move them into place only if the `with` block succeeds."""
    temporary = {path: path.with_name(f".{path.name}.new") for path in contents}
    try:
        for path, content in contents.items():
            temporary[path].unlink(missing_ok=True)
            with open(
                temporary[path], "wb", opener=lambda name, flags: os.open(name, flags, mode)
            ) as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        yield
        for path in contents:
            temporary[path].replace(path)
    finally:
        for path in temporary.values():
            path.unlink(missing_ok=True)


def replace(path: Path, content: str | bytes, mode: int = 0o666) -> None:
    """Write one file atomically, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing({path: content}, mode):
        pass


def file_stamp(path: str | Path) -> object:
    """Give a value that changes whenever the file does, or None if it cannot be reached."""
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
