"""The questions that bound something over a set of distributions.

A fit asks them of its maximisers, and a confidence region of all its members. This file reads the
user's arguments and shapes the answers; a ``Bounder`` finds the bounds.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import work
from ..data import Covariates, Sample, changed, covariates, kind_of, tools
from ..data.new_cases import new_cases
from ..errors import InputError
from ..exact.column import vector
from ..exact.rational import exact, to_float
from ..geometry.flats import integer_row
from ..geometry.reading import read_hyperplanes
from . import arguments
from .bounder import Bounder, mean_of_steps, method_of, quantiles_of, separate_effects, shares_of
from .over_cells import Bounds, outward_floats
from .quantities import quantity
from .shares import share_sums
from .turnbull import turnbull_steps_named

if TYPE_CHECKING:
    import pandas


def with_methods(frame: pandas.DataFrame, found: list[Bounds]) -> pandas.DataFrame:
    """A frame of intervals that names their methods, while all its entries stay numbers."""
    methods = list(map(method_of, found))
    names = sorted(set(methods) - {""})
    if names:
        frame.attrs["method"] = methods
        frame.columns.name = f"method: {', '.join(names)}"
    return frame


def _frame(found: list[Bounds], point: Any, index: Any) -> pandas.DataFrame:
    """Bounds in doubles, beside the values with each reported mass at its cell's point."""
    import pandas

    lower, upper = outward_floats(found)
    frame = pandas.DataFrame({"lower": lower, "upper": upper, "point": point}, index=index)
    return with_methods(frame, found)


