"""Which hyperplanes are not in general position."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ... import pickles, work
from ...exact.arrays import Indices
from ..flats import Flat
from . import planar, poset

Groups = tuple[tuple[int, ...], ...]
_QUICK_CELLS = 10_000


@pickles.as_plain_data
class Degeneracies:
    """The groups of rows that are not in general position.

    A group is a tuple of row positions. Each group ascends, and so does each tuple of groups.

    Example:
        >>> import rcbr_exact as rx
        >>> normals = [[1, 0], [0, 1], [1, 1], [-2, 0], [0, 1]]
        >>> found = rx.Arrangement(normals, [0, 0, 0, 0, 5]).degeneracies
        >>> found.coincident, found.parallel, found.concurrent
        (((0, 3),), ((1, 4),), ((0, 1, 2, 3),))
    """

    def __init__(self, space: Flat, inputs: Indices) -> None:
        """``inputs`` gives each row's input hyperplane in ``space``, or -1 for none."""
        self._space = space
        #: Each row's distinct hyperplane, or -1.
        self._distinct = np.append(space.index, -1)[inputs]

    @cached_property
    def _members(self) -> tuple[Indices, Indices]:
        """The rows sorted by their distinct hyperplane, and where each hyperplane's begin."""
        order = np.argsort(self._distinct, kind="stable")
        return order, np.searchsorted(self._distinct[order], np.arange(len(self._space.rows) + 1))

    def _rows(self, groups: Iterable[Iterable[int]]) -> Groups:
        """Groups of distinct hyperplanes as groups of rows."""
        order, starts = self._members
        found = []
        for group in groups:
            rows = np.concatenate([order[starts[h] : starts[h + 1]] for h in group])
            found.append(tuple(np.sort(rows).tolist()))
        return tuple(sorted(found))

    @cached_property
    def coincident(self) -> Groups:
        """The rows on each hyperplane that is given more than once."""
        _, starts = self._members
        repeated = np.flatnonzero(np.diff(starts) > 1)
        return self._rows([hyperplane] for hyperplane in repeated.tolist())

    @cached_property
    def parallel(self) -> Groups:
        """The rows in each family of two or more distinct parallel hyperplanes."""
        families = self._space.families
        order = np.argsort(families, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(families[order])) + 1)
        return self._rows(group for group in groups if len(group) > 1)

    @cached_property
    @work.showing()
    def concurrent(self) -> Groups:
        """The rows through each flat that would still be cut out without any one hyperplane.

        In the plane, these are the points on three or more distinct lines.
        """
        if self._space.dim < 2:
            return ()
        if self._space.dim == 2:
            return self._rows(planar.concurrences(self._space))
        return self._rows(poset.concurrences(self._space))

    @cached_property
    @work.showing()
    def n_concurrent(self) -> int:
        """The number of ``concurrent`` groups. In the plane they are counted without a list."""
        return planar.census(self._space)[2] if self._space.dim == 2 else len(self.concurrent)

    def __repr__(self) -> str:
        # Concurrences can take long to find, so only a small arrangement counts them unasked.
        quick = sum(self._space.flat_bounds) <= _QUICK_CELLS or "n_concurrent" in vars(self)
        concurrent = (
            f"{self.n_concurrent} concurrent groups" if quick else "concurrences not counted"
        )
        return (
            f"<Degeneracies: {len(self.coincident)} coincident groups, "
            f"{len(self.parallel)} parallel families, {concurrent}>"
        )
