"""Which method answers which query, what is refused, and what is claimed.

``plan_for``, at the end, makes the choice. The functions above it each build one kind of ``Plan``.
"""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from gmpy2 import mpq

from ..bounds.over_cells import Bounds
from ..bounds.quantities import Quantity
from ..data import Sample, kind_of, tools
from ..errors import InputError, ModelWarning, NotOptimalWarning, warn
from ..estimation.record import Record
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
        amount = exact(drop, "decimal", "drop (--drop)")
        if amount < 0:
            raise InputError(f"drop (--drop) is {brief(drop)}; pass a number that is 0 or more")
        return cls("drop", wanted, int(seed), amount)

    @property
    def risk(self) -> Risk:
        """The risk of one end of an interval, which is half of what the level allows."""
        chance = max(to_float(1 - self.level), 1e-300) / 2
        return Risk(chance, hoeffding=self.method == "hoeffding")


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


def _members(record: Record, cutoff: cutoffs.Cutoff) -> Members:
    """The region at the fit's own theta. Its drop is one of the mean log-likelihood."""
    drop = cutoff.drop / observations(record.sample)
    return Members(Likelihood(record.optimum), record.theta, drop, cutoff.dependence)


def _by_cutoff(record: Record, name: str, cutoff: cutoffs.Cutoff) -> Plan:
    """Bounds over the distributions whose log-likelihood is within a drop of the fit's."""
    stopped = record.optimum.stopped
    members = _members(record, cutoff)
    if stopped:
        warn(
            "the fit was stopped before the maximum, so the region is measured from a lower "
            "likelihood and may be wider than it need be",
            NotOptimalWarning,
        )
    claim = cutoff.claim
    if name == "likelihood":
        claim = f"{_ONE_AT_A_TIME} {claim}"
    if record.profile is None:
        return Plan(f"{_PROVEN} {claim}", cutoff.drop, Method(name, members))

    # Theta is estimated, so the region ranges over it too.
    from .theta import ThetaRegion

    thetas = ThetaRegion(record.sample, members)
    proof = _SEARCHED
    if len(record.theta) == 1:
        proof += " Theta's own interval is proven, unless a warning says otherwise."
    if cutoff.drop == 0 and not stopped:
        proof = "With no drop, the bounds are those of the fit, at its own theta."
    return Plan(f"{proof} {claim}", cutoff.drop, Method(name, thetas), theta=(name, thetas))


def _likelihood(record: Record, request: Request) -> Plan:
    """The chi-squared cut-off for every query, with a warning where it is not supported."""
    plan = _by_cutoff(record, "likelihood", cutoffs.likelihood(record, request.level))
    doubt = (
        "the chi-squared cut-off can cover far less often than stated for a share, quantile or "
        "mean of a slope, and at the edge of the data"
    )
    if not kind_of(record.sample).is_bracketed:
        doubt += "; " + tools.ADVISED_METHODS["auto"]
    assumptions = f"{plan.assumptions} It fails for shares of a slope, and at the edge of the data."
    interior = Interior(record.sample, record.theta)
    return replace(plan, assumptions=assumptions, interior=interior, doubt=doubt)


def _bias_aware_claim(sample: Sample, request: Request) -> str:
    """What the coverage of a bias-aware interval rests on, in sentences."""
    kind = kind_of(sample)
    if kind.has_clusters:
        units = "clusters"
    elif kind.has_people:
        units = "people"
    else:
        units = "rows"
    when = "at every sample size" if request.risk.hoeffding else "in large samples"
    condition = f"the {units} are independent"
    if units != "rows":
        condition += " and no question depended on an earlier answer"
    sentences = [
        _ONE_AT_A_TIME,
        f"Bias-aware intervals cover every distribution {when}, if {condition}.",
        f"A fifth of the {units} only choose the weights (seed {request.seed}).",
    ]
    if kind.has_errors:
        sentences.append("The error rate is taken as known.")
    return " ".join(sentences)


def _bias_aware(record: Record, request: Request) -> Plan:
    """Bias-aware bounds for every query."""
    sample, theta = without_unused_rows(record.sample), record.theta
    name = "hoeffding" if request.risk.hoeffding else "bias-aware"
    claim = _bias_aware_claim(sample, request)
    if record.profile is None:
        return Plan(f"{_PROVEN} {claim}", None, Method(name, _WhenAsked(sample, theta, request)))
    from .theta_test import OverThetas

    thetas = OverThetas(sample, theta, request.risk, request.seed)
    return Plan(f"{_SEARCHED} {claim}", None, Method(name, thetas), theta=(name, thetas))


