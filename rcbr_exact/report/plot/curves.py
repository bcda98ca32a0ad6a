"""The distribution function and the demand curve, which are monotone shares of the people."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes

from ...bounds import arguments
from ...bounds.bounder import shares_of
from ...bounds.over_cells import Bounds, outward_floats
from ...data import tools
from ...data.kind import kind_of
from ...errors import InputError
from ...exact.arrays import Doubles
from ...exact.digits import number
from ...inference import ConfidenceRegion
from ..fitted import Fitted, Queried
from ..summary.levels import levels_of
from ..switching import shown_switch
from ..text import in_words
from . import bands, canvas
from .scales import Scale, scales_for, set_axis, variable_scale
from .series import Chart, Series, series_of
from .view import Span, checked


@dataclass(frozen=True)
class _Curve:
    """A monotone share of one fit, before it is drawn."""

    series: Series
    scale: Scale
    #: Bounds on the share at some places, over a fit or a region.
    shares: Callable[[Queried, Sequence[Fraction]], list[Bounds]]
    rises: bool
    #: The range that it would have on axes of its own.
    span: Span
    axis_labels: tuple[str, str]
    note: str
    #: Whether it is a distribution function, which counts any mass on a place itself.
    is_cdf: bool = False


def cdf(
    fit: Fitted | ConfidenceRegion | Mapping[Any, Any] | Sequence[Any],
    ax: Axes | None = None,
    *,
    coefficient: int | str | None = None,
    limits: Any = None,
    level: Any = None,
    points: int = 30,
    at: Any = None,
    name: str | None = None,
    label: Any = None,
    color: Any = None,
) -> Axes:
    """Draw bounds on the distribution function of a random coefficient, or of a switching point.

    The dark band is what the fit leaves undetermined, over all maximisers and all positions in
    their cells. A pale confidence band holds point by point, unless its note says otherwise, and
    is widened until it is monotone. Both stop at the limits of ``restrict=``. A note gives any
    mass that is out of view.

    Args:
        fit: The fit, or one of its confidence regions, which then stands for ``level``; or a
            dictionary or a list of those, such as the result of ``fit_by``.
        ax: Where to draw. Fits that are already there stay in view, and join the legend.
        coefficient: Its name or position, or the last term's column for the switching point in its
            units. The default is that point if the summary shows it, and else the first
            coefficient.
        limits: ``(left, right)``. By default a few far cells may be left out. If they hold some of
            the support on the intercept's scale, and nothing is named, that scale is drawn.
        level: Add the confidence band at this level, or that of a region from ``fit.confidence``.
        points: At how many points the confidence band is computed; they lie closer where the
            curve is steep. Between them it is widened to steps, which is valid since the curve is
            monotone.
        at: For a switching point, the values of other columns, as in ``support``. Without it, a
            lone fit with no label or colour gets a curve for each level of its dummies.
        name: What the horizontal axis shows, such as ``"Willingness to pay, in euros"``.
        label: The curve's name in the legend. For several fits it is a list, or a dictionary with
            their keys; by default their keys are their names.
        color: Its colour, in any form that matplotlib takes, or likewise one for each fit. By
            default it is one that no other fit on the axes has.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> data = {"dose": [1, 2, 4, 8], "dead": [0, 3, 6, 10], "alive": [10, 7, 4, 0]}
        >>> rx.plot.cdf(rx.fit("cbind(dead, alive) ~ log(dose)", data)).get_xlabel()
        'dose at the switching point'
    """
    series = series_of(fit, label, color, level, takes_regions=True)
    names = None if coefficient is None else [coefficient]
    scales = []
    for one in series:
        with one.naming():
            scales.append(scales_for(one.fit, names, limits, at, most=1)[0].named(name))
    curves = []
    for one, scale in _by_level(series, scales):
        with one.naming():
            span = scale.span(limits)
            if limits is None and not scale.of.units.log:
                span = scale.with_tails(span)
        labels = scale.label, "Distribution function"
        shares = partial(_at_most, scale)
        curves.append(_Curve(one, scale, shares, True, span, labels, scale.note, is_cdf=True))
    return _draw_all(Chart(ax, series), curves, limits, points)


def _at_most(scale: Scale, source: Queried, places: Sequence[Fraction]) -> list[Bounds]:
    """Bounds on the share whose quantity is at most each place."""
    return shares_of(source._bounder, scale.of, list(map(mpq, places)))


def demand(
    fit: Fitted | ConfidenceRegion | Mapping[Any, Any] | Sequence[Any],
    ax: Axes | None = None,
    *,
    limits: Any = None,
    level: Any = None,
    points: int = 30,
    at: Any = None,
    name: str | None = None,
    label: Any = None,
    color: Any = None,
) -> Axes:
    """Draw bounds on P(y = 1) against the last term's variable, in its own units.

    For a bid or a price that is the demand curve, and for a dose it is the response curve. For an
    interval it is the share whose value reaches each amount. The arguments are those of ``cdf``,
    but the default limits are the range of the variable in the data. Among several
    alternatives, ``shares`` draws the demand instead.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> data = {"bid": [5, 10, 20], "yes": [8, 5, 1], "no": [2, 5, 9]}
        >>> rx.plot.demand(rx.fit("cbind(yes, no) ~ I(-log(bid))", data)).get_xlabel()
        'bid'
    """
    series = series_of(fit, label, color, level, takes_regions=True)
    scales = []
    for one in series:
        with one.naming():
            tools.require(tools.AT_A_POINT, one.fit.sample)
            scales.append(variable_scale(one.fit, at).named(name))
    curves = []
    for one, scale in _by_level(series, scales):
        with one.naming():
            span = scale.span(limits, as_asked=True)
        switch = scale.switch
        assert switch is not None
        if interval := kind_of(one.fit.sample).interval:
            relation = "above" if interval == "upper" else "at least"
            labels = scale.label, f"Share whose value is {relation} this"
        else:
            labels = name or switch.name, canvas.probability_label(switch.model)
        where = f"The curve is for people {switch.where}." if switch.where else ""
        shares = partial(_probabilities, scale)
        curves.append(_Curve(one, scale, shares, not switch.units.rises, span, labels, where))
    return _draw_all(Chart(ax, series), curves, limits, points)


def _probabilities(scale: Scale, source: Queried, places: Sequence[Fraction]) -> list[Bounds]:
    """Bounds on P(y = 1) with the last term's variable at each place."""
    switch = scale.switch
    assert switch is not None
    v = [switch.units.to_v(mpq(place)) for place in places]
    if any(isinstance(threshold, float) for threshold in v):
        raise InputError(
            f"limits= (--range) reaches where {switch.name} has no logarithm; move that end in"
        )
    rows = [[*switch.z, threshold, *switch.w] for threshold in v]
    return source._bounder.probabilities(arguments.as_covariates(switch.model, rows))


