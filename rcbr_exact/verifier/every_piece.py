"""The proof of one fixed coefficient by a fit in every piece of its line, which serves any model.

The file's pieces are open intervals and the single values between them, in turn. If those values
include every breakpoint, the same sets of rows can hold all over a piece. No chance falls when one
more row holds, so the profile is constant there, and the piece's own fit encloses it.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import groupby, pairwise
from math import lcm, prod
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..errors import TooLargeError
from ..results.document import rational, rationals
from .answers import Answers
from .arithmetic import afford, integer_row
from .breakpoints import breakpoints
from .events import totals
from .people import has_point
from .verdict import Refuted, require

CLAIM = "profile.pieces"
#: The most bits of a likelihood that are multiplied out, to compare it with another.
MOST_BITS = 10**7

#: Makes the checks of ``claims.py`` for a document.
Prover = Callable[[dict[str, Any]], Any]


class _Value(NamedTuple):
    """What is proven of the profile on a piece. Two pieces that share a *mark* tie exactly."""

    lower: mpq
    upper: mpq
    is_stopped: bool
    marks: set[Hashable]


def _merged(sample: dict[str, Any]) -> dict[str, Any]:
    """A sample in which people with the same rows are one, which changes no likelihood."""
    if "choices" in sample:  # Their rows are grouped into cases too.
        return sample
    columns = [sample["y"], sample["v"], *sample["w"], *sample["z"]]
    weights = rationals(sample["weights"], "sample.weights")
    people = sample["people"] or range(len(weights))
    rows_of, weight_of = defaultdict(list), dict(zip(people, weights, strict=True))
    for person, row in zip(people, zip(*columns, strict=True), strict=True):
        rows_of[person].append(row)
    merged = totals((sorted(rows), weight_of[person]) for person, rows in rows_of.items())
    table = [(k, str(weight), *row) for k, (rows, weight) in enumerate(merged) for row in rows]
    number, weight, y, v, w, *z = map(list, zip(*table, strict=True))
    fewer = {"y": y, "v": v, "w": [w], "z": z, "weights": weight}
    return sample | fewer | {"people": None if sample["people"] is None else number}


def _has_point(forms: list[tuple[tuple[mpq, ...], bool]]) -> bool:
    """Whether some forms (a, -c) can hold together. Each comes with whether it is strict."""
    rows = np.array([integer_row(form) for form, _ in forms], dtype=object)
    return has_point(rows, np.array([is_strict for _, is_strict in forms]))


def _somebody_impossible(answers: Answers, first: int) -> int | None:
    """An observation that has no chance, or None. ``first`` is tried first.

    Limits that have no interior admit no fit, and so they leave nobody a chance.
    """
    kind = answers.kind
    inside = [(wall, any(wall[:-1])) for wall in answers.walls]
    if inside and not _has_point(inside):
        return first
    if kind.has_errors:
        return None

    walls = [(wall, False) for wall in answers.walls] if kind.has_intercept else inside
    for k in np.roll(np.arange(len(answers.weights)), -first).tolist():
        forms = list(walls)
        start = answers.starts[k]
        for half in answers.required[start : start + answers.sizes[k]]:
            normal = answers.normals[answers.family[half]]
            form = (*normal, -answers.thresholds[answers.threshold[half]])
            is_yes = answers.y[half]
            # With no intercept, a row of zeros with y = 1 holds if 0 >= its threshold.
            is_closed = answers.closed[half] or (is_yes and not any(normal))
            forms.append((form if is_yes else tuple(-x for x in form), not is_closed))
        if not _has_point(forms):
            return k
    return None


def _marks(proof: Any) -> set[Hashable]:
    """The marks of a fit that has been proven."""
    marks: set[Hashable] = set()
    if proof.file["certificate"]["settled"] and "certificate.settled" in proof.proven:
        # The maximum is that over the support's columns. Their order, and that of the events, does
        # not matter, so sort the columns by the weight on each entry, and merge equal rows.
        columns = [list(map(mpq, proof.cells.fitted({cell: 1}))) for cell in proof.support]
        columns.sort(key=lambda column: totals(zip(column, proof.weights, strict=True)))
        rows = totals(zip(zip(*columns, strict=True), proof.weights, strict=True))
        marks.add(("problem", tuple(rows)))
    if not proof.gap:
        # The maximum is the likelihood of the masses, and its power ``root`` is rational.
        powers = proof.weighted_q
        marks.add(("powers", tuple(powers)))
        root = lcm(*(int(weight.denominator) for _, weight in powers))
        if root * sum(weight * q.denominator.bit_length() for q, weight in powers) < MOST_BITS:
            marks.add(("product", root, prod(q ** int(weight * root) for q, weight in powers)))
    return marks


def _value(document: dict[str, Any], prover: Prover) -> _Value:
    """Prove the fit in a document that has one piece's theta."""
    try:
        proof = prover(document)
        proof.run()
    except Refuted as refuted:
        claim, reason = refuted.args
        theta = document["theta"][0][:100]
        raise Refuted(CLAIM, f"at theta = {theta}, {claim} fails: {reason}") from None
    if "certificate.upper" not in proof.proven:
        raise TooLargeError(proof.unchecked["certificate.upper"])
    marks = set() if proof.is_stopped else _marks(proof)
    return _Value(proof.lower, proof.upper, proof.is_stopped, marks)


