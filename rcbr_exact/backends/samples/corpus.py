"""Named samples that catch the usual mistakes of a back end.

Rows are written "y z v", with as many z as there are slopes. A case's traits say what makes it
hard, and the tests prove each of them. Every number has a finite decimal expansion.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

from gmpy2 import mpq

from .problem import Observation, Problem
from .survey import AnyProblem

_parse = Problem.parse


@dataclass(frozen=True)
class Case:
    """A sample, with the mistake that it catches."""

    name: str
    problem: AnyProblem
    traits: tuple[str, ...]
    catches: str


def _case(name: str, rows: str | Problem, traits: str, catches: str) -> Case:
    problem = _parse(rows) if isinstance(rows, str) else rows
    return Case(name, problem, tuple(traits.split()), catches)


def _mapped(problem: Problem, change: Callable[..., tuple[mpq, ...]]) -> Problem:
    """The sample with ``change(*z, v)`` in place of each row's covariates."""
    return Problem(tuple(Observation(y, change(*x), weight) for y, x, weight in problem.rows))


_TRIANGLE = "1 1 0; 1 -1 0; 0 0 1"
_PENCIL = "1 1 0; 1 -1 0; 0 0 0"
_GENERAL = "1 -3 2; 0 -1 -2; 1 0 3; 0 2 -1; 1 3 -4; 0 5 5"
_IRRATIONAL = "0 -1 -1; 1 -2 0; 1 0 0; 1 -1 -1"
_SEGMENT = "0 -1 1; 1 0 1; 0 0 -2; 1 -1 1"
_SIX_ROWS = "0 0 0 0 5; 1 1 0 0 4; 1 2 0 0 7; 0 5 0 1 -17; 0 6 -1 0 11; 0 6 1 0 19"
_TENTHS = "1 1 0.1; 0 2 0.2; 1 3 0.3"

# fmt: off


def _plain() -> Iterator[Case]:
    yield _case("triangle", _TRIANGLE, "general bounded perfect",
                "a reversed inequality or sign of v: all mass belongs in the one bounded cell")
    yield _case("general-position", _GENERAL, "general unbounded",
                "any fault that needs no degeneracy")
    yield _case("one-row", "1 2 3", "deficient perfect",
                "code that needs a vertex, or a matrix that collapses to a vector")
    yield _case("two-rows", "1 1 0; 0 -1 2", "general unbounded perfect",
                "code that needs a bounded cell")
    yield _case("all-ones", "1 -1 0; 1 0 2; 1 2 1", "constant unbounded perfect",
                "a sample with no y = 0, whose mass lies above every line")
    yield _case("all-zeros", "0 -1 0; 0 0 2; 0 2 1", "constant unbounded perfect",
                "a sample with no y = 1, whose mass lies below every line")
    yield _case("unbounded-support", "0 1 0; 0 -1 0; 1 0 1", "general unbounded",
                "searching only the bounded cells: each of the three masses lies in a wedge")
    yield _case("distant-support", "1 0 1000000; 0 1 -1000000; 0 2 5", "general distant perfect",
                "a bounding box or a grid for the coefficients")
    yield _case("tangent-lines", Problem.of((k % 3 == 0, k, k * k) for k in range(-3, 4)),
                "general", "a cell with an edge on every line: all are tangent to one parabola")


