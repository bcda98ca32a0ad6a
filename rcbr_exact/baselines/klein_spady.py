"""The kernel estimator of Klein and Spady for the single-index model.

The search runs over b = (theta, 1) / bandwidth, on standardised terms. The kernel then has
width one in u = (x, -v) . b, and the problem has no constraint and no preferred term.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import work
from ..data.modelling import sample_for_baseline
from ..errors import InputError
from ..exact.arrays import Doubles
from .design import RoundedSample, blocks, linear_index, warn, whole_number
from .refusals import smoothing_estimator
from .result import SingleIndexFit

#: Probabilities stay this far from 0 and 1, so that one isolated row cannot decide the fit.
MARGIN = 1e-8
#: The largest coordinate of b: a bandwidth of a thousandth of a standard deviation.
CAP = 1e3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KleinSpadyFit(SingleIndexFit):
    """A single-index fit whose link is a kernel regression of y on the index."""

    #: The standard deviation of the Gaussian kernel, in the units of v.
    bandwidth: float
    #: The criterion that was maximised: each observation is predicted from all the others.
    leave_one_out_log_likelihood: float
    _index: Doubles
    #: Each row's weight, in the first place if y = 1 and in the second if y = 0; shape (n, 2).
    _counts: Doubles

    def _link(self, index: Doubles) -> Doubles:
        return _regression(index / self.bandwidth, self._index / self.bandwidth, self._counts)

    def _error_law(self) -> str:
        return "e has an unknown distribution, which absorbs the intercept"

    def _facts(self) -> dict[str, str]:
        return {
            "Leaving one out": f"{self.leave_one_out_log_likelihood:.4f}",
            "Bandwidth": f"{self.bandwidth:.4g}",
        }


@work.showing()
def klein_spady(
    formula: str,
    data: Any,
    *,
    subset: Any = None,
    weights: Any = None,
    starts: int = 20,
    seed: int = 0,
    **options: Any,
) -> KleinSpadyFit:
    r"""Fit a single index whose link is a kernel regression, by leave-one-out likelihood.

    With the index :math:`s = x \cdot \theta - v` and the normal density :math:`\phi`, the
    coefficients :math:`\theta` and the bandwidth :math:`h` together maximise

    .. math::

        \sum_i \{y_i \log P_i + (1 - y_i) \log (1 - P_i)\}, \qquad
        P_i = \frac{\sum_{j \ne i} y_j \, \phi((s_i - s_j) / h)}
                   {\sum_{j \ne i} \phi((s_i - s_j) / h)}.

    Probabilities stay :math:`10^{-8}` from 0 and 1, and time grows with the square of the rows.
    Standard errors come from the information matrix, with the link's derivatives taken at a
    bandwidth of at least :math:`\mathrm{sd}(s) N^{-1/5}`. They ignore the choice of bandwidth and
    run small: with normal data, nominal 95% intervals cover about 90% of the time. The fit warns
    if the link mostly falls, or if repeated rows drive the bandwidth to zero.

    Args:
        formula: The model, as for ``rcbr_exact.fit``.
        data: A path, a data frame or a dictionary of columns.
        subset: A condition on the rows.
        weights: Whole numbers that count identical rows, or the name of their column.
        starts: The criterion has local maxima, so the best of this many searches is kept. One
            starts from least squares, and the others from random points.
        seed: Fixes those random points.
        **options: The reading options of ``rcbr_exact.fit``. Clusters and sampling weights are
            refused.

    Returns:
        The fit, with ``coefficients``, ``standard_errors`` and ``bandwidth``.

    Example:
        >>> import pandas as pd
        >>> z, cost, e = np.random.default_rng(0).normal(size=(3, 300))
        >>> frame = pd.DataFrame({"y": e + 0.5 * z + cost >= 0, "z": z, "cost": cost})
        >>> fit = klein_spady("y ~ cost | z", frame, starts=5)
        >>> bool(abs(fit.coefficients["z"] - 0.5) < 2 * fit.standard_errors["z"] < 0.4)
        True
    """
    starts = whole_number(starts, "starts", 1)
    seed = whole_number(seed, "seed", 0)
    sample = sample_for_baseline(formula, data, subset=subset, weights=weights, **options)
    tool = smoothing_estimator("klein_spady", sample, has_standard_errors=True)
    design = RoundedSample.of(sample, tool)
    standard, _, spread = design.standardised()
    design.refuse_separation(standard)

    # Search for b. The kernel is symmetric, so -b is the same fit.
    criterion = Criterion(design, standard)
    b, converged = _search(criterion, starts, seed)
    if b[-1] < 0:
        b = -b
    loss, _ = criterion(b)
    if b[-1] <= 1e-9 * np.abs(b).max() or design.deviation(standard @ b) < 0.02:
        raise InputError(
            f"the Klein-Spady fit finds no effect of {sample.model.threshold} on "
            f"{sample.model.response}, so its coefficient cannot be scaled to +1; put a term with "
            "a stronger effect last before '|', or add rows"
        )

    # Go back to the units of the data.
    bandwidth = float(spread[-1] / b[-1])
    theta = b[:-1] / spread[:-1] * bandwidth
    index = linear_index(design.x, design.v, theta)
    # A narrow kernel gives noisy derivatives, and noise would pass for information.
    smooth = max(bandwidth, design.deviation(index) * design.total ** (-1 / 5))
    errors = criterion.standard_errors(b * bandwidth / smooth) / spread[:-1] * smooth

    # Warn of whatever makes the result doubtful.
    notes = []
    if np.abs(b).max() >= CAP or criterion(100 * b)[0] <= loss + 1e-7:
        notes.append(
            "the Klein-Spady bandwidth shrinks towards zero, as it does when repeated rows predict "
            "one another, so the coefficients and standard errors are unreliable; use "
            "groeneboom_hendrickx, which has no bandwidth to choose"
        )
    elif not converged:
        notes.append("the best Klein-Spady search did not converge; raise starts or change seed")
    if np.isnan(errors).any():
        notes.append(
            "the fitted link is too flat to give Klein-Spady standard errors, so they are NaN; "
            "add rows or remove a term"
        )
    if design.mean((index - design.mean(index)) * design.y) < 0:
        notes.append(
            f"{sample.model.response} tends to fall as the Klein-Spady index rises, although the "
            f"model gives {sample.model.threshold} the coefficient +1; check that term's sign"
        )
    scaled = index / bandwidth
    return KleinSpadyFit(
        name="Klein-Spady",
        sample=sample,
        log_likelihood=design.log_likelihood(_regression(scaled, scaled, criterion.counts)),
        bandwidth=bandwidth,
        leave_one_out_log_likelihood=-loss * design.total,
        _theta=theta,
        _errors=errors,
        _index=index,
        _counts=criterion.counts,
        _notes=warn(notes),
    )


def _gaussian(squares: Doubles) -> Doubles:
    """Overwrite squared distances by kernel weights, scaled so that each row's largest is 1."""
    squares -= squares.min(axis=1, keepdims=True)
    np.minimum(squares, 400, out=squares)  # Weights beyond this are negligible, and slow.
    squares *= -0.5
    return np.exp(squares, out=squares)


