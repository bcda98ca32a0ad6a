"""Bands for a distribution function, a demand curve and an effect, with confidence bands."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, cast

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes

from ...bounds import arguments
from ...bounds.over_cells import Bounds, outward_floats
from ...bounds.queries import shares_of
from ...data.inequality import outcome
from ...data.kind import kind_of
from ...errors import InputError
from ...exact.arrays import Doubles, Raw
from ...exact.column import vector
from ...exact.digits import number
from ...exact.rational import exact, to_float
from ...inference import ConfidenceRegion
from .. import sampling
from ..fitted import Fitted, Queried
from ..text import short
from . import canvas
from .canvas import BLUE, GREY, ORANGE
from .scales import Scale, scales_for, variable_scale
from .view import Span, padded


def _fit_and_region(given: Any, level: Any) -> tuple[Fitted, ConfidenceRegion | None]:
    """The fit to draw and any region for its band, from a fit and a level, or from a region."""
    if not isinstance(given, ConfidenceRegion):
        canvas.check_fit(given)
        return given, sampling.region_for(given, level)
    if level is not None:
        raise InputError("a confidence region has its own level; leave out level=")
    # A region holds a whole fit, though its own protocol names only the little that it uses.
    return cast(Fitted, given._fit), given


def _band(ax: Axes, x: Doubles, lower: Doubles, upper: Doubles, steps: bool = False) -> Any:
    """Draw the fit's own bounds, and return the band for a legend."""
    for edge, name in ((lower, "lower"), (upper, "upper")):
        style = "steps-post" if steps else "default"
        ax.plot(x, edge, color=BLUE, lw=1, drawstyle=style, gid=name)
    step: Any = "post" if steps else None
    return ax.fill_between(
        x, lower, upper, step=step, color=BLUE, alpha=0.4, lw=0, label="Bounds of the fit"
    )


def _confidence_band(
    ax: Axes,
    region: ConfidenceRegion,
    x: Doubles,
    found: list[Bounds],
    ends: Any,
    steps: bool = False,
) -> Any:
    """Shade between ``ends``, of shape (2, len(x)), which come from the intervals ``found``."""
    step: Any = "post" if steps else None
    label = sampling.interval_name(region, "Band" if region.level is None else "confidence band")
    if methods := sampling.Methods(region, found).names:
        label += f" ({', '.join(methods)})"
    style: dict[str, Any] = {"color": GREY, "alpha": 0.2, "lw": 0, "zorder": 0.5}
    return ax.fill_between(x, ends[0], ends[1], step=step, label=label, gid="confidence", **style)


def _meaning(region: ConfidenceRegion | None, found: list[Bounds]) -> str:
    """A note on what the bands are, given the intervals that make up any confidence band."""
    if region is None:
        return "The band is what the fit leaves undetermined; it is not a confidence band."
    blue = "Blue is what the fit leaves undetermined."
    if region.level is None:
        return f"{blue} Grey has proven bounds at that drop, with no claim of coverage."
    methods = sampling.Methods(region, found)
    is_simultaneous = {region.method, *methods.names} & {"finite-sample", "wilks", "universal"}
    holds = "at all points at once" if is_simultaneous else "point by point"
    if kind_of(region.sample).has_clusters:
        holds += " and allows for clusters"
    sentences = [blue, f"The grey band holds {holds}."]
    if methods.names:
        sentences.append(f"Its method is {', and in places '.join(methods.names)}.")
    if methods.is_rejected:
        sentences.append("The data reject the model: where its ends crossed, it spans all values.")
    sentences.append("Its computation is proven, but its coverage is a statistical claim.")
    return " ".join(sentences)


