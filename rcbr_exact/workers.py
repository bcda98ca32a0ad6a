"""Tasks on joblib's workers, whose warnings come back, and which end when nobody waits for them."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import Any, NamedTuple

from . import dask_cluster
from .dask_cluster import compare_versions
from .errors import InputError, TooLargeError, warn, warning_sink

#: In a task, tells whether its result is no longer wanted.
is_abandoned: ContextVar[Callable[[], bool]] = ContextVar("is_abandoned", default=lambda: False)

#: The seconds for which a Dask scheduler may leave a question unanswered.
SCHEDULER_TIMEOUT = 60.0


class Outcome(NamedTuple):
    """The value or the refusal of a task, with the warnings that it gave."""

    key: int
    value: Any
    warnings: list[tuple[str, type[Warning]]]
    #: It travels as a value, since joblib would answer an exception by cancelling the other tasks.
    refusal: InputError | TooLargeError | None = None

    def result(self) -> Any:
        """Give the task's warnings here, and then its value or its refusal."""
        for message, category in self.warnings:
            warn(message, category)
        if self.refusal:
            raise self.refusal
        return self.value


class _TaskRunner:
    """Runs a function on one task at a time, and collects each task's warnings and refusal.

    Threads share this object, so they see ``abandoned`` change. A process has a copy.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.abandoned = False

    def __call__(self, key: int, task: tuple[Any, ...]) -> Outcome:
        return copy_context().run(self._attempt, key, task)

    def _attempt(self, key: int, task: tuple[Any, ...]) -> Outcome:
        kept: list[tuple[str, type[Warning]]] = []
        warning_sink.set(lambda *warning: kept.append(warning))
        is_abandoned.set(dask_cluster.cancellation_test() or (lambda: self.abandoned))
        try:
            return Outcome(key, self.function(*task), kept)
        except (InputError, TooLargeError) as refusal:
            return Outcome(key, None, kept, refusal)


class _Abandon(BaseException):
    """Ends joblib's generator. If that is closed instead, it warns of the tasks that it cancels."""


def count(n_jobs: int | None) -> int:
    """The number of workers, given that None leaves it to joblib's configuration."""
    # A caller can be inside joblib's back-end context only if joblib is already imported.
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    if backend := dask_cluster.active_backend():
        # With no worker yet, tasks are still sent, since a cluster may start workers on demand.
        return dask_cluster.count_threads(backend.client, SCHEDULER_TIMEOUT) or 2
    from joblib import effective_n_jobs

    return int(effective_n_jobs(n_jobs))


def outcomes(
    function: Callable[..., Any],
    tasks: Mapping[int, tuple[Any, ...]],
    n_jobs: int | None,
    prefer: str,
) -> Generator[Outcome, None, None]:
    """The outcome of each task as it ends. If a process is killed, the rest are run once more."""
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    if backend := dask_cluster.active_backend():
        compare_versions(backend.client)
        yield from dask_cluster.run_tasks(backend, _TaskRunner(function), tasks, SCHEDULER_TIMEOUT)
        return

    left = dict(tasks)
    for _attempt in range(2):
        with suppress(TerminatedWorkerError), _started(function, left, n_jobs, prefer) as ended:
            for outcome in ended:
                del left[outcome.key]
                yield outcome
            return
    raise TooLargeError(
        "a worker was killed, and so was another when its task was run again. Most often the "
        "memory has run out; use fewer workers with n_jobs= (--jobs), or free some memory"
    )


@contextmanager
def _started(
    function: Callable[..., Any],
    tasks: Mapping[int, tuple[Any, ...]],
    n_jobs: int | None,
    prefer: str,
) -> Iterator[Iterator[Outcome]]:
    """Start tasks on local workers. If the block ends with an exception, they are stopped."""
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    runner = _TaskRunner(function)
    settings: dict[str, Any] = {"n_jobs": n_jobs, "prefer": prefer}
    # Tasks are few and long. If joblib bundled them or held some back, a worker would stand idle.
    settings |= {"batch_size": 1, "pre_dispatch": "all"}
    if "initializer" not in getattr(backend, "backend_kwargs", {}):
        settings |= {"initializer": _end_with, "initargs": (os.getpid(),)}
    if backend.supports_return_generator:  # all but multiprocessing, which returns all at once
        settings["return_as"] = "generator_unordered"

    ended = None
    try:
        ended = Parallel(**settings)([delayed(runner)(key, task) for key, task in tasks.items()])
        yield ended
    except BaseException:
        runner.abandoned = True
        if isinstance(ended, Generator):
            with suppress(_Abandon):
                ended.throw(_Abandon)
        raise


def _end_with(parent: int) -> None:
    """Make this worker process end when its parent does, even if that is killed."""

    def watch() -> None:
        import psutil

        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
