"""The grammar of a formula: its response, and the algebra of its terms.

Arithmetic and conditions, as inside ``I()``, are left to the parser in ``syntax.py``.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

from ...errors import InputError
from ...exact.rational import brief
from .advice import DOUBLE_BOUNDED, SURV, for_two_answers, instead_of_surv
from .syntax import Node, Parser, Token, quote_name, unquote
from .terms import Factor, Term, term_key, term_name

#: The most terms that the products of one formula may stand for.
MAX_IMPLIED = 1000

EXAMPLE = "y ~ z + I(cost/100) | w"
_CATEGORICAL = ("C", "factor", "as.factor", "as_factor")
#: The responses that are intervals, and the end that belongs to each.
CLOSED: dict[str, Literal["lower", "upper"]] = {
    "interval": "lower",
    "Surv": "upper",
    "double_bounded": "lower",
}
_INTERVAL = "interval(lower, upper)"


class Summand(NamedTuple):
    """What stands between two plus signs: one term, or a product that stands for several."""

    terms: list[Term]
    start: Token


class FormulaParser(Parser):
    """Reads the algebra of terms, in which + lists, : multiplies, and * does both."""

    _implied = 0
    _has_intercept = True
    ends: tuple[Factor, ...] = ()
    answers: tuple[Factor, ...] = ()

    def response(self) -> Factor:
        """The left side, and the tilde after it."""
        self._mark_tilde()
        first = self.next
        if first.kind == "~":
            raise self.error(f"the response is missing; write it like {EXAMPLE!r}")
        if not any(token.kind == "~" for token in self.tokens):
            raise self.error(f"expected '~' after the response; write it like {EXAMPLE!r}")
        if [token.text for token in self.tokens[:4]] == ["survival", ":", ":", "Surv"]:
            self.at += 3
            first = self.next
        if self._is_call() and first.text == "cbind":
            node = self._counts()
        elif self._is_call() and first.text == "double_bounded":
            node = self._double_bounded()
        elif self._is_call() and first.text in CLOSED:
            node = self._interval()
        elif (self._is_call() and first.text in _CATEGORICAL) or self._second.kind == "~":
            node = self._factor().node
        else:
            node = self.expression()
            two_columns = [operand.kind for operand in node.operands] == ["name", "name"]
            if node.kind == "+" and two_columns and first.text != "I":
                advice = for_two_answers(*(quote_name(x.value[:40]) for x in node.operands))
                problem = f"the response cannot be two columns joined by '+'. {advice}"
                raise self.error(problem, first)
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
            if token.kind == "(":
                depth += 1
            elif token.kind == ")":
                depth -= 1
            if token.text == "~" and depth <= 0:
                self.tokens[at] = token._replace(kind="~")
                return

    def _counts(self) -> Node:
        """Read ``cbind(successes, failures)``."""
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
        """Read ``interval(...)`` or ``Surv(...)``, and keep its ends."""
        first = self.take()
        self.expect("(")
        self.ends = self._surv_ends(first) if first.text == "Surv" else self._interval_ends()
        if not self.accept(")") or not any(end.node.names() for end in self.ends):
            usage = SURV if first.text == "Surv" else _INTERVAL
            raise self.error(f"an interval is made of two columns; write {usage}", first)
        return Node(first.text, tuple(end.node for end in self.ends))

    def _double_bounded(self) -> Node:
        """Read ``double_bounded(...)``. Its bids are kept as the ends, since each may be either."""
        first = self.take()
        self.expect("(")
        problem = f"double_bounded() takes two bids, each with its answer; write {DOUBLE_BOUNDED}"
        arguments: list[Factor] = []
        for keyword in ("bid1", "yes1", "bid2", "yes2"):
            if arguments and not self.accept(","):
                raise self.error(problem, first)
            arguments.append(self._argument(DOUBLE_BOUNDED, keyword))
        if not self.accept(")") or not all(argument.node.names() for argument in arguments):
            raise self.error(problem, first)
        self.ends, self.answers = tuple(arguments[0::2]), tuple(arguments[1::2])
        return Node(first.text, tuple(argument.node for argument in arguments))

    def _argument(self, usage: str, *keywords: str) -> Factor:
        """Read an argument of a response, which may be given by one of these keywords."""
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
        arguments = [self._argument(SURV, "time")]
        kind = None
        has_event = False
        while self.accept(","):
            if self._keyword("type") or self.next.kind == "text":
                if self.next.kind != "text":
                    raise self.error(f"the type needs quotation marks; write {SURV}")
                kind = unquote(self.take())
            else:
                if self.next.text == "event" and self._second.text == "=":
                    has_event = True
                arguments.append(self._argument(SURV, "time2", "event"))
        if kind != "interval2" or len(arguments) != 2 or has_event:
            raise self.error(instead_of_surv([x.name[:40] for x in arguments], kind), first)
        return tuple(arguments)

    def _keyword(self, name: str) -> bool:
        """Take ``name =`` if it comes next, and say whether it did."""
        if self.next.text != name or self._second.text != "=":
            return False
        self.at += 2
        return True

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
        """The token after the next."""
        return self.tokens[min(self.at + 1, len(self.tokens) - 1)]

    def _is_call(self) -> bool:
        return self.next.kind == "name" and self._second.kind == "("

    def summands(self) -> list[Summand]:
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
                found.append(Summand(self._crossed(), start))
            self._refuse_operators("-", "*", "/", "^", "in")
            if not self.accept("+"):
                return found

    def typed_terms(self, summands: list[Summand]) -> set[frozenset[str]]:
        """The terms that were typed by themselves, each of which may appear only once."""
        seen: set[frozenset[str]] = set()
        for terms, start in summands:
            if len(terms) == 1:
                [term] = terms
                if term_key(term) in seen:
                    name = brief(term_name(term))
                    raise self.error(f"the term {name} appears twice; keep one", start)
                seen.add(term_key(term))
        return seen

    def _crossed(self) -> list[Term]:
        """a*b is a + b + a:b. As in R, terms with fewer factors come first."""
        terms = self._multiplied()
        while self.accept("*"):
            start = self.next
            others = self._multiplied()
            terms = sorted([*terms, *others, *self._products(terms, others, start)], key=len)
        return terms

    def _multiplied(self) -> list[Term]:
        """Read a:b, which binds more tightly than a*b."""
        terms = self._bracketed()
        while self.accept(":"):
            start = self.next
            terms = self._products(terms, self._bracketed(), start)
        return terms

    def _products(self, left: list[Term], right: list[Term], start: Token) -> list[Term]:
        """Every term on the left times every term on the right."""
        count = len(left) * len(right)
        if count > 1:
            self._implied += count
        if self._implied > MAX_IMPLIED:
            raise self.error(f"its products give more than {MAX_IMPLIED:,} terms; use fewer", start)
        if any(term_key(a) & term_key(b) for a in left for b in right):
            raise self.error("a product repeats a factor; write a square as I(x^2)", start)
        return [a + b for a in left for b in right]

    def _bracketed(self) -> list[Term]:
        """Read one factor, or a sum of terms in brackets."""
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
        """Refuse one of these operators, which mean arithmetic only inside I(), if it is next."""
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
