"""A sum of the chances of some alternatives, such as a market share, as two questions.

An alternative is the best of its case on a *region*, which is an intersection of open half-spaces.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from gmpy2 import mpq

from ..bounds.over_cells import opposite
from ..data.menus import each_column
from ..data.new_cases import ChoiceSum
from ..estimation.half_spaces import hyperplanes, thresholds
from ..geometry.flats import Row
from .questions import Ends, Question, Term

#: A region by its half-spaces, or None if one of them holds nowhere.
Region = frozenset[Row] | None


def region_of(rows: Iterable[Row]) -> Region:
    """The region on the positive side of some rows. One with no normal says that 0 > its offset."""
    needed = frozenset(row for row in rows if any(row[:-1]) or row[-1] >= 0)
    return needed if all(any(row[:-1]) for row in needed) else None


def _implies(row: Row, other: Row) -> bool:
    """Whether one half-space lies in another."""
    length, other_length = (sum(map(abs, each[:-1])) for each in (row, other))
    *normal, offset = (entry * other_length for entry in row)
    *other_normal, other_offset = (entry * length for entry in other)
    return normal == other_normal and offset >= other_offset


def _lies_in(region: Region, other: Region) -> bool:
    """A condition that is enough for one region to lie in another."""
    if region is None or other is None:
        return region is None
    return all(any(_implies(own, row) for own in region) for row in other - region)


def _bound_on_sum(parts: list[tuple[Region, mpq]]) -> mpq:
    """A number that the sum of the factors of the regions that hold a point never passes.

    A change in a share lists the same cases twice. Where the region that adds lies in the one that
    subtracts, as it does if a price rises, the two cannot add more than their sum.
    """
    adding = [(region, factor) for region, factor in parts if factor > 0]
    subtracting = [(region, -factor) for region, factor in parts if factor < 0]
    bound = sum((factor for _, factor in adding), mpq(0))
    for (region, gain), (other, loss) in zip(adding, subtracting, strict=False):
        if _lies_in(region, other):
            bound -= min(gain, loss)
    return bound


def _question(parts: list[tuple[Region, mpq]], base: mpq) -> Question:
    """The question of a base, plus the factors of the regions that hold."""
    net: dict[tuple[Row, ...], mpq] = defaultdict(mpq)
    for region, factor in parts:
        if region is not None:
            net[tuple(sorted(region))] += factor

    # A negative factor becomes a gain wherever some half-space fails, since -1{A} = 1{not A} - 1.
    offset = base + net.pop((), 0)
    places: dict[Row, int] = {}
    terms, gains = [], []
    for rows, factor in sorted(net.items()):
        if not factor:
            continue
        if factor < 0:
            rows, offset = tuple(map(opposite, rows)), offset + factor
        members = tuple(places.setdefault(row, len(places)) for row in rows)
        terms.append(Term(members, needs_all=factor > 0))
        gains.append(abs(factor))

    ceiling = min(sum(gains, mpq(0)), base + _bound_on_sum(parts) - offset)
    closed = (False,) * len(places)
    return Question(tuple(places), closed, tuple(gains), "terms", offset, ceiling, tuple(terms))


def one_term(of: ChoiceSum, term: int, base: mpq) -> ChoiceSum:
    """One term of a sum, with a base of its own."""
    rows = np.arange(*np.searchsorted(of.term, [term, term + 1]))
    x = each_column(of.x, lambda column: column.take(rows))
    return ChoiceSum(x, of.y[rows], np.zeros_like(rows), of.factors[term : term + 1], base)


def choice_sum(of: ChoiceSum, theta: Sequence[mpq]) -> Ends:
    """The questions of minus a sum, and of the sum."""
    planes = hyperplanes(of.x.z, thresholds(of.x, theta), intercept=False) if len(of.y) else []
    wins: list[list[Row]] = [[] for _ in of.factors]
    for row, y, term in zip(planes, of.y.tolist(), of.term.tolist(), strict=True):
        wins[term].append(row if y else opposite(row))
    parts = list(zip(map(region_of, wins), of.factors, strict=True))
    negated = [(region, -factor) for region, factor in parts]
    return _question(negated, -of.base), _question(parts, of.base)
