"""The variable behind the threshold, such as a bid or a dose, and the monotone map from it to v.

Somebody's response switches where v equals their index eta_1 + z . eta_rest + w . theta. Users
think of that point in the variable's own units: a willingness to pay, or a lethal dose.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import gmpy2
from gmpy2 import mpfr, mpq

from .formulas.formula import Factor, parse_formula, term_columns
from .formulas.functions import DIGITS, MAX_EXP_ARGUMENT, rounded, significant
from .formulas.linearity import split_term
from .formulas.syntax import Node
from .sample import Model

#: An exact number, or a float that is infinite.
Extended = Any
Way = Literal["down", "up"]

_ZERO, _ONE = mpq(0), mpq(1)
_INVERSES = {"log": "exp", "log2": "exp2", "log10": "exp10"}


@dataclass(frozen=True)
class Units:
    """The map v = ``slope`` * log(``inner_slope`` * x + ``inner_constant``) + ``constant``.

    Without a logarithm it is v = ``slope`` * x + ``constant``. No slope is zero.

    Example:
        >>> units = units_of(Model(threshold="I(-log(bid))", formula="yes ~ I(-log(bid))"))
        >>> units.names, units.rises, units.to_v(mpq(0))
        (('bid',), True, -inf)
        >>> units.from_v(units.to_v(mpq(6)), "up")
        mpq(6,1)
    """

    #: What x may be called: its column, or those of the two ends of an interval.
    names: tuple[str, ...]
    slope: mpq = _ONE
    constant: mpq = _ZERO
    #: ``"log"``, ``"log2"``, ``"log10"`` or None.
    log: str | None = None
    inner_slope: mpq = _ONE
    inner_constant: mpq = _ZERO
    #: The significant digits to which the data's logarithms were rounded.
    digits: int = DIGITS

    @property
    def rises(self) -> bool:
        """Whether v rises with x, so that y = 1 up to the switching point."""
        return bool(self.slope * self.inner_slope > 0)

    def __neg__(self) -> Units:
        """The map from x to minus v."""
        return replace(self, slope=-self.slope, constant=-self.constant)

    def to_v(self, x: mpq) -> Extended:
        """Just the v that a row with this x has, or an infinity if it has no logarithm."""
        if self.log:
            x = self.inner_slope * x + self.inner_constant
            if x <= 0:
                return -math.inf if self.slope > 0 else math.inf
            x = rounded(self.log, x, self.digits)
        return self.slope * x + self.constant

    def from_v(self, v: Extended, way: Way) -> Extended:
        """The x of some v: exact if there is no logarithm, and otherwise rounded ``way``.

        The data's logarithms were rounded, so a short decimal whose v is this one is returned as
        it is. Any other result lies beyond every x that ``to_v`` takes to this v.
        """
        if not self.log:
            return _solved(v, self.slope, self.constant)

        # Undo the three steps of the map in turn. A negative inner slope reverses the rounding.
        logarithm = _solved(v, self.slope, self.constant)
        round_up = (way == "up") == (self.inner_slope > 0)
        argument = _power(self.log, logarithm, self.digits, round_up)
        x = _solved(argument, self.inner_slope, self.inner_constant)
        if isinstance(x, float):
            return x
        short = significant(x, self.digits - 5)
        return short if self.to_v(short) == v else x


def _solved(value: Extended, slope: mpq, constant: mpq) -> Extended:
    """The x at which ``slope * x + constant`` has a value."""
    if isinstance(value, float):
        return value if slope > 0 else -value
    return (value - constant) / slope


def _power(log: str, exponent: Extended, digits: int, up: bool) -> Extended:
    """A bound on every number whose logarithm is ``exponent``, or rounds to it."""
    if isinstance(exponent, float):
        return mpq(0) if exponent < 0 else exponent

    # Rounding to these digits moves a logarithm by less than this margin.
    margin = abs(exponent) / 10 ** (digits - 1)
    exponent = exponent + margin if up else exponent - margin
    if exponent > MAX_EXP_ARGUMENT and up:
        return math.inf
    if exponent < -MAX_EXP_ARGUMENT and not up:
        return mpq(0)
    exponent = max(-MAX_EXP_ARGUMENT, min(exponent, MAX_EXP_ARGUMENT))
    bits = 4 * digits + 20
    context = gmpy2.context(precision=bits, round=gmpy2.RoundUp if up else gmpy2.RoundDown)
    return mpq(getattr(context, _INVERSES[log])(mpfr(exponent, bits, context)))


def _constant(node: Node) -> mpq | None:
    """The value of an expression that uses no column; otherwise None."""
    split = split_term((Factor("", node),), categorical=False)
    return split.constant if split.is_constant else None


def _read(node: Node, digits: int) -> Units | None:
    """The map from a column to an expression, if that is affine in it or in one logarithm."""
    if node.kind == "name":
        return Units((node.value,), digits=digits)
    if node.kind in (*_INVERSES, "log1p"):
        return _read_logarithm(node, digits)
    if node.kind in ("+", "-", "*", "/"):
        return _read_arithmetic(node, digits)
    return None


def _read_logarithm(node: Node, digits: int) -> Units | None:
    """The map for a logarithm, whose argument must be affine in a column."""
    inner = _read(node.operands[0], digits)
    if inner is None or inner.log:
        return None
    if node.kind == "log1p":
        return Units(inner.names, _ONE, _ZERO, "log", inner.slope, inner.constant + 1, digits)
    return Units(inner.names, _ONE, _ZERO, node.kind, inner.slope, inner.constant, digits)


def _read_arithmetic(node: Node, digits: int) -> Units | None:
    """The map for one of + - * /, of which one operand must be a constant."""
    left, right = node.operands
    number = _constant(right)
    number_is_first = number is None
    if number_is_first:
        number = _constant(left)
    if number is None:
        return None
    units = _read(right if number_is_first else left, digits)
    if units is None:
        return None

    if node.kind == "+":
        return replace(units, constant=units.constant + number)
    if node.kind == "-":
        difference = replace(units, constant=units.constant - number)
        return -difference if number_is_first else difference
    if number == 0 or (node.kind == "/" and number_is_first):
        return None
    factor = number if node.kind == "*" else 1 / number
    return replace(units, slope=units.slope * factor, constant=units.constant * factor)


def units_of(model: Model) -> Units:
    """The variable behind a model's threshold.

    It is a column if the last term, or each end of an interval, is a monotone function of that
    column, of the kind that ``Units`` holds, and no other term uses the column. Otherwise it is
    the last term itself, or the interval's ends as they were typed.
    """
    if model.formula is None:
        return Units((model.threshold,))
    formula = parse_formula(model.formula)
    digits = model.digits or DIGITS

    # Read each end of an interval, which is v, or each factor of the last term, which is minus v.
    # An end that is a constant says nothing of units.
    parts = [end for end in formula.ends if end.node.names()] or formula.threshold
    maps = [_read(part.node, digits) for part in parts]
    found = [units for units in maps if units is not None]
    names = tuple(dict.fromkeys(name for units in found for name in units.names))

    is_product = not formula.ends and len(parts) > 1
    distinct_maps = {replace(units, names=()) for units in found}
    has_one_map = len(found) == len(parts) and len(distinct_maps) == 1
    used_elsewhere = set(term_columns(*formula.slopes, *formula.fixed))
    if has_one_map and not is_product and used_elsewhere.isdisjoint(names):
        units = replace(found[0], names=names)
    else:
        units = Units(tuple(end.name for end in formula.ends) or (model.threshold,))
    return units if formula.ends else -units
