"""Seeded choices among several alternatives, and a brute force that works from the utilities.

It takes a point in every open cell, and sees which alternative of each case is best there.
"""

from fractions import Fraction
from functools import cached_property
from itertools import combinations
from random import Random
from typing import NamedTuple

import numpy as np

from tests.soak import oracle
from tests.soak.several import HalfSpace, Several, holds

#: The number of alternatives, whether they have intercepts, and the number of other slopes.
SHAPES = (
    (3, True, 0),
    (4, False, 1),
    (3, False, 2),
    (3, True, 1),
    (2, True, 1),
    (4, False, 2),
    (4, True, 0),
)


class Row(NamedTuple):
    """An alternative on offer. ``w`` is the covariate with a fixed coefficient."""

    option: str
    x: tuple
    price: int
    w: int


class Case(NamedTuple):
    """The rows on offer, in the order of their alternatives, and the one that was chosen."""

    menu: tuple
    chosen: Row


class Chooser(NamedTuple):
    weight: int
    cases: list


class Face(dict):
    """The sign of each hyperplane at a point, which is kept."""

    def __init__(self, planes, point):
        super().__init__((plane, oracle.side(plane, point)) for plane in planes)
        self.point = point


class Alternatives(Several):
    """The sample that a seed stands for. The seeds take the shapes in turn.

    Attributes:
        everybody: Each person's weight and cases. ``people`` has those of positive weight.
        theta: The given coefficient of w, or None if the model has no w.
    """

    intercept = False

    def __init__(self, seed):
        self.rng = rng = Random(f"alternatives {seed}")
        count, self.has_intercepts, slopes = SHAPES[seed % len(SHAPES)]
        self.options = "abcd"[:count]
        self.names = [f"x{k}" for k in range(slopes)]
        self.labelled = self.options[1:] if self.has_intercepts else ""
        self.dim = len(self.labelled) + slopes
        self.rate = Fraction(rng.choice(("0", "0", "1/10", "1/3", "2/5")))
        self.has_people = rng.random() < 0.6
        self.theta = rng.choice((None, None, 1, -2))
        self._faces = {}
        self._draw()
        while not self._is_well_formed():
            self._draw()

    # Drawing the sample

    def _draw(self):
        draw_people = self._balanced if self.rng.random() < 0.3 else self._with_coefficients
        self.everybody = list(draw_people())
        self.people = [person for person in self.everybody if person.weight]
        self._draw_limits()

    def _balanced(self):
        """Somebody chooses each row of a few menus. That often leaves many maximisers."""
        for _ in range(self.rng.randint(2, 3)):
            menu, weight = self.draw_menu(), self.rng.choice((1, 1, 2))
            for row in menu:
                yield Chooser(weight, [Case(menu, row)])

    def _with_coefficients(self):
        """People who mostly choose by their coefficients. Many cases share a menu, and so tie."""
        rng = self.rng
        most = rng.choice((6, 8, 24)) if self.dim < 3 else 7
        menus = [self.draw_menu() for _ in range(rng.randint(2, 2 + most // 2))]
        left = rng.randint(3, most)
        while left:
            count = min(left, rng.randint(1, 4)) if self.has_people else 1
            left -= count
            eta = [Fraction(rng.randint(-20, 20), 7) for _ in range(self.dim)]
            cases = []
            for menu in rng.choices(menus, k=count):
                errs = rng.random() < (0.3 if self.rate else 0.03)
                cases.append(Case(menu, rng.choice(menu) if errs else self.best(menu, eta)))
            yield Chooser(rng.choice((1, 1, 1, 1, 2, 5, 0)), cases)

    def _draw_limits(self):
        """Limit up to two coefficients."""
        rng = self.rng
        self.restrict, self.walls = {}, []
        coefficients = [*(f"option[{label}]" for label in self.labelled), *self.names]
        for axis in rng.sample(range(self.dim), min(self.dim, rng.choice((0, 0, 0, 1, 2)))):
            low, high = sorted(rng.sample(range(-3, 4), 2))
            ends = rng.choice(((low, None), (None, high), (low, high)))
            self.restrict[coefficients[axis]] = ends
            for end, is_lower in zip(ends, (True, False), strict=True):
                if end is not None:
                    self.walls.append(HalfSpace(self.unit_vector(axis), end, is_lower, True))

    def draw_menu(self):
        """Two or more of the alternatives, with so few values that they often agree in some."""
        rng = self.rng
        size = rng.choice((len(self.options), rng.randint(2, len(self.options))))
        rows = []
        for option in sorted(rng.sample(self.options, size)):
            x = tuple(rng.randint(0, 2) for _ in self.names)
            rows.append(Row(option, x, rng.randint(0, 2), rng.randint(0, 1) if self.theta else 0))
        return tuple(rows)

    def _is_well_formed(self):
        """Whether each alternative is offered, each term varies, and no choice has a twin."""
        cases = [case for person in self.everybody for case in person.cases]
        if not self.people or {row.option for menu, _ in cases for row in menu} != {*self.options}:
            return False

        def terms(row):
            return (*row.x, row.price, row.w) if self.theta else (*row.x, row.price)

        differs = [
            np.not_equal(terms(row), terms(chosen))
            for menu, chosen in cases
            for row in menu
            if row != chosen
        ]
        has_twin = not self.has_intercepts and not np.any(differs, axis=1).all()
        return np.any(differs, axis=0).all() and not has_twin

    # The package's fit

    def table(self, menus):
        """The long columns of some cases, with no response."""
        rows = [
            {"case": number, "option": row.option, "price": row.price, "w": row.w}
            | dict(zip(self.names, row.x, strict=True))
            for number, menu in enumerate(menus)
            for row in menu
        ]
        return {key: [row[key] for row in rows] for key in rows[0]}

    @cached_property
    def call(self):
        """The formula, the data and the options."""
        cases = [(k, person, c) for k, person in enumerate(self.everybody) for c in person.cases]
        data = self.table([case.menu for _, _, case in cases])
        data["chosen"] = [row == chosen for _, _, (menu, chosen) in cases for row in menu]
        data["id"] = [number for number, _, case in cases for _ in case.menu]
        data["n"] = [person.weight for _, person, case in cases for _ in case.menu]

        start = "chosen ~ " if self.has_intercepts else "chosen ~ 0 + "
        formula = start + " + ".join([*self.names, "I(-price)"])
        options = {"case": "case", "alternative": "option", "weights": "n"}
        options["restrict"] = self.restrict or None
        if self.has_people:
            options["person"] = "id"
        if self.rate:
            options["error_rate"] = str(self.rate)
        if self.theta:
            formula, options["theta"] = f"{formula} | w", [self.theta]
        return formula, data, options

    # Brute force

    def utility(self, row):
        """The (*a, c) for which a row's utility is a . eta - c."""
        dummies = [int(row.option == label) for label in self.labelled]
        return (*dummies, *row.x, row.price - (self.theta or 0) * row.w)

    def best(self, menu, point):
        """The row of greatest utility at a point. Of rows that tie, it is the latest."""
        return max(menu, key=lambda row: (oracle.height(self.utility(row), point), row.option))

    def has_same_terms(self, row, other):
        return self.utility(row) == self.utility(other) and row.w == other.w

    def tie(self, row, other):
        """The hyperplane on which two rows have the same utility."""
        return tuple(a - b for a, b in zip(self.utility(row), self.utility(other), strict=True))

    def ties(self, menus):
        """The hyperplanes of all pairs of rows within some menus."""
        return [self.tie(*pair) for menu in menus for pair in combinations(menu, 2)]

    @property
    def cases(self):
        """The cases of positive weight, in one list."""
        return [case for person in self.people for case in person.cases]

    @cached_property
    def planes(self):
        """The distinct hyperplanes on which a chosen row ties with another, and the walls."""
        found = {self.tie(chosen, row) for menu, chosen in self.cases for row in menu}
        found |= {(*wall.normal, wall.v) for wall in self.walls}
        return sorted(plane for plane in found if any(plane[:-1]))

    def faces(self, extra=()):
        """Every open cell within the limits, once some extra hyperplanes have joined these."""
        planes = [*self.planes, *(plane for plane in extra if any(plane[:-1]))]
        planes = tuple(dict.fromkeys(planes))
        if planes not in self._faces:
            faces = [Face(planes, point) for point in oracle.cell_points(planes, self.dim)]
            self._faces[planes] = [f for f in faces if all(holds(wall, f) for wall in self.walls)]
        return self._faces[planes]

    def face_at(self, point):
        """The open cell of a point, which must lie on no hyperplane."""
        face = Face(self.planes, point)
        assert all(face.values())
        return face

    def chance(self, row, menu, point):
        """The chance that somebody with these coefficients chooses a row."""
        return 1 - self.rate if row == self.best(menu, point) else self.rate / (len(menu) - 1)

    def column(self, face):
        """Each person's chance of their choices, if their coefficients lie in this cell."""
        return tuple(
            np.prod([self.chance(chosen, menu, face.point) for menu, chosen in person.cases])
            for person in self.people
        )

    def cell(self, face):
        """What tells cells apart: the column, or with an error rate the cases that are right."""
        if not self.rate:
            return self.column(face)
        return tuple(chosen == self.best(menu, face.point) for menu, chosen in self.cases)
