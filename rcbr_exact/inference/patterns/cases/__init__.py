"""The bound from patterns, for choices among several alternatives.

A *block* is one case, or a few of one person's, and its outcome is the choice made in each. A
*unit* is a person, or a cluster if there are any. Units are independent, and each is scored by a
weighted mean of its blocks' entries.

``blocks`` says what the outcomes are, and ``units`` makes the batches. ``terms`` lays a market
share beside the tables, so that the two can cancel in a search, and ``bounds`` runs the whole.
"""

from .bounds import CaseBounds

__all__ = ["CaseBounds"]
