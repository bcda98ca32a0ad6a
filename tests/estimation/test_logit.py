"""The logit that gives starts and pilots."""

import numpy as np
from pytest import approx

from rcbr_exact.estimation.logit import fit_logit


def test_two_groups_give_their_log_odds_and_the_variances_of_those():
    design, y = np.array([[1.0, 0], [1, 0], [0, 1], [0, 1]]), np.array([1, 0, 1, 0], dtype=bool)
    found = fit_logit(design, y, np.array([30, 10, 5, 20]), 1e-12)
    assert found.coefficients == approx(np.log([3, 1 / 4]))
    assert np.diag(np.linalg.inv(found.information)) == approx([1 / 30 + 1 / 10, 1 / 5 + 1 / 20])


def test_equal_terms_under_huge_weights_share_the_log_odds():
    found = fit_logit(np.ones((2, 2)), np.array([True, False]), np.array([3e18, 1e18]), 0.25)
    assert found.coefficients == approx([np.log(3) / 2] * 2)
