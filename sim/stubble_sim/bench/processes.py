"""The cost of whole commands, each in a fresh Python process."""

import math
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from stubble.core.errors import StubbleError
from stubble_sim.bench.figure import Figure

_STOPWATCH = Path(__file__).with_name("stopwatch.py")


class Cost(NamedTuple):
    """The time, peak memory and CPU time that one process took."""

    seconds: float
    peak_mb: float | None
    cpu_s: float | None = None


def python(code: str, *arguments: str | Path) -> Cost:
    """Run Python code in a new process, and measure its time and peak memory."""
    command: list[str | Path] = [sys.executable, "-P", "-c", code, *arguments]
    done = subprocess.run(
        [sys.executable, "-IS", _STOPWATCH, *command], capture_output=True, text=True, check=False
    )
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise StubbleError(f"`{' '.join(map(str, arguments)) or code}` failed: {cause}")
    seconds, *used = map(float, done.stdout.split())
    return Cost(seconds, *(None if math.isnan(one) else one for one in used))


def stubble(*arguments: str | Path) -> Cost:
    """Run a `stubble` command in a new process, and measure its time and peak memory."""
    return python("from stubble.cli import main; main()", *arguments)


def least(costs: Iterable[Cost]) -> Cost:
    """Combine several rounds into their least time and their greatest memory.

    Other work on the machine only ever adds time.
    """
    seconds, peaks_mb, cpu_s = zip(*costs, strict=True)
    peak_mb = None if None in peaks_mb else max(peaks_mb)
    return Cost(min(seconds), peak_mb, None if None in cpu_s else min(cpu_s))


def beside(work: str, cost: Cost, baseline: Cost, baseline_is: str) -> Figure:
    """Make a benchmark figure of one cost's time and memory, beside another's."""
    seconds = cost.seconds, "s", baseline.seconds
    used = cost.peak_mb, baseline.peak_mb, cost.cpu_s, baseline.cpu_s
    return Figure(work, *seconds, baseline_is, *used)
