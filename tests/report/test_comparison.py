import pickle
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact.baselines import gautier_kitamura, logit, probit
from rcbr_exact.data import sample_from_arrays, sample_from_formula
from rcbr_exact.errors import InputError
from rcbr_exact.report.comparison import compare

FORMULA = "y ~ z + cost"


@pytest.fixture(scope="module")
def frame():
    z, cost, e = np.random.default_rng(0).normal(size=(3, 100)).round(3)
    return pd.DataFrame({"y": (e - z + cost >= 0).astype(int), "z": z, "cost": cost})


def exact(sample, **theta):
    """The least that the table needs of an exact fit."""
    return SimpleNamespace(name="NPMLE", sample=sample, log_likelihood=-30.125, theta=theta)


@pytest.fixture(scope="module")
def fits(frame):
    fixed = exact(sample_from_formula("y ~ cost | z", frame), z=Fraction(-2, 3))
    return [fixed, logit(FORMULA, frame), gautier_kitamura(FORMULA, frame)]


def test_the_frame_holds_unrounded_figures(fits):
    table = compare(fits).to_frame()
    assert table.index.tolist() == ["NPMLE", "Logit", "Gautier-Kitamura"]
    assert table["arithmetic"].tolist() == ["exact", "floating point", "floating point"]
    assert table["log_likelihood"].tolist() == [fit.log_likelihood for fit in fits]
    assert table["coefficient", "z"].tolist()[:2] == [Fraction(-2, 3), fits[1].coefficients["z"]]
    assert table["standard_error"].loc["Logit"].to_dict() == fits[1].standard_errors.to_dict()
    assert table["standard_error"].loc["NPMLE"].isna().all()


def test_text_marks_random_fixed_and_normalised_terms(fits):
    table = compare(fits)
    rows = [line.split() for line in table.to_text().splitlines()]
    assert ["exact", "floating", "point", "floating", "point"] in rows
    assert ["z", "-0.6667", f"{fits[1].coefficients['z']:.4g}", "random"] in rows
    assert ["cost", "1", "1", "1"] in rows
    assert str(table) == table.to_text() == str(pickle.loads(pickle.dumps(table)))
    assert "different rows" not in str(table)


def test_a_fit_from_arrays_has_minus_v_as_its_unit_term():
    table = compare([exact(sample_from_arrays([0, 1], None, [1, 0]))])
    assert ["-v", "1"] in [line.split() for line in str(table).splitlines()]
    assert "unproven" not in str(table)


def test_labels_come_from_keys_or_are_numbered(frame):
    pair = [probit(FORMULA, frame), probit(FORMULA, frame, scale=1)]
    assert compare(pair).to_frame().index.tolist() == ["Probit (1)", "Probit (2)"]
    named = compare({"free": pair[0], "offset": pair[1]})
    assert named.to_frame().index.tolist() == ["free", "offset"]


def test_different_samples_are_flagged(frame):
    assert "different rows" in str(compare([logit(FORMULA, frame), logit(FORMULA, frame[:80])]))


def test_names_are_escaped(frame):
    renamed = frame.rename(columns={"z": "<b>_50% & $"})
    table = compare({"a\\b ^#{~}": logit("y ~ `<b>_50% & $` + cost", renamed)})
    latex, page = table.to_latex(), table._repr_html_()
    assert r"\textless{}b\textgreater{}\_50\% \& \$" in latex
    assert r"a\textbackslash{}b \textasciicircum{}\#\{\textasciitilde{}\}" in latex
    assert "& $-$" in latex
    assert "&lt;b&gt;_50% &amp;" in page
    assert "<b>" not in page


def test_a_stopped_search_is_never_called_exact():
    fit = rx.npmle([1, 0, 1, 0], None, [1, 0, 0, 3], w=[1, 0, 0, 1])
    fit = rx.Fit(
        replace(
            fit._record,
            profile=replace(fit.profile, is_optimal=False, gap=Fraction(4, 3), intervals=None),
        )
    )
    table = compare([fit])
    for text in (table.to_text(), table.to_latex(), table._repr_html_(), fit.summary().to_latex()):
        assert "best found" in text
        assert "1.34" in text
        assert "exact" not in text.lower()
    assert table.to_frame().loc["NPMLE", ["arithmetic", "gap"]].tolist() == [
        "best found",
        Fraction(4, 3),
    ]


