"""Chances and market shares of several alternatives, against linear programs over all cells."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy

import rcbr_exact as rx
from rcbr_exact.bounds import choices
from rcbr_exact.cli import main
from tests import brute, long_data
from tests.long_data import LONG, tied_cases

FORMULA = "chosen ~ I(-price)"


def chances_on_cells(data, rate):
    """Each row's chance on every open cell of all comparisons, with shape (cells, rows)."""
    forms = long_data.utilities(data.to_dict("list"))
    pairs = [
        (i, j)
        for rows in data.groupby("case").indices.values()
        for i in rows
        for j in rows
        if i < j
    ]
    planes = []
    for i, j in pairs:
        *normal, constant = (a - b for a, b in zip(forms[i], forms[j], strict=True))
        planes.append((*normal, -constant))
    others = data.groupby("case").case.transform("size").to_numpy() - 1
    found = []
    for signs in brute.sign_vectors(planes, (-1, 1)):
        is_best = np.ones(len(data), dtype=bool)
        is_best[[j if sign > 0 else i for (i, j), sign in zip(pairs, signs, strict=True)]] = False
        found.append(np.where(is_best, 1 - rate, rate / others))
    return np.array(found)


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_are_those_over_all_maximisers(seed):
    rate = 0.25 * (seed % 2)
    old = pd.DataFrame(tied_cases(seed, cases=(3, 3)))
    base = pd.DataFrame(tied_cases(seed + 50, cases=(2, 2))).assign(case=lambda d: d.case + 10)
    moves = (base.option == "b") * (3 - 5 * (base.case % 2))
    dearer = base.assign(case=base.case + 10, price=base.price + moves)
    fit = rx.fit(FORMULA, old, error_rate=rate, **LONG)

    # The maximisers are the distributions on the cells that give each case its fitted chance.
    everything = pd.concat([old, base, dearer], ignore_index=True)
    chances = chances_on_cells(everything, rate)
    fitted = fit.reduced_matrix @ [float(cell.mass) for cell in fit.maximal_cells]
    equalities = np.vstack([chances[:, np.flatnonzero(old.chosen)].T, np.ones(len(chances))])

    def extremes(weights):
        least, minus_greatest = (
            scipy.optimize.linprog(sign * chances @ weights, A_eq=equalities, b_eq=[*fitted, 1]).fun
            for sign in (1, -1)
        )
        return pytest.approx([least, -minus_greatest], abs=1e-7)

    predicted = fit.predict(base)
    for k, row in enumerate(np.flatnonzero(everything.case // 10 == 1)):
        assert list(predicted.iloc[k, :2]) == extremes(np.arange(len(everything)) == row)
    assert predicted.point.groupby(base.case).sum().tolist() == pytest.approx([1, 1])
    level, change = fit.share_bounds(base), fit.share_bounds(dearer, minus=base)
    for option in "abc":
        before, after = (
            ((everything.option == option) & (everything.case // 10 == k)).to_numpy() / 2
            for k in (1, 2)
        )
        assert list(level.loc[option][:2]) == extremes(before)
        assert list(change.loc[option][:2]) == extremes(after - before)
    for frame in (predicted, level, change):
        assert frame.point.between(frame.lower - 1e-12, frame.upper + 1e-12).all()


@pytest.fixture(scope="module")
def trips():
    return pd.DataFrame(tied_cases(4, cases=(30, 30)))


@pytest.fixture(scope="module")
def fit(trips):
    return rx.fit(FORMULA, trips, **LONG)


def test_a_search_that_is_too_dear_gives_wider_bounds_and_says_so(trips, monkeypatch):
    fit = rx.fit(FORMULA, trips[trips.case < 2], **LONG)  # Its cells are large.
    cheaper = trips.assign(price=trips.price - 0.5 * (trips.option == "a"))
    sharp = fit.share_bounds(cheaper, minus=trips)
    monkeypatch.setattr(choices, "MAX_TESTS", 1)
    with pytest.warns(rx.NotOptimalWarning, match="may not be sharp"):
        crude = fit.share_bounds(cheaper, minus=trips)
    assert (crude.lower <= sharp.lower).all()
    assert (crude.upper >= sharp.upper).all()
    assert (crude.upper - crude.lower).sum() > (sharp.upper - sharp.lower).sum()


def test_weights_in_the_cases_count_as_repeats(trips):
    weighted = trips.assign(n=1 + trips.case % 2)
    twice = pd.concat([trips, trips[trips.case % 2 == 1].assign(case=lambda d: d.case + 100)])
    found = rx.fit(FORMULA, weighted, weights="n", **LONG).share_bounds(weighted)
    expected = rx.fit(FORMULA, twice, **LONG).share_bounds(twice)
    assert found.to_numpy() == pytest.approx(expected.to_numpy())


def test_equal_alternatives_share_a_chance_when_theta_ties_them_with_a_third():
    data = {"case": [1, 1, 2, 2], "option": list("abab"), "chosen": [1, 0, 0, 1]}
    data |= {"x": [0, 1, 0, 1], "price": [0, 1, 0, 2], "w": [0, 1, 1, 0]}
    fit = rx.fit("chosen ~ 0 + x + I(-price) | w", data, theta=1, **LONG)
    new = {"case": [1] * 3, "option": list("abc"), "x": [0] * 3, "price": [0, 1, 0], "w": [0, 1, 0]}
    assert fit.predict(new).to_numpy().tolist() == [[0.5] * 3, [0] * 3, [0.5] * 3]


def test_equal_alternatives_share_a_chance_and_a_lone_one_is_certain():
    data = tied_cases(2, "abcd", cases=(9, 9))
    fit = rx.fit("chosen ~ 0 + x + I(-price)", data, error_rate=0.1, **LONG)
    new = {"case": [1, 1, 2], "option": ["a", "new", "b"], "x": [1, 1, 0], "price": [2, 2, 0]}
    assert fit.predict(new).to_numpy() == pytest.approx(np.array([[0.5] * 3, [0.5] * 3, [1] * 3]))
    assert fit.smoothed().predict(new).point.tolist() == pytest.approx([0.5, 0.5, 1])
    assert fit.share_bounds(new).upper.to_dict() == {
        "a": 0.25,
        "b": 0.5,
        "c": 0,
        "d": 0,
        "new": 0.25,
    }


@pytest.mark.parametrize("options", [{}, {"error_rate": 0.2}, {"error_rate": 0.2, "person": "id"}])
def test_smoothing_tends_to_the_fit(trips, options):
    fit = rx.fit(FORMULA, trips, **LONG, **options)
    sharp = fit.smoothed(1e-6)
    assert sharp.log_likelihood == pytest.approx(fit.log_likelihood)
    assert sharp.predict(trips).point.to_numpy() == pytest.approx(
        fit.predict(trips).point, abs=1e-4
    )
    if "person" not in options:
        wide = fit.smoothed(1)
        chances = wide.predict(trips).point[trips.chosen]
        assert wide.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-2)


@pytest.mark.slow
def test_cross_validation_and_posteriors_go_by_cases(fit):
    assert fit.smoothed("cv").bandwidth.shape == (2,)
    posteriors = fit.posterior_mean_bounds("option[b]")
    assert posteriors.index.name == "case"
    assert len(posteriors) == 30


@pytest.mark.all_cases_quick
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.probability_bounds({"price": 1}), "predict"),
        (lambda fit: fit.effect_bounds({"price": 1}, {"price": 2}), "share_bounds"),
        (lambda fit: fit.average_effect_bounds({"price": 1}), "share_bounds"),
        (lambda fit: fit.turnbull_mean_bounds("price"), "no one amount"),
        (lambda fit: fit.mean_bounds("price"), "no random coefficient"),
        (lambda fit: fit.predict({"price": [1]}), "'case', 'option'"),
        (lambda fit: fit.predict({"case": [1, 1], "option": ["a", "a"], "price": [1, 2]}), "twice"),
        (lambda fit: fit.predict({"case": [1], "option": ["z"], "price": [1]}), "no level 'z'"),
        (lambda _: rx.npmle([0, 1], None, [1, 0]).share_bounds({"v": [0]}), "is binary"),
    ],
)
def test_a_question_of_another_kind_is_refused(fit, call, message):
    with pytest.raises(rx.InputError, match=message):
        call(fit)


