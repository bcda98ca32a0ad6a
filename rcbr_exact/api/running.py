"""The workers and the display of progress that a user has asked for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from .. import work


@contextmanager
def running(n_jobs: int | None, progress: bool) -> Iterator[None]:
    """Run a block on ``n_jobs`` workers, and show its progress if that is wanted."""
    with ExitStack() as stack:
        listener = None
        if progress:
            from ..report.progress import display

            listener = stack.enter_context(display())
        stack.enter_context(work.using(n_jobs, listener))
        yield
