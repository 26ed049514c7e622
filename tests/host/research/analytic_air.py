"""Made-up air whose divergence and vertical velocity are known exactly."""

import numpy as np
import pandas as pd

from tests.support import shared

RADIUS_KM = 6371.0
MIDDLE = 49.65, -98.5
# Far smaller than any feature, so that a difference of the formula itself is exact.
STEP_DEG = 1e-4


def manitoba():
    folder = shared("data/five-minute/manitoba-2019")
    reporting = pd.read_csv(folder / "mawp15.txt", usecols=["StnID"])["StnID"]
    table = pd.read_excel(folder / "2018_Permanent_Stations.xlsx")
    table = table[table["StnID"].isin(reporting)]
    return table["LatDD"].to_numpy(), table["LongDD"].to_numpy()


def km(latitude, longitude):
    east = np.radians(longitude - MIDDLE[1]) * np.cos(np.radians(MIDDLE[0]))
    return RADIUS_KM * east, RADIUS_KM * np.radians(latitude - MIDDLE[0])


def interior(sites):
    """A grid of the points that are a spacing or more inside the network."""
    grid = np.meshgrid(np.arange(49, 50.3, 0.03), np.arange(-101, -96, 0.05))
    inside = ~sites.is_near_edge(*grid) & sites.is_covered(*grid)
    return grid[0][inside], grid[1][inside]


def slopes(function, latitude, longitude):
    """A metre eastward and northward, on the sphere."""
    span_m = 2000 * RADIUS_KM * np.radians(STEP_DEG)
    east = function(latitude, longitude + STEP_DEG) - function(latitude, longitude - STEP_DEG)
    north = function(latitude + STEP_DEG, longitude) - function(latitude - STEP_DEG, longitude)
    return east / span_m / np.cos(np.radians(latitude)), north / span_m


def exact_divergence(wind, latitude, longitude):
    def weighted(*place):
        u, v = wind(*km(*place))
        return np.array([u, v * np.cos(np.radians(place[0]))])

    east, north = slopes(weighted, latitude, longitude)
    return east[0] + north[1] / np.cos(np.radians(latitude))


def phase(x, y, length_km, angle, shift):
    return 2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / length_km + shift


def wave(length_km, angle, shift):
    """A steady wind, with 3 m/s along the wave and as much across it."""

    def wind(x, y):
        along, across = (3 * f(phase(x, y, length_km, angle, shift)) for f in (np.sin, np.cos))
        turned = (along + 1j * across) * np.exp(1j * angle)
        return 5 + turned.real, 2 + turned.imag

    return wind


def inflow(radius_km):
    """A low that the air spirals into."""

    def wind(x, y):
        strength = 8 * np.exp(-(x**2 + y**2) / (2 * radius_km**2)) / radius_km
        return 4 - (x + y) * strength, (x - y) * strength

    return wind


def line(half_width_km):
    """Two streams that meet along a line from south-west to north-east."""

    def wind(x, y):
        meeting = -5 * np.tanh((0.8 * x - 0.6 * y) / half_width_km)
        return 3 + 0.8 * meeting, 4 - 0.6 * meeting

    return wind


def rising_air(length_km, angle, shift):
    """θ, its tendency, the stability, the wind and w, which obey the adiabatic equation."""

    def theta_k(latitude, longitude):
        x, y = km(latitude, longitude)
        return 305 - y / 150 + 1.5 * np.sin(phase(x, y, length_km, angle + 1, 2 * shift))

    def state(latitude, longitude):
        x, y = km(latitude, longitude)
        w_m_s = 0.05 * np.cos(phase(x, y, length_km, angle, shift))
        u_m_s, v_m_s, stability_k_m = 8 + y / 50, 3 + x / 80, 0.005 + x / 200_000
        east, north = slopes(theta_k, latitude, longitude)
        warming_k_s = -u_m_s * east - v_m_s * north - w_m_s * stability_k_m
        columns = theta_k(latitude, longitude), warming_k_s, stability_k_m, u_m_s, v_m_s
        return np.column_stack(columns), w_m_s

    return state


# Eight directions, each with the crest in four places.
TURNS = [(np.pi * turn / 8, np.pi * shift / 4) for turn in range(8) for shift in range(4)]


def error_pct(found, exact):
    """Root mean square, against that of the exact answer."""
    found, exact = np.array(found), np.array(exact)
    return 100 * np.sqrt(np.mean((found - exact) ** 2) / np.mean(exact**2))
