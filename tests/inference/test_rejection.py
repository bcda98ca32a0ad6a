"""When the ends of an interval cross, every output says that the data reject the model."""

import json

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
SAID = "data reject the model"


@pytest.fixture(scope="module")
def fit():
    # More people agree to the second bid than to the first, which no distribution explains.
    data = {"bid": [-1.5, -0.5, 0.5, 1.5], "yes": [900, 300, 700, 100], "no": [100, 700, 300, 900]}
    return rx.fit("cbind(yes, no) ~ I(-bid)", data)


def says_so(text):
    return SAID in " ".join(text.split())


def test_an_interval_warns_and_spans_all_values(fit):
    region = fit.confidence(method="bias-aware")
    with pytest.warns(rx.ModelWarning, match=SAID):
        found = region.probability_bounds({"bid": 0})
    assert tuple(found) == (0, 1)
    assert SAID in repr(found)
    assert SAID in str(region.predict({"bid": [0]}))
    assert SAID in region.effect_bounds({"bid": -2}, {"bid": 0}, method="paper").method


def test_tables_and_plots_say_so(fit):
    region = fit.confidence(method="bias-aware")
    summary = fit.summary(level=region)
    assert says_so(summary)
    assert says_so(summary.to_latex(notes=False))
    assert says_so(" ".join(summary.to_frame().attrs["method"]))
    figure = rx.plot.demand(region).figure
    assert says_so(
        " ".join(text.get_text() for text in figure.findobj(lambda x: hasattr(x, "get_text")))
    )


def test_a_comparison_says_so():
    # Limits that nobody's answers respect are refuted by any forecast.
    data = {"y": [0, 0] * 50, "z": [0, 1] * 50, "v": [0, 1] * 50, "id": np.arange(100) // 2}
    options = {"person": "id", "error_rate": 0.01, "restrict": {"(Intercept)": (5, 6)}}
    fit = rx.fit("y ~ z + I(-v)", data, questions="adaptive", **options)
    comparison = rx.compare([fit], level=0.95)
    assert says_so(comparison.to_text())
    assert says_so(comparison.to_latex())
    assert says_so(" ".join(comparison.to_frame()["confidence"]))


@pytest.mark.parametrize("form", [[], ["--csv"], ["--json"]])
def test_the_command_says_so(fit, form, tmp_path, capsys):
    fit.save(tmp_path / "fit.json")
    flags = ["--at", "bid=0", "--level", "0.95", "--confidence-method", "bias-aware", *form]
    main(["bounds", str(tmp_path / "fit.json"), *flags])
    printed = capsys.readouterr().out
    assert says_so(printed)
    if form == ["--json"]:
        assert json.loads(printed)["bounds"][0]["upper"] == 1
