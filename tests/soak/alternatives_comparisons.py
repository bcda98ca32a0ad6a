"""The comparisons that the soak test makes on choices among several alternatives.

Those that need only the faces and their columns are shared with ``several_comparisons``.
"""

import math
import tempfile
import warnings
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

import rcbr_exact as rx
from tests.soak import oracle
from tests.soak import several_comparisons as shared
from tests.soak.alternatives import Alternatives
from tests.soak.comparisons import make


class Trial(Alternatives, shared.Trial):
    """A sample, with what brute force says of its fit."""

    @cached_property
    def query(self):
        """No normal, and a value at which the distribution of a coefficient is often divided."""
        return None, self.rng.randint(-2, 2)

    @cached_property
    def _cells(self):
        """The cell that each list of signs of the sample's own hyperplanes belongs to."""
        return {tuple(face.values()): self.cell(face) for face in self.faces()}

    def carrying(self, extra=()):
        def own_signs(face):
            return tuple(face[plane] for plane in self.planes)

        return [face for face in self.faces(extra) if self._cells[own_signs(face)] in self.carriers]

    def quantities(self):
        for axis, name in enumerate(self.fit.coefficient_names):
            yield name, {}, self.unit_vector(axis)

    @cached_property
    def markets(self):
        """Two lists of menus. Some are the sample's, and the lists often differ by a price."""
        rng = self.rng
        first = [
            rng.choice((self.draw_menu(), rng.choice(self.cases).menu))
            for _ in range(rng.randint(1, 3 if self.dim < 3 else 2))
        ]
        dearer = rng.choice(self.options)
        second = [
            tuple(row._replace(price=row.price + (row.option == dearer)) for row in menu)
            for menu in first
        ]
        return first, rng.choice((second, second, [self.draw_menu()]))

    def new_chance(self, row, menu, point):
        """The chance of a row in a new case, where a coin decides between equal alternatives."""
        equal = [other for other in menu if self.has_same_terms(other, row)]
        return sum(self.chance(other, menu, point) for other in equal) / len(equal)

    def probability(self, fit):
        """Something that two equal fits must agree on."""
        return fit.cdf_bounds(0, self.query[1])


def maximal_cells(trial):
    """The maximal cells are those whose right people, or right cases, no other cell includes."""
    expected = oracle.maximal(np.array(list(trial.columns), dtype=bool))
    faces = [trial.face_at(cell.point) for cell in trial.fit.maximal_cells]
    assert sorted(map(trial.cell, faces)) == sorted(map(tuple, expected.tolist()))
    assert trial.fit.n_maximal_cells == len(expected)
    in_use = [person.weight > 0 for person in trial.everybody]
    columns = np.array(list(map(trial.column, faces)), dtype=float)
    assert np.array_equal(trial.fit.reduced_matrix[in_use], columns.T)


def score(trial):
    """The maximum score is the greatest weight of the people whose cases are all right."""
    if trial.rate:
        with pytest.raises(rx.InputError, match="has no error rate"):
            _ = trial.fit.maximum_score
        return
    weights = [person.weight for person in trial.people]
    scores = {column: np.dot(weights, column) for column in trial.columns}
    formula, data, options = trial.call
    for found in (trial.fit.maximum_score, rx.maximum_score(formula, data, **options)):
        assert found.score == max(scores.values())
        listed = [trial.column(trial.face_at(cell.point)) for cell in found.cells]
        assert sorted(listed) == sorted(c for c, value in scores.items() if value == found.score)


def chances(trial):
    """The bounds on each row's chance are those of linear programs over all cells."""
    for menu in trial.markets[0]:
        faces = trial.carrying(trial.ties([menu]))
        found = trial.fit.predict(trial.table([menu]))
        assert found["point"].sum() == pytest.approx(1)
        for row, (lower, upper, point) in zip(menu, found.to_numpy(), strict=True):
            values = [trial.new_chance(row, menu, face.point) for face in faces]
            trial.agrees((lower, upper), faces, values, values)
            assert lower - 1e-12 <= point <= upper + 1e-12


