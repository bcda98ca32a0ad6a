"""A guess at algebraic masses is accepted only if it is exactly the optimum."""

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, fmpq, fmpq_poly
from gmpy2 import mpq

from rcbr_exact.exact.elimination import ball_precision
from rcbr_exact.exact.rational import objects
from rcbr_exact.mixture import algebraic
from rcbr_exact.mixture.entries import BOOLEAN, Graded
from rcbr_exact.mixture.refine import working_scale

#: Each row is a component. With equal weights the likelihood is p1 p2 p3 (p1 + p2) (p2 + p3). By
#: symmetry p1 = p3 = x, and then 5 x^2 - 5 x + 1 = 0.
CHAIN = np.array([[1, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 1, 0, 1]], dtype=bool)
#: With the event p1 + p3 as well, the masses have degree 4.
RING = np.column_stack([CHAIN, [True, False, True]])
#: Wrong answers by four people, who gave three each.
GRADES = np.array([[0, 2, 1, 3], [2, 0, 2, 1]], dtype=np.uint8)
PROBLEMS = {
    "quadratic": ([1] * 5, CHAIN, BOOLEAN),
    "quartic": ([1, 2, 3, 5, 7, 4], RING, BOOLEAN),
    "graded": ([2, 3, 1, 1], GRADES, Graded(mpq(1, 5), np.full(4, 3))),
}
problems = pytest.mark.parametrize("name", PROBLEMS)


def field_of(weights, components, entries=BOOLEAN):
    start = objects([mpq(1, len(components))] * len(components))
    return algebraic.find_field(objects(weights), components, start, entries)


def identity(size):
    """Each component has an event of its own, so the masses are the shares of the weights."""
    return np.eye(size, dtype=bool)


@pytest.fixture
def spoil(monkeypatch):
    """Passes every guess through a function, and gives a list of the guesses that it made."""

    def install(change):
        real, made = algebraic._guess, []

        def guess(*arguments):
            made.append(change(*real(*arguments)))
            return made[-1]

        monkeypatch.setattr(algebraic, "_guess", guess)
        monkeypatch.setattr(algebraic, "ATTEMPTS", algebraic.ATTEMPTS[:2])
        return made

    return install


def test_the_quadratic_masses_are_those_found_by_hand():
    field = field_of(*PROBLEMS["quadratic"])
    end, middle = (5 - sympy.sqrt(5)) / 10, sympy.sqrt(5) / 5
    assert [field.number(mass) for mass in field.masses] == [end, middle, end]
    # An element and its conjugate share a polynomial, however close together they are.
    for sign in (1, -1):
        near_one = field.number(1 + field.masses[1] * fmpq(sign, 10**100))
        assert sympy.expand(near_one - 1 - sign * middle / 10**100) == 0


@problems
def test_the_masses_agree_with_the_em_algorithm(name):
    weights, components, entries = PROBLEMS[name]
    field = field_of(weights, components, entries)
    with mpmath.workdps(40):
        matrix = (
            components * mpmath.mpf(1) if entries is BOOLEAN else mpmath.mpf(0.25) ** components
        )
        p = np.full(len(components), mpmath.mpf(1))
        for _ in range(300):
            p = p * (matrix @ (weights / (p @ matrix))) / sum(weights)
        for element, mass in zip(field.masses, p, strict=True):
            assert abs(sympy.N(field.number(element), 40) - mass) < 1e-25


@pytest.mark.parametrize(
    ("name", "step"),
    [("quadratic", 1), ("quartic", 1), ("quartic", 2), ("quartic", 3), ("graded", 1)],
)
def test_a_conjugate_root_is_refused(spoil, name, step):
    """It satisfies every equation exactly, so only the sign of a mass gives it away."""

    def conjugate(modulus, root, masses):
        roots = [found.real for found, _ in modulus.numer().complex_roots()]
        (own,) = (k for k, found in enumerate(roots) if found.overlaps(root))
        return modulus, roots[(own + step) % len(roots)], masses

    made = spoil(conjugate)
    assert field_of(*PROBLEMS[name]) is None
    assert len(made) == 2
    with ball_precision(1000):
        for _, root, masses in made:
            values = [mass.numer()(root) / mass.denom() for mass in masses]
            assert sum(masses) == 1
            assert any(value < 0 for value in values)
            assert any(value > 0 for value in values)


def test_a_root_too_rough_to_prove_the_signs_is_refused(spoil):
    spoil(lambda modulus, root, masses: (modulus, root + arb(0, 1), masses))
    assert field_of(*PROBLEMS["quadratic"]) is None


