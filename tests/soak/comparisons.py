"""One seeded sample, and the comparisons that the soak test makes on it."""

import math
from fractions import Fraction
from functools import cached_property
from random import Random

import numpy as np
from scipy.optimize import linprog

import rcbr_exact as rx
from rcbr_exact.backends.samples.structured import FAMILIES, structured_sample
from rcbr_exact.estimation.pricing.by_sweep import SweepPricer
from tests.routes import forced
from tests.soak import oracle
from tests.soak.restating import judge_other_masses

#: The seeds take the dimensions in turn. Four, the first in which flats of flats can be parallel,
#: comes most often, and the costly ones least. The cycle is coprime to the periods below.
DIMENSIONS = (1, 1, 2, 2, 3, 3, 4, 4, 4, 5, 6)


class Trial:
    """The sample that a seed stands for, with its fit by the sweep and its cells by brute force."""

    def __init__(self, seed):
        rng = self.rng = Random(seed)
        self.dim = DIMENSIONS[seed % len(DIMENSIONS)]
        self.family = rng.choice(FAMILIES)
        rows = rng.randint(min(self.dim + 2, 6), 8 if self.dim != 4 else 9)
        self.y, self.z, self.v = structured_sample(self.family, rng, rows, self.dim - 1)
        self.weights = [rng.choice((1, 1, 1, 2, 5)) for _ in self.y]
        self.rows = [(1, *z, v) for z, v in zip(self.z, self.v, strict=True)]

    def __repr__(self):
        return f"{self.family}: y={self.y}, z={self.z}, v={self.v}, weights={self.weights}"

    def fit_with(self, **options):
        z = self.z if self.dim > 1 else None
        return rx.npmle(self.y, z, self.v, weights=self.weights, **options)

    @cached_property
    def fit(self):
        with forced("sweep"):
            return self.fit_with(solver="working-set")

    @cached_property
    def satisfied(self):
        """The rows that each cell satisfies."""
        return (oracle.sign_vectors(self.rows) > 0) == np.array(self.y, dtype=bool)

    @cached_property
    def q(self):
        """Each row's probability under the fit."""
        cells = [(set(cell.satisfied), cell.mass) for cell in self.fit.support]
        return [sum(mass for held, mass in cells if i in held) for i in range(len(self.y))]

    @cached_property
    def queries(self):
        """Two points, each with the z of a row or a neighbour of it, so that they tie too."""
        points = []
        for _ in range(2):
            _, *row = self.rng.choice(self.rows)
            *z, v = (x + self.rng.choice((0, 0, 0, 1)) for x in row)
            points.append((z, v))
        return points

    def bounds_of(self, fit):
        return fit.probability_bounds(*self.queries[0]), fit.effect_bounds(*self.queries)


def _sets(satisfied):
    """The positions that each row of a Boolean matrix flags."""
    return {tuple(np.flatnonzero(row).tolist()) for row in satisfied}


def likelihood(trial):
    """The support is made of true cells, and no true cell is priced above N + gap."""
    fit, q = trial.fit, trial.q
    assert {cell.satisfied for cell in fit.support} <= _sets(trial.satisfied)
    assert sum(cell.mass for cell in fit.support) == 1
    values = [Fraction(w) / x for w, x in zip(trial.weights, q, strict=True)]
    # Doubles pick out the cells whose prices are nearly the highest, and rationals price those.
    rough = trial.satisfied @ np.array(values, dtype=float)
    dearest = _sets(trial.satisfied[rough > rough.max() - 1e-6])
    highest = max(sum(values[i] for i in cell) for cell in dearest)
    assert highest - sum(trial.weights) <= fit.certificate.gap <= 1e-30
    value = sum(w * math.log(x) for w, x in zip(trial.weights, q, strict=True))
    assert abs(fit.log_likelihood - value) < 1e-9


def score(trial):
    """The maximum score and its cells are those of brute force."""
    scores, found = trial.satisfied @ trial.weights, trial.fit.maximum_score
    assert found.score == scores.max()
    best = _sets(trial.satisfied[scores == scores.max()])
    assert sorted(cell.satisfied for cell in found.cells) == sorted(best)


