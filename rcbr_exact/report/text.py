"""Numbers of any size as short text, and users' text made safe to show."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

from ..exact.digits import Rounding, number

#: Control characters, line separators, changes of writing direction, and non-characters.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LATEX = str.maketrans(
    {symbol: "\\" + symbol for symbol in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "≥": r"$\ge$",
        "≤": r"$\le$",
        "≠": r"$\ne$",
        # At the start of a row, these would be read as part of the line break before it.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
#: A space at which no line is broken.
TIE = "\N{NO-BREAK SPACE}"
#: Patterns and their replacements, which are applied in this order.
_TEX_AS_TEXT = [
    (r"(\d)\\sqrt", r"\1 \\sqrt"),
    (r"\\sqrt\{(\d+)\}", r"sqrt(\1)"),
    (r"([_^])\{([-\w]+)\}", r"\1\2"),
    (r"\\le\b", "<="),
    (r"\\ge\b", ">="),
    (r"\\approx\b", "~"),
    (r"[\\$]", ""),
    (" ", TIE),  # A formula stays on one line.
]


def plain(text: str) -> str:
    r"""Text with its control characters spelled out.

    >>> print(plain("cost\x1b[0m\n"))
    cost\x1b[0m\n
    """
    return _UNSAFE.sub(lambda match: repr(match[0])[1:-1], text)


def in_words(text: str) -> str:
    """A text without the marks that only a formula needs.

    >>> in_words("Coefficient of I(-log(`first bid`)), if I(age >= 65) == 1")
    'Coefficient of -log(first bid), if age ≥ 65 = 1'
    """
    while found := re.search(r"(?<![\w.])I\(", text):
        depths = accumulate({"(": 1, ")": -1}.get(letter, 0) for letter in text[found.end() :])
        length = next((k for k, depth in enumerate(depths) if depth < 0), None)
        if length is None:
            break
        close = found.end() + length
        before, inner, after = text[: found.start()], text[found.end() : close], text[close + 1 :]
        is_in_product = before.endswith(":") or re.match(r":\S", after)
        text = f"{before}({inner}){after}" if is_in_product else f"{before}{inner}{after}"
    for typed, shown in (
        ("`", ""),
        ("==", "="),
        (">=", "≥"),
        ("<=", "≤"),
        ("!=", "≠"),
        ("**", "^"),
    ):
        text = text.replace(typed, shown)
    return text


def for_a_paper(term: str) -> str:
    """A term as a paper names it.

    >>> for_a_paper("(Intercept)"), for_a_paper("I(age >= 65):mode[bus]")
    ('Intercept', '(age ≥ 65):mode (bus)')
    """
    term = re.sub(r"(?<=\w)\[([^\[\]]+)\]", r" (\1)", in_words(term))
    return term.replace("(Intercept)", "Intercept")


def html_text(text: str) -> str:
    """Text that a notebook shows as it is."""
    # Notebooks would typeset the text between two dollar signs in one element.
    return html.escape(plain(text)).replace("$", "<span>$</span>")


def latex_text(text: str) -> str:
    """Text that LaTeX sets as it is."""
    return plain(text).translate(_LATEX)


def latex_words(text: str) -> str:
    """A row's name or a note, with a true minus sign before a number and in arithmetic.

    >>> print(latex_words("near-best: -cost, a - b, log(-x), -2"))
    near-best: $-$cost, a $-$ b, log($-$x), $-$2
    """
    return re.sub(r"(?<![^\s(])-(?!-)", "$-$", latex_text(text))


def latex_typewriter(text: str) -> str:
    """Any text, in characters that every TeX has. Those beyond ASCII are shown by their codes."""
    shown = plain(text).encode("ascii", "backslashreplace").decode()
    return r"\texttt{" + re.sub(r"[^A-Za-z0-9 ]", lambda m: rf"\symbol{{{ord(m[0])}}}", shown) + "}"


def spelled(text: str) -> str:
    """Text with the TeX between its dollar signs spelled in plain characters."""

    def formula(match: re.Match[str]) -> str:
        tex = match[0]
        for pattern, replacement in _TEX_AS_TEXT:
            tex = re.sub(pattern, replacement, tex)
        return tex

    return re.sub(r"\$[^$]*\$", formula, text)


def latex_figures(text: str) -> str:
    r"""An entry of a table of numbers, with true signs for minus and infinity.

    A paper's figures are taken to be rounded, so the tilde that says so is left out.

    >>> print(latex_figures("(-inf, -2.5)"), latex_figures("~0.3"), latex_figures("near-best"))
    ($-\infty$, $-$2.5) 0.3 near-best
    """
    text = latex_text(text.removeprefix("~")).replace("+/-inf", r"$\pm\infty$")
    text = re.sub(r"(-?)\binf\b", r"$\1\\infty$", text)
    return re.sub(r"-(?=\d)", "$-$", text)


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
    text = number(value, 17, "down")
    if text == number(value, 17, "up"):
        return text
    if abs(value.numerator) * value.denominator < 10**16:
        return f"{value.numerator}/{value.denominator}"
    return "~" + number(value, digits)


def end(value: Any, digits: int, rounding: Rounding) -> str:
    """One end of a range. None is infinite, in the direction of the rounding."""
    if value is None:
        return "-inf" if rounding == "down" else "inf"
    return str(value) if value in (-math.inf, math.inf) else number(value, digits, rounding)


def outward(ends: Sequence[Any], digits: int = 3) -> str:
    """A range rounded outward, or its one value if both ends are that short number.

    >>> from fractions import Fraction
    >>> outward([Fraction(1, 3)] * 2), outward([Fraction(1, 2)] * 2), outward([-math.inf, 2])
    ('[0.333, 0.334]', '0.5', '(-inf, 2]')
    """
    low, high = end(ends[0], digits, "down"), end(ends[1], digits, "up")
    if low == high:
        return low
    opening = "(" if low == "-inf" else "["
    closing = ")" if high == "inf" else "]"
    return f"{opening}{low}, {high}{closing}"


def per_cent(level: Any) -> str:
    """A confidence level, such as 95%."""
    return f"{100 * float(level):.10g}%"


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "vertex", "vertices")
    ('1 row', '1,200 vertices')
    """
    if count != 1:
        noun = plural or f"{noun}s"
    return f"{count:,} {noun}"


def paragraph(sentences: Iterable[str]) -> str:
    """The sentences that are not empty, joined by spaces."""
    return " ".join(sentence for sentence in sentences if sentence)
