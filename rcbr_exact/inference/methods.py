"""Which method answers which query, what is refused, and what is claimed.

``plan_for``, at the end, makes the choice. The functions above it each build one kind of ``Plan``.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

from gmpy2 import mpq

from ..bounds.over_cells import Bounds
from ..bounds.quantities import Quantity
from ..data import Sample, kind_of, tools
from ..data.questions import FixedQuestions
from ..data.sample import Questions
from ..errors import InputError, ModelWarning, NotOptimalWarning, warn
from ..estimation.record import Record
from ..exact.rational import brief, exact, to_float
from . import cutoffs, no_rule
from .bias_aware import BiasAware
from .containment import Containment
from .dependence import Dependence, observations, questions_in_use
from .interior import Interior
from .intervals import why_wide
from .likelihood import Likelihood
from .members import Members
from .patterns import CaseBounds, PatternBounds, prefers_patterns
from .patterns.choice import MOST_ALTERNATIVES
from .questions import Ask, End, Searchable
from .refusals import check_method
from .split import Risk

METHODS = ("auto", "patterns", "bias-aware", "hoeffding", "likelihood", "finite-sample")
DEFAULT_LEVEL = mpq(95, 100)
#: With fewer clusters than this, their sums say little about a variance.
FEW_CLUSTERS = 30

_PROVEN = "The bounds are proven over all cells and rounded outward."
_SEARCHED = (
    "At each theta the bounds are proven over all cells. The search over theta is not proven, so "
    "they may be too narrow."
)
_SUSPECTED = (
    "the questions seem to follow the earlier answers, so the intervals take a method that needs "
    "no rule; if the questions were fixed in advance, fit with questions='fixed' "
    "(--questions fixed) for narrower ones"
)
_SUSPECTED_YET_CHOSEN = (
    "the questions seem to follow the earlier answers, and if they do this method need not cover; "
    f"{tools.USE_THE_DEFAULT}, or if they were fixed in advance, fit with questions='fixed' "
    "(--questions fixed)"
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


@dataclass(frozen=True)
class Plan:
    """How a region answers.

    Attributes:
        name: The name that outputs give the method.
        search: What finds the ends of an interval.
        assumptions: What is proven and claimed, in sentences.
        drop: The likelihood's cut-off, if the method has one.
        theta: The name of the method for the fixed coefficients, and its search.
        interior: The queries on which the chi-squared cut-off gives no warning, if it is used.
        doubt: The warning for each query that ``interior`` does not hold.
        wide: What is said of an interval that is very wide, if anything.
        is_rejected: Whether the data are already known to reject the model.
    """

    name: str
    search: Searchable
    assumptions: str
    drop: mpq | None = None
    theta: tuple[str, Thetas] | None = None
    interior: Interior | None = None
    doubt: str = ""
    wide: str = ""
    is_rejected: bool = False


def _bounds_at(
    questions: FixedQuestions, name: str, seed: int, theta: tuple[mpq, ...], risk: Risk
) -> Searchable:
    """The bounds at one theta, by a method that needs the questions."""
    if kind_of(questions.sample).has_cases:
        return CaseBounds(questions, theta, risk, seed)
    if name == "patterns":
        return PatternBounds(questions, theta, risk, seed)
    return BiasAware(questions.sample, theta, risk, seed, questions.undecided)


@dataclass(frozen=True, eq=False)
class _WhenAsked:
    """Bounds whose pilot is fitted at the first query, since there may be none."""

    make: Callable[[], Searchable]

    @cached_property
    def bounds(self) -> Searchable:
        return self.make()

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
        return Plan(name, members, f"{_PROVEN} {claim}", cutoff.drop)

    # Theta is estimated, so the region ranges over it too.
    from .theta import ThetaRegion

    thetas = ThetaRegion(record.sample, members)
    proof = _SEARCHED
    if len(record.theta) == 1 and not kind_of(record.sample).has_people:
        proof += " Theta's own interval is proven, unless a warning says otherwise."
    if cutoff.drop == 0 and not stopped:
        proof = "With no drop, the bounds are those of the fit, at its own theta."
    return Plan(name, thetas, f"{proof} {claim}", cutoff.drop, theta=(name, thetas))


def _likelihood(record: Record, request: Request) -> Plan:
    """The chi-squared cut-off for every query, with a warning where it is not supported."""
    plan = _by_cutoff(record, "likelihood", cutoffs.likelihood(record, request.level))
    doubt = (
        "the chi-squared cut-off can cover far less often than stated for a share, quantile or "
        f"mean of a slope, and at the edge of the data; {tools.USE_THE_DEFAULT}"
    )
    assumptions = f"{plan.assumptions} It fails for shares of a slope, and at the edge of the data."
    interior = Interior(record.sample, record.theta)
    return replace(plan, assumptions=assumptions, interior=interior, doubt=doubt)


def _claim_with_questions(sample: Sample, name: str, seed: int) -> str:
    """What the coverage of a method that needs the questions rests on, in sentences."""
    kind = kind_of(sample)
    if kind.has_clusters:
        units = "clusters"
    elif kind.has_cases and sample.model.person is None:
        units = "cases"
    elif kind.has_people:
        units = "people"
    else:
        units = "rows"
    when = "at every sample size" if name == "hoeffding" else "in large samples"
    covers = f"cover every distribution {when}, if the {units} are independent"
    sentences = [_ONE_AT_A_TIME]
    if name == "patterns":
        sentences.append(f"Intervals from whole patterns of answers {covers} (seed {seed}).")
    else:
        sentences.append(f"Bias-aware intervals {covers}.")
        sentences.append(f"A fifth of the {units} only choose the weights (seed {seed}).")
    if kind.questions == "listed":
        sentences.append("They allow for every question that a person could have been asked.")
    elif kind.questions == "assumed fixed" and len(kind.counted_rows) < kind.n_answers:
        sentences.append(
            "Each person's questions are taken as fixed in advance; if they followed the answers, "
            "fit with questions='adaptive' (--questions adaptive)."
        )
    elif units not in ("rows", "cases"):
        sentences.append("The questions are taken as fixed: none followed an earlier answer.")
    return " ".join(sentences)


def _with_questions(record: Record, request: Request, questions: FixedQuestions) -> Plan:
    """Bounds from the answers to questions that were fixed in advance."""
    name = request.method
    if name == "auto":
        name = "patterns" if prefers_patterns(questions) else "bias-aware"
    claim = _claim_with_questions(record.sample, name, request.seed)
    bounds_at = partial(_bounds_at, questions, name, request.seed)
    if record.profile is None:
        search = _WhenAsked(partial(bounds_at, record.theta, request.risk))
        return Plan(name, search, f"{_PROVEN} {claim}")
    if kind_of(record.sample).has_cases:
        from .theta_forecast import OverForecastThetas

        left = OverForecastThetas(record, request.risk, request.seed, bounds_at)
        claim += " Theta ranges over the region of universal inference."
        return Plan(name, left, f"{_SEARCHED} {claim}", theta=("universal", left))
    from .theta_test import OverThetas

    # The test of theta is a sum over rows, whatever bounds the queries.
    thetas = OverThetas(record.sample, record.theta, request.risk, bounds_at)
    test = "hoeffding" if request.risk.hoeffding else "bias-aware"
    return Plan(name, thetas, f"{_SEARCHED} {claim}", theta=(test, thetas))


def _with_no_rule(record: Record, request: Request) -> Plan:
    """The default where the questions may have followed the answers, by a rule that is unknown.

    It also serves those choices among several alternatives that patterns do not.
    """
    kind = kind_of(record.sample)
    if cutoff := no_rule.wilks(record, request.level):
        plan = _by_cutoff(record, "wilks", cutoff)
    elif no_rule.has_exact_values(record.sample):
        units = "clusters" if kind.has_clusters else "people"
        when = "in large samples" if kind.has_sampling_weights else "at every sample size"
        claim = (
            f"{_PROVEN} {_ONE_AT_A_TIME} Some values are exact, so the intervals use only that "
            f"each person's value lies between their ends. They cover {when}, if the {units} are "
            "independent."
        )
        return Plan("containment", Containment(record, request.risk), claim)
    else:
        cutoff, was_empty = no_rule.universal(record, request.level, request.seed)
        plan = replace(_by_cutoff(record, "universal", cutoff), is_rejected=was_empty)

    if tools.has_known_questions(kind):
        advice = (
            "Narrower intervals, from patterns, need weights that are whole counts, and at most "
            f"{MOST_ALTERNATIVES} alternatives in a case."
        )
    elif kind.questions == "suspected":
        advice = _SUSPECTED[0].upper() + _SUSPECTED[1:] + "."
        warn(_SUSPECTED, ModelWarning)
    elif kind.questions == "adaptive":
        advice = "The questions may follow the answers in any way, which widens the intervals."
    else:
        advice = (
            "The questions may follow the answers in any way; giving them with questions= "
            "(--questions) would narrow the intervals, as a rule."
        )
    return replace(plan, assumptions=f"{plan.assumptions} {advice}")


def _warn_of_doubts(sample: Sample, method: str) -> None:
    """Warn of weights and clusters that may spoil the coverage."""
    if kind_of(sample).has_fractional_counts and method != "finite-sample":
        warn(
            "the weights are fractional, yet the intervals count each as that many observations; "
            "if they are sampling weights, use weight_kind='sampling' (--weight-kind sampling)",
            ModelWarning,
        )
    has_no_rule = method == "auto" and not tools.has_known_questions(kind_of(sample))
    if has_no_rule or kind_of(sample).has_cases or method in ("drop", "finite-sample", "hoeffding"):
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

    if kind.questions == "suspected" and method in ("patterns", "bias-aware", "hoeffding"):
        # The check is only a guess, so it does not overrule the user's choice of a method.
        warn(_SUSPECTED_YET_CHOSEN, ModelWarning)
        record = replace(record, sample=replace(record.sample, questions=Questions("fixed")))

    if request.drop is not None:
        plan = _by_cutoff(record, method, cutoffs.given(record, request.drop))
    elif method == "finite-sample":
        cutoff = cutoffs.finite_sample(record, request.level, request.seed)
        plan = _by_cutoff(record, method, cutoff)
    elif method == "likelihood":
        plan = _likelihood(record, request)
    else:
        questions = questions_in_use(record.sample)
        if questions is None or (kind.has_cases and not prefers_patterns(questions)):
            plan = _with_no_rule(record, request)
        else:
            plan = _with_questions(record, request, questions)

    # Add what is taken as known.
    sentences = [plan.assumptions]
    if kind.has_errors:
        sentences.append("The error rate is taken as known.")
    if record.theta and record.profile is None:
        sentences.append("The fixed coefficients were given, and are taken as known.")
    wide = why_wide(record.sample, searched=record.profile is not None) if method == "auto" else ""
    return replace(plan, assumptions=" ".join(sentences), wide=wide)
