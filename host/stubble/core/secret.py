"""Read passwords and keys that the host must send to others, and so cannot hash."""

import os
from pathlib import Path

from stubble.core.errors import FileError
from stubble.core.text_file import TextFile

_MAX_BYTES = 1 << 20


def read_secret(variable: str, folder: Path, file_name: str) -> str | None:
    """Read a secret from an environment variable, else from a file that only its owner can read.

    Returns None if neither is set.
    """
    if secret := os.environ.get(variable):
        return secret
    if not file_name:
        return None
    path = folder / file_name
    file = TextFile(path, _MAX_BYTES)
    if os.name == "posix" and path.stat().st_mode & 0o077:
        raise FileError(path, None, "others can reach this password; run `chmod 600` on it")
    if not (secret := "".join(file.lines()).strip("\r\n")):
        raise FileError(path, None, "it is empty")
    return secret
