"""Whitney numbers and face counts, without listing a face.

The Whitney number w_k is the sum of |mu(X)| over the flats X of codimension k. By Zaslavsky's
theorem, the sum of them all is the number of cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from flint import fmpz_mat

from ... import work
from ...errors import TooLargeError
from ..flats import Flat, Row, canonical, traces
from .lattices import row_masks, with_vertices
from .masks import mask
from .planar import census

#: The most steps that a count may take. A step is the work of cutting one hyperplane by another.
MAX_STEPS = 10**8
#: A count in the plane is never refused if general position would give at most this many cells.
_SURE_PLANAR_CELLS = 10**10
#: Nor is one above the plane, with at most this many cells and this many lines in all its planes.
_SURE_CELLS = 10**9
_SURE_LINES = 5_000_000
#: Up to this many lines, plain integers count a plane faster than sorting arrays does.
_FEW_LINES = 20
#: The most rows in all the arrangements whose numbers are remembered.
_REMEMBERED_ROWS = 10**6

Numbers = tuple[int, ...]
#: Distinct canonical rows, sorted.
Rows = tuple[Row, ...]


def _distinct(rows: Iterable[Sequence[int]]) -> Rows:
    return tuple(sorted(set(filter(None, map(canonical, rows)))))


def _census_steps(lines: int) -> int:
    """What ``census`` costs, in steps: a fixed part, a part for each line, and the crossings."""
    return 100 + 4 * lines + lines * lines // 64


def _looks_generic(rows: Rows) -> bool:
    """Whether no two hyperplanes fall together along one chain of restrictions to a plane."""
    while rows and len(rows[0]) > 3:
        cut = list(filter(None, map(canonical, traces(rows, rows[len(rows) // 2]))))
        rows = _distinct(cut)
        if len(rows) < len(cut):
            return False
    return True


class _Count:
    """One count: what it remembers, and the steps that it has taken."""

    def __init__(self, space: Flat) -> None:
        self._space = space
        self._known: dict[Rows, Numbers] = {}
        self._remembered = self._steps = 0
        cells = sum(space.flat_bounds)
        if space.dim <= 2:
            sure = cells <= _SURE_PLANAR_CELLS
        else:
            sure = cells <= _SURE_CELLS and space.flat_bounds[-3] * len(space.rows) <= _SURE_LINES
        self._budget = math.inf if sure else MAX_STEPS
        #: During the outermost loop: the steps taken before this turn, and the turns that remain.
        self._turn = 0, 0

    def spend(self, steps: int) -> None:
        """Record some work, and refuse if the turns to come would pass the budget at this rate."""
        self._steps += steps
        before, turns_left = self._turn
        self._check(self._steps + (self._steps - before) * turns_left)

    def _check(self, steps: int) -> None:
        if steps > self._budget:
            space = self._space
            raise TooLargeError(
                f"{len(space.rows):,} distinct hyperplanes in {space.dim} dimensions make up to "
                f"{sum(space.flat_bounds):,} cells. Counting them would take {steps:,} steps or "
                f"more, and the limit is {MAX_STEPS:,}; use fewer distinct hyperplanes or a lower "
                "dimension"
            )

    def whitney(self, dim: int, rows: Rows, outermost: bool = False) -> Numbers:
        """The Whitney numbers w_0, ..., w_dim of some hyperplanes."""
        if dim < 2 or len(rows) < 2:
            # No two hyperplanes meet, so the only flats are the space and the hyperplanes.
            padded = (1, len(rows)) + (0,) * dim
            return padded[: dim + 1]
        # The key is the arrangement itself, and the length of a row gives its dimension. The
        # restrictions of a symmetric arrangement are the same few, many times over.
        if rows in self._known:
            return self._known[rows]
        numbers = None
        if dim > 2 or outermost:
            numbers = self._reduced(dim, rows, outermost)
        if numbers is None:
            numbers = self._by_restriction(dim, rows, outermost)
        if self._remembered < _REMEMBERED_ROWS:
            self._known[rows] = numbers
            self._remembered += len(rows)
        return numbers

    def _reduced(self, dim: int, rows: Rows, outermost: bool) -> Numbers | None:
        """The numbers from those of an arrangement of lower dimension, if there is one."""
        self.spend(len(rows))
        rank = fmpz_mat([row[:-1] for row in rows]).rank()
        if rank == len(rows):
            # Every subset of independent hyperplanes has a flat of its own, with mu = 1 or -1.
            return tuple(math.comb(rank, k) for k in range(dim + 1))
        if rank < dim:  # this only saves time
            essential = tuple(sorted(Flat.of(dim, rows).essential.rows))
            return self.whitney(rank, essential, outermost) + (0,) * (dim - rank)
        if fmpz_mat(rows).rank() > rank:
            return None
        # The hyperplanes share a point; move it to the origin. They are then the cone over what
        # they cut in a parallel to one of them, and a cone multiplies sum(w_k t^k) by 1 + t.
        parallel = (*rows[0][:-1], 1)
        section = _distinct(traces(((*row[:-1], 0) for row in rows), parallel))
        numbers = self.whitney(dim - 1, section, outermost)
        return tuple(a + b for a, b in zip((*numbers, 0), (0, *numbers), strict=True))

    def _by_restriction(self, dim: int, rows: Rows, outermost: bool) -> Numbers:
        """Add the hyperplanes one at a time.

        By deletion and restriction, each adds to w_k the number w_(k-1) of the arrangement that
        the earlier ones cut in it.
        """
        n = len(rows)
        if dim == 2 and n > _FEW_LINES:
            self.spend(_census_steps(n))
            edges, vertices, _ = census(Flat.of(2, rows))
            # A vertex on k lines has mu = k - 1, and begins one edge on each of them.
            return 1, n, int(edges.sum()) - n - vertices
        if outermost and _looks_generic(rows):
            # With nothing to merge, each choice of dim - 2 hyperplanes is a plane to be counted.
            self._check(Flat.of(dim, rows).flat_bounds[-3] * _census_steps(n // (dim - 1)))
        total = [1] + [0] * dim
        for done, row in enumerate(rows):
            if outermost:
                work.report("counting cells", done, n)
                self._turn = self._steps, n - done - 1
            self.spend(done)
            restriction = _distinct(traces(rows[:done], row))
            for k, number in enumerate(self.whitney(dim - 1, restriction)):
                total[k + 1] += number
        return tuple(total)


def whitney_numbers(space: Flat) -> Numbers:
    """The unsigned Whitney numbers of the first kind, for codimensions 0 to ``space.dim``."""
    return _Count(space).whitney(space.dim, tuple(sorted(space.rows)), outermost=True)


def f_vector(space: Flat) -> Numbers:
    """The number of faces of each dimension, in an essential arrangement.

    Each face is a cell of exactly one flat, the least that holds it, so the cells of the flats
    are summed. A flat is the intersection of the hyperplanes that contain it. Their mask
    therefore names it, and ``seen`` lets it count once, however many chains lead to it.
    """
    if space.dim < 2:
        return with_vertices([len(space.rows) + 1] * space.dim)
    count = _Count(space)
    counts = [0] * (space.dim + 1)
    seen: set[int] = set()

    def visit(flat: Flat) -> None:
        # Name this flat, and the flat that each of its rows cuts in it. Only all of space has 0.
        zero = mask(flat.sign == 0)
        inner = [zero | below | above for below, above in row_masks(flat)]
        if flat.dim == 2:
            count.spend(_census_steps(len(flat.rows)))
            edges, vertices, _ = census(flat)
            counts[2] += 1 + int(edges.sum()) - vertices  # Euler's relation
            for n_edges, line in zip(edges.tolist(), inner, strict=True):
                if line not in seen:
                    counts[1] += n_edges
            seen.update(inner)
            return
        counts[flat.dim] += sum(count.whitney(flat.dim, tuple(flat.rows), outermost=not zero))
        for row, name in enumerate(inner):
            if not zero:
                work.report("counting faces", row, len(inner))
            if name not in seen:
                seen.add(name)
                count.spend(len(inner))
                visit(flat.restrict(row))

    visit(space.head(len(space.rows)))
    return with_vertices(counts[1:])
