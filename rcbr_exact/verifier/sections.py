"""Cutting many cones in two at once, in exact integers.

A cone is pointed and has an interior. It is held by its extreme rays, each with the set of the
cone's *facets* that it lies on, as bits. Any hyperplane that has bounded the cone counts as a
facet, though later cuts may have made it needless. When a hyperplane cuts a cone, each half keeps
the rays on its own side or on the hyperplane, and gains one for each edge that is crossed.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ..exact.arrays import Flags, Indices, Integers
from .arithmetic import Meter, cost, inverse_of
from .runs import entries_of, run_of_each, starts_of

#: Numbers are held in machine integers while they are known to have at most this many bits.
MACHINE_BITS = 62
#: Orthants may be very many, so they are made this many at a time.
ORTHANTS = 128


def bits_of(values: Integers) -> int:
    """The bits in the longest of some integers."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0))).bit_length()


def widened(values: Integers, bits: int) -> Integers:
    """Some integers, in a type that also holds any result of so many bits."""
    if bits <= MACHINE_BITS:
        return values.astype(np.int64, copy=False)
    return values.astype(object, copy=False)


def compact(values: Integers) -> Integers:
    """Some integers, as machine integers if they all fit."""
    return widened(values, bits_of(values))


def products(rows: Integers, rays: Integers, meter: Meter) -> Integers:
    """The inner product of each row with the ray in the same position."""
    bits = bits_of(rows) + bits_of(rays) + rows.shape[1].bit_length()
    meter.add(rows.size * (5 if bits <= MACHINE_BITS else 4 * cost(bits)))
    return (widened(rows, bits) * widened(rays, bits)) @ np.ones(rows.shape[1], dtype=np.int64)


class Cones(NamedTuple):
    """Cones, of which each has a run of ``sizes`` entries in ``rays`` and in ``facets``."""

    sizes: Indices
    rays: Integers
    facets: Integers

    def only(self, chosen: Indices) -> Cones:
        """The chosen cones."""
        kept = entries_of(self.sizes, chosen)
        return Cones(self.sizes[chosen], self.rays.take(kept, axis=0), self.facets[kept])


def orthants(basis: Integers) -> Iterator[Cones]:
    """The cones into which independent rows cut space."""
    # Column j of the inverse is positive on row j and is 0 on the others, so it lies on every
    # facet but facet j. An orthant takes each column forwards or backwards.
    dim = len(basis)
    axes = inverse_of(basis).T
    axes //= np.gcd.reduce(abs(axes), axis=1, keepdims=True)
    facets = [(1 << dim) - 1 - (1 << j) for j in range(dim)]
    patterns = product((1, -1), repeat=dim)
    while signs := list(islice(patterns, ORTHANTS)):
        rays = (np.array(signs)[:, :, None] * axes).reshape(-1, dim)
        yield Cones(np.full(len(signs), dim), compact(rays), np.tile(facets, len(signs)))


def _edges(cones: Cones, is_up: Flags, is_down: Flags, meter: Meter) -> tuple[Indices, Indices]:
    """The two ends of each edge that runs from a ray that is up to one that is down.

    The facets that two rays share meet in the least face that holds both. That face is an edge just
    if it has no third ray, and an edge lies on at least dim - 2 facets.
    """
    # Pair the rays of each cone, and keep the pairs that share enough facets.
    dim = cones.rays.shape[1]
    cone_of = run_of_each(cones.sizes)
    ups, downs = np.flatnonzero(is_up), np.flatnonzero(is_down)
    n_downs = np.bincount(cone_of[downs])
    n_pairs = n_downs[cone_of[ups]]
    meter.add(10 * int(n_pairs.sum()))
    up, down = np.repeat(ups, n_pairs), downs[entries_of(n_downs, cone_of[ups])]
    shared = cones.facets[up] & cones.facets[down]
    enough = np.flatnonzero(np.bitwise_count(shared) >= dim - 2)
    up, down, shared = up[enough], down[enough], shared[enough]

    # A ray lies on dim - 1 independent facets. If it lies on no more, then any dim - 2 of them are
    # independent, and meet in an edge. For the other pairs, count the rays of the face.
    is_simple = np.bitwise_count(cones.facets) == dim - 1
    is_edge = is_simple[up] | is_simple[down]
    unsure = np.flatnonzero(~is_edge)
    own = cone_of[up[unsure]]
    meter.add(8 * int(cones.sizes[own].sum()))
    face = np.repeat(shared[unsure], cones.sizes[own])
    is_on_face = (cones.facets[entries_of(cones.sizes, own)] & face) == face
    is_edge[unsure] = np.add.reduceat(is_on_face, starts_of(cones.sizes[own]), dtype=np.intp) == 2
    return up[is_edge], down[is_edge]


def _between(
    ups: Integers, above: Integers, downs: Integers, below: Integers, meter: Meter
) -> Integers:
    """For each pair of rays, the ray between them on which a row is 0, given its values on them."""
    common = np.gcd(above, below)
    above, below = (above // common)[:, None], (below // common)[:, None]
    bits = max(bits_of(above), bits_of(below)) + max(bits_of(ups), bits_of(downs)) + 1
    meter.add(ups.size * (40 if bits <= MACHINE_BITS else 20 * cost(bits)))
    rays = widened(above, bits) * downs - widened(below, bits) * ups
    return compact(rays // np.gcd.reduce(rays, axis=1, keepdims=True))


def halves(cones: Cones, rows: Integers, meter: Meter) -> list[Cones]:
    """The positive halves of some cones, and the negative ones. Row k must cross cone k."""
    cone_of = run_of_each(cones.sizes)
    values = products(rows.take(cone_of, axis=0), cones.rays, meter)
    is_up, is_down = values > 0, values < 0
    up, down = _edges(cones, is_up, is_down, meter)
    new = _between(cones.rays[up], values[up], cones.rays[down], values[down], meter)
    rays = np.vstack([compact(cones.rays), new])

    # The cut takes the lowest bit that its cone does not use. Adding 1 carries up to just that bit.
    used = np.bitwise_or.reduceat(cones.facets, starts_of(cones.sizes))
    used = widened(used, bits_of(used) + 1)
    cut = (~used & (used + 1))[cone_of]
    old_facets = np.where(is_up | is_down, cones.facets, cones.facets | cut)
    new_facets = (cones.facets[up] & cones.facets[down]) | cut[up]
    facets = compact(np.append(old_facets, new_facets))

    # Put the new rays with their cones. Each half leaves out the old rays that lie beyond the cut.
    cone_of = np.append(cone_of, cone_of[up])
    order = np.argsort(cone_of, kind="stable")
    found = []
    for is_beyond in (is_down, is_up):
        is_kept = np.append(~is_beyond, np.ones(len(new), dtype=bool))
        kept = order[is_kept[order]]
        found.append(Cones(np.bincount(cone_of[kept]), rays.take(kept, axis=0), facets[kept]))
    return found
