"""Many pointed cones at once, cut exactly by the double description method.

When a hyperplane cuts a cone, each half keeps the extreme rays on its own side and those on the
hyperplane. Both gain a new ray for each edge that the hyperplane crosses, and there are no others.
To find the edges, each ray records which of its cone's bounding hyperplanes it lies on. Those are
called *facets* here, though later cuts may have left some of them redundant.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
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


def _lowest_clear_bit(masks: Integers) -> Integers:
    """The least power of two that is not in each mask. Adding 1 carries up to just that bit."""
    return ~masks & (masks + 1)


class Cones(NamedTuple):
    """Cones of full dimension. All arrays but ``sizes`` have a row for each extreme ray."""

    #: How many rays each cone has. Those of one cone are consecutive.
    sizes: Indices
    rays: Integers
    #: Positive multiples of the rays, rounded.
    floats: Doubles
    #: A bit for each facet of its cone that a ray lies on. The facets are distinct hyperplanes.
    facets: Integers

    @classmethod
    def orthants(cls, forms: Integers, rounded: Callable[[Integers], Doubles]) -> Cones:
        """The cones into which d forms cut the half-space t > 0. Their normals are independent."""
        dim = len(forms)
        axes = np.eye(dim + 1, dtype=object)

        # Invert the matrix of the forms and t. Each column of the inverse is 0 on every facet but
        # one, so it is the direction of an edge.
        inverse = echelon(np.hstack([np.vstack([forms, axes[-1]]), axes]).tolist())[1][:, dim + 1 :]
        edges = narrowed(np.array([integer_row(edge) for edge in inverse.T], dtype=object))

        # An orthant takes each of the first d edges forwards or backwards. Its ray k lies on every
        # facet but facet k.
        signs = np.array([(*sides, 1) for sides in itertools.product((-1, 1), repeat=dim)])
        rays = (signs[:, :, None] * edges).reshape(-1, dim + 1)
        facets = np.tile(2 ** (dim + 1) - 1 - 2 ** np.arange(dim + 1), len(signs))
        return cls(np.full(len(signs), dim + 1), rays, rounded(rays), facets)

    @classmethod
    def joined(cls, parts: Sequence[Cones]) -> Cones:
        """Several batches of cones as one."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, which: Indices) -> Cones:
        """The cones at these positions."""
        rows = spans(starts_of(self.sizes)[which], self.sizes[which])
        return Cones(self.sizes[which], *(part.take(rows, axis=0) for part in self[1:]))

    def centres(self) -> Doubles:
        """Roughly a point inside each cone: the sum of its rounded rays."""
        return np.add.reduceat(self.floats, starts_of(self.sizes))

    def padded_rays(self, which: Indices) -> Indices:
        """The positions of some cones' rays, in a row for each that is padded with its last ray."""
        last = self.sizes[which, None] - 1
        return starts_of(self.sizes)[which, None] + np.minimum(np.arange(last.max() + 1), last)

    def halves(self, forms: Integers, rounded: Callable[[Integers], Doubles]) -> Cones:
        """Cut cone k where ``forms[k]`` is 0, which must cross it.

        In the result, cone 2 k is its positive half and cone 2 k + 1 its negative half.
        """
        # Find the side of each ray, and the edges (a, b) that run from one side to the other.
        owner = np.repeat(np.arange(len(forms)), self.sizes)
        values = dots(self.rays, forms.take(owner, axis=0))
        above, below = values > 0, values < 0
        a, b = self._edges(owner, np.flatnonzero(above), np.flatnonzero(below))

        # The form f is 0 at f(a) b - f(b) a, which is a positive combination of a and b. Change to
        # Python's integers if that could overflow.
        if values.dtype != object and 2 * _largest(values) * _largest(self.rays) >= MACHINE:
            values = values.astype(object)
        new = values[a, None] * self.rays[b] - values[b, None] * self.rays[a]
        new //= np.gcd.reduce(new, axis=1, keepdims=True)
        new = narrowed(new)

        # The new facet takes the lowest bit that no ray of its cone uses. It holds the old rays on
        # which the form is 0, and the new rays, which also lie on the facets that hold their edges.
        facets = narrowed(self.facets)
        used = np.bitwise_or.reduceat(facets, starts_of(self.sizes))
        if used.max() >= MACHINE // 2:
            used = used.astype(object)
        bit = _lowest_clear_bit(used)[owner]
        of_old_rays = facets | np.where(above | below, 0, bit)
        of_new_rays = (facets[a] & facets[b]) | bit[a]
        facets = np.append(of_old_rays, of_new_rays)

        # List the rays of the positive halves and then of the negative ones, and sort them by half.
        fresh = len(owner) + np.arange(len(a))
        rows = np.concatenate([np.flatnonzero(~below), fresh, np.flatnonzero(~above), fresh])
        half = 2 * np.append(owner, owner[a])[rows]
        half[np.count_nonzero(~below) + len(a) :] += 1
        rows = rows[np.argsort(half, kind="stable")]
        rays = np.vstack([narrowed(self.rays), new]).take(rows, axis=0)
        floats = np.vstack([self.floats, rounded(new)]).take(rows, axis=0)
        return Cones(np.bincount(half), rays, floats, facets.take(rows))

    def _edges(self, owner: Indices, above: Indices, below: Indices) -> tuple[Indices, Indices]:
        """The pairs of adjacent rays of which one is ``above`` and one ``below``.

        Two rays are adjacent just if no third lies on all the facets that they share. An edge has
        dimension 2 in a space of d + 1, so adjacent rays share at least d - 1 facets. Up to d = 3
        that is also enough: one or two distinct hyperplanes are independent, so the face that they
        share has dimension 2, and is an edge.
        """
        # Pair each ray above with every ray below in the same cone.
        counts = np.bincount(owner[below])
        times = counts[owner[above]]
        a = np.repeat(above, times)
        b = below[spans(starts_of(counts)[owner[above]], times)]

        # Keep the pairs that share d - 1 facets. A ray has d + 1 entries.
        needed = self.rays.shape[1] - 2
        shared = self.facets[a] & self.facets[b]
        pairs = np.flatnonzero(np.bitwise_count(shared) >= needed)

        # Beyond d = 3, count the rays that lie on all the shared facets. There must be just two.
        if needed > 2:
            cone = owner[a[pairs]]
            sizes = self.sizes[cone]
            wanted = np.repeat(shared[pairs], sizes)
            holds = (self.facets[spans(starts_of(self.sizes)[cone], sizes)] & wanted) == wanted
            pairs = pairs[np.add.reduceat(holds, starts_of(sizes), dtype=np.intp) == 2]
        return a[pairs], b[pairs]
