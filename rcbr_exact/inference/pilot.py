"""A smooth guess at the distribution, in doubles. It affects the width of a bound, and no more."""

from __future__ import annotations

import numpy as np
import scipy

from ..exact.arrays import Doubles

#: The pilot is a mixture of up to this many Gaussians, and a further one needs this many
#: observations for each parameter.
MOST_PARTS = 3
OBSERVATIONS_EACH = 12
#: The most entries that are fitted. More are thinned evenly.
MOST_ENTRIES = 4000
#: The precisions of weak priors on the standardised means, and on the entries of a square root of
#: the covariance, whose diagonal is taken in logarithms.
MEAN_PRIOR = 0.05
SPREAD_PRIOR = 2


def _standard(columns: Doubles, centred: bool) -> tuple[Doubles, Doubles]:
    """A centre and a positive scale for each column, found without overflow."""
    size = np.abs(columns).max(axis=0, initial=0)
    unit = columns / np.where(size > 0, size, 1)
    centre = unit.mean(axis=0) if centred else np.zeros(len(size))
    spread = np.sqrt(((unit - centre) ** 2).mean(axis=0)) * size
    return centre * size, np.where(spread > 0, spread, 1)


class Pilot:
    """A mixture of Gaussian random coefficients, fitted to the pilot's responses.

    Args:
        columns: The slopes' covariates and then the threshold, for each distinct row.
        intercept: Whether there is a random intercept.
        error_rate: The chance that an answer is reversed.
    """

    def __init__(self, columns: Doubles, intercept: bool, error_rate: float) -> None:
        self._centre, self._scale = _standard(columns, intercept)
        standard = (columns - self._centre) / self._scale
        #: The position of the first slope among the coefficients.
        self._first_slope = 1 if intercept else 0
        self._x = np.column_stack([np.ones((len(columns), self._first_slope)), standard[:, :-1]])
        self._v = standard[:, -1]
        self._error_rate = error_rate
        self._dim = dim = self._x.shape[1]
        #: For each Gaussian: the logarithm of its share, its mean, and a triangular root.
        self._parts = np.zeros((1, 1 + dim + dim * dim))

    def _unpack(self, parts: Doubles) -> tuple[Doubles, Doubles, Doubles]:
        """The share of each Gaussian, its mean, and the triangular root of its covariance."""
        dim = self._dim
        diagonal = np.eye(self._dim, dtype=bool)
        raw = parts[:, 1 + dim :].reshape(-1, dim, dim)
        roots = np.where(diagonal, np.exp(raw), np.tril(raw))
        return scipy.special.softmax(parts[:, 0]), parts[:, 1 : 1 + dim], roots

    def _indices(self, parts: Doubles, x: Doubles, v: Doubles) -> tuple[Doubles, ...]:
        """The shares and roots, and three arrays for each Gaussian and row.

        Those are the loadings of x . eta on independent normals, its standard deviation, and the
        probit index, which is the mean of x . eta - v over that deviation.
        """
        shares, means, roots = self._unpack(parts)
        loads = x @ roots
        spread = np.sqrt((loads**2).sum(axis=2) + 1e-12)
        return shares, roots, loads, spread, (means @ x.T - v) / spread

    def _loss(self, flat: Doubles, *data: Doubles) -> tuple[float, Doubles]:
        """Minus the penalised log-likelihood, and its gradient."""
        x, v, ones, zeros = data
        dim = self._dim
        parts = flat.reshape(-1, self._parts.shape[1])

        # Find each row's P(y = 1). A small error rate is always assumed, to keep it from 0 and 1.
        rate = max(self._error_rate, 1e-4)
        shares, roots, loads, spread, index = self._indices(parts, x, v)
        each = scipy.special.ndtr(index)
        mean = shares @ each
        p = rate + (1 - 2 * rate) * mean

        # By the chain rule, ``score`` is the derivative of the log-likelihood in a row's mixed
        # share, and ``pull`` is that in one Gaussian's mean of x . eta.
        score = (1 - 2 * rate) * (ones / p - zeros / (1 - p))
        pull = shares[:, None] * score * np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi) / spread
        of_roots = np.tril(-x.T @ (loads * (pull * index / spread)[:, :, None]))
        of_roots *= np.where(np.eye(dim, dtype=bool), roots, 1)
        gradient = np.column_stack(
            [shares * ((each - mean) @ score), pull @ x, of_roots.reshape(len(parts), -1)]
        )

        # Add the Gaussian priors.
        prior = np.repeat([1, MEAN_PRIOR, SPREAD_PRIOR], [1, dim, dim * dim]) * parts
        loss = (prior * parts).sum() / 2 - ones @ np.log(p) - zeros @ np.log1p(-p)
        return float(loss), (prior - gradient).ravel()

    def fit(self, line: np.ndarray, ones: Doubles, zeros: Doubles) -> None:
        """Fit one Gaussian, and then split the largest for as long as Akaike's criterion gains."""
        kept = slice(None, None, 1 + len(line) // MOST_ENTRIES)
        data = self._x[line[kept]], self._v[line[kept]], ones[kept], zeros[kept]
        total = (ones + zeros)[kept].sum()
        size = 1 + self._dim * (self._dim + 3) // 2  # Each Gaussian has this many parameters.

        def best(starts: list[Doubles]) -> tuple[float, Doubles]:
            """The least loss that is reached from any of these starts, and its parameters."""
            runs = (
                scipy.optimize.minimize(
                    self._loss,
                    start.ravel(),
                    args=data,
                    method="L-BFGS-B",
                    jac=True,
                    bounds=[(-30, 30)] * start.size,
                    options={"maxiter": 60, "ftol": 1e-6},
                )
                for start in starts
            )
            found = min(runs, key=lambda run: run.fun)
            return found.fun, found.x.reshape(starts[0].shape)

        loss, self._parts = best([self._parts])
        for count in range(2, MOST_PARTS + 1):
            if total < OBSERVATIONS_EACH * count * size:
                break
            lower, parts = best(self._splits())
            if lower > loss - size:
                break
            loss, self._parts = lower, parts

    def _splits(self) -> list[Doubles]:
        """The mixture with its largest Gaussian cut in two, along each of its longest axes."""
        shares, _, roots = self._unpack(self._parts)
        k = int(shares.argmax())
        dim = self._dim
        starts = []
        axes, lengths, _ = np.linalg.svd(roots[k])
        for step in (axes * lengths).T[:2]:
            # Copy the Gaussian, move the two copies apart, and narrow both.
            parts = np.vstack([self._parts, self._parts[k]])
            parts[[k, -1], 1 : 1 + dim] += 0.8 * np.array([step, -step])
            parts[[k, -1], 1 + dim :] -= 0.5 * np.eye(dim).ravel()
            starts.append(parts)
        return starts

    def shares(self) -> Doubles:
        """The mass on the positive side of each distinct row's hyperplane."""
        shares, *_, index = self._indices(self._parts, self._x, self._v)
        return shares @ scipy.special.ndtr(index)

    def _natural(self, eta: Doubles) -> Doubles:
        """Differences of standardised coefficients, in the data's units."""
        slopes = eta[:, self._first_slope :] * (self._scale[-1] / self._scale[:-1])
        first = eta[:, : self._first_slope] * self._scale[-1]
        return np.column_stack([first - slopes @ self._centre[:-1, None], slopes])

    def draws(self, count: int) -> Doubles:
        """Coefficients from the mixture, with shape (count, dim). They are always the same."""
        random = np.random.default_rng(0)
        shares, means, roots = self._unpack(self._parts)
        part = random.choice(len(shares), count, p=shares)
        noise = random.normal(size=(count, self._dim))
        eta = self._natural(means[part] + np.einsum("kij,kj->ki", roots[part], noise))
        eta[:, 0] += self._centre[-1]
        return eta

    def reach(self, normal: Doubles) -> float:
        """The change in ``normal . eta`` that moves a typical row's index by its own spread."""
        shares, means, roots = self._unpack(self._parts)
        variance = shares @ (((means - shares @ means) ** 2).sum(axis=1) + (roots**2).sum((1, 2)))
        return float(np.sqrt(variance) * np.hypot.reduce(self._natural(np.eye(self._dim)) @ normal))
