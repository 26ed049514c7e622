"""Stubble's models, for use from Python.

Only the names in `__all__` are public. See docs/models/python.md.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stubble.api import (
        Cover,
        EstimatedInput,
        Sounding,
        energy_budget,
        reference_et,
        score,
        soil_water,
    )

__all__ = [
    "Cover",
    "EstimatedInput",
    "Sounding",
    "energy_budget",
    "reference_et",
    "score",
    "soil_water",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """NumPy and pandas are loaded at the first use."""
        if name not in __all__:
            raise AttributeError(f"module 'stubble' has no attribute {name!r}")
        from stubble import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return __all__
