"""A small fit, written out as a proof that can be checked by hand.

Every number is computed afresh from the rows, the cells' points and the masses, just as a reader
would compute it. If a step fails, no proof is given.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from gmpy2 import mpq

from ...data.inequality import outcome
from ...errors import InputError, InternalError, TooLargeError
from ...estimation.events import Events
from ...exact.digits import number
from ...exact.rational import fraction, to_decimal, to_text
from ..layout import Section, to_latex_document
from ..layout import to_text as sections_to_text
from . import numbers as proof_numbers
from .cases import cases, members, multipliers
from .numbers import Surd, total

if TYPE_CHECKING:
    from ...api.result import Fit

#: The most events and maximal cells in a proof, and the most cells that are searched for those.
MAX_EVENTS, MAX_MAXIMAL_CELLS, _MAX_CELLS = 30, 60, 100_000
#: The matrix is printed in blocks of this many cells.
_MATRIX_WIDTH = 15
_TITLE = "A proof of the maximum likelihood"


#: A string is a paragraph. Mathematics is a little TeX between dollar signs.
Block = str | Section


def _table(rows: Sequence[Sequence[str]], named: int = 0) -> Section:
    return Section(table=rows, named_rows=named)


class _Row(NamedTuple):
    """A distinct row, under the number of its first appearance, counted from 1."""

    label: int
    y: bool
    x: tuple[Fraction, ...]
    weight: Fraction

    def value(self, point: Sequence[Fraction]) -> Fraction:
        """The function f, which is eta_1 + z . eta_rest - v."""
        return (
            point[0]
            + sum(z * eta for z, eta in zip(self.x[:-1], point[1:], strict=True))
            - self.x[-1]
        )


def first_rows(events: Events) -> list[int]:
    """The position of each event's first row, which names it in proofs and in plots."""
    return events.rows[np.unique(events.of_row[events.rows], return_index=True)[1]].tolist()


