"""Which method answers which query, what is refused, and what is claimed."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from gmpy2 import mpq

from ..bounds.over_cells import Bounds
from ..bounds.quantities import Quantity
from ..data import Sample, kind_of, tools
from ..errors import InputError, ModelWarning, NotOptimalWarning, warn
from ..exact.rational import brief, exact, to_float
from . import cutoffs
from .bias_aware import BiasAware
from .dependence import Dependence, observations, without_unused_rows
from .interior import Interior
from .likelihood import Likelihood
from .members import Members
from .questions import Ask, End, Searchable
from .refusals import check_method
from .split import Risk

if TYPE_CHECKING:
    from ..api.result import Fit

METHODS = ("auto", "bias-aware", "hoeffding", "likelihood", "finite-sample")
BIAS_AWARE = ("bias-aware", "hoeffding")
DEFAULT_LEVEL = mpq(95, 100)
#: With fewer clusters than this, their sums say little about a variance.
FEW_CLUSTERS = 30

_PROVEN = "The bounds are proven over all cells and rounded outward."
_SEARCHED = (
    "At each theta the bounds are proven over all cells. The search over theta is not proven, so "
    "they may be too narrow."
)
_ONE_AT_A_TIME = "Coverage is for one query at a time, if the model holds."


class Request(NamedTuple):
    """The user's arguments, once they are checked. The method is ``"drop"`` if that was given."""

    method: str
    level: mpq
    seed: int
    drop: mpq | None

    @classmethod
    def of(cls, level: Any, method: Any, drop: Any, seed: Any) -> Request:
        if not isinstance(method, str) or method not in METHODS:
            names = ", ".join(map(repr, METHODS[:-1]))
            raise InputError(
                f"method (--confidence-method) is {brief(method)}; use {names} or 'finite-sample'"
            )
        if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
            raise InputError(f"seed (--seed) is {brief(seed)}; pass a whole number, 0 or more")
        wanted = exact(level, "decimal", "level (--level)")
        if not 0 < wanted < 1:
            raise InputError(
                f"level (--level) is {brief(level)}; pass a number between 0 and 1, such as 0.95"
            )
        if drop is None:
            return cls(method, wanted, int(seed), None)
        if method not in ("auto", "likelihood") or wanted != DEFAULT_LEVEL:
            raise InputError(
                "drop (--drop) is the cut-off itself; pass no level or method beside it"
            )
        if (amount := exact(drop, "decimal", "drop (--drop)")) < 0:
            raise InputError(f"drop (--drop) is {brief(drop)}; pass a number that is 0 or more")
        return cls("drop", wanted, int(seed), amount)

    @property
    def risk(self) -> Risk:
        return Risk(max(to_float(1 - self.level), 1e-300) / 2, self.method == "hoeffding")


class Thetas(Searchable, Protocol):
    """A method that ranges over the fixed coefficients."""

    def bounds(self, place: int) -> Bounds:
        """The range of one of them."""


class Method(NamedTuple):
    """A search, under the name that outputs give it."""

    name: str
    search: Searchable


@dataclass(frozen=True)
class Plan:
    """How a region answers.

    Attributes:
        assumptions: What is proven and claimed, in sentences.
        drop: The likelihood's cut-off, if there is one.
        elsewhere: The method for any query that ``inside`` does not take, or why it is refused.
        inside: The method for the queries that ``interior`` holds, if that is another.
        interior: The queries for which the chi-squared cut-off is supported, if that matters.
        doubt: A warning for each query that ``interior`` does not hold.
        theta: The name of the method for the fixed coefficients, and its search.
    """

    assumptions: str
    drop: mpq | None
    elsewhere: Method | str
    inside: Method | None = None
    interior: Interior | None = None
    doubt: str = ""
    theta: tuple[str, Thetas] | None = None


