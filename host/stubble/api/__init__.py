"""The public Python functions and classes, which need no network folder.

The package `stubble` re-exports those that are public.
"""

from stubble.api.inputs import EstimatedInput
from stubble.api.models import reference_et, soil_water
from stubble.api.scoring import score
from stubble.research.energy.model import Cover, Sounding, energy_budget

__all__ = [
    "Cover",
    "EstimatedInput",
    "Sounding",
    "energy_budget",
    "reference_et",
    "score",
    "soil_water",
]
