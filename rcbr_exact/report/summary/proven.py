"""The parts of a summary that say what is proven, of the masses and of the fixed coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...data.kind import kind_of
from ...errors import InputError, TooLargeError
from ...estimation.profile import Interval, Profile
from ...exact.digits import number
from .. import status
from ..fitted import Fitted
from ..layout import Facts, Section
from ..text import counted, end, outward, short

if TYPE_CHECKING:
    from ...bounds.over_cells import Bounds
    from ...inference import ConfidenceRegion
    from ..sampling import Methods

#: How many intervals of theta a summary lists, and how many a detailed one does.
_INTERVALS, _DETAILED_INTERVALS = 3, 10


def theta_intervals(fit: Fitted, region: ConfidenceRegion | None) -> tuple[list[Bounds], str]:
    """The intervals of the fixed coefficients that were estimated, or why there are none."""
    if region is None or not fit.profile:
        return [], ""
    try:
        return [region.theta_bounds(name) for name in fit.theta], ""
    except (InputError, TooLargeError) as refusal:
        return [], f"There are no intervals for these: {refusal}."


def fixed_coefficients(fit: Fitted, found: list[Bounds], refusal: str, methods: Methods) -> Section:
    """The table of theta, with the results of ``theta_intervals``."""
    if not fit.profile:
        heading = "given"
    elif fit.is_optimal:
        heading = "estimate"
    else:
        heading = "best found"
    table = [["", heading]]
    table += [[name, text] for name, text in status.theta_texts(fit).items()]
    if found:
        texts = [methods.label, *(outward(ends, 4) + methods.mark(ends) for ends in found)]
        table = [[*row, text] for row, text in zip(table, texts, strict=True)]
    notes = [status.unbounded_note(fit), refusal]
    return Section("Fixed coefficients", table=table, notes=notes, named_rows=True)


def what_is_proven(fit: Fitted, detail: bool, verified: str) -> Section:
    """The log-likelihood and its gap, the set of maximisers, and the independent check."""
    certificate, stopped = fit.certificate, fit._record.optimum.stopped
    value = number(fit._record.optimum.value, 12)
    facts = [
        ("Log-likelihood", value if fit.is_optimal else f"{value}, the best found"),
        ("Gap", f"{status.at_most(fit._record.gap)}, over {_competitors(fit)}"),
    ]
    if stopped:
        facts.append(("Search", "It stopped early, so this distribution is NOT proven optimal."))
    if fit.profile:
        facts += _search(fit.profile, tuple(fit.theta), detail)
    elif fit.theta:
        facts.append(("Search", "There was none, as theta was given."))
    if not stopped:
        facts.append(("Maximiser", _uniqueness(fit)))
    if detail and not stopped:
        radius = number(certificate.radius, 2, "up")
        near = f"Each is within {radius} of a maximiser's, and is positive in that maximiser too."
        facts.append(("Masses", near if certificate.radius else "They are a maximiser's exactly."))
    facts.append(("Verified", verified))
    return Section("What is proven", facts=facts, notes=[status.only_enclosed(fit)])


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
    left = "-inf" if low is None else short(low, 12)
    right = "inf" if high is None else short(high, 12)
    return f"({left}, {right})"


def _search(profile: Profile, names: tuple[str, ...], detail: bool) -> Facts:
    """How the search for theta ended, and where the maximum is or could still be."""
    after = f" after {counted(profile.regions, 'region')}" if detail else ""
    if not profile.is_optimal:
        facts = [("Search", f"It stopped early{after}, so this theta is NOT proven optimal.")]
        if detail and profile.unresolved:
            box = ", ".join(
                f"{name} in ({end(low, 6, 'down')}, {end(high, 6, 'up')})"
                for name, (low, high) in zip(names, profile.unresolved, strict=True)
            )
            facts.append(("Unresolved", f"A better theta could only have {box}."))
        return facts
    facts = [("Search", f"It finished{after}, with a global maximum over all real theta.")]
    if intervals := profile.intervals:
        most = _DETAILED_INTERVALS if detail else _INTERVALS
        listed = ", ".join(map(_open_interval, intervals[:most]))
        if len(intervals) > most:
            listed += f" and {len(intervals) - most:,} more"
        noun = "intervals" if len(intervals) > 1 else "interval"
        text = f"It is reached on the open {noun} {listed}."
        if not profile.ties_proven:
            text += " The likelihoods there agree to within the gap, but are not proven equal."
        facts.append(("Maximum", text))
    return facts