def cdf(
    fit: Fitted | ConfidenceRegion,
    ax: Axes | None = None,
    *,
    coefficient: int | str | None = None,
    limits: Any = None,
    level: Any = None,
    points: int = 30,
    at: Any = None,
) -> Axes:
    """Draw bounds on the distribution function of a random coefficient, or of a switching point.

    The blue band is what the fit leaves undetermined, over all maximisers and all positions in
    their cells. A grey confidence band holds point by point, unless its note says otherwise.

    Args:
        fit: The fit, or one of its confidence regions, which then stands for ``level``.
        ax: Where to draw.
        coefficient: Its name or position, or the last term's column for the switching point in its
            units. The default is that point if the summary shows it, and else the first
            coefficient.
        limits: ``(left, right)``. By default a few far cells may be left out. If they hold some of
            the support on the intercept's scale, and nothing is named, that scale is drawn.
        level: Add the confidence band at this level, or that of a region from ``fit.confidence``.
        points: At how many points the confidence band is computed; they lie closer where the
            curve is steep. Between them it is widened to steps, which is valid since the curve is
            monotone.
        at: For a switching point, the values of other columns, as in ``support``.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> data = {"dose": [1, 2, 4, 8], "dead": [0, 3, 6, 10], "alive": [10, 7, 4, 0]}
        >>> rx.plot.cdf(rx.fit("cbind(dead, alive) ~ log(dose)", data)).get_xlabel()
        'dose at the switching point'
    """
    fit, region = _fit_and_region(fit, level)
    [scale] = scales_for(fit, None if coefficient is None else [coefficient], limits, at, most=1)

    def shares(source: Queried, places: Sequence[Fraction]) -> list[Bounds]:
        return shares_of(source._bounder, scale.of, list(map(mpq, places)))

    ax, found, meaning = _monotone(ax, scale, region, shares, True, scale.span(limits), points)
    canvas.label(ax, scale.label, "Distribution function")
    beyond = []
    for mass, side in ((found[0].lower, "left"), (1 - found[-1].upper, "right")):
        if mass > 0:
            beyond.append(f"at least {number(mass, 3, 'down')} to the {side}")
    far = f"Out of view, the fit has mass {' and '.join(beyond)}." if beyond else ""
    canvas.annotate(ax, [scale.note, meaning, far, canvas.at_theta(fit)])
    return ax


def demand(
    fit: Fitted | ConfidenceRegion,
    ax: Axes | None = None,
    *,
    limits: Any = None,
    level: Any = None,
    points: int = 30,
    at: Any = None,
) -> Axes:
    """Draw bounds on P(y = 1) against the last term's variable, in its own units.

    For a bid or a price that is the demand curve, and for a dose it is the response curve. For an
    interval it is the share whose value reaches each amount. The arguments are those of ``cdf``,
    but the default limits are the range of the variable in the data.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> data = {"bid": [5, 10, 20], "yes": [8, 5, 1], "no": [2, 5, 9]}
        >>> rx.plot.demand(rx.fit("cbind(yes, no) ~ I(-log(bid))", data)).get_xlabel()
        'bid'
    """
    fit, region = _fit_and_region(fit, level)
    model, scale = fit.sample.model, variable_scale(fit, at)
    switch = scale.switch
    assert switch is not None

    def shares(source: Queried, places: Sequence[Fraction]) -> list[Bounds]:
        v = [switch.units.to_v(mpq(place)) for place in places]
        if any(isinstance(threshold, float) for threshold in v):
            raise InputError(f"limits reach where {switch.name} has no logarithm; move them in")
        rows = [[*switch.z, threshold, *switch.w] for threshold in v]
        return source._bounder.probabilities(arguments.as_covariates(model, rows))

    span = scale.span(limits, as_asked=True)
    ax, _, meaning = _monotone(ax, scale, region, shares, not switch.units.rises, span, points)
    if interval := kind_of(fit.sample).interval:
        relation = "above" if interval == "upper" else "at least"
        canvas.label(ax, scale.label, f"Share whose value is {relation} this")
    else:
        canvas.label(ax, switch.name, f"P({outcome(model)})")
    where = f"The curve is for people {switch.where}." if switch.where else ""
    canvas.annotate(ax, [where, meaning, canvas.at_theta(fit)])
    return ax


