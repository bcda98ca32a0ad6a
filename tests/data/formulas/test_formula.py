import warnings

import pytest

from rcbr_exact.data import sample_from_formula, with_other_sign
from rcbr_exact.errors import InputError, ModelWarning
from tests.data.trips import DATA


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ a - 1", r"write '0 \+' first.*needs person="),
        ("y ~ 0 + a", "nothing is random"),
        ("y ~ a + 0 + b", "straight after"),
        ("y ~ 0 + 1 + a + b", "delete one"),
        ("y ~ -a", r"I\(-a\)"),
        ("y ~ cost/100", r"inside I\(\)"),
        ("y ~ 1", "coefficient [+]1"),
        ("y ~ a | 1", "always random"),
        ("y ~ a | cost | k", "character 14"),
        ("y ~ a + cost | a", "appears twice"),
        ("y ~ travel time", "backticks"),
        ("y ~ `a", "never closed"),
        ("y ~ $", "no meaning"),
        ("y ~ .", "list them, with the one whose coefficient is [+]1 last"),
        ("y ~ a + cost - k", r"leave k out.*I\(-k\)"),
        ("y ~ a + -log(b)", r"I\(-log\("),
        ("y ~ poly(a, 3) + cost", r"a \+ I\(a\^2\) \+ I\(a\^3\)"),
        ("y ~ cost + (1 | k)", "give the column 'k' to person= .* or cluster="),
        ("y ~ cost + (1 + a || k)", "give the column 'k' to person= .* or cluster="),
        ("y ~ scale(a) + cost", r"I\(\(a - 40\)/10\)"),
        ("y ~ ln(a)", r"write log\(a\)"),
        ("y ~ log(a, 2)", "takes no base"),
        ("y ~ a*2", r"I\(x\*2\)"),
        ("y ~ a*a + cost", "repeats a factor"),
        ("y ~ (a + b)^2 + cost", r"a\*b"),
        ("y - a ~ cost", r"cbind\(successes, failures\)"),
        ("cbind(y) ~ cost", "two counts"),
        ("y ~ cbind(a, b)", "whole response"),
        pytest.param("y ~ " + "*".join(f"x{k}" for k in range(999)), "1,000 terms", id="crossed"),
        pytest.param("y ~ " + "(" * 4000 + "a", "nested", id="brackets"),
        pytest.param("y ~ " + "log(" * 2000 + "a", "nested", id="logs"),
        ("~ a", "response is missing"),
        ("y = a", "expected '~'"),
        ("y ~ a +", "found the end"),
        ("y ~ cots", "unknown column 'cots'; did you mean 'cost'"),
        ("y ~ a + g", "must be a number"),
        ("y ~ C(a)", "must be a number"),
        ("y ~ C(a, 2) + cost", "no options"),
        ("y ~ I(a/cost)", "position 2: division by zero"),
        ("y ~ I(cost^-1)", "position 2: division by zero"),
        ("y ~ I(a^0.5)", "whole number"),
        ("y ~ I(9^9^9^9)", "whole number"),
        ("y ~ I(9**9**9)", "whole number"),
        ("y ~ I((((9^99)^99)^99)^99)", "nested exponents"),
        ("y ~ I(1e9999^99)", "limit of 200,000 digits"),
        ("y ~ I(a*1e999999999)", "exponent beyond"),
        ("y ~ I(__import__('os').system('true'))", "not a function"),
        pytest.param("y ~ I(" + "(" * 60 + "a" + ")" * 61, "nested", id="nested"),
        pytest.param("y ~ I(" + "-" * 5000 + "a)", "nested", id="signs"),
        pytest.param("y ~ I(" + "a+" * 3000 + "a)", "chained", id="chained"),
        pytest.param("y ~ a" + " " * 10_000, "longer than", id="long"),
        (None, "must be text"),
        ("a ~ cost", "not binary.*'2' at position 1"),
        ("pick ~ cost", "which of 'A', 'B' means 1 with positive="),
        ("I(2*y) ~ cost", "position 0: 2 is not binary"),
    ],
)
def test_a_bad_formula_says_what_to_do(formula, message):
    with pytest.raises(InputError, match=message):
        sample_from_formula(formula, DATA)


