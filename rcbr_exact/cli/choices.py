"""What ``rcbr-exact bounds`` asks of choices among several alternatives: chances and shares."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from . import reading
from .questions import Query

if TYPE_CHECKING:
    from ..bounds.over_cells import Bounds
    from ..bounds.queries import Bounded
    from ..data import Sample


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add = parser.add_argument_group(
        "several alternatives",
        "A file has a row for each alternative of each case. --points bounds each row's chance.",
    ).add_argument
    add("--cases", metavar="FILE", help="each alternative's market share over these cases")
    add("--minus-cases", metavar="FILE", help="subtract its share over these")


def _queries(
    quantity: str, titles: list[str], answers: Callable[[Bounded], list[Bounds]]
) -> list[Query]:
    """A query for each title. All are answered together, when the first is asked."""
    once = cache(answers)

    def query(k: int) -> Query:
        return Query(quantity, titles[k], lambda source: once(source)[k])

    return [query(k) for k in range(len(titles))]


def chances(sample: Sample, args: argparse.Namespace) -> list[Query]:
    """The chance of each row of the file after ``--points``."""
    import numpy as np

    from ..data.new_cases import new_cases

    model = sample.model
    cases = new_cases(model, args.points, **reading.file_options(args))
    alternatives = cases.menus.alternative
    labels = cases.table.variable(str(model.case)).identifiers(np.arange(len(alternatives)))
    titles = [
        f"chance of {cases.alternatives[alternative]} in {model.case} {label}"
        for alternative, label in zip(alternatives, labels, strict=True)
    ]
    return _queries("probability", titles, lambda source: source._bounder.chances(cases))


def shares(sample: Sample, args: argparse.Namespace) -> list[Query]:
    """The market shares that ``--cases`` and ``--minus-cases`` ask for."""
    from ..bounds.shares import share_sums
    from ..data import tools
    from ..data.new_cases import new_cases

    tools.require(tools.MARKET_SHARES, sample)
    options = reading.file_options(args)
    new = new_cases(sample.model, args.cases, **options)
    old = new_cases(sample.model, args.minus_cases, **options) if args.minus_cases else None
    labels = new.alternatives_with(old)
    sums = share_sums(sample, new, labels, old)
    quantity = "change in market share" if old else "market share"
    titles = [f"{quantity} of {label}" for label in labels]
    return _queries(quantity, titles, lambda source: source._bounder.choice_sums(sums))
