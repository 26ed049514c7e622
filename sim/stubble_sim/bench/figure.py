"""One line of the benchmark."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measurement of the benchmark, with its baseline.

    `value` and `baseline` are both in `unit`, and come from the same run.
    """

    work: str
    value: float
    unit: str
    baseline: float
    baseline_is: str
    peak_mb: float | None = None
    baseline_mb: float | None = None
    # Other work on the machine moves these less. They leave out waiting, and any server.
    cpu_s: float | None = None
    baseline_cpu_s: float | None = None
