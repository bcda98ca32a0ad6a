"""A fit, and every question that it answers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from gmpy2 import mpq

from .. import work
from ..column import vector
from ..data import Sample, covariates
from ..errors import InputError
from ..geometry import counting
from ..geometry.arrangement import Arrangement, read_hyperplanes
from ..geometry.enclosed import enclosed_cells
from ..geometry.flats import integer_row
from ..rational import Array, exact, fraction, fractions, to_float
from . import bounds, queries, score, solutions
from .bounds import Bounds, outward_floats
from .cells import Cell, SampleDegeneracies
from .optimum import Certificate, Optimum, maximal_columns
from .profile import Profile, profile_at
from .queries import INTERCEPT
from .score import MaximumScore
from .smoothing import Smoothed
from .solutions import Solutions
from .terms import hyperplanes, thresholds

if TYPE_CHECKING:
    import pandas
    import sympy

#: Counting is quick if there are at most this many cells, and this many lines in all planes.
QUICK_CELLS = 5_000_000
QUICK_PLANE_LINES = 100_000


class Estimate:
    """The NPMLE of a sample: a set of distributions, one reported member, and a proof.

    Bounds range over every maximiser and every position inside the cells. They show what the fit
    leaves undetermined, and are not confidence intervals. They are exact if the gap is 0, and
    rounded outward otherwise. With fixed coefficients they hold at the reported ``theta``.

    Attributes:
        sample: The exact rows that were fitted, and how they were read.
        profile: What is proven about the fixed coefficients, if they were searched for.
    """

    name = "NPMLE"

    def __init__(
        self,
        sample: Sample,
        theta: Sequence[mpq],
        optimum: Optimum,
        profile: Profile | None = None,
    ) -> None:
        self.sample, self.profile = sample, profile
        self._theta, self._optimum, self._terms = tuple(theta), optimum, optimum.terms

    # The optimum

    @property
    def certificate(self) -> Certificate:
        """The proven gap, and enclosures of the log-likelihood and the masses."""
        return self._optimum.certificate

    @property
    def log_likelihood(self) -> float:
        """The maximum log-likelihood, rounded to a double."""
        return self._optimum.log_likelihood

    @property
    def support(self) -> tuple[Cell, ...]:
        """The cells with mass, by falling mass. The masses are rational and sum to exactly 1."""
        return tuple(cell for cell in self._optimum.cells if cell.mass)

    @property
    def theta(self) -> dict[str, Fraction]:
        """The fixed coefficients, by name."""
        names = self.sample.model.fixed
        return dict(zip(names, fractions(self._theta), strict=True))

    @property
    def floats(self) -> str:
        """How floats in the input were read: ``"decimal"`` or ``"binary"``."""
        return self.sample.model.floats

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        """The names of the random coefficients, in the order of a point's coordinates."""
        return (INTERCEPT, *self.sample.model.slopes)

    @property
    def is_unique(self) -> bool | None:
        """Whether all maximisers give each cell the same mass; None if that is not proven."""
        return None if self._optimum.dimension is None else self._optimum.dimension == 0

    @cached_property
    def solutions(self) -> Solutions:
        """Every maximiser."""
        return Solutions(self._optimum)

    def exact_masses(self) -> tuple[sympy.Expr, ...]:
        """The masses of ``support`` as proven algebraic numbers.

        Raises ``TooLargeError`` if they are irrational and the problem is not small.
        """
        return solutions.exact_masses(self._optimum)

    def likelihood(self, cells: Sequence[Cell] | None = None) -> sympy.Expr:
        """The likelihood in the masses p1, p2, ... of ``cells``, by default ``maximal_cells``."""
        return solutions.likelihood(self._terms, self.maximal_cells if cells is None else cells)

    def support_frame(self) -> pandas.DataFrame:
        """The support as a table of doubles: mass, its range over all maximisers, and point."""
        import pandas

        least, greatest = outward_floats(self.solutions._ranges(len(self.support)))
        rows = [
            (float(cell.mass), low, high, *map(to_float, cell.point), cell.is_bounded)
            for cell, low, high in zip(self.support, least, greatest, strict=True)
        ]
        names = ["mass", "least", "greatest", *self.coefficient_names, "bounded"]
        return pandas.DataFrame(rows, columns=names)

    # The arrangement. A fit needs none of this, so each part is computed when first asked for.

    @cached_property
    def arrangement(self) -> Arrangement:
        """The hyperplanes of the rows of positive weight, in their order."""
        terms = self._terms
        normals = [
            np.ones(len(terms.rows), dtype=object),
            *(z.exact()[terms.rows] for z in terms.z),
        ]
        return Arrangement(np.column_stack(normals), terms.v.exact()[terms.rows])

    @property
    def n_distinct(self) -> int:
        """The number of distinct hyperplanes."""
        return self._terms.n_lines

    @cached_property
    def f_vector(self) -> tuple[int, ...]:
        """The number of faces of each dimension: (vertices, edges, ..., cells)."""
        space = self._terms.space
        return (0,) * (self._terms.dim - space.dim) + counting.f_vector(space)

    @cached_property
    def n_maximal_cells(self) -> int:
        """The number of cells whose satisfied rows are not all satisfied by another cell."""
        return enclosed_cells(self._terms.space, self._terms.marked).count

    @cached_property
    def _reports_counts(self) -> bool:
        """Whether reports include the counts unasked: if they are quick, or came from a file."""
        space = self._terms.space
        return space.dim < 2 or (
            sum(space.flat_bounds) <= QUICK_CELLS
            and space.flat_bounds[-3] * len(space.rows) <= QUICK_PLANE_LINES
        )

    @cached_property
    def _maximal(self) -> Array:
        return maximal_columns(self._terms)

    def _with_masses(self, cells: Iterable[Cell]) -> tuple[Cell, ...]:
        support = {cell._name: cell for cell in self.support}
        return tuple(support.get(cell._name, cell) for cell in cells)

    @cached_property
    def maximal_cells(self) -> tuple[Cell, ...]:
        """The maximal cells, in the order of the columns of ``reduced_matrix``."""
        return self._with_masses(Cell(self._terms, row) for row in self._maximal == self._terms.y)

    @property
    def reduced_matrix(self) -> Array:
        """The Boolean matrix A: whether each maximal cell (a column) satisfies each row."""
        rows, cells = len(self.sample), len(self._maximal)
        work.require_memory(
            2 * rows * cells, f"a matrix of {rows:,} rows and {cells:,} cells", "use fewer rows"
        )
        return self._terms.on_rows(self._maximal).T

    @cached_property
    def degeneracies(self) -> SampleDegeneracies:
        """The rows that coincide, are parallel, concur, or share a hyperplane but not y."""
        return SampleDegeneracies(self._terms)

    @cached_property
    def maximum_score(self) -> MaximumScore:
        """Manski's maximum score, and every cell that attains it."""
        best, cells = score.best_cells(self._terms)
        total = fraction(best * self._terms.unit)
        return MaximumScore(
            int(total) if total.denominator == 1 else total, self._with_masses(cells)
        )

    # Bounds and predictions

    def probability_bounds(self, z: Any, v: Any, w: Any = None) -> Bounds:
        """Sharp bounds on P(y = 1) at a point.

        ``z`` is None with a random intercept alone. After a formula, ``v`` is *minus* its last
        term, as the summary shows; ``predict`` takes the user's own columns instead.
        """
        row = queries.hyperplane(queries.point(self.sample.model, (z, v, w)), self._theta)
        return bounds.probabilities(self._optimum, [row])[0]

    def effect_bounds(
        self, first: Any, second: Any, method: Literal["sharp", "paper"] = "sharp"
    ) -> Bounds:
        """Bounds on P(y = 1) at ``first`` less P(y = 1) at ``second``, each (z, v) or (z, v, w).

        ``method="paper"`` subtracts separate bounds, as Gu and Koenker do. That is valid but can
        be wider, since one point in each cell must serve both.
        """
        if method not in ("sharp", "paper"):
            raise InputError(f"method={method!r} is unknown; use 'sharp' or 'paper'")
        a, b = (
            queries.hyperplane(queries.point(self.sample.model, given), self._theta)
            for given in (first, second)
        )
        find = bounds.effects if method == "sharp" else bounds.separate_effects
        return find(self._optimum, [a], [b])[0]

    def effect_curve(self, start: Any, along: str, changes: Any) -> pandas.DataFrame:
        """The change in P(y = 1) as one term moves from the point ``start`` by each of ``changes``.

        ``along`` names a term of the model, or is ``"z"`` or ``"v"``. The frame is indexed by the
        change, and has the sharp ``lower`` and ``upper``, the ``point`` value, and
        ``paper_lower`` and ``paper_upper``.
        """
        import pandas

        model = self.sample.model
        origin, way = queries.point(model, start), queries.direction(model, along)
        steps = [exact(change, model.floats, "changes") for change in vector(changes, "changes")]
        moved = [
            queries.hyperplane(
                [x + step * d for x, d in zip(origin, way, strict=True)], self._theta
            )
            for step in steps
        ]
        still = [queries.hyperplane(origin, self._theta)] * len(moved)
        table = [
            *outward_floats(bounds.effects(self._optimum, moved, still)),
            np.subtract(*(bounds.point_probabilities(self._optimum, r) for r in (moved, still))),
            *outward_floats(bounds.separate_effects(self._optimum, moved, still)),
        ]
        return pandas.DataFrame(
            np.column_stack(table),
            columns=["lower", "upper", "point", "paper_lower", "paper_upper"],
            index=pandas.Index([to_float(step) for step in steps], name=f"change in {along}"),
        )

    def predict(self, data: Any, **file_options: Any) -> pandas.DataFrame:
        """P(y = 1) for each row of a data frame or file, with the frame's index.

        ``lower`` and ``upper`` are the sharp bounds, rounded outward to doubles. ``point`` puts
        each reported mass at its cell's ``point``.
        """
        import pandas

        x, index = covariates(self.sample.model, data, **file_options)
        rows = hyperplanes(x.z, thresholds(x, self._theta))
        lower, upper = outward_floats(bounds.probabilities(self._optimum, rows))
        point = bounds.point_probabilities(self._optimum, rows)
        return pandas.DataFrame({"lower": lower, "upper": upper, "point": point}, index=index)

    def mass_bounds(self, normals: Any, offsets: Any) -> Bounds:
        """Sharp bounds on the mass of the polyhedron ``normals[i] . eta >= offsets[i]``."""
        _, rows = read_hyperplanes(normals, offsets, self._terms.dim, self.sample.model.floats)
        return bounds.polyhedron_mass(self._optimum, [integer_row(row) for row in rows])

    def cdf_bounds(self, coefficient: int | str, value: Any) -> Bounds:
        """Sharp bounds on the share whose random ``coefficient`` is at most ``value``."""
        point = exact(value, self.sample.model.floats, "value")
        axis = queries.axis(self.sample.model, coefficient)
        return bounds.distribution(self._optimum, axis, [point])[0]

    def quantile_bounds(self, coefficient: int | str, level: Any) -> Bounds:
        """Sharp bounds on a quantile of a random ``coefficient``. They may be infinite.

        If irrational masses sum to exactly ``level``, the upper bound is sharp only on problems
        small enough for ``exact_masses``, and is otherwise that of a slightly higher level.
        """
        share = exact(level, "decimal", "level")
        if not 0 < share <= 1:
            raise InputError(f"level is {level!r}; pass a number above 0 and at most 1")
        return bounds.quantile(self._optimum, queries.axis(self.sample.model, coefficient), share)

    def profile_likelihood(self, thetas: Iterable[Any]) -> pandas.DataFrame:
        """The maximum log-likelihood at each of ``thetas``: numbers, or one sequence a point."""
        import pandas

        model = self.sample.model
        if not model.fixed:
            raise InputError("the model has no fixed coefficient; add w=, or terms after |")
        rows = thetas if np.iterable(thetas) and not isinstance(thetas, str) else [thetas]
        points = [queries.numbers(row, model.fixed, "theta", model.floats) for row in rows]
        values = work.spread(profile_at, [(self.sample, t) for t in points], "profile", "processes")
        table = [(*map(to_float, t), value) for t, value in zip(points, values, strict=True)]
        return pandas.DataFrame(table, columns=[*model.fixed, "log_likelihood"])

    def smoothed(self, bandwidth: Any = 0.2) -> Smoothed:
        """The fit convolved with a Gaussian of this standard deviation, or one a coefficient.

        The default is the paper's variance of 0.04, which suits coefficients of size about 1.
        """
        return Smoothed(self.sample, self._theta, self.support, bandwidth)

    def __repr__(self) -> str:
        return (
            f"<Fit of {len(self.sample)} rows: log-likelihood {self.log_likelihood:.6f}, "
            f"{len(self.support)} support cells>"
        )
