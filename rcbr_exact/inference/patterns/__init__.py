"""Confidence bounds from whole patterns of answers. ``docs/patterns.md`` has the proof.

Each person has a *table*, with a positive entry for each *outcome*, which is a pattern of answers
that they could give. People are dealt into two *batches*, and a batch's tables are chosen before
its answers are seen. A *bet* is those tables, with a multiplier for the question.

``questionnaires`` says what the outcomes are, and ``batches`` deals the people out. ``guesses`` and
``tables`` choose a bet, in doubles, which affects only the width. ``bets`` proves its ceiling over
all cells, in integers. ``evidence`` turns that into a bound, and ``bounds`` runs the whole.
``cases`` extends all that to choices among several alternatives.
"""

from .bounds import PatternBounds
from .cases import CaseBounds
from .choice import prefers_patterns

__all__ = ["CaseBounds", "PatternBounds", "prefers_patterns"]
