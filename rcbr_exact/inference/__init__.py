"""Sampling error: confidence intervals and tests.

Read ``region`` first, and then ``methods``, which decides how each query is answered. ``asks`` and
``questions`` turn a query into the mean of a function, and ``region_bounds`` has a method find the
two ends of that mean. There are three families of methods:

- A bias-aware bound is a weighted sum of the responses, with a margin and a proven bias: see
  ``bias_aware``, ``split`` and ``worst_case``, and ``theta_test`` if theta is estimated.
- A bound from ``patterns`` scores each person's answers as a whole.
- A likelihood region holds the distributions that fit nearly as well as the best: see ``cutoffs``,
  ``members`` and ``frontier``, and ``theta`` if theta is estimated. ``no_rule`` has the cut-offs
  that the default takes if it is not known how the questions were chosen.
"""

from .methods import METHODS
from .region import ConfidenceRegion, confidence_region

__all__ = ["METHODS", "ConfidenceRegion", "confidence_region"]
