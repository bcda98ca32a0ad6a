"""How far a fit is proven, in the words that every output uses."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, TypeGuard

from ..data import Sample
from ..estimation.record import Record
from ..exact.column import distinct_rows
from ..exact.digits import number

if TYPE_CHECKING:
    from ..api.result import Fit


def is_fit(value: object) -> TypeGuard[Fit]:
    """Whether something is a fit of the NPMLE."""
    return isinstance(getattr(value, "_record", None), Record)


def at_most(gap: Fraction) -> str:
    """A proven gap, rounded up."""
    return f"at most {number(gap, 3 if gap > 1e-3 else 2, 'up')}" if gap else "exactly 0"


def best_found(fit: Fit) -> str:
    """A sentence for a fit whose search was stopped, and otherwise nothing."""
    if fit.is_optimal:
        return ""
    stopped = fit._record.optimum.stopped
    what = "the distribution" if stopped else "theta"
    return (
        f"This is the best found: {what} is not proven optimal, and the gap in log-likelihood "
        f"is {at_most(fit._record.gap)}." + " Bounds describe this distribution only." * stopped
    )


def limits(fit: Fit) -> str:
    """A sentence on the limits within which a fit is the maximum, if there are any."""
    labels = "; ".join(limit.label for limit in fit.sample.limits)
    return labels and f"Limits: {labels}."


def no_ties(fit: Fit) -> str:
    """A sentence on the rule for a tie, if the model has no intercept."""
    if fit.sample.model.intercept:
        return ""
    return "With no intercept, it is assumed that nobody is exactly indifferent."


def exact_values(sample: Sample) -> int:
    """How many of a sample's intervals have equal ends."""
    if not sample.model.interval or sample.people is None:
        return 0
    return len(sample) - len(distinct_rows((sample.people, sample.x.v.codes), len(sample))[0])


def only_enclosed(fit: Fit) -> str:
    """A sentence for a finished fit whose set of maximisers is not known exactly."""
    if fit.certificate.settled or fit._record.optimum.stopped:
        return ""
    return "The maximisers are only enclosed, so bounds are valid but may not be sharp."


def infinite_limits(fit: Fit) -> dict[str, str]:
    """The infinity to which each fixed coefficient can run, for those that can."""
    signs = {(True, False): "-inf", (False, True): "+inf", (True, True): "+/-inf"}
    ways = fit.profile.unbounded if fit.profile else ()
    if not ways and fit.profile and (intervals := fit.profile.intervals):
        ways = ((intervals[0][0] is None, intervals[-1][1] is None),)  # a fit of release 0.1.0
    named = zip(fit.theta, ways, strict=False)
    return {name: signs[down, up] for name, (down, up) in named if down or up}


def theta_texts(fit: Fit, digits: int = 6) -> dict[str, str]:
    """Each fixed coefficient as it is shown. One that can run to infinity is shown so."""
    limits = infinite_limits(fit)
    return {
        name: f"{limits[name]} (fitted at {number(value, 4)})"
        if name in limits
        else _figure(value, digits)
        for name, value in fit.theta.items()
    }


def _figure(value: Fraction, digits: int) -> str:
    """A decimal, with a tilde if it is rounded."""
    text = number(value, digits)
    return text if number(value, digits, "down") == number(value, digits, "up") else f"~{text}"


def unbounded_note(fit: Fit) -> str:
    """A sentence on the coefficients that can run to infinity, if there are any."""
    if not (names := list(infinite_limits(fit))):
        return ""
    subject = f"coefficient{'s' * (len(names) > 1)} of {', '.join(names)}"
    return (
        f"The {subject} can run to infinity with no loss of likelihood, so the data do not "
        f"determine {'their' if len(names) > 1 else 'its'} size."
    )


def theta_list(fit: Fit, digits: int = 6) -> str:
    """The fixed coefficients in one line."""
    return ", ".join(f"{name} = {text}" for name, text in theta_texts(fit, digits).items())
