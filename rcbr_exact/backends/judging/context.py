"""What the tests of one answer share: our own fit, the tolerances and the findings so far."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ...api.result import Fit
from ...exact.arrays import Flags, Indices, Signs
from ...exact.digits import number
from ...exact.rational import to_decimal
from ...geometry.filters import Sides
from . import sign_vectors
from .answers import sign_text
from .sign_vectors import Point
from .verdict import Cause, Finding, Kind, finding_with

#: How many findings of one kind are described. The rest are counted.
NAMED = 10
#: The longest sign vector or number that a message spells out, and the most rows that it lists.
LONGEST_TEXT = 60
MOST_ROWS = 9
#: The tolerance in a log-likelihood is multiplied by at least this part of |maximum|. The default
#: of 1e-6 then never asks for more than 14 digits of a log-likelihood, which doubles can give.
LEAST_RELATIVE_UNIT = mpq(1, 10**8)


def likelihood_unit(fit: Fit) -> mpq:
    """The number by which a tolerance in the log-likelihood is multiplied.

    It is the least positive weight. A shortfall of at most t < 1/4 times that weight puts every
    row's probability within the relative error 2 sqrt(t) of its optimum, however heavy the other
    rows are. No such statement holds for the mean weight.
    """
    # The distinct weights ascend, and only the first can be 0.
    least = min(weight for weight in fit.sample.weights.values[:2] if weight)
    return max(least, -mpq(fit.certificate.upper) * LEAST_RELATIVE_UNIT)


def quoted(point: Iterable[mpq]) -> str:
    """A point for a message: exactly, or marked with a tilde where a coordinate is too long."""
    texts = []
    for x in point:
        text = to_decimal(x)
        texts.append(text if len(text) <= LONGEST_TEXT else f"~{number(x, 20)}")
    return f"({', '.join(texts)})"


class Context:
    """The state of one check.

    An answer's sign vector has an entry for each row of positive weight. Our own fit merges equal
    rows into *events*, so a sign vector "on the events" has one entry for each of those.
    """

    def __init__(self, fit: Fit, tolerance: mpq, probability_tolerance: mpq) -> None:
        self.fit = fit
        self.optimum = fit._record.optimum
        self.events = self.optimum.events
        #: The positions in the sample of the rows of positive weight, and the event of each.
        self.rows: Indices = self.events.rows
        self.event_of: Indices = self.events.of_row[self.rows]
        #: A lower and an upper bound on the greatest log-likelihood.
        self.maximum = mpq(fit.certificate.lower), mpq(fit.certificate.upper)
        self.unscaled_tolerance = tolerance
        self.tolerance = tolerance * likelihood_unit(fit)
        self.probability_tolerance = probability_tolerance
        self._findings: list[Finding] = []
        self._counts: Counter[Kind] = Counter()

    @cached_property
    def sides(self) -> Sides:
        """The hyperplanes of the rows of positive weight, repeated rows included."""
        distinct = self.events.sides.rows
        return Sides([distinct[event] for event in self.event_of.tolist()], self.events.dim)

    def on_events(self, signs: Signs) -> Signs:
        """A cell's signs, with one entry for each event."""
        return signs[np.searchsorted(self.rows, self.events.member)]

    def signs_of(self, component: Flags) -> Signs:
        """The signs, on the events, of the cell that satisfies these events."""
        return np.where(component == self.events.y, 1, -1).astype(np.int8)

    def has_room(self, kind: Kind) -> bool:
        """Whether another finding of this kind would be described. If not, it is counted."""
        if self._counts[kind] < NAMED:
            return True
        self._counts[kind] += 1
        return False

    def find(self, kind: Kind, message: str, cause: Cause | None = None) -> None:
        """Record a finding."""
        if self.has_room(kind):
            self._counts[kind] += 1
            self._findings.append(finding_with(kind, message, cause or Cause()))

    def findings(self) -> tuple[Finding, ...]:
        """The findings, with those of one kind together and the kinds in the order found."""
        rest = []
        for kind, count in self._counts.items():
            if count > NAMED:
                rest.append(Finding(kind, f"and {count - NAMED:,} more"))
        order = list(self._counts)
        return tuple(sorted(self._findings + rest, key=lambda finding: order.index(finding.kind)))

    def positions(self, which: Flags | list[int]) -> tuple[int, ...]:
        """The positions in the sample of some entries of a sign vector."""
        return tuple(self.rows[which].tolist())

    def named_rows(self, which: Flags | list[int]) -> str:
        """Some entries of a sign vector as a message names them, counting rows from 1."""
        numbers = [str(row + 1) for row in self.positions(which)]
        more = f" and {len(numbers) - MOST_ROWS:,} more" if len(numbers) > MOST_ROWS else ""
        noun = "rows" if len(numbers) > 1 else "row"
        return f"{noun} {', '.join(numbers[:MOST_ROWS])}{more}"

    def named_cell(self, signs: Signs, point: Point | None = None) -> tuple[str, Cause]:
        """A cell as a message names it, with a point inside. ``signs`` are on the events."""
        inside = sign_vectors.short_point(self.events.sides, signs)
        text = sign_text(signs[self.event_of])
        name = f"the cell {text}" if len(text) <= LONGEST_TEXT else "the cell"
        return f"{name} that holds ({', '.join(inside)})", Cause(text, inside, point)
