"""The time that is left of one call's limit, which its stages share."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from .options import Options

#: A fit that comes after a search gets at least this many seconds, however short the limit, so
#: that a small one always ends.
LAST_FIT_SECONDS = 2.0
#: A limit that is used up becomes this one, since a limit must be above 0.
NO_TIME = 1e-9


class Countdown:
    """The user's time limit, which runs from the moment that this is made."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._deadline = time.monotonic() + (options.time_limit or math.inf)

    def left(self) -> float:
        """The seconds that remain. They are infinite if the user set no limit."""
        return max(self._deadline - time.monotonic(), NO_TIME)

    def options(self) -> Options:
        """The options for the next stage, whose limit is the time that remains."""
        return self._limited(self.left())

    def for_last_fit(self) -> Options:
        """The options for the fit at the value that a search has chosen."""
        return self._limited(max(self.left(), LAST_FIT_SECONDS))

    def _limited(self, seconds: float) -> Options:
        if self._options.time_limit is None:
            return self._options
        return replace(self._options, time_limit=seconds)
