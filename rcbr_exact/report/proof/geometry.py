"""The middle of a written proof: the maximal cells, their matrix, and why none is missing.

Cells are compared by the *events* that they satisfy. An event is a person, all of whose rows must
hold. With an error rate each answer counts by itself, so there an event is a row, or among
several alternatives a choice.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from gmpy2 import sign

from ...errors import InternalError
from ...exact.rational import to_decimal, to_text
from ..layout import Section
from .blocks import Block, braces, linear, table
from .cases import as_set, cases, members, multipliers
from .rows import Person
from .statement import Statement

#: The matrix is printed in blocks of this many cells, or of fewer if it holds fractions.
_MATRIX_WIDTH, _FRACTIONS_WIDTH = 15, 6


class Geometry:
    """The maximal cells of a fit, and the sections that state them."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.rows, self.people, self.walls = statement.rows, statement.people, statement.walls

        #: The labels of the rows of each event, under the event's own label.
        self.events: list[tuple[int, tuple[int, ...]]]
        if statement.choices:
            self.events = list(statement.choices)
            self.noun, self.plural = "choice", "choices"
        elif statement.kind.has_people and not statement.error_rate:
            self.events = [(person.label, person.rows) for person in self.people]
            self.noun, self.plural = "person", "people"
        else:
            self.events = [(label, (label,)) for label in self.rows]
            self.noun, self.plural = "row", "rows"

        # Take a point of each cell, and find all else by substituting it.
        self.cells = statement.fit._record.census.maximal_cells
        self.points = [self._short(cell.point) for cell in self.cells]
        for point in self.points:
            self._check_allowed(point)
        #: The events that each cell's point fails.
        self.failed = [self._failed(point) for point in self.points]
        #: The matrix A, with a row for each person and a column for each cell.
        self.matrix = [
            [self._chance(person, point) for point in self.points] for person in self.people
        ]

    def _check_allowed(self, point: Sequence[Fraction]) -> None:
        """Refuse to go on if the model allows no mass at a point."""
        if not all(wall.holds(point) for wall in self.walls):
            raise InternalError("the point of a maximal cell lies outside the limits")
        is_indifferent = any(any(row.normal) and not row.value(point) for row in self.rows.values())
        if is_indifferent and not self.statement.kind.has_intercept:
            raise InternalError("the point of a maximal cell lies on a hyperplane")

    def _failed(self, point: Sequence[Fraction]) -> list[int]:
        return [
            k
            for k, (_, rows) in enumerate(self.events)
            if not all(self.rows[label].holds(point) for label in rows)
        ]

    def _chance(self, person: Person, point: Sequence[Fraction]) -> Fraction:
        """The chance of a person's answers at a point. With no error rate it is 0 or 1."""
        rate = self.statement.error_rate
        if choices := self.statement.choices_of.get(person.label):
            chance = Fraction(1)
            for _, rows in choices:
                is_right = all(self.rows[label].holds(point) for label in rows)
                chance *= 1 - rate if is_right else rate / len(rows)
            return chance
        wrong = sum(not self.rows[label].holds(point) for label in person.rows)
        return (1 - rate) ** (len(person.rows) - wrong) * rate**wrong

    def _short(self, point: Sequence[Fraction]) -> Sequence[Fraction]:
        """A point of the same face with short coordinates, if one is near."""
        conditions = [*self.rows.values(), *self.walls]
        for scale in (1, 2, 4, 5, *(10**k for k in range(1, 20))):
            near = [Fraction(round(x * scale), scale) for x in point]
            if all(sign(c.value(near)) == sign(c.value(point)) for c in conditions):
                return near
        return point

    def _set(self, events: Iterable[int]) -> str:
        """Some events as a set of their labels, in TeX."""
        return braces(self.events[k][0] for k in events)

    def maximal_cells(self) -> Iterator[Block]:
        """Section 2: a point in each maximal cell, and the matrix."""
        yield Section("2. The maximal cells and the matrix")
        within = "lies within the limits, and " if self.walls else ""
        yield (
            f"Substitution shows that each of these points {within}satisfies all but the "
            f"{self.plural} beside it."
        )
        body = [
            [f"$C_{{{j}}}$", f"$({', '.join(map(to_decimal, point))})$", self._set(failed)]
            for j, (point, failed) in enumerate(zip(self.points, self.failed, strict=True), 1)
        ]
        yield table([["cell", "a point in it", f"{self.plural} that it fails"], *body], 3)

        noun = self.statement.noun
        if self.statement.error_rate:
            entry = f"in which $A_{{ij}}$ is the chance of the answers of {noun} $i$ in $C_j$"
            width = _FRACTIONS_WIDTH
        else:
            entry = f"which has $A_{{ij}} = 1$ if $C_j$ satisfies {noun} $i$"
            width = _MATRIX_WIDTH
        yield f"So the matrix $A$, {entry}, is this."
        for start in range(0, len(self.cells), width):
            shown = range(start, min(start + width, len(self.cells)))
            heading = ["$i$", *(f"$C_{{{j + 1}}}$" for j in shown)]
            body = [
                [str(person.label), *(to_text(entries[j]) for j in shown)]
                for person, entries in zip(self.people, self.matrix, strict=True)
            ]
            yield table([heading, *body])

    def completeness(self) -> Iterator[Block]:
        """Section 3: why no point does better for anybody than some listed cell does."""
        yield Section("3. No cell is missing")
        yield from self._cases()
        if self.statement.error_rate:
            yield (
                f"Since $e < 1/2$, satisfying one more {self.noun} raises the chance of the "
                "answers that include it, and changes no other. So at any point, all the chances "
                "are at most those of some one $C_j$."
            )

    def _cases(self) -> Iterator[Block]:
        """The obstructions, and the cases which show that the list is complete."""
        noun, plural = self.noun, self.plural
        missed = list(map(as_set, self.failed))
        found = cases(missed)
        if found is None:
            yield (
                f"The {plural} that any point satisfies are among those of some $C_j$. This step "
                "is not written out, since it has too many cases to check by hand. Here it rests "
                "on the exact enumeration of the cells; the verifier proves the conclusion without "
                "it."
            )
            return
        if not found:
            yield f"The point of $C_1$ satisfies every {noun}, so no other point satisfies more."
            return

        # List the obstructions, in the order in which the cases first use them.
        obstructions = dict.fromkeys(case.obstruction for case in found)
        names = {events: f"$O_{{{k}}}$" for k, events in enumerate(obstructions, 1)}
        yield f"No point satisfies all the {plural} of an obstruction. {self._contradiction()}"
        body = [[name, self._set(members(o)), self._identity(o)] for o, name in names.items()]
        yield table([["obstruction", plural, "combination"], *body], 3)

        # List the cases.
        yield (
            f"Call a point covered if it fails every {noun} that some one $C_j$ fails. Each case "
            f"below shows that a point which fails the given {plural} is covered. Such a point "
            f"also fails a {noun} of the obstruction. Whichever {noun} that is, the point then "
            f"fails all that the cell or the earlier case after that {noun} requires."
        )
        reasons = [f"$C_{{{j}}}$" for j in range(1, len(missed) + 1)]
        reasons += [f"case {k}" for k in range(1, len(found) + 1)]
        body = []
        for k, case in enumerate(found, 1):
            pairs = zip(members(case.obstruction), case.reasons, strict=True)
            then = "; ".join(f"{self.events[i][0]}: {reasons[reason]}" for i, reason in pairs)
            body.append([str(k), self._set(members(case.failed)), names[case.obstruction], then])
        yield table([["case", f"{plural} failed", "obstruction", f"if it fails {noun}"], *body], 4)
        yield (
            f"The last case assumes nothing, so every point is covered: the {plural} that it "
            "satisfies are among those of some $C_j$."
        )

    def _contradiction(self) -> str:
        """Why the combination beside an obstruction shows that it is one."""
        if self.statement.kind.is_single:
            return (
                "If one did, the combination beside it would be positive there, since it adds the "
                r"$f_i$ that have $y_i = 1$ and subtracts those that have $y_i = 0$. But $\eta$ "
                "cancels, and leaves a constant that is not positive."
            )
        used = "those rows" if self.noun == "row" else "their rows"
        if self.walls:
            used += " and of the walls"
        return (
            f"The combination beside it uses only the functions of {used}. At such a point, their "
            "conditions would make each of its terms at least 0, and positive if the condition is "
            r"strict. But $\eta$ cancels, and leaves a constant that is negative, or that is 0 "
            "although one of those conditions is strict."
        )

    def _identity(self, obstruction: int) -> str:
        """The combination of an obstruction's rows and the walls in which eta cancels, in TeX."""
        labels = sorted({label for k in members(obstruction) for label in self.events[k][1]})
        conditions = {f"f_{{{label}}}": self.rows[label] for label in labels}
        conditions |= {f"h_{{{m}}}": wall for m, wall in enumerate(self.walls, 1)}
        factors, constant = multipliers(list(conditions.values()))
        return f"${linear(factors, conditions)} = {to_decimal(constant)}$"

    def maximum_score(self) -> Iterator[Block]:
        """Section 7: the score of each maximal cell, and the greatest. An error rate has none."""
        scores = [
            sum(person.weight * entry for person, entry in zip(self.people, column, strict=True))
            for column in zip(*self.matrix, strict=True)
        ]
        best = [f"$C_{{{j}}}$" for j, score in enumerate(scores, 1) if score == max(scores)]
        yield Section("7. The maximum score")
        yield f"The score of a point is the sum of $n_i$ over the {self.plural} that it satisfies."
        body = [[f"$C_{{{j}}}$", f"${to_decimal(x)}$"] for j, x in enumerate(scores, 1)]
        yield table([["cell", "score"], *body], 1)
        yield (
            f"By section 3 the maximum score is ${to_decimal(max(scores))}$. It is attained in "
            f"{', '.join(best)}, and nowhere else."
        )
