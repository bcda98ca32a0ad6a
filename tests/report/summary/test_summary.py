import pickle
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact.exact.digits import number
from rcbr_exact.report.summary import verification

IRRATIONAL = {"y": [0, 1, 0, 1, 0], "z": [-1, 2, 2, -1, -2], "v": [2, 0, -2, -2, -2]}


def words(fit, detail=True, **options):
    return " ".join(fit.summary(detail=detail, **options).split())


@pytest.fixture(scope="module")
def many_cells():
    random = np.random.default_rng(0)
    z, v, a, b = random.normal(size=(4, 150)).round(2)
    return rx.npmle(a + z * b >= v, z, v)


def test_the_answer_comes_first_and_all_fits_a_screen(many_cells):
    text = many_cells.summary()
    lines, marks = text.splitlines(), ["eta_1", "median", "proven maximum", "Warnings"]
    assert sorted(marks, key=text.index) == marks
    assert len(lines) <= 20
    assert max(map(len, lines)) <= 100
    detailed = many_cells.summary(detail=True)
    assert sum(line.endswith("bounded") for line in detailed.splitlines()) > 10
    for part in ("bounded", "Support", "Distinct lines", "Maximiser"):
        assert part in detailed
        assert part not in text
    assert repr(text) == text == pickle.loads(pickle.dumps(text))


def test_printed_ranges_hold_the_exact_bounds(many_cells):
    row = next(line for line in many_cells.summary().splitlines() if line.startswith("  z "))
    printed = [tuple(map(Fraction, pair)) for pair in re.findall(r"\[(\S+), (\S+)\]", row)]
    lower, upper = many_cells.cdf_bounds("z", 0)
    exact = [many_cells.quantile_bounds("z", level) for level in (0.25, 0.5, 0.75)]
    for (low, high), (a, b) in zip(printed, [*exact, (1 - upper, 1 - lower)], strict=True):
        assert a - Fraction(1, 100) < low <= a <= b <= high < b + Fraction(1, 100)


def test_intervals_on_request_are_the_binomials():
    fit = rx.npmle([1, 0], None, [0, 0], weights=[7, 3])
    region = fit.confidence(0.95, method="likelihood")
    found = fit.summary(level=region)
    assert "95% interval" in found
    assert "not sampling error" not in found
    assert "Likelihood intervals fail for shares of a slope" in found
    assert region.assumptions in words(fit, level=region)
    # The mass of y = 1 may lie at 0 itself, so only the upper end is the binomial's.
    share = found.to_frame().loc["(Intercept)", "share above 0"]
    assert share.tolist() == pytest.approx([0, 0.7, 0, 0.915441], abs=1e-4)
    assert r"\quad 95\% interval & ($-\infty$" in found.to_latex()
    assert "a drop of 2" in fit.summary(level=fit.confidence(drop=2))


def test_an_intercept_alone_is_given_as_a_switching_point_too():
    data = {"y": [0, 1, 0, 1], "year": [1990, 1990, 1992, 1992], "n": [9, 1, 1, 9]}
    text = words(rx.fit("y ~ I(year/10)", data, weights="n"))
    assert "year at the switch [1990, 1992] [1990, 1992] [1990, 1992]" in text


def test_verification_is_unasked_only_if_quick(monkeypatch):
    fit = rx.npmle(**IRRATIONAL)
    assert "Verified Yes" in words(fit)
    assert "; verified." in fit.summary()
    monkeypatch.setattr(verification, "QUICK_WORK", 1)
    assert "Verified Not yet" in words(fit)
    assert "; not yet verified." in fit.summary()
    assert fit.verify().complete
    assert "Verified Yes" in words(fit)


def test_a_false_result_file_is_not_called_verified(tmp_path):
    rx.npmle([1, 0], None, [0, 0], weights=[7, 3]).save(path := tmp_path / "fit.json")
    path.write_text(path.read_text().replace('"7/10"', '"3/5"').replace('"3/10"', '"2/5"'))
    assert "Verified NO." in words(rx.load(path))
    summary = rx.load(path).summary()
    assert "NOT proven, since the verifier refutes" in summary
    assert "Do not use this fit" in " ".join(summary.split())
    assert "Refuted by the verifier" in summary.to_latex(notes=False)


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_a_coefficient_that_can_run_to_infinity_is_shown_so():
    fit = rx.npmle([1, 0, 0], None, [1, 0, 5], w=[1, 0, 0])
    assert "w +inf (fitted at" in words(fit)
    assert ["w", "+inf"] in [line.split() for line in str(rx.compare([fit])).splitlines()]
    assert r"+$\infty$" in rx.compare([fit]).to_latex()


def test_the_rounding_of_functions_and_groups_is_recorded():
    data = {"dead": [1, 3], "alive": [4, 0], "dose": [2, 3]}
    text = words(rx.fit("cbind(dead, alive) ~ log(dose)", data))
    assert "2 groups, with 4 successes in 8 trials" in text
    assert "rounded to 15 significant digits" in text


