"""The score estimator of Groeneboom and Hendrickx for the single-index model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import work
from ..data.modelling import sample_for_baseline
from ..errors import InputError
from ..exact.arrays import Doubles, Flags
from .design import RoundedSample, blocks, linear_index, warn
from .refusals import smoothing_estimator
from .result import SingleIndexFit

#: Rows with a fitted probability closer than this to 0 or 1 are left out of the score.
TRIM = 0.001
#: The number of directions of the index at which the sign of a scalar score is read.
SCAN = 500


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroeneboomHendrickxFit(SingleIndexFit):
    """A single-index fit whose link is a rising step function, continuous from the right."""

    #: The distinct values of the index, and the link's height from each on. Pickles fix the names.
    _knots: Doubles
    _levels: Doubles
    _crossings: tuple[float, ...]

    def _link(self, index: Doubles) -> Doubles:
        return self._levels[np.maximum(np.searchsorted(self._knots, index, side="right") - 1, 0)]

    def _error_law(self) -> str:
        return "e has an unknown distribution, which absorbs the intercept"

    def _facts(self) -> dict[str, str]:
        if len(self._crossings) < 2:
            return {}
        low, high = self._crossings[0], self._crossings[-1]
        return {"Zero crossings": f"{len(self._crossings)} found, from {low:.4g} to {high:.4g}"}


@work.showing()
def groeneboom_hendrickx(
    formula: str, data: Any, *, subset: Any = None, weights: Any = None, **options: Any
) -> GroeneboomHendrickxFit:
    r"""Fit a single index with a rising link of unknown shape, by a score equation.

    Let :math:`F_\theta` be the isotonic regression of :math:`y` on the index
    :math:`s = x \cdot \theta - v`. The estimate is where

    .. math::

        \sum_i n_i \, x_i \{y_i - F_\theta(s_i)\} \, 1\{0.001 \le F_\theta(s_i) \le 0.999\}

    crosses zero, with :math:`n_i` the weights. Of several crossings, the most likely is returned.
    With more than one coefficient, a local search minimises the length of that sum.

    The variance is :math:`A^{-1} B A^{-1} / N`. With :math:`r = x - E[x \mid s]`, :math:`A` is the
    mean of :math:`f(s) r r^\top` and :math:`B` that of :math:`(y - F)^2 r r^\top`. A triweight
    kernel of bandwidth :math:`2 \mathrm{sd}(s) N^{-1/7}` gives :math:`E[x \mid s]` and :math:`f`.
    Centring given the index keeps this valid when :math:`x` is correlated with the index. In small
    samples the estimate leans towards zero, by about 5% at :math:`N = 500` with normal data.

    Args:
        formula: The model, as for ``rcbr_exact.fit``.
        data: A path, a data frame or a dictionary of columns.
        subset: A condition on the rows.
        weights: Whole numbers that count identical rows, or the name of their column.
        **options: The reading options of ``rcbr_exact.fit``. Clusters and sampling weights are
            refused.

    Returns:
        The fit, with ``coefficients`` and ``standard_errors``.

    Example:
        >>> import pandas as pd
        >>> z, cost, e = np.random.default_rng(1).normal(size=(3, 1000))
        >>> frame = pd.DataFrame({"y": e + 0.5 * z + cost >= 0, "z": z, "cost": cost})
        >>> fit = groeneboom_hendrickx("y ~ cost | z", frame)
        >>> bool(abs(fit.coefficients["z"] - 0.5) < 2 * fit.standard_errors["z"] < 0.2)
        True
    """
    sample = sample_for_baseline(formula, data, subset=subset, weights=weights, **options)
    tool = smoothing_estimator("groeneboom_hendrickx", sample, has_standard_errors=True)
    design = RoundedSample.of(sample, tool)
    standard, _, spread = design.standardised()
    design.refuse_separation(standard)

    # Search on standardised terms, whose coefficients times ``units`` are theta. A linear
    # regression gives the start, and a check on the sign of the last term.
    units = spread[-1] / spread[:-1]
    root = np.sqrt(design.weights)
    linear = np.linalg.lstsq(standard * root[:, None], design.y * root)[0]

    notes, crossings = [], []
    if linear[-1] <= 0:
        notes.append(
            f"in a linear regression {sample.model.response} does not rise with "
            f"{sample.model.threshold}, whose coefficient the model sets to +1; check its sign"
        )

    # One coefficient is found by a scan, and several by a local search.
    if len(units) == 1:
        crossings = _crossings(design, standard[:, :-1], units)
        theta = max(crossings, key=lambda at: _log_likelihood(design, at))
    elif len(units) > 1:
        start = linear[:-1] / max(linear[-1], 0.1 * np.abs(linear).max(), 1e-12)
        theta, converged = _shortest_score(design, standard[:, :-1], units, start)
        if not converged:
            notes.append(
                "the search for a zero of the Groeneboom-Hendrickx score did not converge; "
                "remove a term, or put one with a stronger effect last before '|'"
            )
    else:
        theta = np.zeros(0)

    knots, heights, fitted = _isotonic(design, theta)
    errors = _standard_errors(design, theta)
    if np.isnan(errors).any():
        notes.append(
            "the fitted link is too flat to give Groeneboom-Hendrickx standard errors, so they "
            "are NaN; add rows or remove a term"
        )
    return GroeneboomHendrickxFit(
        name="Groeneboom-Hendrickx",
        sample=sample,
        log_likelihood=design.log_likelihood(fitted),
        _theta=theta,
        _errors=errors,
        _knots=knots,
        _levels=heights,
        _crossings=tuple(float(at[0]) for at in crossings),
        _notes=warn(notes),
    )


def _isotonic(design: RoundedSample, theta: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """The distinct values of the index, the most likely rising link at them, and at each row."""
    from scipy.optimize import isotonic_regression

    knots, knot = np.unique(linear_index(design.x, design.v, theta), return_inverse=True)
    weights = np.bincount(knot, design.weights)
    shares = np.bincount(knot, design.weights * design.y) / weights
    heights = np.clip(isotonic_regression(shares, weights=weights).x, 0, 1)
    return knots, heights, heights[knot]


def _log_likelihood(design: RoundedSample, theta: Doubles) -> float:
    """The log-likelihood at theta, with the most likely rising link."""
    _, _, fitted = _isotonic(design, theta)
    return design.log_likelihood(fitted)


def _kept(fitted: Doubles) -> Flags:
    """Which rows enter the score."""
    return (fitted >= TRIM) & (fitted <= 1 - TRIM)


def _score(design: RoundedSample, standard: Doubles, theta: Doubles) -> Doubles:
    """The mean of x (y - F), to which the rows that are not kept add nothing."""
    # Residuals sum to zero on each step of the link, so centring x leaves the score unchanged.
    _, _, fitted = _isotonic(design, theta)
    residuals = np.where(_kept(fitted), design.y - fitted, 0.0)
    return design.mean(standard * residuals[:, None])


def _crossings(design: RoundedSample, standard: Doubles, units: Doubles) -> list[Doubles]:
    """Points just beside the downward zero crossings of a scalar score, in ascending order."""

    def sign(angle: float) -> float:
        score = _score(design, standard, np.tan(angle) * units)[0]
        return np.sign(score) if abs(score) > 1e-14 else 0

    # Angles cover every theta, however large, at a resolution that ignores the terms' units.
    angles = np.linspace(-np.pi / 2 + 1e-6, np.pi / 2 - 1e-6, SCAN)
    signs = np.array([sign(angle) for angle in angles])
    angles, signs = angles[signs != 0], signs[signs != 0]

    # Bisect wherever the sign falls.
    found = []
    for i in np.flatnonzero(signs[:-1] > signs[1:]):
        low, high = angles[i], angles[i + 1]
        while high - low > 1e-10:
            middle = (low + high) / 2
            if sign(middle) > 0:
                low = middle
            else:
                high = middle
        # Two rows swap places at the crossing itself, where rounding would decide their order.
        sides = [np.tan(angle) * units for angle in (low - 1e-10, high + 1e-10)]
        found.append(max(sides, key=lambda at: _log_likelihood(design, at)))
    if not found:
        raise InputError(
            f"the Groeneboom-Hendrickx score for {design.names[0]} never crosses zero, so these "
            f"rows do not determine its coefficient; check the sign of "
            f"{design.sample.model.threshold}, or put a term with a stronger effect last before '|'"
        )
    return found


def _shortest_score(
    design: RoundedSample, standard: Doubles, units: Doubles, start: Doubles
) -> tuple[Doubles, bool]:
    """A theta with a short score, and whether that score is small beside its sampling error."""
    from scipy.optimize import minimize

    # Measure the score's length in coordinates in which the terms are uncorrelated.
    whiten = np.linalg.inv(
        np.linalg.cholesky(standard.T * design.weights @ standard / design.total)
    )

    def length(point: Doubles) -> float:
        return float(np.linalg.norm(whiten @ _score(design, standard, point * units)))

    # The score is a step function, so a simplex can stall; each restart gives it a new size.
    corners = np.vstack([np.zeros(len(start)), np.eye(len(start))])
    for size in (0.5, -0.25, 0.1, -0.05, 0.02):
        simplex = start + size * np.hypot(1, np.linalg.norm(start)) * corners
        settings = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-9, "adaptive": True}
        start = minimize(length, start, method="Nelder-Mead", options=settings).x

    _, _, fitted = _isotonic(design, start * units)
    noise = np.sqrt(design.mean(fitted * (1 - fitted)) * len(start) / design.total)
    return start * units, bool(length(start) <= noise / 2 and np.abs(start).max() < 1e4)


def _standard_errors(design: RoundedSample, theta: Doubles) -> Doubles:
    """The roots of the diagonal of A^-1 B A^-1 / N.

    With r = x - E[x | index], A is the mean of f r r' and B the mean of (y - F)^2 r r', both
    over the rows in the score. A triweight kernel gives E[x | index], and f from F's jumps.
    """
    if not len(theta):
        return theta
    knots, heights, fitted = _isotonic(design, theta)
    index = linear_index(design.x, design.v, theta)
    bandwidth = 2 * design.deviation(index) * design.total ** (-1 / 7)

    def kernel(at: Doubles, centres: Doubles) -> Doubles:
        inside = np.maximum(1 - (np.subtract.outer(at, centres) / bandwidth) ** 2, 0)
        return inside * inside * inside * (35 / 32 / bandwidth)  # 35/32 makes its integral one.

    # Estimate f by smoothing the link's jumps, and r by a kernel regression of x on the index.
    jumps = np.diff(heights)
    density = kernel(index, knots[1:][jumps > 0]) @ jumps[jumps > 0]
    x = (design.x - design.mean(design.x)) / design.deviation(design.x)
    residual = np.empty_like(x)
    for rows in blocks(len(x), len(x)):
        near = kernel(index[rows], index) * design.weights
        residual[rows] = x[rows] - near @ x / near.sum(axis=1, keepdims=True)

    # ``slope`` is N A, and ``variance`` is N B.
    weights = np.where(_kept(fitted), design.weights, 0.0)
    slope = residual.T * (weights * density) @ residual
    variance = residual.T * (weights * (design.y - fitted) ** 2) @ residual
    if np.linalg.eigvalsh(slope)[0] * bandwidth <= 1e-12 * design.total:
        return np.full(len(theta), np.nan)
    inverse = np.linalg.inv(slope)
    return np.sqrt(np.diag(inverse @ variance @ inverse)) / design.deviation(design.x)
