"""The firmware as the two files that go on a board. To the host it is only files."""

import importlib.util
import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import mpy_cross

from stubble.core.errors import StubbleError
from stubble.network.program.compiler import default_program


def firmware_sources() -> dict[str, Path]:
    """Find the firmware's source files, by their paths on a board."""
    sources: dict[str, Path] = {}
    for package in ("stubble_protocol", "stubble_station"):
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        sources |= {
            path.relative_to(folder.parent).as_posix(): path for path in folder.rglob("*.py")
        }
    # A wheel has main.py inside the package; a checkout has it beside the package.
    sources["main.py"] = sources.pop("stubble_station/main.py", folder.parent / "main.py")
    return sources


def firmware_files(more: Mapping[str, Path] | None = None) -> dict[str, bytes]:
    """Build the two files that go on a board: main.py, and the bundle of compiled modules.

    The bundle, `firmware`, is in the form that main.py describes. `more` adds source files.
    """
    sources = firmware_sources() | dict(more or {})
    main = sources.pop("main.py").read_bytes()
    members = {
        name[:-2] + "mpy": compiled(name, path.read_bytes())
        for name, path in sorted(sources.items())
    }
    members["default-program"] = default_program().body
    index, start = "", 0
    for name, content in members.items():
        index += f" /{name} {start} {len(content)}\n"
        start += len(content)
    return {
        "main.py": main,
        "firmware": f"{len(index)}\n{index}".encode() + b"".join(members.values()),
    }


@cache
def compiled(name: str, source: bytes) -> bytes:
    """Compile one module's source to MicroPython bytecode with mpy-cross."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "module.py")
        path.write_bytes(source)
        process = mpy_cross.run("-s", name, str(path), stderr=subprocess.PIPE, text=True)
        if (errors := process.communicate()[1]) or process.returncode:
            raise StubbleError(f"mpy-cross cannot compile {name}: {' '.join(errors.split())}")
        return path.with_suffix(".mpy").read_bytes()
