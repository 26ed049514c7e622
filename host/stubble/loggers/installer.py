"""Puts files on a board so that, if the cable is pulled, it has all the old or all the new."""

import base64
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass

from stubble.core.errors import StubbleError, quoted
from stubble.loggers.cable import Cable

_CHUNK_BYTES = 768
_BYTECODE = 6
_OLDEST = (1, 23)
_BOARDS = {"rp2": "pico_w", "esp32": "esp32"}

# The watchdog is fed by each step. So if the steps stop, the old firmware starts again.
_PREPARE = """
import binascii, gc, hashlib, json, machine, os, sys
for name in list(sys.modules):
    if name.startswith("stubble_"):
        del sys.modules[name]
gc.collect()
feed = machine.WDT(timeout=8000).feed if hasattr(machine, "WDT") else lambda: None
def put(name, mode, text):
    feed()
    with open(name, mode) as file:
        file.write(binascii.a2b_base64(text))
def digest(name):
    feed()
    sha = hashlib.sha256()
    with open(name, "rb") as file:
        while chunk := file.read(512):
            sha.update(chunk)
    return binascii.hexlify(sha.digest()).decode()
def wipe(folder):
    for name in os.listdir(folder) if folder in os.listdir() else ():
        feed()
        os.remove(folder + "/" + name)
def owner():
    try:
        with open("settings.json") as file:
            return json.load(file)["station"] if os.listdir("log") else None
    except (OSError, ValueError, KeyError):
        return None
def has(module):
    try:
        return bool(__import__(module))
    except ImportError:
        return False
it = sys.implementation
print(json.dumps([sys.platform, it.version[:2], getattr(it, "_mpy", 0),
    hasattr(machine, "Pin"), has("network"), owner()]))
"""
# The unix port cannot reset, so it is put back as it was before main.py ran.
RESTART = """
if hasattr(machine, "reset"):
    put("restarted", "wb", "")
    machine.reset()
import vfs
if "/code" in sys.path:
    sys.path.remove("/code")
    vfs.umount("/code")
if "main.py" in os.listdir():
    exec(open("main.py").read())
"""


@dataclass(frozen=True)
class BoardInfo:
    """What is on the cable: the kind of board, whether it is real, and whose log it holds."""

    name: str
    is_real: bool
    owner: str | None  # the station whose log is on it


def prepare(cable: Cable) -> BoardInfo:
    """Take a board to its prompt, load the installer's helpers, and identify the board."""
    cable.enter_prompt()
    platform, version, bytecode, has_pins, has_network, owner = json.loads(
        cable.execute(_PREPARE).splitlines()[-1]
    )
    if tuple(version) < _OLDEST or bytecode & 0xFF != _BYTECODE:
        found = ".".join(map(str, version))
        raise StubbleError(f"the board has MicroPython {found}; Stubble needs 1.23 or a later 1.x")
    if platform in ("linux", "darwin"):
        return BoardInfo("pico_w" if has_pins else "desktop", False, owner)
    if platform not in _BOARDS or not has_network:
        raise StubbleError(
            f"the board is {quoted(platform)}, and not a Pico W or an ESP32 with Wi-Fi"
        )
    return BoardInfo(_BOARDS[platform], True, owner)


def copy_files(cable: Cable, files: dict[str, bytes], advance: Callable[[int], None]) -> None:
    """Copy files to a board as NAME.new, and check each against its SHA-256.

    `advance` is called with the size of each chunk sent.
    """
    for name, content in files.items():
        staged = name + ".new"
        for at in range(0, len(content), _CHUNK_BYTES):
            chunk = content[at : at + _CHUNK_BYTES]
            cable.execute(f"put({staged!r}, {'ab' if at else 'wb'!r}, {base64.b64encode(chunk)!r})")
            advance(len(chunk))
        if cable.execute(f"print(digest({staged!r}))") != hashlib.sha256(content).hexdigest():
            raise StubbleError(f"{name} did not reach the board whole; try again, or another cable")


def switch_code(names: list[str]) -> str:
    """Write the MicroPython code that puts the copied NAME.new files in place.

    It is one piece, which the board runs to its end with or without the cable.
    """
    return f"for name in {names!r}:\n    os.rename(name + '.new', name)\n"


WIPE = """
wipe("log")
for name in ("setup", "program"):
    if name in os.listdir():
        os.remove(name)
"""
