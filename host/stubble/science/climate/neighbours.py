"""Each station's nearest neighbours, and weighted means over them at a cost linear in stations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Floats, Ints
from stubble.science.climate.barnes import barnes_weights

# Single precision halves the time and memory, and is exact to a thousandth of a degree.
Singles = NDArray[np.float32]
NEAREST = 32
_TILE_STATIONS = 96


@dataclass(frozen=True)
class Tile:
    """Stations that lie together, so that one small matrix product serves them all."""

    own: Ints
    around: Ints  # they and their neighbours
    places: Ints  # [own, neighbour]: where in `around` each neighbour is

    def matrix(self, pairs: Singles) -> Singles:
        """From [station, neighbour] to [around, own]."""
        matrix = np.zeros((len(self.around), len(self.own)), np.float32)
        matrix[self.places, np.arange(len(self.own))[:, None]] = pairs[self.own]
        return matrix

    def pairs(self, matrix: Singles) -> Singles:
        """From [around, own] to [own, neighbour]."""
        return matrix[self.places, np.arange(len(self.own))[:, None]]


@dataclass(frozen=True)
class Neighbours:
    """Arrays are [station, neighbour], nearest first. A spare place has the weight 0."""

    index: Ints
    distance_km: Floats
    weight: Singles
    tiles: list[Tile]

    def blocks(
        self, months: Ints, values: Floats | Singles
    ) -> Iterator[tuple[int, Ints, Tile, Singles, Singles]]:
        """By calendar month (from 0) and tile: the rows, and as [row, around] the values
        with 0 for missing, and 1 where there is a value."""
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
        """Of the neighbours that report, NaN if none does; by default, one Barnes pass.

        `weight`, and a `shift` to add to each value, are [month, station, neighbour].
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
        """[cell, neighbour]: what the neighbours of a few cells reported; else NaN."""
        rows = np.clip(rows, 0, len(values) - 1)
        return np.where(
            self.weight[stations] > 0, values[rows[:, None], self.index[stations]], np.nan
        )


def nearest(values: Floats, distance_km: Floats, radius_km: float) -> Neighbours:
    """Up to `NEAREST` within the radius, of the stations that ever give this variable."""
    stations = np.arange(len(distance_km))
    apart_km = np.where(np.isnan(values).all(axis=0), np.inf, distance_km)
    np.fill_diagonal(apart_km, np.inf)
    index = np.argsort(apart_km, axis=1, kind="stable")[:, :NEAREST]
    near_km = np.take_along_axis(apart_km, index, axis=1)
    weight = barnes_weights(near_km, radius_km)
    index = np.where(weight > 0, index, stations[:, None])
    tiles = []
    for own in _groups(stations, distance_km):
        around = np.union1d(own, index[own])
        if weight[own].any():
            tiles.append(Tile(own, around, np.searchsorted(around, index[own])))
    return Neighbours(index, near_km, weight.astype(np.float32), tiles)


def _groups(stations: Ints, distance_km: Floats) -> list[Ints]:
    """Halved across their longest extent until they are small."""
    if len(stations) <= _TILE_STATIONS:
        return [np.sort(stations)]
    one_end = stations[distance_km[stations[0], stations].argmax()]
    other_end = stations[distance_km[one_end, stations].argmax()]
    along = distance_km[one_end, stations] ** 2 - distance_km[other_end, stations] ** 2
    halves = np.array_split(stations[np.argsort(along, kind="stable")], 2)
    return [group for half in halves for group in _groups(half, distance_km)]
