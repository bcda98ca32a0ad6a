"""Choices among several alternatives: the verifier and the checker count cases, not rows."""

import itertools
import json
import math
import random
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact import checker
from rcbr_exact.results.document import read_document
from rcbr_exact.results.resultfile import to_bytes
from rcbr_exact.verifier.answers import Answers
from rcbr_exact.verifier.arithmetic import Meter
from rcbr_exact.verifier.claims import verify_document
from rcbr_exact.verifier.people import People
from tests import long_data
from tests.results.documents import alter, written
from tests.soak.restating import judge_gap, log_likelihood, restated

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

RATES = ("1/10", "2/5", "1/4", None)


@cache
def problem(seed):
    """Tied cases with missing alternatives, each row's utility, the rate, and the fit's file."""
    rate = RATES[seed % 4]
    by = "id" if rate and seed % 3 else "case"
    data = long_data.tied_cases(seed, cases=(4, 5))
    options = {"person": "id"} if by == "id" else {}
    fit = rx.fit("chosen ~ I(-price)", data, error_rate=rate, **options, **long_data.LONG)
    forms = long_data.utilities(data)
    return data, forms, Fraction(rate or 0), by, to_bytes(fit._record)


def file_of(seed):
    return json.loads(problem(seed)[-1])


def column_at(seed, point):
    """Each person's chance at a point, from the best alternative of each case."""
    data, forms, rate, by, _ = problem(seed)
    chances = dict.fromkeys(data[by], Fraction(1))
    for case in set(data["case"]):
        rows = [k for k, own in enumerate(data["case"]) if own == case]
        best = max(rows, key=lambda k: np.dot(forms[k], [*point, 1]))
        chances[data[by][best]] *= 1 - rate if data["chosen"][best] else rate / (len(rows) - 1)
    return list(chances.values())


def points_of(cells):
    return [[*map(Fraction, cell["point"])] for cell in cells]


@pytest.mark.parametrize("seed", range(24))
def test_the_least_true_gap_is_proven_and_a_smaller_one_is_refuted(seed, tmp_path):
    data, forms, rate, by, _ = problem(seed)
    document = file_of(seed)
    assert rx.verify(written(document, tmp_path)).complete
    assert checker.check(document).startswith("Proven")

    # Other masses on the same points have a gap that brute force knows.
    points = points_of(document["support"])
    shares = sorted(random.Random(seed).choices(range(1, 6), k=len(points)), reverse=True)
    support = [(Fraction(k, sum(shares)), point) for k, point in zip(shares, points, strict=True)]
    q = sum(mass * np.array(column_at(seed, point)) for mass, point in support)
    gap = max(sum(column / q) for column in long_data.chance_columns(data, forms, rate, by)) - len(
        q
    )
    value = log_likelihood([1] * len(q), q)
    judge_gap(document, support, value, gap)

    document |= {"other_cells": [], "uniqueness": {"is_unique": None, "dimension": None}}
    document["certificate"] |= {"radius": "0", "settled": False}
    assert rx.verify(written(restated(document, support, value, gap), tmp_path)).complete
    if gap:
        less = restated(document, support, value, gap - Fraction(1, 10**40))
        assert rx.verify(written(less, tmp_path)).failure[0] == "certificate.gap"


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 8, 10])
def test_every_cell_has_the_column_of_brute_force(seed):
    data, forms, rate, by, _ = problem(seed)
    answers = Answers(file_of(seed), [])
    cells = People(answers)
    found = [cell for cell, _ in cells.reaching([10**9] * len(answers.weights), 0, Meter(""))]
    columns = np.array([cells.fitted({cell: 1}) for cell in found])
    wanted = long_data.chance_columns(data, forms, rate, by)
    assert any(set(map(tuple, own)) == set(wanted) for own in (columns, columns[:, ::-1]))

    # The whole numbers that decide independence are those columns over the best of the first two.
    ratios, one = cells.columns(found, 2)
    assert (ratios.T * columns[:2].max(axis=0) == columns * one).all()


def test_cells_are_told_apart_by_their_right_cases(tmp_path):
    """Somebody chooses each of three alternatives once, so one case is right in each cell."""
    data = {"case": np.repeat(range(3), 3), "option": list("abc") * 3, "id": [0] * 9}
    data |= {"chosen": np.identity(3, dtype=bool).ravel(), "price": [0, 1, 2] * 3}
    fit = rx.fit("chosen ~ I(-price)", data, person="id", error_rate="1/10", **long_data.LONG)
    document = json.loads(to_bytes(fit._record))
    assert document["log_likelihood"] == pytest.approx(math.log(0.9 * 0.05**2))
    assert rx.verify(written(document, tmp_path)).proven["uniqueness"] == "dimension 2"

    def failure(place, value):
        return rx.verify(written(alter(document, place, value), tmp_path)).failure[0]

    # The first two points differ only in which of the two worse alternatives is the better.
    points = [["-5", "-9"], ["-9", "-5"], ["9", "0"], ["0", "9"]]
    cells = [{"point": point} for point in points]
    document["support"][0]["point"] = points[0]
    assert rx.verify(written(alter(document, "other_cells", cells[2:]), tmp_path)).complete
    assert failure("other_cells", cells[1:]) == "other_cells[0].point"
    assert failure("other_cells", cells[3:]) == "other_cells"
    document["other_cells"] = cells[2:]
    assert failure("uniqueness.dimension", 5) == "uniqueness"


def test_people_with_the_same_cases_in_any_order_are_one_event():
    document = file_of(1)
    sample, choices = document["sample"], document["sample"]["choices"]
    alone = Answers(document, []).weights
    for column in (sample["y"], sample["v"], sample["weights"], *sample["z"]):
        column += column[::-1]
    sample["people"] += [person + 9 for person in reversed(sample["people"])]
    choices["case"] += [99 - case for case in reversed(choices["case"])]
    assert Answers(document, []).weights == [2 * weight for weight in alone]


def test_a_file_that_counts_rows_for_cases_is_refuted(tmp_path):
    document = file_of(1)
    document["sample"]["choices"]["case"] = list(range(len(document["sample"]["y"])))
    assert not rx.verify(written(document, tmp_path)).ok
    with pytest.raises(checker.Refuted):
        checker.check(document)


def test_cases_that_do_not_cohere_are_refuted_even_if_the_reader_never_saw_them(tmp_path):
    path = written(file_of(1), tmp_path)
    sample = read_document(path)["sample"]
    pairs = itertools.pairwise(enumerate(sample["choices"]["case"]))
    k = next(k for (k, case), (_, following) in pairs if case == following)
    chosen, other = sample["choices"]["chosen"], sample["choices"]["other"]
    for place, value, reason in [
        (f"sample.people.{k}", 1 - sample["people"][k], "two people or two choices"),
        (f"sample.choices.chosen.{k + 1}", other[k], "two people or two choices"),
        (f"sample.choices.other.{k + 1}", other[k], "an alternative twice"),
        (f"sample.choices.other.{k}", chosen[k], "an alternative twice"),
        (f"sample.y.{k}", 1 - sample["y"][k], "is not its choice"),
        ("sample.people", None, "belong to nobody"),
        ("model.intercept", True, "a common intercept"),
    ]:
        claim, found = verify_document(alter(read_document(path), place, value)).failure
        assert claim == "sample.choices"
        assert reason in found
