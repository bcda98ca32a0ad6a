"""The flags of ``bounds`` that ask about the coefficients, or about the sample as a whole."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from . import points

if TYPE_CHECKING:
    from ..bounds.over_cells import Bounds
    from ..bounds.queries import Bounded
    from ..data import Model

#: A name may itself hold a comparison, as ``I(age > 40)`` does, so the last one counts.
_CONDITION = re.compile(r"(.+?)(<=|>=|<|>)([^<>=)\]]+)")


@dataclass(frozen=True)
class Request:
    """One thing to bound."""

    #: Its kind, as JSON names it.
    quantity: str
    #: What it is, in words.
    title: str
    #: Bounds it over a fit or a region.
    answer: Callable[[Any], Bounds]


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add = parser.add_argument_group("other questions", "Each may be repeated.").add_argument
    add(
        "--share",
        action="append",
        metavar="CONDITION",
        help="the share whose coefficient meets a condition, such as 'time>=1/6' or 'time<0'",
    )
    add(
        "--quantile",
        action="append",
        metavar="NAME=LEVEL",
        help="a quantile of a random coefficient; time=0.5 is the median",
    )
    add(
        "--average-effect",
        action="append",
        metavar="COLUMN=CHANGE",
        help="the mean over the sample's rows of the effect of a change, such as cost=10",
    )
    add(
        "--theta",
        action="append",
        nargs="?",
        metavar="NAME",
        help="the confidence interval of a fixed coefficient, or with no name of each",
    )


def asked(model: Model, args: argparse.Namespace) -> list[Request]:
    """The questions that the flags ask, each checked as far as it can be before any work."""
    readers = (
        ("--share", args.share, _share),
        ("--quantile", args.quantile, _quantiles),
        ("--average-effect", args.average_effect, _average_effect),
        ("--theta", args.theta, _thetas),
    )
    found = []
    for flag, texts, read in readers:
        for text in texts or ():
            try:
                found += read(model, text)
            except InputError as error:
                typed = flag if text is None else f"{flag} {text!r}"
                raise InputError(f"{typed}: {error}") from None
    return found


def _coefficient(model: Model, name: str) -> tuple[int, str]:
    """The position of a random coefficient, and what it is called in a sentence."""
    from ..bounds import arguments
    from ..data import INTERCEPT

    name = name.strip()
    if name not in model.slopes and name.lower() == "intercept":
        name = INTERCEPT
    by_position = name not in model.slopes and name.isascii() and name.isdigit()
    axis = arguments.axis(model, int(name) if by_position else name)
    return axis, f"coefficient of {model.slopes[axis - 1]}" if axis else "intercept"


def _share(model: Model, text: str) -> list[Request]:
    from ..bounds.over_cells import Bounds
    from ..exact.rational import exact

    if not (match := _CONDITION.fullmatch(text)):
        raise InputError("write a coefficient, then one of <, <=, > and >=, then a number")
    (axis, name), sign, value = _coefficient(model, match[1]), match[2], exact(match[3].strip())

    def answer(source: Bounded) -> Bounds:
        if sign in ("<=", ">"):
            closed = source.cdf_bounds(axis, value)
        else:
            normal = [int(k == axis) for k in range(len(model.slopes) + 1)]
            closed = source.mass_bounds([normal], [value])
        return closed if "=" in sign else Bounds(1 - closed.upper, 1 - closed.lower)

    return [Request("share", f"share with {name} {sign} {match[3].strip()}", answer)]


def _named(text: str, form: str) -> dict[str, str]:
    if not isinstance(given := points.values(text, "it"), dict):
        raise InputError(f"write {form}")
    return given


def _quantiles(model: Model, text: str) -> list[Request]:
    from ..exact.rational import exact

    def question(coefficient: str, level: str) -> Request:
        axis, name = _coefficient(model, coefficient)
        if not 0 < exact(level) <= 1:
            raise InputError("give a level above 0 and at most 1")
        title = f"{level} quantile of the {name}"
        return Request("quantile", title, lambda source: source.quantile_bounds(axis, level))

    return [question(*pair) for pair in _named(text, "NAME=LEVEL, such as time=0.5").items()]


def _average_effect(model: Model, text: str) -> list[Request]:
    from ..exact.rational import exact, fraction

    typed = _named(text, "COLUMN=CHANGE, such as cost=10")
    changes = {name: fraction(exact(change)) for name, change in typed.items()}
    title = "average effect of " + " and ".join(f"adding {c} to {n}" for n, c in typed.items())
    return [Request("average effect", title, lambda source: source.average_effect_bounds(changes))]


def _thetas(model: Model, name: str | None) -> list[Request]:
    from ..api.result import Fit
    from ..bounds.over_cells import Bounds

    def question(term: str) -> Request:
        def answer(source: Any) -> Bounds:
            if isinstance(source, Fit):
                return Bounds(source.theta[term], source.theta[term])
            return source.theta_bounds(term)

        return Request("theta", f"fixed coefficient of {term}", answer)

    if not model.fixed:
        raise InputError("the model has no fixed coefficient; those are the terms after '|'")
    if name is not None and name not in model.fixed:
        raise InputError(f"name one of the fixed terms {', '.join(model.fixed)}")
    return list(map(question, model.fixed if name is None else [name]))
