"""The deconvolution estimator of Gautier and Kitamura, for a random intercept and one slope."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial.legendre import legval

from .. import work
from ..data.inequality import inequality, random_terms
from ..data.modelling import sample_for_baseline
from ..errors import InputError
from ..exact.arrays import Doubles
from .design import RoundedSample, blocks, warn, whole_number
from .refusals import smoothing_estimator
from .result import BaselineFit

if TYPE_CHECKING:
    import pandas as pd

Grid = tuple[Doubles, Doubles]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GautierKitamuraFit(BaselineFit):
    """A smooth density of (eta_1, eta_2). Probabilities are sums over its grid."""

    #: The number of terms in the series for the coefficients' density.
    T: int
    #: The degree of the series for the covariates' density.
    TX: int
    _grid: Grid
    #: The probability of each grid point; a row for each eta_2.
    _masses: Doubles
    #: The integral over the grid of the estimate before it is normalised.
    integral: float
    _directions: Doubles
    _loadings: Doubles
    _tuning: dict[int, dict[int, float]]

    @property
    def grid(self) -> Grid:
        """The values of eta_1 and the values of eta_2 that span the grid."""
        return self._grid[0].copy(), self._grid[1].copy()

    @property
    def tuning(self) -> pd.DataFrame:
        """The log-likelihood of every pair tried: a row for each T, a column for each TX."""
        import pandas as pd

        return pd.DataFrame(self._tuning).T.rename_axis(index="T", columns="TX")

    def density(self, points: Any = None) -> Doubles:
        """Evaluate the density, which is scaled to integrate to one over the grid.

        Args:
            points: Values of (eta_1, eta_2), with shape (..., 2). By default they are the grid,
                laid out for ``ax.contour(*fit.grid, fit.density())``.

        Returns:
            The density at each point, with shape (...).

        Example:
            >>> data = {"y": [1, 0, 1, 0], "z": [1, -1, 0, 2], "cost": [1, 0, 2, -2]}
            >>> gautier_kitamura("y ~ z + cost", data).density().shape
            (41, 41)
        """
        eta = _mesh(self._grid) if points is None else _finite(points, "points")
        if eta.shape[-1:] != (2,):
            raise InputError(f"points has shape {eta.shape}; pass pairs (eta_1, eta_2)")
        values = _density(eta.reshape(-1, 2), self._directions, self._loadings[:, None], self.T)
        return values.reshape(eta.shape[:-1]) / self.integral

    def _probability(self, x: Doubles, v: Doubles) -> Doubles:
        return _mass_above(self._grid, self._masses, x[:, 0], v)

    def _inequality(self) -> str:
        model = self.sample.model
        return (
            f"{inequality(model, random_terms(model))},\n"
            "where (eta_1, eta_2) is random with a smooth density."
        )

    def _facts(self) -> dict[str, str]:
        tried = sum(map(len, self._tuning.values()))
        origin = "given" if tried == 1 else f"the most likely of {tried} pairs"
        mean = np.tensordot(self._masses, _mesh(self._grid), 2)
        return {
            "T, TX": f"{self.T}, {self.TX} ({origin})",
            "Grid": " by ".join(f"{len(a)} points in [{a[0]:g}, {a[-1]:g}]" for a in self._grid),
            "Integral before scaling": f"{self.integral:.4g}",
            "Mean on the grid": f"eta_1 = {mean[0]:.4g}, eta_2 = {mean[1]:.4g}",
        }


@work.showing()
def gautier_kitamura(
    formula: str,
    data: Any,
    *,
    subset: Any = None,
    weights: Any = None,
    T: int | Iterable[int] = 3,
    TX: int | Iterable[int] = 10,
    grid: Any = None,
    **options: Any,
) -> GautierKitamuraFit:
    r"""Estimate the density of a random intercept and slope, by inverting a transform.

    Let :math:`x_i` be :math:`(1, z_i, -v_i)` and :math:`b` be :math:`(\eta_1, \eta_2, 1)`, each
    scaled to unit length. The probability that y = 1 is then the mass of a hemisphere, and the
    estimate inverts that relation by a series of the Legendre polynomials :math:`P_k`:

    .. math::

        f(\eta) \propto (1 + |\eta|^2)^{-3/2} \max\left\{0, \;
        \sum_i \frac{2 y_i - 1}{\max\{g(x_i), (\log N)^{-2}\}}
        \sum_{p=0}^{T-1} \frac{c_p \, (4p + 3)}{\lambda_p} P_{2p+1}(x_i \cdot b)\right\}.

    Here :math:`\lambda_p` is the transform's eigenvalue at degree :math:`2p + 1`, the weights
    :math:`c_p` taper the series to zero, and :math:`g` is a tapered series of degree ``TX`` for the
    density of the :math:`N` points :math:`x_i`.

    Probabilities are sums over the grid, so the grid is part of the estimator, and a point of it
    on a row's line counts as y = 1. The estimate depends on the units of z and v, and suits terms
    whose spread is near one. In ``tuning``, minus infinity means that a response has no chance on
    the grid, and NaN that the density is zero on all of it.

    Args:
        formula: The model, as for ``rcbr_exact.fit``.
        data: A path, a data frame or a dictionary of columns.
        subset: A condition on the rows.
        weights: Whole numbers that count identical rows, or the name of their column.
        T: The length of the series. Given several values of ``T`` or ``TX``, the pair with the
            greatest likelihood is chosen.
        TX: The degree of the series for the covariates' density.
        grid: Two increasing sequences, for :math:`\eta_1` and :math:`\eta_2`, on which the density
            is normalised and integrated. Each runs from -2 to 2 by 0.1 by default.
        **options: The reading options of ``rcbr_exact.fit``. Sampling weights are refused.
            Clusters change nothing, since there are no standard errors.

    Returns:
        The fit, with ``density``, ``grid`` and ``tuning``.

    Example:
        >>> import pandas as pd
        >>> z, cost = np.random.default_rng(0).normal(size=(2, 300))
        >>> frame = pd.DataFrame({"y": 0.5 - 0.5 * z + cost >= 0, "z": z, "cost": cost})
        >>> fit = gautier_kitamura("y ~ z + cost", frame, T=[1, 3, 5], TX=[3, 10])
        >>> fit.T, fit.tuning.shape
        (3, (3, 2))
        >>> bool(fit.density([0.5, -0.5]) > fit.density([-0.5, 0.5]))
        True
    """
    orders = _choices(T, "T", 1)
    degrees = _choices(TX, "TX", 0)
    axes = _read_grid(grid)
    sample = sample_for_baseline(formula, data, subset=subset, weights=weights, **options)
    # Several alternatives are refused by the table below, whatever their terms.
    if not sample.model.case and (len(sample.model.slopes) != 1 or sample.model.fixed):
        raise InputError(
            "gautier_kitamura needs exactly one random slope and no term after '|', but "
            f"{formula!r} has {len(sample.model.slopes)} and {len(sample.model.fixed)}; "
            "write the formula like 'y ~ z + cost'"
        )
    tool = smoothing_estimator("gautier_kitamura", sample, has_standard_errors=False)
    design = RoundedSample.of(sample, tool)

    # Put the rows on the sphere. A row's *loading* is its factor in the outer sum above.
    z = design.x[:, 0]
    directions = _unit(np.column_stack([np.ones(len(z)), z, -design.v]))
    loadings = np.column_stack([_loadings(design, directions, degree) for degree in degrees])
    points = _mesh(axes).reshape(-1, 2)
    areas = np.outer(np.gradient(axes[1]), np.gradient(axes[0]))

    # Try every pair of T and TX, and keep the most likely.
    tuning: dict[int, dict[int, float]] = {order: {} for order in orders}
    best: tuple[float, int, int, Doubles] | None = None
    for order in orders:
        for j, density in enumerate(_density(points, directions, loadings, order).T):
            masses = density.reshape(areas.shape) * areas
            value = math.nan
            if masses.any():
                value = design.log_likelihood(_mass_above(axes, masses, z, design.v))
                if best is None or value > best[0]:
                    best = value, order, j, masses
            tuning[order][degrees[j]] = value
    if best is None:
        raise InputError("the estimated density is zero on the whole grid; move or widen grid")

    value, order, j, masses = best
    notes = []
    if value == -math.inf:
        notes.append(
            "the Gautier-Kitamura density gives some observed responses probability zero on its "
            "grid, so the log-likelihood is -inf; widen grid, lower T or rescale the terms"
        )
    return GautierKitamuraFit(
        name="Gautier-Kitamura",
        sample=sample,
        log_likelihood=value,
        T=order,
        TX=degrees[j],
        _grid=axes,
        _masses=masses / masses.sum(),
        integral=float(masses.sum()),
        _directions=directions,
        _loadings=loadings[:, j],
        _tuning=tuning,
        _notes=warn(notes),
    )


def _choices(given: Any, name: str, least: int) -> list[int]:
    """The distinct values of an argument that is one whole number or several, in order."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty; pass an integer, or several to choose from")
    return sorted({whole_number(value, name, least) for value in values})


