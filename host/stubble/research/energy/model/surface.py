"""EBBA: the temperatures at which the top leaves, the other leaves and the ground balance.

Arrays are [site, cover], or [site, cover, surface] with the three in that order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Floats
from stubble.research.energy.model import air
from stubble.research.energy.model.cover import Cover

# Inferred from Rabin's Table 3 and the figures that he quotes in section IIIB.
_EXCHANGE = 1.5e-3
_HEAT_TO_VAPOUR_EXCHANGE = 1.2
_CONVECTION_M_S_K = 0.7
# Assumed: stable air divides the wind by 1 + 10 Ri, with the Richardson number over 10 m.
_STABLE_DAMPING_M2_S2_K = 10 * air.GRAVITY_M_S2 * 10 / 288
_EXTINCTION = 1.2  # assumed: the top leaves take 70 % of the light
_MIN_LEAF_AREA = 1e-9  # keeps the equation of an absent layer solvable
_TOLERANCE_W_M2 = 1e-4
_NEWTON_ROUNDS, _MAX_ROUNDS = 25, 1000
_NUDGE_K = 1e-5
_LONGEST_MOVE_K = 10.0
_GROUND = np.array([0.0, 0.0, 1.0])


class Canopy:
    """The covers' fixed properties: leaf areas, mixing, and the surfaces' views of each other."""

    def __init__(self, covers: Sequence[Cover]) -> None:
        leaf_area, mixing, resistance, self.albedo = (
            np.array([getattr(cover, name) for cover in covers], float)
            for name in ("leaf_area", "mixing", "leaf_resistance_s_m", "albedo")
        )
        top = np.clip(leaf_area, _MIN_LEAF_AREA, 1)
        middle = np.maximum(leaf_area - 1, _MIN_LEAF_AREA)
        self.present = np.stack([leaf_area > 0, leaf_area > 1, leaf_area >= 0], -1)
        self.area = np.stack([top, middle, np.ones_like(top)], -1)
        self.mixing = np.stack([np.ones_like(top), mixing, 1 - (1 - mixing) * top], -1)
        self.resistance_s_m = resistance[:, None] * (1 - _GROUND)
        # The leaves are black, with the same gaps for sunlight and for longwave.
        first, second = -np.expm1(-_EXTINCTION * top), -np.expm1(-_EXTINCTION * middle)
        self.opacity = np.stack([first, second, np.ones_like(top)], -1)
        self.sky_view = np.stack([first, (1 - first) * second, (1 - first) * (1 - second)], -1)
        views = np.zeros((len(covers), 3, 3))
        views[:, 0, 1], views[:, 0, 2] = first * second, first * (1 - second)
        views[:, 1, 2] = second
        views += views.transpose(0, 2, 1)
        # Times the black-body emissions, each surface's net gain of longwave from the three.
        self.exchange = views - np.eye(3) * (views.sum(-1) + self.sky_view)[..., None]


class Losses(NamedTuple):
    """The heat and water that each surface loses in one step."""

    sensible_w_m2: Floats
    latent_w_m2: Floats
    ground_w_m2: Floats
    taken_mm: Floats  # [site, cover, surface, soil layer]
    dew_mm: Floats

    def total_w_m2(self) -> Floats:
        """Sum each surface's sensible, latent and ground heat fluxes, in W/m²."""
        return self.sensible_w_m2 + self.latent_w_m2 + self.ground_w_m2


