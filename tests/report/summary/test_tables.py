"""A summary is short, repeats nothing, and goes into a paper as it stands."""

import json
import pickle
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact.cli import main
from tests.surveys import natural_park

pytestmark = pytest.mark.filterwarnings(
    "ignore::rcbr_exact.ModelWarning", "ignore::rcbr_exact.NotOptimalWarning"
)

INTERVALS = "interval(lower, upper)"


@pytest.fixture(scope="module")
def park():
    return natural_park()


@pytest.fixture(scope="module")
def with_intervals(park):
    options = {"questions": ["bidl", "bid1", "bidh"], "restrict": {"lower": (0, None)}}
    return rx.fit(f"{INTERVALS} ~ 1", park, **options).summary(level=0.95, name="WTP")


def words(text):
    return " ".join(text.split())


def table(summary):
    """The entries of the printed estimates, under the names of their rows."""
    blocks = [block for block in summary.split("\n\n") if block.startswith("Estimates")]
    found = {}
    for block in blocks:
        # The heading has one line or two, and its corner may name what all the rows are of.
        lines = block.splitlines()[1:]
        last = int(" median " in lines[1])
        corner = re.split(r"  +", lines[last][2:])[0]
        for line in lines[last + 1 :]:
            name, *entries = re.split(r"  +", line.strip())
            if entries:
                is_level = corner and not line.startswith("    ")
                found[f"{corner}, {name}" if is_level else name] = entries
    return found


def notes_of(latex):
    return re.findall(r"\\footnotesize (.*)\} \\\\", latex)


def test_a_summary_with_intervals_fits_a_screen(with_intervals):
    lines = with_intervals.splitlines()
    assert len(lines) <= 25
    assert max(map(len, lines)) <= 100
    assert list(table(with_intervals)) == ["WTP", "95% interval"]
    assert table(with_intervals)["WTP"] == [
        "[0, 3]",
        "[12, 18]",
        "[24, 48]",
        "[19.4, inf)",
        "~19.41",
    ]
    [proven] = [line for line in lines if "proven" in line]
    assert proven.endswith("verified.")
    assert "what an interval holds" not in words(with_intervals)


def test_the_note_in_latex_is_a_journals(with_intervals):
    notes = notes_of(with_intervals.to_latex())
    assert 2 <= len(notes) <= 3
    assert "312 observations" in notes[0]
    assert not re.search(r"=|\(\)|--|seed|cell", " ".join(notes))
    assert notes_of(with_intervals.to_latex(notes=False)) == []
    assert r"\quad 95\% interval" in with_intervals.to_latex(notes=False)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")
