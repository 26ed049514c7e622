"""Give freed memory back to the system."""

import ctypes
import sys


def release_freed() -> None:
    """Return freed memory to the operating system, on Linux.

    glibc keeps the pages of many small freed arrays, and large new ones cannot use them.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
