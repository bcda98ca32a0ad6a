"""The worst-case bias of any weights, against every face of the enlarged arrangement."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact.inference import questions, worst_case
from rcbr_exact.inference.worst_case import InSpace, OnLine, on_grid
from tests import brute


def greatest(rows, walls, question, a):
    """The greatest g - sum(a 1{H}) on any face inside the closed walls."""
    every = [*rows, *walls, *question.rows]
    distinct = sorted(set(every))
    faces = np.array(sorted(brute.sign_vectors([tuple(map(Fraction, r)) for r in distinct])))
    signs = faces[:, [distinct.index(row) for row in every]]
    data, inside, asked = np.split(signs, [len(rows), len(rows) + len(walls)], axis=1)
    g = question.values((asked > 0) | ((asked == 0) & np.array(question.closed)))
    return (g - (data >= 0) @ a)[(inside >= 0).all(axis=1)].max()


@pytest.mark.parametrize("seed", range(16))
def test_the_bias_is_the_greatest_on_any_face(seed):
    rng, dim = random.Random(seed), 1 + seed % 2

    def row(first):
        return (first, *(rng.randint(-1, 1) for _ in range(dim)))

    rows = sorted({(1, *(rng.randint(-2, 2) for _ in range(dim))) for _ in range(4)})
    cap, floor = (-1, *[0] * (dim - 1), -1), (*[0] * (dim - 1), 1, 0)
    walls = [[], [cap], [floor], [cap, floor]][seed // 2 % 4]
    at_most_zero = (*[0] * (dim - 1), -1, 0)
    asked = [
        *questions.polyhedron([at_most_zero]),
        *questions.polyhedron([row(1), row(-1)]),
        *questions.combination([(row(1), mpq(1)), (row(2), mpq(-1, 2))]),
    ]
    for question in asked:
        a = on_grid(np.array([rng.uniform(-0.6, 0.6) for _ in rows]))
        searches = [InSpace(rows, walls, True, question, [])]
        searches += [OnLine(np.array([mpq(v) for _, v in rows]), walls)] if dim == 1 else []
        for cells in searches:
            assert -1e-12 <= cells.bias(question, a, 0) - greatest(rows, walls, question, a) < 1e-4


def test_both_searches_find_equally_good_weights_on_a_line():
    levels, count = np.array([mpq(k) for k in range(12)]), np.full(12, 30.0)
    pilot, question = np.linspace(0.9, 0.1, 12), questions.open_sides([(2, 11)])
    rows = [(1, k) for k in range(12)]

    def expected_bound(cells):
        a = cells.weights(question, count, pilot, 1)
        return cells.bias(question, a, 0) + a @ pilot + np.sqrt(a**2 @ (1 / count))

    by_regression = expected_bound(OnLine(levels, []))
    assert 0.6 < by_regression < 0.72
    assert expected_bound(InSpace(rows, [], True, question, [])) == pytest.approx(
        by_regression, abs=0.01
    )


def test_a_proof_is_not_reused_for_other_weights_or_another_question():
    rows = [(1, z, u, v) for z, u, v in [(0, 0, 0), (1, 0, 1), (0, 1, -1), (-1, -1, 0)]]
    question = questions.open_sides([(1, 0, 0, 0)])
    cells = InSpace(rows, [], True, question, [])
    a = cells.weights(question, np.full(4, 100.0), np.full(4, 0.5), 1)
    for asked, weights in [
        (question, a),
        (replace(question, gains=(2,), ceiling=2), a),
        (question, 0 * a),
        (question, -a),
    ]:
        assert cells.bias(asked, weights, 0) >= greatest(rows, [], asked, weights) - 1e-12


def test_a_search_that_is_cut_short_gives_a_valid_bias(monkeypatch):
    rows, question = [(1, 0, 0), (1, 1, 0), (1, -1, 1)], questions.open_sides([(0, 1, 0)])
    a = on_grid(np.array([0.3, -0.2, 0.5]))
    monkeypatch.setattr(worst_case, "MAX_ROUNDS", 1)
    found = InSpace(rows, [], True, question, []).bias(question, a, 0)
    assert found >= greatest(rows, [], question, a)