def test_a_level_adds_medians_and_their_intervals(frame):
    fit = rx.fit(FORMULA, frame[:40])
    lines = str(compare([fit, logit(FORMULA, frame[:40])], level=0.9)).splitlines()
    for title, source in (("  median", fit), ("    90% interval", fit.confidence(0.9))):
        _, line = [line for line in lines if line.startswith(title)]  # The intercept is first.
        low, high = (float(end.strip(" [(])")) for end in line.removeprefix(title).split(", "))
        exact = source.quantile_bounds("z", 0.5)
        assert low <= exact.lower <= exact.upper <= high
        assert [low, high] == pytest.approx(list(map(float, exact)), rel=0.01)


def test_what_is_not_a_list_of_fits_is_refused(fits):
    with pytest.raises(InputError, match="empty"):
        compare([])
    with pytest.raises(InputError, match="list or a dictionary"):
        compare(fits[1])
    with pytest.raises(InputError, match=r"fits\[1\] is a str"):
        compare([fits[0], "logit"])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_intervals_count_once_and_have_no_term_with_coefficient_one():
    data = {"a": [None, 2, 4, 5], "b": [1, 3, 4, None]}
    fit = rx.fit("interval(a, b) ~ 1", data, restrict={"a": (0, None)})
    table = rx.compare([fit, rx.baselines.probit("interval(a, b) ~ 1", data)])
    assert table.to_frame()["observations"].tolist() == [4, 4]
    text = " ".join(str(table).split())
    assert "Limits: a from 0" in text
    assert "do not compare" in text
    assert "I(-a)" not in text


@pytest.fixture(scope="module")
def towns():
    data = {"a": [None, 2, 4, 5] * 6, "b": [2, 4, 5, None] * 6, "town": list("nns") * 8}
    data["w"] = np.linspace(0.3, 1.9, 24).round(3)
    options = {"weights": "w", "weight_kind": "sampling", "restrict": {"a": (0, 9)}}
    return rx.fit_by("interval(a, b) ~ 1", data, "town", **options)


def test_people_are_counted_and_not_their_sampling_weights(towns):
    table = compare(towns)
    assert ["Observations", "16", "8"] in [line.split() for line in str(table).splitlines()]
    assert table.to_frame()["observations"].tolist() == [16, 8]
    assert table.to_frame()["total_weight"].sum() == pytest.approx(24 * 1.1)
    data = {"y": [1, 0, 1, 0], "x": [2, 1, 3, 1], "id": [1, 1, 2, 2], "n": [2, 2, 3, 3]}
    panel = compare([rx.fit("y ~ x", data, person="id", weights="n")]).to_frame()
    assert panel[["observations", "people"]].to_numpy().tolist() == [[10, 5]]


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_the_frame_has_what_the_text_has_and_each_note_stands_once(towns):
    regions = {label: fit.confidence(0.9, seed=1) for label, fit in towns.items()}
    table = compare(regions, name="age")
    frame = table.to_frame()
    for label, fit in towns.items():
        for source, kind in ((fit, ""), (regions[label], "_confidence")):
            expected = {
                "median": source.quantile_bounds("a", 0.5),
                "mean": source.mean_bounds("a"),
                "turnbull_mean": source.turnbull_mean_bounds("a"),
            }
            for name, ends in expected.items():
                found = [frame[f"{name}{kind}_{end}", "age"][label] for end in ("lower", "upper")]
                assert found == pytest.approx(list(map(float, ends)))
    text = " ".join(str(table).split())
    for said in ("Limits: a from 0 to 9.", "add sampling error", "Means depend", "The age is"):
        assert text.count(said) == 1
    assert 2 <= table.to_latex().count("footnotesize") <= 3
    assert "footnotesize" not in table.to_latex(notes=False)
    with pytest.raises(InputError, match="one level"):
        compare([fit.confidence(level) for level in (0.9, 0.95)])


def test_what_only_some_fits_assume_names_them(towns):
    free = rx.fit("interval(a, b) ~ 1", {"a": [1, 2], "b": [2, 3]})
    table = compare({"free": free, **towns})
    assert "Limits: a from 0 to 9 (town = n; town = s)." in str(table)


def test_intercepts_share_one_row_and_one_sign(frame):
    few = frame[:30]
    fits = {"alone": rx.fit("y ~ cost", few), "slope": rx.fit(FORMULA, few)}
    table = compare(fits | {"logit": logit(FORMULA, few)})
    assert "switch" not in str(table)
    for label, fit in fits.items():
        found = table.to_frame().loc[label, ("median_lower", "(Intercept)")]
        assert found == pytest.approx(float(fit.quantile_bounds(0, 0.5).lower))
    assert "cost at the switch" in str(compare([fits["alone"]]))