def _degenerate() -> Iterator[Case]:
    yield _case("parallel-strip", "1 0 0; 0 0 1", "parallel deficient perfect",
                "cells with no vertex, and division by a zero difference of slopes")
    yield _case("parallel-empty-strip", "0 1 0; 1 1 1", "parallel deficient",
                "a phantom cell below the lower of two parallels and above the upper")
    yield _case("parallel-crossed", "1 1 0; 0 1 2; 1 1 3; 0 -1 0", "parallel",
                "the formula for general position applied to parallel lines")
    yield _case("parallel-grid",
                Problem.of(((z + v) % 2, z, v) for z in (0, 1) for v in (-1, 0, 1)),
                "parallel", "two families of parallels, so that each line misses several others")
    yield _case("duplicate-rows", "1 0 1; 1 0 1; 1 0 1; 0 0 0; 0 1 2", "coincident parallel",
                "dropping repeated rows instead of counting them")
    yield _case("duplicate-line", f"{_TRIANGLE}; 1 1 0", "coincident",
                "a phantom cell between two copies of one line")
    yield _case("conflict-alone", "1 0 0; 1 0 0; 0 0 0", "conflicting open-closed deficient",
                "dropping rows that share a line but not y: the masses are 2/3 and 1/3")
    yield _case("conflict-crossed", "1 1 1; 0 1 1; 1 -1 0; 0 0 3", "conflicting",
                "neighbours taken to differ in one sign, when crossing a line changes two")
    yield _case("conflict-everywhere",
                Problem.of((y, z, z * z) for z in (-1, 0, 1) for y in (0, 1)),
                "conflicting non-unique", "pruning when every cell is maximal")
    yield _case("conflict-outvoted", "0 -2 -2; 0 -2 -2; 0 0 1; 1 -2 -2", "conflicting outcounted",
                "pruning by neighbours' counts, which drops the only cell that fits the last row")
    yield _case("conflict-outvoted-twice", "1 0 0; 1 0 0; 0 0 0; 0 1 1; 0 1 1; 0 1 1; 1 1 1",
                "conflicting outcounted", "pruning by neighbours' counts across either line")
    yield _case("concurrent-three", _PENCIL, "concurrent open-closed",
                "closing the half-planes of y = 0, which fits all three rows at the vertex")
    yield _case("concurrent-six", Problem.of((z % 2, z, 1 + 2 * z) for z in range(-2, 4)),
                "concurrent open-closed", "phantom cells at a vertex of six lines")
    yield _case("concurrent-thirds", "1 0 1; 0 3 2; 1 6 3; 0 -3 0", "concurrent open-closed",
                "comparing rounded crossings: the data are integers, but the vertex is (1, 1/3)")
    yield _case("concurrent-twice", "1 -1 0; 0 0 0; 1 1 0; 0 -2 -2; 1 2 2", "concurrent",
                "two vertices of three lines on one shared line")
    yield _case("closed-point-only", "1 1 1; 1 -1 1; 0 0 1; 1 2 -4", "concurrent open-closed",
                "taking a linear program's margin of 0 as proof of a cell")
    yield _case("closed-line-only", "1 2 1; 0 2 1; 0 0 0", "conflicting open-closed",
                "mass on a line counted for both responses")
    yield _case("parallel-and-concurrent", f"{_PENCIL}; 0 1 2; 1 0 -1", "parallel concurrent",
                "remedies for parallels and for concurrence that work only apart")
    yield _case("duplicate-and-concurrent", f"{_PENCIL}; 0 0 0; 1 1 0", "coincident concurrent",
                "counting rows, not distinct lines, at a vertex")
    yield _case("conflict-and-parallel", "1 1 0; 0 1 0; 0 1 1; 1 1 1; 1 0 0",
                "conflicting parallel", "a strip with disputed lines on both sides")
    yield _case("conflict-and-concurrent", f"{_PENCIL}; 1 0 0; 0 1 0", "conflicting concurrent",
                "disputed lines through a multiple vertex")
    yield _case("every-degeneracy", f"{_PENCIL}; 1 0 0; 1 1 0; 0 1 1; 1 0 1; 0 -1 1",
                "parallel coincident conflicting concurrent", "all the degeneracies at once")
    yield _case("integer-lattice",
                Problem.of((z * z != v, z, v) for z, v in product((-1, 0, 1), repeat=2)),
                "parallel concurrent", "covariates on a grid, where degeneracy is the rule")


def _optima() -> Iterator[Case]:
    yield _case("irrational-masses", _IRRATIONAL, "irrational",
                "stopping early, or rounding masses to simple fractions")
    yield _case("irrational-concurrent", "0 -1 2; 1 2 0; 0 2 -2; 1 -1 -2; 0 -2 -2",
                "irrational parallel concurrent", "masses in Q(sqrt 17) on a degenerate sample")
    yield _case("non-unique-segment", _SEGMENT, "non-unique",
                "a solver that needs a non-singular Hessian")
    yield _case("non-unique-polygon", "1 2 1; 1 -2 0; 1 0 2; 0 -2 -1; 0 0 -1; 0 2 1", "non-unique",
                "maximisers that fill a polygon")
    yield _case("non-unique-irrational", "1 -2 2; 1 -2 0; 1 1 1; 1 0 -1; 0 0 -1; 0 -2 2",
                "non-unique irrational", "a segment of maximisers with no rational point")
    yield _case("tight-without-mass", "0 -1 -1; 0 2 1; 1 0 0; 0 -2 -1", "idle",
                "stray mass on a cell whose price is exactly N, where solvers converge slowly")
    yield _case("tight-strip-without-mass", "0 0 1; 1 0 2; 0 0 3; 1 0 4", "idle parallel",
                "stray mass on the middle strip: the masses are exactly 1/2, 0 and 1/2")
    yield _case("maximal-without-mass", "0 -1 -1; 0 1 1; 1 1 1; 1 -2 0; 1 -1 -1", "slack",
                "giving mass to every maximal cell")
    yield _case("best-score-without-mass", "0 -1 0; 0 -1 2; 1 -1 2; 1 -1 0", "idle conflicting",
                "keeping mass on a cell because it satisfies as many rows as any")


