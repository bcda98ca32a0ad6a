"""Tables of choices among several alternatives count cases, and never their comparisons."""

import pandas as pd
import pytest

import rcbr_exact as rx
from tests.long_data import LONG, tied_cases
from tests.report.summary.test_tables import notes_of, table, words

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")


@pytest.fixture(scope="module")
def data():
    data = pd.DataFrame(tied_cases(1, cases=(9, 9), people=4))
    return data.assign(n=data.id % 3)


@pytest.fixture(scope="module")
def panel(data):
    return rx.fit("chosen ~ I(-price)", data, person="id", error_rate=0.1, **LONG)


def test_a_summary_counts_cases_and_names_the_reference(data, panel):
    summary = panel.summary()
    shares = data[data.chosen].option.value_counts(normalize=True)
    listed = ", ".join(f"{label} {shares.get(label, 0):.3f}" for label in "abc")
    for part in (
        "Cases 9, by case",
        f"People {data.id.nunique()}, by id",
        "Alternatives 3, of which a case offers 2 to 3; the reference is a",
        f"Observed shares {listed}",
        "greatest eta_1*option[b] + eta_2*option[c] + I(-price)",
        "in the units of I(-price)",
        "one of the other alternatives is chosen at random",
    ):
        assert part in words(summary)
    assert list(table(summary)) == ["option[b]", "option[c]"]
    assert "row" not in summary.lower()
    assert f"a (reference) & {shares['a']:.3f}" in summary.to_latex(notes=False)
    assert "9 choices among 3 alternatives" in " ".join(notes_of(summary.to_latex()))

    detailed = words(panel.summary(detail=True))
    assert f"Comparisons {len(data) - 9}" in detailed
    assert "response" not in detailed


def test_a_comparison_counts_cases_and_weights_the_shares(data, panel):
    weighted = rx.fit("chosen ~ 0 + x + I(-price)", data, weights="n", error_rate=0.1, **LONG)
    assert "reference" not in weighted.summary()
    assert f"Zero weight {data[data.n == 0].case.nunique()} case" in words(weighted.summary())
    found = rx.compare({"panel": panel, "weighted": weighted})
    frame, chosen = found.to_frame(), data[data.chosen]
    assert frame["observations"].tolist() == [9, chosen.n.sum()]
    assert frame["alternatives"].tolist() == [3, 3]
    assert frame["people"].dropna().to_dict() == {"panel": data.id.nunique()}
    for label in "abc":
        share = chosen.n[chosen.option == label].sum() / chosen.n.sum()
        assert frame["observed_share", label]["weighted"] == pytest.approx(share)
    assert f"Cases 9 {chosen.n.sum()}" in words(str(found))
    assert "The reference alternative is a (panel)." in str(found)
