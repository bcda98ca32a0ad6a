"""Tasks on joblib's workers, whose warnings come back, and which end when nobody waits for them."""

from __future__ import annotations

import os
import pickle
import pkgutil
import queue
import sys
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakSet

from .errors import ClusterError, InputError, TooLargeError, warn, warning_sink

#: In a task, tells whether its result is no longer wanted.
is_abandoned: ContextVar[Callable[[], bool]] = ContextVar("is_abandoned", default=lambda: False)

#: The seconds for which a Dask scheduler may leave a question unanswered.
SCHEDULER_TIMEOUT = 60.0
#: The seconds between looks at a cluster while no task ends.
_PAUSE = 1.0
#: The package's version, as ``pkgutil.resolve_name`` finds it in any process.
_VERSION = "rcbr_exact:__version__"
#: The Dask clients whose workers' versions have been compared with ours.
_compared: WeakSet[Any] = WeakSet()


class Outcome(NamedTuple):
    """What a task came to."""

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


class _Call:
    """One round of tasks. Threads share this object, and a process has a copy."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.abandoned = function, False

    def __call__(self, key: int, task: tuple[Any, ...]) -> Outcome:
        return copy_context().run(self._attempt, key, task)

    def _attempt(self, key: int, task: tuple[Any, ...]) -> Outcome:
        kept: list[tuple[str, type[Warning]]] = []
        warning_sink.set(lambda *warning: kept.append(warning))
        is_abandoned.set(_cancellation() or (lambda: self.abandoned))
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
    if backend := _dask_backend():
        # With no worker yet, tasks are still sent, since a cluster may start workers on demand.
        return _threads(backend.client) or 2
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

    if backend := _dask_backend():
        yield from _on_cluster(backend, _Call(function), tasks)
        return
    left = dict(tasks)
    for _ in range(2):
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
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    backend, call = get_active_backend()[0], _Call(function)
    settings: dict[str, Any] = {"n_jobs": n_jobs, "prefer": prefer}
    if "initializer" not in getattr(backend, "backend_kwargs", {}):
        settings |= {"initializer": _end_with, "initargs": (os.getpid(),)}
    if backend.supports_return_generator:  # all but multiprocessing, which returns all at once
        settings["return_as"] = "generator_unordered"
    ended = None
    try:
        yield (ended := Parallel(**settings)([delayed(call)(*item) for item in tasks.items()]))
    except BaseException:
        call.abandoned = True
        if isinstance(ended, Generator):
            with suppress(_Abandon):
                ended.throw(_Abandon)
        raise


def _dask_backend() -> Any:
    """joblib's active back end if it is Dask's, and otherwise None."""
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return backend if hasattr(backend, "wait_for_workers_timeout") else None


def _on_cluster(
    backend: Any, call: _Call, tasks: Mapping[int, tuple[Any, ...]]
) -> Iterator[Outcome]:
    """The outcome of each task as it ends, from the client of joblib's Dask back end.

    The back end itself is not used, since it waits for ever for a task that Dask has given up.
    """
    import cloudpickle

    client, futures = backend.client, {}
    ended: queue.SimpleQueue[tuple[int, Outcome | BaseException]] = queue.SimpleQueue()

    async def fetch(key: int, future: Any) -> None:
        try:
            ended.put((key, await client.gather(future, asynchronous=True)))
        except BaseException as error:
            ended.put((key, error))

    compare_versions(client)
    try:
        for key, task in tasks.items():
            sent = pickle.dumps(_Parcel(cloudpickle.dumps((call, key, task))))
            name = f"rcbr_exact-{uuid.uuid4().hex}"
            with _with_scheduler(client):
                futures[key] = client.submit(pickle.loads, sent, key=name, **backend.submit_kwargs)
                client.loop.add_callback(fetch, key, futures[key])
        # On a worker, this frees the thread for other tasks while it waits.
        with backend.retrieval_context():
            while futures:
                key, outcome = _next_ended(backend, ended)
                futures.pop(key).release()
                if isinstance(outcome, BaseException):
                    yield from _still_coming(futures, ended)
                    raise _explained(outcome)
                yield outcome
    finally:
        for future in futures.values():
            future.release()  # The scheduler cancels a task that nobody wants.


def _next_ended(backend: Any, ended: queue.SimpleQueue[Any]) -> Any:
    """Wait for a task to end, as long as the cluster has workers, or may soon have some again."""
    patience, last_seen = backend.wait_for_workers_timeout, time.monotonic()
    while True:
        with suppress(queue.Empty):
            return ended.get(timeout=_PAUSE)
        if _threads(backend.client):
            last_seen = time.monotonic()
        elif patience and time.monotonic() - last_seen > patience:
            raise ClusterError(
                f"the Dask cluster has had no worker for {patience:g} s; start some, and if there "
                "were any, see in their logs why they ended"
            )


def _still_coming(futures: dict[int, Any], ended: queue.SimpleQueue[Any]) -> Iterator[Outcome]:
    """After a failure, the outcomes of tasks that are finished, and are on their way here."""
    with suppress(queue.Empty):
        while not ended.empty() or any(f.status == "finished" for f in futures.values()):
            key, outcome = ended.get(timeout=5 * _PAUSE)
            futures.pop(key).release()
            if isinstance(outcome, Outcome):
                yield outcome


class _Parcel:
    """A pickled task, which is run by unpickling this object.

    Dask is then sent only bytes and ``pickle.loads``. So the scheduler does not need the package,
    and a worker that lacks it reports an ImportError, and does not die of reading its orders.
    """

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_parcel, (pkgutil.resolve_name(_VERSION), self.content)


def _run_parcel(version: str, content: bytes) -> Any:
    """Run a task on a Dask worker, which may have joined after the versions were compared."""
    from joblib import parallel_config

    if (own := pkgutil.resolve_name(_VERSION)) != version:
        raise _mismatch("a Dask worker", own, version)
    call, key, task = pickle.loads(content)
    with parallel_config(backend="dask"):  # A group's own tasks are shared out too.
        return call(key, task)


def compare_versions(client: Any) -> None:
    """Refuse a Dask cluster that has a worker without this version of the package."""
    if client in _compared:
        return
    with _with_scheduler(client):
        try:
            question = partial(client.run, pkgutil.resolve_name, _VERSION, on_error="return")
            found = client.sync(question, callback_timeout=10 * _PAUSE)
        except TimeoutError:  # A worker is busy or has just died. Each task compares them too.
            found = {}
    own = pkgutil.resolve_name(_VERSION)
    for address, theirs in sorted(found.items()):
        if isinstance(theirs, ImportError) or (isinstance(theirs, str) and theirs != own):
            raise _mismatch(f"the Dask worker at {address}", theirs, own)
    _compared.add(client)


def _mismatch(worker: str, theirs: str | ImportError, own: str) -> ClusterError:
    if isinstance(theirs, ImportError):
        cause = f"cannot import rcbr_exact or what it needs ({theirs})"
    else:
        cause = f"has version {theirs} of rcbr_exact"
    return ClusterError(
        f"{worker} {cause}; install version {own} on every worker, and start the workers again"
    )


def _explained(error: BaseException) -> BaseException:
    """A task's exception, in our own words if the cluster is to blame."""
    import asyncio

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    if isinstance(error, KilledWorker):
        return ClusterError(
            "several Dask workers died in turn on one task. Most often their memory has run out, "
            "which their logs would show; give each more memory, or fewer threads"
        )
    if isinstance(error, ImportError):
        return _mismatch("a Dask worker", error, pkgutil.resolve_name(_VERSION))
    if isinstance(error, CancelledError | asyncio.CancelledError | CommClosedError):
        return _lost(getattr(error, "reason", None) or type(error).__name__)
    return error


def _lost(cause: str) -> ClusterError:
    return ClusterError(
        f"the Dask scheduler was lost, or it cancelled the work ({cause}); "
        "see that it is running, and connect again"
    )


@contextmanager
def _with_scheduler(client: Any) -> Iterator[None]:
    """Explain the failure of a block that talks to the scheduler."""
    if client.status != "running":
        raise _lost(f"the client is {client.status}")
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) or client.status != "running":
            raise _lost(str(error) or "it does not answer") from None
        raise


def _threads(client: Any) -> int:
    """The number of tasks that a cluster can run at once."""
    with _with_scheduler(client):
        return sum(client.sync(client.nthreads, callback_timeout=SCHEDULER_TIMEOUT).values())


def _cancellation() -> Callable[[], bool] | None:
    """On a Dask worker, what tells that the running task was cancelled. Dask cannot stop it."""
    if "distributed" not in sys.modules:
        return None
    from distributed import get_worker

    try:
        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]
    except (ValueError, KeyError):
        return None
    return lambda: task.state == "cancelled"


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
