"""The two bands of a curve: what the fit leaves undetermined, and the confidence band."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from ...bounds.over_cells import Bounds
from ...data.kind import kind_of
from ...exact.arrays import Doubles
from ...inference import ConfidenceRegion
from .. import sampling
from .series import Key


def widened(ends: Doubles, rises: bool) -> Doubles:
    """The narrowest monotone band that holds a band. ``ends`` has shape (2, places).

    No end moves inward, so each interval still covers whenever it did. Narrowing the band to a
    monotone one would need all its intervals to hold at once, which is not claimed of them.

    >>> widened(np.array([[0.2, 0.1, 0.4], [0.7, 0.5, 0.9]]), rises=True).tolist()
    [[0.1, 0.1, 0.4], [0.7, 0.7, 0.9]]
    """
    if not rises:
        return widened(ends[:, ::-1], True)[:, ::-1]
    lower, upper = ends
    return np.array([np.minimum.accumulate(lower[::-1])[::-1], np.maximum.accumulate(upper)])


def own_band(
    ax: Axes, x: Doubles, ends: Doubles, colour: Any, steps: bool = False
) -> tuple[Line2D, Key]:
    """Draw the fit's own bounds. Returns one edge, and the band's entry for a legend."""
    style = "steps-post" if steps else "default"
    ax.plot(x, ends[0], color=colour, lw=1.2, drawstyle=style, gid="lower")
    [edge] = ax.plot(x, ends[1], color=colour, lw=1.2, drawstyle=style, gid="upper")
    step: Any = "post" if steps else None
    band = ax.fill_between(x, ends[0], ends[1], step=step, color=colour, alpha=0.35, lw=0)
    return edge, Key(band, "Bounds of the fit", "")


def confidence_band(
    ax: Axes,
    region: ConfidenceRegion,
    x: Doubles,
    found: list[Bounds],
    ends: Doubles,
    colour: Any,
    steps: bool = False,
) -> Key:
    """Shade between ``ends``, of shape (2, len(x)), which come from the intervals ``found``."""
    name = sampling.interval_name(region, "Band" if region.level is None else "confidence band")
    methods = sampling.Methods(region, found).names
    band = ax.fill_between(
        x,
        ends[0],
        ends[1],
        step="post" if steps else None,
        facecolor=to_rgba(colour, 0.1),
        edgecolor=colour,
        linestyle=":",
        lw=0.7,
        zorder=0.5,
        gid="confidence",
    )
    return Key(band, f"{name} ({', '.join(methods)})" if methods else name, name)


def meaning(region: ConfidenceRegion | None, found: list[Bounds]) -> list[str]:
    """Sentences on what the bands are, given the intervals that make up any confidence band."""
    if region is None:
        return ["The band is what the fit leaves undetermined; it is not a confidence band."]
    sentences = ["The dark band is what the fit leaves undetermined."]
    if region.level is None:
        return [*sentences, "The pale has proven bounds at that drop, with no claim of coverage."]
    methods = sampling.Methods(region, found)
    is_simultaneous = {region.method, *methods.names} & {"finite-sample", "wilks", "universal"}
    holds = "at all points at once" if is_simultaneous else "point by point"
    if kind_of(region.sample).has_clusters:
        holds += " and allows for clusters"
    name = sampling.interval_name(region, "confidence band")
    sentences.append(f"The pale one is the {name}, which holds {holds}.")
    if methods.names:
        sentences.append(f"Its method is {', and in places '.join(methods.names)}.")
    if methods.is_rejected:
        sentences.append("The data reject the model: where its ends crossed, it spans all values.")
    return sentences