def _weights() -> Iterator[Case]:
    yield _case("weights-whole", _parse(_PENCIL, "1 2 3"), "weighted concurrent",
                "ignoring the weights")
    yield _case("weights-fractional", _parse(_IRRATIONAL, "0.5 0.25 1.5 2"), "weighted",
                "rounding weights, or repeating rows in their place")
    yield _case("weights-scaled", _parse(_PENCIL, "1000 1000 1000"), "weighted",
                "normalising the weights, which changes the log-likelihood")
    yield _case("weights-zero", _parse(f"{_TRIANGLE}; 1 2 9", "1 1 1 0"), "zero-weight perfect",
                "0 log 0, and cells cut by a row of weight 0")
    yield _case("weights-tiny-mass", _parse("0 0 0; 1 0 1; 1 1 0", "1048576 1 1"),
                "weighted tiny-mass", "dropping masses below 1e-6, which makes a row impossible")
    yield _case("weights-conflict", _parse("1 1 1; 0 1 1; 1 0 0", "5 2 1"),
                "weighted conflicting outcounted", "merging tied rows under the heavier response")


def _rounding() -> Iterator[Case]:
    for bits in (20, 40, 52):
        step = mpq(1, 2**bits)
        traits = "near-miss perfect bounded"
        yield _case(f"small-triangle-{bits}", Problem.of([(1, 1, 1), (1, -1, 1), (0, 0, 1 + step)]),
                    traits, f"a tolerance that loses the best cell, of width 2^-{bits}")
    step = mpq(1, 2**40)
    yield _case("near-concurrent-empty", Problem.of([(1, 1, 1), (1, -1, 1), (0, 0, 1 - step)]),
                "near-miss", "a tolerance that fits three rows which miss each other by 2^-40")
    yield _case("thin-strip", Problem.of([(1, 1, 1), (0, 1, 1 + step), (1, 0, 0)]),
                "near-miss parallel perfect", "merging parallels that are 2^-40 apart")
    yield _case("near-parallel", Problem.of([(0, 1, 0), (1, 1 + step, 1)]),
                "near-miss distant perfect", "taking lines that cross 2^40 away for parallels")
    big = 2**27
    yield _case("cancelling-determinant",
                Problem.of([(1, 0, 0), (0, big, big + 1), (1, big + 1, big + 2)]),
                "general cancellation",
                "products that round: a determinant of integers is 1, and 0 in doubles")
    yield _case("below-resolution-triangle", "1 1 1; 1 -1 1; 0 0 1.00000000000000000001",
                "reading near-miss perfect", "a best cell of width 1e-20, which doubles erase")
    yield _case("below-resolution-slope", "0 1 0; 1 1.00000000000000000001 1",
                "reading near-miss perfect", "slopes that differ by 1e-20, and are one double")
    yield _case("below-resolution-integers", Problem.of([(1, 0, 2**53), (0, 0, 2**53 + 1)]),
                "reading perfect", "reading integers beyond 2^53 as doubles")
    yield _case("decimal-concurrent", _TENTHS, "reading concurrent",
                "reading 0.1 as a double, which opens a triangle that fits every row")
    yield _case("binary-triangle", _mapped(_parse(_TENTHS), lambda z, v: (z, mpq(float(v)))),
                "near-miss general perfect",
                "rounding to short decimals: these are the doubles nearest 0.1, 0.2 and 0.3")
    yield _case("decimal-prices", "1 5 -0.15; 0 10 -0.3; 1 15 -0.45; 0 35 -1.05; 1 10 -0.2",
                "reading concurrent parallel", "ties among minutes and cents, lost in binary")
    yield _case("float-noise", "1 1 0.3; 0 1 0.30000000000000004; 1 0 0", "near-miss perfect",
                "rounding unasked: 0.1 + 0.2 and 0.3 give different lines")


