"""With no intercept nobody is exactly indifferent: every query, against programs over open cells.

The samples are full of ties. Rows repeat, mirror each other and have covariates of 0, and so do the
queries. The cells are those of the rows, the limits and the query's own hyperplanes together.
"""

import random
from fractions import Fraction as F

import numpy as np
import pytest

import rcbr_exact as rx
from tests import brute
from tests.bounds import test_every_kind as every_kind

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

#: Whether there are limits, and the error rate.
KINDS = [(False, 0), (True, 0), (False, F(1, 5)), (True, F(1, 5))]


def plane(row):
    """Where every term is 0 the model answers 1, as it does where 0 > -1."""
    return tuple(row) if any(row) else (*row[:-1], -1)


class TiedTrial(every_kind.Trial):
    """A trial with no intercept, whose rows are often multiples of each other."""

    def __init__(self, limited, rate, seed):
        self.rng = rng = random.Random(f"{limited} {rate} {seed}")
        self.intercept = False
        self.rate = rate
        self.yes = {1}
        self.slopes = ["a", "b"][: 1 + seed % 2]
        self.dim = len(self.slopes)
        self.answers, self.walls, table = [], [], []
        for person in range(rng.randint(2, 3)):
            eta = [rng.randint(-1, 1) + F(1, 7 ** (k + 1)) for k in range(self.dim)]
            for _ in range(rng.randint(1, 3)):
                row = self.tied_row()
                y = brute.signs_at([row], eta)[0] >= 0
                if rng.random() < 2 * rate:
                    y = not y
                table.append([*row, int(y), person])
                self.answers.append((person, row, {1 if y else -1}))
        self.data = every_kind.columns_of([*self.slopes, "x", "y", "id"], table)
        limits = self.limits() if limited else None
        formula = f"y ~ 0 + {' + '.join(self.slopes)} + I(-x)"
        self.fit = rx.fit(formula, self.data, person="id", error_rate=rate or None, restrict=limits)

    def tied_row(self):
        """A row of small entries, or a multiple of an earlier row."""
        if self.answers and self.rng.random() < 0.4:
            factor = self.rng.choice([1, -1, -1, 2])
            return tuple(factor * x for x in self.rng.choice(self.answers)[1])
        return tuple(self.rng.randint(-1, 1) for _ in range(self.dim + 1))

    def limits(self):
        """Limit a slope, or the switching point at the covariates of every row."""
        name = self.rng.choice([*self.slopes, "x"])
        ends = self.rng.choice([(-1, 2), (None, 1), (-1, None)])
        if name == "x":
            normals = {row[:-1] for _, row, _ in self.answers}
        else:
            normals = {tuple(int(slope == name) for slope in self.slopes)}
        for normal in normals:
            self.add_walls(normal, *ends)
        return {name: ends}

    def refine(self, extra):
        """Keep the open cells within the limits, and give their signs on the extra hyperplanes."""
        own = [plane(row) for _, row, _ in self.answers]
        self.rows = [*own, *self.walls, *map(plane, extra)]
        signs = np.array(sorted(brute.sign_vectors(self.rows, choices=(-1, 1))))
        self.faces = signs[(signs[:, len(own) : len(own) + len(self.walls)] > 0).all(axis=1)]
        self.set_constraints(own)
        assert np.log(self.q).sum() == pytest.approx(self.fit.log_likelihood)
        return self.faces[:, len(self.rows) - len(extra) :].T

    def named(self, row):
        return dict(zip([*self.slopes, "x"], row, strict=True))

    def point(self):
        row = self.tied_row()
        if self.rng.random() < 0.3:  # through the point that stands for a cell
            row = (*row[:-1], np.dot(row[:-1], self.rng.choice(self.fit.support).point))
        return self.named(row), row


def check_shares(trial):
    fit = trial.fit
    a, first = trial.point()
    _, second = trial.point()
    mirror = tuple(-x for x in first)
    at_a, at_mirror, at_b = trial.refine([first, mirror, second])
    trial.check(fit.probability_bounds(a), trial.observed(at_a))
    at = {name: a[name] for name in trial.slopes}
    trial.check(fit.cdf_bounds("x", a["x"], at=at), at_mirror > 0)
    for row, signs in ((first, at_a), (mirror, at_mirror), (second, at_b)):
        effect = trial.observed(at_a) - trial.observed(signs)
        trial.check(fit.effect_bounds(a, trial.named(row)), effect)
        if any(first[:-1]) and any(row[:-1]):
            both = fit.mass_bounds([first[:-1], row[:-1]], [first[-1], row[-1]])
            trial.check(both, (at_a > 0) & (signs > 0))
    frame = fit.predict({name: [x, -x] for name, x in a.items()})
    trial.check(frame.iloc[1, :2], trial.observed(at_mirror))
    assert (frame.lower - 1e-12 <= frame.point).all()
    assert (frame.point <= frame.upper + 1e-12).all()
    if any(first):
        assert frame.point.sum() == pytest.approx(1)