def _by_level(series: list[Series], scales: list[Scale]) -> list[tuple[Series, Scale]]:
    """Pair each series with its axis, but give a lone fit a curve for each level of its dummies.

    Nobody has a dummy's mean. But a fit with a label, a colour or ``at`` stays one curve.
    """
    pairs = list(zip(series, scales, strict=True))
    one, scale = pairs[0]
    if len(pairs) > 1 or one.label or one.colour is not None:
        return pairs
    if scale.switch is None or scale.switch != shown_switch(one.fit.sample):
        return pairs
    levels = levels_of(one.fit.sample)
    if levels is None:
        return pairs

    held = []
    if levels.base:
        held.append(f"as named, from a base of {levels.base}")
    if levels.others:
        held.append(f"with the other terms {levels.others}")
    found = []
    for switch in levels.switches:
        own = replace(scale, of=switch.of, switch=replace(switch, where=", ".join(held)))
        found.append((replace(one, label=in_words(switch.where)), own))
    return found


def _draw_all(chart: Chart, curves: list[_Curve], limits: Any, points: int) -> Axes:
    """Draw some curves over one range, which holds them all unless the user gave ``limits``."""
    if isinstance(points, bool) or not isinstance(points, numbers.Integral) or points < 2:
        raise InputError(f"points is {points!r}; pass a whole number, 2 or more")
    view = chart.span([curve.span for curve in curves]) if limits is None else checked(limits)
    for curve in curves:
        # Another fit's range may reach where this one's variable has no logarithm.
        ends = zip(view, curve.span, strict=True)
        left, right = (end if np.isfinite(curve.scale.index(end)) else own for end, own in ends)
        with curve.series.naming():
            _draw(chart, curve, (left, right), points)
    set_axis(chart, [curve.scale for curve in curves], view)
    chart.ax.set_ylim(-0.02, 1.02)
    return chart.finish()