@dataclass(frozen=True)
class Balance:
    """The energy balance of the leaves and the ground in one step: EBBA in Rabin (1977).

    Each condition has a last axis that broadcasts over the surfaces.
    """

    canopy: Canopy
    step_s: float
    incoming_w_m2: Floats  # absorbed sunlight and the sky's longwave
    air_temp_c: Floats
    humidity_kg_kg: Floats
    wind_m_s: Floats
    pressure_hpa: Floats
    soil_conductance_w_m2_k: Floats
    soil_neutral_c: Floats
    supply_shares: Floats
    max_uptake_mm: Floats

    def losses(self, temp_c: Floats) -> Losses:
        """Compute the heat and water that the surfaces would lose at the given temperatures."""
        canopy, wind = self.canopy, self.wind_m_s
        excess_k = temp_c - self.air_temp_c
        damping = (
            1 + _STABLE_DAMPING_M2_S2_K * np.maximum(-excess_k, 0) / np.maximum(wind, 0.01) ** 2
        )
        speed_m_s = np.maximum(wind / damping, _CONVECTION_M_S_K * excess_k)
        open_m_s = _EXCHANGE * speed_m_s * canopy.mixing
        density = (
            100 * self.pressure_hpa / (air.GAS_CONSTANT_J_KG_K * (self.air_temp_c + air.KELVIN))
        )
        flow_kg_m2_s = density * open_m_s * canopy.area
        deficit = air.saturation_kg_kg(temp_c, self.pressure_hpa) - self.humidity_kg_kg
        potential_mm = flow_kg_m2_s * deficit * self.step_s
        dew_mm = np.maximum(-potential_mm, 0)
        wanted_mm = np.maximum(potential_mm, 0) / (1 + open_m_s * canopy.resistance_s_m)
        taken_mm = np.minimum(wanted_mm[..., None] * self.supply_shares, self.max_uptake_mm)
        return Losses(
            _HEAT_TO_VAPOUR_EXCHANGE * air.HEAT_CAPACITY_J_KG_K * flow_kg_m2_s * excess_k,
            (taken_mm.sum(-1) - dew_mm) * (air.LATENT_HEAT_J_KG / self.step_s),
            _GROUND * self.soil_conductance_w_m2_k * (temp_c - self.soil_neutral_c),
            taken_mm,
            dew_mm,
        )

    def solve(self, guess_c: Floats) -> Floats:
        """Find the temperatures, in °C, at which every surface's energy budget balances.

        Each site and cover stops iterating by itself, so that its result depends on no other.
        """
        temp_c = guess_c
        lost, surplus = self._surplus(temp_c)
        step_scale = np.ones_like(temp_c)
        for attempt in range(_MAX_ROUNDS):
            unsettled = np.abs(surplus).max(-1, keepdims=True) > _TOLERANCE_W_M2
            if not unsettled.any():
                return temp_c
            # Newton's method is quick, but can oscillate for ever across the flux law's kinks.
            if attempt < _NEWTON_ROUNDS:
                better_c = temp_c + step_scale * self._newton_move(temp_c, lost, surplus)
            else:
                better_c = self._bisected(temp_c)
            temp_c, before = np.where(unsettled, better_c, temp_c), surplus
            lost, surplus = self._surplus(temp_c)
            swung = (surplus * before < 0) & (np.abs(surplus) > np.abs(before) / 2)
            step_scale = np.where(swung, step_scale / 3, np.minimum(step_scale * 1.5, 1))
        raise ValueError("no surface temperature balances this weather")

    def _surplus(self, temp_c: Floats) -> tuple[Floats, Floats]:
        """Compute the losses, and the energy left over for each m² that a surface shades."""
        canopy = self.canopy
        lost = self.losses(temp_c).total_w_m2()
        longwave = (canopy.exchange * air.black_body_w_m2(temp_c)[..., None, :]).sum(-1)
        return lost, (canopy.sky_view * self.incoming_w_m2 + longwave - lost) / canopy.opacity

    def _bisected(self, temp_c: Floats) -> Floats:
        """Find by bisection the temperature that balances each surface, with the others fixed."""
        canopy = self.canopy
        own = np.diagonal(canopy.exchange, axis1=-2, axis2=-1)
        lost, surplus = self._surplus(temp_c)
        gained = surplus * canopy.opacity + lost - own * air.black_body_w_m2(temp_c)
        trial_c = np.zeros_like(temp_c)
        for move_k in 100 * 0.5 ** np.arange(48):
            left = gained + own * air.black_body_w_m2(trial_c) - self.losses(trial_c).total_w_m2()
            trial_c = trial_c + np.where(left > 0, move_k, -move_k)
        return trial_c

    def _newton_move(self, temp_c: Floats, lost: Floats, surplus: Floats) -> Floats:
        loss_slope = (self.losses(temp_c + _NUDGE_K).total_w_m2() - lost) / _NUDGE_K
        emission_slope = 4 * air.black_body_w_m2(temp_c) / (temp_c + air.KELVIN)
        slopes = np.eye(3) * np.maximum(loss_slope, 0)[..., None]
        slopes = slopes - self.canopy.exchange * emission_slope[..., None, :]
        move_k = np.linalg.solve(slopes / self.canopy.opacity[..., None], surplus[..., None])
        return np.asarray(np.clip(move_k[..., 0], -_LONGEST_MOVE_K, _LONGEST_MOVE_K))
