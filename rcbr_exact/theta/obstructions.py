"""Whether a set of rows can all be satisfied at one theta, and if not, why not.

Write row i as f_i > 0, where f_i is its index less its threshold if y = 1, and minus that if
y = 0. By Farkas's lemma either some eta satisfies a set of rows, or the set holds an *obstruction*:
at most ``dim`` + 1 rows such that eta cancels from a positive combination of their f. What is left
of that combination is linear in theta, and wherever it is not positive the rows cannot all hold.

Here theta is given by a *ray* (s, s theta) with s > 0, or by (0, d) for the limit along d.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from .. import work
from ..exact.arrays import Flags, Integers, Rationals
from ..exact.rational import integers, objects
from ..geometry.filters import Sides
from ..geometry.flats import Row, integer_row
from .moving_sample import MovingSample


class Obstruction(NamedTuple):
    """Rows that cannot all be satisfied at any ray whose product with ``form`` is at most 0."""

    rows: tuple[int, ...]
    multipliers: Row
    form: Row

    def blocks(self, ray: Sequence[mpq | int]) -> bool:
        """Whether it keeps its rows from holding together at a ray."""
        return sum(a * b for a, b in zip(self.form, ray, strict=True)) <= 0

    @property
    def is_permanent(self) -> bool:
        """Whether it blocks at every theta."""
        return self.form[0] <= 0 and not any(self.form[1:])

    @property
    def root(self) -> mpq:
        """With one fixed coefficient, the theta at which it starts or stops blocking."""
        return mpq(-self.form[0], self.form[1])


class Room(NamedTuple):
    """The best that one eta can do for a set of rows.

    Attributes:
        margin: The greatest value of the least f, capped at 1. Only its sign has a meaning.
        eta: A point that attains it, for the thresholds s v - w . (s theta).
        obstruction: If the margin is not positive, an obstruction that shows it.
    """

    margin: mpq
    eta: list[mpq]
    obstruction: Obstruction | None


def rooms(moving: MovingSample, sets: Iterable[Flags], ray: Sequence[mpq | int]) -> Iterator[Room]:
    """The room of each of some sets of rows at one integer ray, as it is asked for."""
    whole_ray = objects(map(int, ray))
    for held in sets:
        rows = np.flatnonzero(held)
        margin, eta, used = _deepest(moving.forms.among(rows), whole_ray)
        obstruction = None
        if margin <= 0:
            # The multipliers combine their rows so that eta cancels, and ``form`` is what is left.
            members = rows[list(used)]
            multipliers = objects(used.values())
            signed = np.where(moving.y[members], -multipliers, multipliers)
            form = signed @ moving.offsets[members]
            obstruction = Obstruction(
                tuple(members.tolist()), integer_row(multipliers), integer_row(form)
            )
        yield Room(margin, moving.in_data_units(objects(eta)), obstruction)


def room(moving: MovingSample, held: Flags, ray: Sequence[mpq | int]) -> Room:
    """The room of one set of rows at an integer ray."""
    return next(rooms(moving, [held], ray))


def _deepest(forms: Sides, ray: Integers) -> tuple[mpq, list[mpq], dict[int, mpq]]:
    """The eta that maximises the *margin*, which is the least f of some rows at a ray.

    Returns the margin, capped at 1, that eta, and the positive multipliers by their rows.

    The unknowns are eta and the margin. A basis is ``dim`` + 1 constraints that hold with equality,
    with multipliers that show that no better margin exists. This is the dual simplex method. It
    starts from the cap on the margin, and from pins that hold each coordinate of eta at 0 and
    leave the basis as soon as they would carry a multiplier.
    """
    dim = forms.dim - len(ray)
    # Constraint k is margin <= f_k. In ``basis``, a constraint stands as its row k, or as one of
    # these two marks.
    pin, cap = -2, -1
    basis = [pin] * dim + [cap]
    inverse: Rationals = np.identity(dim + 1, dtype=object) * mpq(1)
    bounds = objects([0] * dim + [1])
    stalled = False
    while True:
        work.check_time()

        # Solve the basis, and stop if that point meets every constraint.
        *eta, margin = inverse @ bounds
        numerators, scale = integers([*eta, margin])
        signs, sizes = forms.measure([(*numerators[:-1], *(ray * scale), numerators[-1])])
        violated = np.flatnonzero(signs < 0)
        if not len(violated):
            break

        # The most violated constraint enters. After a step that gains nothing, the first violated
        # one does. That is Bland's rule, under which no basis comes twice.
        entering = int(violated[0] if stalled else violated[sizes[violated].argmax()])
        form = objects(forms.rows[entering])
        weights = np.append(-form[:dim], 1) @ inverse

        # A pin leaves if one can. If not, the constraint whose multiplier reaches 0 first does.
        pins = [k for k in range(dim) if basis[k] == pin and weights[k]]
        if pins:
            leaving = pins[0]
            stalled = False
        else:
            falling = np.flatnonzero(weights > 0).tolist()
            _, _, leaving = min((inverse[dim, k] / weights[k], basis[k], k) for k in falling)
            stalled = inverse[dim, leaving] == 0

        # Pivot.
        column = inverse[:, leaving] / weights[leaving]
        inverse = inverse - np.outer(column, weights)
        inverse[:, leaving] = column
        basis[leaving] = entering
        bounds[leaving] = form[dim:-1] @ ray

    # If the margin is below its cap, only rows carry multipliers, so eta cancels among them.
    used = sorted((basis[k], inverse[dim, k]) for k in np.flatnonzero(inverse[dim] > 0))
    return margin, eta, dict(used)


def ray_of(theta: Sequence[mpq]) -> Row:
    """The integer ray of a finite theta."""
    return integer_row([1, *theta])


def all_satisfiable(moving: MovingSample, components: Flags, theta: Sequence[mpq]) -> bool:
    """Whether each of some sets of rows, with shape (sets, n), can be satisfied at ``theta``."""
    return all(found.margin > 0 for found in rooms(moving, components, ray_of(theta)))
