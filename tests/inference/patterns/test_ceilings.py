"""A bet's ceiling, against its price in fractions at a point of every face."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact.data import FixedQuestions, sample_from_formula
from rcbr_exact.estimation.half_spaces import hyperplanes
from rcbr_exact.inference.bias_aware import Lines
from rcbr_exact.inference.patterns import bets
from rcbr_exact.inference.patterns.batches import everybody
from rcbr_exact.inference.patterns.bets import Bet, Cells
from rcbr_exact.inference.patterns.questionnaires import UNITS, Ladders
from rcbr_exact.inference.questions import Question

TINY = Fraction(1, 10**4)


def points_of_faces(rows):
    """A point of every face of some lines with small integers, or of some points on a line."""
    if len(rows[0]) == 2:
        cuts = {Fraction(c, a) for a, c in rows if a} | {Fraction(0)}
        return [(cut + step,) for cut in cuts for step in (-TINY, 0, TINY)]
    rows = {row for row in rows if any(row[:2])} | {(1, 0, 0), (0, 1, 0)}
    points = set()
    for (a, b, c), (d, e, f) in itertools.permutations(rows, 2):
        if a * e != b * d:
            x, y = Fraction(c * e - b * f, a * e - b * d), Fraction(a * f - c * d, a * e - b * d)
            for along, off in itertools.product((-TINY, 0, TINY), (-(TINY**2), 0, TINY**2)):
                points.add((x - along * b + off * a, y + along * a + off * b))
    return points


def value(row, point):
    return sum(a * x for a, x in zip(row, point, strict=False)) - row[-1]


def random_problem(random, dim):
    """A few people with many ties, and a question whose hyperplanes may be theirs."""
    intercept = bool(random.integers(3))
    n_slopes = dim - intercept
    person = np.sort(random.integers(3, size=6))
    data = {"id": person, "y": np.ones(6, int), "x": random.integers(-2, 3, 6), "n": 1 + person}
    names = [f"z{k}" for k in range(n_slopes)]
    for name in names:
        z = random.integers(-1, 2, 6)
        data[name] = z[person] if random.integers(2) else z
    options = {"error_rate": "1/7"} if random.integers(2) else {}
    if random.integers(2):
        options["restrict"] = {names[0] if names else "(Intercept)": (-1, 1)}
    terms = " + ".join([*([] if intercept else ["0"]), *names, "x"])
    sample = sample_from_formula(f"y ~ {terms}", data, person="id", weights="n", **options)

    rows = [(*random.choice([-1, 1], 1), *random.integers(-1, 2, dim)) for _ in range(2)]
    rows = tuple(tuple(map(int, row)) for row in rows)
    rule = ["sum", "any", "all"][random.integers(3)]
    gains = (mpq(1, 3), mpq(2, 3)) if rule == "sum" else (mpq(1), mpq(1))
    closed = tuple(bool(flag) for flag in random.integers(2, size=2))
    return sample, Question(rows, closed, gains, rule, mpq(0), mpq(1))


def greatest_price(sample, planes, walls, design, question, bet):
    """The greatest price at any point that may have mass, straight from the definition."""
    rate = Fraction(sample.model.error_rate or 0)
    says_yes = (lambda v: v > 0) if sample.model.interval == "upper" else (lambda v: v >= 0)
    cells = set()
    for point in points_of_faces([*planes, *question.rows, *walls]):
        on_some = any(value(row, point) == 0 for row in (*planes, *walls))
        if any(value(wall, point) < 0 for wall in walls):
            continue
        if on_some and not sample.model.intercept:
            continue
        sides = zip(question.rows, question.closed, strict=True)
        holds = [value(row, point) > 0 or (c and value(row, point) == 0) for row, c in sides]
        g = {
            "sum": sum(Fraction(x) for x, held in zip(question.gains, holds, strict=True) if held),
            "any": any(holds),
            "all": all(holds),
        }[question.rule]
        cells.add((g, tuple(says_yes(value(row, point)) for row in planes)))

    def price(g, yes):
        total = Fraction(bet.multiplier) * g
        for shape, tables, people in zip(design.shapes, bet.tables, design.people, strict=True):
            for lines, table, count in zip(shape.lines, tables, people.tolist(), strict=True):
                truth = [yes[k] for k in lines]
                if isinstance(shape, Ladders):
                    total += Fraction(count * int(table[sum(truth)]), UNITS)
                    continue
                for outcome, entry in enumerate(table.tolist()):
                    wrong = sum((outcome >> k) % 2 != said for k, said in enumerate(truth))
                    chance = rate**wrong * (1 - rate) ** (len(truth) - wrong)
                    total += count * chance * Fraction(entry, UNITS)
        return total

    return max(price(*cell) for cell in cells)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("dim", "n_problems"), [(1, 60), (2, 24)])
def test_the_ceiling_is_the_greatest_price_over_all_faces(dim, n_problems):
    loose = 0
    for seed in range(n_problems):
        random = np.random.default_rng([dim, seed])
        sample, question = random_problem(random, dim)
        if sample.model.intercept and seed % 3 == 0:
            sample = replace(sample, model=replace(sample.model, interval="upper"))
        lines = Lines(sample, ())
        planes = hyperplanes(sample.x.z, lines.v, lines.member, sample.model.intercept)
        design = everybody(FixedQuestions(sample, np.zeros(6, bool)), lines.of_row).design
        bet = Bet.of(design, random.uniform(0.4, 1.5, len(design.weights)), 2.5, -math.inf)

        cells = Cells(lines, planes, design, question)
        expected = greatest_price(sample, planes, lines.walls, design, question, bet)
        found = cells.ceiling(bet)
        assert found >= expected
        assert not cells.are_at_most(bet, float(expected) - 1e-6)
        assert cells.are_at_most(bet, found + 1e-6)
        loose += found > expected + bets.SLACK + 1e-6
    # Moving hyperplanes apart can open a cell that is no face, but that is rare.
    assert loose <= n_problems // 10


@pytest.mark.filterwarnings("ignore")
def test_a_search_that_runs_out_of_work_loosens_the_ceiling(monkeypatch):
    random = np.random.default_rng(0)
    data = {name: random.integers(-9, 10, 60) for name in ("z", "x")}
    data |= {"id": np.arange(60) // 3, "y": np.ones(60, int)}
    sample = sample_from_formula("y ~ z + x", data, person="id", error_rate=0.1)
    lines = Lines(sample, ())
    planes = hyperplanes(sample.x.z, lines.v, lines.member)
    design = everybody(FixedQuestions(sample, np.zeros(60, bool)), lines.of_row).design
    question = Question(((0, 1, 0),), (False,), (mpq(1),), "sum", mpq(0), mpq(1))
    bet = Bet.of(design, random.uniform(0.4, 1.5, len(design.weights)), 1.0, -math.inf)
    cells = Cells(lines, planes, design, question)

    tight = cells.ceiling(bet)
    monkeypatch.setattr(bets, "TESTS", 1)
    monkeypatch.setattr(Cells, "testing_tests", 1)
    assert cells.ceiling(bet) > tight + 0.1
    assert not cells.are_at_most(bet, tight)