TINY = fmpq(1, 10**2000)
#: Each keeps the masses positive, and is far below the precision of any attempt.
SHIFTS = {
    "one mass": lambda modulus, p: (modulus, [p[0] + TINY, *p[1:]]),
    "with the sum kept": lambda modulus, p: (modulus, [p[0] + TINY, p[1] - TINY, *p[2:]]),
    "all up": lambda modulus, p: (modulus, [mass * (1 + TINY) for mass in p]),
    "all down": lambda modulus, p: (modulus, [mass * (1 - TINY) for mass in p]),
    "the polynomial": lambda modulus, p: (modulus + TINY, p),
}


@problems
@pytest.mark.parametrize("shift", SHIFTS)
def test_a_tiny_shift_is_refused(spoil, name, shift):
    def shifted(modulus, root, masses):
        modulus, masses = SHIFTS[shift](modulus, masses)
        return modulus, root, masses

    made = spoil(shifted)
    assert field_of(*PROBLEMS[name]) is None
    assert len(made) == 2


def test_masses_that_only_look_like_thirds_are_not_taken_for_them():
    """The first attempt guesses thirds, and at thirds the first component is exactly tight."""
    big = 10**180
    weights = [big, big + 1, big - 1]
    field = field_of(weights, identity(3))
    assert list(map(field.number, field.masses)) == [sympy.Rational(w, 3 * big) for w in weights]


def test_a_shift_beyond_every_attempt_gives_no_field(monkeypatch):
    monkeypatch.setattr(algebraic, "ATTEMPTS", algebraic.ATTEMPTS[:1])
    big = 10**180
    assert field_of([big, big + 1, big - 1], identity(3)) is None
    assert field_of([big] * 4 + [big + 1], CHAIN) is None
    assert field_of([big] * 5, CHAIN) is not None


def test_an_attempt_that_finds_no_polynomial_gives_way_to_the_next(monkeypatch):
    monkeypatch.setattr(algebraic, "ATTEMPTS", ((3, 150),))
    assert field_of(*PROBLEMS["quartic"]) is None
    monkeypatch.setattr(algebraic, "ATTEMPTS", ((3, 150), (4, 150)))
    assert field_of(*PROBLEMS["quartic"]).modulus.degree() == 4


def test_a_mass_of_exactly_zero_is_refused(monkeypatch):
    """The third component is tight at the masses 1/2, 1/2 and 0, but is not in the support."""
    components = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1]], dtype=bool)

    def refine(weights, source, components, masses, digits):
        half = working_scale(weights, digits) // 2
        return components, objects([half, half, 1])

    monkeypatch.setattr(algebraic, "refine", refine)
    assert field_of([1] * 4, components) is None


def test_a_component_with_no_mass_gives_no_field():
    assert field_of([1, 1, 1], np.array([[1, 0, 1], [0, 1, 1], [0, 0, 1]], dtype=bool)) is None


@pytest.mark.parametrize("extra", [-1, 0, 1])
def test_a_price_that_is_almost_tight_is_not_tight(extra):
    """Both masses are 1/2, so the third component has the price N + 2 * extra."""
    big = 10**200
    weights = [big + extra, big, big - extra, big]
    field = field_of(weights, np.array([[1, 0, 1, 0], [0, 1, 0, 1]], dtype=bool))
    assert field.is_tight(np.array([1, 0, 0, 1], dtype=bool), objects(weights)) == (extra == 0)


def test_a_sum_that_is_almost_right_is_not_right():
    field = field_of(*PROBLEMS["quadratic"])
    ones, tiny = objects([mpq(1)] * 3), mpq(1, 10**2000)
    assert field.sums_to(ones, mpq(1))
    assert field.sums_to(objects([mpq(2, 3), mpq(1, 3), mpq(0)]), mpq(1, 3))
    assert not field.sums_to(ones, 1 + tiny)
    assert not field.sums_to(ones, 1 - tiny)
    # This sum has the rational part 1, and a tiny multiple of the square root of 5.
    assert not field.sums_to(objects([mpq(1), 1 + tiny, mpq(1)]), mpq(1))


def test_a_field_that_the_first_mass_does_not_generate():
    components = np.zeros((4, 6), dtype=bool)
    components[0, 0], components[1:, 1:] = True, CHAIN
    field = field_of([5, 1, 1, 1, 1, 1], components)
    assert list(map(field.number, field.masses))[::2] == [sympy.Rational(1, 2), sympy.sqrt(5) / 10]


@pytest.mark.parametrize("limit", ["MAX_COMPONENTS", "MAX_ROWS"])
def test_the_limits_on_size(monkeypatch, limit):
    monkeypatch.setattr(algebraic, limit, 3)
    assert field_of([1] * 3, identity(3)).masses == [fmpq_poly([1], 3)] * 3
    assert field_of([1] * 4, identity(4)) is None