def _regression(at: Doubles, centres: Doubles, counts: Doubles) -> Doubles:
    """The kernel-weighted share of y = 1 around each point, at bandwidth one."""
    sums = np.empty((len(at), 2))
    for rows in blocks(len(at), len(centres)):
        sums[rows] = _gaussian(np.subtract.outer(at[rows], centres) ** 2) @ counts
    return sums[:, 0] / sums.sum(axis=1)


class Criterion:
    """Minus the mean leave-one-out log-likelihood and its gradient, as a function of b."""

    def __init__(self, design: RoundedSample, standard: Doubles) -> None:
        self.design, self.standard = design, standard
        self.counts = np.column_stack([design.y, 1 - design.y]) * design.weights[:, None]
        # When one observation is left out, a row of weight w keeps w - 1 copies. Giving the row
        # this squared distance from itself scales its own kernel weight by (w - 1) / w.
        with np.errstate(divide="ignore"):
            self.own_square = -2 * np.log1p(-1 / design.weights)

    def probabilities(self, b: Doubles) -> tuple[Doubles, Doubles]:
        """Each row's P(y = 1) from the other observations, and its derivative in b."""
        x = self.standard
        n, k = x.shape
        u = x @ b
        # The kernel's derivative is -K_ij (u_i - u_j)(x_i - x_j). Expanding that product turns
        # every sum over j into one column of a single matrix product.
        moments = np.column_stack([np.ones(n), u, x, x * u[:, None]])
        moments = (self.counts[:, :, None] * moments[:, None, :]).reshape(n, -1)
        sums = np.empty_like(moments)
        for rows in blocks(n, n):
            squares = np.subtract.outer(u[rows], u)
            squares *= squares
            np.fill_diagonal(squares[:, rows], self.own_square[rows])
            sums[rows] = _gaussian(squares) @ moments

        # Each sum is kept apart for y = 1 and y = 0. ``mass`` is the sum of the kernel's weights,
        # and ``slope`` is its derivative in b. The quotient rule then gives that of the share.
        mass, sum_u, sum_x, sum_ux = np.split(sums.reshape(n, 2, -1), [1, 2, 2 + k], axis=2)
        u, x = u[:, None, None], x[:, None, :]
        slope = x * (sum_u - u * mass) + u * sum_x - sum_ux
        total = mass.sum(axis=1)
        share = mass[:, 0] / total
        derivative = ((1 - share) * slope[:, 0] - share * slope[:, 1]) / total
        return MARGIN + (1 - 2 * MARGIN) * share[:, 0], (1 - 2 * MARGIN) * derivative

    def __call__(self, b: Doubles) -> tuple[float, Doubles]:
        design = self.design
        p, derivative = self.probabilities(b)
        gradient = design.mean(derivative * ((design.y - p) / (p * (1 - p)))[:, None])
        return -design.log_likelihood(p) / design.total, -gradient

    def standard_errors(self, b: Doubles) -> Doubles:
        """The standard errors of all but the last coordinate of b, from the information."""
        p, derivative = self.probabilities(b)
        derivative = derivative[:, :-1]
        information = derivative.T * (self.design.weights / (p * (1 - p))) @ derivative
        if (np.linalg.eigvalsh(information) <= 1e-12).any():
            return np.full(len(information), np.nan)
        return np.sqrt(np.diag(np.linalg.inv(information)))


