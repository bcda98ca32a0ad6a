"""Parse the arithmetic and conditions of formulas and subsets. Nothing is run as Python."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...errors import InputError
from ...exact.rational import brief, parse
from .advice import instead_of
from .functions import FUNCTIONS

MAX_LENGTH = 10_000
MAX_NESTING = 50
#: The most operations that one value may pass through in turn.
MAX_DEPTH = 200
MAX_POWER = 100

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

_LETTER = r"(?![\s\u2212\u2018\u2019\u201c\u201d])[A-Za-z_\x80-\U0010ffff]"
_NAME = rf"\.?{_LETTER}(?:{_LETTER}|[0-9.])*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<word>{_NAME})
    |(?P<name>`(?:[^`]|``)*+`)
    |(?P<text>"(?:[^"]|"")*+"|'(?:[^']|'')*+')
    |(?P<sign>\*\*|&&|\|\||[=!<>]=|%in%|[-+*/^()\[\],~|&!<>=:\u2212])
    |(?P<other>\S)""",
    re.VERBOSE,
)
_SYNONYMS = {
    "**": "^",
    "=": "==",
    "\N{MINUS SIGN}": "-",
    "%in%": "in",
    "&": "and",
    "&&": "and",
    "|": "or",
    "||": "or",
    "!": "not",
    "~": "not",
}
_KEYWORDS = ("and", "or", "not", "in")
_CONSTANTS = {"TRUE": 1, "True": 1, "true": 1, "FALSE": 0, "False": 0, "false": 0}
#: How tightly each operator holds its operands. Between operands, "not" starts "not in".
_BINDING = {"or": 1, "and": 2, "not": 4, "in": 4, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_BINDING |= dict.fromkeys(COMPARISONS, 4)
#: The same for operators before an operand: "not a < b" is not (a < b), and -a^2 is -(a^2).
_NOT, _SIGN = 3, 7
#: The middle of a chain such as 0 < x < 1 is evaluated twice, so it may be only this deep.
_PLAIN_DEPTH = 3


class Token(NamedTuple):
    #: "number", "name", "text" or "end", or the operator in its standard spelling.
    kind: str
    text: str
    start: int


@dataclass(frozen=True)
class Node:
    """An operator with its operands, or a "number", "name" or "text" with its value."""

    kind: str
    operands: tuple[Node, ...] = ()
    value: Any = None
    depth: int = 0
    #: The largest product of nested exponents.
    power: int = 1

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.operands))

    def rounds(self) -> bool:
        """Whether the expression has a function whose values must be rounded."""
        return any(node.kind in FUNCTIONS for node in self.walk())

    def names(self) -> list[str]:
        """The columns that the expression uses."""
        return list(dict.fromkeys(node.value for node in self.walk() if node.kind == "name"))


def quote_name(name: str) -> str:
    """A column's name as an expression spells it."""
    plain = re.fullmatch(_NAME, name) and name not in _KEYWORDS and name not in _CONSTANTS
    return name if plain else "`" + name.replace("`", "``") + "`"


def quote_text(text: str) -> str:
    """A label as an expression spells it."""
    return '"' + text.replace('"', '""') + '"'


def unquote(token: Token) -> str:
    """A name or a label without its backticks or quotation marks."""
    mark = token.text[0]
    return token.text[1:-1].replace(2 * mark, mark) if mark in "`'\"" else token.text


