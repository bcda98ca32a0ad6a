"""The comparisons that the soak test makes on intervals, people, limits and error rates."""

import math
import pickle
import warnings
from functools import cached_property

import numpy as np
import pytest
from scipy.optimize import linprog

import rcbr_exact as rx
from rcbr_exact.checker import check
from tests.soak.comparisons import make
from tests.soak.restating import document_of, judge_other_masses
from tests.soak.several import HalfSpace, Several, holds


class Trial(Several):
    """A sample, with what brute force says of its fit."""

    @cached_property
    def columns(self):
        """The column of every cell."""
        return {self.cell(face): self.column(face) for face in self.faces()}

    @cached_property
    def q(self):
        """Each person's probability under the fit."""
        columns = np.array([self.column(self.face_at(cell.point)) for cell in self.fit.support])
        return np.array([cell.mass for cell in self.fit.support]) @ columns

    def price(self, column):
        terms = zip(self.people, column, self.q, strict=True)
        return sum(person.weight * entry / q for person, entry, q in terms)

    def is_tight(self, column):
        """Whether a column's price is N, to within what the fit's rounded masses allow."""
        return self.price(column) > (1 - 1e-13) * sum(person.weight for person in self.people)

    def equations(self, columns):
        """The matrix M for which masses p on these columns are a maximiser just if M p = 1."""
        return np.vstack([np.array(columns).T / self.q[:, None], [1] * len(columns)]).astype(float)

    def least(self, columns, costs):
        """The least mean cost over the maximisers that have mass on these columns alone."""
        matrix = self.equations(columns)
        return linprog(costs, A_eq=matrix, b_eq=np.ones(len(matrix))).fun

    @cached_property
    def carriers(self):
        """The cells that have mass in some maximiser, with their columns."""
        tight = {cell: column for cell, column in self.columns.items() if self.is_tight(column)}
        found = {}
        for cell, indicator in zip(tight, np.identity(len(tight)), strict=True):
            greatest_mass = -self.least(list(tight.values()), -indicator)
            if greatest_mass > 1e-7:
                found[cell] = tight[cell]
        return found

    def carrying(self, extra=()):
        """The faces of those cells, once some extra hyperplanes have cut them."""
        return [face for face in self.faces(extra) if self.cell(face) in self.carriers]

    def agrees(self, found, faces, lows, highs):
        """Check that some bounds are those of a quantity with these extremes on the faces."""
        columns = [self.column(face) for face in faces]
        lows, highs = np.array(lows, dtype=float), np.array(highs, dtype=float)
        lower = self.least(columns, lows) if lows.min() > -np.inf else -np.inf
        upper = -self.least(columns, -highs) if highs.max() < np.inf else np.inf
        assert [float(end) for end in found] == pytest.approx([lower, upper], abs=1e-6)

    @cached_property
    def query(self):
        """The normal and the threshold of a row or a wall, or of a neighbour of one."""
        v = self.rng.choice(self.answers + self.walls).v
        normal = self.rng.choice(self.answers).normal
        return normal, v + self.rng.choice((0, 0, 0, 1))

    def quantities(self):
        """Each coefficient, and the index at some covariates: its arguments and its normal."""
        for axis, name in enumerate(self.fit.coefficient_names):
            yield name, {}, self.unit_vector(axis)
        normal = self.query[0]
        at = self.covariates(normal)
        yield self.last, {"at": at} if at else {}, normal

    def probability(self, fit):
        normal, v = self.query
        return fit.probability_bounds(self.covariates(normal) | {self.last: v})


def likelihood(trial):
    """The support lies within the limits, and no face is priced above N + gap."""
    fit, weights = trial.fit, [weight for weight, _ in trial.people]
    assert sum(cell.mass for cell in fit.support) == 1
    for cell in fit.solutions.cells:
        face = trial.face_at(cell.point)
        assert all(holds(wall, face) for wall in trial.walls)
        assert trial.cell(face) in trial.columns
    highest = max(map(trial.price, set(trial.columns.values())))
    assert highest - sum(weights) <= fit.certificate.gap <= 1e-30
    assert abs(fit.log_likelihood - np.dot(weights, [*map(math.log, trial.q)])) < 1e-9


def maximisers(trial):
    """The cells that can have mass, and the dimension, are those that linear programs find."""
    solutions = trial.fit.solutions
    listed = [trial.cell(trial.face_at(cell.point)) for cell in solutions.cells]
    if trial.fit.certificate.settled:
        assert sorted(listed) == sorted(trial.carriers)
        rank = np.linalg.matrix_rank(trial.equations([*trial.carriers.values()]))
        assert solutions.dimension == len(listed) - rank
    assert set(listed) >= set(trial.carriers)


def probability(trial):
    """Bounds on a probability are those of linear programs over all faces."""
    normal, v = trial.query
    faces = trial.carrying([(*normal, v)])
    # With (left, right], the response's own model has y = 1 only where the index passes v.
    says_yes = HalfSpace(normal, v, y=True, closed=trial.kind != "upper")
    values = [holds(says_yes, face) for face in faces]
    values = [1 - trial.rate if value else trial.rate for value in values]
    trial.agrees(trial.probability(trial.fit), faces, values, values)


