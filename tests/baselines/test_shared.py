"""What every baseline promises."""

import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

from rcbr_exact import baselines
from rcbr_exact.errors import InputError

FORMULA = "y ~ z + cost"
METHODS = {name: getattr(baselines, name) for name in baselines.__all__}
METHODS["klein_spady"] = partial(baselines.klein_spady, starts=3)
every = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
SINGLE = {name: method for name, method in METHODS.items() if name != "gautier_kitamura"}
single_index = pytest.mark.parametrize("method", SINGLE.values(), ids=SINGLE)


@pytest.fixture
def frame(simulate):
    return simulate(200)


@every
def test_log_likelihood_is_that_of_the_predictions(method, frame):
    frame.index = [f"row {i}" for i in frame.index]
    fit = method(FORMULA, frame)
    predicted = fit.predict(frame.drop(columns="y"))
    assert list(predicted) == ["point"]
    assert predicted.index.equals(frame.index)
    observed = np.where(frame.y, predicted.point, 1 - predicted.point)
    assert type(fit.log_likelihood) is float
    assert fit.log_likelihood == pytest.approx(np.log(observed).sum())


@every
def test_predictions_far_from_the_data_are_probabilities(method, frame):
    far = pd.DataFrame({"z": [0, 0], "cost": [-1e6, 1e6]})
    low, high = method(FORMULA, frame).predict(far).point
    assert 0 <= low < 0.1 < 0.9 < high <= 1


@every
def test_results_are_read_only_and_pickle(method, frame):
    fit = method(FORMULA, frame)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.summary() == fit.summary()
    assert copy.predict(frame).equals(fit.predict(frame))
    with pytest.raises(AttributeError):
        fit.log_likelihood = 0


@every
def test_summary_names_the_columns_and_the_arithmetic(method, frame):
    frame.columns = ["car", "minutes", "saving"]
    summary = method("car ~ minutes + saving", frame).summary()
    assert "floating point, unproven" in summary
    assert "car = 1 when " in summary
    assert "*minutes + saving >= 0" in summary


def test_summary_spells_out_control_characters_in_labels(frame):
    frame["zone"] = np.resize(["a", "b\x1b[2J"], len(frame))
    summary = baselines.logit("y ~ cost | C(zone)", frame).summary()
    assert "\x1b" not in summary
    assert "b\\x1b[2J" in summary


@every
def test_weights_count_copies_of_rows(method, frame):
    frame["n"] = np.random.default_rng(1).choice([0, 1, 1, 1, 1, 1, 3], len(frame))
    weighted = method(FORMULA, frame, weights="n")
    copied = method(FORMULA, frame.loc[frame.index.repeat(frame.n)])
    assert weighted.log_likelihood == pytest.approx(copied.log_likelihood, abs=1e-4)
    assert np.allclose(weighted.predict(frame), copied.predict(frame), atol=1e-5)
    if hasattr(weighted, "standard_errors"):
        assert np.allclose(weighted.standard_errors, copied.standard_errors, rtol=1e-4)


@pytest.mark.parametrize("name", ["gautier_kitamura", "groeneboom_hendrickx", "klein_spady"])
def test_fractional_weights_are_refused_where_the_count_sets_the_smoothing(name, frame):
    frame["n"] = np.where(frame.index == 7, 0.5, 1)
    with pytest.raises(InputError, match=r"position 7 is 0\.5; pass whole numbers"):
        METHODS[name](FORMULA, frame, weights="n")


@pytest.mark.parametrize("name", ["gautier_kitamura", "groeneboom_hendrickx", "klein_spady"])
def test_sampling_weights_are_refused_there_too(name, frame):
    with pytest.raises(InputError, match="cannot use sampling weights"):
        METHODS[name](FORMULA, frame.assign(n=2), weights="n", weight_kind="sampling")


@pytest.mark.parametrize("name", ["groeneboom_hendrickx", "klein_spady"])
def test_clusters_are_refused_where_the_standard_errors_would_ignore_them(name, frame):
    with pytest.raises(InputError, match="only for independent rows"):
        METHODS[name](FORMULA, frame.assign(person=frame.index // 4), cluster="person")


@every
def test_a_constant_response_is_refused(method, frame):
    with pytest.raises(InputError, match="every row"):
        method(FORMULA, frame, subset="y == 1")


@single_index
def test_terms_before_and_after_the_bar_are_alike(method, frame):
    before, after = method(FORMULA, frame), method("y ~ cost | z", frame)
    assert before.coefficients.equals(after.coefficients)
    assert before.standard_errors.equals(after.standard_errors)


@single_index
def test_units_and_origins_only_rescale_the_coefficient(method, frame):
    fit = method(FORMULA, frame)
    moved = method("y ~ I(1000*z + 50000) + I(cost/10 - 7)", frame)
    for attribute in ("coefficients", "standard_errors"):
        expected = getattr(fit, attribute)["z"] / 10_000
        assert getattr(moved, attribute).iloc[-1] == pytest.approx(expected, rel=1e-4)


@single_index
def test_the_threshold_alone_is_a_model(method, frame):
    fit = method("y ~ cost", frame)
    assert set(fit.coefficients.index) <= {"(Intercept)"}
    assert fit.log_likelihood > len(frame) * np.log(0.5)
    assert "+ cost >= 0" in fit.summary()


@single_index
def test_changing_a_returned_series_leaves_the_fit_alone(method, frame):
    fit = method(FORMULA, frame)
    coefficients = fit.coefficients
    coefficients["z"] = 99.0
    assert fit.coefficients["z"] < 5


@single_index
def test_collinear_and_constant_terms_are_named(method, frame):
    frame["twice"] = (2 * frame.z + 1).round(4)
    frame["one"] = 1
    with pytest.raises(InputError, match="twice is collinear with z;"):
        method("y ~ z + cost | twice", frame)
    with pytest.raises(InputError, match="one is constant"):
        method("y ~ z + cost | one", frame)


@single_index
def test_complete_and_quasi_complete_separation_are_refused(method, frame):
    frame["rich"] = frame.y * (frame.index < 20)
    with pytest.raises(InputError, match="separation: rich can predict y"):
        method("y ~ z + cost | rich", frame)
    frame["y"] = (frame.z + frame.cost > 0).astype(int)
    with pytest.raises(InputError, match="separation: z, cost"):
        method(FORMULA, frame)


def test_importing_loads_no_heavy_library():
    code = (
        "import sys, rcbr_exact.baselines; print({'statsmodels', 'scipy.stats'} & {*sys.modules})"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"


def test_one_refusal_gives_every_reason():
    data = {"y": [0, 1, 0, 1], "x": [1, 2, 4, 3], "c": [3, 1, 2, 5], "id": [1, 1, 2, 2]}
    options = {"cluster": "id", "weights": [1, 1, 0.5, 1], "error_rate": 0.1}
    reasons = "reverses no answer.*position 2 is 0.5.*only for independent rows"
    with pytest.raises(InputError, match=reasons):
        baselines.klein_spady("y ~ x + c", data, **options)
