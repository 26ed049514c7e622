"""Load seldom-used code only while it is needed. All of it at once would fill the heap."""

import gc
import sys


class TransientImports:
    """A context manager that unloads the Stubble modules first imported inside its block.

    Their memory is freed as soon as nothing else refers to them.
    """

    def __enter__(self) -> None:
        self._before = list(sys.modules)
        self._threshold = gc.threshold()
        # Collecting often while code loads keeps the free heap in one piece.
        gc.threshold(4096)

    def __exit__(self, *_: object) -> None:
        gc.threshold(self._threshold)
        for name in list(sys.modules):
            if name not in self._before and name.startswith("stubble_"):
                del sys.modules[name]
                package, module = name.rsplit(".", 1)
                if hasattr(sys.modules.get(package), module):
                    delattr(sys.modules[package], module)