def _scales() -> Iterator[Case]:
    two, ten = mpq(2), mpq(10)
    # Each z is multiplied by a, and each v by b.
    for name, rows, a, b, catches in (
        ("huge", _GENERAL, 1, two**100, "a solver that takes 1e20 or 1e30 for infinity"),
        ("tiny", _GENERAL, 1, two**-100, "an absolute tolerance"),
        ("mixed", _PENCIL + "; 0 2 3", two**-60, two**60, "columns in very different units"),
        ("product-overflow", _GENERAL, two**600, two**600, "products that overflow a double"),
        ("product-underflow", _GENERAL, two**-600, two**-600, "products that underflow to 0"),
        ("beyond-doubles", _TRIANGLE, 1, ten**400, "numbers that no double holds"),
    ):
        problem = Problem.of((y, z * a, v * b) for y, (z, v), _ in _parse(rows).rows)
        yield _case(f"scale-{name}", problem, "extreme", catches)
    yield _case("scale-shifted", _mapped(_parse(_GENERAL), lambda z, v: (z + 2**40, v + 2**40)),
                "extreme general", "cancellation in covariates that are not centred, as dates are")


def _other_dimensions() -> Iterator[Case]:
    yield _case("1d-increasing", "1 -1; 1 0; 0 2; 0 3", "general perfect bounded",
                "a model with no slope, and so no column z")
    yield _case("1d-pooled", "1 1; 0 2; 1 3; 1 4; 0 5; 1 6; 0 7", "general",
                "pooling adjacent violators only once")
    yield _case("1d-ties", "1 0; 0 0; 1 0; 0 1; 1 1; 0 1", "conflicting open-closed",
                "an answer that depends on the order of tied rows")
    yield _case("1d-weights", _parse("0 1; 1 2; 0 3", "1 3 0.5"), "weighted unbounded",
                "pooling without the weights, and mass beyond the data")
    yield _case("3d-simplex", "1 1 0 0; 1 0 1 0; 1 -1 -1 0; 0 0 0 1", "general bounded perfect",
                "code that is right only in the plane")
    yield _case("3d-general", Problem.of((t % 2, t, t * t, t**3) for t in range(-2, 4)), "general",
                "any fault in three dimensions that needs no degeneracy")
    yield _case("3d-central", "1 1 0 0; 1 0 1 0; 1 -1 -1 0; 0 0 0 0; 0 2 1 0",
                "concurrent open-closed", "five planes through one point, and no bounded cell")
    yield _case("3d-shared-line", "1 0 0 0; 0 1 1 1; 1 2 2 2; 0 3 3 3; 1 1 0 2",
                "concurrent open-closed", "four planes through one line")
    yield _case("3d-prism", "1 1 2 0; 1 -1 -2 0; 0 0 0 1; 0 2 4 -1", "deficient unbounded",
                "collinear covariates: there is no vertex, and each cell holds a line")
    yield _case("3d-dummy", "1 0 0 0; 0 0 0 1; 1 1 0 1; 0 0 1 0; 1 1 1 1; 0 1 1 1",
                "parallel conflicting concurrent", "dummy covariates, which are never general")
    yield _case("3d-irrational", "0 -1 0 1; 0 -1 1 0; 0 -1 -1 1; 1 0 0 -1; 1 -1 0 1", "irrational",
                "stopping early in three dimensions")
    yield _case("3d-non-unique", "1 0 1 0; 0 1 -1 -1; 0 -1 1 1; 1 0 0 1; 0 0 1 0", "non-unique",
                "a polygon of maximisers in three dimensions")
    yield _case("3d-decimal", "1 1 0 0.1; 0 2 0 0.2; 1 3 0 0.3; 0 0 1 0.7", "reading concurrent",
                "three planes that share a line only when read as decimals")
    yield _case("3d-small-simplex",
                Problem.of([(1, 1, 0, 1), (1, 0, 1, 1), (1, -1, -1, 1),
                            (0, 0, 0, 1 + mpq(1, 2**40))]),
                "near-miss bounded perfect", "a tolerance that loses a simplex of width 2^-40")
    yield _case("4d-general", Problem.of((t % 2, t, t**2, t**3, t**4) for t in range(-2, 3)),
                "general", "any fault in four dimensions that needs no degeneracy")
    yield _case("4d-central",
                Problem.of((0 in pair, *(int(k in pair) for k in (1, 2, 3)), 0)
                           for pair in combinations(range(4), 2)),
                "concurrent", "six hyperplanes with normals of 0 and 1, all through the origin")
    yield _case("4d-categories", "1 0 0 0 1; 0 0 0 0 0; 1 1 0 0 0; 0 0 1 0 1; 1 0 0 1 2; 0 0 0 1 2",
                "parallel conflicting non-unique", "a categorical covariate with four levels")
    yield _case("4d-few-rows", "1 1 2 3 0; 0 2 0 1 1", "deficient perfect",
                "fewer rows than coefficients")
    yield _case("4d-irrational-weights",
                _parse("0 0 -1 0 -1; 0 0 -1 -1 -1; 0 0 1 1 0; 1 0 0 -1 1; 0 -1 -1 0 0; 1 0 -1 0 -1",
                       "2 2 2 2 2 2"),
                "irrational weighted conflicting", "weights and ties in four dimensions")


