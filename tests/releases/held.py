"""Everything that a user can hold and pickle, for each kind of model, and what it answers.

``python -m tests.releases.record`` saves these with a release. A later release must open them, and
get the same answers from them.
"""

import rcbr_exact as rx

POINT = {"time": 1, "cost": 2, "kids": 1, "size": 0}
TABLE = {name: [value] for name, value in POINT.items()}


#: Four trips by three people. Two of the trips offer only two modes.
TRIPS = {
    "id": [1, 1, 1, 1, 1, 2, 2, 2, 3, 3],
    "trip": [1, 1, 1, 2, 2, 3, 3, 3, 4, 4],
    "mode": ["air", "bus", "car", "air", "car", "air", "bus", "car", "air", "bus"],
    "price": [9, 2, 5, 7, 6, 8, 4, 5, 6, 3],
    "chosen": [0, 1, 0, 1, 0, 1, 0, 0, 0, 1],
}
#: A logit needs choices that no coefficients predict perfectly. Each trip has all three modes.
SURVEY = {
    "trip": [k // 3 for k in range(180)],
    "mode": ["air", "bus", "car"] * 60,
    "price": ([9, 2, 5] * 3 + [4, 4, 4] * 3) * 10,
    "chosen": [0, 1, 0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1] * 10,
}


def _floats(numbers):
    return [float(x) for x in numbers]


def _cell(cell):
    shape = [cell.is_bounded, len(cell.vertices), len(cell.rays), cell.is_tight]
    return [float(cell.mass), _floats(cell.point), list(cell.satisfied), shape]


def _face(face):
    return [face.dim, _floats(face.point), list(map(int, face.signs)), len(face.vertices)]


def _prediction(estimate):
    return round(float(estimate.predict(TABLE)["point"].iloc[0]), 9)


#: For each thing that a fit gives: how to get it, and what to ask of it.
OF_A_FIT = {
    "cell": (lambda fit: fit.support[0], _cell),
    "cells": (lambda fit: fit.support, lambda cells: list(map(_cell, cells))),
    "solutions": (
        lambda fit: fit.solutions,
        lambda found: [found.dimension, len(found.cells), _floats(found.vertices[0])],
    ),
    "certificate": (lambda fit: fit.certificate, lambda found: [float(found.lower), found.settled]),
    "degeneracies": (
        lambda fit: fit.degeneracies,
        lambda found: [len(found.conflicting), len(found.parallel), found.n_concurrent],
    ),
    "sample": (
        lambda fit: fit.sample,
        lambda found: [len(found), found.model.formula, [limit.label for limit in found.limits]],
    ),
    "smoothed": (lambda fit: fit.smoothed(), _prediction),
    "arrangement": (
        lambda fit: fit.arrangement,
        lambda found: [list(found.f_vector), _face(found.cells[0])],
    ),
    "face": (lambda fit: fit.arrangement.cells[1], _face),
    "faces": (lambda fit: fit.arrangement.faces(0), lambda found: [len(found), _face(found[0])]),
    "verification": (
        lambda fit: fit.verify(),
        lambda found: [found.ok, "model" in found.unchecked],
    ),
    "summary": (lambda fit: fit.summary(), lambda found: list(found.to_frame().shape)),
}
#: The fits, by their names in ``record``, whose parts are saved.
KINDS = ("intervals", "limits", "error_rate", "no_intercept", "second_route", "profile", "space")


def _interval(found):
    return [*_floats(found), found.method]


def _score(found):
    return [float(found.score), _floats(found.cells[0].point), list(found.cells[0].satisfied)]


def _region(found):
    return [found.level, found.method, len(found.probability_bounds(POINT))]


def _among_modes(error_rate):
    options = {"case": "trip", "alternative": "mode", "person": "id", "error_rate": error_rate}
    return rx.fit("chosen ~ I(-price)", TRIPS, **options)


def _chances(estimate):
    return estimate.predict(TRIPS)["point"].round(9).tolist()


def _of_alternatives(kind, error_rate):
    """Like ``makers``, for a fit among several alternatives and for its parts."""
    parts = OF_A_FIT | {
        "fit": (lambda fit: fit, _chances),
        "smoothed": (lambda fit: fit.smoothed(), _chances),
        "choices": (
            lambda fit: fit.sample,
            lambda found: [found.choices.case.tolist(), list(found.model.alternatives)],
        ),
    }
    return {
        f"{part} of {kind}": (lambda get=get: get(_among_modes(error_rate)), ask)
        for part, (get, ask) in parts.items()
    }


def makers(fits, data):
    """For each thing, by name: a function that makes it, and one that asks something of it."""
    found = {
        f"{part} of {kind}": (lambda get=get, kind=kind: get(fits[kind]), ask)
        for kind in KINDS
        for part, (get, ask) in OF_A_FIT.items()
    }
    for kind in ("intervals", "limits", "error_rate", "no_intercept"):
        method = "likelihood" if kind == "intervals" else "bias-aware"
        found[f"region of {kind}"] = (
            lambda kind=kind, method=method: fits[kind].confidence(0.9, method=method),
            _region,
        )
    found |= _of_alternatives("alternatives", 0) | _of_alternatives("alternatives with errors", 0.1)
    formula = "car ~ time + cost"
    for name in ("probit", "klein_spady", "groeneboom_hendrickx", "gautier_kitamura"):
        found[name] = (lambda name=name: getattr(rx.baselines, name)(formula, data), _prediction)
    return found | {
        "conditional logit": (
            lambda: rx.baselines.logit(
                "chosen ~ I(-price)", SURVEY, case="trip", alternative="mode"
            ),
            _chances,
        ),
        "profile": (lambda: fits["profile"].profile, lambda it: str(it.intervals)),
        "interval": (lambda: fits["limits"].confidence().probability_bounds(POINT), _interval),
        "score with no fit": (lambda: rx.maximum_score(formula, data), _score),
        "score of intervals": (lambda: fits["intervals"].maximum_score, _score),
        "heterogeneity test": (lambda: fits["plane"].heterogeneity_test(3), lambda it: it.p_value),
    }
