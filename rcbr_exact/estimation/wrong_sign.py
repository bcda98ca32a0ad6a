"""Warn when the data clearly want the other sign for the term that fixes the scale.

The model makes the chance of y = 1 fall as v grows, whatever the distribution of the coefficients.
If the data show it rising, the NPMLE is still proven optimal, but only among distributions that
all describe them badly. The test here is in floating point. It decides a warning and nothing else.
"""

from __future__ import annotations

import math

import numpy as np

from ..data import Sample, kind_of, menus_of, with_other_sign
from ..data.inequality import outcome
from ..data.menus import each_column
from ..errors import ModelWarning, warn
from ..exact.arrays import Doubles, Indices
from ..exact.column import Column
from ..exact.rational import to_float

#: How many standard errors count as clear, from each number of observations on. Below the least
#: of these sizes the normal approximation is too poor, and nothing is said.
_CLEAR = {200: 2.0, 50: 3.0}
#: A few rows with large weights are an example made by hand, and not a sample.
_FEWEST_ROWS = 8
#: A longer sample is judged by this many of its rows, so that the cost stays small.
_MOST_ROWS = 20_000
#: A residual with less than this part of a variable's variance is taken for rounding error.
_NEGLIGIBLE = 1e-12


def check_sign(sample: Sample) -> None:
    r"""Issue a ``ModelWarning`` if y = 1 becomes clearly more frequent as v grows.

    Let :math:`r_i` be the residual of v on the other covariates and their squares, and :math:`e_i`
    that of y on all of these and v, by least squares with the weights :math:`w_i`. The statistic is

    .. math:: t = \sum_i w_i r_i y_i \Big/ \sqrt{\sum_i w_i r_i^2 e_i^2},

    the robust t-ratio of v in a linear probability model. Sampling weights and clusters change its
    denominator in the usual way. If the mean of v given the other covariates is linear in them and
    their squares, the numerator estimates an average of the derivative of P(y = 1) in v, with
    positive weights. The model makes that negative or zero, whatever the shape of P.

    Args:
        sample: The sample that is to be fitted. It is never changed.

    Example:
        >>> import warnings
        >>> from rcbr_exact.data import sample_from_formula
        >>> data = {"buys": [1, 1, 1, 0, 1, 0, 0, 0] * 25, "price": [1, 2, 3, 4, 5, 6, 7, 8] * 25}
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     check_sign(sample_from_formula("buys ~ price", data))
        >>> str(caught[0].message).split("fit ")[-1]
        'buys ~ I(-price)'
    """
    is_long = kind_of(sample).has_cases
    if is_long:
        sample = _centred_in_cases(sample)
    kind = kind_of(sample)
    rows = kind.rows
    if len(rows) < _FEWEST_ROWS:
        return
    # The ends of an interval, and a follow-up bid, depend on eta, so the test says nothing of them.
    if kind.has_people and not (kind.has_errors or is_long):
        return

    # Compare the statistic with the least critical value that the sample is large enough for.
    if len(rows) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
    ratio, observations = _t_ratio(sample, rows)
    if is_long:  # Count cases, and not their rows.
        observations *= np.mean(sample.y[rows])
    critical = min((t for size, t in _CLEAR.items() if observations >= size), default=math.inf)
    if ratio <= critical:
        return

    # Word the warning for the user's own variable, which is v in arrays and minus v in a formula.
    model = sample.model
    evidence = f"by {ratio:.1f} standard errors" if ratio < 100 else "beyond doubt"
    if model.formula is None:
        allowed, seen = "less", "more"
        remedy = f"pass minus {model.threshold} as the threshold"
    else:
        allowed, seen = "more", "less"
        remedy = f"fit {with_other_sign(model.formula)}"
    warn(
        f"the sign of {model.threshold} looks wrong. The model only lets {outcome(model)} become "
        f"{allowed} likely as it grows, but in the data that becomes {seen} likely ({evidence}), "
        f"so the estimate may describe them badly. To reverse the sign, {remedy}",
        ModelWarning,
    )


def _centred_in_cases(sample: Sample) -> Sample:
    """A row for each alternative on offer, with y = 1 if it was chosen.

    Each covariate is measured from its mean in the case, since only differences affect a choice.
    The rows of a case are dependent, so they stay one person's.
    """
    menus, is_chosen, source_rows, sample_rows = menus_of(sample)
    case, rows = menus.case, sample_rows[menus.case]

    def centred(column: Column) -> Column:
        values = column.exact()
        totals = np.add.reduceat(values, np.cumsum(menus.sizes) - menus.sizes)
        return Column.of(values - (totals / menus.sizes.astype(object))[case])

    x = each_column(menus.x, centred)
    clusters = None if sample.clusters is None else sample.clusters[rows]
    people = kind_of(sample).person[rows]
    weights = sample.weights.take(rows)
    return Sample(is_chosen, x, weights, sample.model, source_rows, clusters, people=people)


def _t_ratio(sample: Sample, rows: Indices) -> tuple[float, float]:
    """The statistic in some rows, or 0 if they say nothing; and the observations that they hold."""
    given = sample.weights.take(rows)
    largest = given.values[-1]
    weights = Column(given.values / largest, given.codes).floats()

    # Each row stands for this many independent observations.
    copies = np.ones(len(rows))
    if not kind_of(sample).has_sampling_weights:
        copies = np.maximum(weights * min(to_float(largest), 1e100), 1e-100)

    # Take the residuals of v and of y on the other covariates and their squares.
    controls = [np.ones(len(rows))]
    for column in (*sample.x.z, *sample.x.w):
        values = _scaled(column.take(rows))
        controls.append(values)
        if len(column.values) > 2:  # With two values, the square adds nothing.
            controls.append(values**2)
    root = np.sqrt(weights)[:, None]
    both = np.column_stack([_scaled(sample.x.v.take(rows)), sample.y[rows]])
    both = root * (both - np.average(both, axis=0, weights=weights))
    design = root * np.column_stack(controls)
    residuals = both - design @ np.linalg.lstsq(design, both)[0]
    negligible = _NEGLIGIBLE * np.maximum((both**2).sum(axis=0), _NEGLIGIBLE)
    if ((residuals**2).sum(axis=0) <= negligible).any():  # The others determine v, or y.
        return 0.0, 0.0

    # The robust variance of the slope is the greatest of those by row, by cluster and by person.
    v, y = residuals.T
    scores = v * (y - v * (v @ y) / (v @ v))
    variance = float((scores**2 / copies).sum())
    for groups in (sample.clusters, sample.people):
        if groups is not None:
            variance = max(variance, float((np.bincount(groups[rows], scores) ** 2).sum()))
    return float(v @ y) / math.sqrt(variance or math.ulp(0)), float(copies.sum())


def _scaled(column: Column) -> Doubles:
    """A column moved exactly into [-1, 1] before it is rounded, so that no size can overflow."""
    low, high = column.values[0], column.values[-1]
    return Column((2 * column.values - low - high) / (high - low or 1), column.codes).floats()
