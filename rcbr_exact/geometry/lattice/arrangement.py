"""Arrangements of hyperplanes and their faces."""

from __future__ import annotations

from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ... import pickles
from ...errors import FloatNoiseWarning, InputError, warn
from ...exact.arrays import Indices
from ...exact.column import vector
from ...exact.rational import Floats, check_floats, exact, fractions
from ..flats import Row, canonical, integer_row, traces
from ..nearness import (
    LONG_SEARCH,
    QUICK_SEARCH,
    NearMiss,
    near_misses,
    noise_message,
    written_digits,
)
from ..reading import read_rounded
from .cell_complex import Subdivision
from .degeneracy import Degeneracies
from .faces import Face, Faces, Point

if TYPE_CHECKING:
    import networkx
    import sympy

    from ..reference.face_lattice import ListedLattice

Algorithm = Literal["sweep", "ie", "aie"]


def check_algorithm(algorithm: str) -> None:
    """Refuse an unknown way to enumerate cells."""
    if algorithm not in ("sweep", "ie", "aie"):
        raise InputError(f"algorithm={algorithm!r} is unknown; use 'sweep', 'ie' or 'aie'")


@pickles.as_plain_data
class Arrangement:
    """The hyperplanes ``normals[i] . eta = offsets[i]``, and the faces into which they cut space.

    Hyperplanes may coincide, be parallel or meet in any way, and the normals need not span.
    Everything is exact. The counts, the lattice and the graphs are computed when first asked for.

    Two arrangements are equal, and hash alike, if they are the same set of hyperplanes in the same
    dimension. The order of the rows, repeats, a row's scale or sign, and the algorithm do not
    matter, so equal arrangements have the same faces but may give them other ``signs``.

    Args:
        normals: A row of numbers for each hyperplane. On the line, one number for each will do.
        offsets: A number for each hyperplane. By default all are 0, so that every hyperplane passes
            through the origin and the arrangement is *central*.
        dimension: It is needed only when there is no hyperplane, and then defaults to 2.
        floats: ``"decimal"`` reads a float as its shortest decimal, ``"binary"`` as stored.
        algorithm: ``"sweep"`` is the default route, which works from the order of the crossings
            along lines. ``"ie"`` and ``"aie"`` are the incremental enumerations of Gu and Koenker.
            They list the cells at once with pycddlib, and take every face and incidence from the
            cells' vertices and rays.

    Warns:
        FloatNoiseWarning: If floats miss a degeneracy by no more than their rounding.

    Example:
        >>> arrangement = Arrangement([[1, 0], [0, 1], [1, 1]], [0, 0, 1])
        >>> arrangement.f_vector, arrangement.n_bounded_cells
        ((3, 9, 7), 1)
        >>> Arrangement([[1, 0], [0, 1]]) == Arrangement([[0, -2], [1, 0]], [0, 0])
        True
    """

    #: The significant digits of the floats that were given, or 0.
    _digits = 0

    def __init__(
        self,
        normals: Any,
        offsets: Any = None,
        *,
        dimension: int | None = None,
        floats: Floats = "decimal",
        algorithm: Algorithm = "sweep",
    ) -> None:
        check_floats(floats)
        check_algorithm(algorithm)
        dimension, rows, digits = read_rounded(normals, offsets, dimension, floats)
        self._set_up(Subdivision(dimension, rows), floats, algorithm)
        self._digits = digits
        if misses := near_misses(rows, self._space, digits, QUICK_SEARCH):
            warn(noise_message(misses), FloatNoiseWarning)

    def _set_up(
        self,
        subdivision: Subdivision,
        floats: Floats,
        algorithm: Algorithm,
        listed: ListedLattice | None = None,
    ) -> None:
        self._subdivision = subdivision
        self._space = subdivision.space
        self._floats = floats
        self.dimension = subdivision.dimension
        self.algorithm = algorithm
        self._faces = [Faces(subdivision, dim) for dim in range(self.dimension + 1)]
        #: How many linear programs were solved to find the cells.
        self.n_linear_programs = 0
        if algorithm != "sweep":
            self.n_linear_programs = subdivision.list_cells(algorithm == "aie", listed).n_programs

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_subdivision" in state:
            vars(self).update(state)
            return
        # In 0.1.0 an arrangement held these itself, and its faces held the arrangement.
        subdivision = Subdivision(state["dimension"], state["_rows"])
        if state["_enumerated"] is not None:
            subdivision.list_cells(accelerated=True)
        for faces in state["_faces"]:
            faces._subdivision = subdivision
        kept = ("_floats", "algorithm", "dimension", "_faces", "n_linear_programs")
        vars(self).update({name: state[name] for name in kept})
        self._subdivision, self._space = subdivision, subdivision.space

    def __len__(self) -> int:
        return len(self._subdivision.rows)

    def _as_set(self) -> tuple[int, frozenset[Row | None]]:
        """The dimension, and the one row that names each hyperplane."""
        rows = self._subdivision.rows
        return self.dimension, frozenset(canonical(integer_row(row)) for row in rows)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Arrangement):
            return NotImplemented
        return self._as_set() == other._as_set()

    def __hash__(self) -> int:
        return hash(self._as_set())

    def __repr__(self) -> str:
        return f"<Arrangement of {len(self)} hyperplanes in dimension {self.dimension}>"

    # The hyperplanes

    @property
    def normals(self) -> tuple[Point, ...]:
        """The exact normals, in input order."""
        return tuple(fractions(row[:-1]) for row in self._subdivision.rows)

    @property
    def offsets(self) -> Point:
        """The exact offsets, in input order."""
        return fractions(row[-1] for row in self._subdivision.rows)

    @property
    def n_distinct(self) -> int:
        """The number of distinct hyperplanes."""
        return len(self._space.rows)

    @property
    def rank(self) -> int:
        """The dimension of the span of the normals, which is the greatest codimension of a flat.

        Example:
            >>> Arrangement([[1, -1, 0], [0, 1, -1], [1, 0, -1]], [0, 0, 0]).rank
            2
        """
        return self._space.dim

    @cached_property
    def degeneracies(self) -> Degeneracies:
        """The hyperplanes that coincide, are parallel or concur.

        Example:
            >>> Arrangement([[1, 0], [0, 1], [2, 0]], [0, 0, 1]).degeneracies.parallel
            ((0, 2),)
        """
        return Degeneracies(self._space, np.arange(len(self)))

    @cached_property
    def near_degeneracies(self) -> tuple[NearMiss, ...]:
        """Pairs (kind, rows) for rows of floats that miss a degeneracy only by their rounding.

        The kind is ``"coincident"``, ``"parallel"`` or ``"concurrent"``. They come from a search
        in floating point, which is longer than that behind the warning, but may not find them all.
        It looks at floats of six or more digits, with a tolerance of a few units in the last. It
        covers about 3,000 lines in the plane, and beyond that only sets that have an early row.

        Example:
            >>> import warnings
            >>> with warnings.catch_warnings(action="ignore"):
            ...     lines = Arrangement([[1, 0], [0, 1], [1, 1]], [0.1, 0.2, 0.1 + 0.2])
            >>> lines.near_degeneracies
            (NearMiss(kind='concurrent', rows=(0, 1, 2)),)
        """
        return near_misses(self._subdivision.rows, self._space, self._digits, LONG_SEARCH)

    def deletion(self, i: int) -> Arrangement:
        """Remove a hyperplane.

        Args:
            i: Its position. If other rows give the same hyperplane, they are removed too.

        Returns:
            The arrangement of the other rows, in their order and in the same dimension.
        """
        kept = np.flatnonzero(self._space.index != self._space.index[self._position(i)])
        return self._derived(self.dimension, [self._subdivision.rows[k] for k in kept])

    def restriction(self, i: int) -> Arrangement:
        """Give the arrangement that the other hyperplanes cut in one of them.

        The cells of the deletion and of the restriction together are as many as those of the whole.

        Args:
            i: The hyperplane's position.

        Returns:
            An arrangement of one dimension less. Its coordinates are the original ones, without the
            first whose entry in ``normals[i]`` is not zero. It has a row for each row that is not
            parallel to the hyperplane, in the same order and with the same positive side.

        Example:
            >>> line = Arrangement([[1, 0], [0, 1], [1, 1]], [0, 0, 1]).restriction(0)
            >>> line.dimension, line.n_cells, [str(c) for c in line.offsets]
            (1, 3, ['0', '1'])
        """
        rows = self._subdivision.rows
        pivot = rows[self._position(i)]
        lead = next(filter(None, pivot))
        cut = traces(rows, tuple(entry / lead for entry in pivot))
        return self._derived(self.dimension - 1, [tuple(row) for row in cut if any(row[:-1])])

    def _position(self, i: Any) -> int:
        if not isinstance(i, (int, np.integer)) or not -len(self) <= i < len(self):
            remedy = f"pass a whole number from 0 to {len(self) - 1}"
            raise InputError(f"i is {i!r}; {remedy if len(self) else 'there is no hyperplane'}")
        return int(i)

    def _derived(self, dimension: int, rows: list[tuple[Any, ...]]) -> Arrangement:
        return exact_arrangement(dimension, rows, self.algorithm, self._floats)

    # Counts, which need no lattice

    @property
    def n_cells(self) -> int:
        """The number of cells. With ``"ie"`` or ``"aie"``, it is the number that those found."""
        return self._subdivision.n_cells

    @property
    def n_bounded_cells(self) -> int:
        """The number of bounded cells. There is none unless the normals span."""
        return 0 if self._subdivision.lineality else abs(sum(self._coefficients()))

    @property
    def f_vector(self) -> tuple[int, ...]:
        """The number of faces of each dimension: (vertices, edges, ..., cells)."""
        return (0,) * self._subdivision.lineality + self._subdivision.counts

    @property
    def whitney_numbers(self) -> tuple[int, ...]:
        r"""The unsigned Whitney numbers of the first kind, for codimensions 0 to ``dimension``.

        Number :math:`k` is the sum of :math:`|\mu(X)|` over the flats :math:`X` of codimension
        :math:`k`. It is 0 beyond the ``rank``, and the numbers sum to ``n_cells``.
        """
        return self._subdivision.whitney_numbers + (0,) * self._subdivision.lineality

    def _coefficients(self) -> list[int]:
        return [(-1) ** k * number for k, number in enumerate(self.whitney_numbers)]

    def characteristic_polynomial(self) -> sympy.Poly:
        r"""Give the sum of :math:`\mu(X) x^{\dim X}` over the flats :math:`X`.

        Returns:
            The polynomial in ``x``. Its absolute value at -1 is the number of cells.

        Example:
            >>> Arrangement([[1, 0], [0, 1], [1, 1]], [0, 0, 1]).characteristic_polynomial()
            Poly(x**2 - 3*x + 3, x, domain='ZZ')
        """
        import sympy

        return sympy.Poly(self._coefficients(), sympy.Symbol("x"))

    def intersection_poset(self) -> networkx.DiGraph:
        """Give the flats, which are the intersections of hyperplanes that are not empty.

        Returns:
            The Hasse diagram of reverse inclusion. A node is the ascending tuple of the rows that
            contain the flat, so the whole space is ``()``. Its attributes are ``mobius``, ``dim``
            and ``codim``. An arrow leads to each flat of one dimension less inside it.

        Example:
            >>> poset = Arrangement([[1, 0], [0, 1], [1, 1]], [0, 0, 0]).intersection_poset()
            >>> sorted(poset.nodes(data="mobius"))
            [((), 1), ((0,), -1), ((0, 1, 2), 2), ((1,), -1), ((2,), -1)]
        """
        from .graphs import intersection_poset

        return intersection_poset(self._space, self.dimension)

    # The face lattice

    def faces(self, dim: int) -> Faces:
        """Give the faces of one dimension.

        Args:
            dim: A whole number from 0, for the vertices, to ``dimension``, for the cells.

        Returns:
            A sequence of ``Face``, in an order that does not depend on that of the hyperplanes.

        Example:
            >>> [face.signs for face in Arrangement([[1, 0], [0, 1]], [0, 0]).faces(0)]
            [(0, 0)]
        """
        if not isinstance(dim, (int, np.integer)) or not 0 <= dim <= self.dimension:
            raise InputError(f"dim is {dim!r}; pass a whole number from 0 to {self.dimension}")
        return self._faces[dim]

    @property
    def cells(self) -> Faces:
        """The faces of full dimension."""
        return self._faces[-1]

    def locate(self, point: Any) -> Face:
        """Find the face that holds a point.

        Args:
            point: Its coordinates. On the line, one number will do.

        Returns:
            The face, which is a cell unless the point lies exactly on a hyperplane.

        Example:
            >>> triangle = Arrangement([[1, 0], [0, 1], [1, 1]], [0, 0, 1]).locate(["1/4", "1/4"])
            >>> triangle.signs, triangle.point
            ((1, 1, -1), (Fraction(1, 3), Fraction(1, 3)))
        """
        is_sequence = np.iterable(point) and not isinstance(point, str)
        given = vector(point, "point") if is_sequence else [point]
        if len(given) != self.dimension:
            raise InputError(f"point has {len(given)} coordinates; pass {self.dimension}")
        place = [exact(x, self._floats, f"point[{k}]") for k, x in enumerate(given)]
        essential_dim, index, signs = self._subdivision.locate(place)
        return Face(self._faces[essential_dim + self._subdivision.lineality], index, signs)

    def incidences(self, dim: int) -> Indices:
        """Say which faces bound which.

        Args:
            dim: The dimension of the lesser faces.

        Returns:
            An array of shape (pairs, 2), with a row (i, j) if ``faces(dim)[i]`` bounds
            ``faces(dim + 1)[j]``.

        Example:
            >>> Arrangement([1], [0]).incidences(0).tolist()
            [[0, 0], [0, 1]]
        """
        essential_dim = self.faces(dim)._level
        if essential_dim < 0 or dim == self.dimension:
            return np.empty((0, 2), dtype=np.intp)
        return np.column_stack(self._subdivision.lattice.incidences(essential_dim))

    def adjacency(self) -> networkx.Graph:
        """Give the graph of the cells that share a facet.

        Returns:
            The graph whose node k is ``cells[k]``. An edge's attribute ``facet`` is the shared
            facet's index among the faces of its dimension.

        Example:
            >>> list(Arrangement([1, 1], [0, 5]).adjacency().edges)
            [(0, 1), (1, 2)]
        """
        from .graphs import adjacency

        return adjacency(self.f_vector, self.incidences)

    def face_lattice(self) -> networkx.DiGraph:
        """Give the Hasse diagram of the faces.

        Returns:
            The graph whose node (dim, k) is ``faces(dim)[k]``, with an arrow to each face of one
            dimension more that it bounds.

        Example:
            >>> list(Arrangement([1], [0]).face_lattice().edges)
            [((0, 0), (1, 0)), ((0, 0), (1, 1))]
        """
        from .graphs import hasse_diagram

        return hasse_diagram(self.f_vector, self.incidences)


def exact_arrangement(
    dimension: int,
    rows: list[tuple[Any, ...]],
    algorithm: Algorithm,
    floats: Floats = "decimal",
    listed: ListedLattice | None = None,
) -> Arrangement:
    """An arrangement of rational rows (normal, offset), whose dimension may even be 0."""
    arrangement = object.__new__(Arrangement)
    arrangement._set_up(Subdivision(dimension, rows), floats, algorithm, listed)
    return arrangement


def near_misses_of(arrangement: Arrangement) -> tuple[NearMiss, ...]:
    """The near misses, if every long decimal is taken as rounded, as one in a file may be."""
    rows = arrangement._subdivision.rows
    digits = written_digits(chain.from_iterable(rows))
    return near_misses(rows, arrangement._space, digits, LONG_SEARCH)
