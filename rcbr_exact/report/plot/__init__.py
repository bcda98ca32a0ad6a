"""Plots of a fit. Each draws on the matplotlib axes ``ax``, or on new ones, and returns them."""

from .curves import cdf, effect, profile
from .density import smoothed
from .lines import arrangement
from .masses import support

__all__ = ["arrangement", "cdf", "effect", "profile", "smoothed", "support"]
