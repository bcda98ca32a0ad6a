"""Record the pickles and result files of a release, and what they answer.

Before a release, run ``python -m tests.releases.record``. It writes into a folder here that is
named after the version.
"""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np

import rcbr_exact as rx
from tests.long_data import LONG, tied_cases
from tests.releases import held

POINT = {"time": 1, "cost": 2, "kids": 1, "size": 0}
CASES = tied_cases(0, cases=(12, 12), people=5)


def table():
    draw = np.random.default_rng(5).integers
    data = {name: draw(-3, 4, 24).tolist() for name in ("time", "cost", "size")}
    data |= {"kids": draw(0, 2, 24).tolist(), "id": [k // 2 for k in range(24)]}
    index = np.array(data["time"]) + data["cost"] + data["kids"] + draw(-4, 5, 24)
    return data | {"car": (index >= 0).astype(int).tolist(), "n": draw(1, 4, 24).tolist()}


def fits():
    """A fit of each kind, by name."""
    data = table()
    return {
        "plane": rx.fit("car ~ time + cost", data),
        "line": rx.fit("car ~ cost", data, weights="n"),
        "space": rx.fit("car ~ time + size + cost", data),
        "clustered": rx.fit("car ~ time + cost", data, cluster="id"),
        "second_route": rx.fit("car ~ time + cost", data, algorithm="aie"),
        "profile": rx.fit("car ~ cost | kids", data),
        "given_theta": rx.fit("car ~ time + cost | kids", data, theta=[1]),
    }


def later_fits():
    """The kinds that need version 3 of the result file."""
    data = table()
    data["top"] = [cost + 1 + kids for cost, kids in zip(data["cost"], data["kids"], strict=True)]
    repeated = {"person": "id", "error_rate": 0.1}
    return {
        "intervals": rx.fit("interval(cost, top) ~ time", data),
        "limits": rx.fit(
            "car ~ time + cost", data, restrict={"time": (0, 9), "(Intercept)": (-9, 9)}
        ),
        "error_rate": rx.fit("car ~ time + cost", data, **repeated),
        "no_intercept": rx.fit("car ~ 0 + time + cost", data, **repeated),
    }


def latest_fits():
    """The kinds that need version 4."""
    data = table()
    data["top"] = [cost + 1 for cost in data["cost"]]
    data["agrees"] = [int(2 * t + c > 0) for t, c in zip(data["time"], data["cost"], strict=True)]
    return {
        "questions": rx.fit("interval(cost, top) ~ 1", data, questions=list(range(-3, 5))),
        "open_cells": rx.fit("agrees ~ 0 + time + I(cost - 1/2)", data, person="id"),
        "pieces": rx.fit("interval(cost, top) ~ 1 | kids", data),
        "alternatives": rx.fit("chosen ~ I(-price)", CASES, person="id", error_rate=0.1, **LONG),
    }


def answers(bounded):
    """What a fit or a region says, as doubles."""
    if bounded.sample.model.case:
        first = bounded.share_bounds(CASES).iloc[0][["lower", "upper"]]
    else:
        first = bounded.probability_bounds(POINT)
    found = [*first, *bounded.cdf_bounds(0, 0.5)]
    return [float(end) for end in found]


def _used(fit):
    """The fit, after the calls that leave something in it."""
    fit.summary(detail=True)
    answers(fit)
    _ = fit.arrangement.cells[0].point, fit.solutions.vertices, fit.maximal_cells
    _ = fit.maximum_score, fit.degeneracies.conflicting, fit.f_vector
    return fit


def _regions(made):
    return {
        "likelihood": made["plane"].confidence(0.9, method="likelihood"),
        "auto": made["plane"].confidence(),
        "line": made["line"].confidence(0.9, method="likelihood"),
        "clustered": made["clustered"].confidence(method="likelihood"),
        "finite-sample": made["plane"].confidence(method="finite-sample", seed=3),
        "drop": made["plane"].confidence(drop="1/3"),
        "no drop": made["plane"].confidence(drop=0),
        "profile": made["profile"].confidence(method="likelihood"),
    }


def _others(fit, line):
    data = table()
    listed = rx.Arrangement([[1, 0], [0, 1], [1, 1]], [0, 0, 1], algorithm="aie")
    logit = rx.baselines.logit("car ~ time + cost", data)
    return {
        "cell": fit.support[0],
        "interval": line.support[0],
        "solutions": fit.solutions,
        "certificate": fit.certificate,
        "score": fit.maximum_score,
        "degeneracies": fit.degeneracies,
        "sample": fit.sample,
        "smoothed": fit.smoothed(),
        "summary": fit.summary(),
        "bounds": fit.probability_bounds(POINT),
        "arrangement": fit.arrangement,
        "listed": listed,
        "faces": listed.cells,
        "verdict": rx.check(fit, {"log_likelihood": -99}),
        "logit": logit,
        "comparison": rx.compare({"logit": logit, "npmle": fit}),
        "counterexamples": rx.find_counterexamples("not unique", 4, values=[0, 1]),
        "verification": fit.verify(),
    }


def main():
    folder = Path(__file__).parent / rx.__version__
    fresh = fits() | later_fits() | latest_fits()
    made = {name: _used(fit) for name, fit in fits().items()}
    regions = _regions(made)
    values = {
        "fits": {name: answers(fit) for name, fit in fresh.items()},
        "regions": {name: answers(region) for name, region in regions.items()},
        "theta": [float(end) for end in regions["profile"].theta_bounds(0)],
    }
    groups = {"fits": fresh, "used_fits": made, "regions": regions}
    groups["others"] = _others(made["plane"], made["line"])
    makers = held.makers(fits() | later_fits(), table())
    groups["held"] = {name: make() for name, (make, _) in makers.items()}
    said = {name: ask(groups["held"][name]) for name, (_, ask) in makers.items()}
    lines = (f" {json.dumps(name)}: {json.dumps(answer)}" for name, answer in said.items())
    (folder / "held.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, group in groups.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(group))
    for name, fit in fresh.items():
        fit.save(folder / f"{name}.json", overwrite=True)
    (folder / "values.json").write_text(json.dumps(values, indent=1) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
