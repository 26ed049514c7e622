"""Water and heat in layered soil. Arrays are [site, cover, layer]."""

from collections.abc import Sequence

import numpy as np

from stubble.core.arrays import Floats
from stubble.research.energy.model.cover import Cover

# Rabin's Figure 6 from his Table 8, where the soil gives 1/N of the potential rate at Y.
_SATURATION = [0.0, 0.075, 0.115, 0.125, 0.135, 0.155, 0.35]
_SHARE_OF_POTENTIAL = [0.0, 1 / 10, 1 / 5, 1 / 4, 1 / 3, 1 / 2, 1.0]
# Assumed, as for a loam with no available water and at capacity.
_CONDUCTIVITY_W_M_K = 0.5, 1.5
_HEAT_CAPACITY_J_M3_K = 1.5e6, 2.5e6
_HEAT_LAYERS_M = np.array([0.01, 0.02, 0.04, 0.08, 0.15, 0.3, 0.4])
_DEPTHS_M = _HEAT_LAYERS_M.cumsum() - _HEAT_LAYERS_M / 2
_BOTTOM_M = _HEAT_LAYERS_M.sum()
_GAPS_M = np.diff(_DEPTHS_M, prepend=0, append=_BOTTOM_M)


class SoilWater:
    """The available water in each soil layer under each cover."""

    def __init__(self, covers: Sequence[Cover], start_pct: Floats) -> None:
        depth = max(len(cover.layers_mm) for cover in covers)

        def padded(name: str) -> Floats:
            rows = [getattr(cover, name) for cover in covers]
            return np.array([[*row, *[0.0] * (depth - len(row))] for row in rows])

        self._capacity_mm = padded("layers_mm")
        roots, bare = padded("root_shares"), padded("evaporation_shares")
        self._root_shares = roots / roots.sum(-1, keepdims=True)
        self._bare_shares = bare / bare.sum(-1, keepdims=True)
        self._root_factor = np.array([[cover.root_factor] for cover in covers])
        self._unlimited = np.array([[cover.unlimited_water] for cover in covers])
        self.water_mm = self._capacity_mm * np.where(self._unlimited, 1, start_pct[..., None] / 100)

    def saturation(self) -> Floats:
        """Give the whole profile's water as a share of its capacity, as [site, cover]."""
        return np.asarray(self.water_mm.sum(-1) / self._capacity_mm.sum(-1))

    def supply_shares(self) -> Floats:
        """Compute the share of potential evaporation that each soil layer supplies to each surface.

        The surfaces are the top leaves, the other leaves and the ground. The source is Rabin
        (1977), Figure 6.
        """
        saturation = self.water_mm / np.maximum(self._capacity_mm, 1e-9)
        share = np.interp(saturation, _SATURATION, _SHARE_OF_POTENTIAL)
        to_roots = self._root_shares * np.minimum(self._root_factor * share, 1)
        return np.stack([to_roots, to_roots, self._bare_shares * share], axis=-2)

    def max_uptake_mm(self) -> Floats:
        """Give the most water that one surface may take from each layer in a step, in mm."""
        return np.where(self._unlimited, 1e6, self.water_mm / 3)

    def step(self, taken_mm: Floats, wetting_mm: Floats) -> tuple[Floats, Floats]:
        """Remove a step's evaporation from the soil, and add its rain and dew from the top down.

        Return the drainage, and the water supplied to keep an unlimited soil full, both in mm.
        """
        water_mm = self.water_mm - taken_mm
        for layer in range(water_mm.shape[-1]):
            held_mm = water_mm[..., layer] + wetting_mm
            water_mm[..., layer] = np.minimum(held_mm, self._capacity_mm[:, layer])
            wetting_mm = held_mm - water_mm[..., layer]
        self.water_mm = np.where(self._unlimited, self._capacity_mm, np.maximum(water_mm, 0))
        return wetting_mm, (self._unlimited * (self._capacity_mm - water_mm)).sum(-1)


class SoilHeat:
    """Soil temperatures, by implicit conduction down to a fixed temperature at one metre.

    Unless `stores` is true the soil has no heat capacity, so conduction is steady.
    """

    def __init__(self, deep_c: Floats, step_s: float, stores: bool) -> None:
        self._deep_c, self._steps_per_s = deep_c, stores / step_s
        self._rules: list[tuple[Floats, Floats]] = []
        self.settle(deep_c)

    def settle(self, surface_c: Floats) -> None:
        """Set the soil's temperatures to the steady profile under a mean surface temperature."""
        self.temp_c = [
            surface_c + (self._deep_c - surface_c) * depth_m / _BOTTOM_M for depth_m in _DEPTHS_M
        ]

    def prepare(self, saturation: Floats) -> tuple[Floats, Floats]:
        """Begin a time step: give the soil's conductance, and the temperature of no heat flow.

        The step's flux into the soil, in W/m², is conductance × (ground temperature − neutral).
        """
        conductivity = np.interp(saturation, (0, 1), _CONDUCTIVITY_W_M_K)
        capacity = np.interp(saturation, (0, 1), _HEAT_CAPACITY_J_M3_K) * self._steps_per_s
        # From the bottom up, each layer's new temperature is base + gain × the one above it.
        base, gain = self._deep_c, np.zeros_like(saturation)
        self._rules = []
        for layer in reversed(range(len(_DEPTHS_M))):
            above, below = conductivity / _GAPS_M[layer], conductivity / _GAPS_M[layer + 1]
            stored = capacity * _HEAT_LAYERS_M[layer]
            total = stored + above + below * (1 - gain)
            base, gain = (stored * self.temp_c[layer] + below * base) / total, above / total
            self._rules.insert(0, (base, gain))
        return conductivity / _GAPS_M[0] * (1 - gain), base / (1 - gain)

    def step(self, ground_c: Floats) -> None:
        """Finish a step of conduction: update each layer from the ground's temperature."""
        above_c = ground_c
        for layer, (base, gain) in enumerate(self._rules):
            self.temp_c[layer] = above_c = base + gain * above_c
