"""Divergence, moisture convergence and vertical velocity, on the sphere."""

import numpy as np

from stubble.core.arrays import Floats
from stubble.research.atmosphere.spline import Sites

_EARTH_RADIUS_M = 6_371_000.0
_STEP_DEG = 1e-3
# Assumed. In air more nearly neutral, the adiabatic method divides by almost nothing.
MIN_STABILITY_K_KM = 1.0


def _slopes(
    sites: Sites, values: Floats, latitude: Floats, longitude: Floats
) -> tuple[Floats, Floats, Floats]:
    """Interpolate each variable, and its gradient per metre eastward and northward."""
    step_deg = np.full(np.shape(latitude), _STEP_DEG)
    east_deg = np.multiply.outer([0, 1, -1, 0, 0], step_deg)
    north_deg = np.multiply.outer([0, 0, 0, 1, -1], step_deg)
    found = sites.analyse(values, latitude + north_deg, longitude + east_deg)
    here, east, west, north, south = found.swapaxes(0, 1)
    span_m = 2 * np.radians(_STEP_DEG) * _EARTH_RADIUS_M
    return here, (east - west) / (span_m * np.cos(np.radians(latitude))), (north - south) / span_m


def divergence_per_s(
    sites: Sites, u_m_s: Floats, v_m_s: Floats, latitude: Floats, longitude: Floats
) -> Floats:
    """Compute the wind's horizontal divergence, in s⁻¹. It is negative where air converges."""
    here, eastward, northward = _slopes(sites, np.column_stack([u_m_s, v_m_s]), latitude, longitude)
    # The meridians converge, so a poleward wind does too.
    closing = here[1] * np.tan(np.radians(latitude)) / _EARTH_RADIUS_M
    return np.asarray(eastward[0] + northward[1] - closing)


def moisture_convergence_g_kg_h(
    sites: Sites,
    u_m_s: Floats,
    v_m_s: Floats,
    ratio_g_kg: Floats,
    latitude: Floats,
    longitude: Floats,
) -> Floats:
    """Compute moisture flux convergence, -∇·(qV), in g/kg an hour."""
    flux = ratio_g_kg * u_m_s, ratio_g_kg * v_m_s
    return -3600 * divergence_per_s(sites, *flux, latitude, longitude)


def vertical_velocity_m_s(
    sites: Sites, on_surface: Floats, latitude: Floats, longitude: Floats
) -> Floats:
    """Compute upward velocity in m/s on a pressure surface, by the adiabatic method.

    w = -(∂θ/∂t + V·∇θ) / (∂θ/∂z). Each site's row of `on_surface` holds θ (K), ∂θ/∂t (K/s), ∂θ/∂z
    (K/m), u and v (m/s).
    """
    here, eastward, northward = _slopes(sites, on_surface, latitude, longitude)
    _, warming_k_s, stability_k_m, u_m_s, v_m_s = here
    stability_k_m = np.where(1000 * stability_k_m >= MIN_STABILITY_K_KM, stability_k_m, np.nan)
    return np.asarray(-(warming_k_s + u_m_s * eastward[0] + v_m_s * northward[0]) / stability_k_m)
