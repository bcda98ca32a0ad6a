"""Every query on every kind of fit, against linear programs over all faces.

The faces are those of the sample's hyperplanes, its limits and the query's own. They come from
Fourier-Motzkin elimination, and the meaning of each kind is written out again here.

A distribution is a mass for each face. All maximisers give each person the same likelihood, so they
are the masses that reproduce the fit's likelihoods, and a bound is a linear program over those.
"""

import math
import random
from fractions import Fraction as F
from itertools import chain, product

import numpy as np
import pytest
from scipy.optimize import linprog

import rcbr_exact as rx
from tests import brute

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

#: Intervals that hold their lower end, or their upper end, or that may be a single exact value.
INTERVAL_KINDS = ["lower", "upper", "exact"]
#: Several choices from each person.
CHOICE_KINDS = ["people", "errors", "no intercept", "no intercept, errors"]
KINDS = INTERVAL_KINDS + CHOICE_KINDS


def columns_of(names, table):
    """A list of rows, as a dictionary of columns."""
    return {name: [row[k] for row in table] for k, name in enumerate(names)}


class Trial:
    """A small tied sample, its fit, and linear programs over the fit's maximisers.

    Attributes:
        answers: For each answer, its person, its hyperplane (*normal, v), and the signs on that
            hyperplane which agree with the answer.
        walls: The hyperplanes on whose closed positive sides the support must lie.
        yes: The signs on a point's hyperplane at which somebody prefers 1.
        rate: The chance that an answer is reversed.
    """

    def __init__(self, kind, seed):
        self.kind = kind
        self.rng = random.Random(f"{kind} {seed}")
        self.intercept = not kind.startswith("no intercept")
        self.rate = F(1, 5) if kind.endswith("errors") else F(0)
        self.yes = {1} if kind == "upper" else {0, 1}

        # Odd seeds have a further slope, except with exact values.
        n_slopes = 0 if self.intercept else 1
        if seed % 2 == 1 and kind != "exact":
            n_slopes += 1
        self.slopes = ["a", "b"][:n_slopes]
        coefficients = ["(Intercept)", *self.slopes] if self.intercept else self.slopes
        self.dim = len(coefficients)

        # Draw the data.
        self.answers = []
        if kind in INTERVAL_KINDS:
            formula, self.data = self.intervals()
            options = {}
        else:
            formula, self.data = self.choices()
            options = {"person": "id", "error_rate": self.rate or None}

        # Two seeds in three limit a coefficient.
        self.walls = []
        if seed % 3 != 0:
            axis = self.rng.randrange(self.dim)
            ends = self.rng.choice([(-1, 2), (None, 1), (0, None)])
            options["restrict"] = {coefficients[axis]: ends}
            self.add_walls([1 if k == axis else 0 for k in range(self.dim)], *ends)
        self.fit = rx.fit(formula, self.data, **options)

    # The sample

    def add_walls(self, normal, low, high):
        """Require that low <= normal . eta <= high. Either end may be None."""
        if low is not None:
            self.walls.append((*normal, low))
        if high is not None:
            self.walls.append(tuple(-x for x in (*normal, high)))

    def z(self):
        """Covariates for the slopes. With no intercept, none of them is 0."""
        found = []
        for _ in self.slopes:
            value = self.rng.randint(-1, 1)
            if value == 0:
                value = self.rng.choice([0, 2] if self.intercept else [-1, 2])
            found.append(value)
        return found

    def row(self, z, v):
        """The hyperplane of a point."""
        return (1, *z, v) if self.intercept else (*z, v)

    def intervals(self):
        """Draw an interval for each of a few people, and give the formula and the data."""
        table = []
        for person in range(self.rng.randint(2, 3 if self.slopes else 5)):
            z = self.z()
            low = self.rng.randint(-2, 1)
            high = low + self.rng.randint(0 if self.kind == "exact" else 1, 2)
            low, high = self.rng.choice([(low, high)] * 3 + [(None, high), (low, None)])
            table.append([*z, low, high])

            # Each finite end is an answer. It allows the sign 0 if it belongs to the interval.
            is_exact = low == high
            if low is not None:
                allowed = {0, 1} if is_exact or self.kind != "upper" else {1}
                self.answers.append((person, self.row(z, low), allowed))
            if high is not None:
                allowed = {-1, 0} if is_exact or self.kind == "upper" else {-1}
                self.answers.append((person, self.row(z, high), allowed))
        response = 'Surv(x, top, type="interval2")' if self.kind == "upper" else "interval(x, top)"
        terms = " + ".join(self.slopes) if self.slopes else "1"
        return f"{response} ~ {terms}", columns_of([*self.slopes, "x", "top"], table)

    def choices(self):
        """Draw one or two choices for each of three people, and give the formula and the data."""
        table = []
        for person in range(3):
            eta = [F(self.rng.randint(-9, 19), 10) + F(1, 97) for _ in range(self.dim)]
            for _ in range(self.rng.randint(1, 2)):
                z, v = self.z(), self.rng.randint(-1, 2)
                y = brute.signs_at([self.row(z, v)], eta)[0] >= 0
                if self.rng.random() < 2 * self.rate:
                    y = not y
                table.append([*z, v, int(y), person])
                self.answers.append((person, self.row(z, v), {0, 1} if y else {-1}))
        terms = [*self.slopes, "I(-x)"]
        if not self.intercept:
            terms.insert(0, "0")
        return "y ~ " + " + ".join(terms), columns_of([*self.slopes, "x", "y", "id"], table)

    def point(self):
        """Draw a point to ask about, and give it by the data's columns and as a hyperplane."""
        z, v = self.z(), self.rng.randint(-2, 2)
        if self.rng.random() < 0.4:  # Take one of the sample's own hyperplanes instead.
            _, row, _ = self.rng.choice(self.answers)
            *z, v = row[1:] if self.intercept else row
        return dict(zip([*self.slopes, "x"], [*z, v], strict=True)), self.row(z, v)

    # The linear programs

    def column(self, signs):
        """Each person's likelihood on a face."""
        n_people = self.answers[-1][0] + 1
        found = np.ones(n_people)
        for (person, _, allowed), sign in zip(self.answers, signs, strict=False):
            right = sign in allowed and (self.intercept or sign != 0)
            found[person] *= float(1 - self.rate if right else self.rate)
        return found

    def refine(self, extra):
        """Keep the faces within the limits, and give their signs on the extra hyperplanes."""
        own = [row for _, row, _ in self.answers]
        self.rows = [*own, *self.walls, *extra]
        signs = np.array(sorted(brute.sign_vectors(self.rows)))
        on_walls = signs[:, len(own) : len(own) + len(self.walls)]
        self.faces = signs[(on_walls >= 0).all(axis=1)]
        if not self.intercept:  # Nobody is exactly indifferent.
            self.faces = self.faces[self.faces.all(axis=1)]
        self.set_constraints(own)
        return self.faces[:, len(self.rows) - len(extra) :].T

    def set_constraints(self, own):
        """State the maximisers as ``matrix @ masses == q``, given the answers' hyperplanes.

        There is an equation for each person's likelihood, and a last one for the total mass.
        """
        self.matrix = np.array([[*self.column(face), 1] for face in self.faces]).T
        likelihoods = sum(
            float(cell.mass) * self.column(brute.signs_at(own, cell.point))
            for cell in self.fit.support
        )
        self.q = np.append(likelihoods, 1)

        # The fit is a maximiser just if no face's gradient exceeds the number of people.
        gradients = (self.matrix[:-1].T / likelihoods).sum(axis=1)
        assert (gradients < len(likelihoods) + 1e-9).all()

    def least(self, cost):
        """The least mean of a cost on each face. An infinite cost stands for minus infinity."""
        cost = np.asarray(cost, dtype=float)
        endless = np.isinf(cost)
        if endless.any():
            most_mass_there = -self.least(np.where(endless, -1, 0))
            if most_mass_there > 1e-7:
                return -math.inf
        return linprog(np.where(endless, 0, cost), A_eq=self.matrix, b_eq=self.q).fun

    def greatest(self, cost):
        return -self.least(-np.asarray(cost, dtype=float))

    def check(self, found, low, high=None):
        """Check bounds on a function's mean, given its least and greatest value on each face."""
        if high is None:
            high = low
        wanted = [self.least(low), self.greatest(high)]
        assert list(map(float, found)) == pytest.approx(wanted, abs=1e-6)

    def extreme(self, face, normal):
        """The least value of a linear function on a face's closure."""
        rows = np.array([row for row, _ in brute.constraints_of(self.rows, face)], dtype=float)
        found = linprog(normal, -rows[:, :-1], -rows[:, -1], bounds=(None, None))
        return found.fun if found.status == 0 else -math.inf

    def observed(self, signs):
        """P(y = 1) on each face, from the faces' signs on a point's hyperplane."""
        return float(self.rate) + float(1 - 2 * self.rate) * np.isin(signs, list(self.yes))


