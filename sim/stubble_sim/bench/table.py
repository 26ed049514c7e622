"""The benchmark's figures as a table."""

import os
import platform
from importlib.metadata import version

import pandas as pd

from stubble_sim.bench.figure import Figure

_COLUMNS = [
    *("part", "work", "value", "baseline", "unit", "ratio"),
    *("peak_mb", "baseline_mb", "mb_ratio", "cpu_s", "cpu_ratio", "baseline_is"),
]


def table(figures: list[tuple[str, Figure]]) -> pd.DataFrame:
    """Tabulate the benchmark's figures, each of which comes with the name of its part."""
    rows = [
        vars(one)
        | {"part": part, "value": _short(one.value), "baseline": _short(one.baseline)}
        | {"ratio": _short(one.value / one.baseline)}
        | {"peak_mb": one.peak_mb and round(one.peak_mb)}
        | {"baseline_mb": one.baseline_mb and round(one.baseline_mb)}
        | {"mb_ratio": one.peak_mb and one.baseline_mb and _short(one.peak_mb / one.baseline_mb)}
        | {"cpu_s": one.cpu_s and _short(one.cpu_s)}
        | {"cpu_ratio": one.cpu_s and one.baseline_cpu_s and _short(one.cpu_s / one.baseline_cpu_s)}
        for part, one in figures
    ]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=object)


def machine() -> str:
    """Describe in a sentence the computer and libraries that the benchmark runs on."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pandas"))
    return (
        f"Simulated weather, on {platform.system()} {platform.machine()} with {os.cpu_count()} "
        f"cores, Python {platform.python_version()}, {libraries}."
    )


def _short(number: float) -> float:
    return round(number) if number >= 100 else round(float(number), 3)