def test_the_plot_shows_the_bounds_of_each_share(fit, trips):
    ax = rx.plot.shares(fit, trips, "price", "b", [0, 0.5])
    expected = fit.share_bounds(trips.assign(price=trips.price + 0.5 * (trips.option == "b")))
    for end in ("lower", "upper"):
        drawn = [line.get_ydata()[1] for line in ax.lines if line.get_gid() == end]
        assert drawn == expected[end].tolist()
    assert [text.get_text() for text in ax.get_legend().texts] == list("abc")
    with pytest.raises(rx.InputError, match="use one of 'price'"):
        rx.plot.shares(fit, trips, "x", "b", [0, 1])


def test_the_command_line_gives_the_same_bounds(fit, trips, tmp_path, capsys):
    old, new, result = (str(tmp_path / name) for name in ("old.csv", "new.csv", "fit.json"))
    dearer = trips.assign(price=trips.price + (trips.option == "b"))
    trips.to_csv(old, index=False)
    dearer.to_csv(new, index=False)
    long = ["--case", "case", "--alternative", "option"]
    assert main(["fit", old, FORMULA, *long, "--out", result]) == 0
    for flags, expected in [
        (["--cases", new, "--minus-cases", old], fit.share_bounds(dearer, minus=trips)),
        (["--points", new], fit.predict(dearer)),
    ]:
        capsys.readouterr()
        assert main(["bounds", result, *flags, "--json"]) == 0
        found = [entry["upper"] for entry in json.loads(capsys.readouterr().out)["bounds"]]
        assert found == pytest.approx(expected.upper.tolist())
    assert main(["bounds", result, "--at", "price=1"]) == 2
