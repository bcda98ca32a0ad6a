"""The points and coefficients that a user asks about, made exact."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..data import Covariates, Model, covariates
from ..data.changes import other_columns, terms_at
from ..data.tables.table import own_name
from ..errors import InputError
from ..exact.column import Column
from ..exact.rational import Floats, brief, exact, fraction
from ..geometry.flats import Row, integer_row


def _labels(given: Any) -> list[Any] | None:
    """The keys of a mapping, or of a series that is labelled with text."""
    labels = list(given.keys()) if hasattr(given, "keys") else []
    if isinstance(given, Mapping) or any(isinstance(label, str) for label in labels):
        return labels
    return None


def numbers(given: Any, names: Sequence[str], what: str, floats: Floats) -> list[mpq]:
    """One exact number for each name, from None, a number, a sequence or a mapping by name."""
    wanted = f"one for each of {', '.join(names)}" if names else "None"
    labels = _labels(given)
    if labels is not None:
        own = [own_name(label, names) for label in labels]
        if sorted(map(str, own)) != sorted(names):
            raise InputError(f"{what} names {', '.join(map(str, labels))}; pass {wanted}")
        given = [given[labels[own.index(name)]] for name in names]
    elif given is None:
        given = []
    elif isinstance(given, str) or not np.iterable(given):
        given = [given]
    values = [exact(value, floats, what) for value in given]
    if len(values) != len(names):
        raise InputError(f"{what} has {len(values)} values; pass {wanted}")
    return values


def is_labelled(given: Any) -> bool:
    """Whether values are given by name, as a mapping or a series with text labels."""
    return _labels(given) is not None


def _by_columns(model: Model, columns: Mapping[Any, Sequence[Any]]) -> Covariates:
    """Points given by the data's columns. The formula is evaluated just as ``predict`` does it."""
    for name, values in columns.items():
        if any(np.ndim(value) for value in values):
            raise InputError(f"the point has several values of {name}; pass one, or use predict")
    return covariates(model, columns, decimal=".")[0]


def point(model: Model, given: Any) -> list[mpq]:
    """The values of z, v and w, in that order, from the data's columns, (z, v) or (z, v, w)."""
    labels = _labels(given)
    if labels is not None:
        x = _by_columns(model, {label: [given[label]] for label in labels})
        return [column.exact()[0] for column in (*x.z, x.v, *x.w)]
    parts = list(given) if np.iterable(given) and not isinstance(given, str) else []
    if len(parts) not in (2, 3):
        raise InputError(
            "a point must be a mapping from the data's columns to their values, or (z, v), or "
            "(z, v, w) if there are fixed coefficients"
        )
    z, v = parts[:2]
    w = parts[2] if len(parts) == 3 else None
    return [
        *numbers(z, model.slopes, "z", model.floats),
        exact(v, model.floats, "v"),
        *numbers(w, model.fixed, "w", model.floats),
    ]


def other_terms(model: Model, at: Any, name: str) -> tuple[list[mpq], list[mpq]]:
    """The values of z and w where the variable ``name`` is asked about, from the data's columns."""
    needed = other_columns(model)
    labels = [] if at is None else _labels(at)
    if labels is None or (needed and not labels):
        example = ", ".join(f"{column!r}: ..." for column in needed)
        remedy = f"pass at={{{example}}} (--at)" if needed else "leave out at= (--at)"
        raise InputError(
            f"the distribution of {brief(name)} depends on {', '.join(needed) or 'no covariate'}; "
            + remedy
        )
    values = terms_at(model, {label: at[label] for label in labels})
    return values[: len(model.slopes)], values[len(model.slopes) :]


def hyperplane(values: Sequence[mpq], theta: Sequence[mpq]) -> Row:
    """The hyperplane of a ``point``, at the given fixed coefficients."""
    split = len(values) - len(theta)
    *z, v = values[:split]
    w = values[split:]
    shift = sum(a * b for a, b in zip(w, theta, strict=True))
    return integer_row((1, *z, v - shift))


def direction(model: Model, along: str) -> list[int]:
    """How a ``point`` moves when one term grows by 1. ``"z"`` and ``"v"`` name the model's own."""
    names = [*model.slopes, model.threshold, *model.fixed]
    along = own_name(along, names)
    step = [0] * len(names)
    if along in names:
        # A formula's last term is minus v.
        is_negated = model.formula and along == model.threshold
        step[names.index(along)] = -1 if is_negated else 1
    elif along == "v":
        step[len(model.slopes)] = 1
    elif along == "z" and len(model.slopes) == 1:
        step[0] = 1
    else:
        raise InputError(f"along={along!r} is no term; use 'v' or one of {', '.join(names)}")
    return step


def as_covariates(model: Model, points: Sequence[Sequence[mpq]]) -> Covariates:
    """Some results of ``point``, as columns."""
    n_slopes = len(model.slopes)
    columns = []
    for k in range(n_slopes + 1 + len(model.fixed)):
        columns.append(Column.of(values[k] for values in points))
    return Covariates(tuple(columns[:n_slopes]), columns[n_slopes], tuple(columns[n_slopes + 1 :]))


def path(
    model: Model, start: Any, along: str, steps: Sequence[mpq]
) -> tuple[Covariates, Covariates]:
    """Where each step of a column or a term leads from ``start``, and ``start`` as often."""
    origin = point(model, start)
    labels = _labels(start) or []
    along = own_name(along, [label for label in labels if isinstance(label, str)])
    still = as_covariates(model, [origin] * len(steps))

    # If a column of the data moves, the formula is evaluated again at each step.
    if along in labels:
        if not steps:
            return as_covariates(model, []), still
        first = exact(start[along], model.floats, along)
        columns = {label: [start[label]] * len(steps) for label in labels}
        columns[along] = [fraction(first + step) for step in steps]
        return _by_columns(model, columns), still

    # Otherwise one term moves, and the others stay.
    way = direction(model, along)
    moved = []
    for step in steps:
        moved.append([x + step * d for x, d in zip(origin, way, strict=True)])
    return as_covariates(model, moved), still


def axis(model: Model, coefficient: int | str) -> int:
    """The position in eta of a random coefficient, given by position or by name."""
    names = list(model._coefficients)
    if isinstance(coefficient, (int, np.integer)) and 0 <= coefficient < len(names):
        return int(coefficient)
    name = own_name(coefficient, names)
    if name in names:
        return names.index(name)
    raise InputError(
        f"{coefficient!r} is no random coefficient; use one of {', '.join(names)}, "
        f"or a position from 0 to {len(names) - 1}"
    )
