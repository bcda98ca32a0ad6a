"""Seeded samples of intervals, people, limits and error rates, and a brute force over all faces."""

from fractions import Fraction
from functools import cached_property
from random import Random

import numpy as np

import rcbr_exact as rx
from rcbr_exact.backends.samples.structured import FAMILIES, structured_sample
from tests.soak import oracle

KINDS = ("lower", "upper", "single", "people", "errors", "people, 0 +", "errors, 0 +")
#: Brute force tries 3 to this power sign vectors.
MOST_HYPERPLANES = 8


class Several:
    """The sample that a seed stands for. The seeds take the kinds, and the dimensions, in turn.

    Attributes:
        people: For each person, a weight and a list of answers (normal, v, y, closed).
        walls: The limits, in the same form as answers.
    """

    def __init__(self, seed):
        rng = self.rng = Random(seed)
        self.kind, self.dim = KINDS[seed % len(KINDS)], 1 + seed % 3
        self.intercept = "0 +" not in self.kind
        self.rate = Fraction(rng.choice(("1/10", "1/3", "1/4")) if "errors" in self.kind else 0)
        self.names = [f"z{k}" for k in range(self.dim - self.intercept)]
        self._draw()
        while len(self.planes) > MOST_HYPERPLANES:
            self._draw()

    def _draw(self):
        rng, slopes = self.rng, len(self.names)
        _, z, v = structured_sample(rng.choice(FAMILIES), rng, rng.randint(3, 7), slopes)
        pool = [((1,) * self.intercept + tuple(a), b) for a, b in zip(z, v, strict=True)]
        if not self.intercept and rng.random() < 0.3:
            pool.append(((0,) * slopes, rng.choice((0, 0, 1, -1))))
        draw = self._interval if self.kind in ("lower", "upper") else self._person
        self.people = [(rng.choice((1, 1, 1, 2, 5)), draw(pool)) for _ in range(rng.randint(2, 7))]
        self.restrict, self.walls = {}, []
        normals = sorted({answer[0] for _, answers in self.people for answer in answers})
        units = [[tuple(int(j == k) for j in range(self.dim))] for k in range(self.dim)]
        names = ["(Intercept)"] * self.intercept + self.names
        limited = [*zip(names, units, strict=True), (self.last, normals)]
        for name, rows in rng.sample(limited, rng.choice((self.kind == "single",) * 2 + (1, 1, 2))):
            low, high = sorted(rng.sample(sorted({*v, -1, 0, 1}), 2))
            self.restrict[name] = rng.choice(((low, None), (None, high), (low, high)))
            ends = zip(self.restrict[name], (True, False), strict=True)
            self.walls += [(a, c, y, True) for c, y in ends if c is not None for a in rows]

    def _interval(self, pool):
        rng = self.rng
        normal, v = rng.choice(pool)
        low, high = sorted((v, rng.choice([b for _, b in pool] + [v + 1])))
        exact = low == high and self.dim == 1
        lower = (normal, low, True, exact or self.kind == "lower")
        upper = (normal, high, False, exact or self.kind == "upper")
        return (
            [lower, upper]
            if exact or (low < high and rng.random() < 0.6)
            else [rng.choice((lower, upper))]
        )

    def _person(self, pool):
        rng = self.rng
        eta = [Fraction(rng.randint(-20, 20), 7) for _ in range(self.dim)]
        asked = rng.choices(pool, k=1 if self.kind == "single" else rng.randint(1, 4))
        noise = 0.5 if self.kind == "single" else 0.25 if self.rate else 0.02
        ys = [bool(np.dot(a, eta) >= v) != (rng.random() < noise) for a, v in asked]
        return [(a, v, y, y) for (a, v), y in zip(asked, ys, strict=True)]

    @property
    def last(self):
        return "lo" if self.kind in ("lower", "upper") else "v"

    @property
    def planes(self):
        halves = [answer for _, answers in self.people for answer in answers] + self.walls
        return sorted({(*a, v) for a, v, *_ in halves if any(a)})

    @cached_property
    def call(self):
        """The formula, the data and the options."""
        rows, options = [], {"weights": "n", "restrict": self.restrict or None}
        for number, (weight, answers) in enumerate(self.people):
            for a, v, y, _ in answers:
                z = dict(zip(self.names, a[self.intercept :], strict=True))
                if self.last == "v":
                    rows.append({"id": number, "y": int(y), "v": v, "n": weight} | z)
                    continue
                if len(rows) == number:
                    rows.append({"lo": None, "hi": None, "n": weight} | z)
                rows[-1]["lo" if y else "hi"] = v
        if self.last == "v":
            formula = "y ~ " + " + ".join(["0"] * (not self.intercept) + [*self.names, "I(-v)"])
            options |= {} if self.kind == "single" else {"person": "id"}
        else:
            left = "interval(lo, hi)" if self.kind == "lower" else 'Surv(lo, hi, type="interval2")'
            formula = f"{left} ~ {' + '.join(self.names) or 1}"
        options |= {"error_rate": str(self.rate)} if self.rate else {}
        return formula, {key: [row[key] for row in rows] for key in rows[0]}, options

    def __repr__(self):
        return "rx.fit({!r}, {}, **{})".format(*self.call)

    def fit_with(self, **more):
        formula, data, options = self.call
        return rx.fit(formula, data, **options, **more)

    @cached_property
    def fit(self):
        return self.fit_with(solver="working-set")

    def faces(self, extra=()):
        """Every face that can have mass, as the sign of each hyperplane, the extra ones too."""
        own = self.planes
        planes = own + [row for row in dict.fromkeys(extra) if row not in own and any(row[:-1])]
        choices = (-1, 0, 1) if self.intercept else (-1, 1)
        signs = oracle.sign_vectors(planes, choices).tolist() if planes else [[]]
        faces = [dict(zip(planes, row, strict=True)) for row in signs]
        return [face for face in faces if all(holds(wall, face) for wall in self.walls)]

    def face_at(self, point):
        return {row: int(np.sign(np.dot(row[:-1], point) - row[-1])) for row in self.planes}

    def column(self, face):
        """Each person's chance of their answers."""
        wrong = [sum(not holds(answer, face) for answer in answers) for _, answers in self.people]
        pairs = zip(wrong, self.people, strict=True)
        return tuple(self.rate**k * (1 - self.rate) ** (len(p[1]) - k) for k, p in pairs)

    def cell(self, face):
        """What tells cells apart: the column, or with an error rate the answers that are right."""
        if not self.rate:
            return self.column(face)
        return tuple(holds(answer, face) for _, answers in self.people for answer in answers)


def holds(answer, face):
    """Whether a half-space holds a face. A row of zeros has the index 0 everywhere."""
    normal, v, y, closed = answer
    sign = face[(*normal, v)] if any(normal) else (v < 0) - (v > 0)
    return sign == (1 if y else -1) or (sign == 0 and closed)
