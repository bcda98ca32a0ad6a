"""How long work is run: in parallel, with progress, and within the machine's memory."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal, TypeVar

from .errors import InputError, TooLargeError

T = TypeVar("T")
#: Receives what is being done, how many steps are finished, and how many there are, if known.
Listener = Callable[[str, int, int | None], None]

_jobs: ContextVar[int | None] = ContextVar("jobs", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def using(n_jobs: int | None = None, listener: Listener | None = None) -> Iterator[None]:
    """Set the workers and the progress listener for a block. None keeps the outer setting."""
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise InputError(
            f"n_jobs (--jobs) is {n_jobs!r}; pass a number of workers, or -1 for one a core"
        )
    jobs = _jobs.set(n_jobs or _jobs.get())
    heard = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _jobs.reset(jobs)
        _listener.reset(heard)


def report(label: str, done: int, total: int | None = None) -> None:
    """Tell the listener, if there is one, how far the work has come."""
    if listener := _listener.get():
        listener(label, done, total)


def spread(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    label: str,
    prefer: Literal["threads", "processes"] = "threads",
) -> Iterator[T]:
    """Yield ``function(*task)`` for each task in order, on joblib's workers if any are set."""
    n_jobs = _jobs.get()
    # A caller can be inside joblib's back-end context only if joblib is already imported.
    if len(tasks) > 1 and (n_jobs not in (None, 1) or (not n_jobs and "joblib" in sys.modules)):
        from joblib import Parallel, delayed

        pool = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
        results = pool(delayed(function)(*task) for task in tasks)
    else:
        results = (function(*task) for task in tasks)
    if len(tasks) > 1:
        report(label, 0, len(tasks))
    for done, result in enumerate(results, 1):
        if len(tasks) > 1:
            report(label, done, len(tasks))
        yield result


def available_memory() -> int:
    """The bytes that this process can still take, within its container's and its own limit."""
    import psutil

    free = psutil.virtual_memory().available
    process = psutil.Process()
    with suppress(OSError, ValueError):
        free = min(
            free, int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss
        )
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, limit - process.memory_info().vms)
    return int(free)


def require_memory(size: int, what: str, remedy: str) -> None:
    """Refuse work that is estimated to need more than the free memory."""
    if size > 10**8 and size > (free := available_memory()):
        raise TooLargeError(
            f"{what} needs about {size // 10**6:,} MB, and {free // 10**6:,} MB are free; {remedy}"
        )
