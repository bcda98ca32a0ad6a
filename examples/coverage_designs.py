"""The designs of the coverage study: fixed covariates, a true distribution, and queries.

A design's name says what is hard about it. In a *flat* one, half of the people answer 1 to every
question and half answer 0. No bound then has any bias to spare, so its coverage is at its least.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import coverage_populations as made
import coverage_surveys as ask
from coverage_markets import MARKETS, Market
from coverage_surveys import Design, chance, control, effect, quantile, share, turnbull_mean

Z = ("z",)
SAMPLED = {"weights": "weight", "weight_kind": "sampling"}
CLUSTERS = {"cluster": "id"}
PEOPLE = {"person": "id"}
ERRORS = {"person": "id", "error_rate": 0.1}
FROM_ZERO = {"restrict": {"v": (0, None)}}

CENTRE = {"centre": chance(v=0)}
EDGE = {"edge": chance(v=1.5)}
THETA = {"theta": control("w")}
P_24 = {"P at 24": chance(v=24)}
TURNBULL = {"Turnbull mean": turnbull_mean("v")}
LOW_SHARE = {"share <= 0.12": share("z", 0.12)}
NO_VALUE = {"share <= 0": share("z", 0)}


def double_bounded(*parts: Any, **others: Any) -> Design:
    """Two bids for each person, whose rule the package takes from the data."""
    defaults = {"interview": ask.two_bids(), "response": "double_bounded(v, y, v2, y2)"}
    return Design(*parts, **(defaults | others))


def with_no_rule(design: Design) -> Design:
    """The same answers as intervals, with nothing said of the questions."""
    queries = {}
    for label, (method, (first, *rest)) in design.queries.items():
        if isinstance(first, dict):
            first = {"lower" if name == "v" else name: value for name, value in first.items()}
        elif first == "v":
            first = "lower"
        queries[label] = ask.Query(method, (first, *rest))
    options = dict(design.options)
    if "restrict" in options:
        options["restrict"] = {"lower": options["restrict"]["v"]}
    return replace(design, queries=queries, options=options, response="interval(lower, upper)")


def staircase(n: int, interview: ask.Interview) -> Design:
    """Six noisy answers about a saving of time. The fit is not told that they follow each other."""
    parts = made.offers(n), made.time_values, LOW_SHARE, Z
    return Design(*parts, options=ERRORS, intercept=False, interview=interview)


RARE_REFUSALS = Design(
    made.one_dose(2000),
    made.masses([-500, 500], [0.1, 0.9]),
    CENTRE,
    options=SAMPLED,
    interview=ask.undersampled(20),
)

ON_A_LINE = {
    "heaps": Design(
        made.bids(1000), made.ROUND_NUMBERS, {"P at 50": chance(v=50), "median": quantile("v", 0.5)}
    ),
    "smooth": Design(made.gaussian(1000), made.normal, CENTRE | {"tail": chance(v=2.5)}),
    "flat": Design(made.gaussian(300), made.FLAT, CENTRE | EDGE | {"beyond": chance(v=4)}),
    "flat-doses": Design(made.doses(25), made.FLAT, CENTRE | EDGE | {"median": quantile("v", 0.5)}),
    "flat-small": Design(made.doses(4), made.FLAT, CENTRE | EDGE),
    "one-dose": Design(made.one_dose(20), made.FLAT, CENTRE),
    "flat-clusters": Design(
        made.grouped(made.gaussian(300), 10), made.FLAT, CENTRE, options=CLUSTERS
    ),
    "flat-uneven-clusters": Design(
        made.grouped(made.gaussian(400), [40] * 5 + [4] * 50), made.FLAT, CENTRE, options=CLUSTERS
    ),
    "rare-clusters": Design(
        made.grouped(made.gaussian(800), 20),
        made.masses([-500, 500], [0.9, 0.1]),
        CENTRE,
        options=CLUSTERS,
    ),
    "rarer-clusters": Design(
        made.grouped(made.one_dose(4000), 100),
        made.masses([-500, 500], [0.95, 0.05]),
        CENTRE,
        options=CLUSTERS,
    ),
    "flat-weights": Design(
        made.with_uneven_weights(made.gaussian(300)), made.FLAT, CENTRE, options=SAMPLED
    ),
    "flat-undersampled": Design(
        made.gaussian(300), made.FLAT, CENTRE, options=SAMPLED, interview=ask.undersampled(8)
    ),
    "rare-undersampled": RARE_REFUSALS,
    "rarer-undersampled": replace(RARE_REFUSALS, covariates=made.one_dose(1000)),
}

WITH_A_SLOPE = {
    "two-points": Design(
        made.gaussian(500, "z v"),
        made.two_points,
        {"P at 0.65": chance(z=0, v=0.65), "P at 0.69": chance(z=0, v=0.69)},
        Z,
    ),
    "rail": Design(
        made.rail,
        made.noisy_time_values,
        {"P at 16": chance(z=16, v=0), "average effect": ask.average_effect(v=-1)} | NO_VALUE,
        Z,
    ),
    "rail-indifferent": Design(made.rail, made.indifferent, {"P at 16": chance(z=16, v=0)}, Z),
    "incomes": Design(
        made.incomes, made.with_slope(made.logistic(4, 7), 0.3), {"P": chance(z=18, v=9)}, Z
    ),
    "flat-dummy": Design(
        made.with_dummy(made.doses(30), "z"),
        made.with_slope(made.FLAT, 0),
        {"P": chance(z=1, v=1), "effect": effect({"z": 1, "v": 1}, {"z": 0, "v": 1})},
        Z,
    ),
    "grid-clusters": Design(
        made.grouped(made.grid(1000), 10),
        made.mixture,
        {"centre": chance(z=0, v=0), "share <= -1/2": share("z", -0.5)},
        Z,
        options=CLUSTERS,
    ),
}

PARK = double_bounded(made.park(), made.park_fit, P_24 | TURNBULL, options=FROM_ZERO)
PARK_FLAT = replace(PARK, population=made.FLAT_VALUES)
HEAPS = double_bounded(made.bids(500), made.ROUND_NUMBERS, {"P at 20": chance(v=20)})
HEAVY = double_bounded(
    made.with_heavy_people(made.park(600)),
    made.heavy_payers,
    P_24,
    options=SAMPLED,
    strata=made.STRATA,
)
SEXES = double_bounded(made.park(), made.logistic(20, 15), THETA, theta={"w": -8})

TWO_BIDS = {
    "park": replace(PARK, queries=PARK.queries | {"median": quantile("v", 0.5)}),
    "park-flat": PARK_FLAT,
    "park-rare": replace(PARK, population=made.masses([0, 199], [0.97, 0.03]), queries=P_24),
    "park-rarer": replace(PARK, population=made.masses([0, 199], [0.992, 0.008]), queries=P_24),
    "park-small": replace(PARK, covariates=made.park(40), queries=P_24),
    "park-small-flat": replace(PARK_FLAT, covariates=made.park(40), queries=P_24),
    "park-off-rule": replace(PARK, interview=ask.two_bids(off_rule=0.05), queries=P_24),
    "park-clusters": replace(
        PARK, covariates=made.grouped(made.park(), 6), options=FROM_ZERO | CLUSTERS
    ),
    "park-undersampled": replace(
        PARK, options=FROM_ZERO | SAMPLED, interview=ask.undersampled(4, ask.two_bids())
    ),
    "park-heavy": HEAVY,
    "park-age": double_bounded(
        made.park(), made.with_slope(made.logistic(30, 25), -5), {"P": chance(z=3, v=24)}, Z
    ),
    "heaps-two-bids": HEAPS,
}

NO_RULE = {
    "park-no-rule": with_no_rule(PARK),
    "park-flat-no-rule": with_no_rule(PARK_FLAT),
    "park-small-no-rule": with_no_rule(TWO_BIDS["park-small"]),
    "park-heavy-no-rule": with_no_rule(HEAVY),
    "heaps-no-rule": with_no_rule(HEAPS),
    "clusters-no-rule": with_no_rule(
        replace(TWO_BIDS["park-clusters"], covariates=made.grouped(made.park(), 4), queries=P_24)
    ),
    "one-visit": with_no_rule(Design(made.one_dose(10), made.FLAT, CENTRE)),
    "one-visit-rare": with_no_rule(
        Design(made.one_dose(100), made.masses([-500, 500], [0.98, 0.02]), CENTRE)
    ),
    "exact-values": with_no_rule(
        Design(
            made.bids(40),
            made.ROUND_NUMBERS,
            {"P at 50": chance(v=50), "median": quantile("v", 0.5)},
            interview=ask.brackets_or_values,
        )
    ),
}

#: Every price that six doublings or halvings from 32 can reach.
LADDER = [2**k for k in range(11)]

PANELS = {
    "stairs-time": staircase(300, ask.staircase("z", 1 / 1.5)),
    "stairs-sorted": staircase(300, ask.staircase("v", 1.5, by_price=True)),
    "stairs-afresh": staircase(300, ask.staircase("v", 1.5, afresh=0.2)),
    "stairs-small": staircase(30, ask.staircase("v", 1.5, afresh=0.2)),
    "stairs-faint": staircase(300, ask.staircase("v", 1.5, afresh=0.7)),
    "stairs-fainter": staircase(300, ask.staircase("v", 1.5, afresh=0.85)),
    "stairs-rule": Design(
        lambda r: made.offers(300)(r).assign(v=32),
        lambda r, m: 160 * made.time_values(r, m),
        {"P at 16": chance(v=16)},
        options=PEOPLE | {"questions": LADDER},
        interview=ask.staircase("v", 2),
    ),
    "panel-flat": Design(made.grouped(made.gaussian(400), 4), made.FLAT, CENTRE, options=ERRORS),
    "panel-small": Design(made.grouped(made.grid(75), 3), made.FLAT, CENTRE, options=ERRORS),
    "panel-noisy": Design(
        made.grouped(made.grid(800), 4),
        made.masses([-1, 0, 2], [0.3, 0.4, 0.3]),
        CENTRE,
        options=PEOPLE | {"error_rate": 0.3},
    ),
    "travellers-time": Design(
        made.travellers(235),
        made.time_values,
        NO_VALUE | LOW_SHARE,
        Z,
        options=ERRORS,
        intercept=False,
    ),
    "travellers-comfort": Design(
        made.travellers(60),
        made.tastes,
        LOW_SHARE,
        ("z", "comfort"),
        options=ERRORS,
        intercept=False,
    ),
}

CONTROLS = {
    "control": Design(
        made.gaussian(200, "v w"), made.normal, THETA | {"P": chance(v=0, w=0)}, theta={"w": 1}
    ),
    "control-clusters": Design(
        made.with_dummy(made.grouped(made.grid(600), 10), "w", run=10),
        made.normal,
        THETA,
        theta={"w": 1},
        options=CLUSTERS,
    ),
    "park-control": replace(SEXES, queries=THETA | {"P": chance(v=24, w=0)}),
    "park-control-no-rule": with_no_rule(SEXES),
}

BINARY = ON_A_LINE | WITH_A_SLOPE | TWO_BIDS | NO_RULE | PANELS | CONTROLS
DESIGNS: dict[str, Design | Market] = {**BINARY, **MARKETS}
