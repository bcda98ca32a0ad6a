"""The workers and the display of progress that a user has asked for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .. import work


@contextmanager
def running(n_jobs: int | None, progress: bool | None) -> Iterator[None]:
    """Run a block on ``n_jobs`` workers, with its progress shown, and stopped by SIGTERM too."""
    with work.interruptible(), work.showing(progress), work.using(n_jobs):
        yield
