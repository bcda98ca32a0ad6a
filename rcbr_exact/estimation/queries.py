"""The points and coefficients that a user asks about, made exact."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..data import Model
from ..errors import InputError
from ..geometry.flats import Row, integer_row
from ..rational import Floats, exact

INTERCEPT = "(Intercept)"


def _labels(given: Any) -> list[Any] | None:
    """The keys of a mapping, or of a series that is labelled with text."""
    labels = list(given.keys()) if hasattr(given, "keys") else []
    return labels if isinstance(given, Mapping) or any(isinstance(k, str) for k in labels) else None


def numbers(given: Any, names: Sequence[str], what: str, floats: Floats) -> list[mpq]:
    """One exact number for each name, from None, a number, a sequence or a mapping by name."""
    wanted = f"one for each of {', '.join(names)}" if names else "None"
    if (labels := _labels(given)) is not None:
        if sorted(map(str, labels)) != sorted(names):
            raise InputError(f"{what} names {', '.join(map(str, labels))}; pass {wanted}")
        given = [given[name] for name in names]
    elif given is None or isinstance(given, str) or not np.iterable(given):
        given = [] if given is None else [given]
    values = [exact(value, floats, what) for value in given]
    if len(values) != len(names):
        raise InputError(f"{what} has {len(values)} values; pass {wanted}")
    return values


def point(model: Model, given: Any) -> list[mpq]:
    """The values of z, v and w, in that order, from (z, v) or (z, v, w)."""
    parts = list(given) if np.iterable(given) and not isinstance(given, str) else []
    if len(parts) not in (2, 3) or _labels(given) is not None:
        raise InputError("a point must be (z, v), or (z, v, w) if there are fixed coefficients")
    z, v, w = (*parts, None)[:3]
    return [
        *numbers(z, model.slopes, "z", model.floats),
        exact(v, model.floats, "v"),
        *numbers(w, model.fixed, "w", model.floats),
    ]


def hyperplane(values: Sequence[mpq], theta: Sequence[mpq]) -> Row:
    """The hyperplane of a ``point``, at the given fixed coefficients."""
    split = len(values) - len(theta)
    *z, v = values[:split]
    return integer_row((1, *z, v - sum(a * b for a, b in zip(values[split:], theta, strict=True))))


def direction(model: Model, along: str) -> list[int]:
    """How a ``point`` moves when one term grows by 1. ``"z"`` and ``"v"`` name the model's own."""
    names = [*model.slopes, model.threshold, *model.fixed]
    v = len(model.slopes)
    if along in names:
        # A formula's last term is minus v.
        place, sign = names.index(along), -1 if model.formula and along == model.threshold else 1
    elif along == "v" or (along == "z" and v == 1):
        place, sign = (v if along == "v" else 0), 1
    else:
        raise InputError(f"along={along!r} is no term; use 'v' or one of {', '.join(names)}")
    return [sign * (k == place) for k in range(len(names))]


def axis(model: Model, coefficient: int | str) -> int:
    """The position in eta of a random coefficient, given by position or by name."""
    names = [INTERCEPT, *model.slopes]
    if isinstance(coefficient, (int, np.integer)) and 0 <= coefficient < len(names):
        return int(coefficient)
    if coefficient in names:
        return names.index(str(coefficient))
    raise InputError(
        f"{coefficient!r} is no random coefficient; use one of {', '.join(names)}, "
        f"or a position from 0 to {len(names) - 1}"
    )
