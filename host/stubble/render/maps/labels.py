"""Finding room for labels beside their points. Everything is in printer's points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Floats

# East and west read best; then above and below; then the corners.
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_MARKER_RADIUS = 2.8
_GAP = 4.0
_CROWD_RADIUS = 40.0
_AIR = 0.8
_WORD_SPACE = 5.0  # Side by side, two labels must not read as one number.


@dataclass(frozen=True)
class Placed:
    """Where a label goes, and which of its variants fits there."""

    variant: int
    box: Floats  # left, bottom, right, top
    side: int  # -1 if west of its point, 1 if east, else 0


def place(
    points: Floats, sizes: Sequence[Sequence[tuple[float, float]]], frame: Floats, taken: Floats
) -> dict[int, Placed]:
    """Find room for each point's label, clear of markers, taken boxes and other labels.

    Sizes run from the fullest label to the shortest. Short ones are placed first and then grown,
    so that one station's name never costs another its value.
    """
    markers = np.hstack([points - _MARKER_RADIUS, points + _MARKER_RADIUS])
    boxes = np.vstack([np.full((len(points), 4), np.nan), markers, taken.reshape(-1, 4)])
    crowding = [(np.hypot(*(points - point).T) < _CROWD_RADIUS).sum() for point in points]
    order = np.argsort(np.negative(crowding), kind="stable").tolist()
    placed: dict[int, Placed] = {}
    # The last round repeats the one before: a neighbour that moved may have left room.
    longest = max(map(len, sizes), default=0)
    for step in [*range(1, longest + 1), longest]:
        for at in order:
            if not sizes[at]:
                continue
            variant = max(len(sizes[at]) - step, 0)
            boxes[at] = np.nan
            if found := _best_box(at, points, sizes[at][variant], frame, boxes):
                placed[at] = Placed(variant, *found)
            if at in placed:
                boxes[at] = placed[at].box
    return placed


def _best_box(
    at: int, points: Floats, size: tuple[float, float], frame: Floats, boxes: Floats
) -> tuple[Floats, int] | None:
    half = np.array(size) / 2
    gaps = _GAP / np.where(_SIDES.all(axis=1, keepdims=True), 1.3, 1)
    middles = points[at] + _SIDES * (half + gaps)
    low, high = middles - half, middles + half
    air = np.full((len(boxes), 2), _AIR)
    air[: len(points), 0] = _WORD_SPACE
    touches = (low[:, None] < boxes[:, 2:] + air) & (high[:, None] > boxes[:, :2] - air)
    touches = touches.all(axis=2)
    touches[:, len(points) + at] = False
    free = ~touches.any(axis=1) & ((low >= frame[:2]) & (high <= frame[2:])).all(axis=1)
    if not free.any():
        return None
    # A label close to another's marker could be read as that one's.
    others = np.delete(points, at, axis=0)
    apart = np.hypot(*np.maximum(abs(others - middles[:, None]) - half, 0).T)
    clearance = apart.min(axis=0, initial=3 * _GAP)
    best = int(np.argmax(np.where(free, clearance, -1)))
    return np.concatenate([low[best], high[best]]), int(_SIDES[best, 0])