@pytest.mark.parametrize(
    ("short", "written_out"),
    [
        ("a*b + cost", "a + b + a:b + cost"),
        ("a*b*k + cost", "a + b + k + a:b + a:k + b:k + a:b:k + cost"),
        ("a*b + k*a + cost", "a + b + a:b + k + k:a + cost"),
        ("(a + b)*g + cost", "a + b + g + a:g + b:g + cost"),
        ("a:b*k + cost", "k + a:b + a:b:k + cost"),
        ("a*cost + cost", "a + a:cost + cost"),
        ("cost | g*cost", "cost | g + g:cost"),
        ("a*b + cost | b:a", "a + b + cost | b:a"),
        ("as.factor(k)*log(a) + cost", "C(k) + log(a) + C(k):log(a) + cost"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_star_stands_for_the_terms_and_their_products(short, written_out, rows):
    first, second = (sample_from_formula(f"y ~ {x}", DATA) for x in (short, written_out))
    assert rows(first) == rows(second)


def doubts(formula, data=DATA, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        sample_from_formula(formula, data, **options)
    assert all(w.category is ModelWarning for w in caught)
    assert all(w.filename == __file__ for w in caught)
    return " ".join(str(w.message) for w in caught)


def test_a_final_product_says_which_term_fixes_the_scale():
    assert "a:cost, gets the coefficient +1" in doubts("y ~ a*cost")


def test_a_product_without_its_main_effect_names_the_formula_of_r():
    assert "write a + a:g" in doubts("y ~ a:g + cost")
    assert "write `travel time` + g:`travel time`" in doubts("y ~ cost | g:`travel time`")
    assert "write g + pick + g:pick" in doubts("y ~ g:pick + cost")
    for terms in ("a:b + cost", "a:g + cost | a", "g:cost + I(-cost/100)"):
        assert not doubts(f"y ~ {terms}")


@pytest.mark.parametrize(
    ("name", "column", "warns"),
    [
        *[(name, [7, 3, 99] * 20, True) for name in ("id", "ID", "person_id", "hhid", "userId")],
        *[(name, [7, 3, 99] * 20, False) for name in ("bid", "paid", "kids", "income")],
        ("unit", sorted([*range(1, 21)] * 3), True),
        ("age", sorted([*range(20, 40)] * 3), False),
        ("week", [*range(1, 21)] * 3, False),
        ("id", ["ann", "bo", "cy"] * 20, False),
    ],
)
def test_an_identifier_after_the_bar_is_only_a_slope(name, column, warns):
    data = {"y": [0, 1] * 30, "x": range(60), name: column}
    assert ("not an effect for each person" in doubts(f"y ~ x | {name}", data)) == warns


def test_a_cluster_is_an_identifier_unless_the_slope_is_asked_for():
    assert "identifier" in doubts("y ~ cost | b", cluster="b")
    assert not doubts("y ~ cost | I(b)", cluster="b")


@pytest.mark.parametrize(
    ("term", "reversed_term"),
    [
        ("cost", "I(-cost)"),
        ("I(-cost)", "cost"),
        ("`travel time`", "I(-`travel time`)"),
        ("I(-cost/100)", "I(cost/100)"),
        ("log(a)", "I(-log(a))"),
        ("I(-a + b)", "I(-(-a + b))"),
        ("I(a > 2)", "I(-(a > 2))"),
        ("a:b", "I(-a):b"),
    ],
)
def test_the_formula_with_the_other_sign(term, reversed_term):
    formula = f"I(pick == 'A') ~ g + {term} | k"
    assert with_other_sign(formula) == f"I(pick == 'A') ~ g + {reversed_term} | k"