class _Argument:
    """The events and the maximal cells of a fit, and each section of its proof."""

    def __init__(self, fit: Fit) -> None:
        self.fit, found = fit, fit._record.optimum.events
        self.dim = found.dim
        self.events = sorted(
            _Row(
                row + 1,
                bool(found.y[k]),
                tuple(fraction(column.values[column.codes[row]]) for column in (*found.z, found.v)),
                fraction(found.weights[k] * found.unit),
            )
            for k, row in enumerate(first_rows(found))
        )
        self.total_weight = sum((event.weight for event in self.events), Fraction(0))
        self.cells = fit.maximal_cells
        self.points = [self._short(cell.point) for cell in self.cells]
        #: Whether each cell's point satisfies each event.
        self.holds = [self._satisfied(point) for point in self.points]

    def _satisfied(self, point: Sequence[Fraction]) -> list[bool]:
        return [(event.value(point) >= 0) == event.y for event in self.events]

    def _short(self, point: Sequence[Fraction]) -> Sequence[Fraction]:
        """A point of the same open cell with short coordinates, if one is near."""
        for scale in (1, 2, 4, 5, *(10**k for k in range(1, 20))):
            near = [Fraction(round(x * scale), scale) for x in point]
            if all(event.value(near) * event.value(point) > 0 for event in self.events):
                return near
        return point

    def _set(self, events: Iterable[int]) -> str:
        return r"$\{" + ", ".join(str(self.events[i].label) for i in events) + r"\}$"

    def rows(self) -> Iterator[Block]:
        slopes = ["z"] if self.dim == 2 else [f"z_{{{k}}}" for k in range(1, self.dim)]
        terms = "".join(
            rf" + z_{{i{k if self.dim > 2 else ''}}} \eta_{{{k + 1}}}" for k in range(1, self.dim)
        )
        yield Section("1. The rows")
        yield (
            rf"Let $f_i(\eta) = \eta_1{terms} - v_i$. A point $\eta$ satisfies row $i$ if "
            r"$y_i = 1$ and $f_i(\eta) \ge 0$, or if $y_i = 0$ and $f_i(\eta) < 0$. Under a "
            r"distribution of $\eta$, let $q_i$ be the probability that row $i$ is satisfied. The "
            r"log-likelihood is $L = \sum_i n_i \log q_i$, where $n_i$ is the row's weight. The "
            f"weights sum to $N = {to_decimal(self.total_weight)}$."
        )
        numbering = "Rows are numbered from 1, in the order of the sample."
        if len(self.events) < len(self.fit.sample):
            numbering += " Equal rows are merged into the first, and rows of weight 0 are left out."
        yield numbering
        yield from self._names(slopes)
        heading = ["$i$", "$y$", *(f"${name}$" for name in slopes), "$v$", "$n$"]
        body = [
            [f"${to_decimal(x)}$" for x in (event.label, int(event.y), *event.x, event.weight)]
            for event in self.events
        ]
        yield _table([heading, *body])

    def _names(self, slopes: Sequence[str]) -> Iterator[Block]:
        model = self.fit.sample.model
        threshold = model.threshold if model.formula is None else f"-({model.threshold})"
        threshold += "".join(f" - ({to_decimal(t)})*{name}" for name, t in self.fit.theta.items())
        if model.formula is not None or threshold != "v":
            named = zip((f"${symbol}$ is" for symbol in slopes), model.slopes, strict=True)
            yield Section(facts=[("$y = 1$ is", outcome(model)), *named, ("$v$ is", threshold)])
        if model.fixed:
            yield (
                "The fixed coefficients are held at these values. That they are the best ones is "
                "no part of this proof."
            )

    def maximal_cells(self) -> Iterator[Block]:
        yield Section("2. The maximal cells and the matrix")
        yield "Substitution shows that each of these points satisfies all but the rows beside it."
        body = [
            [f"$C_{{{j}}}$", f"$({', '.join(map(to_decimal, point))})$", self._set(_failed(holds))]
            for j, (point, holds) in enumerate(zip(self.points, self.holds, strict=True), 1)
        ]
        yield _table([["cell", "a point in it", "rows that it fails"], *body], 3)
        yield "So the matrix $A$, which has $A_{ij} = 1$ if $C_j$ satisfies row $i$, is this."
        for start in range(0, len(self.cells), _MATRIX_WIDTH):
            shown = range(start, min(start + _MATRIX_WIDTH, len(self.cells)))
            heading = ["$i$", *(f"$C_{{{j + 1}}}$" for j in shown)]
            body = [
                [str(event.label), *(str(int(self.holds[j][i])) for j in shown)]
                for i, event in enumerate(self.events)
            ]
            yield _table([heading, *body])

    def completeness(self) -> Iterator[Block]:
        yield Section("3. No cell is missing")
        missed = [sum(1 << i for i in _failed(holds)) for holds in self.holds]
        if (found := cases(missed)) is None:
            yield (
                "The rows that any point satisfies are among those of some $C_j$. This step is not "
                "written out, since it has too many cases to check by hand. Here it rests on the "
                "exact enumeration of the cells; the verifier proves the conclusion without it."
            )
            return
        if not found:
            yield "The point of $C_1$ satisfies every row, so no other point satisfies more."
            return
        names = {
            events: f"$O_{{{k}}}$"
            for k, events in enumerate(dict.fromkeys(case.obstruction for case in found), 1)
        }
        yield (
            "No point satisfies all the rows of an obstruction. If one did, the combination beside "
            "it would be positive there, since it adds the $f_i$ that have $y_i = 1$ and subtracts "
            r"those that have $y_i = 0$. But $\eta$ cancels, and leaves a constant that is not "
            "positive."
        )
        body = [[name, self._set(members(o)), self._identity(o)] for o, name in names.items()]
        yield _table([["obstruction", "rows", "combination"], *body], 3)
        yield (
            "Call a point covered if it fails every row that some one $C_j$ fails. Each case below "
            "shows that a point which fails the given rows is covered. Such a point also fails a "
            "row of the obstruction. Whichever row that is, the point then fails all that the cell "
            "or the earlier case after that row requires."
        )
        reasons = [f"$C_{{{j}}}$" for j in range(1, len(missed) + 1)]
        reasons += [f"case {k}" for k in range(1, len(found) + 1)]
        body = []
        for k, case in enumerate(found, 1):
            pairs = zip(members(case.obstruction), case.reasons, strict=True)
            then = "; ".join(f"{self.events[i].label}: {reasons[reason]}" for i, reason in pairs)
            body.append([str(k), self._set(members(case.failed)), names[case.obstruction], then])
        yield _table([["case", "rows failed", "obstruction", "if it fails row"], *body], 4)
        yield (
            "The last case assumes nothing, so every point is covered: the rows that it satisfies "
            "are among those of some $C_j$."
        )

    def _identity(self, obstruction: int) -> str:
        events = [self.events[i] for i in members(obstruction)]
        turned = [[mpq(x if event.y else -x) for x in (Fraction(1), *event.x)] for event in events]
        factors, constant = multipliers(turned)
        terms = (
            f"{'+' if event.y else '-'} {to_text(k) + ' ' if k > 1 else ''}f_{{{event.label}}}"
            for event, k in sorted(zip(events, factors, strict=True), key=lambda t: not t[0].y)
        )
        return f"${' '.join(terms).removeprefix('+ ')} = {to_decimal(constant)}$"

    def optimum(self) -> Iterator[Block]:
        exact = proof_numbers.exact_masses(self.fit)
        support, decimals = exact, 0
        if support is None:
            support, decimals = proof_numbers.rounded_masses([c.mass for c in self.fit.support])
        by_cell = dict(zip((cell._name for cell in self.fit.support), support, strict=True))
        masses = [by_cell.get(cell._name, Surd(Fraction(0))) for cell in self.cells]
        if total(masses).compare(Fraction(1)) or any(p.compare(Fraction(0)) < 0 for p in masses):
            raise InternalError("the masses on the maximal cells are no distribution")
        q = [_sum_of(masses, row) for row in zip(*self.holds, strict=True)]
        values = [x.over(event.weight) for x, event in zip(q, self.events, strict=True)]
        if not exact:
            values = [proof_numbers.rounded_up(value, decimals) for value in values]
        prices = [_sum_of(values, holds) for holds in self.holds]
        if exact and any(price.compare(self.total_weight) > 0 for price in prices):
            raise InternalError("a cell is priced above the total weight at the exact optimum")

        def shown(x: Surd, roughly: bool = False) -> str:
            rough = rf" \approx {number(x.approximate())}" if roughly and x.b else ""
            return f"${x.tex(decimal=not exact)}{rough}$"

        yield Section("4. The masses and the prices")
        yield (
            "Put the mass $p_j$ at the point of $C_j$. The masses sum to 1, and give $q = Ap$. The "
            "price $D_j$ of a cell is the sum of $n_i/q_i$ over the rows that it satisfies."
            + ("" if exact else " Each $n_i/q_i$ is rounded up, so each price is at most as shown.")
        )
        body = [
            [f"$C_{{{j}}}$", shown(p, True), shown(price, True)]
            for j, (p, price) in enumerate(zip(masses, prices, strict=True), 1)
        ]
        yield _table([["cell", "mass $p_j$", "price $D_j$"], *body], 3)
        body = [
            [str(event.label), shown(x), shown(value)]
            for event, x, value in zip(self.events, q, values, strict=True)
        ]
        yield _table([["$i$", "$q_i$", "$n_i/q_i$"], *body], 3)
        gap = None if exact else max(price.a for price in prices) - self.total_weight
        yield from self._conclusion(q, gap)

    def _conclusion(self, q: Sequence[Surd], gap: Fraction | None) -> Iterator[Block]:
        yield Section("5. Conclusion")
        yield (
            "Let any other distribution have the probabilities $r_i$ and the log-likelihood $L'$. "
            r"The sum $\sum_i n_i r_i/q_i$ is its expectation of the price of $\eta$, which by "
            r"section 3 is at most the greatest $D_j$. Since $\log x \le x - 1$,"
        )
        yield Section(
            lead=r"$L' - L = \sum_i n_i \log(r_i/q_i) \le \sum_i n_i r_i/q_i - N "
            r"\le \max_j D_j - N$."
        )
        pairs = zip(self.events, q, strict=True)
        value = number(sum(event.weight * _log(x.approximate()) for event, x in pairs), 9)
        if gap is None:
            yield (
                f"No price is above $N = {to_decimal(self.total_weight)}$. So these masses "
                rf"maximise the log-likelihood over all distributions, at $L \approx {value}$. "
                "Equality requires $r = q$, so every maximiser has the same $q$, and has mass only "
                "where the price is exactly $N$."
            )
        else:
            yield (
                rf"These masses have $L \approx {value}$, and no price is above $N + g$, where "
                f"$g = {to_decimal(gap)}$. So the greatest log-likelihood over all distributions "
                "lies between $L$ and $L + g$. The masses are those of a maximiser rounded to "
                "decimals, and this proof claims no more for them than that gap."
            )