def _monotone(
    ax: Axes | None,
    scale: Scale,
    region: ConfidenceRegion | None,
    shares: Callable[[Queried, Sequence[Fraction]], list[Bounds]],
    rises: bool,
    span: Span,
    points: int,
) -> tuple[Axes, list[Bounds], str]:
    """Draw the bands of a monotone share. Returns the fit's bounds on each step, and a note."""
    if isinstance(points, bool) or not isinstance(points, numbers.Integral) or points < 2:
        raise InputError(f"points is {points!r}; pass a whole number, 2 or more")

    # Both of the fit's bounds are constant between the ends of the cells, so each step is bounded
    # at its middle.
    x = np.unique(np.clip([*span, *scale.ends().ravel()], *span))
    found = shares(scale.fit, [(a + b) / 2 for a, b in pairwise(map(Fraction, x.tolist()))])
    lower, upper = np.array([*found, found[-1]], dtype=float).T

    # Choose the places of the confidence band. They lie at equal distances along the curve, and so
    # are close where it is steep. If the curve has few steps, their ends are taken too.
    distance = scale.part(x, span) + abs(lower + upper - lower[0] - upper[0]) / 2
    steps = x[1:-1] if 2 * len(x) <= points else x[:0]
    even = np.interp(np.linspace(0, distance[-1], points - len(steps)), distance, x)
    grid = scale.short_places(np.union1d(even, steps), span)
    intervals = [] if region is None else shares(region, grid)

    ax = canvas.axes(ax)
    scale.apply(ax, span)
    ax.set_ylim(-0.02, 1.02)
    band = _band(ax, x, lower, upper, steps=True)
    if region is not None:
        # From each place to the next, the share lies between its values at the two. So a step takes
        # its upper end from the next place if the share rises, and its lower end if it falls.
        ends = outward_floats(intervals)
        side = 1 if rises else 0
        ends[side, :-1] = ends[side, 1:]
        places = np.array(grid, dtype=float)
        canvas.legend(ax, [band, _confidence_band(ax, region, places, intervals, ends, True)])
    return ax, found, _meaning(region, intervals)


def effect(
    fit: Fitted | ConfidenceRegion,
    start: Any,
    along: str,
    changes: Any,
    ax: Axes | None = None,
    *,
    paper: bool = False,
    level: Any = None,
) -> Axes:
    """Draw bounds on the change in P(y = 1) as one variable moves from a point.

    Args:
        fit: The fit, or one of its confidence regions, which then stands for ``level``.
        start: The point, as a mapping from the data's columns to their values, or as (z, v).
        along: The column or the term that moves, as in ``fit.effect_curve``.
        changes: The amounts by which it moves. The bounds there are joined by straight lines.
        ax: Where to draw.
        paper: Whether to add the wider band of Gu and Koenker, who subtract separate bounds.
        level: Add the confidence band at this level, or that of a region from ``fit.confidence``.
            Each of ``changes`` then costs one interval.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
        >>> rx.plot.effect(fit, {"saving": 1}, "saving", [0, 1, 2, 3]).get_ylabel()
        'Change in P(buys = 1)'
    """
    fit, region = _fit_and_region(fit, level)
    model = fit.sample.model
    steps = sorted(
        {exact(change, model.floats, "changes") for change in several(changes, "changes")}
    )
    curve = fit.effect_curve(start, along, steps)
    x = np.array([to_float(step) for step in steps])
    span = padded(x, 0)
    ax = canvas.axes(ax)

    # Draw the fit's band, and then any others.
    ax.axhline(0, color=GREY, lw=0.5)
    handles = [_band(ax, x, curve["lower"].to_numpy(), curve["upper"].to_numpy())]
    if paper:
        wide: dict[str, Any] = {"color": ORANGE, "lw": 0.9, "ls": "--", "zorder": 1.5}
        ax.plot(x, curve["paper_lower"], gid="paper_lower", **wide)
        handles += ax.plot(x, curve["paper_upper"], label="Separate bounds, subtracted", **wide)
    found = []
    if region is not None:
        found = region._bounder.effects(*arguments.path(model, start, along, steps))
        handles.append(_confidence_band(ax, region, x, found, outward_floats(found)))
    canvas.legend(ax, handles if len(handles) > 1 else [])

    ax.set_xlim(span)
    name = model.slopes[0] if along == "z" and len(model.slopes) == 1 else along
    canvas.label(ax, f"Change in {name}", f"Change in P({outcome(model)})")
    origin = f"The change is from {_named(fit, start)}."
    canvas.annotate(ax, [origin, _meaning(region, found), canvas.at_theta(fit)])
    return ax


def _named(fit: Fitted, point: Any) -> str:
    """A point by the data's columns if it was given so, and otherwise by the model's terms."""
    if arguments.is_labelled(point):
        return ", ".join(f"{name} = {value}" for name, value in point.items())
    model = fit.sample.model
    values = arguments.point(model, point)
    if model.formula:
        values[len(model.slopes)] *= -1  # A formula's last term is minus the threshold.
    names = (*model.slopes, model.threshold, *model.fixed)
    return ", ".join(f"{name} = {short(value)}" for name, value in zip(names, values, strict=True))


def several(values: Any, name: str) -> Raw:
    """The values along a horizontal axis, of which there must be at least two."""
    array = vector(values, name)
    if len(array) < 2:
        raise InputError(f"{name} has fewer than two values; pass a range, such as numpy.linspace")
    return array
