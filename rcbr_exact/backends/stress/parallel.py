"""Running a few calls ahead on threads, while their results are used in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def in_order(
    function: Callable[[T], R], items: Iterable[T], jobs: int
) -> Generator[tuple[T, R], None, None]:
    """Yield each item with its result, with up to ``jobs`` calls running at once.

    Threads suit calls that wait for another program. A caller that stops early wastes at most
    ``jobs`` - 1 calls, which have ended by the time that the generator is closed.

    >>> list(in_order(abs, [-2, 1, -3], jobs=2))
    [(-2, 2), (1, 1), (-3, 3)]
    """
    waiting = iter(items)
    if jobs == 1:
        yield from ((item, function(item)) for item in waiting)
        return
    running: deque[tuple[T, Future[R]]] = deque()
    with ThreadPoolExecutor(jobs) as pool:
        while True:
            for item in islice(waiting, jobs - len(running)):
                running.append((item, pool.submit(function, item)))
            if not running:
                return
            item, future = running.popleft()
            yield item, future.result()
