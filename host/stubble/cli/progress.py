"""Progress on standard error: a bar on a terminal, and otherwise a line each quarter."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