def _failed(holds: Sequence[bool]) -> list[int]:
    return [i for i, satisfied in enumerate(holds) if not satisfied]


def _sum_of(numbers: Sequence[Surd], chosen: Sequence[bool]) -> Surd:
    return total(x for x, flag in zip(numbers, chosen, strict=True) if flag)


def _log(x: Fraction) -> Fraction:
    """A logarithm to about the precision of a double, also near 1 and beyond their range."""
    if x > 0.5:
        return Fraction(math.log1p(x - 1))
    return Fraction(math.log(x.numerator) - math.log(x.denominator))


def _check_small(fit: Fit) -> None:
    events = fit._record.optimum.events
    if len(events) > MAX_EVENTS:
        passed = f"{len(events):,} distinct rows, and the limit is {MAX_EVENTS}"
    elif (cells := sum(events.space.flat_bounds)) > _MAX_CELLS:
        passed = f"up to {cells:,} cells, and the limit is {_MAX_CELLS:,}"
    elif fit.n_maximal_cells > MAX_MAXIMAL_CELLS:
        passed = f"{fit.n_maximal_cells:,} maximal cells, and the limit is {MAX_MAXIMAL_CELLS}"
    else:
        return
    raise TooLargeError(
        f"a proof to be checked by hand must be small, but this fit has {passed}; use fewer rows, "
        "or verify the saved fit"
    )


