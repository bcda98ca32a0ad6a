"""The curves and the LaTeX table that the commands fit and report write."""

from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import rcbr_exact as rx
from rcbr_exact.report.plot import files

FORMULA = "cbind(yes, no) ~ I(-bid)"
BIDS = {"bid": [5, 10, 20] * 2, "yes": [8, 5, 1, 9, 7, 4], "no": [2, 5, 9, 1, 3, 6]}
BIDS |= {"sex": ["f"] * 3 + ["m"] * 3, "age": [1, 2, 1, 2, 1, 2]}


@pytest.fixture
def bids(cli):
    pd.DataFrame(BIDS).to_csv("bids.csv", index=False)
    return "bids.csv"


@pytest.fixture
def figures(monkeypatch):
    """The axes of each figure by its file's name. They are not rendered, which would be slow."""
    drawn = {}

    def save(draw, path, overwrite):
        drawn[path] = Figure().add_subplot()
        draw(drawn[path])

    monkeypatch.setattr(files, "save", save)
    return drawn


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_a_study_by_group_is_the_same_from_the_data_and_from_saved_fits(cli, bids, figures):
    flags = ["--level", 0.9, "--confidence-method", "likelihood", "--name", "WTP"]
    first = ["--demand", "a.pdf", "--latex", "a.tex", "--out", "f.json"]
    assert cli("fit", bids, FORMULA, "--by", "sex", *first, *flags).code == 0
    again = ["--demand", "b.pdf", "--latex", "b.tex"]
    assert cli("report", "f-sex-f.json", "f-sex-m.json", *again, *flags).code == 0

    fits = rx.fit_by(FORMULA, BIDS, "sex")
    regions = {label: fit.confidence(0.9, method="likelihood") for label, fit in fits.items()}
    table = rx.compare(regions, name="WTP").to_latex()
    assert Path("a.tex").read_text().strip() == Path("b.tex").read_text().strip() == table.strip()
    for ax in figures["a.pdf"], figures["b.pdf"]:
        assert legend(ax) == ["sex = f", "sex = m", "90% confidence band"]
        assert ax.get_xlabel() == "WTP"
        assert "Its method is likelihood" in rx.plot.caption(ax)


@pytest.mark.slow
def test_one_fit_gives_its_summarys_table_and_a_vector_figure(cli, bids):
    flags = ["--cdf", "c.svg", "--latex", "t.tex", "--no-notes", "--range", "0:15"]
    code, _, err = cli("fit", bids, FORMULA, *flags)
    assert code == 0
    table = rx.fit(FORMULA, BIDS).summary().to_latex(notes=False)
    assert Path("t.tex").read_text().strip() == table.strip()
    picture = Path("c.svg").read_text()
    assert "bid at the switching point" in picture
    assert "Out of view" not in picture
    assert "notes for c.svg" in err
    assert "0.25 to 0.6 above 15" in err


def test_a_coefficient_and_a_point_choose_the_curves(cli, bids, figures):
    cli("fit", bids, "cbind(yes, no) ~ age + I(-bid)", "--out", "f.json")
    flags = ["--cdf", "c.pdf", "--coefficient", "age", "--demand", "d.pdf", "--at", "age=2"]
    assert cli("report", "f.json", "--label", "All", *flags).code == 0
    assert figures["c.pdf"].get_xlabel() == "Coefficient of age"
    assert "age = 2" in rx.plot.caption(figures["d.pdf"])
    assert legend(figures["d.pdf"]) == ["All"]


def test_a_curve_that_fails_loses_no_other_file(cli, bids, figures):
    flags = ["--demand", "d.pdf", "--cdf", "c.pdf", "--latex", "t.tex", "--range", "-1:30"]
    code, out, err = cli("fit", bids, "cbind(yes, no) ~ I(-log(bid))", *flags)
    assert code == 2
    assert "--range reaches where bid has no logarithm" in err
    assert "median" in out
    assert Path("t.tex").exists()
    assert figures["c.pdf"].get_xlim() == (-1, 30)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--demand", "d.pdf"], "--at"),
        (["--cdf", "c.bmp"], ".png, .svg or .pdf"),
        (["--latex", "f.json"], "named twice"),
        (["--latex", "bids.csv", "--overwrite"], "named twice"),
        (["--cdf", "c.pdf", "--coefficient", "height"], "no random coefficient"),
        (["--cdf", "c.pdf", "--range", "5"], "as in 0:250"),
        (["--cdf", "c.pdf", "--at", "5"], "COLUMN=VALUE"),
        (["--coefficient", "age"], "add --cdf"),
        (["--at", "age=1"], "add --demand"),
        (["--no-notes"], "needs --demand"),
    ],
)
def test_refusals_come_before_the_fit(cli, bids, flags, message):
    code, _, err = cli("fit", bids, "cbind(yes, no) ~ age + I(-bid)", "--out", "f.json", *flags)
    assert code == 2
    assert message in err
    assert not Path("f.json").exists()


def test_report_refuses_what_it_cannot_label_or_write(cli):
    rx.fit(FORMULA, BIDS).save("f.json")
    assert "say what to write" in cli("report", "f.json").err
    assert "named twice" in cli("report", "f.json", "f.json", "--latex", "t.tex").err
    assert "for each" in cli("report", "f.json", "--latex", "t", "--label", "a", "--label", "b").err


@pytest.mark.parametrize("groups", [[], ["--by", "sex"]])
def test_a_table_computes_no_interval_again(cli, bids, monkeypatch, groups):
    from rcbr_exact.report.summary import estimates

    calls, bounds = [], estimates._bounds
    monkeypatch.setattr(estimates, "_bounds", lambda *given: calls.append(1) or bounds(*given))
    command = ["fit", bids, "cbind(yes, no) ~ I(-log(bid))", *groups, "--level", 0.9]
    command += ["--confidence-method", "likelihood"]
    assert cli(*command).code == 0
    alone = len(calls)
    assert cli(*command, "--latex", "t.tex").code == 0
    assert "90\\% interval" in Path("t.tex").read_text()
    assert len(calls) == 2 * alone > 0
