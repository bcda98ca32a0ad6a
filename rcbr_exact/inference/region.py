"""The confidence region that users hold."""

from __future__ import annotations

import numbers
from contextlib import nullcontext
from typing import Any, Protocol

from .. import pickles
from ..bounds.bounder import Bounder
from ..bounds.over_cells import Bounds
from ..bounds.queries import Bounded
from ..data import kind_of, tools
from ..data.tables.table import own_name
from ..errors import InputError
from ..estimation.record import Record
from ..exact.rational import brief, to_float, to_text
from .cutoffs import chi_squared
from .dependence import observations
from .intervals import Interval
from .methods import DEFAULT_LEVEL, Request, plan_for
from .region_bounds import ANY_VALUE, RegionBounds, Running, rejected, search_deadline, warn_of


class Fitted(Protocol):
    """What a region needs of the fit that it surrounds."""

    @property
    def _record(self) -> Record:
        """The sample, and what was estimated from it."""

    @property
    def _bounder(self) -> Bounder:
        """The bounds over the fit's own maximisers."""

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        """The names of the random coefficients."""


class ConfidenceRegion(Bounded):
    """Confidence intervals for the queries of a fit. Regions are made by ``Fit.confidence``.

    Each answer is a pair of bounds, whose ``method`` says how it was found. The *computation* is
    proven: each bound holds over all cells and is rounded outward. The *coverage* is a
    statistical claim, whose grounds ``assumptions`` states.

    Attributes:
        level: The nominal coverage, or None if the drop was given.
        method: The method that was asked for, or ``"drop"`` if the drop was given.
        drop: How far below the fit's the log-likelihood may lie, before any scaling for clusters
            or sampling weights, which are taken to have a mean of 1. It is None for a method that
            has no such cut-off. But where the default has none and the choices are not repeated,
            it is the chi-squared drop for one degree of freedom, which no interval then uses.
        seed: The seed of the pilot or of the forecast, or None if the method has neither.
        assumptions: What is proven, and what the coverage rests on, in a few sentences.
        coefficient_names: The names of the random coefficients.
        sample: The rows that were fitted.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle(y=[1, 0], v=[0, 0], weights=[7, 3])
        >>> region = fit.confidence(0.95, method="likelihood")
        >>> found = region.probability_bounds(None, 0)
        >>> [round(float(end), 3) for end in found], found.method
        ([0.393, 0.915], 'likelihood')
    """

    def __init__(self, fit: Fitted, request: Request, running: Running) -> None:
        self._fit, self._request, self._running = fit, request, running
        record = fit._record
        plan = plan_for(record, request)
        self._plan = plan

        self.method = request.method
        self.coefficient_names = fit.coefficient_names
        self.level = None if request.method == "drop" else float(request.level)
        self.seed = None if request.method in ("drop", "likelihood") else request.seed
        drop = plan.drop
        if drop is None and request.method == "auto" and not kind_of(record.sample).is_repeated:
            drop = chi_squared(request.level, 1)  # Programs rely on finding a number here.
        self.drop = None if drop is None else to_float(drop)
        self.assumptions = plan.assumptions

        # With no drop, the region of a finished fit is its set of maximisers.
        bounder = fit._bounder
        if plan.drop != 0 or record.optimum.stopped:
            known_theta = record.theta if record.profile is None else None
            bounder = RegionBounds(record.sample, known_theta, plan, bounder, running)
        super().__init__(record.sample, bounder)

    def __reduce__(self) -> tuple[Any, ...]:
        method, level, seed, drop = self._request
        arguments = {"level": to_text(level), "method": method, "seed": seed}
        if drop is not None:
            arguments = {"drop": to_text(drop)}
        workers = zip(("n_jobs", "progress"), getattr(self._running, "args", ()), strict=False)
        return pickles.region_from, (self._fit, arguments | dict(workers))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle of release 0.2.0, which holds the parts of the region."""
        fit, method = state["_fit"], state["method"]
        if method == "drop":
            drop = state["_members"].drop * observations(fit.sample)
            request = Request.of(DEFAULT_LEVEL, "auto", drop, 0)
        else:
            request = Request.of(state["level"], method, None, state["seed"] or 0)
        ConfidenceRegion.__init__(self, fit, request, state["_running"])

    def theta_bounds(self, coefficient: int | str) -> Bounds:
        """Bound a fixed coefficient: give a confidence interval for it.

        With one fixed coefficient, a likelihood interval is proven to hold every value in the
        region. Any other is the range that a search found, and a ``NotOptimalWarning`` says so.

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
        if self._plan.theta is None:
            message = "the fixed coefficients were given, so they are taken as known"
            if tools.serves(tools.CONFIDENCE_METHODS[self.method], self.sample, searched=True):
                raise InputError(f"{message}; to estimate them, fit without theta= (--theta)")
            raise InputError(f"{message}, and this model and method have no interval for them")
        coefficient = own_name(coefficient, names)
        if isinstance(coefficient, numbers.Integral) and 0 <= int(coefficient) < len(names):
            place = int(coefficient)
        elif isinstance(coefficient, str) and coefficient in names:
            place = names.index(coefficient)
        else:
            raise InputError(
                f"{brief(coefficient)} is no fixed coefficient; use one of {', '.join(names)}, "
                f"or a position from 0 to {len(names) - 1}"
            )
        method, thetas = self._plan.theta
        with self._running(), search_deadline():
            lower, upper = thetas.bounds(place)
        if lower <= upper and not self._plan.is_rejected:
            return Interval.of(lower, upper, method)
        found = rejected(self.sample, ANY_VALUE)
        warn_of(found._note)
        return found

    def __repr__(self) -> str:
        kind = "Region" if self.level is None else f"{100 * self.level:.10g}% {self.method} region"
        if self.drop is None or self.method == "auto":
            return f"<{kind}>"
        return f"<{kind}: log-likelihood within {self.drop:.6g} of the fit's>"


def confidence_region(
    fit: Fitted,
    level: Any = 0.95,
    *,
    method: str = "auto",
    drop: Any = None,
    seed: int = 0,
    running: Running = nullcontext,
) -> ConfidenceRegion:
    """The region of ``Fit.confidence``. Each query runs in the context that ``running`` makes."""
    with running():
        pass  # A bad number of workers is refused now, and not at the first query.
    return ConfidenceRegion(fit, Request.of(level, method, drop, seed), running)
