"""A soil type's parameters."""

from stubble.core.schema import Section

SOIL_FORMAT = 1


class SoilLayers(Section):
    """Each soil layer's available water capacity and share of the roots, from the top."""

    available_water_mm: tuple[float, ...]
    root_shares: tuple[float, ...]


class SoilType(Section):
    """A soil type's parameters, as read from its TOML file."""

    energy_budget: SoilLayers
