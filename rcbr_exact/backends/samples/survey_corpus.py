"""Named samples that catch the usual mistakes in the models other than single choices.

An interval is written "lower upper z". A person's choices are written "y z v, y z v".
A case among several alternatives is written "z v | *z v | z v", with a star at the chosen one.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

from gmpy2 import mpq

from .corpus import Case
from .ends import needs_stretching
from .rules import Range, Rules
from .survey import Survey

_PEOPLE = Rules(has_people=True)
_ERRORS = Rules(has_people=True, error_rate=mpq(1, 8))
_NO_INTERCEPT = Rules(has_people=True, intercept=False)
_CASES = Rules(has_people=True, intercept=False, has_cases=True)
_choices = Survey.of_choices


def _case(name: str, survey: Survey, traits: str, catches: str) -> Case:
    return Case(name, survey, tuple(traits.split()), catches)


def _limited(survey: Survey, axis: int | None, lower: int | None, upper: int | None) -> Survey:
    low, high = (None if end is None else mpq(end) for end in (lower, upper))
    return survey.with_rules(limits=(Range(axis, low, high),))


# fmt: off


def _intervals(closed: str) -> Iterator[Case]:
    rows = partial(Survey.of_intervals, closed=closed)
    yield _case("intervals-overlapping", rows("1 4; 2 6; 5 8"), "",
                "any fault that needs no tie and no open end")
    yield _case("intervals-one-row", rows("1 2"), "perfect",
                "a matrix that collapses to a vector")
    yield _case("intervals-shared-end", rows("1 2; 2 3"), "shared-end",
                "the wrong ends closed: one point explains both rows only if both ends are")
    yield _case("intervals-shared-chain", rows("1 2; 2 3; 3 4; 1 3; 2 4; 2 3"), "shared-end",
                "sorting a lower and an upper end that are equal in the wrong order")
    yield _case("intervals-exact", rows("1 1; 2 2; 2 2"), "exact-value thin",
                "taking equal ends for an empty interval")
    yield _case("intervals-exact-at-ends", rows("1 1; 1 3; 3 3; 3 3"), "exact-value thin",
                "counting an exact value in an interval that is open there")
    yield _case("intervals-exact-and-censored", rows("2 2; 2 inf; 4 4; -inf 2"),
                "exact-value open-end thin", "a tie between an exact value and a censored one")
    yield _case("intervals-open-below", rows("-inf 1; -inf 5"), "open-end perfect",
                "taking an upper end for an exact value: all mass lies below both")
    yield _case("intervals-open-above", rows("1 inf; 5 inf"), "open-end perfect",
                "losing the mass above every end")
    yield _case("intervals-open-both-ways", rows("-inf 1; -inf 5; 2 inf; 3 4; 6 inf"), "open-end",
                "mass below the first end and above the last")
    yield _case("intervals-tight-without-mass", rows("-inf 1; 2 inf; -inf 3; 4 inf"), "open-end",
                "stopping EM early: the masses are exactly 1/2, 0 and 1/2")
    yield _case("intervals-weights", rows("1 4; 2 6; 5 8", weights="3 0.5 1"), "weighted",
                "ignoring or rounding the weights")
    yield _case("intervals-zero-weight", rows("1 4; 5 6", weights="1 0"), "weighted perfect",
                "0 log 0")
    yield _case("intervals-narrow", rows(f"1 {1 + mpq(1, 2**30)}; -inf 1; 2 3"), "shared-end",
                "opening an end by adding a small number, or merging ends that are 2^-30 apart")
    yield _case("intervals-within-limits", _limited(rows("-inf 2; 1 3; 4 inf"), 0, 0, 5),
                "open-end", "mass beyond a limit, where an end is open")
    if closed in ("lower", "both"):
        yield _case("intervals-on-a-wall", _limited(rows("1 2; 3 inf"), 0, None, 3), "thin",
                    "an open limit: half the mass lies on the upper limit itself")
    elif closed == "upper":
        yield _case("intervals-on-a-wall", _limited(rows("-inf 1; 2 3"), 0, 1, None), "thin",
                    "an open limit: half the mass lies on the lower limit itself")
    if needs_stretching(closed):  # Those can have no covariate.
        return
    yield _case("intervals-slope", rows("0 2 0; 1 3 1; 5 6 2; -inf 0 1"), "open-end",
                "any fault that needs a random slope")
    yield _case("intervals-non-unique", rows("0 1 0; 1 2 0; 0 1 1; 1 2 1"), "non-unique shared-end",
                "a solver that needs one maximiser: either diagonal of the grid will do")
    yield _case("intervals-meeting-in-a-point", rows("0 1 -1; 0 1 1; -1 0 0"), "shared-end",
                "three strips whose closures share one point, which one of them lacks")
    yield _case("intervals-index-limits", _limited(rows("1 inf 0; -inf 2 1; 3 4 2"), None, 0, 5),
                "open-end", "limits on the index that are held at only some rows")


def _limits() -> Iterator[Case]:
    single = partial(_choices, rules=Rules())
    yield _case("limits-on-a-wall", _limited(single("1 2; 0 1"), 0, None, 2), "thin",
                "searching only open cells: half the mass lies on the limit itself")
    yield _case("limits-sign", _limited(single("1 -1 1; 0 0 0; 1 1 0"), 1, 0, None), "",
                "ignoring a limit on a slope's sign")
    yield _case("limits-on-a-corner", _limited(single("1 1 0; 1 -1 0"), 0, None, 0), "thin perfect",
                "searching only open cells: one point of the wall explains both rows")
    yield _case("limits-index", _limited(single("1 0 1; 0 1 1; 1 2 2"), None, 0, 2), "",
                "limits on the index that are held at only some rows")


def _people() -> Iterator[Case]:
    crossed = "1 0 0, 1 1 0; 0 0 0, 0 1 0; 1 0 0, 0 1 0"
    yield _case("people-together", _choices(crossed, _PEOPLE), "",
                "fitting each row as a person of its own")
    yield _case("people-follow-up", _choices("1 1, 0 2; 1 1, 1 2; 0 1, 0 0; 1 2", _PEOPLE),
                "shared-end", "follow-up bids, of which one implies the other")
    yield _case("people-non-unique", _choices("1 0 0, 1 0 -1; 0 0 0; 1 1 0; 0 1 0", _PEOPLE),
                "non-unique", "a solver that needs one maximiser")
    yield _case("people-weights", _choices("1 0 0, 1 1 0, 1 2 0; 0 0 0", _PEOPLE, "2 3"),
                "weighted", "counting a person's weight once for each row")
    wedge = _choices("1 1 0, 1 -1 0; 0 0 -1", _PEOPLE)
    yield _case("people-on-a-wall", _limited(wedge, 0, None, 0),
                "thin", "searching only open cells: one person fits a single point of the wall")


def _errors() -> Iterator[Case]:
    yield _case("errors-contradiction", _choices("1 0, 0 0; 1 1", _ERRORS), "",
                "refusing a person whose answers contradict each other")
    yield _case("errors-repeated", _choices("1 0, 1 0, 1 0; 0 0", _ERRORS), "",
                "dropping an answer that was given twice")
    yield _case("errors-implied", _choices("1 0 0, 1 0 1, 1 0 2; 0 0 1, 0 1 0", _ERRORS), "",
                "dropping an answer that another implies, though either may be wrong")
    yield _case("errors-boundary", _choices("1 0; 0 0", _ERRORS, "15 1"), "weighted",
                "undoing the errors by a formula, which here gives a negative mass")
    yield _case("errors-non-unique", _choices("1 0 0; 0 0 0; 1 1 0; 0 1 0", _ERRORS), "non-unique",
                "a solver that needs one maximiser")
    yield _case("errors-beyond-a-limit", _limited(_choices("1 3, 1 1; 0 1", _ERRORS), 0, 0, 2), "",
                "refusing an answer that only an error explains within the limits")


def _no_intercept() -> Iterator[Case]:
    opposed = _choices("1 1 0; 1 -1 0", _NO_INTERCEPT)
    plane = _choices("1 1 0 0, 1 0 1 1; 0 1 1 0; 1 -1 0 0, 0 0 1 0", _NO_INTERCEPT)
    noisy = plane.with_rules(error_rate=mpq(1, 8))
    yield _case("no-intercept-indifferent", opposed, "",
                "mass on a hyperplane, where both people would seem to say yes")
    yield _case("no-intercept-zero-row", _choices("1 0 0, 1 1 1; 0 1 0", _NO_INTERCEPT), "",
                "a row of zeros, to which everybody says yes")
    yield _case("no-intercept-plane", plane, "",
                "adding an intercept, or lines that are parallel to the first axis")
    yield _case("no-intercept-limits", _limited(plane, 1, -1, 2), "",
                "mass beyond a limit, or on it")
    yield _case("no-intercept-errors", noisy, "", "an error rate with no intercept")
    yield _case("no-intercept-errors-limits", _limited(noisy, 0, 0, None), "",
                "a limit that lies on a row's own hyperplane")


def _alternatives() -> Iterator[Case]:
    cases = partial(Survey.of_cases, rules=_CASES)
    # The two coefficients are the intercepts of the second alternative and of the third.
    a, b, c = "*0 0 0 | 1 0 0 | 0 1 0", "0 0 0 | *1 0 0 | 0 1 0", "0 0 0 | 1 0 0 | *0 1 0"
    dearer = "0 0 1 | *1 0 3 | 0 1 2"
    shares = cases(f"{a}; {b}; {c}", weights="1 2 5")
    yield _case("alternatives-shares", shares, "weighted",
                "fitting each comparison as a person: the masses are the shares of the choices")
    yield _case("alternatives-prices", cases(f"{a}; {dearer}; {c}; *0 0 0 | 1 0 1 | 0 1 1"), "",
                "taking v for a gain, or the first alternative's v for 0")
    yield _case("alternatives-missing", cases(f"{a}; | *1 0 0 | 0 1 0; | 1 0 0 | *0 1 0"),
                "", "taking an alternative that was not offered for one that was refused")
    pairs = "*0 0 0 | 1 0 0; 0 0 0 | *1 0 0; *0 0 0 | | 0 1 0; 0 0 0 | | *0 1 0"
    yield _case("alternatives-non-unique", cases(pairs), "non-unique",
                "a solver that needs one maximiser")
    yield _case("alternatives-one-person", cases(f"{b}, *0 0 0 | 1 0 1 | 0 1 0; {dearer}"), "",
                "fitting each case as a person of its own")
    yield _case("alternatives-line", cases("*0 0 | 1 1 | 2 3; 0 0 | *1 1 | 2 3; 0 0 | 1 1 | *2 3"),
                "", "one coefficient, with which the middle alternative is best in an interval")
    yield _case("alternatives-same-z", cases("*1 0 | 1 1 | 0 0; 1 0 | 1 1 | *0 0"), "",
                "two alternatives that differ only in v, and so have no hyperplane")
    yield _case("alternatives-zero-weight", cases(f"{a}; {b}", weights="1 0"), "weighted perfect",
                "0 log 0")
    sign = cases("*1 0 | 0 0 | 2 1; 1 2 | *0 0 | 2 5; *1 1 | 0 0")
    yield _case("alternatives-limits", _limited(sign, 0, 0, 3), "", "mass beyond a limit")

    def noisy(survey: Survey) -> Survey:
        return survey.with_rules(error_rate=mpq(1, 8))

    yield _case("alternatives-errors-shares", noisy(shares), "weighted",
                "giving each other alternative the whole error rate, and not its part")
    yield _case("alternatives-errors-once", noisy(cases(f"{a}, {b}, {b}; {c}")), "",
                "counting a wrong case once for each alternative that beats the chosen one")
    yield _case("alternatives-errors-sizes", noisy(cases(f"{a}, 0 0 0 | *1 0 0; {c}")), "",
                "one divisor of the error rate for cases of two sizes")
    yield _case("alternatives-errors-equal", noisy(cases("*1 0 | 0 0 | 0 0; 1 0 | *0 0")), "",
                "merging two equal alternatives, each of which has its part of the errors")
    yield _case("alternatives-errors-dominated", noisy(cases("0 0 | *1 1 | 2 1; *0 0 | 1 0")), "",
                "refusing a choice that only an error explains")
    yield _case("alternatives-errors-limits", _limited(noisy(shares), 0, None, 0), "weighted",
                "refusing a choice that only an error explains within the limits")


# fmt: on


@cache
def survey_cases(closed: str = "lower") -> tuple[Case, ...]:
    """Every case, for a program that closes these ends of an interval."""
    return (
        *_intervals(closed),
        *_limits(),
        *_people(),
        *_errors(),
        *_no_intercept(),
        *_alternatives(),
    )
