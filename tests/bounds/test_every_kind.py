"""Every query on every kind of fit, against linear programs over all faces.

The faces are those of the sample's hyperplanes, its limits and the query's own. They come from
Fourier-Motzkin elimination, and the meaning of each kind is written out again here.
"""

import math
import random
from fractions import Fraction as F

import numpy as np
import pytest
from scipy.optimize import linprog

import rcbr_exact as rx
from tests import brute

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

KINDS = ["lower", "upper", "exact", "people", "errors", "no intercept", "no intercept, errors"]


class Trial:
    """A small tied sample. Each answer is (person, (*normal, v), the signs that it allows)."""

    def __init__(self, kind, seed):
        self.kind, self.rng = kind, random.Random(f"{kind} {seed}")
        self.intercept, self.rate = "no" not in kind, F(1, 5) * ("errors" in kind)
        self.slopes = ["a", "b"][: (kind != "exact") * (seed % 2) + (not self.intercept)]
        self.dim = self.intercept + len(self.slopes)
        self.yes = {1} if kind == "upper" else {0, 1}
        self.answers, self.walls, options = [], [], {}
        formula, self.data = self.intervals() if kind in KINDS[:3] else self.choices(options)
        if seed % 3:
            axis, ends = (
                self.rng.randrange(self.dim),
                self.rng.choice([(-1, 2), (None, 1), (0, None)]),
            )
            options["restrict"] = {[*["(Intercept)"] * self.intercept, *self.slopes][axis]: ends}
            for side, end in zip((1, -1), ends, strict=True):
                if end is not None:
                    self.walls.append((*(side * (k == axis) for k in range(self.dim)), side * end))
        self.fit = rx.fit(formula, self.data, **options)

    def z(self):
        return [
            self.rng.randint(-1, 1) or self.rng.choice([self.intercept - 1, 2]) for _ in self.slopes
        ]

    def row(self, z, v):
        return (*[1] * self.intercept, *z, v)

    def intervals(self):
        table = []
        for person in range(self.rng.randint(2, 3 if self.slopes else 5)):
            z, low = self.z(), self.rng.randint(-2, 1)
            high = low + self.rng.randint(self.kind != "exact", 2)
            ends = self.rng.choice([(low, high)] * 3 + [(None, high), (low, None)])
            table.append([*z, *ends])
            for end, side in zip(ends, (1, -1), strict=True):
                closed = ends[0] == ends[1] or (side < 0) == (self.kind == "upper")
                if end is not None:
                    self.answers.append((person, self.row(z, end), {side, *[0] * closed}))
        response = 'Surv(x, top, type="interval2")' if self.kind == "upper" else "interval(x, top)"
        data = dict(
            zip([*self.slopes, "x", "top"], map(list, zip(*table, strict=True)), strict=True)
        )
        return f"{response} ~ {' + '.join(self.slopes) or 1}", data

    def choices(self, options):
        table = []
        for person in range(3):
            eta = [F(self.rng.randint(-9, 19), 10) + F(1, 97) for _ in range(self.dim)]
            for _ in range(self.rng.randint(1, 2)):
                z, v = self.z(), self.rng.randint(-1, 2)
                y = brute.signs_at([self.row(z, v)], eta)[0] >= 0
                y ^= self.rng.random() < 2 * self.rate
                table.append([*z, v, int(y), person])
                self.answers.append((person, self.row(z, v), {0, 1} if y else {-1}))
        options.update(person="id", error_rate=self.rate or None)
        data = dict(zip([*self.slopes, "x", "y", "id"], zip(*table, strict=True), strict=True))
        return "y ~ " + " + ".join([*["0"] * (not self.intercept), *self.slopes, "I(-x)"]), data

    def column(self, signs):
        """Each person's likelihood on a face."""
        found = np.ones(self.answers[-1][0] + 1)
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
        self.matrix = np.array([[*self.column(face), 1] for face in self.faces]).T
        points = [(float(c.mass), brute.signs_at(own, c.point)) for c in self.fit.support]
        self.q = np.append(sum(mass * self.column(signs) for mass, signs in points), 1)
        assert ((self.matrix[:-1].T / self.q[:-1]).sum(axis=1) < len(self.q) - 1 + 1e-9).all()
        return self.faces[:, len(self.rows) - len(extra) :].T

    def least(self, cost):
        cost = np.asarray(cost, dtype=float)
        if (endless := np.isinf(cost)).any() and self.least(-1.0 * endless) < -1e-7:
            return -math.inf
        return linprog(np.where(endless, 0, cost), A_eq=self.matrix, b_eq=self.q).fun

    def check(self, found, low, high=None):
        wanted = [self.least(low), -self.least(-np.asarray(low if high is None else high, float))]
        assert list(map(float, found)) == pytest.approx(wanted, abs=1e-6)

    def extreme(self, face, normal):
        """The least value of a linear function on a face's closure."""
        rows = np.array([row for row, _ in brute.constraints_of(self.rows, face)], dtype=float)
        found = linprog(normal, -rows[:, :-1], -rows[:, -1], bounds=(None, None))
        return found.fun if found.status == 0 else -math.inf

    def point(self):
        z, v = self.z(), self.rng.randint(-2, 2)
        if self.rng.random() < 0.4:  # one of the sample's own hyperplanes
            *z, v = self.rng.choice(self.answers)[1][self.intercept :]
        return dict(zip([*self.slopes, "x"], [*z, v], strict=True)), self.row(z, v)

    def observed(self, signs):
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
    fit, (a, first), (b, second) = trial.fit, trial.point(), trial.point()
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
    fit, (a, row) = trial.fit, trial.point()
    at = {name: a[name] for name in trial.slopes} or None
    trial.refine([])
    low, high = (
        np.array([s * trial.extreme(face, s * np.array(row[:-1])) for face in trial.faces])
        for s in (1, -1)
    )
    trial.check(fit.mean_bounds("x", at=at), low, high)
    level = 0.437
    quantiles = [
        next(t for t in sorted(set(ends)) if s * trial.least(s * (ends <= t + 1e-9)) >= level)
        for ends, s in ((low, -1), (high, 1))
    ]
    assert list(map(float, fit.quantile_bounds("x", level, at=at))) == pytest.approx(quantiles)
    for person, (*ends, point) in enumerate(fit.posterior_mean_bounds("x", at=at).values):
        share = trial.matrix[person] / trial.q[person]
        trial.check(ends, *(np.where(share > 0, values, 0) * share for values in (low, high)))
        assert ends[0] <= point <= ends[1]


