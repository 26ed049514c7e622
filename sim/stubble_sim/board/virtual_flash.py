"""A board's flash, kept in a file so that it takes none of the station's heap."""

import array
import os

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

MOUNT = "/flash"
_BLOCK_BYTES = 4096
_PROGRAM_BYTES = 256
_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6
# Typical of a W25Q16JV: 45 ms to erase a sector, and under 1 ms for each page.
_ERASE_MS, _WRITE_MS = 45, 2
_ERASED = b"\xff" * 256


class BlockDevice:
    """A flash chip for littlefs, backed by a file, whose power can fail during a write.

    `on_write` is called with the duration in ms before each write or erase. If it raises, the
    power fails partway through.
    """

    # How far the interrupted write or erase gets, in eighths.
    torn_at = 4

    def __init__(self, file: "Any", blocks: int, on_write: "Callable[[int], None]") -> None:
        self._file = file
        self._blocks = blocks
        self._on_write = on_write
        self._failure: BaseException | None = None
        self.erases = array.array("I", (0 for _ in range(blocks)))

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        """Fill `buffer` from a block, starting at `offset`."""
        self._file.seek(block * _BLOCK_BYTES + offset)
        self._file.readinto(buffer)

    def writeblocks(self, block: int, buffer: bytes, offset: int = 0) -> None:
        """Write `buffer` to a block, or only its first part if the power fails."""
        eighths = self._eighths_done(_WRITE_MS)
        self._file.seek(block * _BLOCK_BYTES + offset)
        self._file.write(memoryview(buffer)[: len(buffer) * eighths // 8])
        self._check_power()

    def ioctl(self, operation: int, block: int) -> int:
        """Erase a block, or report the number or size of the blocks."""
        if operation == _BLOCK_ERASE:
            eighths = self._eighths_done(_ERASE_MS)
            self._file.seek(block * _BLOCK_BYTES)
            for _ in range(_BLOCK_BYTES // len(_ERASED) * eighths // 8):
                self._file.write(_ERASED)
            self._check_power()
            self.erases[block] += 1
        return {_BLOCK_COUNT: self._blocks, _BLOCK_SIZE: _BLOCK_BYTES}.get(operation, 0)

    def save_erase_counts(self, path: str) -> None:
        """Append a line to a file, with each block's number of erases in this boot."""
        with open(path, "a") as file:
            for count in self.erases:
                file.write("%d " % count)
            file.write("\n")

    def _eighths_done(self, duration_ms: int) -> int:
        self._check_power()
        try:
            self._on_write(duration_ms)
        except BaseException as failure:
            self._failure = failure
            return self.torn_at
        return 8

    def _check_power(self) -> None:
        if self._failure:
            raise self._failure


def mount(device: "Any", blank: bool, mtime: bool = True) -> None:
    """Mount littlefs on a device as the rp2 port does, formatting it first if it is `blank`.

    Unlike the port, this never reformats: a flash that will not mount is a failure.
    """
    if blank:
        vfs.VfsLfs2.mkfs(device, progsize=_PROGRAM_BYTES)
    vfs.mount(vfs.VfsLfs2(device, progsize=_PROGRAM_BYTES, mtime=mtime), MOUNT)  # type: ignore[abstract]
    os.chdir(MOUNT)


def power_on(folder: str, blocks: int, on_write: "Callable[[int], None]") -> BlockDevice:
    """Open and mount the flash image in `folder`, creating it if there is none.

    A new flash gets the files of `folder`/install, if that exists.
    """
    names = os.listdir(folder)
    blank = "flash.img" not in names
    file = open(folder + "/flash.img", "w+b" if blank else "r+b")  # noqa: SIM115
    for _ in range(blocks * _BLOCK_BYTES // len(_ERASED) if blank else 0):
        file.write(_ERASED)
    running: list[bool] = []
    device = BlockDevice(file, blocks, lambda ms: on_write(ms) if running else None)
    # File times are this computer's, and would make each run's flash differ.
    mount(device, blank, mtime=False)
    for name in os.listdir(folder + "/install") if blank and "install" in names else ():
        with open(folder + "/install/" + name, "rb") as reader, open(name, "wb") as writer:
            while chunk := reader.read(512):
                writer.write(chunk)
    running.append(True)
    return device