def test_the_inequality_and_the_sign_of_v():
    data = {"mode": ["car", "bus"], "time": [1, 2], "cost": [3, 5], "age": [1, 0]}
    text = words(rx.fit("mode ~ time + I(cost/100) | age", data, positive="car", theta=[2]))
    assert "mode = 'car' when eta_1 + eta_2*time + theta_1*age + I(cost/100) >= 0" in text
    assert "v = -I(cost/100)" in text
    assert "theta was given" in text
    assert "y = 1 when eta_1 + eta_2*z >= v" in words(rx.npmle(**IRRATIONAL))


def test_rows_are_accounted_for_and_named_by_their_place_in_the_data():
    data = {
        "y": [1, 1, 0, 1, 0, 1, 1],
        "z": [None, 5, 0, 0, 1, 2, 2],
        "x": [1, 1, 0, 0, 0, 0, 7],
        "n": [1, 0, 1, 1, 2, 1, 1],
    }
    text = words(rx.fit("y ~ z + x", data, weights="n", drop_missing=True, decimals=2))
    for part in (
        "Dropped 1 row",
        "Zero weight 1 row",
        "n, total 6",
        "rounded to 2 decimals",
        "1 repeated line: rows {2, 3}",
        "both responses: rows {2, 3}",
        "1 family: rows {5, 6}",
        "three or more lines: rows {2, 3, 4, 5}",
    ):
        assert part in text


def test_nothing_is_counted_unless_asked():
    fit = rx.npmle(**IRRATIONAL)
    assert "counts=True" in words(fit, counts=False)
    assert not {"f_vector", "n_maximal_cells"} & set(vars(fit))
    assert "n_concurrent" not in vars(fit.degeneracies)
    assert "6 vertices, 18 edges, 13 cells" in words(fit)


def test_collinear_slopes_are_named():
    data = {"y": [1, 0, 1], "a": [1, 2, 4], "b": [3, 5, 9], "c": [0, 0, 0], "x": [1, 5, 2]}
    text = words(rx.fit("y ~ a + b + c + x", data))
    assert "b is collinear with the intercept and a" in text
    assert "c is 0" in text
    assert "collinear" not in words(rx.fit("y ~ a + x", data))


def test_masses_have_ranges_if_not_unique():
    text = words(rx.npmle([0, 1, 0, 0, 1], [0.5, 1, -4, 3, -0.5], [-0.25, 0, 0, 0.4, 0.5]))
    assert "polytope of dimension 1 on 6 cells" in text
    assert "least greatest" in text
    assert "0.200000 0.400000" in text


def test_extreme_numbers():
    assert "1.5e+400" in words(rx.npmle([1, 0], None, ["1e400", "2e400"]))
    fit = rx.npmle(**IRRATIONAL, gap="1e-500")
    shown = words(fit).partition("Gap at most ")[2].partition(",")[0]
    assert fit.certificate.gap <= Fraction(shown) <= Fraction(1, 10**500)
    assert number(Fraction(10**9000, 3), 2) == "3.3e+8999"


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_theta_is_called_optimal_only_if_it_is():
    fit = rx.npmle([1, 0, 0], None, [1, 0, 5], w=[1, 0, 0])
    assert "global maximum" in words(fit)
    assert "the open interval (1, inf)" in words(fit)
    open_region = ((Fraction(1, 3), None),)
    fit = rx.Fit(
        replace(
            fit._record,
            profile=replace(
                fit.profile,
                is_optimal=False,
                gap=Fraction(1, 3),
                intervals=None,
                unresolved=open_region,
            ),
        )
    )
    text = words(fit)
    assert "global maximum" not in text
    assert "Exact" not in text
    for part in (
        "NOT proven optimal",
        "best found",
        "exactly 0",  # No log-likelihood is above this fit's 0, whatever the search has proven.
        "w in (0.333333, inf)",
    ):
        assert part in text
    assert "0.334" not in text
    poorer = rx.npmle([1, 0, 1, 0], None, [1, 0, 0, 3], w=[1, 0, 0, 1])
    poorer = rx.Fit(replace(poorer._record, profile=fit.profile))
    assert "at most 0.334" in words(poorer)


def test_a_large_sample_lists_no_groups_in_full():
    random = np.random.default_rng(0)
    y, z, v = random.integers(2, size=10**5), *random.integers(10, size=(2, 10**5))
    fit = rx.npmle(y, z, v)
    assert "100 repeated lines" in words(fit)
    assert not {"coincident", "parallel", "concurrent", "conflicting"} & set(vars(fit.degeneracies))


@pytest.mark.parametrize("name", ["<b>$a$</b>", "[red]\x1b[2J"])
def test_names_stay_text(name):
    fit = rx.npmle([1, 0], pd.Series([1, 2], name=name), [0, 1])
    assert name.replace("\x1b", r"\x1b") in fit.summary()
    page = fit._repr_html_()
    assert "<table>" in page
    assert not any(part in page for part in ("<b>", "$a$", "\x1b"))


