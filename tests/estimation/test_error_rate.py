"""The error rate that cross-validation chooses."""

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.data import sample_from_formula
from rcbr_exact.estimation.error_rate import RATES, chosen_rate
from rcbr_exact.estimation.options import Options


def panel(rate, people=150, answers=8):
    rng = np.random.default_rng(0)
    person, price = np.arange(people).repeat(answers), rng.integers(-6, 7, people * answers)
    y = (rng.normal(0, 3, people)[person] >= price) != (rng.random(len(price)) < rate)
    data = {"y": y, "price": price, "id": person}
    return sample_from_formula("y ~ I(-price)", data, person="id", error_rate="estimate")


@pytest.mark.parametrize("rate", [0.03, 0.25])
def test_the_rate_is_near_the_true_one(rate):
    assert float(chosen_rate(panel(rate), (), Options())) == pytest.approx(rate, rel=0.35)


def test_people_who_never_err_get_the_least_rate():
    assert chosen_rate(panel(0, people=80), (), Options()) <= RATES[1]


def test_one_person_cannot_be_held_out():
    with pytest.raises(rx.InputError, match="too few people"):
        chosen_rate(panel(0.1, people=1), (), Options())


def test_a_choice_that_is_cut_short_is_refused():
    with pytest.raises(rx.TooLargeError, match="error_rate="):
        chosen_rate(panel(0.1), (), Options(time_limit=1e-300))
