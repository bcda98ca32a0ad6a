"""A sample as theta varies, in coordinates that reach all of theta's space.

Scaling every threshold by s > 0, or adding to them a linear function of (1, z), only moves eta.
So theta is a direction h with h_0 > 0, whose thresholds are ``residuals @ h``: ``residuals``
holds v and -w, less their regressions on (1, z), scaled into [-1, 1]. A bounded set
of directions covers every real theta.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ..data import INTERCEPT, Sample
from ..errors import InputError, ModelWarning, warn
from ..estimation.events import Events
from ..exact.arrays import Doubles, Indices, Integers, Rationals
from ..exact.column import Column
from ..exact.elimination import echelon
from ..exact.rational import integers, objects
from ..geometry.filters import Sides
from ..geometry.flats import Row, integer_row

Theta = list[mpq]
#: Integers below this in size are held as machine integers.
MACHINE_CAP = 2**62


def _combination(names: Sequence[str], pivots: list[int], coordinates: Rationals) -> str:
    """The words that say which terms span a dependent one."""
    used = [names[k] for k, factor in zip(pivots, coordinates, strict=True) if factor]
    return f"is a linear combination of {', '.join(used)}" if used else "is zero in every row"


def _check_identified(
    names: list[str], random: int, gram: Integers
) -> tuple[list[int], Rationals | None]:
    """Refuse fixed terms that others span.

    Returns the independent random terms and, if the terms span v, its coordinates on the fixed.
    """
    pivots, coordinates = echelon(gram.tolist())
    *fixed, last = range(random, len(names))
    for k in fixed:
        if k not in pivots:
            raise InputError(
                f"the fixed term {names[k]} {_combination(names, pivots, coordinates[:, k])}, so "
                "its coefficient is not identified; remove it, or set it with theta= (--theta)"
            )
    independent = [k for k in pivots if k < random]
    if last in pivots:
        return independent, None
    warn(
        f"{names[last]} {_combination(names, pivots, coordinates[:, last])}, so it sets no "
        "scale and the fixed coefficients are not identified; remove one of these terms",
        ModelWarning,
    )
    return independent, coordinates[len(independent) :, last]


def _distinct(values: Integers) -> tuple[Integers, Indices]:
    if max(values.max(), -values.min()) < MACHINE_CAP:
        values = values.astype(np.int64)
    return np.unique(values, return_inverse=True)


def ranks(values: Integers) -> Indices:
    """The place of each integer among the distinct ones, in ascending order."""
    return _distinct(values)[1]


def column_of(values: Integers) -> Column:
    """Integers as an exact column."""
    distinct, codes = _distinct(values)
    return Column(objects(map(mpq, distinct.tolist())), codes)


class MovingSample:
    """The distinct rows (z, w, v, y) of positive weight, ascending, and their thresholds.

    Below, n is the number of those rows and p the number of fixed coefficients. The search counts
    every log-likelihood in multiples of ``unit``.
    """

    def __init__(self, sample: Sample) -> None:
        x, model = sample.x, sample.model

        # Merge equal rows. ``Events`` does that, with w standing among the covariates.
        merged = Events(sample.y, (*x.z, *x.w), x.v, sample.weights)
        self.y = merged.y
        self.z = tuple(column.take(merged.member) for column in x.z)
        self.w = tuple(column.take(merged.member) for column in x.w)
        self.v = x.v.take(merged.member)
        #: The rows' weights are ``unit`` times these coprime Python integers.
        self.counts, self.unit = merged.weights, merged.unit
        short = self.counts.sum() < MACHINE_CAP
        #: The same as machine integers, if their sum is one.
        self.machine_counts = self.counts.astype(np.int64) if short else self.counts
        self._weights = column_of(self.counts)
        #: The rows with y = 0 whose next row is the same but for y. Each such pair are *twins*.
        self.twins = np.flatnonzero(np.diff(merged.line) == 0)

        # Make a table of integers with the columns (1, z, w, v), and check that it has full rank.
        ones = Column.constant(1, len(merged))
        scaled = [integers(column.exact()) for column in (ones, *self.z, *self.w, self.v)]
        table = np.array([numerators for numerators, _ in scaled], dtype=object).T
        scales = objects(scale for _, scale in scaled)
        gram = table.T @ table
        random = 1 + len(x.z)
        names = [INTERCEPT, *model.slopes, *model.fixed, model.threshold]
        independent, absorbed = _check_identified(names, random, gram)

        # Divide its columns between the normals and the thresholds, which take v first and then -w.
        varying = [len(names) - 1, *range(random, len(names) - 1)]
        signs = objects([1] + [-1] * len(x.w))

        #: Independent ones of 1 and the z, each scaled to integers: n rows, with 1 first.
        self.normals = table[:, independent]
        self._independent = independent
        self._normal_scales = scales[independent]
        self._common = math.lcm(*scales[varying])
        factors = signs * (self._common // scales[varying])
        #: v and -w, times one common denominator, with shape (n, 1 + p).
        self.offsets = table[:, varying] * factors

        # Regress the thresholds on the normals, by solving the normal equations exactly.
        fitted = echelon(gram[np.ix_(independent, independent + varying)].tolist())[1]
        #: The coefficients of the regressions of ``offsets`` on ``normals``.
        self.regression = fitted[:, len(independent) :] * factors
        residuals = self.offsets - self.normals @ self.regression

        #: Whether v is a linear combination of the other terms. Then at one theta, ``origin``, the
        #: thresholds are a linear function of (1, z). Only the direction from there to theta
        #: matters, and h_0 does not. Otherwise ``origin`` is 0.
        self.scale_free = absorbed is not None
        self.origin = objects(mpq(0) for _ in x.w)
        if absorbed is not None:
            self.origin = absorbed * scales[random:-1] / scales[-1]
            residuals[:, 0] = mpq(0)

        # Scale each column of residuals into [-1, 1].
        sizes = objects(max(abs(column)) or mpq(1) for column in residuals.T)
        self.residuals = residuals / sizes
        self._stretch = 1 / sizes
        #: ``residuals`` in doubles.
        self.floats = self.residuals.astype(float)
        #: The squared length of a direction h is ``h @ metric @ h``: the mean square of its
        #: thresholds, kept away from zero.
        self.metric = self.floats.T @ self.floats / len(merged) + 1e-12 * np.eye(len(varying))

    def __len__(self) -> int:
        return len(self.y)

    @property
    def has_slopes(self) -> bool:
        """Whether z varies. If it does not, the intercept is the only random coefficient."""
        return self.normals.shape[1] > 1

    @cached_property
    def forms(self) -> Sides:
        """Each row as a hyperplane in (eta, s, s theta, margin).

        Its positive side is where the row's index passes its threshold by more than the margin, in
        the direction that y asks for.
        """
        signed = np.column_stack([self.normals, -self.offsets]) * np.where(self.y, 1, -1)[:, None]
        return Sides([(*row, 1) for row in signed.tolist()], signed.shape[1])

    def theta(self, direction: Sequence[mpq] | Rationals) -> Rationals:
        """The fixed coefficients of a direction with h_0 > 0; if h_0 = 0, their way to infinity."""
        scale, *rest = objects(direction) * self._stretch
        if scale == 0:
            return objects(rest)
        return objects(rest) / scale + self.origin

    def direction(self, theta: Sequence[mpq]) -> Rationals:
        """A direction h whose fixed coefficients are ``theta``."""
        return objects([mpq(1), *(objects(theta) - self.origin)]) / self._stretch

    def ray(self, direction: Integers) -> Row:
        """A direction h as integers (s, s theta), with s = 0 if h_0 = 0."""
        scale, *rest = direction * self._stretch
        return integer_row([scale, *(objects(rest) + scale * self.origin)])

    def thresholds(self, theta: Sequence[mpq]) -> Integers:
        """v - w . theta, times a positive number that makes them integers."""
        return self.offsets @ objects(integer_row([1, *theta]))

    def events(self, thresholds: Integers) -> Events:
        """The events of the rows, if they had these thresholds."""
        return Events(self.y, self.z, column_of(thresholds), self._weights)

    def at(self, theta: Sequence[mpq]) -> Events:
        """The events at one theta."""
        return self.events(self.thresholds(theta))

    def in_data_units(self, coefficients: Rationals) -> list[mpq]:
        """The eta with (1, z) . eta = v, given one with ``normals @ eta == offsets[:, 0]``."""
        eta = [mpq(0)] * (1 + len(self.z))
        for k, value in zip(self._independent, coefficients * self._normal_scales, strict=True):
            eta[k] = mpq(value) / self._common
        return eta


def spans(forms: Doubles, rays: Doubles) -> tuple[Doubles, Doubles]:
    """Doubles below and above each linear form's values on some rays.

    The forms' entries lie in [-1, 1] and are within u = 2^-53 of the true ones. The rays' are
    within 2 u of true rays, relative to their largest. A dot product of k terms is then in error
    by less than (k + 4) k u times that largest entry; the margin is at least twice that.
    """
    values = forms @ rays.T
    k = rays.shape[1]
    margin = (k + 4) * k * 2.0**-52 * np.abs(rays).max()
    return values.min(axis=1) - margin, values.max(axis=1) + margin