def _likelihood_is_supported(record: Record) -> bool:
    """Whether the coverage study supports the likelihood method for some query on single choices.

    At known theta that is any query well inside the data, and otherwise theta's own interval.
    """
    kind = kind_of(record.sample)
    if record.profile is not None:
        if kind.n_slopes > 0 or kind.has_limits or kind.is_dependent:
            return False
        return len(record.theta) == 1
    if kind.has_limits:
        return kind.n_slopes == 0
    return kind.n_slopes <= 1


def _for_choices(record: Record, request: Request) -> Plan:
    """The default for single choices: bias-aware, except where the likelihood is supported."""
    plan = _bias_aware(record, request)
    if not _likelihood_is_supported(record):
        return replace(plan, drop=cutoffs.chi_squared(request.level, 1))

    # Make the plan of the likelihood method.
    cutoff = cutoffs.likelihood(record, request.level)
    if cutoff.dependence is not None and kind_of(record.sample).has_clusters:
        cutoff = replace(cutoff, dependence=replace(cutoff.dependence, guards_rare=True))
    by_likelihood = _by_cutoff(record, "likelihood", cutoff)

    # Hand over to it the queries for which it is supported.
    if record.profile is not None:
        taken = "Theta's own interval takes"
        plan = replace(plan, theta=by_likelihood.theta)
    else:
        taken = "Queries well inside the data take"
        assert isinstance(by_likelihood.elsewhere, Method)
        interior = Interior(record.sample, record.theta)
        plan = replace(plan, inside=by_likelihood.elsewhere, interior=interior)
    assumptions = f"{plan.assumptions} {taken} the likelihood method instead. {cutoff.claim}"
    return replace(plan, assumptions=assumptions, drop=cutoff.drop)


def _for_intervals(record: Record, request: Request) -> Plan:
    """The default where a person's answers make an interval, and may have steered the questions."""
    # Queries well inside the data take the usual chi-squared cut-off.
    cutoff = cutoffs.likelihood(record, request.level)
    plan = _by_cutoff(record, "likelihood", cutoff)
    assert isinstance(plan.elsewhere, Method)
    plan = replace(plan, inside=plan.elsewhere, interior=Interior(record.sample, record.theta))

    # The others are refused if there are slopes, and otherwise take more degrees of freedom.
    if kind_of(record.sample).n_slopes > 0:
        reason = (
            "with interval responses and a random slope, intervals have been shown to cover only "
            "for probabilities and effects well inside the data; "
            + tools.ADVISED_METHODS["likelihood"]
        )
        return replace(plan, elsewhere=reason)
    degrees = cutoffs.edge_degrees(record.optimum.events.n_lines)
    wider = _members(record, replace(cutoff, drop=cutoffs.chi_squared(request.level, degrees)))
    assumptions = plan.assumptions
    if degrees > 1:
        assumptions += (
            f" For a mean, and at the edge of the data, it has {degrees} degrees of freedom."
        )
    return replace(plan, assumptions=assumptions, elsewhere=Method("likelihood", wider))


def _warn_of_doubts(sample: Sample, method: str) -> None:
    """Warn of weights and clusters that may spoil the coverage."""
    if kind_of(sample).has_fractional_counts and method != "finite-sample":
        warn(
            "the weights are fractional, yet the intervals count each as that many observations; "
            "if they are sampling weights, use weight_kind='sampling' (--weight-kind sampling)",
            ModelWarning,
        )
    if method in ("drop", "finite-sample", "hoeffding"):
        return  # These estimate no variance from the clusters.
    dependence = Dependence.of(sample)
    if dependence is not None and dependence.n_groups < FEW_CLUSTERS:
        count = dependence.n_groups
        units = "clusters" if kind_of(sample).has_clusters else "rows"
        warn(
            f"there are only {count} {units}, so intervals may cover less often than stated",
            ModelWarning,
        )


def plan_for(record: Record, request: Request) -> Plan:
    """Decide how a fit's queries are answered, or refuse a method that does not serve the model."""
    method = request.method
    kind = kind_of(record.sample)
    check_method(record.sample, method, searched=record.profile is not None)
    _warn_of_doubts(record.sample, method)

    if request.drop is not None:
        plan = _by_cutoff(record, method, cutoffs.given(record, request.drop))
    elif method == "finite-sample":
        cutoff = cutoffs.finite_sample(record, request.level, request.seed)
        plan = _by_cutoff(record, method, cutoff)
    elif method == "likelihood":
        plan = _likelihood(record, request)
    elif method in BIAS_AWARE or kind.is_repeated:
        plan = _bias_aware(record, request)
    elif kind.is_bracketed:
        plan = _for_intervals(record, request)
    else:
        plan = _for_choices(record, request)

    if record.theta and record.profile is None:
        known = "The fixed coefficients were given, and are taken as known."
        plan = replace(plan, assumptions=f"{plan.assumptions} {known}")
    return plan
