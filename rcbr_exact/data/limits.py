"""The user's ``restrict=``, read as exact limits on the support."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..errors import InputError
from ..exact.rational import brief, exact
from .files.options import listed, option
from .sample import INTERCEPT, Limit, Model
from .tables.checks import shown
from .tables.table import loose_name
from .units import Units, units_of

_RESTRICT = option("restrict")


def read_limits(restrict: Any, model: Model) -> tuple[Limit, ...]:
    """The limits on each coefficient in turn, and then on the index."""
    if restrict is None:
        return ()
    units = units_of(model)
    if not isinstance(restrict, Mapping):
        example = (*model.slopes, *units.names)[0]
        raise InputError(
            f"{_RESTRICT} must give a pair of limits for each name, as in "
            f"{{{example!r}: (0, None)}}, not {brief(restrict)}"
        )
    found: dict[int | None, Limit] = {}
    for key, pair in restrict.items():
        name, axis = _limited(key, model, units)
        lower, upper = _ends(name, pair, model)
        words = [f"{w} {shown(x)}" for w, x in (("from", lower), ("to", upper)) if x is not None]
        label = " ".join([name, *["up"] * (lower is None), *words])
        if axis in found:
            raise InputError(
                f"{_RESTRICT} limits one thing twice, as {found[axis].label} and as {label}; "
                "give both limits in one pair"
            )
        if axis is None:
            lower, upper = _on_index(label, lower, upper, units)
        found[axis] = Limit(label, axis, lower, upper)
    limits = (found[axis] for axis in sorted(found, key=lambda k: math.inf if k is None else k))
    return tuple(limit for limit in limits if (limit.lower, limit.upper) != (None, None))


def _limited(key: Any, model: Model, units: Units) -> tuple[str, int | None]:
    """The model's own spelling of a name, and its position in eta, or None for the index."""
    axes: dict[str, int | None] = dict.fromkeys(units.names)
    axes |= {name: axis for axis, name in enumerate(model._coefficients)}
    spellings = loose_name(str(key)), f"({loose_name(str(key))})"  # the intercept's has brackets
    alike = [name for name in axes if loose_name(name) in spellings]
    if key in axes or len(alike) == 1:
        name = key if key in axes else alike[0]
        return name, axes[name]
    problem = "is neither a random coefficient nor the last term's variable"
    if key in model.fixed:
        problem = (
            "has a fixed coefficient, which can be given with theta= (--theta), but not limited"
        )
    elif key == INTERCEPT:
        problem = "was removed by '0 +'"
    raise InputError(f"{_RESTRICT}: {brief(key)} {problem}; use one of {listed(list(axes))}")


def _ends(name: str, pair: Any, model: Model) -> tuple[mpq | None, mpq | None]:
    where = f"{_RESTRICT}, {brief(name)}"
    is_sequence = isinstance(pair, (tuple, list)) or (isinstance(pair, np.ndarray) and pair.ndim)
    if not is_sequence or len(pair) != 2:
        raise InputError(
            f"{where}: {brief(pair)} is not a pair of limits; write (lower, upper), with None for "
            "no limit, as in (0, None)"
        )
    lower, upper = (
        None
        if end is None or (isinstance(end, numbers.Real) and end == infinity)
        else exact(end, model.floats, where)
        for end, infinity in zip(pair, (-math.inf, math.inf), strict=True)
    )
    if lower is not None and upper is not None and lower >= upper:
        raise InputError(
            f"{where}: the lower limit {shown(lower)} is not below the upper limit {shown(upper)}; "
            "put the lower first. To hold a coefficient at one value, put its term after '|' and "
            "give the value with theta= (--theta)"
        )
    return lower, upper


def _on_index(
    label: str, lower: mpq | None, upper: mpq | None, units: Units
) -> tuple[mpq | None, mpq | None]:
    """Limits in a variable's own units, as limits on v. One that becomes infinite is no wall."""
    ends = [None if end is None else units.to_v(end) for end in (lower, upper)]
    low, high = ends if units.rises else reversed(ends)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if low >= high:
        raise InputError(
            f"{_RESTRICT}: {label} leaves no room once its logarithm is taken; widen the limits"
        )
    return None if low == -math.inf else low, None if high == math.inf else high
