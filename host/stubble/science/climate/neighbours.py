"""Each station's nearest neighbours, and weighted means over them at a cost linear in stations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Bools, Floats, Ints
from stubble.science.climate.barnes import barnes_weights

# Single precision halves the time and memory, and is exact to a thousandth of a degree.
Singles = NDArray[np.float32]
NEAREST = 32
_TILE_STATIONS = 96


@dataclass(frozen=True)
class Tile:
    """A group of nearby stations, whose neighbour means are one small matrix product."""

    own: Ints
    around: Ints  # they and their neighbours
    places: Ints  # [own, neighbour]: where in `around` each neighbour is

    def matrix(self, pairs: Singles) -> Singles:
        """Convert a [station, neighbour] array to the tile's [around, own] matrix."""
        matrix = np.zeros((len(self.around), len(self.own)), np.float32)
        matrix[self.places, np.arange(len(self.own))[:, None]] = pairs[self.own]
        return matrix

    def pairs(self, matrix: Singles) -> Singles:
        """Convert the tile's [around, own] matrix to an [own, neighbour] array."""
        return matrix[self.places, np.arange(len(self.own))[:, None]]


@dataclass(frozen=True)
class Neighbours:
    """Each station's nearest neighbours, with their distances and Barnes weights.

    Arrays are [station, neighbour]. An unused slot has the weight 0.
    """

    index: Ints
    distance_km: Floats
    weight: Singles
    tiles: list[Tile]

    def blocks(
        self, months: Ints, values: Floats | Singles
    ) -> Iterator[tuple[int, Ints, Tile, Singles, Singles]]:
        """Split [day, station] values into blocks, by calendar month and tile.

        Each item holds the month (from 0), its rows, the tile, and two [row, around] arrays: the
        values with 0 for missing, and 1 where there is a value.
        """
        for month in np.unique(months):
            rows = np.flatnonzero(months == month)
            block = values[rows].astype(np.float32, copy=False)
            missing = np.isnan(block)
            block[missing] = 0
            known = (~missing).astype(np.float32)
            for tile in self.tiles:
                yield month - 1, rows, tile, block.take(tile.around, 1), known.take(tile.around, 1)

    def mean(
        self,
        months: Ints,
        values: Floats | Singles,
        weight: Singles | None = None,
        shift: Singles | None = None,
    ) -> Singles:
        """Compute each station's weighted mean of the neighbours that report; NaN if none does.

        The default is one Barnes pass. `weight`, and a `shift` to add to each value, are [month,
        station, neighbour].
        """
        mean = np.full(values.shape, np.nan, np.float32)
        for month, rows, tile, block, known in self.blocks(months, values):
            weights = self.weight if weight is None else weight[month]
            matrix = tile.matrix(weights)
            total = block @ matrix
            if shift is not None:
                total += known @ (matrix * tile.matrix(shift[month]))
            with np.errstate(invalid="ignore"):
                mean[np.ix_(rows, tile.own)] = total / (known @ matrix)
        return mean

    def seen_from(self, values: Floats, rows: Ints, stations: Ints) -> Floats:
        """Look up the neighbours' values for some station-days, as [station-day, neighbour].

        A value is NaN where the neighbour did not report, or the slot is unused.
        """
        rows = np.clip(rows, 0, len(values) - 1)
        return np.where(
            self.weight[stations] > 0, values[rows[:, None], self.index[stations]], np.nan
        )


def choose_nearest(reporting: Bools, distance_km: Floats, radius_km: float) -> Ints:
    """Choose up to `NEAREST` neighbours of each station within a radius, as [station, neighbour].

    Those that are `reporting` come first. The others take the slots that are left, so that they
    serve as soon as they begin. An unused slot holds the station itself.
    """
    apart_km = np.where(distance_km <= radius_km, distance_km + radius_km * ~reporting, np.inf)
    np.fill_diagonal(apart_km, np.inf)
    index = np.argsort(apart_km, axis=1, kind="stable")[:, :NEAREST]
    unused = np.isinf(np.take_along_axis(apart_km, index, axis=1))
    return np.where(unused, np.arange(len(index))[:, None], index)


def neighbours_at(index: Ints, distance_km: Floats, radius_km: float) -> Neighbours:
    """Weigh the neighbours that `choose_nearest` chose, and group the stations into tiles."""
    stations = np.arange(len(distance_km))
    near_km = np.where(
        index == stations[:, None], np.inf, np.take_along_axis(distance_km, index, 1)
    )
    weight = barnes_weights(near_km, radius_km)
    tiles = []
    for own in _groups(stations, distance_km):
        around = np.union1d(own, index[own])
        if weight[own].any():
            tiles.append(Tile(own, around, np.searchsorted(around, index[own])))
    return Neighbours(index, near_km, weight.astype(np.float32), tiles)


def _groups(stations: Ints, distance_km: Floats) -> list[Ints]:
    """Split stations into small groups, by halving them across their longest extent."""
    if len(stations) <= _TILE_STATIONS:
        return [np.sort(stations)]
    one_end = stations[distance_km[stations[0], stations].argmax()]
    other_end = stations[distance_km[one_end, stations].argmax()]
    along = distance_km[one_end, stations] ** 2 - distance_km[other_end, stations] ** 2
    halves = np.array_split(stations[np.argsort(along, kind="stable")], 2)
    return [group for half in halves for group in _groups(half, distance_km)]
