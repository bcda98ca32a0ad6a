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

from ..data import Sample
from ..exact.arrays import Flags, Indices, Integers, Signs
from ..exact.column import Column, distinct_rows
from ..geometry.filters import ExactSides
from ..geometry.flats import Row
from ..mixture.entries import BOOLEAN, Coding, Graded
from .feasibility import check_possible
from .half_spaces import HalfSpaces, thresholds
from .observations import Observations
from .walls import walls_of


class Events(HalfSpaces):
    """A sample's half-spaces at one theta, and its observations.

    The arguments after ``weights`` are as in ``Sample``, ``Model`` and ``HalfSpaces``. With none of
    them the events are *single*: observation i is half-space i, and there is no wall.
    """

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
    ) -> None:
        rows = np.flatnonzero((weights.values != 0)[weights.codes])
        closed = y if interval != "upper" else ~y
        additive = not error_rate
        if people is not None and additive:
            rows, additive = _tightest(y, z, v, people, rows)
        if people is not None and interval:
            # The two ends of an exact value are equal, and both belong to it.
            ends = distinct_rows((people, v.codes), len(y))[1]
            closed = closed | (np.bincount(ends)[ends] > 1)
        super().__init__(y, z, v, rows, closed if intercept else np.zeros_like(y), walls, intercept)
        self.is_single = people is None and not (error_rate or walls or interval) and intercept
        if people is None and not error_rate:
            self.observations = Observations.of_rows(self.half_of_row, weights)
        else:
            people = np.arange(len(y)) if people is None else people
            self.observations = Observations.of_people(
                people, self.half_of_row, weights, mpq(error_rate), additive
            )

    @classmethod
    def of(cls, sample: Sample, theta: Sequence[mpq] = (), explain: bool = True) -> Events:
        """The events of a sample. It is refused if one is impossible, and told why if asked."""
        model = sample.model
        events = cls(
            sample.y,
            sample.x.z,
            thresholds(sample.x, theta),
            sample.weights,
            people=sample.people,
            interval=model.interval,
            error_rate=mpq(model.error_rate or 0),
            walls=walls_of(sample, theta),
            intercept=model.intercept,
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
    def is_graded(self) -> bool:
        """Whether answers may be reversed, so that a component counts the wrong ones."""
        return bool(self.observations.error_rate)

    @cached_property
    def entries(self) -> Coding:
        """What the numbers in a component stand for."""
        observations = self.observations
        return Graded(observations.error_rate, observations.sizes) if self.is_graded else BOOLEAN

    def component(self, positive: Flags) -> Any:
        """The component of each cell with these signs, on the last axis."""
        return self.component_in(self.held(positive))

    def component_in(self, held: Flags) -> Any:
        """The component of whatever lies in just these half-spaces.

        It flags the observations that are satisfied. With an error rate, it counts the answers of
        each that are wrong.
        """
        if self.is_single:
            return held
        return (self.observations.wrong if self.is_graded else self.observations.satisfied)(held)

    def bounding(self, component: Flags) -> Signs:
        """The signs of the set of points that has a Boolean component, with 0 where any will do.

        That set is the intersection of the walls and of the observations that it satisfies, if
        no point satisfies more. For single events, every hyperplane is given its sign.
        """
        if self.is_single:
            return 2 * self.held(component).view(np.int8) - 1
        needed = np.arange(len(self.y)) >= len(self.member)
        needed[self.observations.asks[component[self.observations.owner]]] = True
        return self.asked * needed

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
    family = distinct_rows((people[rows], *(column.codes[rows] for column in z)), len(rows))[1]
    group = 2 * family + y[rows]
    order = np.lexsort((np.where(y[rows], -v.codes[rows], v.codes[rows]), group))
    kept = order[np.flatnonzero(np.diff(group[order], prepend=-1))]
    return np.sort(rows[kept]), family.max() + 1 == len(np.unique(people[rows]))
