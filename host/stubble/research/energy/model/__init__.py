"""The hourly surface energy budget: EBBA and CLOE, as Rabin (1977) describes them."""

from stubble.models.energy.budget import energy_budget
from stubble.models.energy.column import Sounding
from stubble.models.energy.cover import Cover
from stubble.models.energy.result import EnergyBudget

__all__ = ["Cover", "EnergyBudget", "Sounding", "energy_budget"]
