"""How people write a number, a truth value or a missing value in one entry of a table."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ...errors import InputError
from ...exact.arrays import Doubles, Flags, Indices, Rationals, Raw
from ...exact.rational import brief, objects, parse
from .options import option

MISSING = frozenset(
    {"", ".", "na", "n/a", "n.a.", "nan", "-nan", "null", "<na>", "#n/a", "#na", "#null!", "\\n"}
    | {"#div/0!", "#value!", "#num!", "#ref!", "#name?"}
)
#: These mean "missing" among numbers, but can be honest labels among words.
MISSING_AMONG_NUMBERS = frozenset(
    {"none", "missing", "?", "-", "--", "..", "\N{EN DASH}", "\N{EM DASH}"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)
ANY_MISSING = MISSING | MISSING_AMONG_NUMBERS
BOOLEANS = {"true": 1, "false": 0}
TRUTHS = BOOLEANS | {"yes": 1, "no": 0, "t": 1, "f": 0, "y": 1, "n": 0}

#: Unicode puts the full-width form of an ASCII character this far after it.
_FULL_WIDTH = 0xFEE0
_LOOKALIKES = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
    "\N{RIGHT SINGLE QUOTATION MARK}",
    "--   '",
) | {_FULL_WIDTH + ord(plain): ord(plain) for plain in "0123456789+-."}
_AMOUNT = re.compile(r"\W*\d|[A-Z][A-Za-z]{0,2}[ $.]\W*\d|[-+]?(?i:inf|infinity)$")
_SPREADSHEET_ERROR = re.compile(r"#[\xa1\xbf]?[\w/]+[!?]|#NV|#N/[BD]")
_RANK_OR_OPEN_BAND = re.compile(r"[0-9]+(?:(?i:st|nd|rd|th)\b|\+(?![0-9]))|[<>\u2264\u2265]")
_BAND = re.compile(r"([0-9]+(?:\.[0-9]+)?) ?(?:[-\u2013]|to) ?([0-9]++(?:\.[0-9]+)?)(?![-/.:])")
#: A symbol, which a country's letters may precede, as in US$.
_SIGN = r"(?P<sign>[A-Z]{0,3}[^\w\s.,+\-\u2212])"
_SIGN_FIRST = re.compile(rf"(?P<minus>[-+\u2212]?){_SIGN}\s?(?P<amount>\S.*)")
_SIGN_LAST = re.compile(rf"(?P<amount>.*[0-9])\s?{_SIGN}")
#: Text that gmpy2 reads rightly by itself, and much faster than ``parse``.
_PLAIN = {
    mark: re.compile(f"-?[0-9]{{1,50}}+(?:[{mark}][0-9]{{1,50}}+)?+(?:e[-+][0-9][0-9])?+")
    for mark in ".,"
}
#: In entries that are joined by NULs, this matches the NUL before each that is not plain.
_NOT_PLAIN = re.compile(rf"\0(?!{_PLAIN['.'].pattern}\0)(?=.)", re.DOTALL)
#: A 64-bit integer holds any number of this many digits.
_MACHINE_DIGITS = 18


def plain_numbers(texts: Raw) -> Flags:
    """Which entries are numbers such as -12 or 1.5e-07, found in one pass over them all.

    >>> plain_numbers(np.array(["1", "", "1,5", "-2.5", "NA"], dtype=object)).tolist()
    [True, False, False, True, False]
    """
    plain = np.zeros(len(texts), dtype=bool)
    with suppress(TypeError):  # Some entry is no text.
        joined = "\0" + "\0".join(texts.tolist()) + "\0"
        if joined.count("\0") == len(texts) + 1:
            plain[:] = True
            at = 0  # the number of the entry that follows the NUL at ``start``
            start = 0
            for match in _NOT_PLAIN.finditer(joined):
                at += joined.count("\0", start, match.start())
                start = match.start()
                plain[at] = False
    return plain


def plain_values(texts: Raw) -> tuple[Indices, Doubles, Rationals]:
    """Read entries that ``plain_numbers`` has accepted.

    Returns the order of their nearest doubles, and in that order the doubles and the exact values.
    Numbers that are made in ascending order lie so in memory, and every later pass over them is
    several times as quick.

    >>> order, _, values = plain_values(np.array(["-2.50", "3", "1e-01"], dtype=object))
    >>> order.tolist(), values.tolist()
    ([0, 2, 1], [mpq(-5,2), mpq(1,10), mpq(3,1)])
    """
    # Find the end of each entry, and its number of decimals.
    joined = " ".join([*texts.tolist(), ""]).encode()
    characters = np.frombuffer(joined, dtype=np.uint8)
    ends, points, exponents = (np.flatnonzero(characters == ord(mark)) for mark in " .e")
    with_point = np.searchsorted(ends, points)
    decimals = np.zeros(len(texts), dtype=np.intp)
    decimals[with_point] = ends[with_point] - points - 1

    # Entries with an exponent, or with more digits than a machine integer holds, are awkward.
    lengths = np.diff(ends, prepend=-1) - 1
    is_negative = characters[ends - lengths] == ord("-")
    is_awkward = lengths - is_negative - (decimals > 0) > _MACHINE_DIGITS
    is_awkward[np.searchsorted(ends, exponents)] = True

    # Each of the others is its digits over a power of ten, which is far quicker to read than text.
    bare = joined.replace(b"e-", b"").translate(None, b".e+")
    digits = np.fromstring(bare, dtype=np.int64, sep=" ")
    powers = objects(10**count for count in range(decimals.max(initial=0) + 1))[decimals]
    doubles = (digits.astype(object) / powers).astype(float)  # Python rounds this correctly.
    doubles[is_awkward] = texts[is_awkward].astype(float)

    order = np.argsort(doubles)
    values = objects(map(mpq, digits[order].tolist(), powers[order]))
    values[is_awkward[order]] = objects(map(mpq, texts[order[is_awkward[order]]]))
    return order, doubles[order], values


def looks_numeric(text: str) -> bool:
    """Whether text is a number, or was probably meant as one: 12%, $5, 1O0, EUR 3."""
    return _AMOUNT.match(text) is not None


def is_spreadsheet_error(text: str) -> bool:
    """Whether text is what a failed formula leaves, in any language: #REF!, #SPILL! or #WERT!."""
    return text.isupper() and _SPREADSHEET_ERROR.fullmatch(text) is not None


