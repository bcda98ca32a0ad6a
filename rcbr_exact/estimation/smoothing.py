"""The NPMLE convolved with a Gaussian kernel, in floating point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from gmpy2 import mpq

from ..data import Covariates, Sample, covariates
from ..errors import InputError
from ..exact.arrays import Doubles, Signs
from ..exact.rational import to_float
from .cells import Cell
from .half_spaces import thresholds

if TYPE_CHECKING:
    import pandas

#: The interquartile range of a normal distribution, in standard deviations.
_NORMAL_IQR = 1.349


def _as_doubles(support: Sequence[Cell]) -> tuple[Doubles, Doubles]:
    points = np.array([[to_float(x) for x in cell.point] for cell in support])
    if not np.isfinite(points).all():
        raise InputError("the support lies beyond the range of doubles; rescale the covariates")
    return points, np.array([float(cell.mass) for cell in support])


def suited_bandwidth(support: Sequence[Cell], shown: int) -> Doubles:
    """A bandwidth for each random coefficient, for a picture of ``shown`` of them at once.

    It is the normal reference rule, 0.9 s m^(-1/(shown + 4)), to two digits. The spread s comes
    from the quartiles, as a few cells often lie very far out. The count m = 1 / sum(mass^2) is the
    effective number of cells and not of rows: an NPMLE has few cells however many rows it has, and
    a kernel that is narrower than the gaps between them shows only specks.
    """
    points, masses = _as_doubles(support)
    spreads = []
    for axis, values in enumerate(points.T):
        low, high = np.quantile(values, [0.25, 0.75], weights=masses, method="inverted_cdf")
        corners = [to_float(vertex[axis]) for vertex in support[0].vertices]
        # If one value holds half the mass, the others or the heaviest cell itself give the scale.
        sizes = ((high - low) / _NORMAL_IQR, masses @ np.abs(values - low), np.ptp(corners) / 2)
        spreads.append(next((size for size in sizes if 0 < size < np.inf), 1.0))
    widths = 0.9 * np.array(spreads) * (masses @ masses) ** (1 / (shown + 4))
    return np.array([float(f"{width:.2g}") for width in widths])


class Smoothed:
    r"""A mixture of Gaussians, one at the ``point`` of each support cell. Nothing here is proven.

    With masses :math:`p_j`, points :math:`\eta_j` and bandwidths :math:`h_k`, its density is

    .. math::

        f(\eta) = \sum_j p_j \prod_k \frac{1}{h_k} \phi\left(\frac{\eta_k - \eta_{jk}}{h_k}\right).

    The result depends on that choice of point: the mean of the cell's vertices, plus the sum of
    its rays if it is unbounded.

    Attributes:
        points: The centres, with shape (cells, random coefficients).
        masses: Their masses, with shape (cells,).
        bandwidth: The kernel's standard deviation along each random coefficient.
    """

    name = "Smoothed NPMLE"

    def __init__(
        self, sample: Sample, theta: Sequence[mpq], support: Sequence[Cell], bandwidth: Any
    ) -> None:
        self.sample, self._theta = sample, theta
        self.points, self.masses = _as_doubles(support)
        dim = self.points.shape[1]
        try:
            self.bandwidth = np.broadcast_to(np.asarray(bandwidth, dtype=float), dim)
        except (TypeError, ValueError):
            self.bandwidth = np.zeros(dim)
        if not (np.isfinite(self.bandwidth) & (self.bandwidth > 0)).all():
            raise InputError(f"bandwidth is {bandwidth!r}; pass one positive number, or {dim}")

    def density(self, points: Any) -> Doubles:
        """Evaluate the density.

        Args:
            points: Values of the d random coefficients, with shape (..., d).

        Returns:
            The density at each point, with shape (...).

        Example:
            >>> import rcbr_exact as rx
            >>> rx.npmle([1, 0], None, [-1, 1]).smoothed(1).density([0, 1]).round(3).tolist()
            [0.399, 0.242]
        """
        points, dim = np.asarray(points, dtype=float), len(self.bandwidth)
        if dim == 1 and points.shape[-1:] != (1,):
            points = points[..., None]
        if points.shape[-1:] != (dim,):
            raise InputError(f"points has shape {points.shape}; its last axis must have {dim}")
        total = np.zeros(points.shape[:-1])
        for centre, mass in zip(self.points, self.masses, strict=True):
            total += mass * np.exp(-0.5 * (((points - centre) / self.bandwidth) ** 2).sum(axis=-1))
        return total / np.prod(np.sqrt(2 * np.pi) * self.bandwidth)

    def _log_probability(self, x: Covariates, sign: Signs | int = 1) -> Doubles:
        normals = np.column_stack([np.ones(len(x)), *(z.floats() for z in x.z)])
        index = normals @ self.points.T - thresholds(x, self._theta).floats()[:, None]
        index *= (sign / np.linalg.norm(normals * self.bandwidth, axis=1))[:, None]
        return scipy.special.logsumexp(scipy.special.log_ndtr(index), b=self.masses, axis=1)

    def predict(self, data: Any, **file_options: Any) -> pandas.DataFrame:
        """Give the probability that y = 1 for each row of a table.

        Args:
            data: A path, a data frame or a dictionary of columns, with the columns that were used.
            **file_options: How to read a file, as for ``fit``.

        Returns:
            A frame with the data's index, and the probabilities in the column ``point``.

        Example:
            >>> import rcbr_exact as rx
            >>> rx.npmle([1, 0], None, [-1, 1]).smoothed(1).predict({"v": [0]})
               point
            0    0.5
        """
        import pandas

        x, index = covariates(self.sample.model, data, **file_options)
        return pandas.DataFrame({"point": np.exp(self._log_probability(x))}, index=index)

    @property
    def log_likelihood(self) -> float:
        """The sample's log-likelihood under the smoothed distribution."""
        logs = self._log_probability(self.sample.x, 2 * self.sample.y.astype(int) - 1)
        return float(self.sample.weights.floats() @ logs)