def trials(kind, seeds):
    """The trials in which nobody is impossible."""
    for seed in seeds:
        try:
            yield Trial(kind, seed)
        except rx.InputError as refusal:
            if not any(word in str(refusal) for word in ("impossible", "contradict")):
                raise


def check_shares(trial):
    """Check a probability, an effect, a share, the mass of a polyhedron and a prediction."""
    fit = trial.fit
    a, first = trial.point()
    b, second = trial.point()
    at_a, at_b = trial.refine([first, second])
    trial.check(fit.probability_bounds(a), trial.observed(at_a))
    trial.check(fit.effect_bounds(a, b), trial.observed(at_a) - trial.observed(at_b))
    at = {name: a[name] for name in trial.slopes} or None
    trial.check(fit.cdf_bounds("x", a["x"], at=at), at_a <= 0)
    both = fit.mass_bounds([first[:-1], [-x for x in second[:-1]]], [first[-1], -second[-1]])
    trial.check(both, (at_a >= 0) & (at_b <= 0))
    [(lower, upper, point)] = fit.predict({name: [x] for name, x in a.items()}).values
    assert lower - 1e-12 <= point <= upper + 1e-12


def check_means(trial):
    """Check the mean of the switching point, a quantile of it, and each person's posterior mean."""
    fit = trial.fit
    a, row = trial.point()
    at = {name: a[name] for name in trial.slopes} or None

    # The switching point is normal . eta. Find its range on each face.
    trial.refine([])
    normal = np.array(row[:-1])
    low = np.array([trial.extreme(face, normal) for face in trial.faces])
    high = np.array([-trial.extreme(face, -normal) for face in trial.faces])
    trial.check(fit.mean_bounds("x", at=at), low, high)

    # A quantile is least with each mass at its face's low end, and greatest at the high end.
    share = 0.437
    lower = next(t for t in sorted(set(low)) if trial.greatest(low <= t + 1e-9) >= share)
    upper = next(t for t in sorted(set(high)) if trial.least(high <= t + 1e-9) >= share)
    assert list(map(float, fit.quantile_bounds("x", share, at=at))) == pytest.approx([lower, upper])

    # By Bayes's rule, a posterior multiplies each face's mass by a ratio of likelihoods.
    for person, (*ends, point) in enumerate(fit.posterior_mean_bounds("x", at=at).values):
        ratio = trial.matrix[person] / trial.q[person]
        possible = ratio > 0
        trial.check(ends, np.where(possible, low, 0) * ratio, np.where(possible, high, 0) * ratio)
        assert ends[0] <= point <= ends[1]