class Bounded:
    """A set of distributions of the random coefficients, and the bounds that hold over it."""

    def __init__(self, sample: Sample, bounder: Bounder) -> None:
        self.sample, self._bounder = sample, bounder

    def probability_bounds(self, z: Any, v: Any = None, w: Any = None) -> Bounds:
        """Bound the probability that y = 1 at a point.

        With an error rate e it is e + (1 - 2e) times the share who prefer 1. If the response is an
        interval, it is the share whose value is at least the point's, which is given under the
        name of either end; after ``Surv``, the share whose value is above it.

        With no intercept nobody is exactly indifferent, unless every term is 0 at the point. Then
        the options do not differ, and everybody is taken to prefer 1, as in the likelihood.

        Args:
            z: The point, as a mapping from the data's columns to their values. If ``v`` is given,
                it is instead the covariates with random slopes, or None if there is none.
            v: The threshold, which after a formula is *minus* its last term before any ``|``.
            w: The covariates with fixed coefficients, if ``v`` is given.

        Returns:
            The least and the greatest probability.

        Example:
            >>> import rcbr_exact as rx
            >>> data = {"car": [1, 1, 0], "time": [1, -1, 0], "cost": [0, 0, 0]}
            >>> fit = rx.fit("car ~ time + cost", data)
            >>> lower, upper = fit.probability_bounds({"time": 2, "cost": 0})
            >>> lower, upper
            (Fraction(1, 3), Fraction(2, 3))
        """
        by_columns = v is None and w is None and arguments.is_labelled(z)
        return self._bounder.probabilities(self._at(z if by_columns else (z, v, w)))[0]

    def _at(self, given: Any) -> Covariates:
        tools.require(tools.AT_A_POINT, self.sample)
        model = self.sample.model
        return arguments.as_covariates(model, [arguments.point(model, given)])

    def effect_bounds(
        self, first: Any, second: Any, method: Literal["sharp", "paper"] = "sharp"
    ) -> Bounds:
        """Bound the probability that y = 1 at one point less that at another.

        Args:
            first: A mapping from the data's columns to their values, or (z, v), or (z, v, w).
            second: The point whose probability is subtracted, in the same forms.
            method: ``"paper"`` subtracts separate bounds, as Gu and Koenker do. That is valid but
                can be wider than ``"sharp"``, since one point of each cell must serve both.

        Returns:
            The least and the greatest difference.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
            >>> tuple(fit.effect_bounds({"saving": 4}, {"saving": 2}))
            (Fraction(1, 2), Fraction(1, 2))
        """
        if method not in ("sharp", "paper"):
            raise InputError(f"method={method!r} is unknown; use 'sharp' or 'paper'")
        points = self._at(first), self._at(second)
        if method == "paper":
            return separate_effects(self._bounder, *points)[0]
        return self._bounder.effects(*points)[0]

    @work.showing()
    def average_effect_bounds(self, changes: Any) -> Bounds:
        """Bound the average partial effect: the mean over the rows of a change in P(y = 1).

        One point of each cell serves all rows, so the bounds are sharp. Where finding that point
        would cost too much they are only valid, and a ``NotOptimalWarning`` says so.

        Args:
            changes: A mapping from some of the data's columns to what happens to them: an amount
                to add, or a contrast ``(from, to)`` between two values that every row is given.
                A contrast suits truth values and a factor's levels. Every term that uses one of
                the columns is evaluated again.

        Returns:
            The least and the greatest mean, with the rows weighted as they were in the fit.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
            >>> fit.average_effect_bounds({"saving": 0.5})
            Bounds(lower=0, upper=0.25)
            >>> fit.average_effect_bounds({"saving": (1, 3)})
            Bounds(lower=0.5, upper=0.5)
        """
        tools.require(tools.AVERAGE_EFFECT, self.sample)
        return self._bounder.average_effect(*changed(self.sample, changes))

    def effect_curve(self, start: Any, along: str, changes: Any) -> pandas.DataFrame:
        """Bound the change in the probability that y = 1 as one variable moves from a point.

        Args:
            start: The point, in any form that ``effect_bounds`` takes.
            along: What moves. If ``start`` is given by columns, it may be one of them, and then
                every term that uses it moves. It may also be a term, ``"z"`` or ``"v"``.
            changes: The amounts by which it moves.

        Returns:
            A frame indexed by the change. ``lower`` and ``upper`` are the bounds, rounded outward
            to doubles, and ``paper_lower`` and ``paper_upper`` are those of ``method="paper"``.
            ``point`` is the effect with each reported mass at its cell's point.
            For a confidence region, ``attrs["method"]`` lists the method of each interval.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
            >>> fit.effect_curve({"saving": 1}, "saving", [0.5, 1, 3])["upper"].tolist()
            [0.5, 0.5, 1.0]
        """
        import pandas

        tools.require(tools.AT_A_POINT, self.sample)
        model, bounder = self.sample.model, self._bounder
        steps = [exact(change, model.floats, "changes") for change in vector(changes, "changes")]
        moved, still = arguments.path(model, start, along, steps)
        found = bounder.effects(moved, still)
        table = [
            *outward_floats(found),
            bounder.point_probabilities(moved) - bounder.point_probabilities(still),
            *outward_floats(separate_effects(bounder, moved, still)),
        ]
        frame = pandas.DataFrame(
            np.column_stack(table),
            columns=["lower", "upper", "point", "paper_lower", "paper_upper"],
            index=pandas.Index([to_float(step) for step in steps], name=f"change in {along}"),
        )
        return with_methods(frame, found)

    def predict(self, data: Any, **file_options: Any) -> pandas.DataFrame:
        """Bound the probability that y = 1 for each row of a table.

        Among several alternatives, the table holds cases in long form, and each row gets the chance
        that its alternative is chosen. A coin decides between those that are equal in every term.

        Args:
            data: A path, a data frame or a dictionary of columns, with the columns that were used.
            **file_options: How to read a file, as for ``fit``.

        Returns:
            A frame with the data's index. ``lower`` and ``upper`` are the bounds, rounded outward
            to doubles. ``point`` is the probability with each reported mass at its cell's point.
            With ``0 +`` in a binary model, half of a mass counts if its point is on the boundary.
            For a confidence region, ``attrs["method"]`` lists the method of each interval.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
            >>> fit.predict({"saving": [2, 3.5]})
               lower  upper  point
            0    0.5    0.5    0.5
            1    0.5    1.0    1.0
        """
        model, bounder = self.sample.model, self._bounder
        if model.case:
            cases = new_cases(model, data, **file_options)
            found, index = bounder.chances(cases), cases.table.index
            each, if_not_best = cases.each_chance(kind_of(self.sample).error_rate)
            point = if_not_best.astype(float) + bounder.point_terms(each)
        else:
            x, index = covariates(model, data, **file_options)
            found, point = bounder.probabilities(x), bounder.point_probabilities(x)
        return _frame(found, point, index)

    @work.showing()
    def share_bounds(self, cases: Any, minus: Any = None, **file_options: Any) -> pandas.DataFrame:
        """Bound the market share of each of several alternatives, or its change.

        A share is the mean, over the cases, of the chance that the alternative is chosen. Cases
        count equally, unless the table has the column of weights that the fit had.

        One point of each cell serves all cases, so a fit's bounds are sharp for each alternative.
        Where finding that point would cost too much they are only valid, and a
        ``NotOptimalWarning`` says so.

        Args:
            cases: A path, a data frame or a dictionary of columns, in long form. It needs the
                columns that were used, but for the response.
            minus: Other cases, such as the same at the old prices, whose shares are subtracted.
            **file_options: How to read files, as for ``fit``.

        Returns:
            A frame with a row for each alternative, and the columns of ``predict``.

        Example:
            >>> import rcbr_exact as rx
            >>> trips = {"trip": [1, 1, 1, 2, 2, 2], "mode": ["air", "bus", "car"] * 2}
            >>> trips |= {"price": [9, 2, 5, 9, 4, 5], "chosen": [0, 1, 0, 0, 0, 1]}
            >>> fit = rx.fit("chosen ~ I(-price)", trips, case="trip", alternative="mode")
            >>> dearer_bus = trips | {"price": [9, 3, 5, 9, 5, 5]}
            >>> fit.share_bounds(dearer_bus, minus=trips)["lower"].to_dict()
            {'air': 0.0, 'bus': -0.5, 'car': 0.0}
        """
        tools.require(tools.MARKET_SHARES, self.sample)
        model = self.sample.model
        new = new_cases(model, cases, **file_options)
        old = None if minus is None else new_cases(model, minus, **file_options)
        labels = new.alternatives_with(old)
        sums = share_sums(self.sample, new, labels, old)
        point = [to_float(of.base) + self._bounder.point_terms(of).sum() for of in sums]
        frame = _frame(self._bounder.choice_sums(sums), point, labels)
        frame.index.name = model.alternative
        return frame

    def mass_bounds(self, normals: Any, offsets: Any) -> Bounds:
        """Bound the share whose random coefficients lie in a closed polyhedron.

        With no intercept nobody is exactly indifferent, so no hyperplane has mass, and nor has a
        polyhedron with no interior.

        Args:
            normals: One row for each inequality ``normals[i] . eta >= offsets[i]``.
            offsets: One number for each inequality.

        Returns:
            The least and the greatest share.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0])
            >>> tuple(fit.mass_bounds([[0, 1]], [0]))  # The slope is at least 0.
            (Fraction(1, 3), Fraction(2, 3))
        """
        model = self.sample.model
        _, rows = read_hyperplanes(normals, offsets, len(model._coefficients), model.floats)
        return self._bounder.polyhedron_mass([integer_row(row) for row in rows])

    def cdf_bounds(self, coefficient: int | str, value: Any, *, at: Any = None) -> Bounds:
        """Bound the distribution function of a random coefficient, or of a switching point.

        Args:
            coefficient: A coefficient's name, or its position among ``coefficient_names``. It may
                also be the column in the last term, such as a bid or a dose, or at either end of
                an interval. That stands for the value at which somebody's response switches, in
                the column's own units, through any ``log``, change of scale or minus sign.
            value: Where to evaluate the function.
            at: For such a column, the values of the model's other columns, as a mapping by name.

        Returns:
            The least and the greatest share for whom it is at most ``value``.

        Example:
            >>> import rcbr_exact as rx
            >>> data = {"bid": [5, 10, 20], "yes": [8, 5, 1], "no": [2, 5, 9]}
            >>> rx.fit("cbind(yes, no) ~ I(-log(bid))", data).cdf_bounds("bid", 15)
            Bounds(lower=0.5, upper=0.9)
        """
        point = exact(value, self.sample.model.floats, "value")
        return shares_of(self._bounder, quantity(self.sample, coefficient, at), [point])[0]

    def quantile_bounds(self, coefficient: int | str, level: Any, *, at: Any = None) -> Bounds:
        """Bound a quantile of a random coefficient, or of a switching point.

        If a fit's irrational masses sum to exactly ``level``, its upper bound is sharp only on
        problems small enough for ``exact_masses``, and is otherwise that of a slightly higher
        level.

        Args:
            coefficient: A coefficient or a column, as for ``cdf_bounds``.
            level: A number above 0 and at most 1; 0.5 gives the median.
            at: For a column, the values of the model's other columns.

        Returns:
            Bounds on the least value at which the distribution function reaches ``level``. They
            may be infinite.

        Example:
            >>> import rcbr_exact as rx
            >>> data = {"dose": [1, 2, 4, 8], "dead": [0, 3, 6, 10], "alive": [10, 7, 4, 0]}
            >>> rx.fit("cbind(dead, alive) ~ log(dose)", data).quantile_bounds("dose", 0.5)
            Bounds(lower=2, upper=4)
        """
        wanted = exact(level, "decimal", "level")
        if not 0 < wanted <= 1:
            raise InputError(f"level is {level!r}; pass a number above 0 and at most 1")
        return quantiles_of(self._bounder, quantity(self.sample, coefficient, at), [wanted])[0]

    def mean_bounds(self, coefficient: int | str, *, at: Any = None) -> Bounds:
        """Bound the mean of a random coefficient, or of a switching point.

        An end is infinite if mass can lie in a cell that is unbounded that way; ``restrict=``
        limits the cells. With a floor of 0 on a willingness to pay, which its logarithm implies,
        the lower end is the Turnbull mean; ``turnbull_mean_bounds`` has a finite interval for that.

        Args:
            coefficient: A coefficient or a column, as for ``cdf_bounds``.
            at: For a column, the values of the model's other columns.

        Returns:
            The least and the greatest mean.

        Example:
            >>> import rcbr_exact as rx
            >>> data = {"bid": [5, 10, 20], "yes": [8, 5, 1], "no": [2, 5, 9]}
            >>> rx.fit("cbind(yes, no) ~ I(-log(bid))", data).mean_bounds("bid")
            Bounds(lower=7.5, upper=inf)
        """
        return self._bounder.mean(quantity(self.sample, coefficient, at))

    def turnbull_mean_bounds(self, name: str, *, at: Any = None) -> Bounds:
        """Bound the Turnbull mean, which unlike the mean itself has two finite ends.

        It is the mean of the greatest amount, among the questions, that a person would accept, or
        of the lower limit if there is none. The amounts are those of ``questions=``, and without
        that the distinct finite ones in the data. The lower limit comes from ``restrict=``, or is
        the 0 that a logarithm implies. If there is none, 0 is taken, with a ``ModelWarning``.

        Args:
            name: The column in the last term, such as a bid, or at either end of an interval.
            at: The values of the model's other columns, as a mapping by name.

        Returns:
            The least and the greatest mean.

        Example:
            >>> import rcbr_exact as rx
            >>> data = {"bid": [5, 10, 20], "yes": [8, 5, 1], "no": [2, 5, 9]}
            >>> rx.fit("cbind(yes, no) ~ I(-log(bid))", data).turnbull_mean_bounds("bid")
            Bounds(lower=7.5, upper=7.5)
        """
        tools.require(tools.TURNBULL_MEAN, self.sample)
        return mean_of_steps(self._bounder, turnbull_steps_named(self.sample, name, at))
