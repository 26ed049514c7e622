"""Read and write small files so that they survive a power cut."""

import errno
import os


def read_file(path: str) -> bytes | None:
    """Return a file's content, or None if it does not exist."""
    try:
        with open(path, "rb") as file:
            content: bytes = file.read()
            return content
    except OSError as error:
        if error.errno == errno.ENOENT:
            return None
        raise


def replace_file(path: str, content: bytes) -> None:
    """Write a file atomically, by a littlefs rename: a power cut leaves the old or the new."""
    with open(path + ".new", "wb") as file:
        file.write(content)
    os.rename(path + ".new", path)
