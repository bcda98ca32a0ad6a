"""The claims of a search over the fixed coefficients."""

from __future__ import annotations

from itertools import pairwise, product
from typing import Any

from gmpy2 import mpq

from ..results.document import rational, rationals
from .arithmetic import Meter
from .every_piece import Prover, check_pieces
from .kind import kind_of
from .profile_line import End, Rows
from .profile_proof import ProfileProof, holds, is_above
from .verdict import require

#: A file with no proof is searched for a better theta if it has at most this many rows.
FEW_ROWS = 60


def _intervals(profile: dict[str, Any], theta: list[mpq]) -> list[tuple[End, End]]:
    """The stated intervals, which must be disjoint and ascending, and must hold theta."""
    claim = "profile.intervals"
    fits = profile["is_optimal"] and len(theta) == 1
    require(fits, claim, "they need a finished search over one coefficient")
    intervals: list[tuple[End, End]] = []
    for low, high in profile["intervals"]:
        lower = None if low is None else rational(low, claim)
        upper = None if high is None else rational(high, claim)
        intervals.append((lower, upper))

    # As pairs, (-1, 0) for minus infinity and (1, 0) for plus infinity sort around every (0, x).
    spans = []
    for low, high in intervals:
        start = (-1, 0) if low is None else (0, low)
        end = (1, 0) if high is None else (0, high)
        spans.append((start, end))
    in_order = all(a < b for a, b in spans) and all(a[1] <= b[0] for a, b in pairwise(spans))
    require(in_order, claim, "they are not disjoint and ascending")
    require(any(holds(a, theta[0], b) for a, b in intervals), "theta", "no interval holds it")
    infinite = [[intervals[0][0] is None, intervals[-1][1] is None]]
    agrees = profile["unbounded"] in ([], infinite)
    require(agrees, "profile.unbounded", "it disagrees with the intervals")
    return intervals


def _look_for_better(document: dict[str, Any], ceiling: mpq) -> None:
    """Refute a small file with one coefficient and no slope if some theta passes ``ceiling``.

    The profile can change only where two rows that differ in y have the same threshold.
    """
    if len(document["theta"]) > 1 or len(document["sample"]["y"]) > FEW_ROWS:
        return
    rows = Rows(document["sample"], Meter("looking for a better theta"))
    if rows.has_slopes:
        return
    listed = list(zip(rows.y, rows.v, rows.w, strict=True))
    crossings = {mpq(0)}
    for (y, v, w), (other_y, other_v, other_w) in product(listed, repeat=2):
        if y > other_y and w != other_w:
            crossings.add((v - other_v) / (w - other_w))

    # Try one theta between each two crossings, and one beyond each end.
    cuts = sorted(crossings)
    for low, high in pairwise([cuts[0] - 2, *cuts, cuts[-1] + 2]):
        theta = (low + high) / 2
        better = is_above(rows.pooled([v - w * theta for _, v, w in listed]), ceiling)
        reason = f"the likelihood at theta = {str(theta)[:100]} is greater than the file allows for"
        require(not better, "profile.gap", reason)


def _why_unproven(profile: dict[str, Any], coefficients: int) -> str:
    """Why a file of single choices has no proof about theta."""
    if not profile["is_optimal"]:
        return "the search was stopped, and the file has no proof of its gap"
    if coefficients > 1:
        return "with several fixed coefficients, a file has no proof that theta is optimal"
    return "the file has no proof that theta is optimal; fit the model again to get one"


def _about_other_theta(profile: dict[str, Any]) -> list[str]:
    """The members, apart from the gap and ``is_optimal``, that say something of other theta."""
    ends = [end for pair in profile["unresolved"] or () for end in pair]
    says = {
        "intervals": profile["intervals"] is not None,
        "ties_proven": profile["ties_proven"],
        "unresolved": any(end is not None for end in ends),
        # That a coefficient cannot run to infinity is as much a claim as that it can.
        "unbounded": bool(profile["unbounded"]),
        "proof": profile["proof"] is not None,
    }
    return [f"profile.{key}" for key, is_said in says.items() if is_said]


