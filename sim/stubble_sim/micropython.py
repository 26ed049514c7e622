"""Finding a real MicroPython, and the virtual hardware to run on it."""

import importlib.util
import shutil
import sys
from pathlib import Path

from stubble.core.errors import StubbleError
from stubble.loggers.bundle import compiled

BOARD_FOLDER = Path(__file__).parent / "board"


def interpreter() -> list[str]:
    """Find the command that starts MicroPython's unix port, or say how to install it."""
    if found := shutil.which("micropython"):
        return [found]
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-P", "-c", "import sys, micropython_unix as m; sys.exit(m.main())"]
    raise StubbleError(
        "the simulator needs MicroPython's unix port, 1.23 or later, as `micropython` on the PATH. "
        "Try `brew install micropython` or your system's package; on Windows, use WSL"
    )


def compile_hardware(target: Path) -> None:
    """Compile the virtual hardware into a folder, so that loading it does not crowd the heap."""
    target.mkdir(parents=True, exist_ok=True)
    for path in BOARD_FOLDER.glob("*.py"):
        if path.stem in ("boot", "practice"):
            shutil.copy(path, target)
        else:
            (target / f"{path.stem}.mpy").write_bytes(compiled(path.name, path.read_bytes()))
