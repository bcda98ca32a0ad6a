"""The second half of a written proof: the masses, the prices, and the set of all maximisers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import compress

import numpy as np

from ...errors import InternalError
from ...exact.arrays import Rationals
from ...exact.digits import number
from ...exact.rational import fraction, to_decimal
from ..layout import Section
from . import uniqueness
from .geometry import Block, Geometry, linear, table
from .numbers import Surd, exact_masses, rounded_masses, rounded_up, total

_ZERO = Fraction(0)


class Maximiser:
    """A mass on each maximal cell, with the probabilities and the prices that they give."""

    def __init__(self, geometry: Geometry) -> None:
        self.fit = geometry.fit
        self.events = geometry.events
        self.cells = geometry.cells
        self.total_weight = geometry.total_weight
        self.matrix = np.array(geometry.holds, dtype=int).T

        # Take the masses exactly if a reader can work with them, and otherwise as decimals.
        support = exact_masses(self.fit)
        decimals = 0
        self.is_exact = support is not None
        if support is None:
            support, decimals = rounded_masses([cell.mass for cell in self.fit.support])
        by_cell = dict(zip((cell._name for cell in self.fit.support), support, strict=True))
        self.masses = [by_cell.get(cell._name, Surd(_ZERO)) for cell in self.cells]

        # Row i has the probability q_i and the value n_i/q_i. A price is the sum of the values of
        # a cell's rows, so rounding the values up keeps each price an upper bound.
        self.q = self._probabilities(self.masses)
        self.values = [x.over(event.weight) for x, event in zip(self.q, self.events, strict=True)]
        if not self.is_exact:
            self.values = [rounded_up(value, decimals) for value in self.values]
        self.prices = [total(compress(self.values, row)) for row in geometry.holds]
        if self.is_exact and any(price.compare(self.total_weight) > 0 for price in self.prices):
            raise InternalError("a cell is priced above the total weight at the exact optimum")

    def _probabilities(self, masses: Sequence[Surd]) -> list[Surd]:
        """The probability q_i of each row, after a check that the masses are a distribution."""
        if total(masses).compare(Fraction(1)) != 0 or any(p.sign < 0 for p in masses):
            raise InternalError("the masses on the maximal cells are no distribution")
        return [total(compress(masses, row)) for row in self.matrix]

    def _shown(self, x: Surd, roughly: bool = False) -> str:
        """A number in TeX. With ``roughly``, an irrational one is followed by its decimal."""
        rough = rf" \approx {number(x.approximate())}" if roughly and x.b else ""
        return f"${x.tex(decimal=not self.is_exact)}{rough}$"

    def masses_and_prices(self) -> Iterator[Block]:
        """Section 4: the tables of masses, prices and probabilities."""
        rounding = " Each $n_i/q_i$ is rounded up, so each price is at most as shown."
        yield Section("4. The masses and the prices")
        yield (
            "Put the mass $p_j$ at the point of $C_j$. The masses sum to 1, and give $q = Ap$. The "
            "price $D_j$ of a cell is the sum of $n_i/q_i$ over the rows that it satisfies."
            + ("" if self.is_exact else rounding)
        )
        body = [
            [_names([j]), self._shown(p, True), self._shown(price, True)]
            for j, (p, price) in enumerate(zip(self.masses, self.prices, strict=True))
        ]
        yield table([["cell", "mass $p_j$", "price $D_j$"], *body], 3)
        body = [
            [str(event.label), self._shown(x), self._shown(value)]
            for event, x, value in zip(self.events, self.q, self.values, strict=True)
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
        pairs = zip(self.events, self.q, strict=True)
        value = number(sum(event.weight * _log(x.approximate()) for event, x in pairs), 9)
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
            "A point that satisfies fewer rows than some $C_j$ has a lower price. So the "
            "maximisers are just the distributions whose masses satisfy $Ap = q$, and lie in the "
            f"cells of price $N$. Those are {_names(tight)}. Where a mass lies inside its cell is "
            "never determined."
        )

        # Rule out the tight cells that no maximiser uses.
        has_mass = np.array([self.masses[j].sign != 0 for j in tight])
        u = uniqueness.emptying(self.matrix[:, tight], has_mass)
        if empty := list(compress(tight, u @ self.matrix[:, tight])):
            yield f"No maximiser has mass in {_names(empty)}, as no mass is negative in this sum."
            yield self._equations([u], tight)

        # Solve A p = q on the others. The cells that are not basic are free.
        cells = self._support_first([j for j in tight if j not in empty])
        basic, combinations = uniqueness.solving(self.matrix[:, cells])
        yield "These combinations of the rows of $Ap = q$ give the masses."
        yield self._equations(combinations, cells)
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
            value = total(x.times(fraction(k)) for x, k in zip(self.q, u, strict=True))
            left = linear(u, [f"q_{{{event.label}}}" for event in self.events])
            right = linear(u @ self.matrix[:, cells], [f"p_{{{j + 1}}}" for j in cells])
            body.append([f"${left}$", f"${right}$", self._shown(value)])
        return table([["combination", "in masses", "value"], *body], 3)

    def _second(self, cells: list[int]) -> Block:
        """The table of a second maximiser on these cells, which is checked to give the same q."""
        moved = uniqueness.another(self.matrix[:, cells], [self.masses[j] for j in cells])
        other = dict(zip(cells, moved or (), strict=False))
        q = self._probabilities([other.get(j, Surd(_ZERO)) for j in range(len(self.cells))])
        if any((x.a, x.b) != (y.a, y.b) for x, y in zip(q, self.q, strict=True)):
            raise InternalError("a second maximiser gives other probabilities than the first")
        body = [[_names([j]), *map(self._shown, (self.masses[j], other[j]))] for j in sorted(cells)]
        return table([["cell", "$p_j$", "$p'_j$"], *body], 3)


def _names(cells: Sequence[int]) -> str:
    """The names of the cells at some positions, in TeX."""
    return ", ".join(f"$C_{{{j + 1}}}$" for j in cells)


def _log(x: Fraction) -> Fraction:
    """A logarithm to about the precision of a double, also near 1 and beyond their range."""
    if x > 0.5:
        return Fraction(math.log1p(x - 1))
    return Fraction(math.log(x.numerator) - math.log(x.denominator))
