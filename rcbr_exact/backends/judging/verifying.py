"""Proving our own answer with the independent verifier, before another program is held to it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from weakref import WeakKeyDictionary

from ...api.result import Fit
from ...errors import InternalError, TooLargeError
from ...report.text import plain
from ...results.resultfile import document_of
from ...verifier.claims import verify_document

#: The keys of an answer whose right values rest on counting the cells.
COUNTED = frozenset({"cells", "maximal_cells", "sign_vectors", "points"})
#: The keys whose right values rest on the set of all maximisers, and the claims about that set.
BOUNDED = frozenset({"bounds", "effect_bounds"})
_ON_MAXIMISERS = {"certificate.radius", "certificate.settled", "other_cells", "uniqueness"}
_UNVERIFIED = "Our own fit was NOT verified"
#: The most samples that a sentence names.
_NAMED = 20

#: For each fit, and for whether its counts were included, the claims that the verifier left
#: unchecked, or None if it was too large to verify. A fit never changes, so this is safe to keep.
_KNOWN: WeakKeyDictionary[Fit, dict[bool, list[str] | None]] = WeakKeyDictionary()


def why_unverified(fit: Fit, keys: Collection[str]) -> str | None:
    """Verify what some keys of an answer rest on, and return None or why that could not be done.

    Raises:
        InternalError: If the verifier refutes the fit.
    """
    known = _KNOWN.setdefault(fit, {})
    counts = any(key in COUNTED for key in keys)
    if counts not in known:
        known[counts] = _unchecked(fit, counts)
    unchecked = known[counts]
    if unchecked is None:
        return "that would pass the verifier's limit on work"

    # An unchecked claim matters only if one of the keys rests on it.
    needless = {"model"}
    if BOUNDED.isdisjoint(keys):
        needless |= _ON_MAXIMISERS
    left = [claim for claim in unchecked if claim not in needless]
    if left:
        return f"the verifier refuted nothing, but could not check {', '.join(left)}"
    return None


def _unchecked(fit: Fit, counts: bool) -> list[str] | None:
    """Run the verifier, and give the claims that it could not check, or None if it gave up."""
    document = document_of(fit._record, counts)
    try:
        report = verify_document(document)
    except TooLargeError:
        return None
    if report.failure:
        claim, reason = report.failure
        raise InternalError(
            f"the verifier refutes our own answer ({claim}: {reason}), so nothing is judged by "
            "it. If it came from a result file that is old or was edited, fit the sample again"
        )
    return list(report.unchecked)


def caveats(reasons: Iterable[str | None], keys: Iterable[str], is_single: bool) -> tuple[str, ...]:
    """Sentences on what was not verified, given ``why_unverified`` of each fit that was used."""
    found = [f"{_UNVERIFIED}: {why}." for why in dict.fromkeys(reasons) if why]
    uncovered = {*BOUNDED, "maximum_score"}
    if not is_single:  # The verifier counts cells only for single choices.
        uncovered |= COUNTED
    omitted = [key for key in keys if key in uncovered]
    if omitted:
        found.append(f"The verifier does not cover our own values of {', '.join(omitted)}.")
    return tuple(found)


def concerning(caveat: str, names: Sequence[str]) -> str:
    """A caveat, with the names of its samples if it says that a fit was not verified."""
    if not caveat.startswith(_UNVERIFIED):
        return caveat
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return f"{caveat} This concerns {plain(', '.join(names[:_NAMED]))}{more}."
