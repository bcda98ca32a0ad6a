"""From a sample and the user's options to a fit."""

from __future__ import annotations

from typing import Any

import numpy as np
from gmpy2 import mpq

from ..bounds import arguments
from ..data import Model, Sample
from ..data.formulas.formula import Term, parse_formula
from ..errors import InputError, TooLargeError
from ..estimation.events import Events
from ..estimation.options import Options
from ..estimation.record import Record
from ..estimation.solving import solve
from .result import Fit

#: From this many random slopes on, a refusal advises giving some of them fixed coefficients.
MANY_SLOPES = 2


def _starts(given: Any, model: Model) -> list[list[mpq]]:
    """The user's starting values: a list of thetas, a frame with one in each row, or one theta."""

    def is_number(value: Any) -> bool:
        return isinstance(value, str) or not np.iterable(value)

    if given is None:
        return []
    starts: list[Any]
    if hasattr(given, "columns"):
        rows = zip(*(list(given[name]) for name in given.columns), strict=True)
        starts = [dict(zip(given.columns, row, strict=True)) for row in rows]
    elif is_number(given) or arguments.is_labelled(given):
        starts = [given]
    else:
        starts = list(given)
        if len(model.fixed) > 1 and starts and all(map(is_number, starts)):
            starts = [starts]
    what = "a starting value in starts (--start)"
    return [arguments.numbers(start, model.fixed, what, model.floats) for start in starts]


def _spelled(term: Term) -> str:
    """A term as a formula must have it, with backticks round any name that needs them."""
    return ":".join(
        factor.name
        if factor.name != factor.node.value or factor.name.replace(".", "_").isidentifier()
        else "`" + factor.name.replace("`", "``") + "`"
        for factor in term
    )


def _remedy(model: Model) -> str:
    """How to fit the same model with fixed coefficients in place of its random slopes."""
    why = "Each random slope multiplies the work, and a control needs only a fixed coefficient"
    if model.formula is None:
        return f"{why}: pass such covariates in w, not in z"
    parts = parse_formula(model.formula)
    response = _spelled((parts.response,))
    controls = " + ".join(map(_spelled, (*parts.slopes, *parts.fixed)))
    return (
        f'{why}, so put the controls after "|": "{response} ~ {_spelled(parts.threshold)} | '
        f'{controls}". One or two terms whose slopes should be random can stay first after "~"'
    )


def estimate(sample: Sample, options: Options) -> Fit:
    """The fit, after a search for any fixed coefficients that are not given."""
    model = sample.model
    searched = bool(model.fixed) and options.theta is None
    if options.starts is not None and not searched:
        reason = "theta (--theta) holds them" if model.fixed else "the model has none"
        raise InputError(
            f"starts (--start) begins a search for the fixed coefficients, but {reason}; "
            "leave it out"
        )
    try:
        if searched:
            from ..theta.maximisers import maximise_profile

            starts = _starts(options.starts, model)
            theta, optimum, profile = maximise_profile(sample, options, starts)
        else:
            theta = arguments.numbers(options.theta, model.fixed, "theta", model.floats)
            optimum, profile = solve(Events.of(sample, theta), options), None
        return Fit(Record(sample, tuple(theta), optimum, profile))
    except TooLargeError as error:
        if len(model.slopes) < MANY_SLOPES:
            raise
        raise TooLargeError(f"{error}. {_remedy(model)}") from None
