"""A model's inequality, in the user's column names."""

from __future__ import annotations

from collections.abc import Sequence

from .formulas.formula import parse_formula
from .sample import Model


def outcome(model: Model) -> str:
    """The outcome y = 1, in the user's words."""
    if model.interval:
        return f"the value {'reaches' if model.interval == 'lower' else 'exceeds'} the threshold"
    if model.grouped:
        return "a success"
    return f"{model.response} = {1 if model.positive is None else repr(model.positive)}"


def random_terms(model: Model) -> list[str]:
    """Any intercept, and each slope with its random coefficient."""
    slopes = enumerate(model.slopes, 1 + model.intercept)
    return [*["eta_1"] * model.intercept, *(f"eta_{k}*{name}" for k, name in slopes)]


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
    first, *others = terms
    index = first + "".join(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in others)
    if model.interval:
        span = "[{}, {})" if model.interval == "lower" else "({}, {}]"
        ends = (end.name for end in parse_formula(model.formula).ends)
        return f"{index} lies in {span.format(*ends)}"
    sign = ">=" if model.intercept else ">"
    rest = f"{sign} {model.threshold}" if model.formula is None else f"+ {model.threshold} {sign} 0"
    return f"{outcome(model)}{' occurs' * model.grouped} when {index} {rest}"
