"""Write terms and formulas as a user would type them."""

from __future__ import annotations

import re

from .formula import Factor, Term, parse_formula
from .functions import FUNCTIONS
from .syntax import quote_name


def _typed_factor(factor: Factor) -> str:
    return quote_name(factor.name) if factor.name == factor.node.value else factor.name


def typed(term: Term) -> str:
    """A term, with backticks round the names that need them."""
    return ":".join(map(_typed_factor, term))


def _negated(factor: Factor) -> str:
    """Minus a factor, typed as simply as it can be."""
    text, node = _typed_factor(factor), factor.node
    call = re.fullmatch(r"(?s)I\s*\((.*)\)", text)
    inner = call[1].strip() if call else text
    if node.kind in ("name", "*", "/", "^", "abs", *FUNCTIONS):
        # A sign before a product belongs to the whole of it.
        return f"I({inner[1:]})" if inner.startswith("-") else f"I(-{inner})"
    if node.kind == "-" and node.operands[1].kind == "name":
        name = quote_name(node.operands[1].value)
        if inner == f"-{name}":
            return name
    return f"I(-({inner}))"


def with_other_sign(source: str) -> str:
    """A formula in which the term with coefficient +1 has its sign reversed.

    Args:
        source: The formula.

    Returns:
        The new formula, with any product such as ``a*b`` written out.

    Example:
        >>> with_other_sign("y ~ time + I(cost/100) | income")
        'y ~ time + I(-cost/100) | income'
    """
    formula = parse_formula(source)
    first, *others = formula.threshold
    last = ":".join([_negated(first), *map(_typed_factor, others)])
    terms = [*map(typed, formula.slopes), last]
    if not formula.intercept:
        terms.insert(0, "0")
    text = f"{_typed_factor(formula.response)} ~ {' + '.join(terms)}"
    if formula.fixed:
        text += f" | {' + '.join(map(typed, formula.fixed))}"
    return text
