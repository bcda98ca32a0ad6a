"""Whether the independent verifier has proven a fit, for its summary."""

from __future__ import annotations

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from ...errors import TooLargeError
from ...results.resultfile import document_of
from ...verifier.arithmetic import DEFAULT_WORK, QUICK_WORK
from ...verifier.claims import verify_document
from ...verifier.verdict import OLDER_RULE
from ..fitted import Fitted

if TYPE_CHECKING:
    from ...verifier.verdict import Verification

#: A longer sample takes more than a moment just to be written out for the verifier.
_QUICK_ROWS = 20_000
#: The claims that need the cells to be counted.
_COUNTS = {"counts.f_vector", "counts.cells", "counts.maximal_cells"}
UNCHECKED_COUNTS = "The counts of cells are unchecked"
_ON_TRUST = "taking the formula and data on trust"
#: What the verifier found when the user asked. It is not pickled with the fit, as it says what
#: happened in this process.
_FOUND: WeakKeyDictionary[Fitted, Verification] = WeakKeyDictionary()


def verify_fit(
    fit: Fitted, work_limit: float | None = DEFAULT_WORK, counts: bool | None = None
) -> Verification:
    """Verify a fit in full, and keep the result for its summary."""
    _FOUND[fit] = verify_document(document_of(fit._record, counts), work_limit=work_limit)
    return _FOUND[fit]


def verified(fit: Fitted, how_to_ask: str, shows_counts: bool) -> str:
    """A sentence on whether a fit is verified. It is verified now if that is quick.

    ``shows_counts`` says whether the counts of cells are printed beside it.
    """
    found = _FOUND.get(fit)
    if found is None:
        found = _quickly(fit)
    if found is None:
        return f"Not yet, as it takes more than a moment; {how_to_ask}."
    if found.failure:
        claim, reason = found.failure
        return f"NO. The verifier refutes '{claim}': {reason}. Do not use this fit."

    # The model is always taken on trust. If the user did not ask for the check, it may also leave
    # out the counts of cells and still say yes.
    was_asked_for = fit in _FOUND
    left = [claim for claim in found.unchecked if claim != "model"]
    if left and (was_asked_for or not _COUNTS.issuperset(left)):
        more = "" if was_asked_for else f"; {how_to_ask} for the reasons"
        said = [
            f"In part, {_ON_TRUST}.",
            f"Nothing is refuted, but these are unchecked: {', '.join(left)}{more}.",
        ]
    else:
        said = [f"Yes, by separate code, {_ON_TRUST}."]
        if left:
            said.append(f"{UNCHECKED_COUNTS} until you {how_to_ask}.")
        elif shows_counts and "counts.cells" not in found.proven:
            said.append(f"{UNCHECKED_COUNTS}.")
    if "version" in found.proven:
        said.append(OLDER_RULE)
    return " ".join(said)


def in_brief(sentence: str) -> str:
    """The finding of ``verified`` in a few words, unless it is a refutation."""
    if sentence.startswith("Yes"):
        return "verified"
    return "verified in part" if sentence.startswith("In part") else "not yet verified"


def is_complete(sentence: str) -> bool:
    """Whether a sentence of ``verified`` leaves nothing that the user could still ask for."""
    return not sentence.startswith("Not yet") and not sentence.endswith("for the reasons.")


def is_refuted(sentence: str) -> bool:
    """Whether a sentence of ``verified`` says that the fit is wrong."""
    return sentence.startswith("NO.")


def warning(sentence: str) -> str:
    """What a short summary must repeat of a sentence of ``verified``."""
    if is_refuted(sentence):
        return sentence.removeprefix("NO. ")
    return OLDER_RULE if OLDER_RULE in sentence else ""


def _quickly(fit: Fitted) -> Verification | None:
    """The verifier's report on all that a summary prints unasked, which may include the counts."""
    if len(fit.sample) > _QUICK_ROWS:
        return None
    try:
        return verify_document(document_of(fit._record), work_limit=QUICK_WORK)
    except TooLargeError:
        return None