def test_a_loaded_fit_has_the_same_summary(tmp_path):
    fit = rx.npmle(**IRRATIONAL)
    fit.save(tmp_path / "fit.json")
    assert rx.load(tmp_path / "fit.json").summary() == fit.summary()


def test_a_level_may_come_first():
    fit = rx.npmle([1, 0], None, [0, 0], weights=[7, 3])
    assert fit.summary(0.9) == fit.summary(level=0.9) == fit.summary(fit.confidence(0.9))
    assert fit.summary(1) == fit.summary(True) != fit.summary(0.9)
    with pytest.raises(rx.InputError, match="level"):
        fit.summary(95)


def test_random_slopes_come_with_a_warning_of_noise(many_cells):
    assert re.search(r"includes noise: heterogeneity_test\(\).*level=", words(many_cells))
    assert "noise" not in words(rx.npmle([1, 0], None, [0, 1]))


def test_a_logarithm_is_undone_even_with_slopes():
    data = {"yes": [1, 0] * 3, "bid": [5, 20] * 3, "age": [20, 20, 30, 30, 25, 25]}
    alone, sloped = (words(rx.fit(f"yes ~ {x} + I(-log(bid))", data)) for x in ("1", "age"))
    assert "bid at the switch [5, 20] [5, 20] [5, 20]" in alone
    assert " [5, 20) " in alone
    assert "bid at the switch [5, 20] [5, 20] [5, 20]" in sloped
    assert "age = 25" in sloped
    frame = rx.fit("yes ~ I(-log(bid))", data).summary().to_frame()
    assert frame.loc["I(-log(bid)) at the switch", "median"].tolist() == pytest.approx(
        -np.log([20, 5])
    )


def test_intervals_say_which_end_is_closed_and_what_the_mean_rests_on():
    data = {"a": [None, 2, 4, 5], "b": [1, 3, 4, None]}
    text = words(rx.fit("interval(a, b) ~ 1", data, restrict={"a": (0, None)}))
    for part in (
        "4 intervals, 2 with one end, 1 exact",
        "holds its lower end",
        "[2.75, inf)",
        "Means depend on the limits, since up to 0.25 of the mass may lie at one",
        "Turnbull mean",
        " [2, 3) ",
    ):
        assert part in text
    text = words(rx.fit('Surv(a, b, type="interval2") ~ 1', data))
    assert "holds its upper end" in text
    assert " (2, 3] " in text
    assert "Turnbull" not in text
    assert "depend on the limits" not in text


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_an_error_rate_is_called_an_assumption():
    data = {"y": [1, 0, 0, 1], "t": [1, 1, 2, 2], "c": [-1, -3, 1, -1], "id": [1, 1, 2, 2]}
    fit = rx.fit("y ~ 0 + t + c", data, person="id", error_rate=0.1)
    for text in (words(fit, counts=True), words(fit, detail=False)):
        assert "error model is an assumption" in text
        assert "0.1. That rate was given" in text
    assert "0.1, assumed" in fit.summary().to_latex()
    assert "Intercept" not in words(fit) + str(rx.compare([fit]))
    model = replace(fit.sample.model, error_rate_estimated=True)
    fit = rx.Fit(replace(fit._record, sample=replace(fit.sample, model=model)))
    assert "chosen by cross-validation" in words(fit)


def test_each_interval_names_its_method_or_why_there_is_none():
    doses = {"conc": [0, 5, 10, 20, 40, 80, 160], "dead": [0, 1, 4, 9, 17, 23, 25]}
    fit = rx.fit("cbind(dead, 25 - dead) ~ conc", doses)
    found, region = fit.summary(0.95), fit.confidence(0.95)
    methods = [region.quantile_bounds(0, 0.5).method, region.cdf_bounds(0, 0).method]
    assert methods == ["bias-aware"] * 2 == found.to_frame().attrs["method"][1:4:2]
    assert "method: bias-aware" in found
    assert "bias-aware" in found.to_latex()
    assert "method: bias-aware" in str(rx.compare([fit], level=0.95))
    assert region.predict({"conc": [20, 900]}).attrs["method"] == methods
    k = np.arange(70)
    data = {"y": k % 7 > k % 5, "bid": k % 5 + 1, "x": k % 2}
    limited = rx.fit("y ~ I(-bid) | x", data, restrict={"bid": (0, 20)}, time_limit=1).summary(0.95)
    assert "none where an interval is refused: a mean under limits" in " ".join(limited.split())
    assert limited.to_frame().xs("mean", level=1)["confidence_lower"].isna().all()


def test_counts_that_the_verifier_has_not_seen_are_called_unchecked():
    fit = rx.npmle([1, 0, 1], [0, 1, 2], [0, 1, 3], restrict={"z": (0, 9)})
    assert "counts of cells are unchecked" in " ".join(fit.summary(counts=True).split())
    assert "unchecked" not in fit.summary()
