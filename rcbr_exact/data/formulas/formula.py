"""Parse a formula into its response and terms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from gmpy2 import mpq

from ...errors import InputError
from ...exact.rational import brief
from .advice import DOUBLE_BOUNDED, SURV, instead_of_surv
from .syntax import Node, Parser, Token, unquote

#: The most terms that the products of one formula may stand for.
MAX_IMPLIED = 1000

_EXAMPLE = "y ~ z + I(cost/100) | w"
_CATEGORICAL = ("C", "factor", "as.factor", "as_factor")
#: The responses that are intervals, and the end that belongs to each.
_CLOSED: dict[str, Literal["lower", "upper"]] = {"interval": "lower", "Surv": "upper"}
_INTERVAL = "interval(lower, upper)"


@dataclass(frozen=True)
class Factor:
    """A column, a function such as ``log()``, an expression in ``I()``, or a column in ``C()``."""

    name: str
    node: Node
    categorical: bool = False


#: A product of factors.
Term = tuple[Factor, ...]


def term_name(term: Term) -> str:
    """A term as it is typed."""
    return ":".join(factor.name for factor in term)


def term_key(term: Term) -> frozenset[str]:
    """What makes two terms the same: a:b is b:a."""
    return frozenset(factor.name for factor in term)


@dataclass(frozen=True)
class Formula:
    """``response ~ slopes + threshold | fixed``.

    An interval has no last term of its own. Its threshold is minus one of its ends, so that v is
    minus the threshold in every formula.
    """

    #: For ``cbind()``, ``interval()`` and ``Surv()``, the function's name is its node's kind.
    response: Factor
    slopes: tuple[Term, ...]
    threshold: Term
    fixed: tuple[Term, ...]
    #: Whether the threshold is the last of several terms that a product such as a*b stands for.
    implied_threshold: bool = False
    #: False after ``0 +``.
    intercept: bool = True
    #: The lower and the upper end of a response that is an interval.
    ends: tuple[Factor, ...] = ()

    @property
    def closed(self) -> Literal["lower", "upper"] | None:
        """The end that belongs to an interval."""
        return _CLOSED.get(self.response.node.kind)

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
        return [name for term in terms for factor in term for name in factor.node.names()]


def _minus(end: Factor) -> Term:
    name = f"I(-({end.name}))" if end.node.kind in ("+", "-") else f"I(-{end.name})"
    return (Factor(name, Node("-", (Node("number", value=mpq(0)), end.node))),)


class _Summand(NamedTuple):
    """What stands between two plus signs: one term, or a product that stands for several."""

    terms: list[Term]
    start: Token


def parse_formula(source: Any) -> Formula:
    """The parts of a formula.

    >>> formula = parse_formula("y ~ a*b + log(cost) | C(g)")
    >>> [term_name(term) for term in formula.terms]
    ['a', 'b', 'a:b', 'log(cost)', 'C(g)']
    """
    parser = _FormulaParser(source, "formula", _EXAMPLE)
    response = parser.response()
    intercept = parser.intercept()
    random, fixed = parser.summands(), []
    if parser.next.text == "|":
        parser.take()
        if not (fixed := parser.summands()):
            raise parser.error("the intercept is always random; put only columns after '|'")
    if parser.next.kind != "end":
        raise parser.unexpected("'+' or the end")
    seen = parser.typed_terms([*random, *fixed])
    before, after = _expanded(random, seen), _expanded(fixed, seen)
    if ends := parser.ends:
        threshold = _minus(next(end for end in ends if end.node.names()))
        return Formula(response, tuple(before), threshold, tuple(after), ends=ends)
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
    implied = len(random[-1].terms) > 1 and len(random[-1].terms[-1]) > 1
    return Formula(response, tuple(before[:-1]), before[-1], tuple(after), implied, intercept)


def _expanded(summands: list[_Summand], seen: set[frozenset[str]]) -> list[Term]:
    """The terms in order. A product adds only those that are not ``seen`` elsewhere."""
    found = []
    for terms, _ in summands:
        for term in terms:
            if len(terms) == 1 or term_key(term) not in seen:
                seen.add(term_key(term))
                found.append(term)
    return found


class _FormulaParser(Parser):
    """Reads the algebra of terms, in which + lists, : multiplies, and * does both."""

    _implied = 0
    _has_intercept = True
    ends: tuple[Factor, ...] = ()

    def response(self) -> Factor:
        """The left side, and the tilde after it."""
        self._mark_tilde()
        first = self.next
        if first.kind == "~":
            raise self.error(f"the response is missing; write it like {_EXAMPLE!r}")
        if not any(token.kind == "~" for token in self.tokens):
            raise self.error(f"expected '~' after the response; write it like {_EXAMPLE!r}")
        if [token.text for token in self.tokens[:4]] == ["survival", ":", ":", "Surv"]:
            self.at += 3
            first = self.next
        if self._is_call() and first.text == "cbind":
            node = self._counts()
        elif self._is_call() and first.text in _CLOSED:
            node = self._interval()
        elif (self._is_call() and first.text in _CATEGORICAL) or self._second.kind == "~":
            node = self._factor().node
        else:
            node = self.expression()
            two_columns = [operand.kind for operand in node.operands] == ["name", "name"]
            if node.kind == "+" and two_columns and first.text != "I":
                raise self.error(
                    f"the response cannot be two columns joined by '+'. {DOUBLE_BOUNDED}",
                    first,
                )
            if node.kind in ("+", "-") and first.text != "I":
                raise self.error(
                    "write cbind(successes, failures) for counts, I(1 - y) for arithmetic, "
                    "or `a-b` for a name",
                    first,
                )
        plain = node.kind == "name" and self.tokens[self.at - 1] is first
        name = node.value if plain else self.spelled(first)
        if not self.accept("~"):
            raise self.unexpected("'~' after the response")
        return Factor(name, node)

    def _mark_tilde(self) -> None:
        """The first tilde outside brackets ends the response. Any other means "not"."""
        depth = 0
        for at, token in enumerate(self.tokens):
            depth += (token.kind == "(") - (token.kind == ")")
            if token.text == "~" and depth <= 0:
                self.tokens[at] = token._replace(kind="~")
                return

    def _counts(self) -> Node:
        first = self.take()
        self.expect("(")
        counts = [self._count()]
        while self.accept(","):
            counts.append(self._count())
        if len(counts) != 2:
            raise self.error("cbind() takes two counts; write cbind(successes, failures)", first)
        self.expect(")")
        return Node("cbind", tuple(counts))

    def _interval(self) -> Node:
        first = self.take()
        self.expect("(")
        self.ends = self._surv_ends(first) if first.text == "Surv" else self._interval_ends()
        if not self.accept(")") or not any(end.node.names() for end in self.ends):
            usage = SURV if first.text == "Surv" else _INTERVAL
            raise self.error(f"an interval is made of two columns; write {usage}", first)
        return Node(first.text, tuple(end.node for end in self.ends))

    def _argument(self, usage: str, *keywords: str) -> Factor:
        if self._second.text == "=" and not any(map(self._keyword, keywords)):
            raise self.error(f"{self.next.text[:40]}= does not belong here; write {usage}")
        start, node = self.next, self.expression()
        return Factor(self.spelled(start), node)

    def _interval_ends(self) -> tuple[Factor, ...]:
        lower = self._argument(_INTERVAL, "lower")
        if not self.accept(","):
            raise self.error(f"an interval has two ends; write {_INTERVAL}")
        return lower, self._argument(_INTERVAL, "upper")

    def _surv_ends(self, first: Token) -> tuple[Factor, ...]:
        arguments, kind = [self._argument(SURV, "time")], None
        has_event = False
        while self.accept(","):
            if self._keyword("type") or self.next.kind == "text":
                if self.next.kind != "text":
                    raise self.error(f"the type needs quotation marks; write {SURV}")
                kind = unquote(self.take())
            else:
                has_event |= self.next.text == "event" and self._second.text == "="
                arguments.append(self._argument(SURV, "time2", "event"))
        if kind != "interval2" or len(arguments) != 2 or has_event:
            raise self.error(instead_of_surv([x.name[:40] for x in arguments], kind), first)
        return tuple(arguments)

    def _keyword(self, name: str) -> bool:
        found = self.next.text == name and self._second.text == "="
        self.at += 2 * found
        return found

    def intercept(self) -> bool:
        """Whether the right side keeps the intercept, which it does unless it starts with 0 +."""
        if self.next.text == "0" and self._second.kind == "+" and not self.ends:
            self.at += 2
            self._has_intercept = False
        return self._has_intercept

    def _misplaced_zero(self, text: str) -> InputError:
        if self.ends:
            return self.error(f"an interval needs its random intercept; delete the {text!r}")
        return self.error(
            f"delete the {text!r}. To remove the intercept, write '0 +' first, straight after '~'. "
            "The random intercept is the model's error term, so that needs person= (--person), "
            "except in a logit or a probit"
        )

    def _count(self) -> Node:
        if self.next.kind == "name" and self._second.text == "=":  # R lets one name the counts
            self.at += 2
        return self.expression()

    @property
    def _second(self) -> Token:
        return self.tokens[min(self.at + 1, len(self.tokens) - 1)]

    def _is_call(self) -> bool:
        return self.next.kind == "name" and self._second.kind == "("

    def summands(self) -> list[_Summand]:
        """What plus signs join, without the 1 that stands for the intercept."""
        found = []
        while True:
            start = self.next
            self._refuse_operators("-")
            if start.text == "0":
                raise self._misplaced_zero("0")
            if start.text == "1":
                if not self._has_intercept:
                    raise self.error("'0 +' removes the intercept and '1' keeps it; delete one")
                self.take()
            else:
                found.append(_Summand(self._crossed(), start))
            self._refuse_operators("-", "*", "/", "^", "in")
            if not self.accept("+"):
                return found

    def typed_terms(self, summands: list[_Summand]) -> set[frozenset[str]]:
        """The terms that were typed by themselves, each of which may appear only once."""
        seen: set[frozenset[str]] = set()
        for (term, *others), start in summands:
            if not others:
                if term_key(term) in seen:
                    name = brief(term_name(term))
                    raise self.error(f"the term {name} appears twice; keep one", start)
                seen.add(term_key(term))
        return seen

    def _crossed(self) -> list[Term]:
        """a*b is a + b + a:b. As in R, terms with fewer factors come first."""
        terms = self._multiplied()
        while self.accept("*"):
            start, others = self.next, self._multiplied()
            terms = sorted([*terms, *others, *self._products(terms, others, start)], key=len)
        return terms

    def _multiplied(self) -> list[Term]:
        terms = self._bracketed()
        while self.accept(":"):
            start = self.next
            terms = self._products(terms, self._bracketed(), start)
        return terms

    def _products(self, left: list[Term], right: list[Term], start: Token) -> list[Term]:
        if (count := len(left) * len(right)) > 1:
            self._implied += count
        if self._implied > MAX_IMPLIED:
            raise self.error(f"its products give more than {MAX_IMPLIED:,} terms; use fewer", start)
        if any(term_key(a) & term_key(b) for a in left for b in right):
            raise self.error("a product repeats a factor; write a square as I(x^2)", start)
        return [a + b for a in left for b in right]

    def _bracketed(self) -> list[Term]:
        start = self.next
        if not self.accept("("):
            return [(self._factor(),)]
        with self.nested():
            inner = self.summands()
        if self.next.kind == "or":
            group = self._second.text if self._second.kind == "name" else "id"
            raise self.error(
                "there are no random effects by group, and the intercept and the terms before '|' "
                "are random already; delete this term, and to allow for repeated choices give "
                f"the column {brief(group)} to person= (--person) or cluster= (--cluster)",
                start,
            )
        if not inner:
            raise self.error("the intercept is always there; delete the '(1)'", start)
        self.expect(")")
        return [term for terms, _ in inner for term in terms]

    def _refuse_operators(self, *kinds: str) -> None:
        kind = self.next.kind
        if kind not in kinds:
            return
        if kind == "-" and self._second.text == "1":
            raise self._misplaced_zero("- 1")
        x = self._second.text[:40] if self._second.kind == "name" else "x"
        if self._second.kind == "name" and self.tokens[self.at + 2].kind == "(":
            x += "(...)"
        problem = {
            "-": f"a term cannot be subtracted; leave {x} out to remove it, or write + I(-{x}) to "
            f"change its sign, I(a - b) for a difference, or `a-b` for a name",
            "*": "arithmetic belongs inside I(); write I(2*x)",
            "/": "arithmetic belongs inside I(); write I(a/b), or a + a:b for b nested in a",
            "^": "arithmetic belongs inside I(); write I(x^2), or a*b for two terms and their "
            "product",
            "in": "a condition belongs inside I(); write I(x in (1, 2)), or a:b for nesting",
        }[kind]
        raise self.error(problem)

    def _factor(self) -> Factor:
        first = self.next
        if first.kind == "number" and self.at and self.tokens[self.at - 1].kind in ("*", ":"):
            raise self.error(f"arithmetic belongs inside I(); write I(x*{first.text[:40]})")
        if first.kind != "name":
            raise self.unexpected("a column, I(...) or C(...)")
        if not self._is_call():
            self.take()
            return Factor(unquote(first), Node("name", value=unquote(first)))
        if first.text not in _CATEGORICAL:
            node = self.operand()
            return Factor(self.spelled(first), node)
        self.at += 2
        node = self.expression()
        if node.kind != "name" or self.next.kind == ",":
            raise self.error(
                f"{first.text}() takes one column and no options; write C(x), "
                "or I(x > 0) for a condition",
                first,
            )
        self.expect(")")
        return Factor(self.spelled(first), node, categorical=True)
