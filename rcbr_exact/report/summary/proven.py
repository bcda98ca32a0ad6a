"""The parts of a summary that say what is proven, of the masses and of the fixed coefficients."""

from __future__ import annotations

from ...data.kind import kind_of
from ...estimation.profile import Interval
from ...exact.digits import number
from .. import status
from ..fitted import Fitted
from ..layout import TABLE_WIDTH, Facts, Section
from ..text import counted, end, short
from . import verification

#: How many intervals of theta are listed.
_INTERVALS = 10


def in_one_line(fit: Fitted, verified: str) -> str:
    """The log-likelihood, whether it is the proven maximum, and the verifier's finding."""
    value = f"Log-likelihood {number(fit._record.optimum.value, 7)}"
    if verification.is_refuted(verified):
        return f"{value}: NOT proven, since the verifier refutes this fit."
    gap = status.useful_gap(fit._record)
    if not fit.is_optimal:
        size = "" if gap is None else f" (gap {status.at_most(gap)})"
        how = "by a heuristic" if status.search_is_heuristic(fit._record) else "in the time"
        return f"{value}: the best found {how}, NOT proven optimal{size}."
    claim = f"{value}: proven maximum"
    if kind_of(fit.sample).has_limits:
        claim += " within the limits"
    if fit.theta:
        claim += " over all theta" if fit.profile else " at this theta"

    # The gap of a proven maximum is tiny, so it is left to the details if there is no room for it.
    size = f"gap <= {number(gap, 1, 'up')}" if gap else "gap 0"
    check = verification.in_brief(verified)
    line = f"{claim} ({size}); {check}."
    return line if len(line) <= TABLE_WIDTH else f"{claim}; {check}."


def what_is_proven(fit: Fitted, verified: str) -> Section:
    """The log-likelihood and its gap, the set of maximisers, and the independent check."""
    certificate, stopped = fit.certificate, fit._record.optimum.stopped
    value = number(fit._record.optimum.value, 12)
    facts = [("Log-likelihood", value if fit.is_optimal else f"{value}, the best found")]
    gap = status.useful_gap(fit._record)
    if gap is not None:
        facts.append(("Gap", f"{status.at_most(gap)}, over {_competitors(fit)}"))
    if stopped:
        facts.append(("Search", "It stopped early, so this distribution is NOT proven optimal."))
    if fit.profile:
        facts += _search(fit)
    elif fit.theta:
        facts.append(("Search", "There was none, as theta was given."))
    if not stopped:
        facts.append(("Maximiser", _uniqueness(fit)))
        radius = number(certificate.radius, 2, "up")
        near = f"Each is within {radius} of a maximiser's, and is positive in that maximiser too."
        facts.append(("Masses", near if certificate.radius else "They are a maximiser's exactly."))
    facts.append(("Verified", verified))
    return Section("What is proven", facts=facts)


def _competitors(fit: Fitted) -> str:
    """The set over which the gap is proven, in words."""
    kind = kind_of(fit.sample)
    words = ["all distributions"]
    if kind.has_limits:
        words.append("within the limits")
    if not kind.has_intercept:
        words.append("under which nobody is exactly indifferent")
    if fit.profile:
        words.append("and all theta")
    elif fit.theta:
        words.append("at the given theta")
    return " ".join(words)


def _uniqueness(fit: Fitted) -> str:
    here = "At this theta it" if fit.theta else "It"
    if fit.is_unique:
        return f"{here} is unique: every maximiser gives each cell the same mass."
    if fit.is_unique is None:
        return f"{here} is undecided whether it is unique; that is proven neither way."
    solutions = fit.solutions
    return (
        f"{here} is not unique: the maximisers form a polytope of dimension "
        f"{solutions.dimension} on {counted(len(solutions.cells), 'cell')}."
    )


def _open_interval(ends: Interval) -> str:
    low, high = ends
    if low is not None and low == high:  # This pair stands for a single value.
        return short(low, 12)
    left = "-inf" if low is None else short(low, 12)
    right = "inf" if high is None else short(high, 12)
    return f"({left}, {right})"


def _search(fit: Fitted) -> Facts:
    """How the search for theta ended, and where the maximum is or could still be."""
    profile, names = fit.profile, tuple(fit.theta)
    assert profile is not None
    if status.search_is_heuristic(fit._record):
        return [("Search", "It is heuristic, so this theta is NOT proven optimal.")]
    after = f" after {counted(profile.regions, 'region')}"
    if not profile.is_optimal:
        facts = [("Search", f"It stopped early{after}, so this theta is NOT proven optimal.")]
        if profile.unresolved:
            box = ", ".join(
                f"{name} in ({end(low, 6, 'down')}, {end(high, 6, 'up')})"
                for name, (low, high) in zip(names, profile.unresolved, strict=True)
            )
            facts.append(("Unresolved", f"A better theta could only have {box}."))
        return facts
    facts = [("Search", f"It finished{after}, with a global maximum over all real theta.")]
    if intervals := profile.intervals:
        listed = ", ".join(map(_open_interval, intervals[:_INTERVALS]))
        if len(intervals) > _INTERVALS:
            listed += f" and {len(intervals) - _INTERVALS:,} more"
        noun = "intervals" if len(intervals) > 1 else "interval"
        text = f"It is reached on the open {noun} {listed}."
        if any(low is not None and low == high for low, high in intervals):
            text = f"It is reached at these single values and open intervals: {listed}."
        if not profile.ties_proven:
            text += " The likelihoods there agree to within the gap, but are not proven equal."
        facts.append(("Maximum", text))
    return facts