def reach(trial):
    """The search for improving cells can reach every maximal cell, and reaches no false one."""
    events = trial.fit._record.optimum.events
    if not events.all_parallel:
        found = events.held(SweepPricer(events).reaching(np.ones(len(events), dtype=np.int64), 0))
        reached = _sets(events.on_rows(found))
        assert _sets(oracle.maximal(trial.satisfied)) <= reached <= _sets(trial.satisfied)


def counts(trial):
    """The faces and the maximal cells are those of brute force."""
    fit, maximal = trial.fit, _sets(oracle.maximal(trial.satisfied))
    assert fit.n_maximal_cells == len(maximal)
    assert {cell.satisfied for cell in fit.maximal_cells} == maximal
    assert fit.f_vector == oracle.f_vector(trial.rows)


def bounds(trial):
    """Bounds are those of linear programs over all cells of the enlarged arrangement."""
    # The last two signs of each cell are those of the two queries.
    positive = oracle.sign_vectors([*trial.rows, *((1, *z, v) for z, v in trial.queries)]) > 0
    satisfied = positive[:, :-2] == np.array(trial.y, dtype=bool)
    first, second = positive[:, -2:].T.astype(float)

    # A maximiser gives every row the fit's probability, and its masses sum to 1.
    maximisers = {
        "A_eq": np.vstack([satisfied.T, np.ones(len(first))]),
        "b_eq": [*map(float, trial.q), 1],
    }
    probability, effect = trial.bounds_of(trial.fit)
    for found, cost in ((probability, first), (effect, first - second)):
        assert abs(linprog(cost, **maximisers).fun - found.lower) < 1e-7
        assert abs(-linprog(-cost, **maximisers).fun - found.upper) < 1e-7


def _same(trial, other):
    """Another route gives the same fit, to the last digit."""

    def answers(fit):
        cells = [(cell.mass, cell.satisfied) for cell in fit.solutions.cells]
        best = [cell.satisfied for cell in fit.maximum_score.cells]
        return fit.certificate, fit.solutions.dimension, cells, fit.maximum_score.score, best

    assert answers(other) == answers(trial.fit)


def second_route(trial):
    """IE or AIE, with cvxpy, gives the same fit, counts and bounds."""
    other = trial.fit_with(algorithm=trial.rng.choice(("ie", "aie")))
    _same(trial, other)
    assert other.f_vector == trial.fit.f_vector
    assert np.array_equal(other.reduced_matrix, trial.fit.reduced_matrix)
    assert trial.bounds_of(other) == trial.bounds_of(trial.fit)


def boxes(trial):
    """The boxes, forced on a sample that is too small for them, give the same fit and score."""
    assert trial.fit.maximum_score.cells  # The sweep finds these first, outside the block.
    with forced("boxes"):
        _same(trial, trial.fit_with())


def verifier(trial):
    """The verifier proves every claim, the counts too."""
    report = trial.fit.verify()
    assert report.complete, report


def checker(trial):
    """The checker in one file proves the fit, and judges other masses as brute force does."""

    def column_at(point):
        above = [np.dot(row[:-1], point) >= row[-1] for row in trial.rows]
        return [int(side == y) for side, y in zip(above, trial.y, strict=True)]

    columns = oracle.maximal(trial.satisfied).tolist()
    judge_other_masses(trial.fit, trial.rng, trial.weights, column_at, columns)


#: Each comparison is made on every so many seeds, according to what it costs.
PERIODS = {
    likelihood: 1,
    score: 1,
    reach: 1,
    counts: 10,
    bounds: 20,
    verifier: 10,
    checker: 10,
    boxes: 50,
    second_route: 200,
}


def compare(seed, everything=False):
    """Make the comparisons that are due on a seed, or all of them, and return their names."""
    due = [check for check, period in PERIODS.items() if everything or seed % period == 0]
    trial = Trial(seed)
    if trial.dim > 4:  # The checker's cones multiply so fast that a few rows can take seconds.
        due = [check for check in due if check is not checker]
    return make(due, trial, seed)


def make(due, trial, seed):
    """Make some comparisons, and return their names. A failure shows the seed and the sample."""
    for check in due:
        try:
            check(trial)
        except Exception as error:
            raise AssertionError(f"seed {seed} fails on {check.__name__}; {trial}") from error
    return [check.__name__ for check in due]
