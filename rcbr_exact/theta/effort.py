"""The cost of one fit, as a count, by which the searches that fit each theta plan their work."""

from __future__ import annotations

import math

from ..estimation.events import Events

#: A search by price visits far fewer vertices than this, however many the arrangement has.
MOST_VERTICES = 10**7


def effort_of(events: Events) -> int:
    """The effort of one rough fit, in about tenths of a microsecond."""
    effort = 50_000 + 60 * len(events.of_row)
    rows, dim = len(events.space.rows), events.space.dim
    if dim > 1:
        effort += 2_000 * rows + min(math.comb(rows, dim), MOST_VERTICES)
    return effort
