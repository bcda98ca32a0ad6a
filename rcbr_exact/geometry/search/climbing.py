"""Look for cells of high value by line searches in random directions. This proves nothing.

A *climb* moves a point again and again to the best cell on a random line through it. It learns the
values from a *terrain*, which says by how much each crossing on such a line changes the value.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...exact.arrays import Doubles, Flags, Indices, Int64s

#: Stretches of a line shorter than this part of its length may be made by rounding alone.
_SLIVER = 1e-9
#: The distances from starts to hyperplanes that are held at once.
_BLOCK = 2**20

#: The changes in value along one line from each start, in the order of the crossings. It is given
#: which near forms rise, of shape (starts, near), and that order as places in the flattened array.
Changes = Callable[[Flags, Indices], Doubles]
#: Makes the ``Changes`` for some starts, given the forms that are near each.
Terrain = Callable[[Doubles, Indices], Changes]


def summed(gain: Int64s, starts: Doubles, near: Indices) -> Changes:
    """With ``gain`` given, the ``Terrain`` that adds up the gains of a cell's positive forms."""
    local = gain[near].astype(float)
    return lambda rising, order: np.where(rising, local, -local).take(order)


def climb(
    forms: Doubles,
    terrain: Terrain,
    starts: Doubles,
    near: int,
    steps: int,
    rng: np.random.Generator,
) -> Doubles:
    """A point at least about as good as each of ``starts``, both of shape (points, d + 1).

    Each climb stays in the ball around its start that only the ``near`` nearest of the ``forms``
    meet, so a step sorts that many crossings and not all of them.
    """
    forms = forms / np.linalg.norm(forms, axis=1, keepdims=True)
    starts = starts / np.linalg.norm(starts, axis=1, keepdims=True)

    # Choose the forms and the ball of each climb.
    if near < len(forms):
        parts = np.array_split(starts, 1 + len(starts) * len(forms) // _BLOCK)
        chosen = np.vstack([_nearest(forms, part, near) for part in parts if len(part)])
        radius = np.abs(np.einsum("ij,ij->i", forms[chosen[:, -1]], starts))
    else:
        chosen = np.tile(np.arange(len(forms)), (len(starts), 1))
        radius = np.full(len(starts), 3.0)  # far enough to see most of the sphere
    local = forms[chosen]
    changes = terrain(starts, chosen)

    points = starts
    each = np.arange(len(starts))
    for step in range(steps):
        # Draw a line through each point, and sort its crossings within the ball.
        values = (local @ points[:, :, None])[:, :, 0]
        way = _direction(local, values, points, step % (forms.shape[1] - 1), rng)
        slopes = (local @ way[:, :, None])[:, :, 0]
        low, high = _stretch(points, way, starts, radius)
        with np.errstate(all="ignore"):
            crossings = np.clip(np.nan_to_num(-values / slopes), low, high)
        order = np.argsort(crossings, axis=1) + each[:, None] * crossings.shape[1]

        # Add up the changes in value, and move to the middle of the best stretch.
        ends = np.hstack([low, crossings.take(order), high])
        heights = np.zeros((len(points), ends.shape[1] - 1))
        np.cumsum(changes(slopes > 0, order), axis=1, out=heights[:, 1:])
        heights[np.diff(ends, axis=1) <= _SLIVER * (high - low)] = -np.inf
        best = heights.argmax(axis=1)
        length = (ends[each, best] + ends[each, best + 1]) / 2
        points = points + length[:, None] * way
    return points


def _nearest(forms: Doubles, points: Doubles, count: int) -> Doubles:
    """The ``count`` nearest forms to each point, with the farthest of them last."""
    distance = np.abs(points.astype(np.float32) @ forms.T.astype(np.float32))
    return np.argpartition(distance, count - 1, axis=1)[:, :count]


def _direction(
    local: Doubles, values: Doubles, points: Doubles, kept: int, rng: np.random.Generator
) -> Doubles:
    """A random unit direction that runs along ``kept`` of the hyperplanes close to each point.

    A good cell is hemmed in by hyperplanes that it would be costly to cross, and a line that
    runs along them gets further than one that is wholly random.
    """
    way = rng.standard_normal(points.shape)
    each = np.arange(len(points))
    fixed = [points]
    if kept:
        distance = np.abs(values) * rng.random(values.shape)
        for _ in range(kept):
            closest = distance.argmin(axis=1)
            distance[each, closest] = np.inf
            fixed.append(local[each, closest])

    # Remove the components along the point itself and along the chosen normals.
    basis = np.linalg.qr(np.stack(fixed, axis=2))[0]
    way -= (basis @ (way[:, None] @ basis).transpose(0, 2, 1))[:, :, 0]
    return way / np.linalg.norm(way, axis=1, keepdims=True)


def _stretch(
    points: Doubles, way: Doubles, starts: Doubles, radius: Doubles
) -> tuple[Doubles, Doubles]:
    """How far back and forward each point can go within its ball and with t > 0, as columns."""
    # The line meets the ball's surface at -along - room and -along + room, and t = 0 at the
    # horizon.
    away = points - starts
    along = np.einsum("ij,ij->i", away, way)
    room = np.sqrt(np.maximum(along**2 + radius**2 - np.einsum("ij,ij->i", away, away), 0))
    with np.errstate(all="ignore"):
        horizon = -points[:, -1] / way[:, -1]
    low = np.where(way[:, -1] > 0, np.maximum(-along - room, horizon), -along - room)
    high = np.where(way[:, -1] < 0, np.minimum(room - along, horizon), room - along)
    return low[:, None], high[:, None]