@dataclass(frozen=True, eq=False)
class _WhenAsked:
    """Bias-aware bounds whose pilot is fitted at the first query, since there may be none."""

    sample: Sample
    theta: tuple[mpq, ...]
    request: Request

    @cached_property
    def bounds(self) -> BiasAware:
        return BiasAware(self.sample, self.theta, self.request.risk, self.request.seed)

    @property
    def is_slow(self) -> bool:
        return self.bounds.is_slow

    def greatest(self, ask: Ask) -> End:
        return self.bounds.greatest(ask)

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        return self.bounds.least_quantiles(of, sign, shares)


def _members(fit: Fit, cutoff: cutoffs.Cutoff) -> Members:
    drop = cutoff.drop / observations(fit.sample)
    return Members(Likelihood(fit._record.optimum), fit._record.theta, drop, cutoff.dependence)


def _by_cutoff(fit: Fit, name: str, cutoff: cutoffs.Cutoff) -> Plan:
    """Bounds over the distributions whose log-likelihood is within a drop of the fit's."""
    stopped, members = fit._record.optimum.stopped, _members(fit, cutoff)
    if stopped:
        warn(
            "the fit was stopped before the maximum, so the region is measured from a lower "
            "likelihood and may be wider than it need be",
            NotOptimalWarning,
        )
    claim = f"{_ONE_AT_A_TIME} " * (name == "likelihood") + cutoff.claim
    if fit.profile is None:
        return Plan(f"{_PROVEN} {claim}", cutoff.drop, Method(name, members))
    from .theta import ThetaRegion

    thetas, proof = ThetaRegion(fit.sample, members), _SEARCHED
    if len(fit.theta) == 1:
        proof += " Theta's own interval is proven, unless a warning says otherwise."
    if not (cutoff.drop or stopped):
        proof = "With no drop, the bounds are those of the fit, at its own theta."
    return Plan(f"{proof} {claim}", cutoff.drop, Method(name, thetas), theta=(name, thetas))


def _likelihood(fit: Fit, request: Request) -> Plan:
    plan = _by_cutoff(fit, "likelihood", cutoffs.likelihood(fit, request.level))
    doubt = (
        "the chi-squared cut-off can cover far less often than stated for a share, quantile or "
        "mean of a slope, and at the edge of the data"
    )
    if not kind_of(fit.sample).is_bracketed:
        doubt += "; " + tools.ADVISED_METHODS["auto"]
    assumptions = f"{plan.assumptions} It fails for shares of a slope, and at the edge of the data."
    interior = Interior(fit.sample, fit._record.theta)
    return replace(plan, assumptions=assumptions, interior=interior, doubt=doubt)


def _bias_aware(fit: Fit, request: Request) -> Plan:
    sample, model, theta = without_unused_rows(fit.sample), fit.sample.model, fit._record.theta
    name = "hoeffding" if request.risk.hoeffding else "bias-aware"
    units = "rows" if sample.people is None else "people"
    units = units if sample.clusters is None else "clusters"
    claim = (
        f"{_ONE_AT_A_TIME} Bias-aware intervals cover every distribution "
        f"{'at every sample size' if request.risk.hoeffding else 'in large samples'}, if the "
        f"{units} are independent"
        + " and no question depended on an earlier answer" * (units != "rows")
        + f". A fifth of the {units} only choose the weights (seed {request.seed})."
        + " The error rate is taken as known." * bool(model.error_rate)
    )
    if fit.profile is None:
        return Plan(f"{_PROVEN} {claim}", None, Method(name, _WhenAsked(sample, theta, request)))
    from .theta_test import OverThetas

    thetas = OverThetas(sample, theta, request.risk, request.seed)
    return Plan(f"{_SEARCHED} {claim}", None, Method(name, thetas), theta=(name, thetas))