def _values(document: dict[str, Any], prover: Prover) -> dict[int, _Value]:
    """The value of each piece, by its place. One in which somebody is impossible has none."""
    pieces = document["profile"]["pieces"]
    dim = 1 + len(document["sample"]["z"])
    each = 10**6 * dim**2 + 5_000 * len(document["sample"]["y"])
    afford(len(pieces) * each, f"checking the fits in {len(pieces):,} pieces of the line")
    plain = document | {"profile": None, "counts": dict.fromkeys(document["counts"])}
    values = {}
    impossible: int | None = 0
    for k, piece in enumerate(pieces):
        if piece["fit"] is not None:
            values[k] = _value(plain | piece["fit"] | {"theta": [piece["theta"]]}, prover)
            continue
        # Whoever was impossible in the last such piece is likely to be so again.
        answers = Answers(plain, [rational(piece["theta"], CLAIM)])
        impossible = _somebody_impossible(answers, impossible or 0)
        reason = f"there is no fit at theta = {piece['theta'][:100]}, where everybody is possible"
        require(impossible is not None, CLAIM, reason)
    return values


def _as_intervals(best: list[int], thetas: list[mpq]) -> list[list[mpq | None]]:
    """Some pieces as the fewest open intervals, with each single value that is left as [b, b]."""
    found: list[list[mpq | None]] = []
    for _, group in groupby(range(len(best)), lambda place: best[place] - place):
        run = [best[place] for place in group]
        first, last = run[0], run[-1]
        if first % 2:
            found.append([thetas[first]] * 2)
            first += 1
        if first <= last:
            top = last if last % 2 else last + 1
            low = thetas[first - 1] if first else None
            found.append([low, thetas[top] if top < len(thetas) else None])
            if last % 2:
                found.append([thetas[last]] * 2)
    return found


def _all_tie(values: list[_Value]) -> bool:
    """Whether a chain of shared marks joins all the pieces."""
    known, *waiting = (value.marks for value in values)
    while linked := [marks for marks in waiting if marks & known]:
        waiting = [marks for marks in waiting if not marks & known]
        known = known.union(*linked)
    return not waiting


def check_pieces(
    document: dict[str, Any], proven: dict[str, str], unchecked: dict[str, str], prover: Prover
) -> None:
    """Check a ``profile`` that has ``pieces``, once all is proven at the file's own theta."""
    profile, certificate = document["profile"], document["certificate"]
    theta = rationals(document["theta"], "theta")
    is_finished = profile["is_optimal"] and profile["intervals"] and not certificate["stopped"]
    fits = is_finished and len(theta) == 1 and profile["proof"] is None
    require(fits, CLAIM, "they need a finished search over one coefficient, and no other proof")
    if "certificate.lower" not in proven:
        unchecked["profile"] = "its proof rests on certificate.lower, which is unchecked"
        return

    # The pieces cover the line, and the profile is constant on each.
    thetas = rationals([piece["theta"] for piece in profile["pieces"]], CLAIM)
    in_order = len(thetas) % 2 and all(a < b for a, b in pairwise(thetas))
    require(in_order, CLAIM, "they are not an odd number in ascending order")
    fewer = document | {"sample": _merged(document["sample"])}
    ends = thetas[1::2]
    listed = set(ends)
    for end in breakpoints(fewer):
        require(end in listed, CLAIM, f"they leave out the breakpoint {str(end)[:100]}")

    # Find the pieces that no other is proven to beat. They hold every maximiser.
    values = _values(fewer, prover)
    require(values, CLAIM, "none has a fit")
    floor = max(value.lower for value in values.values())
    best = [k for k, value in values.items() if value.upper >= floor]
    tied = [values[k] for k in best]
    require(not any(value.is_stopped for value in tied), CLAIM, "one that may be best is stopped")

    # They must be the file's intervals, and one of them must hold its theta.
    stated = [
        [None if end is None else rational(end, "profile.intervals") for end in pair]
        for pair in profile["intervals"]
    ]
    require(stated == _as_intervals(best, thetas), "profile.intervals", "the pieces give others")
    own = 2 * bisect_left(ends, theta[0])
    if theta[0] in listed:
        own += 1
    require(own in best, "theta", "another is proven to be better")
    infinite = [[stated[0][0] is None, stated[-1][1] is None]]
    agrees = profile["unbounded"] in ([], infinite)
    require(agrees, "profile.unbounded", "it disagrees with the intervals")

    # Say what is proven, which is less if the ties are only enclosed.
    is_exact = _all_tie(tied)
    how = f"by a fit in each of {len(thetas):,} pieces of the line"
    if document["sample"]["limits"]:
        how += ", among the theta at which the limits have an interior"
    if is_exact:
        proven["theta"] = f"a global maximiser, {how}"
        proven["profile.intervals"] = "exactly the theta that maximise the profile"
    else:
        proven["theta"] = f"a global maximiser to the precision of a double, {how}"
        proven["profile.intervals"] = "they hold every maximiser, and agree to that precision"
        if profile["ties_proven"]:
            unchecked["profile.ties_proven"] = "it rests on irrational likelihoods being equal"
        if profile["unbounded"] and any(infinite[0]):
            unchecked["profile.unbounded"] = "it rests on irrational likelihoods being equal"

    # If the best pieces tie, the maximum is that at the file's own theta, and its gap bounds it.
    gap = rational(profile["gap"], "profile.gap")
    ceiling = min(max(value.upper for value in tied), 0)
    is_enclosed = ceiling <= rational(certificate["lower"], "certificate.lower") + gap
    if is_enclosed or (is_exact and gap >= rational(certificate["gap"], "certificate.gap")):
        proven["profile.gap"] = "no theta and distribution pass the fit by more"
    else:
        unchecked["profile.gap"] = "the proof does not bound the profile so closely"
