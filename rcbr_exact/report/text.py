"""Numbers of any size as short text, and users' text made safe to show."""

from __future__ import annotations

import decimal
import html
import re
from typing import Any, Literal

Rounding = Literal["nearest", "down", "up"]

_MODES = {
    "nearest": decimal.ROUND_HALF_EVEN,
    "down": decimal.ROUND_FLOOR,
    "up": decimal.ROUND_CEILING,
}
#: Control characters, line separators, changes of writing direction, and non-characters.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def plain(text: str) -> str:
    r"""Text with its control characters spelled out.

    >>> print(plain("cost\x1b[0m\n"))
    cost\x1b[0m\n
    """
    return _UNSAFE.sub(lambda match: repr(match[0])[1:-1], text)


def html_text(text: str) -> str:
    """Text that a notebook shows as it is."""
    # Notebooks would typeset the text between two dollar signs in one element.
    return html.escape(plain(text)).replace("$", "<span>$</span>")


def csv_text(text: str) -> str:
    """Text that a spreadsheet does not take for a formula."""
    text = plain(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def number(value: Any, digits: int = 6, rounding: Rounding = "nearest") -> str:
    """An exact number to so many significant digits, with no limit on its exponent.

    >>> from fractions import Fraction
    >>> number(Fraction(2, 3), 3), number(Fraction(2, 3), 3, "down"), number(1500)
    ('0.667', '0.666', '1500')
    >>> number(10**400), number(Fraction(-1, 3 * 10**500), 2)
    ('1e+400', '-3.3e-501')
    """
    context = decimal.Context(digits, _MODES[rounding], decimal.MIN_EMIN, decimal.MAX_EMAX)
    rounded = context.normalize(context.divide(int(value.numerator), int(value.denominator)))
    return format(rounded, "f" if -5 <= rounded.adjusted() < max(digits, 6) else "e")


def short(value: Any, digits: int = 6) -> str:
    """A number exactly if that is short, and otherwise rounded and marked with a tilde.

    >>> from fractions import Fraction
    >>> short(Fraction(11, 250)), short(Fraction(16, 275)), short(Fraction(1, 3**40))
    ('0.044', '16/275', '~8.22526e-20')
    """
    if (text := number(value, 17, "down")) == number(value, 17, "up"):
        return text
    if abs(value.numerator) * value.denominator < 10**16:
        return f"{value.numerator}/{value.denominator}"
    return "~" + number(value, digits)


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "vertex", "vertices")
    ('1 row', '1,200 vertices')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