class Parser:
    """A precedence parser over the tokens of ``source``; ``what`` names it in errors."""

    def __init__(self, source: Any, what: str, example: str) -> None:
        if not isinstance(source, str):
            raise InputError(f"the {what} must be text such as {example!r}, not {brief(source)}")
        if len(source) > MAX_LENGTH:
            raise InputError(f"the {what} is longer than {MAX_LENGTH:,} characters; shorten it")
        self.source = source
        self.what = what
        self.example = example
        self.tokens = [*map(self._token, _TOKEN.finditer(source)), Token("end", "", len(source))]
        #: The position of the next token.
        self.at = 0
        self._nesting = 0

    def _token(self, match: re.Match[str]) -> Token:
        kind = match.lastgroup or ""
        text = match[0]
        if kind == "sign" or text in _KEYWORDS:
            kind = _SYNONYMS.get(text, text)
        elif kind == "word":
            kind = "number" if text in _CONSTANTS else "name"
        elif kind == "other":
            problem = (
                f"the quotation mark {text} is never closed; close it"
                if text in "`'\""
                else f"{text!r} has no meaning here; put a column's name in backticks, as in "
                "`cost ($)`, and a label in straight quotation marks"
            )
            if text == "." and self.what == "formula":
                problem = (
                    "'.' does not stand for the other columns, because their order matters; "
                    f"list them, with the one whose coefficient is +1 last, as in {self.example!r}"
                )
            raise self.error(problem, Token(kind, text, match.start()))
        return Token(kind, text, match.start())

    def error(self, problem: str, token: Token | None = None) -> InputError:
        """A refusal that points at a token, by default the next."""
        start = (token or self.next).start
        shown = self.source if len(self.source) <= 80 else self.source[max(start - 30, 0) :][:60]
        return InputError(f"{self.what} {shown!r}, character {start + 1}: {problem}")

    def unexpected(self, wanted: str) -> InputError:
        token = self.next
        found = "the end" if token.kind == "end" else brief(token.text)
        # Two names or numbers in a row are probably one name with a space in it.
        adjacent = self.at > 0 and {token.kind, self.tokens[self.at - 1].kind} <= {"name", "number"}
        remedy = (
            "put a name with spaces or a leading digit in backticks, as in `travel time`"
            if adjacent
            else f"write it like {self.example!r}"
        )
        return self.error(f"expected {wanted} but found {found}; {remedy}")

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self) -> Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def accept(self, kind: str) -> bool:
        """Take the next token if it is of this kind, and say whether it was."""
        if self.next.kind != kind:
            return False
        self.at += 1
        return True

    def expect(self, kind: str) -> None:
        if not self.accept(kind):
            raise self.unexpected("the end" if kind == "end" else repr(kind))

    def _node(self, kind: str, *operands: Node, value: Any = None) -> Node:
        """An operation on some operands, unless evaluating it could take too much."""
        depth = 1 + max(operand.depth for operand in operands)
        if depth > MAX_DEPTH:
            raise self.error(f"more than {MAX_DEPTH} operations are chained; simplify it")
        power = max(operand.power for operand in operands)
        if kind == "^":
            power *= max(abs(value), 1)
            if power > MAX_POWER:
                raise self.error(f"nested exponents multiply to more than {MAX_POWER}; lower them")
        return Node(kind, operands, value, depth, power)

    def spelled(self, first: Token) -> str:
        """The source from a token to the last one read."""
        last = self.tokens[self.at - 1]
        return self.source[first.start : last.start + len(last.text)]

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Count one more pair of brackets, so that Python's own stack never overflows."""
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise self.error(f"it is nested more than {MAX_NESTING} deep; simplify it")
        yield
        self._nesting -= 1

    def expression(self, binding: int = 0) -> Node:
        """Read operators for as long as they bind more tightly than ``binding``."""
        with self.nested():
            return self._operations(binding)

    def _operations(self, binding: int) -> Node:
        left = self.operand()
        compared = None  # the middle of a chain such as 0 < x < 1
        while _BINDING.get(self.next.kind, 0) > binding:
            kind = self.take().kind
            if kind == "^":
                left = self._node(kind, left, value=self._exponent())
            elif kind in ("in", "not"):
                left = self._membership(left, kind)
            else:
                right = self.expression(_BINDING[kind])
                if kind in COMPARISONS and compared is not None:
                    left = self._node("and", left, self._node(kind, compared, right))
                else:
                    left = self._node(kind, left, right)
            # Only a plain middle is shared: repeating a nested one would double the work.
            compared = right if kind in COMPARISONS else None
            if compared and self.next.kind in COMPARISONS and compared.depth > _PLAIN_DEPTH:
                raise self.error("write these chained comparisons with 'and' between them")
        return left

    def operand(self) -> Node:
        """Read a number, a name, a label, a call, or an expression in brackets or after a sign."""
        if self.next.kind not in ("number", "name", "text", "(", "-", "+", "not"):
            raise self.unexpected("a column, a number or '('")
        token = self.take()
        if token.kind == "number" and token.text in _CONSTANTS:
            return Node("number", value=mpq(_CONSTANTS[token.text]))
        if token.kind == "number":
            try:
                return Node("number", value=parse(token.text))
            except InputError as error:
                raise self.error(str(error), token) from None
        if token.kind == "not":
            return self._node("not", self.expression(_NOT))
        if token.kind in ("-", "+"):
            return self._node(token.kind, Node("number", value=mpq(0)), self.expression(_SIGN))
        if token.kind == "(":
            inner = self.expression()
            self.expect(")")
            return inner
        if token.kind == "name" and self.accept("("):
            return self._call(token)
        return Node(token.kind, value=unquote(token))

    def _call(self, token: Token) -> Node:
        """Read the rest of a call, whose name and opening bracket have been taken."""
        function = token.text.removeprefix("np.")
        if function not in ("abs", "I", *FUNCTIONS):
            raise self._unknown_function(token)
        inner = self.expression()
        if function == "log" and self.next.kind == ",":
            raise self.error("log() takes no base; write log10(x), log2(x) or I(log(x)/log(3))")
        self.expect(")")
        return inner if function == "I" else self._node(function, inner)

    def _unknown_function(self, token: Token) -> InputError:
        arguments = self.tokens[self.at : self.at + 5]
        column = self.next.text[:40] if self.next.kind == "name" else "x"
        degrees = (int(t.text) for t in arguments if re.fullmatch("[1-9]", t.text))
        return self.error(instead_of(token.text[:40], column, next(degrees, 2)), token)

    def _exponent(self) -> int:
        token = self.next
        node = self.expression(_SIGN)
        sign = 1
        if node.kind in ("-", "+") and node.operands[0] == Node("number", value=0):
            sign = -1 if node.kind == "-" else 1
            node = node.operands[1]
        if node.kind != "number" or node.value.denominator != 1 or node.value > MAX_POWER:
            raise self.error(
                f"an exponent must be a plain whole number from -{MAX_POWER} to {MAX_POWER}; "
                "write sqrt(x) for a root, and exp(0.3*log(x)) for any other power",
                token,
            )
        return sign * int(node.value)

    def _membership(self, left: Node, kind: str) -> Node:
        """Read the rest of ``x in (a, b)`` or of ``x not in (a, b)``."""
        if kind == "not":
            self.expect("in")
        if self.next.text == "c":  # This is R's way to write a list.
            self.take()
        if self.accept("["):
            closing = "]"
        else:
            self.expect("(")
            closing = ")"
        items = [self.expression(_BINDING["in"])]
        while self.accept(",") and self.next.kind != closing:
            items.append(self.expression(_BINDING["in"]))
        self.expect(closing)
        found = self._node("in", left, *items)
        return found if kind == "in" else self._node("not", found)


def parse_subset(source: Any) -> Node:
    """The condition that selects rows.

    >>> parse_subset("CARS == 1 & `travel time` < 30").names()
    ['CARS', 'travel time']
    """
    parser = Parser(source, "subset", "CARS == 1 and DOVTT < 30")
    node = parser.expression()
    parser.expect("end")
    return node