def is_rank_or_band(text: str) -> bool:
    """Whether text with digits in it is plainly a label: 1st, 2nd class, 18-24, 65+ or <5."""
    return is_band(text) or _RANK_OR_OPEN_BAND.match(text) is not None


def is_band(text: str) -> bool:
    """Whether text starts with a range such as 18-24. The month 2020-01 is none."""
    band = _BAND.match(text)
    return band is not None and float(band[1]) < float(band[2])


def split_currency(text: str) -> tuple[str, str]:
    """A price as its currency sign and its amount. The sign is empty if there is none.

    >>> split_currency("-$5.20"), split_currency("R$ 7"), split_currency("5 kg")
    (('$', '-5.20'), ('R$', '7'), ('', '5 kg'))
    """
    if match := _SIGN_FIRST.fullmatch(text):
        sign, amount = match["sign"], match["minus"] + match["amount"]
    elif match := _SIGN_LAST.fullmatch(text):
        sign, amount = match["sign"], match["amount"]
    else:
        return "", text
    return (sign, amount) if unicodedata.category(sign[-1]) == "Sc" else ("", text)


@dataclass(frozen=True)
class Notation:
    """A decimal mark, with the marks that may separate thousands."""

    decimal: str
    thousands: str

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        whole = "[0-9]*"
        if self.thousands:
            # Digits may come in groups of three, with the same mark throughout.
            mark = f"(?P<mark>[{self.thousands}])"
            whole += f"|[1-9][0-9]{{0,2}}{mark}[0-9]{{3}}(?:(?P=mark)[0-9]{{3}})*"
        if "," in self.thousands:
            # In India they come in twos before a last three, as in 12,34,567.
            whole += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
        point = f"[{self.decimal}]"
        return re.compile(
            f"[-+]?(?={point}?[0-9])(?:{whole})(?:{point}[0-9]*)?(?:[eE][-+]?[0-9]+)?"
        )

    @cached_property
    def _to_plain(self) -> dict[int, int | None]:
        return str.maketrans(self.decimal, ".", self.thousands)

    def fits(self, text: str) -> bool:
        """Whether an entry is a number in this notation."""
        return self._pattern.fullmatch(_ascii(text)) is not None

    def read(self, text: str) -> mpq:
        """The value of an entry.

        >>> Notation(",", ".").read("-1.234,5")
        mpq(-2469,2)
        """
        if _PLAIN[self.decimal].fullmatch(text):
            return mpq(text.replace(",", "."))
        if self.fits(text):
            return parse(_ascii(text).translate(self._to_plain))
        if text.lower() in BOOLEANS:
            return mpq(BOOLEANS[text.lower()])
        if re.fullmatch(r"[-+]?[0-9][0-9.,' ]*|[-+]?[.,][0-9]+", text) and set(text) & set(".,"):
            raise InputError(
                f"{brief(text)} is not a number with the decimal mark {self.decimal!r}; correct "
                f"it, or set {option('decimal')} and {option('thousands')}"
            )
        if self.decimal == "," and "." in text:  # parse would take it for a decimal point
            raise InputError(f"{brief(text)} is not a number; write it like 12, -0,5 or 1/3")
        return parse(text)


def _ascii(text: str) -> str:
    return text if text.isascii() else text.translate(_LOOKALIKES)


POINT, COMMA = Notation(".", ", '"), Notation(",", ". '")
