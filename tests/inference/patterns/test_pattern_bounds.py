"""The batches, the thresholds and the bounds that they give."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy
from gmpy2 import mpq

from rcbr_exact.bounds.quantities import Quantity
from rcbr_exact.data import FixedQuestions, sample_from_formula
from rcbr_exact.errors import InputError
from rcbr_exact.inference.patterns import PatternBounds, evidence, prefers_patterns
from rcbr_exact.inference.patterns.batches import Answered, Batch, shortened
from rcbr_exact.inference.patterns.questionnaires import NO, UNKNOWN, YES, Ladders, Panels
from rcbr_exact.inference.questions import combination
from rcbr_exact.inference.split import Risk
from tests.surveys import natural_park

RISK = Risk(0.025)


def fixed(formula, data, **options):
    sample = sample_from_formula(formula, data, **options)
    return FixedQuestions(sample, np.zeros(len(sample), dtype=bool))


def ladders(values, bids):
    """The answers of people with these values to their rows of bids."""
    ids = np.repeat(np.arange(len(values)), bids.shape[1])
    return pd.DataFrame({"id": ids, "bid": bids.ravel(), "y": (values[:, None] >= bids).ravel()})


def of_ladders(data, **options):
    return fixed("y ~ I(-bid)", data, person="id", **options)


def interval(bounds, *parts):
    lower, upper = combination([(row, mpq(factor)) for row, factor in parts])
    return -bounds.greatest(lambda _: lower).outer, bounds.greatest(lambda _: upper).outer


def heaped(random, n):
    values = random.choice([0, 10, 20, 50, 100], n, p=[0.2, 0.15, 0.15, 0.25, 0.25])
    return ladders(values, random.choice([10, 20, 40], (n, 1)) * np.array([1, 2, 4]) // 2)


def test_natural_park_is_narrow_and_steady():
    park = natural_park()
    questions = of_ladders(
        ladders(park.lower.to_numpy(), park[["bidl", "bid1", "bidh"]].to_numpy())
    )
    assert prefers_patterns(questions)
    each = [PatternBounds(questions, (), RISK, seed) for seed in range(6)]
    shares = np.array([interval(bounds, ((1, 24), 1)) for bounds in each], dtype=float)
    assert np.diff(shares).max() <= 0.13
    assert shares.std(axis=0, ddof=1).max() <= 0.012
    assert (shares[:, 0] < 0.4167).all()
    assert (shares[:, 1] > 0.4167).all()

    bids = [3, 6, 12, 18, 24, 48, 120]
    steps = [((1, bid), rise) for bid, rise in zip(bids, np.diff([0, *bids]).tolist(), strict=True)]
    lower, upper = interval(each[0], *steps)
    assert lower < 19.410952 < upper < lower + 8


@pytest.mark.parametrize("chance", [0.05, 0.025, 0.005])
def test_the_threshold_allows_for_the_worst_second_batch(chance):
    c = evidence.normal_threshold(chance, 2)
    standard = scipy.special.ndtri((np.arange(200_000) + 0.5) / 200_000)

    def tail(s):
        short = c - (s * standard - s**2 / 2)
        return np.where(short > 0, scipy.special.ndtr(-np.sqrt(2 * np.abs(short))), 1).mean()

    assert 0.995 * chance < max(map(tail, np.linspace(1, 3, 21))) <= chance
    one = evidence.normal_threshold(chance, 1)
    tails = scipy.special.ndtr([-one / s - s / 2 for s in np.linspace(1, 3, 201)])
    assert tails.max() == pytest.approx(chance, rel=1e-3)


def test_the_normal_threshold_comes_only_with_entries_that_draw_in():
    assert evidence.rules_for(RISK, 39, 2).threshold == pytest.approx(math.log(40))
    assert evidence.rules_for(Risk(0.025, True), 10**4, 2).threshold == pytest.approx(math.log(40))
    rules = evidence.rules_for(RISK, 2 * 10**7, 2)
    assert rules.threshold < 2.4
    assert 0.9 < rules.least_entry < 1 < rules.greatest_entry < 1.05


def test_tables_keep_to_their_range_where_an_outcome_is_rare():
    bounds = PatternBounds(
        of_ladders(ladders(np.zeros(200), np.tile([1, 2], (200, 1)))), (), RISK, 0
    )
    rules = evidence.rules_for(RISK, 200, 2)
    question = combination([((1, 2), mpq(1))])[1]
    wager = bounds._wager(bounds._second, bounds._guess, question, rules)
    assert np.exp(wager.bet.logarithms()[0]).min() == pytest.approx(rules.least_entry)

    # No valid bound can be below the exact binomial one.
    exact = 1 - 0.025 ** (1 / 200)
    assert exact < bounds.greatest(lambda _: question).outer < 2 * exact


def test_weights_count_people_and_the_order_of_rows_is_nothing():
    data = heaped(np.random.default_rng(1), 30)
    tripled = pd.concat(data.assign(id=data.id + 30 * k) for k in range(3))
    samples = [
        of_ladders(data.assign(n=3), weights="n"),
        of_ladders(tripled),
        of_ladders(tripled.sort_values(["y", "bid"])),
    ]
    found = {interval(PatternBounds(each, (), RISK, 2), ((1, 20), 1)) for each in samples}
    assert len(found) == 1


def test_the_batches_hold_everybody_and_their_sizes_follow_no_answer():
    data = heaped(np.random.default_rng(2), 50)
    ours = PatternBounds(of_ladders(data), (), RISK, 3)
    other = PatternBounds(of_ladders(data.assign(y=True)), (), RISK, 3)
    assert ours._first.design.n_people in (12, 13)
    assert ours._first.design.n_people + ours._second.design.n_people == 50
    assert np.array_equal(ours._first.design.people, other._first.design.people)
    parts = (*ours._first.parts, *ours._second.parts)
    assert sum(part.counts @ part.answers.sum(axis=1) for part in parts) == data.y.sum()


def scored(questionnaires, answers, table):
    part = Answered(questionnaires, np.array([0]), np.array([answers], np.int8), np.array([2]))
    return Batch([part]).log_product([np.array([table], dtype=float)]) / 2


def test_an_unknown_answer_gets_the_least_entry_that_agrees():
    ladder = Ladders(np.array([[0, 1, 2]]))
    assert scored(ladder, [YES, YES, NO], [0, 3, 5, 1]) == 5
    assert scored(ladder, [YES, UNKNOWN, NO], [0, 3, 5, 1]) == 3
    assert scored(ladder, [YES, UNKNOWN, UNKNOWN], [0, 3, 5, 1]) == 1
    panel = Panels(np.array([[0, 1]]), mpq(1, 10))
    assert scored(panel, [UNKNOWN, YES], [0, 1, 5, 4]) == 4
    assert scored(panel, [YES, NO], [0, 1, 5, 4]) == 1


def test_sorted_answers_to_a_repeated_question_gain_nothing():
    panel = Panels(np.array([[0, 1, 1]]), mpq(1, 10))
    assert panel.symmetric(np.arange(8)[None]).tolist() == [[0, 1, 4, 5, 4, 5, 6, 7]]
    part = Answered(panel, np.array([0]), np.array([[YES, NO, YES]], np.int8), np.array([1]))
    [kept] = shortened(Batch([part]), np.array([2.0, 1.0]), longest=2).parts
    assert kept.answers.tolist() == [[YES]]
    [kept] = shortened(Batch([part]), np.array([1.0, 2.0]), longest=2).parts
    assert kept.answers.tolist() == [[NO, YES]]


def test_quantiles_of_heaped_values():
    bounds = PatternBounds(of_ladders(heaped(np.random.default_rng(3), 2000)), (), RISK, 0)
    shares = [mpq(0), mpq(1, 10), mpq(3, 10), mpq(7, 10)]
    ends = bounds.least_quantiles(Quantity.coefficient(1, 0), 1, shares)
    assert [-end.outer for end in ends] == [-math.inf, -math.inf, 10, 40]


def test_a_batch_that_places_the_rungs_is_not_scored_at_them(monkeypatch):
    random = np.random.default_rng(4)
    data = ladders(random.uniform(0, 60, 150), random.integers(5, 25, (150, 1)) * np.arange(1, 4))
    bounds = PatternBounds(of_ladders(data), (), RISK, 0)
    sizes = set()
    log_product = Batch.log_product
    monkeypatch.setattr(
        Batch, "log_product", lambda b, t: sizes.add(b.design.n_people) or log_product(b, t)
    )
    [end] = bounds.least_quantiles(Quantity.coefficient(1, 0), 1, [mpq(1, 2)])
    assert 10 < -end.outer <= 30
    assert sizes == {bounds._second.design.n_people}


def test_a_long_panel_with_a_slope_and_errors():
    random = np.random.default_rng(5)
    person = np.repeat(np.arange(30), 10)
    z, x = random.integers(-2, 3, (2, 300))
    truth = random.normal(0, 0.3, 30)[person] + 1.5 * z + x >= 0
    data = {"id": person, "z": z, "x": x, "y": truth ^ (random.random(300) < 0.05)}
    bounds = PatternBounds(fixed("y ~ z + x", data, person="id", error_rate=0.05), (), RISK, 0)
    lower, upper = interval(bounds, ((0, 1, 0), 1))
    assert 0.6 < lower < 1
    assert upper == 1


def test_what_patterns_cannot_serve():
    data = heaped(np.random.default_rng(6), 50)
    for options in (
        {"cluster": "id"},
        {"weights": "half"},
        {"weights": "huge"},
        {"weights": "half", "weight_kind": "sampling"},
    ):
        questions = of_ladders(data.assign(half=0.5, huge=10**7), **options)
        assert not prefers_patterns(questions)
        with pytest.raises(InputError, match="independent people"):
            PatternBounds(questions, (), RISK, 0)


def test_the_default_leaves_single_choices_and_large_designs_to_sums():
    random = np.random.default_rng(7)
    assert not prefers_patterns(fixed("y ~ I(-bid)", heaped(random, 50)))
    assert prefers_patterns(of_ladders(heaped(random, 2000)))
    assert not prefers_patterns(of_ladders(ladders(np.ones(1001), np.arange(3003).reshape(-1, 3))))
    assert not prefers_patterns(of_ladders(ladders(np.ones(1600), random.choice(500, (1600, 3)))))


@pytest.mark.slow
def test_coverage_at_a_heap():
    covered = 0
    for seed in range(100):
        bounds = PatternBounds(of_ladders(heaped(np.random.default_rng(seed), 120)), (), RISK, 0)
        lower, upper = interval(bounds, ((1, 20), 1))
        assert upper - lower < 0.3
        covered += lower <= 0.65 <= upper
    assert covered >= 92
