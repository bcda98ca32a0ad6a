"""Work out from a double-bounded survey which second bid follows each first bid and answer.

Surveys use a table with a line for each first bid, or a formula such as "double it after a yes".
The rule is what most people were asked. Somebody who was asked another bid keeps their own interval
in the fit, and has the rule's questions in a confidence interval.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Doubles, Flags
from ..exact.column import Column, distinct_rows
from ..exact.rational import Floats, exact, to_float
from .formulas.double_bounds import DoubleBounds
from .formulas.evaluation import Scope
from .formulas.formula import Formula
from .kind import kind_of
from .question_lists import Question, merged
from .sample import Questions, Sample
from .units import Units, units_of

Step = Callable[[mpq], mpq]
#: How many people went from each first bid to each second bid.
Moves = dict[tuple[mpq, mpq], float]

#: The fewest people at a first bid for whom a line of the table is read. With fewer, the line would
#: only repeat what those people were asked, which depends on their answers.
_FEWEST_FOR_A_LINE = 5
#: The most lines of a table, after one answer, that may each rest on one person. Such a line is
#: known only because of that person's answer, and would be missing if they had given the other. So
#: a sum over the table's questions is biased by about one answer for each of them.
_MOST_LONE_LINES = 3
#: The share of people whose second bid a formula must give exactly.
_NEARLY_ALL = 0.9
#: Formulas are tried on about this many distinct moves at most.
_MOST_TRIED = 500
#: The greatest denominator of a ratio or a difference between bids.
_SIMPLE = 10_000


def rule_questions(
    given: DoubleBounds, formula: Formula, scope: Scope, sample: Sample
) -> Questions | None:
    """The bids that each person could have been asked, or None if the data show no rule."""
    # A formula holds between the bids themselves, and not between their rounded logarithms.
    units = units_of(sample.model)
    names = [bid.node.names() for bid in formula.ends]
    if names == [[name] for name in units.names]:
        first, second = (scope.variable(name).numbers(given.rows) for name in units.names)
    else:
        first, second, units = given.first, given.second, Units(units.names)

    # A frequency weight counts people. A row that counts less than one still shows the rule.
    counts = np.ones(len(first))
    if not kind_of(sample).has_sampling_weights:
        _, first_rows = np.unique(kind_of(sample).person, return_index=True)
        counts = np.maximum(sample.weights.floats()[first_rows], 1)
    people_at = np.bincount(first.codes, counts)

    # Everybody has their first bid, and whichever of its two follow-ups the rule gives.
    questions = [Question("the first bid", np.arange(len(first)), given.first)]
    has_rule = np.zeros(len(first), dtype=bool)
    for answered in (given.first_answer, ~given.first_answer):
        moves = _moves(first, second, counts, answered)
        bids = _second_bids(first, people_at, moves, sample.model.floats)
        if bids is None:
            return None
        thresholds = [None if bid is None else units.to_v(bid) for bid in bids]
        is_known = np.array([isinstance(v, mpq) for v in thresholds])
        people = np.flatnonzero(is_known[first.codes])
        known = [v for v, has in zip(thresholds, is_known, strict=True) if has]
        v = Column.of(known, (np.cumsum(is_known) - 1)[first.codes[people]])
        questions.append(Question("a second bid", people, v))
        has_rule[people] = True
    if 2 * counts[has_rule].sum() <= counts.sum():
        return None
    return merged(questions)


def _moves(first: Column, second: Column, counts: Doubles, among: Flags) -> Moves:
    """The moves of some people, in ascending order."""
    before, after = first.codes[among], second.codes[among]
    examples, move = distinct_rows((before, after), len(before))
    pairs = zip(first.values[before[examples]], second.values[after[examples]], strict=True)
    return dict(zip(pairs, np.bincount(move, counts[among]).tolist(), strict=True))


def _second_bids(
    first: Column, people_at: Doubles, moves: Moves, floats: Floats
) -> list[mpq | None] | None:
    """The rule's second bid after one of the answers, for each distinct first bid.

    The result is None if too many of those bids are known from one person alone.
    """
    step = _formula(moves, floats)
    seen: dict[mpq, Counter[mpq]] = defaultdict(Counter)
    for (before, after), count in moves.items():
        seen[before][after] = math.ceil(count)

    bids: list[mpq | None] = []
    n_lone_lines = 0
    for bid, n_people in zip(first.values, people_at, strict=True):
        second = None if step is None else step(bid)
        if n_people >= _FEWEST_FOR_A_LINE and bid in seen:
            [(commonest, count)] = seen[bid].most_common(1)
            # One person alone does not overrule a formula.
            if second is None or count > max(1, seen[bid][second]):
                second = commonest
                if count == 1:
                    n_lone_lines += 1
        bids.append(second)
    return bids if n_lone_lines <= _MOST_LONE_LINES else None


def _formula(moves: Moves, floats: Floats) -> Step | None:
    """The ratio or the difference that gives nearly every second bid exactly, if there is one."""
    tried = list(moves.items())[:: len(moves) // _MOST_TRIED + 1]
    best, most = None, _NEARLY_ALL * sum(count for _, count in tried)
    for step in _candidates([pair for pair, _ in tried], floats):
        followed = [(before, count) for (before, after), count in tried if step(before) == after]
        n_people = sum(count for _, count in followed)
        # One first bid alone cannot tell a ratio from a difference.
        if len(followed) > 1 and (n_people > most or (best is None and n_people == most)):
            best, most = step, n_people
    return best


def _candidates(pairs: list[tuple[mpq, mpq]], floats: Floats) -> Iterator[Step]:
    """The commonest ratio and difference, with each way in which a survey may have rounded."""
    ratios = [after / before for before, after in pairs if before]
    if not ratios:
        return
    ratio = _commonest(ratios)
    difference = _commonest([after - before for before, after in pairs])
    yield lambda bid: bid * ratio
    yield lambda bid: bid + difference
    yield partial(_in_doubles, ratio=ratio, difference=mpq(0), floats=floats)
    yield partial(_in_doubles, ratio=mpq(1), difference=difference, floats=floats)

    # Second bids may be rounded to whole units or to cents.
    for unit in (mpq(1), mpq(1, 10), mpq(1, 100)):
        if all((after / unit).denominator == 1 for _, after in pairs):
            for rounding in (math.floor, math.ceil, round, _half_up):
                yield partial(_rounded, ratio=ratio, unit=unit, rounding=rounding)
            break


def _commonest(values: list[mpq]) -> mpq:
    """The simple fraction that most of the values are nearest to."""
    simple = Counter(_fraction(value).limit_denominator(_SIMPLE) for value in values)
    return mpq(simple.most_common(1)[0][0])


def _fraction(value: mpq) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _in_doubles(bid: mpq, ratio: mpq, difference: mpq, floats: Floats) -> mpq:
    """The second bid as a program would compute it, in floating point."""
    value = to_float(bid) * to_float(ratio) + to_float(difference)
    return exact(value, floats) if math.isfinite(value) else bid


def _half_up(value: Fraction) -> int:
    return math.floor(value + Fraction(1, 2))


def _rounded(bid: mpq, ratio: mpq, unit: mpq, rounding: Callable[[Fraction], int]) -> mpq:
    return rounding(_fraction(bid * ratio / unit)) * unit
