"""A model's inequality, in the user's column names."""

from __future__ import annotations

from collections.abc import Sequence

from .formulas.formula import parse_formula
from .sample import Model


def outcome(model: Model) -> str:
    """The outcome y = 1, in the user's words."""
    if model.interval:
        verb = "reaches" if model.interval == "lower" else "exceeds"
        return f"the value {verb} the threshold"
    if model.grouped:
        return "a success"
    if model.positive is None:
        return f"{model.response} = 1"
    return f"{model.response} = {model.positive!r}"


def random_terms(model: Model) -> list[str]:
    """Any intercept, and each slope with its random coefficient."""
    terms = ["eta_1"] if model.intercept else []
    for name in model.slopes:
        terms.append(f"eta_{len(terms) + 1}*{name}")
    return terms


def inequality(model: Model, terms: Sequence[str]) -> str:
    """The condition for y = 1, given every term but the threshold. A term may start with a minus.

    With no intercept it is strict, since nobody is exactly indifferent.

    >>> inequality(Model("car", threshold="saving", formula="car ~ saving"), ["e", "-2*time"])
    'car = 1 when e - 2*time + saving >= 0'
    >>> inequality(Model(), ["eta_1"])
    'y = 1 when eta_1 >= v'
    >>> inequality(Model(formula="interval(low, high) ~ 1", interval="lower"), ["eta_1"])
    'eta_1 lies in [low, high)'
    """
    index, *others = terms
    for term in others:
        if term.startswith("-"):
            index += f" - {term[1:]}"
        else:
            index += f" + {term}"

    if model.interval:
        span = "[{}, {})" if model.interval == "lower" else "({}, {}]"
        formula = parse_formula(model.formula)
        ends = [end.name for end in formula.ends]
        if formula.answers:
            return f"each answer is yes when {index} >= its bid, which is {' and then '.join(ends)}"
        return f"{index} lies in {span.format(*ends)}"

    sign = ">=" if model.intercept else ">"
    if model.formula is None:
        condition = f"{index} {sign} {model.threshold}"
    else:
        condition = f"{index} + {model.threshold} {sign} 0"
    if model.grouped:
        return f"{outcome(model)} occurs when {condition}"
    return f"{outcome(model)} when {condition}"
