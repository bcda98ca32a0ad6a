"""Properties of a fit: how a user's is asked, and the three that have names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations, islice, product
from typing import Any

from ..api.functions import Fit
from ..bounds import over_cells
from ..data import kind_of
from ..errors import InputError, TooLargeError
from ..estimation.half_spaces import thresholds
from ..exact.rational import brief, to_decimal
from .rounded_masses import Reading, watching

#: Says whether a fit has a property. None means that it cannot tell.
Predicate = Callable[[Fit], Any]
NAMES = ("not unique", "irrational", "not sharp")
#: The most rows that the note on an error gives.
_ROWS_SHOWN = 20


def ask(predicate: Predicate, fit: Fit) -> tuple[bool | None, Reading]:
    """The predicate's answer, or None if it has none, and what it did with any rounded masses."""
    # The one named property that reads masses allows for their rounding itself.
    if getattr(predicate, "func", None) is _not_sharp:
        return _answer(predicate, fit), Reading()
    with watching(fit) as reading:
        return _answer(predicate, fit), reading


def _answer(predicate: Predicate, fit: Fit) -> bool | None:
    """The predicate's answer. An error that it raises gains a note that gives the sample."""
    try:
        answer = predicate(fit)
        return None if answer is None else bool(answer)
    except TooLargeError:
        return None
    except Exception as error:
        error.add_note(f"The predicate raised this on the rows {_in_words(fit)}.")
        raise


def _in_words(fit: Fit) -> str:
    """The first rows of a fit's sample, with their people and weights if they have any."""
    sample = fit.sample
    names = ["z", "v", "y"]
    columns = [column.exact() for column in (*sample.x.z, thresholds(sample.x, fit._record.theta))]
    columns.append(sample.y.astype(int).astype(object))
    if kind_of(sample).has_people:
        names.append("person")
        columns.append(kind_of(sample).person.astype(object))
    if any(weight != 1 for weight in sample.weights.values):
        names.append("weight")
        columns.append(sample.weights.exact())
    rows = islice(zip(*columns, strict=True), _ROWS_SHOWN)
    shown = ", ".join(f"({', '.join(map(to_decimal, row))})" for row in rows)
    if len(sample) > _ROWS_SHOWN:
        shown += f" and {len(sample) - _ROWS_SHOWN:,} more"
    return f"({', '.join(names)}) = {shown}"


def _not_unique(fit: Fit) -> bool | None:
    return None if fit.is_unique is None else not fit.is_unique


def _irrational(fit: Fit) -> bool:
    """Whether a reported mass is irrational. With a gap of 0, the fractions are the true masses."""
    return bool(fit.certificate.gap) and not all(mass.is_Rational for mass in fit.exact_masses())


def _not_sharp(values: Sequence[int], fit: Fit) -> bool | None:
    """Whether the paper's bounds on the effect between some two points of a grid are too wide."""
    optimum = fit._record.optimum

    # Take both kinds of bound on the effect between each pair of the grid's points.
    grid = [(1, *point) for point in product(values, repeat=optimum.events.dim)]
    pairs = list(combinations(grid, 2))
    first = [pair[0] for pair in pairs]
    second = [pair[1] for pair in pairs]
    sharp = over_cells.effects(optimum, first, second)
    paper = over_cells.differences(
        over_cells.probabilities(optimum, first), over_cells.probabilities(optimum, second)
    )
    excess = max(
        (wide.upper - wide.lower) - (narrow.upper - narrow.lower)
        for narrow, wide in zip(sharp, paper, strict=True)
    )

    # The paper's interval is made of four bounds on probabilities. With one maximiser, each is
    # within ``slack`` of its exact value, so rounding explains no excess above 4 * slack.
    slack = (2 * len(optimum.cells) + 1) * fit.certificate.radius
    if excess > 4 * slack and (fit.is_unique or not slack):
        return True
    # Rounded masses could hide a small excess, so only exact ones prove that there is none.
    return None if fit.certificate.gap else False


def as_predicate(given: Any, values: Sequence[int]) -> Predicate:
    """A user's function, or the property of that name. ``values`` give the grid of "not sharp"."""
    if callable(given):
        return given
    if not isinstance(given, str) or given not in NAMES:
        raise InputError(
            f"the kind of counterexample, {brief(given)}, is unknown; pass a function that takes a "
            f"fit and returns True or False, or one of {NAMES}"
        )
    if given == "not unique":
        return _not_unique
    if given == "irrational":
        return _irrational
    return partial(_not_sharp, values)
