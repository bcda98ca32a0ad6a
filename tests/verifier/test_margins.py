"""Claims that are false by very little, and the margins that decide which cells may be tight."""

import decimal
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from scipy.optimize import linprog

import rcbr_exact as rx
from rcbr_exact.results.document import read_document
from rcbr_exact.verifier import claims
from rcbr_exact.verifier.arithmetic import echelon, positive_somewhere
from rcbr_exact.verifier.events import events_of
from tests.brute import tied_sample
from tests.results.documents import alter, stored, written
from tests.verifier.samples import components, price
from tests.verifier.test_claims import document_of, failing, plus, saved, stopped


def test_a_cell_of_no_mass_is_not_in_the_support(tmp_path):
    document = stored("non_unique")
    document["support"].append(document["other_cells"].pop() | {"mass": "0"})
    assert failing(document, tmp_path) == "support.mass"


def test_a_wide_enclosure_does_not_fix_the_figure_at_its_middle(tmp_path):
    document = alter(stopped(tmp_path, 1), "certificate.lower", plus(-1))
    assert failing(alter(document, "certificate.upper", plus(1)), tmp_path) == "log_likelihood"


@pytest.mark.parametrize(("end", "outward", "gap"), [("lower", -1, 0), ("upper", 1, 1)])
def test_an_end_of_the_enclosure_is_judged_however_close_it_is(end, outward, gap, tmp_path):
    exact = gap - Fraction(decimal.Context(prec=300).ln(4))
    step, place = Fraction(outward, 10**250), f"certificate.{end}"
    assert rx.verify(written(alter(stopped(tmp_path, 1), place, str(exact + step)), tmp_path)).ok
    assert failing(alter(stopped(tmp_path, 1), place, str(exact - step)), tmp_path) == place


def test_a_cell_that_satisfies_every_row_verifies(tmp_path):
    assert rx.verify(saved(tmp_path, [1] * 4, [0, 1, 2, 3], [0, 1, 3, 2])).complete


def priced(document, gap, tmp_path):
    """The checks up to that of the prices, for a file that claims a wider gap than it has."""
    proof = claims._Proof(read_document(written(alter(document, "certificate.gap", gap), tmp_path)))
    for check in (proof.points, proof.masses, proof.prices):
        check()
    return proof


@pytest.mark.parametrize("gap", ["1/10000", "1/7"])
def test_the_error_of_a_probability_allows_for_the_lightest_row(gap, tmp_path):
    document = document_of(tmp_path, [0, 1, 0], None, [1, 2, 3], weights=[2, 50, 9])
    assert priced(document, gap, tmp_path).pricing.rho ** 2 >= 4 * mpq(gap) / 2


@pytest.mark.parametrize("gap", ["1/1000", "1/4"])
def test_the_near_cells_are_the_maximal_ones_within_the_margin(gap, tmp_path):
    for seed in range(12):
        document = document_of(tmp_path, *tied_sample(seed, 1, rows=(7, 9)))
        proof, cells = (
            priced(document, gap, tmp_path),
            components(events_of(document["sample"], [])),
        )
        maximal = [c for c in cells if not any(c != d and c & d == c for d in cells)]
        wanted = [c for c in maximal if price(c, proof.pricing.ceilings) >= proof.pricing.least]
        assert sorted(map(proof.cells.component, proof.pricing.near())) == sorted(wanted), seed


def test_the_variables_that_can_be_positive_are_those_that_a_linear_program_finds():
    for seed in range(60):
        matrix = np.random.default_rng(seed).integers(-1, 2, (2 + seed % 3, 6))
        best = (linprog(-c, A_eq=matrix, b_eq=0 * matrix[:, 0], bounds=(0, 1)) for c in np.eye(6))
        wanted = {j for j, result in enumerate(best) if result.fun < -1e-6}
        assert positive_somewhere(echelon(matrix.tolist()), range(6)) == wanted, seed
