"""The confidence region that users hold."""

from __future__ import annotations

import numbers
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from ..bounds.over_cells import Bounds
from ..bounds.queries import Bounded, Bounder
from ..errors import InputError
from ..exact.rational import brief, to_float
from .cutoffs import Cutoff, choose
from .dependence import observations
from .likelihood import Likelihood
from .members import Members
from .region_bounds import RegionBounds, Running

if TYPE_CHECKING:
    from ..api.result import Fit


class ConfidenceRegion(Bounded):
    r"""The distributions whose log-likelihood is within a drop of the greatest.

    .. math:: R(\Delta) = \{F : \ell(F) \ge \hat\ell - \Delta\}

    It answers the same queries as a fit, and each answer is a confidence interval: the least and
    the greatest value over the region. The *computation* is proven. Each bound holds over all
    cells, is rounded outward, and is within :math:`10^{-4}` of sharp unless a
    ``NotOptimalWarning`` says otherwise. The *coverage* is a statistical claim, whose grounds
    ``assumptions`` states. Regions are made by ``Fit.confidence``.

    Attributes:
        level: The nominal coverage, or None if the drop was given.
        method: ``"likelihood"``, ``"finite-sample"``, or ``"drop"`` if the drop was given.
        drop: The drop, before any scaling for clusters or sampling weights. Sampling weights
            are taken to have a mean of 1.
        seed: The seed of the finite-sample method's forecast, or None for another method.
        assumptions: What is proven, and what the coverage rests on, in a few sentences.
        coefficient_names: The names of the random coefficients.
        sample: The rows that were fitted.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle(y=[1, 0], v=[0, 0], weights=[7, 3])
        >>> region = fit.confidence(0.95)
        >>> [round(float(end), 3) for end in region.probability_bounds(None, 0)]
        [0.393, 0.915]
    """

    def __init__(self, fit: Fit, cutoff: Cutoff, running: Running) -> None:
        self._fit, self._running = fit, running
        self.level, self.method, self.seed = cutoff.level, cutoff.method, cutoff.seed
        self.drop, self.coefficient_names = to_float(cutoff.drop), fit.coefficient_names
        optimum, drop = fit._record.optimum, cutoff.drop / observations(fit.sample)
        self._members = Members(Likelihood(optimum), fit._record.theta, drop, cutoff.dependence)
        self._thetas = None
        proof = "The bounds are proven over all cells and rounded outward."
        if fit.profile is not None:
            from .theta import ThetaRegion

            self._thetas = ThetaRegion(fit.sample, self._members)
            proof = (
                "At each theta the bounds are proven over all cells. The search over theta is not "
                "proven, so they may be too narrow."
            )
            if len(fit.theta) == 1:
                proof += " Theta's own interval is proven, unless a warning says otherwise."
        elif fit.theta:
            proof += " The fixed coefficients were given, and are taken as known."
        bounder: Bounder = fit._bounder  # With no drop, the region is the set of maximisers.
        if drop or optimum.stopped:
            bounder = RegionBounds(fit.sample, self._thetas or self._members, bounder, running)
        elif self._thetas:
            proof = "With no drop, the bounds are those of the fit, at its own theta."
        self.assumptions = f"{proof} {cutoff.claim}"
        super().__init__(fit.sample, bounder)

    def theta_bounds(self, coefficient: int | str) -> Bounds:
        """Bound a fixed coefficient: give a confidence interval for it.

        With one fixed coefficient the interval is proven to hold every value in the region. With
        several, or if the proof takes too long, it is the range that a search found, and a
        ``NotOptimalWarning`` says so.

        Args:
            coefficient: Its name, or its position among the fit's ``theta``.

        Returns:
            The least and the greatest value, which may be infinite. Not every value between them
            need be in the region.

        Example:
            >>> import rcbr_exact as rx
            >>> data = {"buys": [1, 0] * 3, "n": [3, 1, 2, 2, 1, 3], "old": [0] * 4 + [1] * 2}
            >>> data["saving"] = [2, 2, 1, 1, 1, 1]
            >>> region = rx.fit("buys ~ saving | old", data, weights="n").confidence(drop=0.1)
            >>> tuple(region.theta_bounds("old"))  # The old buy less than any of the others.
            (-inf, Fraction(0, 1))
        """
        names = self.sample.model.fixed
        if not names:
            raise InputError("the model has no fixed coefficient; add terms after |")
        if self._thetas is None:
            raise InputError(
                "the fixed coefficients were given, so they are taken as known; to estimate them, "
                "fit without theta= (--theta)"
            )
        if isinstance(coefficient, numbers.Integral) and 0 <= coefficient < len(names):
            place = int(coefficient)
        elif isinstance(coefficient, str) and coefficient in names:
            place = names.index(coefficient)
        else:
            raise InputError(
                f"{brief(coefficient)} is no fixed coefficient; use one of {', '.join(names)}, "
                f"or a position from 0 to {len(names) - 1}"
            )
        with self._running():
            return self._thetas.bounds(place)

    def __repr__(self) -> str:
        kind = "Region" if self.level is None else f"{100 * self.level:.10g}% {self.method} region"
        return f"<{kind}: log-likelihood within {self.drop:.6g} of the fit's>"


def confidence_region(
    fit: Fit,
    level: Any = 0.95,
    *,
    method: str = "likelihood",
    drop: Any = None,
    seed: int = 0,
    running: Running = nullcontext,
) -> ConfidenceRegion:
    """The region of ``Fit.confidence``. Each query runs in the context that ``running`` makes."""
    with running():
        pass  # A bad number of workers is refused now, and not at the first query.
    return ConfidenceRegion(fit, choose(fit, level, method, drop, seed), running)
