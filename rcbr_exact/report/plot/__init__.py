"""Plots of a fit. Each draws on the matplotlib axes ``ax``, or on new ones, and returns them.

All but ``arrangement`` take ``label=`` and ``color=``, and but for ``shares`` a dictionary of fits
in place of one. Several fits on one axes get their own colours and a legend.

Notes stand under the axes, where a constrained layout or ``bbox_inches="tight"`` makes room for
them; ``caption`` takes them away. They say so if the fit is only the best found. Names are drawn
as they were typed, never as mathematics. Drawing is in floating point, and refuses coordinates
beyond 1e150.
"""

from .canvas import caption
from .curves import cdf, demand
from .density import smoothed
from .effects import effect
from .lines import arrangement
from .markets import shares
from .masses import support
from .profiles import profile

__all__ = [
    "arrangement",
    "caption",
    "cdf",
    "demand",
    "effect",
    "profile",
    "shares",
    "smoothed",
    "support",
]