def _without_proof(
    document: dict[str, Any], proven: dict[str, str], unchecked: dict[str, str]
) -> None:
    """Prove what follows from the one bound that needs no proof: no log-likelihood passes 0."""
    profile, certificate = document["profile"], document["certificate"]
    gap = rational(profile["gap"], "profile.gap")
    lower = rational(certificate["lower"], "certificate.lower")
    reaches_0 = "certificate.lower" in proven and lower + gap >= 0
    others = _about_other_theta(profile)
    if reaches_0 and lower == 0 and profile["is_optimal"]:
        proven["theta"] = "a global maximiser: the log-likelihood is 0, and none passes 0"
        proven["profile.gap"] = "no theta and distribution pass the fit"
        unchecked |= dict.fromkeys(others, "nothing in the file proves it of other values of theta")
    elif kind_of(document).is_single:
        if "certificate.upper" in proven:
            _look_for_better(document, rational(certificate["upper"], "certificate.upper") + gap)
        why = _why_unproven(profile, len(document["theta"]))
        unchecked["profile"] = f"{why}; all that is proven holds at the file's own theta"
    else:
        if reaches_0:
            proven["profile.gap"] = "no log-likelihood passes 0; theta is only the best found"
        if others or profile["is_optimal"] or not reaches_0:
            unchecked["profile"] = (
                "the file has no proof about other values of theta; all that is proven "
                "holds at its own"
            )


def check_profile(
    document: dict[str, Any], proven: dict[str, str], unchecked: dict[str, str], prover: Prover
) -> None:
    """Check a file's ``profile``, which is not null, once all is proven at its own theta.

    Each claim is entered in ``proven`` or ``unchecked``, or is refuted through ``require``.
    ``prover`` checks a fit at another theta.
    """
    profile, theta = document["profile"], rationals(document["theta"], "theta")
    certificate = document["certificate"]
    gap = rational(profile["gap"], "profile.gap")

    # The members must fit the model and each other.
    require(theta, "profile", "the model has no fixed coefficient")
    require(gap >= 0, "profile.gap", "it is negative")
    if profile["unresolved"] is not None:
        fits = not profile["is_optimal"] and len(profile["unresolved"]) == len(theta)
        require(fits, "profile.unresolved", "it needs a stopped search, and a range a theta")
    fits = len(profile["unbounded"]) in (0, len(theta))
    require(fits, "profile.unbounded", "it needs one pair for each fixed coefficient")
    if "pieces" in profile:
        check_pieces(document, proven, unchecked, prover)
        return
    intervals = None if profile["intervals"] is None else _intervals(profile, theta)

    # A proof by segments speaks only of single choices.
    if profile["proof"] is None or not kind_of(document).is_single:
        _without_proof(document, proven, unchecked)
        return
    require(intervals, "profile.proof", "it needs the intervals of a finished search")
    assert intervals is not None
    if "certificate.lower" not in proven:
        unchecked["profile"] = "its proof rests on certificate.lower, which is unchecked"
        return

    # Every theta outside the intervals is worse than the fit, and all inside are as good.
    proof = ProfileProof(document, intervals)
    require(gap <= proof.tolerance, "profile.gap", "it is too wide for a finished search")
    proof.check_segments()
    exact = proof.is_exact()
    close = exact or proof.is_within(proof.tolerance)
    require(close, "profile.intervals", "the profile is not shown to equal the fit all over them")

    # Say what is proven, which is less if the ties hold only to within the tolerance.
    count = len(profile["proof"]["segments"])
    how_good = "a global maximiser" if exact else "within 30 decimals of N of the global maximum"
    proven["theta"] = f"{how_good}, by a bound on each of {count:,} segments of the line"
    if exact:
        proven["profile.intervals"] = "exactly the theta that maximise the profile"
    else:
        proven["profile.intervals"] = "they hold every maximiser, and agree to 30 decimals of N"
        if profile["ties_proven"]:
            unchecked["profile.ties_proven"] = "it rests on irrational likelihoods being equal"
        if intervals[0][0] is None or intervals[-1][1] is None:
            unchecked["profile.unbounded"] = "it rests on irrational likelihoods being equal"

    # Last comes the stated gap. If all of the intervals tie, the greatest log-likelihood is that at
    # the file's own theta, and the certificate's gap bounds it.
    own_gap = rational(certificate["gap"], "certificate.gap")
    reaches_0 = rational(certificate["lower"], "certificate.lower") + gap >= 0
    if (exact and gap >= own_gap) or reaches_0 or proof.is_within(gap):
        proven["profile.gap"] = "no theta and distribution pass the fit by more"
    else:
        unchecked["profile.gap"] = "the proof does not bound the profile so closely"
