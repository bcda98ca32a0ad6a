"""Seeded fuzzing: a formula gives the right values or an InputError, and nothing else.

RCBR_EXACT_FUZZ multiplies the number of trials.
"""

import decimal
import itertools
import operator
import os
import random
from fractions import Fraction

import pytest

from rcbr_exact.data import changed, sample_from_formula, with_other_sign
from rcbr_exact.data.formulas.formula import parse_formula
from rcbr_exact.errors import InputError

TRIALS = 600 * int(os.environ.get("RCBR_EXACT_FUZZ", "1"))
DATA = {
    "y": [1, 0, 1],
    "a": [1, -2, 3],
    "b": ["1/2", 0, 7],
    "g": ["u", "v", "u"],
    "m": [1, None, 0],
}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
FUNCTIONS = {
    "log": decimal.Decimal.ln,
    "log10": decimal.Decimal.log10,
    "log1p": lambda x: (1 + x).ln(),
    "exp": decimal.Decimal.exp,
    "sqrt": decimal.Decimal.sqrt,
}


def by_decimal(name, x):
    """A function to 15 digits by Python's own decimal library, which shares nothing with MPFR."""
    if name == "exp" and abs(x) > 100:
        raise OverflowError
    with decimal.localcontext(prec=120):
        value = FUNCTIONS[name](decimal.Decimal(x.numerator) / x.denominator)
    return Fraction(decimal.Context(prec=15).plus(value))


def random_expression(rng, depth, data=DATA):
    """Text with no needless brackets, how tightly it binds, and its value in each row."""
    if depth == 0:
        text = rng.choice(["a", "b", "2", "0.1", "1e2"])
        return text, 9, [Fraction(x) for x in data.get(text, [text] * 3)]
    sign = rng.choice([*OPERATORS, "^", "negative", "call"])
    if sign == "call":
        name, (text, _, xs) = rng.choice([*FUNCTIONS]), random_expression(rng, depth - 1, data)
        return f"{rng.choice(['', 'np.'])}{name}({text})", 9, [by_decimal(name, x) for x in xs]
    binding = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "^": 4}[sign]

    def operand(least):
        text, own, found = random_expression(rng, rng.randrange(depth), data)
        return text if own >= least else f"({text})", found

    left, xs = operand(binding + (sign == "^"))
    if sign == "negative":
        return f"-{left}", binding, [-x for x in xs]
    if sign == "^":
        power = rng.randint(-2, 3)
        return f"{left}^{power}", binding, [x**power for x in xs]
    right, ys = operand(binding + 1)
    return f"{left} {sign} {right}", binding, list(map(OPERATORS[sign], xs, ys))


def test_arithmetic_agrees_with_fractions(values):
    rng = random.Random(2)
    for _ in range(TRIALS):
        try:
            text, _, expected = random_expression(rng, 4)
        except ArithmeticError:
            continue
        v = sample_from_formula(f"y ~ I({text})", DATA).x.v
        assert values(v) == [-x for x in expected], text
        assert v.values.tolist() == sorted({-x for x in expected}), text
        other = sample_from_formula(with_other_sign(f"y ~ I({text})"), DATA).x.v
        assert values(other) == expected, text


def test_a_shift_agrees_with_fractions(values):
    moved, checked = DATA | {"a": [x + 5 for x in DATA["a"]]}, 0
    for seed in range(TRIALS // 2):
        try:
            text, _, _ = random_expression(random.Random(seed), 3)
            _, _, expected = random_expression(random.Random(seed), 3, moved)
        except ArithmeticError:
            continue
        sample = sample_from_formula(f"y ~ I({text}) + I(a^2)", DATA)
        assert values(changed(sample, {"a": 5})[0].z[0]) == expected, text
        checked += 1
    assert checked > TRIALS // 6


@pytest.mark.filterwarnings("ignore::rcbr_exact.errors.ModelWarning")
def test_any_string_of_tokens_gives_a_sample_or_an_input_error():
    tokens = [*"yabgm" * 3, *"+-*/^:|~&!<=(),[]`'.019", "I(", "C(", "abs(", " in ", " not ", "'u'"]
    tokens += ["==", " and ", " or ", "1e9999", "TRUE", " ", "\0", "é", "\ud800", "c("]
    tokens += ["log(", "np.exp(", "sqrt(", "cbind(", "as.factor(", "poly(", "(1|", "*a"]
    formulas = ["y ~ a + I(b - 1) | C(g)", "cbind(y, 2 - y) ~ (a + m)*g + sqrt(b)", "y/2 ~ exp(a)"]
    rng, outcomes = random.Random(3), set()
    for _ in range(3 * TRIALS):
        texts = [rng.choice(formulas), "a > 0 and g in ('u', 'v') or m in (0, 1)"]
        which = rng.randrange(2)
        for _ in range(rng.randint(1, 3)):
            at, text = rng.randint(0, len(texts[which])), texts[which]
            texts[which] = text[:at] + rng.choice(tokens) + text[at + rng.choice([0, 1, 4, 99]) :]
        try:
            options = {"subset": texts[1], "drop_missing": True, "weights": [2, 4, 6]}
            sample = sample_from_formula(texts[0], DATA | {"m": [1, 0, None]}, **options)
            assert len(sample.x) == len(sample.y) > 0
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def random_terms(rng, names):
    """Text for some factors joined by + : and *, and the sets of factors that it stands for."""
    if len(names) == 1:
        return names[0], {frozenset(names)}
    cut = rng.randrange(1, len(names))
    (left, a), (right, b) = random_terms(rng, names[:cut]), random_terms(rng, names[cut:])
    products = {x | y for x, y in itertools.product(a, b)}
    sign = rng.choice("+:*")
    return f"({left} {sign} {right})", {"+": a | b, ":": products, "*": a | b | products}[sign]


def test_products_expand_as_sets_of_factors():
    rng = random.Random(4)
    for _ in range(TRIALS // 2):
        text, expected = random_terms(rng, ["a", "log(b)", "C(g)", "d", "e"][: rng.randint(1, 5)])
        slopes = parse_formula(f"y ~ {text} + cost").slopes
        assert {frozenset(factor.name for factor in term) for term in slopes} == expected, text
        assert len(slopes) == len(expected), text