def _search(criterion: Criterion, starts: int, seed: int) -> tuple[Doubles, bool]:
    """The best local minimum found, and whether its gradient vanishes."""
    from scipy.optimize import minimize

    design, standard = criterion.design, criterion.standard
    random = np.random.default_rng(seed)
    root = np.sqrt(design.weights)
    bounds = [(-CAP, CAP)] * standard.shape[1]

    def descend(start: Doubles, tolerance: float) -> Any:
        settings = {"gtol": tolerance, "ftol": tolerance**2}
        return minimize(
            criterion, start, jac=True, method="L-BFGS-B", bounds=bounds, options=settings
        )

    # The first search starts from least squares, at the rule-of-thumb bandwidth. The others start
    # in a random direction, at a random multiple of that bandwidth.
    found = []
    direction = np.linalg.lstsq(standard * root[:, None], design.y * root)[0]
    width = 1.0
    for _ in range(starts):
        if not direction.any():
            direction = np.ones_like(direction)
        rule_of_thumb = design.deviation(standard @ direction) * design.total ** (-1 / 5)
        found.append(descend(direction / (width * rule_of_thumb), 1e-5))
        direction = random.normal(size=len(direction))
        width = 2 ** random.uniform(-1.5, 1)

    # Refine the best of them.
    best = descend(min(found, key=lambda result: result.fun).x, 1e-8)
    return best.x, bool(np.abs(best.jac).max() < 1e-5)
