"""The result of a fit: a thin class over the internal record."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import pickles, work
from ..bounds import arguments, solutions
from ..bounds.over_cells import outward_floats
from ..bounds.over_maximisers import MaximiserBounds
from ..bounds.posteriors import posterior_means
from ..bounds.queries import Bounded
from ..bounds.solutions import Solutions
from ..data import kind_of
from ..errors import InputError
from ..estimation.cells import Cell
from ..estimation.census import SampleDegeneracies
from ..estimation.optimum import Certificate
from ..estimation.profile import profile_at
from ..estimation.record import Record
from ..estimation.reduced_matrix import reduced_matrix, reduced_weights
from ..estimation.score import MaximumScore
from ..estimation.smoothing import Smoothed, smoothed
from ..exact.arrays import Doubles, Flags
from ..exact.digits import number
from ..exact.rational import fraction, fractions, to_float
from ..geometry.lattice.arrangement import Arrangement
from ..output import PathLike, check_target, write_file
from ..results import resultfile
from ..verifier.arithmetic import DEFAULT_WORK
from .running import running

if TYPE_CHECKING:
    import pandas
    import sympy

    from ..inference import ConfidenceRegion
    from ..inference.heterogeneity import HeterogeneityTest
    from ..report.summary.result import Summary
    from ..verifier.verdict import Verification


class Fit(Bounded):
    """The NPMLE of a sample: a set of distributions, one reported member, and a proof.

    Bounds range over every maximiser and every position inside the cells. They show what the fit
    leaves undetermined, and are not confidence intervals; ``confidence`` gives those. They are
    exact if the gap is 0, and rounded outward otherwise. With fixed coefficients they hold at the
    reported ``theta``.

    With no intercept (``0 +``) nobody is exactly indifferent: the maximum and the bounds are over
    distributions that give no mass to a hyperplane, whether of a row, a limit or a query.

    Attributes:
        sample: The exact rows that were fitted, and how they were read.
        profile: What is proven about the fixed coefficients, if they were searched for.
    """

    name = "NPMLE"

    def __init__(self, record: Record) -> None:
        super().__init__(
            record.sample, MaximiserBounds(record.sample, record.theta, record.optimum)
        )
        self._record = record
        self.profile = record.profile

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.fit_from, (resultfile.pickled(self._record),)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle of release 0.1.0 or 0.2.0, which holds the parts of the record."""
        parts = (state[name] for name in ("sample", "_theta", "_optimum", "profile"))
        Fit.__init__(self, Record(*parts))
        if "_reports_counts" in state:
            self._record.census.is_reported = state["_reports_counts"]
        for name in state.keys() & {"f_vector", "n_maximal_cells"}:
            setattr(self._record.census, name, state[name])

    # The optimum

    @property
    def certificate(self) -> Certificate:
        """The proven gap, and enclosures of the log-likelihood and the masses."""
        return self._record.optimum.certificate

    @property
    def is_optimal(self) -> bool:
        """Whether the fit is proven to be the maximum. It is False if any search was stopped."""
        return self._record.is_optimal

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood, rounded to a double. It is the maximum if ``is_optimal``."""
        return self._record.optimum.log_likelihood

    @property
    def support(self) -> tuple[Cell, ...]:
        """The cells with mass, by falling mass. The masses are rational and sum to exactly 1."""
        return self._record.support

    @property
    def theta(self) -> dict[str, Fraction]:
        """The fixed coefficients, by name.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 0, 0, 1], v=[0, 1, 3, 2], w=[0, 0, 1, 1])
            >>> fit.theta, fit.profile.intervals
            ({'w': Fraction(2, 1)}, ((Fraction(1, 1), Fraction(3, 1)),))
        """
        names = self.sample.model.fixed
        return dict(zip(names, fractions(self._record.theta), strict=True))

    @property
    def error_rate(self) -> Fraction:
        """The chance that an answer is reversed: as it was given or chosen, and otherwise 0."""
        return fraction(kind_of(self.sample).error_rate)

    @property
    def floats(self) -> str:
        """How floats in the input were read: ``"decimal"`` or ``"binary"``."""
        return self.sample.model.floats

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        """The names of the random coefficients, in the order of a point's coordinates."""
        return self.sample.model._coefficients

    @property
    def is_unique(self) -> bool | None:
        """Whether all maximisers give each cell the same mass, or None if that is not proven.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 0, 1, 0], z=[0, 0, 1, 1], v=[0, 0, 0, 0])
            >>> fit.is_unique
            False
        """
        dimension = self._record.optimum.dimension
        return None if dimension is None else dimension == 0

    @cached_property
    def solutions(self) -> Solutions:
        """The set of all maximisers, as a polytope of masses.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 0, 1, 0], z=[0, 0, 1, 1], v=[0, 0, 0, 0])
            >>> fit.solutions
            <Solutions of dimension 1 on 4 cells>
        """
        return Solutions(self._record.optimum)

    @work.showing()
    def exact_masses(self) -> tuple[sympy.Expr, ...]:
        """Identify the masses of ``support`` as proven algebraic numbers.

        Returns:
            A sympy number for each cell of the support.

        Raises:
            TooLargeError: If the masses are irrational and the problem is not small.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[0, 1, 0, 1, 0], z=[-1, 2, 2, -1, -2], v=[2, 0, -2, -2, -2])
            >>> fit.exact_masses()
            (1/8 + sqrt(17)/8, 7/16 - sqrt(17)/16, 7/16 - sqrt(17)/16)
        """
        return solutions.exact_masses(self._record.optimum)

    def likelihood(self, cells: Sequence[Cell] | None = None) -> sympy.Expr:
        """Write the likelihood as a polynomial in the masses of some cells.

        Args:
            cells: The cells whose masses are p1, p2 and so on; by default, ``maximal_cells``.

        Returns:
            A sympy expression.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0])
            >>> fit.likelihood()
            (p1 + p2)*(p1 + p3)*(p2 + p3)
        """
        return solutions.likelihood(
            self._record.optimum.events, self.maximal_cells if cells is None else cells
        )

    @work.showing()
    def support_frame(self) -> pandas.DataFrame:
        """Tabulate the support in doubles.

        Returns:
            A row for each cell: its ``mass``, the ``least`` and ``greatest`` mass that it has in
            any maximiser, the coordinates of its point, and whether it is ``bounded``.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 0, 1, 0], z=[0, 0, 1, 1], v=[0, 0, 0, 0])
            >>> fit.support_frame()[["mass", "least", "greatest"]]
               mass  least  greatest
            0   0.5    0.0       0.5
            1   0.5    0.0       0.5
        """
        import pandas

        least, greatest = outward_floats(self.solutions._ranges(len(self.support)))
        rows = [
            (float(cell.mass), low, high, *map(to_float, cell.point), cell.is_bounded)
            for cell, low, high in zip(self.support, least, greatest, strict=True)
        ]
        names = ["mass", "least", "greatest", *self.coefficient_names, "bounded"]
        return pandas.DataFrame(rows, columns=names)

    # The arrangement. A fit needs none of this, so each part is computed when first asked for.

    @property
    def arrangement(self) -> Arrangement:
        """The hyperplanes of the rows of positive weight, in their order."""
        return self._record.census.arrangement

    @property
    def n_distinct(self) -> int:
        """The number of distinct hyperplanes."""
        return self._record.optimum.events.n_lines

    @property
    @work.showing()
    def f_vector(self) -> tuple[int, ...]:
        """The number of faces of each dimension: (vertices, edges, ..., cells)."""
        return self._record.census.f_vector

    @property
    @work.showing()
    def n_maximal_cells(self) -> int:
        """The number of cells whose satisfied rows are not all satisfied by another cell."""
        return self._record.census.n_maximal_cells

    @property
    @work.showing()
    def maximal_cells(self) -> tuple[Cell, ...]:
        """The maximal cells, in the order of the columns of ``reduced_matrix``.

        Each has its mass in this fit. They hold all the mass unless the fit was stopped, when its
        ``support`` may have other cells too.
        """
        return self._record.census.maximal_cells

    @property
    @work.showing()
    def reduced_matrix(self) -> Flags | Doubles:
        """The likelihood's matrix A, of shape (people, maximal cells).

        With masses in the order of ``maximal_cells``, the log-likelihood is
        ``reduced_weights @ log(reduced_matrix @ masses)``. With fixed coefficients it is that at
        the reported ``theta``.

        People are in the order in which they first appear. An interval is one person, and
        otherwise, without ``person=``, so is each row of ``sample``. An entry is Boolean, and says
        whether the cell satisfies all of the person's answers. With an error rate e it is the
        double nearest to (1 - e)^(T - k) e^k, if the cell gets k of their T answers wrong.

        A person of weight 0 takes no part in the fit, and has 1 in every column, so that their
        term is 0 and not NaN. A cell's ``satisfied`` leaves their rows out.

        Raises:
            TooLargeError: If there are too many cells, or an entry would underflow in doubles.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0])
            >>> fit.reduced_matrix.astype(int).tolist()
            [[1, 0, 1], [0, 1, 1], [1, 1, 0]]
        """
        record = self._record
        return reduced_matrix(self.sample, record.optimum.events, record.census.maximal_components)

    @property
    def reduced_weights(self) -> Doubles:
        """The weight of each row of ``reduced_matrix``, in doubles.

        Example:
            >>> import numpy as np
            >>> import rcbr_exact as rx
            >>> data = {"low": [0, None], "high": [1, 0], "n": [3, 1]}
            >>> fit = rx.fit("interval(low, high) ~ 1", data, weights="n")
            >>> masses = [float(cell.mass) for cell in fit.maximal_cells]
            >>> value = fit.reduced_weights @ np.log(fit.reduced_matrix @ masses)
            >>> print(f"{value:.6f} {fit.log_likelihood:.6f}")
            -2.249341 -2.249341
        """
        return reduced_weights(self.sample)

    @property
    def degeneracies(self) -> SampleDegeneracies:
        """The rows that coincide, are parallel, concur, or share a hyperplane but not y.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 0, 1, 0], z=[0, 0, 1, 1], v=[0, 0, 0, 0])
            >>> fit.degeneracies.conflicting
            ((0, 1), (2, 3))
        """
        return self._record.census.degeneracies

    @property
    @work.showing()
    def maximum_score(self) -> MaximumScore:
        """Manski's maximum score, and every cell that attains it.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0])
            >>> fit.maximum_score.score, len(fit.maximum_score.cells)
            (2, 3)
        """
        return self._record.census.maximum_score

    # Other views of the sample

    @work.showing()
    def profile_likelihood(self, thetas: Iterable[Any]) -> pandas.DataFrame:
        """Find the greatest log-likelihood at each of several values of the fixed coefficients.

        Args:
            thetas: Numbers if there is one fixed coefficient, and otherwise a sequence or a
                mapping by name for each point.

        Returns:
            A frame with a column for each fixed coefficient, and ``log_likelihood``.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 0, 0, 1], v=[0, 1, 3, 2], w=[0, 0, 1, 1])
            >>> fit.profile_likelihood([0, 2])["log_likelihood"].round(3).tolist()
            [-1.386, 0.0]
        """
        import pandas

        model = self.sample.model
        if not model.fixed:
            raise InputError("the model has no fixed coefficient; add w=, or terms after |")
        is_one_number = isinstance(thetas, str) or not np.iterable(thetas)
        rows = [thetas] if is_one_number else thetas
        points = [arguments.numbers(row, model.fixed, "theta", model.floats) for row in rows]
        values = work.spread(profile_at, [(self.sample, t) for t in points], "profile", "processes")
        table = [(*map(to_float, t), value) for t, value in zip(points, values, strict=True)]
        return pandas.DataFrame(table, columns=[*model.fixed, "log_likelihood"])

    @work.showing()
    def posterior_mean_bounds(self, coefficient: int | str, *, at: Any = None) -> pandas.DataFrame:
        """Bound each person's posterior mean of a coefficient, given their own answers.

        The fitted distribution is the prior. An end is infinite if the person can lie in a cell
        that is unbounded that way. With an error rate anybody can lie in any cell, so finite
        bounds need ``restrict``. They are not confidence intervals.

        Args:
            coefficient: A coefficient or a column, as for ``mean_bounds``.
            at: For a column, the values of the model's other columns.

        Returns:
            A frame with a row for each person. ``lower`` and ``upper`` range over all maximisers
            and all positions in their cells, and ``point`` has each reported mass at its cell's
            point. A person of weight 0 has NaN.
        """
        return posterior_means(self._record, coefficient, at)

    def smoothed(
        self, bandwidth: Any = 0.2, *, seed: int = 0, progress: bool | None = None
    ) -> Smoothed:
        """Convolve the fit with a Gaussian kernel, in floating point.

        Args:
            bandwidth: The kernel's standard deviation, or one for each random coefficient. The
                default is the paper's variance of 0.04, which suits coefficients of size about 1.
                ``"cv"`` chooses them by held-out likelihood, over five folds that keep each
                cluster or person together. That costs five more fits.
            seed: The seed of the folds.
            progress: Show their progress, as for ``npmle``.

        Returns:
            A mixture of Gaussians, with a density and predictions.
        """
        with running(None, progress):
            return smoothed(self._record, bandwidth, seed)

    def heterogeneity_test(
        self,
        replications: int = 199,
        *,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HeterogeneityTest:
        """Test whether the slopes are random at all, or are the same for everybody.

        The likelihood ratio is simulated from a smoothed fit with common slopes, in floating
        point, with the dependence that is seen within clusters. It is for single choices. A large
        p-value does not show that slopes are common: noisy choices say little about them.

        Args:
            replications: How many samples to simulate. The least p-value is 1 / (1 + this).
            seed: The seed of the simulation.
            n_jobs: The number of joblib workers.
            progress: Show progress, as for ``npmle``.

        Returns:
            The ``statistic`` and the ``p_value``.
        """
        from ..inference.heterogeneity import heterogeneity_test

        with running(n_jobs, progress):
            return heterogeneity_test(self._record, replications, seed)

    @work.showing()
    def summary(
        self,
        counts: Any = None,
        *,
        level: Any = None,
        detail: bool = False,
        name: str | None = None,
    ) -> Summary:
        """Describe the model, the estimates, what is proven, and any warnings.

        Args:
            counts: Whether to count the cells. By default a detailed summary does, if that is
                quick. A level in this place, as in ``summary(0.95)``, is taken as ``level``.
            level: Add confidence intervals at this level, or those of a region from
                ``confidence``.
            detail: Add the explanations, all that is proven, the cells and their counts.
            name: What to call the value behind an interval, or the switching point, such as
                ``"willingness to pay"``.

        Returns:
            Text that shows well in a terminal and in a notebook, and that gives its table of
            estimates as a frame or as LaTeX.
        """
        from ..report.summary.sections import summary

        return summary(self, counts, level=level, detail=detail, name=name)

    def _repr_html_(self) -> str:
        from ..report.summary.sections import summary_html

        return summary_html(self)

    def confidence(
        self,
        level: Any = 0.95,
        *,
        method: str = "auto",
        drop: Any = None,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> ConfidenceRegion:
        """Confidence intervals for the fit's queries, and for its fixed coefficients.

        Bounds are proven over all cells. That they cover the truth at the stated level is a
        statistical claim, and the region's ``assumptions`` say what that rests on.

        Args:
            level: The confidence level, between 0 and 1.
            method: ``"auto"`` always rests on a theorem for every distribution: ``"patterns"`` or
                ``"bias-aware"`` if the questions are known, and otherwise a method that needs no
                rule for them. ``"hoeffding"`` is bias-aware at every sample size.
                ``"likelihood"`` is narrower, but assumes that nobody's threshold is heaped at or
                near the point, and fails for shares of a slope and at the edge of the data.
                ``"finite-sample"`` is the widest, and holds for all queries at once.
            drop: A drop in log-likelihood of your own, in place of ``level`` and ``method``.
            seed: The seed of the pilot sample, or of the batches of a forecast.
            n_jobs: The number of joblib workers for queries that need many bounds.
            progress: Show the progress of queries, as for ``npmle``.

        Returns:
            A region that answers the same queries as the fit. Each answer has a ``method``.

        Example:
            Seven successes in ten trials give the binomial's likelihood-ratio interval.

            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1] * 7 + [0] * 3, v=[0] * 10)
            >>> region = fit.confidence(0.95, method="likelihood")
            >>> [round(float(end), 3) for end in region.probability_bounds({"v": 0})]
            [0.393, 0.915]
        """
        from ..inference import confidence_region

        within = partial(running, n_jobs, progress)
        return confidence_region(self, level, method=method, drop=drop, seed=seed, running=within)

    @work.showing()
    def verify(self, *, work_limit: float | None = DEFAULT_WORK) -> Verification:
        """Prove the fit again with the verifier, which shares no geometry or solver code.

        Args:
            work_limit: The most work that the verifier may do, as for ``verify``. None lifts it.

        Returns:
            What was proven, what was left unchecked, and any claim that fails.

        Example:
            >>> import rcbr_exact as rx
            >>> report = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0]).verify()
            >>> report.ok, list(report.unchecked)
            (True, ['model'])
        """
        from ..report.summary.verification import verify_fit

        return verify_fit(self, work_limit)

    @work.showing()
    def proof(self, format: Literal["text", "latex"] = "text") -> str:
        """Write a small fit out as a proof that a referee can check by hand.

        Args:
            format: ``"text"``, or ``"latex"`` for a whole document.

        Returns:
            The rows, the maximal cells, the matrix, the masses and the price of each cell.

        Raises:
            TooLargeError: If the fit is too large to be checked by hand.
        """
        from ..report.proof.argument import proof

        return proof(self, format)

    @work.showing()
    def save(self, path: PathLike, *, overwrite: bool = False, counts: bool | None = None) -> None:
        """Write the result file, which ``load`` opens and ``verify`` proves.

        The same input gives the same bytes, unless a time limit stopped the fit.

        Args:
            path: Where to write.
            overwrite: Whether a file that is there may be replaced.
            counts: Whether to count the cells. By default they are counted if that is quick.
        """
        check_target(path, overwrite)
        write_file(path, resultfile.to_bytes(self._record, counts), overwrite)

    def __repr__(self) -> str:
        text = f"log-likelihood {self.log_likelihood:.6f}"
        if not self.is_optimal:
            from ..report.status import useful_gap

            gap = useful_gap(self._record)
            text += " (best found)" if gap is None else f" (best found, gap {number(gap, 3, 'up')})"
        choices = self.sample.choices
        size = f"{len(self.sample)} rows" if choices is None else f"{choices.case.max() + 1} cases"
        return f"<Fit of {size}: {text}, {len(self.support)} support cells>"