def market_shares(trial):
    """So are those on each share of a weighted market, and on its change."""
    first, second = trial.markets
    weights = [trial.rng.choice((1, 1, 2, 7)) for _ in first]
    table = trial.table(first)
    table["n"] = [weights[case] for case in table["case"]]
    faces = trial.carrying(trial.ties([*first, *second]))

    def shares(option, menus, weights):
        terms = [
            (row, menu, weight)
            for menu, weight in zip(menus, weights, strict=True)
            for row in menu
            if row.option == option
        ]
        totals = [
            sum(weight * trial.new_chance(row, menu, face.point) for row, menu, weight in terms)
            for face in faces
        ]
        return np.array(totals, dtype=float) / sum(weights)

    levels = trial.fit.share_bounds(table)
    changes = trial.fit.share_bounds(table, minus=trial.table(second))
    for option in trial.options:
        level = shares(option, first, weights)
        change = level - shares(option, second, [1] * len(second))
        for found, values in ((levels, level), (changes, change)):
            lower, upper, point = found.loc[option]
            trial.agrees((lower, upper), faces, values, values)
            assert lower - 1e-12 <= point <= upper + 1e-12


def reopened(trial):
    """The fit that is read from its file is the same."""
    with tempfile.TemporaryDirectory() as folder:
        trial.fit.save(Path(folder, "fit.json"))
        shared.same(trial, rx.load(Path(folder, "fit.json")))


def cvxpy(trial):
    """So is the fit of the whole reduced matrix by cvxpy."""
    shared.same(trial, trial.fit_with(solver="cvxpy"))


def stopped(trial):
    """A stopped fit has the likelihood of its points, and no cell is priced above N + gap."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rx.NotOptimalWarning)
        fit = trial.fit_with(time_limit=trial.rng.choice((1e-9, 0.003)))
    weights = [person.weight for person in trial.people]
    faces = [trial.face_at(cell.point) for cell in fit.support]
    assert all(trial.cell(face) in trial.columns for face in faces)
    q = np.array([cell.mass for cell in fit.support]) @ np.array(list(map(trial.column, faces)))
    assert abs(fit.log_likelihood - np.dot(weights, [*map(math.log, q)])) < 1e-9
    highest = max(np.dot(weights, np.array(column) / q) for column in trial.columns.values())
    assert highest - sum(weights) <= fit.certificate.gap
    assert fit.verify().ok


def shuffled(trial):
    """The order of the rows changes nothing, nor does a price that all of a case's rows share."""
    formula, data, options = trial.call
    prices = [price + case for price, case in zip(data["price"], data["case"], strict=True)]
    order = trial.rng.sample(range(len(prices)), len(prices))
    columns = {key: [own[k] for k in order] for key, own in (data | {"price": prices}).items()}
    other = rx.fit(formula, columns, solver="working-set", **options)
    assert other.certificate == trial.fit.certificate
    assert [c.point for c in other.solutions.cells] == [c.point for c in trial.fit.solutions.cells]


#: Each comparison is made on every so many seeds. The periods are coprime to the cycle of shapes.
PERIODS = {
    shared.likelihood: 1,
    shared.maximisers: 1,
    shared.verifier: 1,
    shared.checker: 2,
    maximal_cells: 2,
    chances: 2,
    market_shares: 3,
    score: 3,
    shared.shares: 3,
    stopped: 3,
    reopened: 4,
    shared.means: 5,
    shuffled: 6,
    cvxpy: 10,
    shared.default_route: 11,
    shared.second_route: 13,
}


def compare(seed, everything=False):
    """Make the comparisons that are due on a seed, or all of them, and return their names."""
    trial = Trial(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rx.ModelWarning)
        return make(shared.due(trial, seed, everything, PERIODS), trial, seed)
