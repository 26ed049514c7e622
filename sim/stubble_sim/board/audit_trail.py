"""Report each record to the simulator as the firmware writes it, for the audit."""

import builtins
import os
from binascii import hexlify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_open = open


def watch_appends(report: "Callable[[str], None]", true_s: "Callable[[], int]") -> None:
    """Replace `open`, so that each append to the log is reported with its true time."""

    class Watched:
        def __init__(self, path: str) -> None:
            self._path = path
            self._file = _open(path, "ab")

        def __enter__(self) -> "Watched":
            return self

        def write(self, data: bytes) -> None:
            self._file.write(data)
            report(
                "append %s %d %s %d"
                % (self._path[4:], self._file.tell(), hexlify(data).decode(), true_s())
            )

        def __exit__(self, kind: object, *_: object) -> None:
            self._file.close()
            if kind is None:
                report("saved")

    def watched_open(path: str, mode: str = "r") -> "Any":
        return Watched(path) if mode == "ab" and path.startswith("log/") else _open(path, mode)

    builtins.open = watched_open  # type: ignore[assignment]


def stop_watching() -> None:
    """Restore the built-in `open`."""
    builtins.open = _open


def list_log(report: "Callable[[str], None]") -> None:
    """Report the size of each segment in the log, and the content of its other files."""
    for entry in os.ilistdir("log"):
        name = entry[0]
        if name.count(".") == 2:
            report("held %s %d" % (name, os.stat("log/" + name)[6]))
        else:
            with _open("log/" + name, "rb") as file:
                report("file %s %s" % (name, hexlify(file.read()).decode()))