def _draw(chart: Chart, curve: _Curve, span: Span, points: int) -> None:
    """Draw the bands of one curve over a range, and write its notes."""
    scale, region = curve.scale, curve.series.region
    low, high = scale.allowed()
    left, right = max(low, span[0]), min(high, span[1])
    has_room = left < right

    # Both of the fit's bounds are constant between the ends of the cells, so each step is bounded
    # at its middle. A step runs from its own place to the next.
    x = np.unique(np.clip([*span, low, high, *scale.ends().ravel()], *span))
    middles = [(a + b) / 2 for a, b in pairwise(map(Fraction, x.tolist()))]
    found = curve.shares(scale.fit, middles)
    ends = np.array([*found, found[-1]], dtype=float).T

    # Cut the steps off at the limits. The nearest step beyond each is kept with no width, so that
    # the jump of any mass on the limit itself is seen.
    if has_room:
        first, last = np.searchsorted(x, [left, right])
        kept = slice(max(first - 1, 0), last + 1)
        x, ends = np.clip(x[kept], left, right), ends[:, kept]

    intervals: list[Bounds] = []
    if region is not None and has_room:
        grid = _grid(scale, x, ends, points, curve.is_cdf)
        intervals = curve.shares(region, grid)

    colour = chart.colour(curve.series)
    edge, key = bands.own_band(chart.ax, x, ends, colour, steps=True)
    keys = [key]
    if region is not None and intervals:
        # From each place to the next, the share lies between its values at the two. So a step takes
        # its upper end from the next place if the share rises, and its lower end if it falls.
        wide = bands.widened(outward_floats(intervals), curve.rises)
        side = 1 if curve.rises else 0
        wide[side, :-1] = wide[side, 1:]
        places = np.clip(np.array(grid, dtype=float), left, right)
        keys.append(bands.confidence_band(chart.ax, region, places, intervals, wide, colour, True))

    meaning = bands.meaning(region if intervals else None, intervals)
    notes = [curve.note, *meaning, _out_of_view(scale, span), *canvas.assumed(scale.fit)]
    chart.add(curve.series, edge, curve.axis_labels, notes, keys)


def _grid(scale: Scale, x: Doubles, ends: Doubles, points: int, is_cdf: bool) -> list[Fraction]:
    """The places of the confidence band, given the steps of the fit's own band.

    They lie at equal distances along the curve, and so are close where it is steep. If the curve
    has few steps, their ends are taken too. Answers at a bid bound the share strictly below it,
    so a distribution function also takes a place just below each end.
    """
    span = float(x[0]), float(x[-1])
    middle = ends.mean(axis=0)
    distance = scale.part(x, span) + abs(middle - middle[0])
    steps = x[1:-1] if 2 * len(x) <= points else x[:0]
    if is_cdf:
        sizes = steps if scale.is_logarithmic(span) else span[1] - span[0]
        steps = np.union1d(steps, np.maximum(steps - sizes / 1000, span[0]))
    even = np.interp(np.linspace(0, distance[-1], points - len(steps)), distance, x)
    return scale.short_places(np.union1d(even, steps), span)


def _out_of_view(scale: Scale, span: Span) -> str:
    """A sentence on the mass beyond each end of a range, if there can be any."""
    # Mass on an end is in view, so the shares are taken just outside the two.
    left, right = (Fraction(end) for end in span)
    outside = [
        end + way * (abs(end) or right - left) / 10**14 for end, way in ((left, -1), (right, 1))
    ]
    below, up_to = _at_most(scale, scale.fit, outside)
    masses = np.array([float(cell.mass) for cell in scale.fit.solutions.cells])
    lows, highs = scale.ends()

    parts = []
    for side, end, least, most, reaches in (
        ("below", span[0], below.lower, below.upper, lows),
        ("above", span[1], 1 - up_to.upper, 1 - up_to.lower, highs),
    ):
        # The cells say whether there is any such mass, since its bounds have a margin for rounding.
        is_beyond = reaches < end if side == "below" else reaches > end
        if not is_beyond.any() or most <= 0:
            continue
        amount = f"up to {number(most, 3, 'up')}"
        if number(least, 3) == number(most, 3):
            amount = number(most, 3)
        elif least > 0:
            amount = f"{number(least, 3, 'down')} to {number(most, 3, 'up')}"
        part = f"{amount} {side} {end:.4g}"
        unbounded = masses[np.isinf(reaches)].sum()
        if unbounded >= 0.9995 * float(most):
            part += " (perhaps infinitely far)"
        elif unbounded:
            part += f" ({unbounded:.3g} of it perhaps infinitely far)"
        parts.append(part)
    return f"Out of view, the fit has mass {', and mass '.join(parts)}." if parts else ""
