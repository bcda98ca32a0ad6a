"""How long work is run: in parallel, with progress, and within a deadline and the free memory.

The number of workers, the listener for progress and the deadline are set for a block, by ``using``
and ``within``. The code inside need not pass them on: it calls ``spread`` and ``report``.
"""

from __future__ import annotations

import math
import multiprocessing
import numbers
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, Literal, TypeVar

from . import workers
from .errors import ClusterError, InputError, TooLargeError, warn, warning_sink
from .memory import available_memory
from .progress import Listener, display

T = TypeVar("T")

_jobs: ContextVar[int | None] = ContextVar("jobs", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_filters = threading.RLock()
_forking = threading.local()


class OutOfTime(Exception):
    """The time given to ``within`` has passed. Whoever set the deadline catches this."""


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


def _is_users_thread() -> bool:
    """Whether this is the user's own thread, and not a worker."""
    main = threading.current_thread() is threading.main_thread()
    return main and multiprocessing.parent_process() is None


@contextmanager
def showing(progress: bool | None = None) -> Iterator[None]:
    """Show the progress of a block, or of a function that this decorates, if it takes long.

    None leaves the choice to an outer block, and then to the variable RCBR_EXACT_PROGRESS.
    """
    if progress not in (None, True, False):
        raise InputError(f"progress= is {progress!r}; pass True, False or None")
    if progress is not False and _listener.get():  # An outer block has chosen already.
        yield
        return
    if progress is None:
        progress = _is_users_thread() and os.environ.get("RCBR_EXACT_PROGRESS") != "0"
    # A silent block gets a listener too, so that the blocks inside it see that the choice is made.
    screen = display() if progress else nullcontext()
    with screen as listener, using(listener=listener or _ignore):
        yield


def _ignore(*_: Any) -> None:
    pass


@contextmanager
def interruptible() -> Iterator[None]:
    """Make SIGTERM act as Ctrl-C does in a block, unless the program handles it itself."""
    if not _is_users_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def _before_fork() -> None:
    """Hold SIGTERM back. Python would discard one that came before a child reset its handler."""
    _forking.holds_sigterm = False
    if signal.getsignal(signal.SIGTERM) is _interrupt:
        blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        _forking.holds_sigterm = signal.SIGTERM not in blocked_before


def _after_fork(in_child: bool) -> None:
    """Give a forked worker the default handler, since its pool ends it with SIGTERM."""
    if in_child and signal.getsignal(signal.SIGTERM) is _interrupt:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if getattr(_forking, "holds_sigterm", False):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork,
        after_in_parent=partial(_after_fork, in_child=False),
        after_in_child=partial(_after_fork, in_child=True),
    )


@contextmanager
def naming(group: str) -> Iterator[None]:
    """Make the warnings and refusals of a block name a group, if its label is not empty."""
    where = f"in the group {group!r}: " if group else ""
    outer = warning_sink.get()

    def named(message: str, category: type[Warning]) -> None:
        # The warning goes on to whatever took warnings before this block.
        token = warning_sink.set(outer)
        try:
            warn(where + message, category)
        finally:
            warning_sink.reset(token)

    token = warning_sink.set(named)
    try:
        yield
    except (InputError, TooLargeError) as error:
        error.args = (f"{where}{error}",)
        raise
    finally:
        warning_sink.reset(token)


def in_group(group: str, function: Callable[..., T], *arguments: Any) -> T:
    """``function(*arguments)`` under ``naming``, in a form that a worker can be sent."""
    with naming(group):
        return function(*arguments)


@contextmanager
def muted(modules: str) -> Iterator[None]:
    """Hide the warnings of the modules whose names match a pattern.

    All threads share the filters. Two that saved and restored them out of turn would leave the
    changed ones in force, so they take turns.
    """
    with _filters, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=modules)
        yield


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Make ``report`` raise ``OutOfTime`` in a block once this many seconds have passed.

    Every long loop reports its progress, so every long loop can be stopped. An outer deadline that
    comes sooner stays in force.
    """
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """How long ``within`` still allows. Unlike a reading of the clock, it holds on any host."""
    return _deadline.get() - time.monotonic()


class Allowance:
    """Whether the block of ``at_most`` was ended by its own deadline."""

    ran_out = False


@contextmanager
def at_most(seconds: float) -> Iterator[Allowance]:
    """End a block quietly once this many seconds have passed, and say whether that happened.

    A deadline that was set further out belongs to whoever set it, so its ``OutOfTime`` goes on.
    """
    allowance = Allowance()
    try:
        with within(seconds):
            yield allowance
    except OutOfTime:
        check_time()
        allowance.ran_out = True


def check_time() -> None:
    """Raise ``OutOfTime`` if the deadline has passed, or if this task's result is not wanted."""
    if time.monotonic() >= _deadline.get() or workers.is_abandoned.get()():
        raise OutOfTime


def report(label: str, done: int, total: int | None = None, note: str = "") -> None:
    """Tell the listener, if there is one, how far the work has come, and stop if time is up."""
    check_time()
    listener = _listener.get()
    if not listener:
        return
    if note:
        listener(label, done, total, note)
    else:
        listener(label, done, total)


def spread(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    label: str,
    prefer: Literal["threads", "processes"] = "threads",
) -> Iterator[T]:
    """Yield ``function(*task)`` for each task in order, on joblib's workers if any are set.

    Warnings and refusals come in that order too, just as they would with no workers. If a cluster
    fails, its error holds the values that were still waiting for their turn.
    """
    early = {}  # the results of tasks that ended before their turn
    turn = 0
    try:
        with closing(as_they_end(function, tasks, label, prefer)) as ended:
            for key, result in ended:
                early[key] = result
                while turn in early:
                    yield early.pop(turn)()
                    turn += 1
    except ClusterError as fault:
        fault.waiting = {}
        for key in sorted(early):
            with suppress(InputError, TooLargeError):
                fault.waiting[key] = early[key]()
        raise


def as_they_end(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    label: str,
    prefer: Literal["threads", "processes"] = "threads",
) -> Generator[tuple[int, Callable[[], T]], None, None]:
    """Yield each task's position, and a call that gives its warnings and its value or refusal.

    With no workers, that call is what does the task.
    """
    n_jobs = _jobs.get()
    several = len(tasks) > 1
    if several:
        report(label, 0, len(tasks))
    if not several or workers.count(n_jobs) == 1:
        for key, task in enumerate(tasks):
            yield key, partial(function, *task)
            if several:
                report(label, key + 1, len(tasks))
        return
    with closing(workers.outcomes(function, dict(enumerate(tasks)), n_jobs, prefer)) as ended:
        for done, outcome in enumerate(ended, 1):
            report(label, done, len(tasks))
            yield outcome.key, outcome.result


def require_memory(size: int, what: str, remedy: str) -> None:
    """Refuse work that is estimated to need more than the free memory."""
    if size <= 10**8:  # So little is not worth asking the system about.
        return
    free = available_memory()
    if size > free:
        raise TooLargeError(
            f"{what} needs about {size // 10**6:,} MB, and {free // 10**6:,} MB are free; {remedy}"
        )
