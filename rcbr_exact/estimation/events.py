"""The events whose probabilities make the likelihood, and the step from a cell to a component.

Three things are kept apart: the half-spaces, the observations that ask for some of them, and
``Events.component``, which turns the signs of a cell into its column of the matrix A.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from .. import pickles
from ..data import Sample, kind_of
from ..exact.arrays import Flags, Indices, Integers, Signs
from ..exact.column import Column, distinct_rows
from ..geometry.filters import ExactSides
from ..geometry.flats import Row
from ..mixture.entries import BOOLEAN, Coding, Graded
from .feasibility import check_possible
from .half_spaces import HalfSpaces, as_signs, thresholds
from .observations import Observations
from .walls import walls_of


@pickles.as_plain_data
class Events(HalfSpaces):
    """A sample's half-spaces at one theta, and its observations.

    ``Events.of`` makes them from a sample and its ``Kind``. The searches also make them from bare
    columns. The arguments after ``weights`` are as in ``Sample``, ``Kind`` and ``HalfSpaces``. With
    none of them the events are *single*: observation i is half-space i, and there is no wall.
    ``cases`` has each row's case, for choices among several alternatives.
    """

    #: Each row's case, if the rows are comparisons among several alternatives.
    _case_of_row: Indices | None = None

    def __init__(
        self,
        y: Flags,
        z: Sequence[Column],
        v: Column,
        weights: Column,
        *,
        people: Indices | None = None,
        interval: str | None = None,
        error_rate: mpq | int = 0,
        walls: Sequence[Row] = (),
        intercept: bool = True,
        rows: Indices | None = None,
        cases: Indices | None = None,
    ) -> None:
        # Choose the rows that take part. If no answer may be wrong, a row that another row of its
        # person implies says nothing more.
        if rows is None:  # Bare columns have no kind to ask.
            rows = np.flatnonzero((weights.values != 0)[weights.codes])
        additive = not error_rate
        if people is not None and additive:
            rows, additive = _tightest(y, z, v, people, rows)

        # Decide which half-spaces hold their boundary.
        closed = ~y if interval == "upper" else y
        if people is not None and interval:
            # The two ends of an exact value are equal, and both belong to it.
            ends = distinct_rows((people, v.codes), len(y))[1]
            closed = closed | (np.bincount(ends)[ends] > 1)
        if not intercept:  # Nobody is exactly indifferent.
            closed = np.zeros_like(y)
        super().__init__(y, z, v, rows, closed, walls, intercept)

        # Group the half-spaces into observations.
        self._case_of_row = cases
        self.is_single = people is None and not (error_rate or walls or interval) and intercept
        if people is None and not error_rate:
            self.observations = Observations.of_rows(self.half_of_row, weights)
            return
        people = np.arange(len(y)) if people is None else people
        # Cases need no count of their own if all must be right, or if each is one half-space.
        if cases is not None and error_rate and np.bincount(cases[rows]).max() > 1:
            self.observations = Observations.of_cases(
                people, cases, self.half_of_row, weights, mpq(error_rate)
            )
        else:
            self.observations = Observations.of_people(
                people, self.half_of_row, weights, mpq(error_rate), additive
            )

    @classmethod
    def of(cls, sample: Sample, theta: Sequence[mpq] = (), explain: bool = True) -> Events:
        """The events of a sample. An impossible one is refused, with reasons if ``explain``."""
        kind = kind_of(sample)
        events = cls(
            sample.y,
            sample.x.z,
            thresholds(sample.x, theta),
            sample.weights,
            people=sample.people,
            interval=kind.interval,
            error_rate=kind.error_rate,
            walls=walls_of(sample, theta),
            intercept=kind.has_intercept,
            rows=kind.rows,
            cases=None if sample.choices is None else sample.choices.case,
        )
        check_possible(sample, theta, events, explain)
        return events

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "observations" in state:
            vars(self).update(state)
            return
        # Up to release 0.2.0 all events were single, and held their own weights.
        of_row, totals = state["of_row"], state["weights"] * state["unit"]
        shares = [*(totals / np.bincount(of_row[of_row >= 0]).astype(object)), mpq(0)]
        Events.__init__(self, state["y"][of_row], state["z"], state["v"], Column.of(shares, of_row))

    def unfiltered(self) -> Events:
        """The same events, whose cells and bounds are found with no float filter."""
        events = copy.copy(self)
        events.side_test = ExactSides
        vars(events).pop("sides", None)
        return events

    def __len__(self) -> int:
        return len(self.observations)

    @property
    def weights(self) -> Integers:
        """The weights of the observations are ``unit`` times these coprime Python integers."""
        return self.observations.weights

    @property
    def unit(self) -> mpq:
        return self.observations.unit

    @property
    def of_row(self) -> Indices:
        """Each row's observation, or -1."""
        return self.observations.of_row

    @property
    def has_cases(self) -> bool:
        """Whether the rows are comparisons within choices among several alternatives."""
        return self._case_of_row is not None

    @property
    def is_graded(self) -> bool:
        """Whether answers may be reversed, so that a component counts the wrong ones."""
        return bool(self.observations.error_rate)

    @cached_property
    def entries(self) -> Coding:
        """What the numbers in a component stand for."""
        observations = self.observations
        if observations.cases:
            return observations.cases.entries
        return Graded(observations.error_rate, observations.sizes) if self.is_graded else BOOLEAN

    def component(self, positive: Flags) -> Any:
        """The component of each cell with these signs, on the last axis."""
        return self.component_in(self.held(positive))

    def component_in(self, held: Flags) -> Any:
        """The component of whatever lies in just these half-spaces.

        It flags the observations that are satisfied. With an error rate, it counts the answers of
        each that are wrong, or grades its wrong cases.
        """
        if self.is_single:
            return held
        if self.observations.cases:
            return self.observations.cases.graded(held)
        if self.is_graded:
            return self.observations.wrong(held)
        return self.observations.satisfied(held)

    def bounding(self, component: Flags) -> Signs:
        """The signs of the set of points that has a Boolean component, with 0 where any will do.

        That set is the intersection of the walls and of the observations that it satisfies, if
        no point satisfies more. For single events, every hyperplane is given its sign.
        """
        if self.is_single:
            return as_signs(self.held(component))
        needed = np.zeros(len(self.y), dtype=bool)
        needed[self.of_walls] = True
        needed[self.observations.asks[component[self.observations.owner]]] = True
        return np.where(needed, self.asked, np.int8(0))

    def deciding(self, held: Flags) -> Flags:
        """Of the half-spaces that hold a cell, the walls and those that a right answer asks for.

        The others belong only to cases that are wrong anyway, so a cell may cross them.
        """
        cases = self.observations.cases
        if cases is None:
            return held
        needed = cases.needed(held)
        needed[..., self.of_walls] = held[..., self.of_walls]
        return needed

    def rows_explained(self, held: Flags) -> Flags:
        """Flags on the rows whose responses are explained by lying in just these half-spaces.

        If no answer may be wrong, a person's rows count only if all of them are explained.
        The same goes for the rows of a case, with any error rate.
        """
        if not self.is_graded:
            return self.on_rows(self.component_in(held))
        # A row that takes no part has the index -1, and so the added False.
        explained = np.append(held, False)[self.half_of_row]
        case = self._case_of_row
        return explained if case is None else np.bincount(case, ~explained)[case] == 0

    def on_rows(self, flags: Flags) -> Flags:
        """Flags on the observations (the last axis) as flags on the rows; False at weight zero."""
        return flags[..., self.of_row] & (self.of_row >= 0)


def _tightest(
    y: Flags, z: Sequence[Column], v: Column, people: Indices, rows: Indices
) -> tuple[Indices, bool]:
    """The rows that no other row of their person implies, and whether each person has one z.

    Of a person's rows with equal z and y, the greatest v implies the rest if y = 1, and the least
    does if y = 0. Two rows that remain, with equal z, are the ends of an interval. If those are
    reversed a cell can fail both, but then the person is impossible, and nothing is fitted.
    """
    # A family is the rows of one person with one z. A group is those of a family with one y.
    family = distinct_rows((people[rows], *(column.codes[rows] for column in z)), len(rows))[1]
    group = 2 * family + y[rows]

    # Sort each group so that its strongest row comes first, and keep that one.
    order = np.lexsort((np.where(y[rows], -v.codes[rows], v.codes[rows]), group))
    kept = order[np.flatnonzero(np.diff(group[order], prepend=-1))]
    return np.sort(rows[kept]), family.max() + 1 == len(np.unique(people[rows]))
