"""How the coverage study simulates a survey, and what the true answer to each query is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import rcbr_exact as rx

#: The truth is this many equally likely values of eta, so every true value is a plain count.
ATOMS = 23_400
#: Doubles can miss a tie of short decimals by this much. A tie is answered with 1.
TIE = 1e-9

Random = np.random.Generator
#: Gives the answer of each row's person, at the covariates in a table.
Answer = Callable[[pd.DataFrame], np.ndarray]


class Query(NamedTuple):
    """A method of a confidence region, and its arguments."""

    method: str
    arguments: tuple[Any, ...]


class Found(NamedTuple):
    """An interval, and the method that gave it."""

    method: str
    lower: float
    upper: float

    @classmethod
    def of(cls, interval: Any) -> Found:
        return cls(interval.method, *map(float, interval))


def chance(**point: float) -> Query:
    return Query("probability_bounds", (point,))


def effect(first: dict[str, float], second: dict[str, float]) -> Query:
    return Query("effect_bounds", (first, second))


def average_effect(**steps: float) -> Query:
    return Query("average_effect_bounds", (steps,))


def share(name: str, value: float) -> Query:
    return Query("cdf_bounds", (name, value))


def quantile(name: str, level: float) -> Query:
    return Query("quantile_bounds", (name, level))


def mean(name: str) -> Query:
    return Query("mean_bounds", (name,))


def turnbull_mean(name: str) -> Query:
    return Query("turnbull_mean_bounds", (name,))


def control(name: str) -> Query:
    return Query("theta_bounds", (name,))


# Ways to interview people. Each takes the covariates, and returns the table that is fitted.

Interview = Callable[[pd.DataFrame, Answer, Random], pd.DataFrame]


def fixed(table: pd.DataFrame, answer: Answer, random: Random) -> pd.DataFrame:
    """Ask every row as it stands. The answer is also an interval from ``lower`` to ``upper``."""
    y = answer(table)
    return table.assign(y=y, lower=table.v.where(y, -np.inf), upper=table.v.where(~y, np.inf))


def two_bids(off_rule: float = 0) -> Interview:
    """Ask v, and then ``high`` after a yes or ``low`` after a no.

    With the chance ``off_rule``, the second bid is only halfway there. The answers are also given
    as an interval from ``lower`` to ``upper``.
    """

    def interview(table: pd.DataFrame, answer: Answer, random: Random) -> pd.DataFrame:
        y = answer(table)
        v2 = np.where(y, table.high, table.low)
        v2 = np.where(random.random(len(table)) < off_rule, (table.v + v2) / 2, v2)
        y2 = answer(table.assign(v=v2))
        lower = np.select([y2, y], [v2, table.v], -np.inf)
        upper = np.select([~y2, ~y], [v2, table.v], np.inf)
        return table.assign(y=y, v2=v2, y2=y2, lower=lower, upper=upper)

    return interview


def brackets_or_values(table: pd.DataFrame, answer: Answer, random: Random) -> pd.DataFrame:
    """Find each whole value from 0 to 100. One in ten of those above 20 gives only its ten."""
    value = np.sum([answer(table.assign(v=amount)) for amount in range(1, 101)], axis=0)
    is_vague = (value > 20) & (random.random(len(table)) < 0.1)
    lower = np.where(is_vague, value // 10 * 10, value)
    return table.assign(lower=lower, upper=np.where(is_vague, lower + 10, value))


def staircase(column: str, factor: float, afresh: float = 0, by_price: bool = False) -> Interview:
    """Ask six questions. A yes multiplies a column by ``factor``, and a no divides it.

    With the chance ``afresh``, a question is some person's first one instead. The rows are in the
    order of asking, unless they are sorted ``by_price``.
    """

    def interview(table: pd.DataFrame, answer: Answer, random: Random) -> pd.DataFrame:
        rounds = [fixed(table, answer, random)]
        for _ in range(5):
            last = rounds[-1]
            moved = (last[column] * np.where(last.y, factor, 1 / factor)).round(2)
            fresh = random.choice(table[column], len(table))
            asked = np.where(random.random(len(table)) < afresh, fresh, moved)
            rounds.append(fixed(last.assign(**{column: asked}), answer, random))
        return pd.concat(rounds).sort_values(["id", "v"] if by_price else "id", kind="stable")

    return interview


def undersampled(weight: int, interview: Interview = fixed) -> Interview:
    """Keep a row whose first answer is 0 with one chance in ``weight``, and give it that weight."""

    def sampled(table: pd.DataFrame, answer: Answer, random: Random) -> pd.DataFrame:
        table = interview(table, answer, random)
        kept = table.y | (random.random(len(table)) < 1 / weight)
        return table.assign(weight=np.where(table.y, 1, weight))[kept]

    return sampled


@dataclass(frozen=True)
class Design:
    """A model y = 1{eta . (1, slopes) + theta . controls >= v}, on covariates that stay fixed.

    Attributes:
        covariates: Makes the columns. Rows with one ``id`` share eta, if there is such a column.
        population: Draws values of eta.
        queries: The queries, by name.
        slopes: The columns with random slopes.
        theta: The true coefficient of each control.
        options: Further arguments of ``fit``.
        intercept: Whether there is a random intercept.
        interview: How the questions are asked.
        response: The left side of the formula.
        strata: The sampling weight of each atom, if people are drawn by strata. A person is then
            drawn from the atoms that have the weight in their column ``weight``.
    """

    covariates: Callable[[Random], pd.DataFrame]
    population: Callable[[Random, int], np.ndarray]
    queries: dict[str, Query]
    slopes: tuple[str, ...] = ()
    theta: dict[str, float] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    intercept: bool = True
    interview: Interview = fixed
    response: str = "y"
    strata: np.ndarray | None = None

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.covariates(np.random.default_rng(1))

    @cached_property
    def atoms(self) -> np.ndarray:
        return self.population(np.random.default_rng(2), ATOMS).reshape(ATOMS, -1)

    @property
    def formula(self) -> str:
        terms = ["1" if self.intercept else "0", *self.slopes]
        if self.response == "y":
            terms.append("I(-v)")
        formula = f"{self.response} ~ " + " + ".join(terms)
        if self.theta:
            formula += " | " + " + ".join(self.theta)
        return formula

    def fit(self, table: pd.DataFrame) -> rx.Fit:
        return rx.fit(self.formula, table, **self.options)

    def intervals(self, region: rx.ConfidenceRegion) -> dict[str, Found]:
        """The interval of each query."""
        return {
            label: Found.of(getattr(region, method)(*arguments))
            for label, (method, arguments) in self.queries.items()
        }

    @property
    def error_rate(self) -> float:
        return self.options.get("error_rate", 0)

    def _rows(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The normal and the threshold of each row."""
        normals = table[list(self.slopes)].to_numpy(dtype=float)
        if self.intercept:
            normals = np.column_stack([np.ones(len(table)), normals])
        shift = sum(table[name] * value for name, value in self.theta.items())
        return normals, (table.v - shift).to_numpy() - TIE

    def draw(self, random: Random) -> pd.DataFrame:
        """The table with responses."""
        table = self.table

        # Draw each person's coefficients.
        person = pd.factorize(table.id)[0] if "id" in table else np.arange(len(table))
        atom = random.integers(ATOMS, size=person.max() + 1)[person]
        if self.strata is not None:
            for weight in np.unique(self.strata):
                inside = (table.weight == weight).to_numpy()
                atom[inside] = random.choice(np.flatnonzero(self.strata == weight), inside.sum())
        eta = self.atoms[atom]

        def answer(asked: pd.DataFrame) -> np.ndarray:
            normals, v = self._rows(asked)
            return ((normals * eta).sum(axis=1) >= v) ^ (random.random(len(v)) < self.error_rate)

        return self.interview(table, answer, random)

    def chances(self, table: pd.DataFrame) -> np.ndarray:
        """The true probability that y = 1 in each row. An interval calls its threshold lower."""
        rows = zip(*self._rows(table.rename(columns={"lower": "v"})), strict=True)
        shares = np.array([(self.atoms @ normal >= v).mean() for normal, v in rows])
        return self.error_rate + (1 - 2 * self.error_rate) * shares

    def truth(self, query: Query) -> float:
        """The true value of what a query bounds."""
        method, (first, *rest) = query
        if method == "probability_bounds":
            return float(self.chances(pd.DataFrame([first]))[0])
        if method == "effect_bounds":
            at_first, at_second = self.chances(pd.DataFrame([first, *rest]))
            return float(at_first - at_second)
        if method == "average_effect_bounds":
            moved = self.table.assign(**{k: self.table[k] + step for k, step in first.items()})
            return float((self.chances(moved) - self.chances(self.table)).mean())
        if method == "theta_bounds":
            return self.theta[first]

        # The other queries concern one coefficient. Any name but a slope's means the intercept.
        if first in self.slopes:
            values = self.atoms[:, self.slopes.index(first) - len(self.slopes)]
        else:
            values = self.atoms[:, 0]
        if method == "cdf_bounds":
            return float((values <= rest[0]).mean())
        if method == "quantile_bounds":
            return float(np.quantile(values, rest[0], method="inverted_cdf"))
        if method == "turnbull_mean_bounds":
            amounts = np.union1d(0, self.table.filter(["low", "v", "high"]))
            return float(amounts[np.searchsorted(amounts, values, side="right") - 1].mean())
        return float(values.mean())
