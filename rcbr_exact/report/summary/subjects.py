"""What the rows of a table of estimates are about, and which figures each of them has."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from gmpy2 import mpq

from ...bounds.quantities import Quantity
from ...bounds.turnbull import lower_limit
from ...data import Sample
from ...data.kind import kind_of
from ...data.units import Units
from ...errors import InputError
from ...exact.rational import brief
from ..switching import Switch, shown_switch, switch_at_means
from .levels import Levels, levels_of

QUARTILES = {"lower quartile": mpq(1, 4), "median": mpq(1, 2), "upper quartile": mpq(3, 4)}
SHARE, MEAN, TURNBULL = "share above 0", "mean", "Turnbull mean"
HEADINGS = (*QUARTILES, SHARE, MEAN, TURNBULL)


@dataclass(frozen=True)
class Subject:
    """A random coefficient, or a switching point, with the headings of its figures."""

    name: str
    of: Quantity
    headings: tuple[str, ...]
    is_switch: bool = False
    #: Whether it has a row in printed tables, and not only in frames and records.
    is_printed: bool = True


@dataclass(frozen=True)
class Subjects:
    """All the rows of a table, and sentences that say what the printed switching points are."""

    rows: list[Subject]
    #: The sentence that defines the switching point, if one is printed.
    meaning: str = ""
    #: Sentences on the covariates at which it is taken, and the same in few words for a paper.
    whose: tuple[str, ...] = ()
    whose_in_brief: tuple[str, ...] = ()
    #: What the switching point is called, if every printed row is that at one level of the dummies.
    shared_title: str = ""

    @property
    def printed(self) -> list[Subject]:
        return [row for row in self.rows if row.is_printed]


def checked_name(name: Any) -> str | None:
    """A user's name for the switching point, on one line."""
    if name is None:
        return None
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"name (--name) is {brief(name)}; pass text, such as 'willingness to pay'")
    return " ".join(name.split())


def has_means(sample: Sample) -> bool:
    """Whether coefficients have means. Single choices with no limits leave most infinite."""
    kind = kind_of(sample)
    return kind.has_limits or kind.has_people or bool(kind.error_rate)


def subjects_of(sample: Sample, name: str | None = None) -> Subjects:
    """The rows of a sample's table. ``name`` is the user's for the switching point."""
    model, kind = sample.model, kind_of(sample)
    if name in model._coefficients or name in model.fixed:
        raise InputError(
            f"name (--name) is {brief(name)}, which is a coefficient's; choose another"
        )
    rows = _coefficients(sample)
    if not kind.has_intercept:
        return Subjects(rows)

    # Decide whose switching point is printed: that at each level of the dummies, or at the means.
    usual, levels = shown_switch(sample), levels_of(sample)
    is_asked_for = usual is not None or name is not None
    if levels and (is_asked_for or (model.formula and levels.has_only_dummies)):
        printed = levels.switches
    elif is_asked_for:
        printed, levels = [usual or switch_at_means(sample)], None
    else:
        return Subjects(rows)
    title = name or printed[0].title("switch")

    # Where the terms with random slopes are 0, the intercept is the switching point in other units.
    if rows and any(not any(switch.z) for switch in printed):
        rows[0] = replace(rows[0], is_printed=False)

    # Programs may look the switching point up on the scale of the term, or at the means.
    if usual and usual.units.log and not (usual.where or has_means(sample)):
        term = replace(usual, units=-Units((model.threshold,)))
        rows.append(Subject(term.title("switch"), term.of, tuple(QUARTILES), True, False))
    if usual and levels:
        rows.append(replace(_switching(sample, title, usual), is_printed=False))

    if levels:
        rows += [_switching(sample, f"{title}, {switch.where}", switch) for switch in printed]
    else:
        rows.append(_switching(sample, title, printed[0]))
    has_only_levels = levels is not None and all(row.is_switch for row in rows if row.is_printed)
    whose, in_brief = _whose(printed[0], levels)
    shared_title = title if has_only_levels else ""
    return Subjects(rows, printed[0].definition(name), whose, in_brief, shared_title)


def with_intercept(sample: Sample, subjects: Subjects) -> Subjects:
    """The rows with the intercept printed, where a switching point is only that in other units.

    A value in an interval, or behind a logarithm or a limit, is what its reader wants, and stays.
    """
    model, kind = sample.model, kind_of(sample)
    switch = shown_switch(sample)
    if switch is None or model.slopes or model.fixed:
        return subjects
    if kind.interval or switch.units.log or any(limit.axis is None for limit in sample.limits):
        return subjects
    return Subjects(_coefficients(sample))


def _coefficients(sample: Sample) -> list[Subject]:
    """The random coefficients. After an interval, an intercept alone is just its value."""
    model = sample.model
    if model.interval and not (model.slopes or model.fixed):
        return []
    names = model._coefficients
    headings = (*QUARTILES, SHARE, MEAN) if has_means(sample) else (*QUARTILES, SHARE)
    return [
        Subject(name, Quantity.coefficient(len(names), axis), headings)
        for axis, name in enumerate(names)
    ]


def _switching(sample: Sample, name: str, switch: Switch) -> Subject:
    """A switching point. It has a Turnbull mean if it is an amount with a lower limit."""
    kind = kind_of(sample)
    headings = [*QUARTILES, MEAN]
    is_amount = kind.is_bracketed or (switch.units.rises and not kind.is_repeated)
    if is_amount and lower_limit(sample, switch.of) > -math.inf:
        headings.append(TURNBULL)
    return Subject(name, switch.of, tuple(headings), is_switch=True)


def _whose(switch: Switch, levels: Levels | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Sentences on the covariates of the printed switching points, in full and in brief."""
    if levels is None:
        if not switch.where:
            return (), ()
        return (f"It is shown for somebody {switch.where}.",), ("Covariates are at their means.",)
    full, in_brief = [], []
    if levels.base:
        full.append(f"The base is {levels.base}, and each other row says how it differs.")
        in_brief.append(f"Base: {levels.base}.")
    if levels.others:
        full.append(f"Other terms are {levels.others}.")
        in_brief.append("Other covariates are at their means.")
    return tuple(full), tuple(in_brief)