def check_average_effect(trial):
    name = trial.rng.choice([*trial.slopes, "x", "x"])
    change, k = trial.rng.choice([-1, 1, (0, 1), (-1, 0)]), [*trial.slopes, "x"].index(name)
    pairs = []
    for _, row, _ in trial.answers:
        ends = change if isinstance(change, tuple) else (row[k], row[k] + change)
        pairs.append([(*row[:k], end, *row[k + 1 :]) for end in ends])
    extra = sorted({row for pair in pairs for row in pair})
    shares = dict(zip(extra, trial.observed(trial.refine(extra)), strict=True))
    effect = np.mean([shares[after] - shares[before] for before, after in pairs], axis=0)
    trial.check(trial.fit.average_effect_bounds({name: change}), effect)


def trials(limited, rate, seeds):
    """The trials in which nobody is impossible, and the last term varies."""
    for seed in seeds:
        try:
            yield TiedTrial(limited, rate, seed)
        except rx.InputError as refusal:
            if not any(word in str(refusal) for word in ("impossible", "contradict")):
                raise


@pytest.mark.parametrize(("limited", "rate"), KINDS)
@pytest.mark.parametrize("check", [check_shares, every_kind.check_means, check_average_effect])
def test_bounds_are_those_of_programs_over_open_cells(check, limited, rate):
    assert len(list(map(check, trials(limited, rate, range(8))))) >= 4


def test_an_average_effect_puts_nobody_on_a_hyperplane():
    data = {"y": [1, 0, 1, 0, 1], "x": [-1, 1, 0, 1, -1], "id": [2, 3, 3, 3, 3]}
    data |= {"a": [1, 1, -1, 0, -1], "b": [-1, 0, -1, -1, 0]}
    fit = rx.fit("y ~ 0 + a + b + x", data, person="id")
    assert fit.average_effect_bounds({"x": -1}) == (F(-2, 5), 0)


@pytest.fixture(scope="module")
def opposed():
    """Both answers would hold at a = 0, where the log-likelihood would be 0."""
    data = {"y": [1, 1], "a": [1, -1], "x": [0, 0], "id": [0, 1]}
    return rx.fit("y ~ 0 + a + x", data, person="id")


def test_a_hyperplane_inside_a_cell_has_no_mass_and_halves_its_point(opposed):
    assert sorted(cell.point for cell in opposed.support) == [(-1,), (1,)]
    assert opposed.mass_bounds([[1], [-1]], [1, -1]) == (0, 0)
    assert opposed.mass_bounds([[1], [-1]], [1, -2]) == (0, F(1, 2))
    assert opposed.predict({"a": [1, -1], "x": [-1, 1]}).point.tolist() == [0.25, 0.75]


def test_point_answers_use_the_reported_point_where_it_was_moved_off_a_hyperplane():
    """The cell 0 < a < 2 has its centre on the first row of the other person, who has a > 3."""
    data = {"y": [1, 0, 1, 1], "a": [1, 1, 1, 1], "x": [0, 2, 1, 3], "id": [0, 0, 1, 1]}
    fit = rx.fit("y ~ 0 + a + I(-x)", data, person="id")
    [(low,), (high,)] = sorted(cell.point for cell in fit.support)
    assert low != 1
    assert fit.posterior_mean_bounds("a").point.tolist() == [low, high]
    assert fit.predict({"a": [1], "x": [1]}).point[0] == (1 if low > 1 else 0.5)


def test_every_output_says_that_nobody_is_exactly_indifferent(opposed):
    assert opposed.log_likelihood == pytest.approx(2 * np.log(0.5))
    summary, rule = opposed.summary(), "nobody is exactly indifferent"
    plots = [
        rx.plot.support(opposed),
        rx.plot.cdf(opposed),
        rx.plot.smoothed(opposed),
        rx.plot.demand(opposed, at={"a": 1}, limits=(-1, 1)),
        rx.plot.effect(opposed, {"a": 1, "x": 0}, "x", [0, 1]),
    ]
    tables = summary, summary.to_latex(), summary._repr_html_(), str(rx.compare([opposed]))
    for text in (*tables, *map(rx.plot.caption, plots)):
        assert rule in " ".join(text.split())
    words = " ".join(opposed.summary(detail=True).split())
    assert "y = 1 when eta_1*a + x > 0" in words
    assert f"Gap exactly 0, over all distributions under which {rule}" in words
    assert "exception" not in words
    assert rule not in " ".join(rx.npmle([1, 0], None, [0, 1]).summary().split())


def test_options_that_do_not_differ_are_named_as_the_exception():
    data = {"y": [1, 1, 1], "a": [1, -1, 0], "x": [0, 0, 0], "id": [0, 1, 1]}
    fit = rx.fit("y ~ 0 + a + x", data, person="id")
    assert "A row whose terms are all 0 is the exception" in " ".join(fit.summary().split())
    assert fit.probability_bounds({"a": 0, "x": 0}) == (1, 1)
