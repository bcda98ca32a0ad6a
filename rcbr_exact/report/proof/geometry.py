"""The first half of a written proof: the rows, the maximal cells, and why none is missing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ...data.inequality import outcome
from ...estimation.events import Events
from ...exact.rational import fraction, to_decimal, to_text
from ..fitted import Fitted
from ..layout import Section
from .cases import as_set, cases, members, multipliers

#: The matrix is printed in blocks of this many cells.
_MATRIX_WIDTH = 15


#: A string is a paragraph. Mathematics is a little TeX between dollar signs.
Block = str | Section


def table(rows: Sequence[Sequence[str]], named: int = 0) -> Section:
    """A heading row and a body, with the first ``named`` columns aligned on the left."""
    return Section(table=rows, named_rows=named)


def linear(factors: Iterable[Any], symbols: Iterable[str]) -> str:
    """A linear form, with its positive terms first."""
    terms = []
    for factor, symbol in sorted(zip(factors, symbols, strict=True), key=lambda term: term[0] < 0):
        if factor == 0:
            continue
        sign = "+" if factor > 0 else "-"
        if abs(factor) == 1:
            terms.append(f"{sign} {symbol}")
        else:
            terms.append(f"{sign} {to_text(abs(factor))} {symbol}")
    return " ".join(terms).removeprefix("+ ")


class _DistinctRow(NamedTuple):
    """A distinct row, under the number of its first appearance, counted from 1."""

    label: int
    y: bool
    x: tuple[Fraction, ...]
    weight: Fraction

    def value(self, point: Sequence[Fraction]) -> Fraction:
        """The function f, which is eta_1 + z . eta_rest - v."""
        *z, v = self.x
        return point[0] + sum(x * eta for x, eta in zip(z, point[1:], strict=True)) - v


def first_rows(events: Events) -> list[int]:
    """The position of each event's first row, which names it in proofs and in plots."""
    return events.rows[np.unique(events.of_row[events.rows], return_index=True)[1]].tolist()


class Geometry:
    """The distinct rows and the maximal cells of a fit, and the sections that state them."""

    def __init__(self, fit: Fitted) -> None:
        self.fit = fit
        found = fit._record.optimum.events
        self.dim = found.dim
        self.events = []
        for k, row in enumerate(first_rows(found)):
            x = tuple(fraction(column.values[column.codes[row]]) for column in (*found.z, found.v))
            weight = fraction(found.weights[k] * found.unit)
            self.events.append(_DistinctRow(row + 1, bool(found.y[k]), x, weight))
        self.events.sort()
        self.total_weight = sum((event.weight for event in self.events), Fraction(0))
        self.cells = fit._record.census.maximal_cells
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
        """Some events as a set of their labels, in TeX."""
        return r"$\{" + ", ".join(str(self.events[i].label) for i in events) + r"\}$"

    def rows(self) -> Iterator[Block]:
        """Section 1: the model's notation, and the table of distinct rows."""
        if self.dim == 2:
            slopes = ["z"]
            terms = r" + z_{i} \eta_{2}"
        else:
            slopes = [f"z_{{{k}}}" for k in range(1, self.dim)]
            terms = "".join(rf" + z_{{i{k}}} \eta_{{{k + 1}}}" for k in range(1, self.dim))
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
        yield table([heading, *body])

    def _names(self, slopes: Sequence[str]) -> Iterator[Block]:
        """What y, z and v stand for in the user's data, unless those are their own names."""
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
        """Section 2: a point in each maximal cell, and the matrix."""
        yield Section("2. The maximal cells and the matrix")
        yield "Substitution shows that each of these points satisfies all but the rows beside it."
        body = [
            [f"$C_{{{j}}}$", f"$({', '.join(map(to_decimal, point))})$", self._set(_failed(holds))]
            for j, (point, holds) in enumerate(zip(self.points, self.holds, strict=True), 1)
        ]
        yield table([["cell", "a point in it", "rows that it fails"], *body], 3)
        yield "So the matrix $A$, which has $A_{ij} = 1$ if $C_j$ satisfies row $i$, is this."
        for start in range(0, len(self.cells), _MATRIX_WIDTH):
            shown = range(start, min(start + _MATRIX_WIDTH, len(self.cells)))
            heading = ["$i$", *(f"$C_{{{j + 1}}}$" for j in shown)]
            body = [
                [str(event.label), *(str(int(self.holds[j][i])) for j in shown)]
                for i, event in enumerate(self.events)
            ]
            yield table([heading, *body])

    def completeness(self) -> Iterator[Block]:
        """Section 3: the obstructions, and the cases which show that the list is complete."""
        yield Section("3. No cell is missing")
        missed = [as_set(_failed(holds)) for holds in self.holds]
        found = cases(missed)
        if found is None:
            yield (
                "The rows that any point satisfies are among those of some $C_j$. This step is not "
                "written out, since it has too many cases to check by hand. Here it rests on the "
                "exact enumeration of the cells; the verifier proves the conclusion without it."
            )
            return
        if not found:
            yield "The point of $C_1$ satisfies every row, so no other point satisfies more."
            return

        # List the obstructions, in the order in which the cases first use them.
        obstructions = dict.fromkeys(case.obstruction for case in found)
        names = {events: f"$O_{{{k}}}$" for k, events in enumerate(obstructions, 1)}
        yield (
            "No point satisfies all the rows of an obstruction. If one did, the combination beside "
            "it would be positive there, since it adds the $f_i$ that have $y_i = 1$ and subtracts "
            r"those that have $y_i = 0$. But $\eta$ cancels, and leaves a constant that is not "
            "positive."
        )
        body = [[name, self._set(members(o)), self._identity(o)] for o, name in names.items()]
        yield table([["obstruction", "rows", "combination"], *body], 3)

        # List the cases.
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
        yield table([["case", "rows failed", "obstruction", "if it fails row"], *body], 4)
        yield (
            "The last case assumes nothing, so every point is covered: the rows that it satisfies "
            "are among those of some $C_j$."
        )

    def maximum_score(self) -> Iterator[Block]:
        """Section 7: the score of each maximal cell, and the greatest."""
        weights = [event.weight for event in self.events]
        scores = [sum(compress(weights, holds)) for holds in self.holds]
        best = [f"$C_{{{j}}}$" for j, score in enumerate(scores, 1) if score == max(scores)]
        yield Section("7. The maximum score")
        yield "The score of a point is the sum of $n_i$ over the rows that it satisfies."
        body = [[f"$C_{{{j}}}$", f"${to_decimal(x)}$"] for j, x in enumerate(scores, 1)]
        yield table([["cell", "score"], *body], 1)
        yield (
            f"By section 3 the maximum score is ${to_decimal(max(scores))}$. It is attained in "
            f"{', '.join(best)}, and nowhere else."
        )

    def _identity(self, obstruction: int) -> str:
        """The combination of an obstruction's functions f in which eta cancels, in TeX."""
        events = [self.events[i] for i in members(obstruction)]
        turned = [[mpq(x if event.y else -x) for x in (Fraction(1), *event.x)] for event in events]
        factors, constant = multipliers(turned)
        signed = [k if event.y else -k for event, k in zip(events, factors, strict=True)]
        form = linear(signed, [f"f_{{{event.label}}}" for event in events])
        return f"${form} = {to_decimal(constant)}$"


def _failed(holds: Sequence[bool]) -> list[int]:
    """The events that a point does not satisfy."""
    return [i for i, satisfied in enumerate(holds) if not satisfied]