def _finite(values: Any, name: str) -> Doubles:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers; pass one") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} has a missing or infinite value; pass finite numbers")
    return array


def _read_grid(grid: Any) -> Grid:
    """The user's grid after it is checked, or the default one."""
    if grid is None:
        return np.arange(-20, 21) / 10, np.arange(-20, 21) / 10
    axes = [_finite(axis, "grid") for axis in grid] if isinstance(grid, Iterable) else []
    if len(axes) != 2 or any(a.ndim != 1 or len(a) < 2 or (np.diff(a) <= 0).any() for a in axes):
        raise InputError(
            "grid must be two increasing sequences of at least two values, for eta_1 and eta_2; "
            "pass, say, (numpy.linspace(-5, 5, 101), numpy.linspace(-1, 1, 81))"
        )
    return axes[0], axes[1]


def _mesh(grid: Grid) -> Doubles:
    """The grid's points, with shape (values of eta_2, values of eta_1, 2)."""
    return np.stack(np.meshgrid(*grid), axis=-1)


def _unit(vectors: Doubles) -> Doubles:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _taper(degree: Doubles, cutoff: int) -> Doubles:
    """The Riesz weights, which take a truncated series smoothly to zero."""
    return (1 - (degree * (degree + 1) / (cutoff * (cutoff + 1) + 1)) ** 1.5) ** 3