def _structured() -> Iterator[Case]:
    yield _case("4d-six-rows", _SIX_ROWS, "parallel-flats perfect",
                "taking parallel flats for one: the only maximal cell is lost with the second")
    yield _case("4d-seven-rows", f"{_SIX_ROWS}; 0 3 0 0 -8", "parallel-flats",
                "the same mistake, where it yields a wrong maximum that looks proven")
    yield _case("4d-dummies",
                "1 0 0 0 0; 0 1 0 0 1; 1 0 1 0 -1; 0 0 0 1 0; 0 1 1 0 0; 1 1 0 1 1; 0 0 1 1 -1",
                "indicators", "indicators alone, whose normals are corners of a cube")
    yield _case("4d-factor",
                "1 -1 0 0 0; 0 1 0 0 1; 0 -1 1 0 -1; 1 1 1 0 2; 1 -1 0 1 1; 0 1 0 1 -2; 0 0 0 0 -1",
                "factor parallel-flats", "a factor of three levels beside a number")
    yield _case("4d-product",
                Problem.of((y, t, g, t * g, v) for y, t, g, v in (
                    (1, -1, 0, 1), (0, 0, 0, -1), (1, 2, 0, 0), (0, -1, 1, 0), (1, 1, 1, 2),
                    (0, 2, 1, -1))),
                "product parallel-flats", "a product with an indicator, which gives each group "
                "its own plane of coefficients")
    yield _case("4d-group",
                "1 -2 1 1 0; 0 0 1 1 -2; 1 1 1 1 1; 0 3 1 1 0; 1 0 2 -1 3; 0 1 -1 0 -2; 0 2 0 3 1",
                "parallel-flats", "a group that differs in one covariate, with other rows round it")
    yield _case("3d-parallel-flats", "1 0 0 0; 0 1 0 -1; 1 2 0 1; 0 0 1 0; 1 1 1 2; 0 2 1 1",
                "parallel-flats", "triples of planes that meet in parallel lines")
    yield _case("4d-low-rank",
                Problem.of((y, a, b, a - b + 1, v) for y, a, b, v in (
                    (1, 0, 0, 1), (0, 1, 0, 0), (1, 0, 1, -1), (0, -1, 1, -2), (1, 2, 1, 2),
                    (0, 1, -1, 1))),
                "deficient", "a covariate that is an affine function of the others")
    yield _case("4d-separable",
                "1 1 0 0 1; 1 0 1 0 1; 1 0 0 1 1; 1 -1 -1 -1 1; 0 0 0 0 2; 0 1 1 0 9; 1 1 0 1 0",
                "perfect bounded", "losing the one small cell that explains every response")


# fmt: on


@cache
def cases() -> tuple[Case, ...]:
    """Every case of single choices, the plainer ones first."""
    groups = (
        _plain,
        _degenerate,
        _optima,
        _weights,
        _rounding,
        _scales,
        _other_dimensions,
        _structured,
    )
    return tuple(case for group in groups for case in group())