def test_the_latex_compiles_within_a_page(with_intervals, park, tmp_path):
    fit = rx.fit(f"{INTERVALS} ~ sex", park)
    comparison = rx.compare({"a_1 & b": fit, "logit": rx.baselines.logit(f"{INTERVALS} ~ 1", park)})
    tables = [x.to_latex() for x in (with_intervals, fit.summary(name="$ paid"), comparison)]
    start = r"\documentclass{article}\textwidth 6.5in\parindent 0pt\begin{document}"
    (tmp_path / "a.tex").write_text("\n\n".join([start, *tables, r"\end{document}"]))
    command = ["pdflatex", "-halt-on-error", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Overfull" not in done.stdout


def test_a_single_bounded_survey_has_the_rows_of_a_double_bounded_one(park):
    single = rx.fit("first ~ I(-log(bid1))", park)
    park = park.assign(lower=park.bid1.where(park["first"]), upper=park.bid1.mask(park["first"]))
    as_intervals = rx.fit("interval(log(lower), log(upper)) ~ 1", park)
    found, expected = (fit.summary(name="WTP") for fit in (single, as_intervals))
    assert table(found) == table(expected)
    assert list(table(found)) == ["WTP"]
    assert "Turnbull mean" in found
    assert "share above 0" not in found
    assert ("(Intercept)", "share above 0") in found.to_frame().index


@pytest.mark.parametrize(("terms", "options"), [("sex", {}), ("1 | sex", {"theta": [3]})])
def test_a_dummy_has_a_row_for_each_level(park, terms, options):
    fit = rx.fit(f"{INTERVALS} ~ {terms}", park, **options)
    summary = fit.summary()
    assert "0.442" not in summary + summary.to_latex()
    assert "(Intercept)" not in table(summary)
    frame = summary.to_frame()
    for sex in ("female", "male"):
        low, high = fit.quantile_bounds("lower", 0.75, at={"sex": sex})
        assert table(summary)[f"value, sex = {sex}"][2] == f"[{low}, {high}]"
        assert frame.loc[f"value, sex = {sex}", "upper quartile"].tolist() == [low, high]

    # A frame keeps the rows that programs may look up, and so does a pickle.
    assert {"(Intercept)", "value"} < set(frame.index.get_level_values(0))
    assert pickle.loads(pickle.dumps(fit.summary())).to_frame().equals(frame)


def test_of_many_dummies_one_moves_at_a_time(park):
    park = park.assign(old=1 + (park.age > 3), band=np.array(list("abc"))[park.income % 3])
    fit = rx.fit(f"{INTERVALS} ~ 1 | sex + old + band + age", park, theta=[1, 2, 4, 8, 0])
    summary = fit.summary()
    base = dict(
        zip(("sex", "old", "band"), park.value_counts(["sex", "old", "band"]).idxmax(), strict=True)
    )
    assert len(table(summary)) == 1 + 1 + 1 + 2
    assert f"sex = {base['sex']}, band = {base['band']}, old = {base['old']}" in words(summary)
    for name in table(summary):
        at = base | dict(re.findall(r"(\w+) = (\w+)", name)) | {"age": 3}
        expected = fit.quantile_bounds("lower", 0.5, at=at | {"old": int(at["old"])})
        assert summary.to_frame().loc[name, "median"].tolist() == list(expected)


def test_a_product_with_a_dummy_is_taken_at_each_levels_mean(park):
    fit = rx.fit(f"{INTERVALS} ~ 1 | sex*age", park, theta=[1, 2, 3])
    frame = fit.summary().to_frame()
    for sex, age in park.groupby("sex").age.mean().items():
        expected = fit.quantile_bounds("lower", 0.5, at={"sex": sex, "age": round(age, 2)})
        found = frame.loc[f"value, sex = {sex}", "median"].tolist()
        assert found == pytest.approx(list(map(float, expected)))


def test_an_infinite_interval_of_a_finite_mean_names_the_remedy():
    # As in the diabetes data, most values are exact and no end is open.
    data = {"left": [1, 2, 3, 3, 5], "right": [1, 2, 3, 6, 5]}
    free = rx.fit("interval(left, right) ~ 1", data)
    assert "restrict=" not in free.summary()
    assert table(free.summary(0.95))["95% interval"][-1] == "(-inf, inf)"
    assert "restrict=" in free.summary(0.95)
    limited = rx.fit("interval(left, right) ~ 1", data, restrict={"left": (0, 9)})
    assert "inf" not in limited.summary(0.95)


@pytest.mark.parametrize("last", ["I(-log(bid))", "log(bid)"])
def test_a_mean_that_only_a_control_makes_finite_is_warned_of(last):
    # Half of one group goes beyond the top bid, and none of the other.
    beyond = np.array([1, 0] * 4)
    data = {"bid": [1, 1, 4, 4] * 2, "w": [0] * 4 + [1] * 4, "n": [1, 1, 0, 2, 3, 1, 2, 2]}
    rises = last.startswith("I")
    data["y"] = beyond if rises else 1 - beyond
    fit = rx.fit(f"y ~ {last} | w", data, weights="n", theta=[1 if rises else -1])
    assert fit.mean_bounds("bid", at={"w": 1}).upper < np.inf
    warning = (
        "finite only because the controls shift the amounts past the highest that was asked, 4"
    )
    assert warning in words(fit.summary())
    assert "2 answers" in words(fit.summary())
    assert warning in words(str(rx.compare([fit])))
    assert "only by extrapolation" in fit.summary().to_latex(notes=False)

    unshifted = rx.fit(f"y ~ {last} | w", data, weights="n", theta=[0])
    data["n"][6] = 0
    nobody_beyond = rx.fit(f"y ~ {last} | w", data, weights="n", theta=[1 if rises else -1])
    for other in (unshifted, nobody_beyond):
        assert "finite only" not in words(other.summary())


def test_a_heuristic_search_prints_no_gap_and_stays_unproven(park):
    fit = rx.fit(f"{INTERVALS} ~ 1 | age + income", park[::6], time_limit=0.2)
    summary, comparison = fit.summary(), rx.compare([fit])
    latex = [table.to_latex(notes=False) for table in (summary, comparison)]
    for text in (summary, fit.summary(detail=True), str(comparison), *latex):
        assert "not proven optimal" in words(text).lower()
        assert "gap" not in text.lower()
    assert "gap" not in repr(fit)
    assert comparison.to_frame()["gap"].tolist() == [fit._record.gap]


def test_the_albemarle_and_diabetes_summaries(data_dir):
    single = rx.fit("R1 ~ I(-log(bid1))", data_dir / "ap.csv").summary()
    expected = ["[0, 100]", "[0, 100]", "[300, 400]", "[135, inf)", "~135.7"]
    assert table(single) == {"bid1 at the switch": expected}
    diabetes = rx.fit("interval(left, right) ~ 1", data_dir / "diabetes.csv").summary(0.95)
    assert table(diabetes)["95% interval"][-1] == "(-inf, inf)"
    assert "restrict=" in diabetes


def test_a_name_is_checked_and_never_ignored(park):
    fit = rx.fit("first ~ age + I(-bid1)", park)
    assert list(table(fit.summary())) == ["(Intercept)", "age"]
    assert list(table(fit.summary(name="WTP"))) == ["(Intercept)", "age", "WTP"]
    for name in (3, " ", "age"):
        with pytest.raises(rx.InputError, match="name"):
            fit.summary(name=name)
    fit = rx.fit(
        "y ~ 0 + a + x", {"y": [1, 0], "a": [1, 2], "x": [1, 0], "id": [1, 2]}, person="id"
    )
    for call in (fit.summary, lambda name: rx.compare([fit], name=name)):
        with pytest.warns(rx.ModelWarning, match="not used"):
            call(name="WTP")


def test_the_command_takes_a_name(tmp_path, capsys):
    pd.DataFrame({"a": [1, 2], "b": [2, 3]}).to_csv(path := tmp_path / "a.csv", index=False)
    arguments = ["fit", str(path), "interval(a, b) ~ 1", "--name", "age at onset"]
    main(arguments)
    assert list(table(capsys.readouterr().out)) == ["age at onset"]
    main([*arguments, "--json", "--level", "0.9"])
    rows = json.loads(capsys.readouterr().out)["estimates"]
    assert {row["coefficient"] for row in rows} == {"age at onset"}


def test_a_papers_table_has_no_marks_of_a_formula():
    data = {"y": [0, 1, 0, 1, 1, 0], "age": [1, 70, 80, 2, 75, 3], "a": [1, 2, 3, 4, 5, 6]}
    fit = rx.fit("y ~ age + I(age >= 65) + I(a - 2)", data, restrict={"age": (0, None)})
    latex = fit.summary().to_latex()
    assert "I(" not in latex
    assert "\nIntercept & " in latex
    assert "\nage $\\ge$ 65 & " in latex
    note = " ".join(notes_of(latex))
    assert "The coefficient of a $-$ 2 is 1." in note
    assert "Assumed support: age at least 0." in note


def test_a_limit_and_a_definition_use_the_name_that_was_given(park):
    fit = rx.fit(f"{INTERVALS} ~ 1", park, restrict={"lower": (0, 200)})
    for made in fit.summary(name="Value, in euros"), rx.compare([fit], name="Value, in euros"):
        assert '"Value, in euros" is each' in words(str(made))
        assert "support: Value, in euros from 0 to 200." in " ".join(notes_of(made.to_latex()))


def test_a_wide_table_gets_a_heading_of_two_lines_before_it_is_parted(park):
    fit = rx.fit(f"{INTERVALS} ~ 1", park, restrict={"lower": (0, None)})
    summary = fit.summary(name="willingness to pay for the park")
    assert "continued" not in summary
    assert table(summary)["willingness to pay for the park"][1] == "[12, 18]"
    assert summary.to_latex().splitlines()[2:4] == [
        r" & lower &  & upper &  & Turnbull \\",
        r" & quartile & median & quartile & mean & mean \\",
    ]