def _series(at: Doubles, directions: Doubles, coefficients: Doubles, loadings: Doubles) -> Doubles:
    """For each unit vector in ``at``, the loaded sum of a Legendre series in its cosines."""
    result = np.empty((len(at), *loadings.shape[1:]))
    for rows in blocks(len(at), len(directions)):
        result[rows] = legval(at[rows] @ directions.T, coefficients) @ loadings
    return result


def _loadings(design: RoundedSample, directions: Doubles, TX: int) -> Doubles:
    """Each row's share of the sample, signed by y and divided by the covariates' density."""
    degree = np.arange(TX + 1)
    share = design.weights / design.total
    coefficients = _taper(degree + 1, TX + 1) * (2 * degree + 1) / (4 * math.pi)
    density = _series(directions, directions, coefficients, share)
    return share * (2 * design.y - 1) / np.maximum(density, 1 / math.log(design.total) ** 2)


def _density(eta: Doubles, directions: Doubles, loadings: Doubles, T: int) -> Doubles:
    """The unnormalised density: a row for each point, a column for each column of loadings."""
    p = np.arange(T)
    # The eigenvalues of the hemispherical transform at degrees 1, 3, 5, ...
    eigenvalues = math.pi * np.cumprod(np.where(p == 0, 1, (1 - 2 * p) / (2 * p + 2)))
    coefficients = np.zeros(2 * T)
    coefficients[1::2] = _taper(2 * p + 1, 2 * T + 1) * (4 * p + 3) / (2 * math.pi * eigenvalues)

    # Evaluate on the sphere at (eta, 1) scaled to unit length, and change variables to the plane.
    lifted = np.column_stack([eta, np.ones(len(eta))])
    on_sphere = np.maximum(_series(_unit(lifted), directions, coefficients, loadings), 0)
    return on_sphere / np.linalg.norm(lifted, axis=1, keepdims=True) ** 3


def _mass_above(grid: Grid, masses: Doubles, z: Doubles, v: Doubles) -> Doubles:
    """The share of the mass at grid points with eta_1 + z eta_2 >= v."""
    above, below = np.zeros(len(v)), np.zeros(len(v))
    for slope, row in zip(grid[1], masses, strict=True):
        # Decimal data put many grid points on a row's line; rounding must not pick their side.
        slack = 1e-12 * (np.abs(v) + np.abs(slope * z) + np.abs(grid[0]).max())
        first = np.searchsorted(grid[0], v - slope * z - slack)
        # The points from ``first`` on are above the row's line, and the earlier ones are below it.
        above += np.append(np.cumsum(row[::-1])[::-1], 0)[first]
        below += np.append(0, np.cumsum(row))[first]
    return above / (above + below)
