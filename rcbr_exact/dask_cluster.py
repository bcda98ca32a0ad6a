"""Running tasks on a Dask cluster, and explaining the ways in which a cluster fails."""

from __future__ import annotations

import pickle
import pkgutil
import queue
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar
from weakref import WeakSet

from .errors import ClusterError

T = TypeVar("T")

#: The seconds between looks at a cluster while no task ends.
_PAUSE = 1.0
#: The package's version, as ``pkgutil.resolve_name`` finds it in any process.
_VERSION = "rcbr_exact:__version__"
#: The Dask clients whose workers' versions have been compared with ours.
_compared: WeakSet[Any] = WeakSet()


def active_backend() -> Any:
    """joblib's active back end if it is Dask's, and otherwise None."""
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return backend if hasattr(backend, "wait_for_workers_timeout") else None


def run_tasks(
    backend: Any, call: Callable[..., T], tasks: Mapping[int, tuple[Any, ...]], timeout: float
) -> Iterator[T]:
    """Yield ``call(key, task)`` for each task as it ends.

    The tasks go straight to the client of joblib's Dask back end. The back end itself would wait
    for ever for a task that Dask has given up. ``timeout`` is the seconds for which the scheduler
    may leave a question unanswered.
    """
    import cloudpickle

    client = backend.client
    futures: dict[int, Any] = {}
    # The client's event loop puts each task's value or exception here, and this thread takes it.
    ended: queue.SimpleQueue[tuple[int, T | BaseException]] = queue.SimpleQueue()

    async def fetch(key: int, future: Any) -> None:
        try:
            ended.put((key, await client.gather(future, asynchronous=True)))
        except BaseException as error:
            ended.put((key, error))

    try:
        # Submit every task.
        for key, task in tasks.items():
            sent = pickle.dumps(_Parcel(cloudpickle.dumps((call, key, task))))
            name = f"rcbr_exact-{uuid.uuid4().hex}"
            with _with_scheduler(client):
                futures[key] = client.submit(pickle.loads, sent, key=name, **backend.submit_kwargs)
                client.loop.add_callback(fetch, key, futures[key])

        # Hand over the results. If this is itself a task, the context lets its worker run others
        # while it waits.
        with backend.retrieval_context():
            while futures:
                key, outcome = _next_ended(backend, ended, timeout)
                futures.pop(key).release()
                if isinstance(outcome, BaseException):
                    yield from _still_coming(futures, ended)
                    raise _explained(outcome)
                yield outcome
    finally:
        for future in futures.values():
            future.release()  # The scheduler cancels a task that nobody wants.


def _next_ended(backend: Any, ended: queue.SimpleQueue[Any], timeout: float) -> Any:
    """Wait for a task to end, as long as the cluster has workers, or may soon have some again."""
    patience = backend.wait_for_workers_timeout
    last_seen = time.monotonic()
    while True:
        with suppress(queue.Empty):
            return ended.get(timeout=_PAUSE)
        if count_threads(backend.client, timeout):
            last_seen = time.monotonic()
        elif patience and time.monotonic() - last_seen > patience:
            raise ClusterError(
                f"the Dask cluster has had no worker for {patience:g} s; start some, and if there "
                "were any, see in their logs why they ended"
            )


def _still_coming(futures: dict[int, Any], ended: queue.SimpleQueue[Any]) -> Iterator[Any]:
    """After a failure, the outcomes of tasks that are finished, and are on their way here."""
    with suppress(queue.Empty):
        while not ended.empty() or any(f.status == "finished" for f in futures.values()):
            key, outcome = ended.get(timeout=5 * _PAUSE)
            futures.pop(key).release()
            if not isinstance(outcome, BaseException):
                yield outcome


class _Parcel:
    """A pickled task, which is run by unpickling this object.

    Dask is then sent only bytes and ``pickle.loads``. So the scheduler does not need the package,
    and a worker that lacks it reports an ImportError instead of dying while it unpickles the task.
    """

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_parcel, (pkgutil.resolve_name(_VERSION), self.content)


def _run_parcel(version: str, content: bytes) -> Any:
    """Run a task on a Dask worker, which may have joined after the versions were compared."""
    from joblib import parallel_config

    own = pkgutil.resolve_name(_VERSION)
    if own != version:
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


def count_threads(client: Any, timeout: float) -> int:
    """The number of tasks that a cluster can run at once."""
    with _with_scheduler(client):
        return sum(client.sync(client.nthreads, callback_timeout=timeout).values())


def cancellation_test() -> Callable[[], bool] | None:
    """A function that says whether the running task was cancelled, or None outside a Dask worker.

    Dask cannot stop a task that has started, so the task has to ask.
    """
    if "distributed" not in sys.modules:
        return None
    from distributed import get_worker

    try:
        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]
    except (ValueError, KeyError):
        return None
    return lambda: task.state == "cancelled"
