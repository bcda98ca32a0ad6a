"""The paper's two simulation designs, and what one replication of each experiment measures."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.special import ndtr
from scipy.stats import multivariate_normal

import rcbr_exact as rx

#: y = 1 when eta_1 + eta_2 x1 + x2 >= 0, so x1 is the paper's z and x2 is minus its v.
FORMULA = "y ~ x1 + x2"
CENTRES = np.array([[0.7, -0.7], [-0.7, 0.7]])
#: The number of fresh rows at which predictions are scored.
FRESH = 500
#: A variant's label when it is the estimator that the paper describes.
AS_DESCRIBED = "as described"


@dataclass(frozen=True)
class Design:
    """Equal shares of eta at the two centres, each with Gaussian noise of this covariance."""

    name: str
    covariance: tuple[tuple[float, float], tuple[float, float]]

    def draw(self, n: int, random: np.random.Generator) -> pd.DataFrame:
        """A sample, with each row's true P(y = 1) in the column ``truth``.

        The paper scales each row (1, x1, x2) to unit length, which changes no response.
        """
        x1, x2 = random.normal(size=(2, n))
        eta = CENTRES[random.integers(2, size=n)]
        normals = np.column_stack([np.ones(n), x1])
        index = normals @ CENTRES.T + x2[:, None]
        if np.any(self.covariance):
            root = np.linalg.cholesky(self.covariance)
            eta = eta + random.normal(size=(n, 2)) @ root.T
            truth = ndtr(index / np.linalg.norm(normals @ root, axis=1, keepdims=True))
        else:
            truth = index >= 0
        y = (normals * eta).sum(axis=1) + x2 >= 0
        return pd.DataFrame({"y": y, "x1": x1, "x2": x2, "truth": truth.mean(axis=1)})

    def density(self, points: np.ndarray) -> np.ndarray:
        """The density of eta, in a design with noise."""
        return np.mean([multivariate_normal(c, self.covariance).pdf(points) for c in CENTRES], 0)


TWO_POINTS = Design("two points", ((0, 0), (0, 0)))
MIXTURE = Design("Gaussian mixture", ((0.3, 0.15), (0.15, 0.3)))
DESIGNS = (TWO_POINTS, MIXTURE)


def errors(predicted: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """The mean absolute error and the root mean squared error."""
    error = np.asarray(predicted) - truth
    return {"MAE": np.abs(error).mean(), "RMSE": np.sqrt((error**2).mean())}


def _rows(frame: pd.DataFrame) -> np.ndarray:
    return np.column_stack([np.ones(len(frame)), frame["x1"], frame["x2"]])


def mixture_probability(
    points: np.ndarray, masses: np.ndarray, frame: pd.DataFrame, deviation: float = 0
) -> np.ndarray:
    """P(y = 1) under masses at points, each spread by a Gaussian of this standard deviation."""
    x = _rows(frame)
    index = x[:, :2] @ points.T + x[:, 2:]
    if deviation:
        above = ndtr(index / (deviation * np.linalg.norm(x[:, :2], axis=1, keepdims=True)))
    else:
        above = index >= 0
    return above @ masses / masses.sum()


def gridded_probability(fit: rx.Fit, variance: float, frame: pd.DataFrame) -> np.ndarray:
    """The smoothed NPMLE's P(y = 1) as a sum over a grid, which is how RCBR predicts.

    The grid is 40 by 40, and reaches three variances beyond the support.
    """
    smoothed = fit.smoothed(np.sqrt(variance))
    low, high = smoothed.points.min(axis=0), smoothed.points.max(axis=0)
    axes = np.linspace(low - 3 * variance, high + 3 * variance, 40).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    return mixture_probability(grid, smoothed.density(grid), frame)


def programmed_points(fit: rx.Fit, sample: pd.DataFrame) -> np.ndarray:
    """The point that the paper's linear program picks in each support cell.

    It maximises the least slack of the unit-length rows, up to a slack of one.
    """
    x = _rows(sample)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    points = []
    for cell in fit.support:
        satisfied = np.isin(np.arange(len(x)), cell.satisfied)
        signed = x * np.where(satisfied == sample["y"].to_numpy(), 1, -1)[:, None]
        solution = linprog(
            [0, 0, -1],
            A_ub=np.column_stack([-signed[:, :2], np.ones(len(x))]),
            b_ub=signed[:, 2],
            bounds=[(None, None), (None, None), (0, 1)],
        )
        points.append(solution.x[:2])
    return np.array(points)


def random_points(fit: rx.Fit, random: np.random.Generator) -> np.ndarray:
    """In each support cell, a random mean of the vertices plus random multiples of the rays."""
    points = []
    for cell in fit.support:
        vertices = np.array(cell.vertices, dtype=float)
        rays = np.array(cell.rays, dtype=float).reshape(-1, 2)
        shares = random.dirichlet(np.ones(len(vertices)))
        points.append(shares @ vertices + random.exponential(size=len(rays)) @ rays)
    return np.array(points)


def compare_estimators(design: Design, n: int, seed: list[int]) -> list[dict[str, object]]:
    """One replication of Tables 2 and 3: the errors of each estimator, and of its variants."""
    random = np.random.default_rng(seed)
    sample, fresh = design.draw(n, random), design.draw(FRESH, random)
    truth = fresh["truth"].to_numpy()

    fit = rx.fit(FORMULA, sample)
    lower, upper, point = fit.predict(fresh)[["lower", "upper", "point"]].to_numpy().T
    smoothed, wide = fit.smoothed(np.sqrt(0.04)), fit.smoothed(np.sqrt(0.2))
    masses, programmed = smoothed.masses, programmed_points(fit, sample)
    with warnings.catch_warnings():
        # A doubtful baseline fit is scored like any other.
        warnings.simplefilter("ignore", RuntimeWarning)
        deconvolution = rx.baselines.gautier_kitamura(FORMULA, sample)
        axis = np.linspace(-5, 5, 101)
        baselines = {
            ("GK", AS_DESCRIBED): deconvolution,
            ("GK", "grid from -5 to 5"): rx.baselines.gautier_kitamura(
                FORMULA, sample, grid=(axis, axis)
            ),
            ("Logit", AS_DESCRIBED): rx.baselines.logit(FORMULA, sample),
            ("Logit", "scale fixed at 1"): rx.baselines.logit(FORMULA, sample, scale=1),
            ("KS", AS_DESCRIBED): rx.baselines.klein_spady(FORMULA, sample),
        }
    predictions = {key: found.predict(fresh)["point"] for key, found in baselines.items()}
    predictions |= {
        ("GK", "density not scaled to 1"): predictions["GK", AS_DESCRIBED] * deconvolution.integral,
        ("NPMLE", AS_DESCRIBED): point,
        ("NPMLE", "linear-program points"): mixture_probability(programmed, masses, fresh),
        ("NPMLE", "random points"): mixture_probability(random_points(fit, random), masses, fresh),
        ("NPMLE", "best within the bounds"): np.clip(truth, lower, upper),
        ("NPMLE", "worst within the bounds"): np.where(truth - lower > upper - truth, lower, upper),
        ("NPMLEs", AS_DESCRIBED): smoothed.predict(fresh)["point"],
        ("NPMLEs", "linear-program points"): mixture_probability(programmed, masses, fresh, 0.2),
        ("NPMLEs", "variance 0.2"): wide.predict(fresh)["point"],
        ("NPMLEs", "variance 0.2, on a grid"): gridded_probability(fit, 0.2, fresh),
        ("KS", "no covariates: mean of y"): np.full(FRESH, sample["y"].mean()),
    }
    return [
        {"design": design.name, "estimator": estimator, "variant": variant, **errors(p, truth)}
        for (estimator, variant), p in predictions.items()
    ]


def measure_npmle(design: Design, n: int, seed: list[int]) -> list[dict[str, object]]:
    """One replication of the NPMLE alone: its errors, and the mean width of its bounds."""
    random = np.random.default_rng(seed)
    fit, fresh = rx.fit(FORMULA, design.draw(n, random)), design.draw(FRESH, random)
    predicted = fit.predict(fresh)
    return [
        {
            "design": design.name,
            "n": n,
            **errors(predicted["point"], fresh["truth"].to_numpy()),
            "width": (predicted["upper"] - predicted["lower"]).mean(),
        }
    ]


def count_intervals(seed: list[int]) -> list[dict[str, object]]:
    """One point of Figure 2: standard Gaussian eta and v, with log n uniform from 5 to 9."""
    random = np.random.default_rng(seed)
    n = round(np.exp(random.uniform(5, 9)))
    eta, v = random.normal(size=(2, n))
    fit = rx.npmle(y=eta >= v, v=v)
    return [{"n": n, "local maxima": fit.n_maximal_cells, "support points": len(fit.support)}]