def check_average_effect(trial):
    rows = [row for _, row, _ in trial.answers]
    changes = {"x": trial.rng.choice([-1, 1, (0, 1)])}
    ends = [changes["x"] if changes["x"] == (0, 1) else (v, v + changes["x"]) for *_, v in rows]
    pairs = [[(*row[:-1], v) for v in pair] for row, pair in zip(rows, ends, strict=True)]
    extra = sorted({row for pair in pairs for row in pair})
    shares = dict(zip(extra, trial.observed(trial.refine(extra)), strict=True))
    effect = np.mean([shares[after] - shares[before] for before, after in pairs], axis=0)
    trial.check(trial.fit.average_effect_bounds(changes), effect)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "kind"),
    [(check, kind) for check in (check_shares, check_means) for kind in KINDS]
    + [(check_average_effect, kind) for kind in KINDS[3:]],
)
def test_bounds_are_those_of_programs_over_all_faces(check, kind):
    seeds = {check_shares: range(6), check_means: range(4), check_average_effect: range(3, 6)}
    assert len(list(map(check, trials(kind, seeds[check])))) >= 2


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
    assert frame.loc["a", "upper"] == math.inf and frame.loc["c"].isna().all()


def test_intervals_have_no_average_effect():
    fit = rx.fit("interval(a, b) ~ age", {"a": [1, 5], "b": [2, 7], "age": [0, 2]})
    with pytest.raises(rx.InputError, match="compare the means"):
        fit.average_effect_bounds({"age": 1})
