"""Seeded samples of intervals, people, limits and error rates, and a brute force over all faces.

A *face* is given here as a mapping from each hyperplane (*normal, v) to its sign there.
"""

from fractions import Fraction
from functools import cached_property
from random import Random
from typing import NamedTuple

import numpy as np

import rcbr_exact as rx
from rcbr_exact.backends.samples.structured import FAMILIES, structured_sample
from tests.soak import oracle

#: The first two are intervals, named by the end that they hold. "single" always has limits.
KINDS = ("lower", "upper", "single", "people", "errors", "people, 0 +", "errors, 0 +")
#: Brute force tries 3 to this power sign vectors.
MOST_HYPERPLANES = 8


class HalfSpace(NamedTuple):
    """The points where ``normal . eta`` is above v, or below it if y is False."""

    normal: tuple
    v: int
    y: bool
    #: Whether the points where it equals v belong too.
    closed: bool


class Person(NamedTuple):
    weight: int
    answers: list[HalfSpace]


class Several:
    """The sample that a seed stands for. The seeds take the kinds, and the dimensions, in turn.

    Attributes:
        people: Each person's weight and answers.
        walls: The half-spaces of the limits.
        restrict: The same limits, as ``fit`` takes them.
    """

    def __init__(self, seed):
        self.rng = Random(seed)
        self.kind = KINDS[seed % len(KINDS)]
        self.dim = 1 + seed % 3
        self.intercept = "0 +" not in self.kind
        self.is_interval = self.kind in ("lower", "upper")
        self.rate = Fraction(0)
        if "errors" in self.kind:
            self.rate = Fraction(self.rng.choice(("1/10", "1/3", "1/4")))
        slopes = self.dim - 1 if self.intercept else self.dim
        self.names = [f"z{k}" for k in range(slopes)]
        #: The column that stands for the threshold.
        self.last = "lo" if self.is_interval else "v"
        self._draw()
        while len(self.planes) > MOST_HYPERPLANES:
            self._draw()

    # Drawing the sample

    def _draw(self):
        rng, slopes = self.rng, len(self.names)

        # Everybody's questions come from one small pool of hyperplanes, so that many tie.
        _, z, v = structured_sample(rng.choice(FAMILIES), rng, rng.randint(3, 7), slopes)
        normals = [(1, *row) if self.intercept else tuple(row) for row in z]
        pool = list(zip(normals, v, strict=True))
        if not self.intercept and rng.random() < 0.3:
            pool.append(((0,) * slopes, rng.choice((0, 0, 1, -1))))

        self.people = []
        for _ in range(rng.randint(2, 7)):
            weight = rng.choice((1, 1, 1, 2, 5))
            answers = self._interval(pool) if self.is_interval else self._choices(pool)
            self.people.append(Person(weight, answers))
        self._draw_limits(sorted({*v, -1, 0, 1}))

    def _interval(self, pool):
        """Both ends of an interval, one end alone, or an exact value."""
        rng = self.rng
        normal, v = rng.choice(pool)
        low, high = sorted((v, rng.choice([other for _, other in pool] + [v + 1])))
        is_exact = low == high and self.dim == 1
        lower = HalfSpace(normal, low, True, closed=is_exact or self.kind == "lower")
        upper = HalfSpace(normal, high, False, closed=is_exact or self.kind == "upper")
        if is_exact or (low < high and rng.random() < 0.6):
            return [lower, upper]
        return [rng.choice((lower, upper))]

    def _choices(self, pool):
        """The answers of somebody with random coefficients, of which some are reversed."""
        rng = self.rng
        eta = [Fraction(rng.randint(-20, 20), 7) for _ in range(self.dim)]
        if self.kind == "single":
            count, noise = 1, 0.5
        else:
            count, noise = rng.randint(1, 4), 0.25 if self.rate else 0.02
        answers = []
        for normal, v in rng.choices(pool, k=count):
            y = bool(np.dot(normal, eta) >= v) != (rng.random() < noise)
            answers.append(HalfSpace(normal, v, y, closed=y))
        return answers

    def _draw_limits(self, ends):
        """Limit up to two things: a coefficient, or the index at the covariates of every row."""
        rng = self.rng
        coefficients = ["(Intercept)", *self.names] if self.intercept else self.names
        normals_of = {name: [self.unit_vector(k)] for k, name in enumerate(coefficients)}
        normals_of[self.last] = sorted({answer.normal for answer in self.answers})
        fewest = 1 if self.kind == "single" else 0
        self.restrict, self.walls = {}, []
        for name in rng.sample(list(normals_of), rng.choice((fewest, fewest, 1, 1, 2))):
            low, high = sorted(rng.sample(ends, 2))
            self.restrict[name] = rng.choice(((low, None), (None, high), (low, high)))
            for end, is_lower in zip(self.restrict[name], (True, False), strict=True):
                if end is not None:
                    self.walls += [HalfSpace(a, end, is_lower, True) for a in normals_of[name]]

    def unit_vector(self, axis):
        return tuple(int(k == axis) for k in range(self.dim))

    @property
    def answers(self):
        """Everybody's answers, in one list."""
        return [answer for person in self.people for answer in person.answers]

    @property
    def planes(self):
        """The distinct hyperplanes of the answers and the walls."""
        halves = self.answers + self.walls
        return sorted({(*half.normal, half.v) for half in halves if any(half.normal)})

    # The package's fit

    def covariates(self, normal):
        """The columns with random slopes, by name."""
        return dict(zip(self.names, normal[1:] if self.intercept else normal, strict=True))

    def _interval_rows(self):
        rows = []
        for weight, answers in self.people:
            row = {"lo": None, "hi": None, "n": weight} | self.covariates(answers[0].normal)
            rows.append(row | {"lo" if end.y else "hi": end.v for end in answers})
        return rows

    def _choice_rows(self):
        return [
            {"id": number, "y": int(y), "v": v, "n": weight} | self.covariates(normal)
            for number, (weight, answers) in enumerate(self.people)
            for normal, v, y, _ in answers
        ]

    @cached_property
    def call(self):
        """The formula, the data and the options."""
        options = {"weights": "n", "restrict": self.restrict or None}
        if self.is_interval:
            rows = self._interval_rows()
            left = "interval(lo, hi)" if self.kind == "lower" else 'Surv(lo, hi, type="interval2")'
            formula = f"{left} ~ {' + '.join(self.names) or 1}"
        else:
            rows = self._choice_rows()
            start = "y ~ " if self.intercept else "y ~ 0 + "
            formula = start + " + ".join([*self.names, "I(-v)"])
            if self.kind != "single":
                options["person"] = "id"
        if self.rate:
            options["error_rate"] = str(self.rate)
        return formula, {key: [row[key] for row in rows] for key in rows[0]}, options

    def __repr__(self):
        return "rx.fit({!r}, {}, **{})".format(*self.call)

    def fit_with(self, **more):
        formula, data, options = self.call
        return rx.fit(formula, data, **options, **more)

    @cached_property
    def fit(self):
        return self.fit_with(solver="working-set")

    # Brute force

    def faces(self, extra=()):
        """Every face that can have mass, once some extra hyperplanes have joined the sample's."""
        own = self.planes
        planes = own + [row for row in dict.fromkeys(extra) if row not in own and any(row[:-1])]
        # With no intercept nobody is exactly indifferent, so only open cells count.
        choices = (-1, 0, 1) if self.intercept else (-1, 1)
        signs = oracle.sign_vectors(planes, choices).tolist() if planes else [[]]
        faces = [dict(zip(planes, row, strict=True)) for row in signs]
        return [face for face in faces if all(holds(wall, face) for wall in self.walls)]

    def face_at(self, point):
        return {row: int(np.sign(np.dot(row[:-1], point) - row[-1])) for row in self.planes}

    def column(self, face):
        """Each person's chance of their answers, if their coefficients lie on this face."""
        chances = []
        for _, answers in self.people:
            wrong = sum(not holds(answer, face) for answer in answers)
            chances.append(self.rate**wrong * (1 - self.rate) ** (len(answers) - wrong))
        return tuple(chances)

    def cell(self, face):
        """What tells cells apart: the column, or with an error rate the answers that are right."""
        if not self.rate:
            return self.column(face)
        return tuple(holds(answer, face) for answer in self.answers)


def holds(half_space, face):
    """Whether a half-space holds a face. A row of zeros has the index 0 everywhere."""
    normal, v, y, closed = half_space
    sign = face[(*normal, v)] if any(normal) else np.sign(-v)
    if sign == 0:
        return closed
    return bool(sign > 0) == y
