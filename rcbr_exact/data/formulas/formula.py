"""Parse a formula into its response and terms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

from gmpy2 import mpq

from .formula_parser import CLOSED, EXAMPLE, FormulaParser, Summand
from .syntax import Node
from .terms import Factor, Term, term_columns, term_key, term_name

__all__ = ["Factor", "Formula", "Term", "parse_formula", "term_columns", "term_key", "term_name"]


@dataclass(frozen=True)
class Formula:
    """``response ~ slopes + threshold | fixed``.

    An interval has no last term of its own. Its threshold is minus one of its ends, so that v is
    minus the threshold in every formula.
    """

    #: For a response such as ``cbind()`` or ``interval()``, the function's name is its node's kind.
    response: Factor
    slopes: tuple[Term, ...]
    threshold: Term
    fixed: tuple[Term, ...]
    #: Whether the threshold is the last of several terms that a product such as a*b stands for.
    implied_threshold: bool = False
    #: False after ``0 +``.
    intercept: bool = True
    #: The lower and the upper end of a response that is an interval, or the two bids of
    #: ``double_bounded()``, either of which may be either end.
    ends: tuple[Factor, ...] = ()
    #: The answers to those two bids.
    answers: tuple[Factor, ...] = ()

    @property
    def closed(self) -> Literal["lower", "upper"] | None:
        """The end that belongs to an interval."""
        return CLOSED.get(self.response.node.kind)

    def by_end(self, name: str) -> Formula:
        """The formula whose threshold is made from the first end that uses a column, if any."""
        using = [end for end in self.ends if name in end.node.names()]
        return replace(self, threshold=_minus(using[0])) if using else self

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.slopes, self.threshold, *self.fixed)

    def covariate_names(self) -> list[str]:
        """The columns that the right side uses."""
        terms = (*self.slopes, *self.fixed) if self.ends else self.terms
        return term_columns(*terms)


def _minus(end: Factor) -> Term:
    name = f"I(-({end.name}))" if end.node.kind in ("+", "-") else f"I(-{end.name})"
    return (Factor(name, Node("-", (Node("number", value=mpq(0)), end.node))),)


def parse_formula(source: Any) -> Formula:
    """The parts of a formula.

    >>> formula = parse_formula("y ~ a*b + log(cost) | C(g)")
    >>> [term_name(term) for term in formula.terms]
    ['a', 'b', 'a:b', 'log(cost)', 'C(g)']
    """
    parser = FormulaParser(source, "formula", EXAMPLE)
    response = parser.response()
    intercept = parser.intercept()
    random = parser.summands()
    fixed = []
    if parser.next.text == "|":
        parser.take()
        fixed = parser.summands()
        if not fixed:
            raise parser.error("the intercept is always random; put only columns after '|'")
    if parser.next.kind != "end":
        raise parser.unexpected("'+' or the end")

    # Write the products out.
    seen = parser.typed_terms([*random, *fixed])
    before = _expanded(random, seen)
    after = _expanded(fixed, seen)

    # The threshold comes from an interval's end, or else is the last term before any "|".
    if ends := parser.ends:
        threshold = _minus(next(end for end in ends if end.node.names()))
        return Formula(
            response, tuple(before), threshold, tuple(after), ends=ends, answers=parser.answers
        )
    if not intercept and len(before) < 2:
        raise parser.error(
            "nothing is random, since the last term has coefficient +1; delete the '0 +', or add "
            "a term, as in 'y ~ 0 + time + cost'"
        )
    if not before:
        raise parser.error(
            "it needs a term with coefficient +1, such as a price, to fix the scale; "
            "write 'y ~ x' for a random intercept alone"
        )
    last_terms = random[-1].terms
    implied = len(last_terms) > 1 and len(last_terms[-1]) > 1
    return Formula(response, tuple(before[:-1]), before[-1], tuple(after), implied, intercept)


def _expanded(summands: list[Summand], seen: set[frozenset[str]]) -> list[Term]:
    """The terms in order. A product adds only those that are not ``seen`` elsewhere."""
    found = []
    for terms, _ in summands:
        for term in terms:
            if len(terms) == 1 or term_key(term) not in seen:
                seen.add(term_key(term))
                found.append(term)
    return found
