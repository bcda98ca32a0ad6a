"""The end of a written proof: the masses, the prices, and the set of all maximisers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import compress

import numpy as np

from ...errors import InternalError
from ...exact.arrays import Rationals
from ...exact.digits import number
from ...exact.rational import fraction, to_decimal
from ..layout import Section
from . import uniqueness
from .blocks import Block, linear, table
from .geometry import Geometry
from .numbers import Surd, exact_masses, rounded_masses, rounded_up, total

_ZERO = Fraction(0)


class Maximiser:
    """A mass on each maximal cell, with the probabilities and the prices that they give."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.fit = geometry.statement.fit
        self.people = geometry.people
        self.cells = geometry.cells
        self.total_weight = geometry.statement.total_weight
        self.matrix = np.array(geometry.matrix, dtype=object)
        #: The matrix times ``scale`` is ``whole``, which holds the integers that elimination needs.
        self.scale = math.lcm(*(entry.denominator for entry in self.matrix.flat))
        self.whole = np.frompyfunc(int, 1, 1)(self.matrix * self.scale)

        # Take the masses exactly if a reader can work with them, and otherwise as decimals.
        support = exact_masses(self.fit)
        decimals = 0
        self.is_exact = support is not None
        if support is None:
            support, decimals = rounded_masses([cell.mass for cell in self.fit.support])
        by_cell = dict(zip((cell._name for cell in self.fit.support), support, strict=True))
        self.masses = [by_cell.get(cell._name, Surd(_ZERO)) for cell in self.cells]

        # Person i has the probability q_i and the value n_i/q_i. A price weights the values by a
        # column of A, which is not negative, so rounding them up keeps each price an upper bound.
        self.q = self._probabilities(self.masses)
        self.values = [x.over(person.weight) for x, person in zip(self.q, self.people, strict=True)]
        if not self.is_exact:
            self.values = [rounded_up(value, decimals) for value in self.values]
        self.prices = [_weighted(self.values, column) for column in self.matrix.T]
        if self.is_exact and any(price.compare(self.total_weight) > 0 for price in self.prices):
            raise InternalError("a cell is priced above the total weight at the exact optimum")

    def _probabilities(self, masses: Sequence[Surd]) -> list[Surd]:
        """Each probability q_i, after a check that the masses are a distribution."""
        if total(masses).compare(Fraction(1)) != 0 or any(p.sign < 0 for p in masses):
            raise InternalError("the masses on the maximal cells are no distribution")
        return [_weighted(masses, row) for row in self.matrix]

    def _shown(self, x: Surd, roughly: bool = False) -> str:
        """A number in TeX. With ``roughly``, an irrational one is followed by its decimal."""
        rough = rf" \approx {number(x.approximate())}" if roughly and x.b else ""
        return f"${x.tex(decimal=not self.is_exact)}{rough}$"

    def masses_and_prices(self) -> Iterator[Block]:
        """Section 4: the tables of masses, prices and probabilities."""
        sentences = [
            "Put the mass $p_j$ at the point of $C_j$. The masses sum to 1, and give $q = Ap$."
        ]
        if self.geometry.statement.error_rate:
            sentences.append(r"The price $D_j$ of a cell is $\sum_i A_{ij} n_i/q_i$.")
        else:
            sentences.append(
                "The price $D_j$ of a cell is the sum of $n_i/q_i$ over the "
                f"{self.geometry.plural} that it satisfies."
            )
        if not self.is_exact:
            sentences.append("Each $n_i/q_i$ is rounded up, so each price is at most as shown.")
        yield Section("4. The masses and the prices")
        yield " ".join(sentences)
        body = [
            [_names([j]), self._shown(p, True), self._shown(price, True)]
            for j, (p, price) in enumerate(zip(self.masses, self.prices, strict=True))
        ]
        yield table([["cell", "mass $p_j$", "price $D_j$"], *body], 3)
        body = [
            [str(person.label), self._shown(x), self._shown(value)]
            for person, x, value in zip(self.people, self.q, self.values, strict=True)
        ]
        yield table([["$i$", "$q_i$", "$n_i/q_i$"], *body], 3)

    def conclusion(self) -> Iterator[Block]:
        """Section 5: the prices bound the log-likelihood of every other distribution."""
        yield Section("5. Conclusion")
        yield (
            "Let any other distribution have the probabilities $r_i$ and the log-likelihood $L'$. "
            r"The sum $\sum_i n_i r_i/q_i$ is its expectation of the price of $\eta$, which by "
            r"section 3 is at most the greatest $D_j$. Since $\log x \le x - 1$,"
        )
        yield Section(
            lead=r"$L' - L = \sum_i n_i \log(r_i/q_i) \le \sum_i n_i r_i/q_i - N "
            r"\le \max_j D_j - N$."
        )
        pairs = zip(self.people, self.q, strict=True)
        value = number(sum(person.weight * _log(x.approximate()) for person, x in pairs), 9)
        if self.is_exact:
            yield (
                f"No price is above $N = {to_decimal(self.total_weight)}$. So these masses "
                rf"maximise the log-likelihood over all distributions, at $L \approx {value}$. "
                "Equality requires $r = q$, so every maximiser has the same $q$, and has mass only "
                "where the price is exactly $N$."
            )
        else:
            gap = max(price.a for price in self.prices) - self.total_weight
            yield (
                rf"These masses have $L \approx {value}$, and no price is above $N + g$, where "
                f"$g = {to_decimal(gap)}$. So the greatest log-likelihood over all distributions "
                "lies between $L$ and $L + g$. The masses are those of a maximiser rounded to "
                "decimals, and this proof claims no more for them than that gap."
            )

    def all_maximisers(self) -> Iterator[Block]:
        """Section 6: why the maximiser is unique, or a second one."""
        yield Section("6. Uniqueness")
        if not self.is_exact:
            yield from self._of_rounded_masses()
            return

        # Only the tight cells, whose price is N, can have mass.
        tight = [j for j, price in enumerate(self.prices) if price.compare(self.total_weight) == 0]
        yield (
            f"A point that satisfies only some of the {self.geometry.plural} that a $C_j$ does has "
            "a lower price. So the maximisers are just the distributions whose masses satisfy "
            f"$Ap = q$, and lie in the cells of price $N$. Those are {_names(tight)}. The "
            "likelihood does not say where a mass lies inside its cell."
        )

        # Rule out the tight cells that no maximiser uses.
        has_mass = np.array([self.masses[j].sign != 0 for j in tight])
        u = uniqueness.emptying(self.whole[:, tight], has_mass)
        if empty := list(compress(tight, u @ self.whole[:, tight])):
            yield f"No maximiser has mass in {_names(empty)}, as no mass is negative in this sum."
            yield self._equations([u], tight)

        # Solve A p = q on the others. The cells that are not basic are free.
        cells = self._support_first([j for j in tight if j not in empty])
        basic, combinations = uniqueness.solving(self.whole[:, cells])
        yield "These combinations of the rows of $Ap = q$ give the masses."
        yield self._equations(combinations * self.scale, cells)
        free = [j for k, j in enumerate(cells) if k not in basic]
        if self.fit.solutions.dimension not in (None, len(free)):
            raise InternalError("the written proof finds other maximisers than the fit did")
        if not free:
            yield "So the maximiser is unique."
            return
        yield (
            f"So a maximiser is fixed by its mass in {_names(sorted(free))}. The maximiser is not "
            "unique: the masses $p'$ are a second one, since they too give $Ap' = q$."
        )

        # Show a second maximiser, and say whether the segment between the two is all of them.
        yield self._second(cells)
        if len(free) == 1 and self.masses[free[0]].sign == 0:
            others = (
                "There is no other, since the equations leave a line, and beyond either end of "
                "this segment a mass is negative."
            )
        else:
            others = "The whole family is that of all non-negative solutions of the equations."
        yield (rf"For every $t$ from 0 to 1, $(1 - t) p + t p'$ is a maximiser as well. {others}")

    def _of_rounded_masses(self) -> Iterator[Block]:
        """Section 6 for rounded masses, which can show a second maximiser but not uniqueness."""
        verdict = {True: "is unique", False: "is not unique", None: "may or may not be unique"}
        yield (
            "Rounded masses cannot show whether the maximiser is unique, so that is no part of "
            f"this proof. By the fit's certificate it {verdict[self.fit.is_unique]}."
        )
        if self.fit.is_unique is False:
            yield (
                r"The masses $p'$, and $(1 - t) p + t p'$ for every $t$ from 0 to 1, give the same "
                "$q$, and so the same $L$ and the same gap."
            )
            names = {cell._name for cell in self.fit.solutions.cells}
            cells = [j for j, cell in enumerate(self.cells) if cell._name in names]
            yield self._second(self._support_first(cells))

    def _support_first(self, cells: Sequence[int]) -> list[int]:
        return sorted(cells, key=lambda j: self.masses[j].sign == 0)

    def _equations(self, combinations: Sequence[Rationals] | Rationals, cells: list[int]) -> Block:
        """Each combination of the rows of A p = q, if only these cells have mass."""
        body = []
        for u in combinations:
            factors = np.array(list(map(fraction, u)), dtype=object)
            value = _weighted(self.q, factors)
            left = linear(factors, [f"q_{{{person.label}}}" for person in self.people])
            right = linear(factors @ self.matrix[:, cells], [f"p_{{{j + 1}}}" for j in cells])
            body.append([f"${left}$", f"${right}$", self._shown(value)])
        return table([["combination", "in masses", "value"], *body], 3)

    def _second(self, cells: list[int]) -> Block:
        """The table of a second maximiser on these cells, which is checked to give the same q."""
        moved = uniqueness.another(self.whole[:, cells], [self.masses[j] for j in cells])
        other = dict(zip(cells, moved or (), strict=False))
        q = self._probabilities([other.get(j, Surd(_ZERO)) for j in range(len(self.cells))])
        if any((x.a, x.b) != (y.a, y.b) for x, y in zip(q, self.q, strict=True)):
            raise InternalError("a second maximiser gives other probabilities than the first")
        body = [[_names([j]), *map(self._shown, (self.masses[j], other[j]))] for j in sorted(cells)]
        return table([["cell", "$p_j$", "$p'_j$"], *body], 3)


def _weighted(numbers: Sequence[Surd], factors: Iterable[Fraction]) -> Surd:
    """The sum of some numbers, each times its factor."""
    return total(x.times(factor) for x, factor in zip(numbers, factors, strict=True))


def _names(cells: Sequence[int]) -> str:
    """The names of the cells at some positions, in TeX."""
    return ", ".join(f"$C_{{{j + 1}}}$" for j in cells)


def _log(x: Fraction) -> Fraction:
    """A logarithm to about the precision of a double, also near 1 and beyond their range."""
    if x > 0.5:
        return Fraction(math.log1p(x - 1))
    return Fraction(math.log(x.numerator) - math.log(x.denominator))
