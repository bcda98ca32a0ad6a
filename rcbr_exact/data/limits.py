"""The user's ``restrict=``, read as exact limits on the support, and those limits in words."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..errors import InputError
from ..exact.digits import number
from ..exact.rational import brief, exact, parse
from .files.options import listed, option
from .sample import INTERCEPT, Limit, Model
from .tables.checks import shown
from .tables.table import loose_name
from .units import Units, Way, units_of

_RESTRICT = option("restrict")
#: What follows the name in a label.
_ENDS = re.compile(r"(?: from (\S+)| up)(?: to (\S+))?")
#: A name in backticks, within which a backtick is doubled.
_QUOTED = re.compile(r"`((?:[^`]|``)+)`")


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
        label = _label(name, lower, upper)
        if axis in found:
            raise InputError(
                f"{_RESTRICT} limits one thing twice, as {found[axis].label} and as {label}; "
                "give both limits in one pair"
            )
        if axis is None:
            lower, upper = _on_index(label, lower, upper, units)
        found[axis] = Limit(label, axis, lower, upper)

    # The index comes after the coefficients, and a pair with neither end limits nothing.
    axes = sorted(found, key=lambda axis: math.inf if axis is None else axis)
    limits = [found[axis] for axis in axes]
    return tuple(limit for limit in limits if limit.lower is not None or limit.upper is not None)


def _label(name: str, lower: mpq | str | None, upper: mpq | str | None) -> str:
    """A limit in words. An end is a number, or text that stands for one."""

    def text(end: mpq | str) -> str:
        return end if isinstance(end, str) else shown(end)

    if lower is None:
        return f"{name} with no limit" if upper is None else f"{name} up to {text(upper)}"
    if upper is None:
        return f"{name} from {text(lower)}"
    return f"{name} from {text(lower)} to {text(upper)}"


def relabelled(limit: Limit, model: Model) -> Limit:
    """A limit from a result file, with a label that agrees with its numbers.

    The proof covers the numbers and not the label, so a label that says something else is replaced.
    """
    if limit.axis is not None:
        label = _label(model._coefficients[limit.axis], limit.lower, limit.upper)
    else:
        units = units_of(model)
        if any(_states(limit, name, units) for name in units.names):
            return limit
        low, high = limit.lower, limit.upper
        if not units.rises:
            low, high = high, low
        name = next((n for n in units.names if limit.label.startswith(f"{n} ")), units.names[0])
        label = _label(name, _in_units(low, units, "down"), _in_units(high, units, "up"))
    if label == limit.label:
        return limit
    return replace(limit, label=label, _as_filed=limit.label)


def label_to_save(limit: Limit) -> str:
    """The label for a result file. A file's own is written again, so that it keeps its bytes."""
    return limit.label if limit._as_filed is None else limit._as_filed


def _states(limit: Limit, name: str, units: Units) -> bool:
    """Whether the label of a limit on the index, read as ``restrict=`` would be, gives its numbers.

    Such a label is kept, because a logarithm does not give back the ends as they were typed.
    """
    match = _ENDS.fullmatch(limit.label.removeprefix(name))
    if not match:
        return False
    try:
        lower, upper = [None if text is None else parse(text) for text in match.groups()]
        ends = _on_index(limit.label, lower, upper, units)
    except InputError:
        return False
    return ends == (limit.lower, limit.upper) and _label(name, lower, upper) == limit.label


def _in_units(end: mpq | None, units: Units, way: Way) -> mpq | str | None:
    """An end of a limit on the index, in the variable's own units."""
    if end is None:
        return None
    x = units.from_v(end, way)
    if isinstance(x, float):
        return "a number too large to show"
    return x if units.to_v(x) == end else f"about {number(x, 12)}"


def _unquoted(name: str) -> str:
    """A name without the backticks that a formula may put around it, or around a part of it."""
    return _QUOTED.sub(lambda match: match[1].replace("``", "`"), name)


def _limited(key: Any, model: Model, units: Units) -> tuple[str, int | None]:
    """The model's own spelling of a name, and its position in eta, or None for the index."""
    # Several alternatives have no one index, so there only coefficients can be limited.
    axes: dict[str, int | None] = {} if model.case else dict.fromkeys(units.names)
    axes |= {name: axis for axis, name in enumerate(model._coefficients)}
    if key in axes:
        return key, axes[key]

    # Try the name without backticks, and then without regard to case and spacing either.
    bare = _unquoted(str(key))
    spellings = loose_name(bare), f"({loose_name(bare)})"  # the intercept's has brackets
    same = [name for name in axes if _unquoted(name) == bare]
    alike = same or [name for name in axes if loose_name(_unquoted(name)) in spellings]
    if len(alike) == 1:
        return alike[0], axes[alike[0]]

    # No one name matches, so say why.
    problem = "is neither a random coefficient nor the last term's variable"
    if bare in map(_unquoted, model.fixed):
        problem = (
            "has a fixed coefficient, which can be given with theta= (--theta), but not limited"
        )
    elif model.case:
        problem = "is no random coefficient, and among several alternatives only those have limits"
    elif bare == INTERCEPT:
        problem = "was removed by '0 +'"
    raise InputError(f"{_RESTRICT}: {brief(key)} {problem}; use one of {listed(list(axes))}")


def _ends(name: str, pair: Any, model: Model) -> tuple[mpq | None, mpq | None]:
    """The user's pair as exact numbers, with None for an end that is absent or infinite."""
    where = f"{_RESTRICT}, {brief(name)}"
    is_sequence = isinstance(pair, (tuple, list)) or (isinstance(pair, np.ndarray) and pair.ndim)
    if not is_sequence or len(pair) != 2:
        raise InputError(
            f"{where}: {brief(pair)} is not a pair of limits; write (lower, upper), with None for "
            "no limit, as in (0, None)"
        )

    def read(end: Any, infinity: float) -> mpq | None:
        if end is None or (isinstance(end, numbers.Real) and end == infinity):
            return None
        return exact(end, model.floats, where)

    given_lower, given_upper = pair
    lower = read(given_lower, -math.inf)
    upper = read(given_upper, math.inf)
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
    if not units.rises:  # The variable's upper limit is then the lower limit of v.
        lower, upper = upper, lower
    low = -math.inf if lower is None else units.to_v(lower)
    high = math.inf if upper is None else units.to_v(upper)
    if low >= high:
        raise InputError(
            f"{_RESTRICT}: {label} leaves no room once its logarithm is taken; widen the limits"
        )
    lower_on_v = None if low == -math.inf else low
    upper_on_v = None if high == math.inf else high
    return lower_on_v, upper_on_v
