"""The warnings of a summary: what a reader must know before quoting its figures."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ...bounds import over_cells
from ...bounds.quantities import Quantity
from ...data import Sample
from ...data.kind import kind_of
from ...data.units import units_of
from ...estimation.optimum import Optimum
from ...exact.digits import number
from .. import status
from ..text import counted
from .estimates import Estimates, Figure, Figures
from .subjects import MEAN, Subject
from .tables import on_grid


def on_refusals(figures: Iterable[Figure]) -> list[str]:
    """A sentence for each reason that an interval is missing."""
    reasons = dict.fromkeys(figure.refusal for figure in figures if figure.refusal)
    return [f"The table says none where an interval is refused: {reason}." for reason in reasons]


def on_means(
    estimates: Estimates, subjects: list[Subject], restrict: str, with_share: bool = True
) -> list[str]:
    """What the means of some rows rest on.

    ``restrict`` is how the reader sets a limit. Without the share of the mass that may touch a
    limit, the sentences are the same for similar fits.
    """
    figures = estimates.of(subjects)
    means = [figure for (_, heading), figure in figures.items() if heading == MEAN]
    if not means:
        return []
    said = []
    optimum = estimates.fit._record.optimum
    if optimum.events.walls and (share := _mass_at_walls(optimum)):
        mass = f"up to {number(share)}" if with_share else "some"
        said.append(
            f"Means depend on the limits, since {mass} of the mass may lie at one; try others."
        )
    if any(_is_infinite(figure.estimate) for figure in means):
        said.append(
            f"A mean is unbounded, since the data leave a tail open; {restrict} sets a limit."
        )
    elif any(_is_infinite(figure.interval or ()) for figure in means):
        said.append(
            f"A mean's interval is unbounded, since a rare value could be huge; {restrict} sets a "
            "limit."
        )
    if closed := closed_by_controls(estimates.fit.sample, subjects, figures):
        said.append(f"{closed} Quote the median, or state a limit with {restrict}.")
    return said


def _is_infinite(ends: Iterable[object]) -> bool:
    return any(isinstance(end, float) for end in ends)


def _mass_at_walls(optimum: Optimum) -> Fraction | float:
    """The most mass that a maximiser has in cells with a vertex on a wall, rounded up."""
    sides = optimum.events.side_test(optimum.events.walls, optimum.events.dim)
    touches = []
    for cell in optimum.cells:
        # A generator whose last coordinate is 0 is a ray. A sign of 0 means a point on a wall.
        vertices = [generator for generator in cell._polyhedron.generators if generator[-1]]
        touches.append(not sides.signs(vertices).all())
    reached = np.array([touches], dtype=np.int8)
    return on_grid(over_cells.mass_bounds(optimum, reached, reached)[0]).upper


def closed_by_controls(sample: Sample, subjects: list[Subject], figures: Figures) -> str:
    """A sentence if a mean is finite, though some answers leave its tail open.

    Somebody who says yes to the highest bid could have any greater value, so with no controls the
    mean has no upper end. Controls shift each person's bids, and if the highest shifted bid was
    refused, the fit puts nobody above it. The same holds of the lowest bid.
    """
    means = [row for row in subjects if row.is_switch and (row.name, MEAN) in figures]
    if not sample.model.fixed or not means:
        return ""
    rises = units_of(sample.model).rises
    for is_upper, word in ((True, "highest"), (False, "lowest")):
        ends = [figures[row.name, MEAN].estimate[int(is_upper)] for row in means]
        if _is_infinite(ends) or _is_limited(sample, means[0].of, is_upper):
            continue
        count, v = _open_at_the_extreme(sample, at_greatest_v=is_upper == rises)
        if count:
            amount = number(means[0].of.value(v if rises else -v, "down"))
            terms = "other terms" if sample.model.slopes else "controls"
            return (
                f"The mean is finite only because the {terms} shift the amounts past the {word} "
                f"that was asked, {amount}, beyond which {counted(count, 'answer')} left the value "
                "open."
            )
    return ""


def _is_limited(sample: Sample, of: Quantity, is_upper: bool) -> bool:
    """Whether the units or the limits bound a switching point on one side."""
    if not isinstance(of.value(math.inf if is_upper else -math.inf, "down"), float):
        return True
    limits_v_above = is_upper == units_of(sample.model).rises
    on_the_level = [limit for limit in sample.limits if limit.axis in (None, 0)]
    return any((x.upper if limits_v_above else x.lower) is not None for x in on_the_level)


def _open_at_the_extreme(sample: Sample, at_greatest_v: bool) -> tuple[int, Fraction]:
    """How many people's answers put them beyond the greatest v, or the least, and that v."""
    kind = kind_of(sample)
    codes, person = sample.x.v.codes[kind.rows], kind.person[kind.rows]
    extreme = codes.max() if at_greatest_v else codes.min()
    is_beyond = sample.y[kind.rows] == at_greatest_v
    at_extreme = codes == extreme
    people = np.setdiff1d(person[at_extreme & is_beyond], person[at_extreme & ~is_beyond])
    rows = kind.counted_rows[np.isin(kind.person[kind.counted_rows], people)]
    return status.n_observed(sample, rows), sample.x.v.values[extreme]


def on_noise(sample: Sample, shell: bool, has_intervals: bool) -> str:
    """A warning against reading the spread of the slopes as it stands."""
    kind = kind_of(sample)
    if not kind.n_slopes:
        return ""
    if has_intervals:
        advice = "the intervals show what the data can tell"
    else:
        level = "--level" if shell else "level="
        advice = f"confidence intervals ({level}) show what the data can tell"
    if kind.is_single:
        test = "--heterogeneity-test" if shell else "heterogeneity_test()"
        advice = f"{test} asks if slopes are random at all, and {advice}"
    noun = "coefficient" if kind.has_cases else "slope"
    return f"The spread of a {noun} includes noise: {advice}."
