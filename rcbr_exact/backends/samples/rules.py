"""What a sample's file says of its model: people, cases, the closed ends, limits and an error rate.

The last three are stated by columns that have one value in every row. So a sample stays one plain
table, and a saved failure needs no flag to be judged again.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from gmpy2 import mpq

from ...data import Limit, Model, Sample, Table, kind_of
from ...errors import InputError
from ...exact.rational import brief, to_decimal, to_text
from .names import CLOSED


def numbered(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{k}" for k in range(1, count + 1))


def limited_name(axis: int | None) -> str:
    """What the layout calls a coefficient, or the index."""
    return "index" if axis is None else f"eta{axis + 1}"


def end_text(end: mpq | None, side: int) -> str:
    """An end as a file has it. ``side`` is the sign of the infinity that stands for None."""
    if end is not None:
        return to_decimal(end)
    return "inf" if side > 0 else "-inf"


class Range(NamedTuple):
    """Closed limits on the coefficient at a position in eta, or on the index if that is None."""

    axis: int | None
    lower: mpq | None
    upper: mpq | None

    def as_limit(self) -> Limit:
        ends = f"from {end_text(self.lower, -1)} to {end_text(self.upper, 1)}"
        return Limit(f"{limited_name(self.axis)} {ends}", self.axis, self.lower, self.upper)


@dataclass(frozen=True)
class Rules:
    """A model, without its rows. The defaults are those of single choices.

    Attributes:
        closed: One of ``CLOSED`` if the responses are intervals, and otherwise None.
        has_people: Whether a column says which choices are one person's.
        intercept: Whether there is a random intercept.
        error_rate: The chance that an answer is reversed.
        limits: The limits on each coefficient in turn, and then on the index.
        has_cases: Whether the rows are the alternatives of cases. There is then no intercept.
    """

    closed: str | None = None
    has_people: bool = False
    intercept: bool = True
    error_rate: mpq = mpq(0)  # noqa: RUF009 (an mpq cannot be changed)
    limits: tuple[Range, ...] = ()
    has_cases: bool = False

    @classmethod
    def of(cls, sample: Sample) -> Rules:
        kind = kind_of(sample)
        return cls(
            closed=kind.interval,
            has_people=kind.has_people and not kind.interval,
            intercept=kind.has_intercept,
            error_rate=kind.error_rate,
            limits=tuple(Range(limit.axis, limit.lower, limit.upper) for limit in sample.limits),
            has_cases=kind.has_cases,
        )

    @property
    def name(self) -> str:
        """The model's name, as in ``MODELS``."""
        parts = []
        if self.closed:
            parts.append("intervals")
        elif self.has_cases:
            parts.append("alternatives")
        elif not self.intercept:
            parts.append("no-intercept")
        if self.error_rate:
            parts.append("errors")
        if self.has_people and not parts:
            parts.append("people")
        if self.limits:
            parts.append("limits")
        return "+".join(parts) or "single"

    def model(self, n_slopes: int, n_fixed: int) -> Model:
        """The model of a sample with the layout's names. It lacks the alternatives' labels."""
        slopes, fixed = numbered("z", n_slopes), numbered("w", n_fixed)
        if self == Rules():
            return Model(slopes=slopes, fixed=fixed, weights="weight")

        # With a formula, a refusal counts the rows from 1, as the reader of a file does.
        response = "chosen" if self.has_cases else "y"
        if self.closed:
            threshold = "lower"
            formula = f"interval(lower, upper) ~ {' + '.join(slopes) or 1}"
        else:
            threshold = "I(-v)"
            start = f"{response} ~ " if self.intercept else f"{response} ~ 0 + "
            formula = start + " + ".join((*slopes, threshold))
        if fixed:
            formula += f" | {' + '.join(fixed)}"
        return Model(
            response=response,
            slopes=slopes,
            threshold=threshold,
            fixed=fixed,
            formula=formula,
            weights="weight",
            person="person" if self.has_people else None,
            interval=cast(Any, self.closed),  # The module ends fits "both" and "neither".
            intercept=self.intercept,
            error_rate=to_text(self.error_rate) if self.error_rate else None,
            case="case" if self.has_cases else None,
            alternative="alternative" if self.has_cases else None,
        )

    def columns(self, dim: int) -> dict[str, str]:
        """The columns that state these rules, each with its one value."""
        found = {}
        if self.closed:
            found["closed"] = self.closed
        if not (self.intercept or self.has_cases):
            found["intercept"] = "0"
        if self.error_rate:
            found["error_rate"] = to_decimal(self.error_rate)
        if self.limits:  # All are written, so that a program need not ask which are there.
            given = {limit.axis: limit for limit in self.limits}
            for axis in limited_axes(dim, self.has_cases):
                _, lower, upper = given.get(axis, Range(axis, None, None))
                found[f"{limited_name(axis)}_min"] = end_text(lower, -1)
                found[f"{limited_name(axis)}_max"] = end_text(upper, 1)
        return found


