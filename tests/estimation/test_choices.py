"""Choices among several alternatives, against brute force, the binary fit and known values."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.data import sample_from_formula
from rcbr_exact.estimation.events import Events
from rcbr_exact.estimation.pricing.tallied import TalliedComponents, Tallies
from rcbr_exact.estimation.sources import source_of
from rcbr_exact.geometry.search.cube import Cube
from tests import long_data
from tests.long_data import LONG, tied_cases

#: Each formula, with its alternatives, whether they have intercepts, and its slopes.
MODELS = [
    ("chosen ~ I(-price)", "abc", True, ()),
    ("chosen ~ 0 + x + I(-price)", "abcd", False, ("x",)),
    ("chosen ~ x + I(-price)", "abc", True, ("x",)),
]
RATE = Fraction(1, 5)


def tied(seed):
    formula, options, intercepts, slopes = MODELS[seed % 3]
    data = tied_cases(seed, options)
    return formula, data, long_data.utilities(data, intercepts, slopes)


@pytest.mark.parametrize("seed", range(24))
def test_the_fit_is_that_of_brute_force(seed):
    formula, data, forms = tied(seed)
    rate, by = [(RATE, "id"), (0, "case"), (RATE, "case"), (0, "id")][seed // 3 % 4]
    columns = long_data.chance_columns(data, forms, rate, by)
    options = LONG | {"error_rate": rate, "person": by}
    if not np.any(np.array(columns, dtype=float), axis=0).all():
        with pytest.raises(rx.InputError, match="no coefficients"):
            rx.fit(formula, data, **options)
        return
    fit = rx.fit(formula, data, **options)
    lower, upper = long_data.greatest_log_likelihood(columns)
    assert lower - 1e-9 <= fit.log_likelihood <= upper + 1e-9
    for column in np.asarray(fit.reduced_matrix, dtype=float).T:
        assert tuple(column) in {tuple(map(float, own)) for own in columns}

    # The other routes, the file and a pickle give the same cells.
    others = [
        rx.fit(formula, data, algorithm="aie", **options),
        rx.fit(formula, data, solver="cvxpy", **options),
        pickle.loads(pickle.dumps(fit)),
    ]
    for other in others:
        assert [(c.point, c.mass) for c in other.support] == [
            (c.point, c.mass) for c in fit.support
        ]
        assert other.solutions.dimension == fit.solutions.dimension


@pytest.mark.parametrize("seed", range(12))
def test_the_search_lists_every_column_that_reaches_a_price(seed):
    """Arbitrary values show a case that is charged twice, which an optimum's may not."""
    formula, data, forms = tied(seed)
    events = Events.of(sample_from_formula(formula, data, person="id", error_rate=RATE, **LONG))
    entries, source = events.entries, TalliedComponents(events)
    rng = np.random.default_rng(seed)
    values = np.concatenate([np.sort(rng.choice(999, n + 1, False))[::-1] for n in entries.sizes])

    # Brute force has a chance for each person, which the entries turn back into a grade.
    of_person = events.of_row[np.unique(fit_people(data), return_index=True)[1]]
    ladders = entries.exact(np.minimum(np.arange(entries.sizes.max() + 1)[:, None], entries.sizes))
    prices = []
    for column in long_data.chance_columns(data, forms, RATE, "id"):
        grades = {k: list(ladders[:, k]).index(x) for k, x in zip(of_person, column, strict=True)}
        prices.append(sum(values[entries.starts[k] + grade] for k, grade in grades.items()))
    assert source.highest(values) == max(prices)
    assert set(entries.prices(source.reaching(values, max(prices)), values)) == {max(prices)}


def fit_people(data):
    """Each comparison's person, numbered in order of appearance."""
    people = list(dict.fromkeys(data["id"]))
    rows = zip(data["id"], data["chosen"], strict=True)
    return [people.index(person) for person, chosen in rows if not chosen]