def shares(trial):
    """So are those on the share of a coefficient or of the index that is at most a value."""
    name, at, normal = trial.rng.choice([*trial.quantities()])
    v = trial.query[1]
    faces = trial.carrying([(*normal, v)])
    values = [holds(HalfSpace(normal, v, y=False, closed=True), face) for face in faces]
    trial.agrees(trial.fit.cdf_bounds(name, v, **at), faces, values, values)


def _lowest(face, cost):
    """The least value of a linear function on the closure of a face."""
    sides = []  # Each is (*a, c), for a . x >= c. A face on a hyperplane lies on both its sides.
    for row, sign in face.items():
        for side in [sign] if sign else [1, -1]:
            sides.append(side * np.array(row))
    if not sides:
        sides.append(np.zeros(len(cost) + 1))
    rows = -np.array(sides, dtype=float)
    free = {"bounds": (None, None), "options": {"presolve": False}}
    result = linprog(cost, A_ub=rows[:, :-1], b_ub=rows[:, -1], **free)
    return result.fun if result.status == 0 else -np.inf


def means(trial):
    """And those on a mean, with each face's extremes from a linear program of its own."""
    name, at, normal = trial.rng.choice([*trial.quantities()])
    faces, cost = trial.carrying(), np.array(normal)
    # A face that lies in the closure of another of its cell adds no extreme.
    faces = [f for f in faces if not any(_is_under(trial, f, g) for g in faces)]
    lows = [_lowest(face, cost) for face in faces]
    highs = [-_lowest(face, -cost) for face in faces]
    trial.agrees(trial.fit.mean_bounds(name, **at), faces, lows, highs)


def _is_under(trial, face, other):
    """Whether a face lies on the boundary of another face of the same cell."""
    inside = face != other and all(sign in (0, other[row]) for row, sign in face.items())
    return inside and trial.cell(face) == trial.cell(other)


def same(trial, other):
    """Check that another fit is the trial's, to the last digit."""

    def answers(fit):
        cells = [(cell.mass, cell.satisfied) for cell in fit.solutions.cells]
        return fit.certificate, fit.solutions.dimension, cells, trial.probability(fit)

    assert answers(other) == answers(trial.fit)


def second_route(trial):
    """IE or AIE, with cvxpy, gives the same fit and bounds."""
    same(trial, trial.fit_with(algorithm=trial.rng.choice(("ie", "aie"))))


def default_route(trial):
    """So does the default solver, which lists the cells of so small a sample."""
    same(trial, trial.fit_with())


def reopened(trial):
    """So does the fit that is read from its own document."""
    same(trial, pickle.loads(pickle.dumps(trial.fit)))


def disguised(trial):
    """Shuffled rows, a person of no weight and a given fixed coefficient change nothing."""
    formula, data, options = trial.call
    rng = trial.rng
    rows = [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]
    rows.append(rows[0] | {"n": 0, "id": -1} | dict.fromkeys(trial.names, 99))
    rng.shuffle(rows)

    # Add 3 w to every threshold, and give w the coefficient 3. That would move a limit on the
    # index, and an exact value allows no control.
    has_exact_value = trial.is_interval and any(row["lo"] == row["hi"] for row in rows)
    if trial.last not in trial.restrict and not has_exact_value:
        formula, options = f"{formula} | w", options | {"theta": [3]}
        for row in rows:
            row["w"] = rng.randint(-2, 2)
            row |= {k: row[k] + 3 * row["w"] for k in ("v", "lo", "hi") if row.get(k) is not None}
    columns = {key: [row[key] for row in rows] for key in rows[0] if key in {*data, "w"}}
    other = rx.fit(formula, columns, solver="working-set", **options)
    assert other.certificate == trial.fit.certificate
    assert other.verify().complete
    assert check(document_of(other)).startswith("Proven")
    assert [c.point for c in other.solutions.cells] == [c.point for c in trial.fit.solutions.cells]


def verifier(trial):
    """The verifier proves every claim."""
    report = trial.fit.verify()
    assert report.complete, report


def checker(trial):
    """The checker in one file proves the fit, and judges other masses as brute force does."""

    def column_at(point):
        return trial.column(trial.face_at(point))

    weights = [person.weight for person in trial.people]
    judge_other_masses(trial.fit, trial.rng, weights, column_at, set(trial.columns.values()))


#: Each comparison is made on every so many seeds. The periods are coprime to the cycle of kinds.
PERIODS = {
    likelihood: 1,
    verifier: 1,
    checker: 2,
    maximisers: 2,
    probability: 2,
    reopened: 4,
    shares: 4,
    means: 5,
    disguised: 10,
    default_route: 11,
    second_route: 13,
}


def impossible(trial):
    """A sample is refused if its limits leave no room, or somebody's answers have no chance."""
    with pytest.raises(rx.InputError):
        trial.fit_with()


def due(trial, seed, everything, periods):
    """The comparisons to make on a seed."""
    has_room = any(all(face.values()) for face in trial.faces())
    if not has_room:
        return [impossible]
    has_a_chance = np.any(list(trial.columns.values()), axis=0)
    if not has_a_chance.all():
        return [impossible]
    return [check for check, period in periods.items() if everything or seed % period == 0]


def compare(seed, everything=False):
    """Make the comparisons that are due on a seed, or all of them, and return their names."""
    trial = Trial(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rx.ModelWarning)
        return make(due(trial, seed, everything, PERIODS), trial, seed)