def _for_choices(fit: Fit, request: Request) -> Plan:
    """The default for single choices."""
    sample, plan = fit.sample, _bias_aware(fit, request)
    slopes = len(sample.model.slopes)
    if fit.profile is None:
        supported = slopes <= (not sample.limits)
    else:
        supported = len(fit.theta) == 1 and not (slopes or sample.limits or Dependence.of(sample))
    if not supported:
        return replace(plan, drop=cutoffs.chi_squared(request.level, 1))
    cutoff = cutoffs.likelihood(fit, request.level)
    if cutoff.dependence and sample.clusters is not None:
        cutoff = replace(cutoff, dependence=replace(cutoff.dependence, guards_rare=True))
    other = _by_cutoff(fit, "likelihood", cutoff)
    taken = "Theta's own interval takes" if other.theta else "Queries well inside the data take"
    assumptions = f"{plan.assumptions} {taken} the likelihood method instead. {cutoff.claim}"
    plan = replace(plan, assumptions=assumptions, drop=cutoff.drop, theta=other.theta)
    if other.theta:
        return plan
    assert isinstance(other.elsewhere, Method)
    return replace(plan, inside=other.elsewhere, interior=Interior(sample, fit._record.theta))


def _for_intervals(fit: Fit, request: Request) -> Plan:
    """The default where a person's answers make an interval, and may have steered the questions."""
    sample, slopes = fit.sample, len(fit.sample.model.slopes)
    cutoff = cutoffs.likelihood(fit, request.level)
    plan = _by_cutoff(fit, "likelihood", cutoff)
    assert isinstance(plan.elsewhere, Method)
    plan = replace(plan, inside=plan.elsewhere, interior=Interior(sample, fit._record.theta))
    if slopes:
        reason = (
            "with interval responses and a random slope, intervals have been shown to cover only "
            "for probabilities and effects well inside the data; "
            + tools.ADVISED_METHODS["likelihood"]
        )
        return replace(plan, elsewhere=reason)
    degrees = cutoffs.edge_degrees(fit._record.optimum.events.n_lines)
    wider = _members(fit, replace(cutoff, drop=cutoffs.chi_squared(request.level, degrees)))
    edge = f" For a mean, and at the edge of the data, it has {degrees} degrees of freedom."
    assumptions = plan.assumptions + edge * (degrees > 1)
    return replace(plan, assumptions=assumptions, elsewhere=Method("likelihood", wider))


def _warn_of_doubts(sample: Sample, method: str) -> None:
    """Warn of weights and clusters that may spoil the coverage."""
    if kind_of(sample).has_fractional_counts and method != "finite-sample":
        warn(
            "the weights are fractional, yet the intervals count each as that many observations; "
            "if they are sampling weights, use weight_kind='sampling' (--weight-kind sampling)",
            ModelWarning,
        )
    if method not in ("drop", "finite-sample") and (dependence := Dependence.of(sample)):
        count, kind = dependence.n_groups, "rows" if sample.clusters is None else "clusters"
        if count < FEW_CLUSTERS and method != "hoeffding":
            warn(
                f"there are only {count} {kind}, so intervals may cover less often than stated",
                ModelWarning,
            )


def plan_for(fit: Fit, request: Request) -> Plan:
    method = request.method
    check_method(fit.sample, method, searched=fit.profile is not None)
    _warn_of_doubts(fit.sample, method)
    if request.drop is not None:
        plan = _by_cutoff(fit, method, cutoffs.given(fit, request.drop))
    elif method == "finite-sample":
        plan = _by_cutoff(fit, method, cutoffs.finite_sample(fit, request.level, request.seed))
    elif method == "likelihood":
        plan = _likelihood(fit, request)
    elif kind_of(fit.sample).is_repeated or method in BIAS_AWARE:
        plan = _bias_aware(fit, request)
    else:
        plan = (_for_intervals if kind_of(fit.sample).is_bracketed else _for_choices)(fit, request)
    known = " The fixed coefficients were given, and are taken as known."
    return replace(plan, assumptions=plan.assumptions + known * bool(fit.theta and not fit.profile))