def proof(fit: Fit, format: Literal["text", "latex"] = "text") -> str:
    """Write a small fit out as a proof that can be checked by hand.

    It gives the rows, the maximal cells and their matrix, the reason that no cell is missing, the
    masses and each price. Masses that are rational or need one square root are given exactly.
    Others are rounded, and the proof then bounds their shortfall from the maximum. If over 150
    cases are needed to show that no cell is missing, the proof says that it leaves them out.

    Args:
        fit: A fit with at most 30 distinct rows and 60 maximal cells.
        format: ``"text"``, or ``"latex"`` for a whole document.

    Returns:
        The proof.

    Example:
        >>> import rcbr_exact as rx
        >>> text = proof(rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0]))
        >>> "f_1 + f_2 - 2 f_3 = 0" in text
        True
    """
    if format not in ("text", "latex"):
        raise InputError(f"format={format!r} is unknown; use 'text' or 'latex'")
    if fit._record.optimum.stopped:
        raise InputError(
            "this fit was stopped before it reached the maximum, so there is nothing to prove; "
            "fit again without time_limit (--time-limit)"
        )
    _check_small(fit)
    parts = _Argument(fit)
    blocks = [*parts.rows(), *parts.maximal_cells(), *parts.completeness(), *parts.optimum()]
    sections = [
        replace(Section(notes=[block]) if isinstance(block, str) else block, math=True)
        for block in (Section(_TITLE), *blocks)
    ]
    return sections_to_text(sections) + "\n" if format == "text" else to_latex_document(sections)
