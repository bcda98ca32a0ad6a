"""Numbers of any size as short text, and users' text made safe to show."""

from __future__ import annotations

import html
import re
from typing import Any

from ..digits import number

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