def limited_axes(dim: int, has_cases: bool) -> list[int | None]:
    """What can be limited: each coefficient, and the index unless there are cases."""
    return list(range(dim)) if has_cases else [*range(dim), None]


def limit_columns(dim: int, has_cases: bool) -> list[str]:
    """The names of the columns that can hold limits."""
    axes = limited_axes(dim, has_cases)
    return [f"{limited_name(axis)}_{end}" for axis in axes for end in ("min", "max")]


def _one_value(table: Table, name: str, values: list[Any]) -> Any:
    """The value that every row of a column has."""
    for row, value in enumerate(values):
        if value != values[0]:
            raise InputError(
                f"column {name!r} states the model, but {table.place(row)} differs from "
                f"{table.place(0)}; give it one value in every row"
            )
    return values[0]


def read_number(table: Table, name: str) -> mpq:
    return _one_value(table, name, table.numbers(name).exact().tolist())


def read_error_rate(table: Table) -> mpq:
    rate = read_number(table, "error_rate")
    if not 0 <= 2 * rate < 1:
        raise InputError(
            f"column 'error_rate' is {brief(to_decimal(rate))}; write the chance that an answer is "
            "reversed, which is at least 0 and below 1/2"
        )
    return rate


def read_intercept(table: Table) -> bool:
    value = read_number(table, "intercept")
    if value not in (0, 1):
        raise InputError("column 'intercept' is neither 0 nor 1; write 0 if there is no intercept")
    return bool(value)


def read_closed(table: Table) -> str:
    variable, rows = table.variable("closed"), np.arange(len(table))
    choices = f"write one of {', '.join(CLOSED)} in every row"
    empty = rows[variable.missing(rows)]
    if len(empty):
        raise InputError(f"column 'closed' is empty at {table.place(int(empty[0]))}; {choices}")
    words = [word.strip().lower() for word in variable.identifiers(rows)]
    word: str = _one_value(table, "closed", words)
    if word not in CLOSED:
        raise InputError(f"column 'closed' is {brief(word)}; {choices}")
    return word


def _read_end(table: Table, name: str, side: int) -> mpq | None:
    """One end of a limit, or None if it is empty or is the infinity with the sign ``side``."""
    variable, rows = table.variable(name), np.arange(len(table))
    rows = rows[~variable.missing(rows)]
    rows = rows[variable.infinite(rows) != side]
    ends = np.full(len(table), None, dtype=object)
    if len(rows):
        ends[rows] = variable.numbers(rows).exact()
    return _one_value(table, name, ends.tolist())


def read_limits(table: Table, names: set[str], dim: int) -> tuple[Range, ...]:
    """The limits in those of ``limit_columns`` that are among a table's ``names``."""
    limits = []
    for axis in (*range(dim), None):
        low, high = f"{limited_name(axis)}_min", f"{limited_name(axis)}_max"
        lower = _read_end(table, low, -1) if low in names else None
        upper = _read_end(table, high, 1) if high in names else None
        if lower is not None and upper is not None and lower >= upper:
            raise InputError(f"column {low!r} is not below column {high!r}; widen the limits")
        if lower is not None or upper is not None:
            limits.append(Range(axis, lower, upper))
    return tuple(limits)
