"""The hourly surface energy budget: EBBA and CLOE, as Rabin (1977) describes them."""

from stubble.research.energy.model.budget import energy_budget
from stubble.research.energy.model.column import Sounding
from stubble.research.energy.model.cover import Cover
from stubble.research.energy.model.result import EnergyBudget

__all__ = ["Cover", "EnergyBudget", "Sounding", "energy_budget"]
