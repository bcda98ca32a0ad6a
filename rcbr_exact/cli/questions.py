"""The flags of ``bounds`` that ask about the coefficients, or about the sample as a whole."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError
from . import points

if TYPE_CHECKING:
    from ..bounds.over_cells import Bounds
    from ..bounds.queries import Bounded
    from ..data import Model, Sample

#: A name may itself hold a comparison, as ``I(age > 40)`` does, so the last one counts.
_CONDITION = re.compile(r"(.+?)(<=|>=|<|>)([^<>=)\]]+)")


@dataclass(frozen=True)
class Query:
    """One thing to bound."""

    #: Its kind, as JSON names it.
    quantity: str
    #: What it is, in words.
    title: str
    #: Bounds it over a fit or a region.
    answer: Callable[[Any], Bounds]


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add = parser.add_argument_group(
        "other questions",
        "Each may be repeated. NAME is a random coefficient, or the last term's variable,\n"
        "such as a bid, in its own units. For that, --at gives the other columns.",
    ).add_argument
    add(
        "--share",
        action="append",
        metavar="CONDITION",
        help="the share whose NAME meets a condition, such as 'time<0' or 'bid>=20'",
    )
    add(
        "--quantile",
        action="append",
        metavar="NAME=LEVEL",
        help="a quantile; time=0.5 is the median",
    )
    add("--mean", action="append", metavar="NAME", help="a mean")
    add(
        "--turnbull-mean",
        action="append",
        metavar="NAME",
        help="the mean of the greatest amount, among the questions, that a person would accept",
    )
    add(
        "--average-effect",
        action="append",
        metavar="COLUMN=CHANGE",
        help="the mean over the sample's rows of the effect of adding an amount, as in cost=10, "
        "or of a contrast, as in mode=bus:train",
    )
    add(
        "--theta",
        action="append",
        nargs="?",
        metavar="NAME",
        help="the confidence interval of a fixed coefficient, or with no name of each",
    )


def asked(sample: Sample, args: argparse.Namespace) -> list[Query]:
    """The questions that the flags ask, each checked as far as it can be before any work."""
    named: list[Subject] = []

    def about(name: str) -> list[Subject]:
        found = subjects(sample, name, args.at)
        named.extend(found)
        return found

    readers: tuple[tuple[str, Any, Callable[[Any], list[Query]]], ...] = (
        ("--share", args.share, partial(_shares, about)),
        ("--quantile", args.quantile, partial(_quantiles, about)),
        ("--mean", args.mean, partial(_means, about)),
        ("--turnbull-mean", args.turnbull_mean, partial(_turnbull_means, about)),
        ("--average-effect", args.average_effect, _average_effect),
        ("--theta", args.theta, partial(_thetas, sample.model)),
    )
    found = []
    for flag, texts, read in readers:
        for text in texts or ():
            try:
                found += read(text)
            except InputError as error:
                typed = flag if text is None else f"{flag} {text!r}"
                raise InputError(f"{typed}: {error}") from None
    if found and args.at and not any(subject.at for subject in named):
        raise InputError(
            "none of these questions depends on --at; leave it out, and run the command twice "
            "for both"
        )
    return found


class Subject(NamedTuple):
    """What a share, a quantile or a mean is taken of."""

    #: A coefficient's position, or the name of the last term's variable.
    name: int | str
    at: dict[str, str] | None
    #: What it is called in a sentence.
    title: str


def subjects(
    sample: Sample, name: str, ats: list[str] | None, strict: bool = False
) -> list[Subject]:
    """What a typed name stands for.

    The last term's variable gives a subject for each of ``ats``, the texts after ``--at``. A random
    coefficient gives one subject. It does not depend on ``ats``, which are refused if ``strict``
    and are otherwise ignored.
    """
    from ..bounds.quantities import quantity, variable_names
    from ..data import INTERCEPT
    from ..data.kind import kind_of
    from ..data.tables.table import own_name

    # A name that is none of the model's may be a coefficient's position, or the word intercept.
    coefficients = sample.model._coefficients
    names = (*coefficients, *variable_names(sample.model))
    name = own_name(name.strip(), names)
    key: int | str = name
    if name not in names:
        if name.isascii() and name.isdigit():
            key = int(name)
        elif name.lower() == "intercept":
            key = INTERCEPT

    if isinstance(key, int) or key in coefficients:
        axis = quantity(sample, key, ats if strict else None).axis or 0
        name = coefficients[axis]
        return [Subject(axis, None, "intercept" if name == INTERCEPT else f"coefficient of {name}")]

    # Otherwise it must be the last term's variable.
    title = "value" if kind_of(sample).interval else f"switching {name}"
    found = []
    for text in ats or [""]:
        at = _named(text, "--at COLUMN=VALUE,..., such as --at age=40") if text else None
        quantity(sample, key, at)  # This refuses an unknown name, and wrong or missing columns.
        found.append(Subject(key, at, f"{title} at {text}" if text else title))
    return found


#: Gives the subjects that a typed name stands for.
About = Callable[[str], list[Subject]]


def _shares(about: About, text: str) -> list[Query]:
    from ..exact.rational import exact

    match = _CONDITION.fullmatch(text)
    if not match:
        raise InputError("write a coefficient, then one of <, <=, > and >=, then a number")
    sign = match[2]
    typed = match[3].strip()
    value = exact(typed)

    def answer(of: Subject, source: Bounded) -> Bounds:
        # A strict inequality is the complement of a weak one: P(X > x) = 1 - P(X <= x), and
        # P(X < x) = 1 - P(X >= x).
        if sign in ("<=", ">"):
            closed = source.cdf_bounds(of.name, value, at=of.at)
        else:
            closed = _at_least(source, of, value)
        if "=" in sign:
            return closed
        return closed._replace(lower=1 - closed.upper, upper=1 - closed.lower)

    return [
        Query("share", f"share with {of.title} {sign} {typed}", partial(answer, of))
        for of in about(match[1])
    ]


def _at_least(source: Bounded, subject: Subject, value: Any) -> Bounds:
    """The share at or above a value is the share whose negative is at most minus that value."""
    from ..bounds.over_cells import Bounds
    from ..bounds.quantities import Quantity, quantity

    of = quantity(source.sample, subject.name, subject.at)
    threshold = of.units.to_v(value)
    if isinstance(threshold, float):
        # The value is outside the range of a logarithm, so the threshold is infinite. Everybody is
        # above minus infinity, and nobody is above plus infinity.
        share = Fraction(1) if threshold < 0 else Fraction(0)
        return Bounds(share, share)
    if not any(of.controls):
        return source.mass_bounds([of.normal], [threshold])
    negative = Quantity(tuple(-a for a in of.normal), tuple(-a for a in of.controls))
    return source._bounder.distribution(negative, [-threshold])[0]


def _named(text: str, form: str) -> dict[str, str]:
    """The entries of NAME=VALUE,... A refusal tells the user to write ``form``."""
    if not isinstance(given := points.values(text, "it"), dict):
        raise InputError(f"write {form}")
    return given


def _quantiles(about: About, text: str) -> list[Query]:
    from ..exact.rational import exact

    queries = []
    for name, share in _named(text, "NAME=LEVEL, such as time=0.5").items():
        for of in about(name):
            if not 0 < exact(share) <= 1:
                raise InputError("give a level above 0 and at most 1")
            answer = methodcaller("quantile_bounds", of.name, share, at=of.at)
            queries.append(Query("quantile", f"{share} quantile of the {of.title}", answer))
    return queries


def _means(about: About, name: str) -> list[Query]:
    return [
        Query("mean", f"mean of the {of.title}", methodcaller("mean_bounds", of.name, at=of.at))
        for of in about(name)
    ]


def _turnbull_means(about: About, name: str) -> list[Query]:
    queries = []
    for of in about(name):
        answer = methodcaller("turnbull_mean_bounds", of.name, at=of.at)
        queries.append(Query("Turnbull mean", f"Turnbull mean of the {of.title}", answer))
    return queries


def _average_effect(text: str) -> list[Query]:
    from ..exact.rational import exact, fraction

    changes: dict[str, Any] = {}
    words = []
    for name, change in _named(text, "COLUMN=CHANGE, such as cost=10 or mode=bus:train").items():
        if change.count(":") == 1:
            before, after = (side.strip() for side in change.split(":"))
            changes[name] = (before, after)
            words.append(f"moving {name} from {before} to {after}")
            continue
        try:
            changes[name] = fraction(exact(change))
        except InputError as error:
            raise InputError(f"{error}, or write a contrast as {name}=FROM:TO") from None
        words.append(f"adding {change} to {name}")
    title = "average effect of " + " and ".join(words)
    return [Query("average effect", title, methodcaller("average_effect_bounds", changes))]


def _thetas(model: Model, name: str | None) -> list[Query]:
    from ..api.result import Fit
    from ..bounds.over_cells import Bounds
    from ..data.tables.table import own_name

    def question(term: str) -> Query:
        def answer(source: Any) -> Bounds:
            if isinstance(source, Fit):
                return Bounds(source.theta[term], source.theta[term])
            return source.theta_bounds(term)

        return Query("theta", f"fixed coefficient of {term}", answer)

    if not model.fixed:
        raise InputError("the model has no fixed coefficient; those are the terms after '|'")
    name = own_name(name, model.fixed)
    if name is not None and name not in model.fixed:
        raise InputError(f"name one of the fixed terms {', '.join(model.fixed)}")
    terms = model.fixed if name is None else [name]
    return [question(term) for term in terms]