@pytest.mark.parametrize("seed", range(3))
def test_a_climb_sees_the_true_changes_in_value(seed):
    data = tied_cases(seed, cases=(12, 12))
    sample = sample_from_formula(MODELS[2][0], data, person="id", error_rate=RATE, **LONG)
    events = Events.of(sample)
    tally = Tallies(events).of(
        np.concatenate([-(np.arange(n + 1) ** 2) for n in events.entries.sizes])
    )
    forms, groups = Cube(events.space).floats, tally.groups
    start, way = np.random.default_rng(seed).standard_normal((2, 1, forms.shape[1]))
    slopes = way @ forms[groups.row].T
    crossings = -(start @ forms[groups.row].T) / slopes
    changes = tally.terrain(forms, start, np.arange(len(groups.row))[None])
    heights = np.cumsum(changes(slopes > 0, np.argsort(crossings)))

    # Compare the values just after each distinct crossing with the value before the first.
    ordered = np.sort(crossings[0])
    last = np.flatnonzero(np.diff(ordered, append=np.inf) > 1e-6)
    steps = np.append(ordered[0] - 1, ordered[last] + 1e-7)
    values = tally.values((start + steps[:, None] * way) @ forms.T > 0)
    assert heights[last].tolist() == (values[1:] - values[0]).tolist()


def test_a_cell_is_not_divided_by_a_case_that_it_gets_wrong():
    """At equal prices, whoever likes b best may rank a and c in either order."""
    data = {
        "case": [1, 1, 1, 2, 2, 2],
        "option": list("abcabc"),
        "chosen": [1, 0, 0, 0, 1, 0],
        "price": [0, 0, 0, 1, 1, 1],
        "w": [1, 1, 1, 99, 99, 99],
    }
    data["price"][2] = 1  # The last term must vary somewhere.
    fit = rx.fit("chosen ~ I(-price)", data, weights="w", error_rate="1/10", **LONG)
    assert fit.is_unique
    assert [cell.satisfied for cell in fit.support] == [(2, 3)]
    assert fit.cdf_bounds("option[c]", 1) == (0, 1)


def test_a_stopped_fit_reports_points_that_have_its_likelihood():
    data = tied_cases(1, cases=(12, 12))
    events = Events.of(sample_from_formula(MODELS[0][0], data, error_rate=RATE, **LONG))
    source = source_of(events)
    points = np.random.default_rng(0).integers(-300, 300, (200, 2)).tolist()
    held = np.array([events.held_at([mpq(x, 101) for x in point]) for point in points])
    components = source._met.add(events.held(held))
    assert len(components) > 5
    for cell in source.cells_for(components):
        assert (events.component_in(events.held_at(cell.point)) == cell._component).all()


@pytest.mark.parametrize("options", [{}, {"person": "id", "error_rate": RATE}])
@pytest.mark.parametrize("seed", range(3))
def test_two_alternatives_give_the_binary_fit(seed, options):
    rng = random.Random(seed)
    y, x, saving, person = ([rng.randrange(top) for _ in range(20)] for top in (2, 3, 4, 6))
    binary = rx.fit("y ~ x + saving", {"y": y, "x": x, "saving": saving, "id": person}, **options)
    long = {
        "case": list(range(20)) * 2,
        "option": ["a"] * 20 + ["b"] * 20,
        "chosen": [1 - answer for answer in y] + y,
        "x": [0] * 20 + x,
        "price": saving + [0] * 20,
        "id": person * 2,
    }
    fit = rx.fit("chosen ~ x + I(-price)", long, **LONG, **options)
    assert fit.log_likelihood == pytest.approx(binary.log_likelihood, abs=1e-12)
    assert fit.cdf_bounds("x", 0.5) == pytest.approx(binary.cdf_bounds("x", 0.5))
    assert fit.cdf_bounds("option[b]", 0.3) == pytest.approx(binary.cdf_bounds("(Intercept)", 0.3))


@pytest.mark.parametrize(
    ("data", "slopes", "log_likelihood", "support"),
    [
        (long_data.travel_mode, "", -231.828691, 14),
        pytest.param(long_data.travel_mode, "travel +", -120.286508, 10, marks=pytest.mark.slow),
        pytest.param(long_data.fishing, "", -1146.149825, 29, marks=pytest.mark.slow),
        pytest.param(long_data.yogurt, "", -2530.290602, 34, marks=pytest.mark.slow),
        pytest.param(long_data.heating, "", -984.749252, 31, marks=pytest.mark.slow),
    ],
)
@pytest.mark.filterwarnings("ignore:the sign of")
def test_the_textbook_data(data, slopes, log_likelihood, support):
    fit = rx.fit(f"chosen ~ {slopes} I(-price)", data(), **LONG)
    assert fit.is_optimal
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-6)
    assert len(fit.support) == support
