"""Progress on standard error: a bar on a terminal, and otherwise a line each quarter."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def showing(label: str) -> Iterator[Callable[[float, float], None]]:
    """Show progress under a label, yielding a function that takes the work done and the total."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    quarters_told = -1
    with Progress(console=console, disable=not console.is_terminal) as progress:
        task = progress.add_task(label)

        def tell(done: float, total: float) -> None:
            nonlocal quarters_told
            share = done / total if total else 1
            progress.update(task, completed=share, total=1)
            if not console.is_terminal and int(share * 4) > quarters_told:
                quarters_told = int(share * 4)
                print(f"{label}: {share:.0%}", file=sys.stderr)

        yield tell


@contextmanager
def showing_when_slow(
    label: str, much: float = math.inf
) -> Iterator[Callable[[float, float], None]]:
    """Show the progress of each piece of work that turns out to be slow, and nothing of others.

    Work whose total is `much` or more is known to be slow from the start.
    """
    # A log gets lines only for much work, and not because the machine was busy.
    clock, slow_s = (time.monotonic, 1) if sys.stderr.isatty() else (time.process_time, 5)
    began_s: float | None = None
    shown: Callable[[float, float], None] | None = None
    with ExitStack() as stack:

        def tell(done: float, total: float) -> None:
            nonlocal began_s, shown
            began_s = began_s or clock()
            if not shown and done < total and (total >= much or clock() - began_s > slow_s):
                shown = stack.enter_context(showing(label))
            if shown:
                shown(done, total)
            if done >= total:
                stack.close()
                began_s = shown = None

        yield tell
