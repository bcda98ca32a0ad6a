"""Many pointed cones at once, cut exactly by the double description method."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....exact.arrays import Doubles, Indices, Integers
from ....exact.elimination import echelon
from ...flats import integer_row

#: Machine integers are used while every result is known to stay below this.
MACHINE = 2**62


def spans(starts: Indices, sizes: Indices) -> Indices:
    """The ranges with these starts and sizes, one after another."""
    ends = np.cumsum(sizes)
    return np.repeat(starts - ends + sizes, sizes) + np.arange(ends[-1] if len(ends) else 0)


def starts_of(sizes: Indices) -> Indices:
    """Where each of some consecutive runs begins."""
    return np.cumsum(sizes) - sizes


def _largest(values: Integers) -> int:
    return int(np.abs(values).max(initial=0))


def narrowed(values: Integers) -> Integers:
    """Python's integers as machine integers, if they all fit."""
    fits = values.dtype == object and _largest(values) < MACHINE
    return values.astype(np.int64) if fits else values


def dots(left: Integers, right: Integers) -> Integers:
    """The exact product of each row of one matrix with the same row of another."""
    machine = left.dtype != object and right.dtype != object
    if machine and left.shape[1] * _largest(left) * _largest(right) < MACHINE:
        return np.einsum("ij,ij->i", left, right)
    return (left.astype(object, copy=False) * right).sum(axis=1)


class Cones(NamedTuple):
    """Cones of full dimension. All arrays but ``sizes`` have a row for each extreme ray."""

    #: How many rays each cone has. Those of one cone are consecutive.
    sizes: Indices
    rays: Integers
    #: Positive multiples of the rays, rounded.
    floats: Doubles
    #: A bit for each wall of its cone that a ray lies on. The walls are distinct hyperplanes.
    walls: Integers

    @classmethod
    def orthants(cls, forms: Integers, rounded: Callable[[Integers], Doubles]) -> Cones:
        """The cones into which d forms cut the half-space t > 0. Their normals are independent."""
        dim, axes = len(forms), np.eye(len(forms) + 1, dtype=object)
        # Each column of the inverse is 0 on every wall but one.
        inverse = echelon(np.hstack([np.vstack([forms, axes[-1]]), axes]).tolist())[1][:, dim + 1 :]
        edges = narrowed(np.array([integer_row(edge) for edge in inverse.T], dtype=object))
        signs = np.array([(*sides, 1) for sides in itertools.product((-1, 1), repeat=dim)])
        rays = (signs[:, :, None] * edges).reshape(-1, dim + 1)
        walls = np.tile(2 ** (dim + 1) - 1 - 2 ** np.arange(dim + 1), len(signs))
        return cls(np.full(len(signs), dim + 1), rays, rounded(rays), walls)

    def take(self, which: Indices) -> Cones:
        rows = spans(starts_of(self.sizes)[which], self.sizes[which])
        return Cones(self.sizes[which], *(part.take(rows, axis=0) for part in self[1:]))

    def halves(self, forms: Integers, rounded: Callable[[Integers], Doubles]) -> Cones:
        """The two parts of each cone in turn, cut where its form is 0. That must cross it."""
        owner = np.repeat(np.arange(len(forms)), self.sizes)
        values = dots(self.rays, forms.take(owner, axis=0))
        above, below = values > 0, values < 0
        a, b = self._edges(owner, np.flatnonzero(above), np.flatnonzero(below))
        if values.dtype != object and 2 * _largest(values) * _largest(self.rays) >= MACHINE:
            values = values.astype(object)
        new = values[a, None] * self.rays[b] - values[b, None] * self.rays[a]
        new //= np.gcd.reduce(new, axis=1, keepdims=True)
        new = narrowed(new)

        # The new wall takes the lowest bit that no ray of its cone uses.
        walls = narrowed(self.walls)
        used = np.bitwise_or.reduceat(walls, starts_of(self.sizes))
        if used.max() >= MACHINE // 2:
            used = used.astype(object)
        bit = (~used & (used + 1))[owner]
        walls = np.append(walls | bit * (above == below), walls[a] & walls[b] | bit[a])

        fresh = len(owner) + np.arange(len(a))
        rows = np.concatenate([np.flatnonzero(~below), fresh, np.flatnonzero(~above), fresh])
        part = 2 * np.append(owner, owner[a])[rows]
        part[np.count_nonzero(~below) + len(a) :] += 1
        rows = rows[np.argsort(part, kind="stable")]
        rays, floats = np.vstack([narrowed(self.rays), new]), np.vstack([self.floats, rounded(new)])
        return Cones(np.bincount(part), *(x.take(rows, axis=0) for x in (rays, floats, walls)))

    def _edges(self, owner: Indices, above: Indices, below: Indices) -> tuple[Indices, Indices]:
        """The pairs of adjacent rays of which one is ``above`` and one ``below``.

        Two rays are adjacent just if no third lies on all the walls that they share, and those
        are then at least d - 1. Up to d = 3 that many distinct walls are independent, and suffice.
        """
        counts, needed = np.bincount(owner[below]), self.rays.shape[1] - 2
        times = counts[owner[above]]
        a, b = np.repeat(above, times), below[spans(starts_of(counts)[owner[above]], times)]
        shared = self.walls[a] & self.walls[b]
        pairs = np.flatnonzero(np.bitwise_count(shared) >= needed)
        if needed > 2:
            cone = owner[a[pairs]]
            sizes = self.sizes[cone]
            wanted = np.repeat(shared[pairs], sizes)
            holds = self.walls[spans(starts_of(self.sizes)[cone], sizes)] & wanted == wanted
            pairs = pairs[np.add.reduceat(holds, starts_of(sizes), dtype=np.intp) == 2]
        return a[pairs], b[pairs]