def check_average_effect(trial):
    """Check the average effect of a step in the threshold, or of a contrast between two values."""
    change = trial.rng.choice([-1, 1, (0, 1)])
    pairs = []
    for _, (*normal, v), _ in trial.answers:
        before, after = change if isinstance(change, tuple) else (v, v + change)
        pairs.append(((*normal, before), (*normal, after)))
    extra = sorted(set(chain.from_iterable(pairs)))
    shares = dict(zip(extra, trial.observed(trial.refine(extra)), strict=True))
    effect = np.mean([shares[after] - shares[before] for before, after in pairs], axis=0)
    trial.check(trial.fit.average_effect_bounds({"x": change}), effect)


#: Every check on every kind that has its queries. Intervals have no average effect.
CASES = [
    *product([check_shares, check_means], KINDS),
    *product([check_average_effect], CHOICE_KINDS),
]


def check_trials(check, kind, seeds):
    """Run a check on the trial of each seed, of which at least two must have a fit."""
    found = list(trials(kind, seeds))
    assert len(found) >= 2
    for trial in found:
        check(trial)


@pytest.mark.all_cases_quick
@pytest.mark.parametrize(("check", "kind"), CASES)
def test_every_query_on_every_kind(check, kind):
    """The seeds are even and odd, and have limits and none."""
    check_trials(check, kind, range(3))


@pytest.mark.slow
@pytest.mark.parametrize(("check", "kind"), CASES)
def test_every_query_on_every_kind_with_more_samples(check, kind):
    check_trials(check, kind, range(3, 9))


def test_mass_can_lie_on_a_closed_limit_but_not_on_an_open_edge():
    """The one cell has 1 <= eta_1 <= 2 and 3 <= eta_1 + eta_2 < 4."""
    fit = rx.npmle([1, 1, 0], [0, 1, 1], [1, 3, 4], restrict={"(Intercept)": (None, 2)})
    assert fit.predict({"z": [0, 1], "v": [2, 4]})["upper"].tolist() == [1, 0]
    assert fit.effect_bounds((0, 2), (1, 3.5)) == (-1, 1)
    assert fit.effect_bounds((0, 2), (-1, 0)) == (-1, 0)  # On the limit, eta_1 > eta_2.


def test_the_likelihood_with_an_error_rate_and_a_person_of_no_weight():
    data = {"y": [1, 1, 0, 1], "x": [1, 2, 1, 5], "id": list("aabc"), "n": [1, 1, 2, 0]}
    fit = rx.fit("y ~ I(-x)", data, person="id", weights="n", error_rate=0.1)
    polynomial = fit.likelihood(fit.support)
    masses = {f"p{j}": cell.mass for j, cell in enumerate(fit.support, 1)}
    value = polynomial.subs({p: masses[p.name] for p in polynomial.free_symbols})
    assert math.log(value) == pytest.approx(fit.log_likelihood)
    frame = fit.posterior_mean_bounds("x")
    assert (frame.index.name, list(frame.index)) == ("id", ["a", "b", "c"])
    assert frame.loc["a", "upper"] == math.inf
    assert frame.loc["c"].isna().all()


def test_intervals_have_no_average_effect():
    fit = rx.fit("interval(a, b) ~ age", {"a": [1, 5], "b": [2, 7], "age": [0, 2]})
    with pytest.raises(rx.InputError, match="compare the means"):
        fit.average_effect_bounds({"age": 1})
