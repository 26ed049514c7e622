"""The Barnes analysis, on fields whose answer is known."""

import numpy as np
import pytest

from stubble.science.climate.analysis import Projection, barnes, nearest_km, station_spacing_km

SPACING_KM = 50.0
AXIS = np.arange(-15, 16) * SPACING_KM
LATTICE = np.stack(np.meshgrid(AXIS, AXIS), axis=-1).reshape(-1, 2)
INNER = np.random.default_rng(1).uniform(-200, 200, (50, 2))


@pytest.mark.parametrize("wavelength_km", [200, 300, 600])
@pytest.mark.parametrize("gamma", [0.3, 1.0])
def test_a_wave_keeps_the_share_that_theory_gives_for_two_passes(wavelength_km, gamma):
    def wave(points):
        return np.cos(2 * np.pi * points[:, 0] / wavelength_km)

    kappa = 5.052 * (2 * SPACING_KM / np.pi) ** 2
    first = np.exp(-kappa * (np.pi / wavelength_km) ** 2)
    both = first + (1 - first) * first**gamma
    found = barnes(LATTICE, wave(LATTICE), INNER, SPACING_KM, gamma)
    assert found == pytest.approx(both * wave(INNER), abs=0.03)
    assert both - first > 0.06  # so one pass would fail


def test_a_slope_comes_back_whole():
    found = barnes(LATTICE, 40 + LATTICE @ [0.03, -0.01], INNER, SPACING_KM)
    assert found == pytest.approx(40 + INNER @ [0.03, -0.01], abs=1e-6)


def test_two_stations_by_hand():
    stations = np.array([[0.0, 0], [50, 0]])
    far, far_again = np.exp(-1 / 2.0475), np.exp(-1 / (0.3 * 2.0475))
    first = 10 * far / (1 + far)
    expected = first - first * (1 - far_again) / (1 + far_again)
    found = barnes(stations, np.array([0.0, 10]), np.array([[0.0, 0], [25, 0]]), 50)
    assert found == pytest.approx([expected, 5], abs=1e-3)


def test_missing_is_not_zero_and_far_away_is_still_a_number():
    stations, targets = np.array([[0.0, 0], [10, 0]]), np.array([[10.0, 0], [9000, 0]])
    assert barnes(stations, np.array([7, np.nan]), targets, 10) == pytest.approx([7, 7])
    assert np.isnan(barnes(stations, np.full(2, np.nan), targets, 10)).all()
    assert nearest_km(stations, targets) == pytest.approx([0, 8990])


def test_spacing_ignores_twins_and_an_outlier():
    assert station_spacing_km(np.vstack([LATTICE, LATTICE, [[9000, 0]]])) == SPACING_KM
    assert np.isnan(station_spacing_km(np.zeros((2, 2))))


def test_the_projection_keeps_distances_and_turns_back():
    latitude, longitude = np.array([-17.0, -16, -17]), np.array([179.5, 179.5, -179.5])
    projection = Projection.around(latitude, longitude)
    here, north, east = points = projection.to_km(latitude, longitude)
    assert north - here == pytest.approx([0, 111.2], abs=0.3)
    assert east - here == pytest.approx([111.2 * np.cos(np.radians(17)), 0], abs=0.4)
    back = projection.to_degrees(points)
    assert (back[0], back[1] % 360) == (pytest.approx(latitude), pytest.approx(longitude % 360))
