"""What surrounds a command's work: its workers, its progress and its messages."""

from __future__ import annotations

import argparse
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from ..errors import InputError
from ..report.text import plain
from .wording import for_the_shell

#: The seconds to wait for a Dask scheduler.
TIMEOUT = 10
#: The seconds to wait for a cluster that has no worker.
WORKER_TIMEOUT = 30


def add_algorithm(group: argparse._ActionsContainer) -> None:
    """Add the flag that chooses how cells are found."""
    group.add_argument(
        "--algorithm",
        choices=("sweep", "ie", "aie"),
        default="sweep",
        help="how cells are found; ie and aie are the paper's, and slower",
    )


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags for parallel work."""
    add = parser.add_argument_group(
        "parallel work", "The result does not depend on these."
    ).add_argument
    add("--jobs", type=int, metavar="N", help="the number of workers; -1 is one a core")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster; needs the extra 'dask'")


@contextmanager
def running(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run a block with these workers, showing progress if standard error is a terminal."""
    from .. import work

    cluster = nullcontext() if scheduler is None else _cluster(scheduler)
    with work.interruptible(), work.showing(), work.using(jobs), cluster:
        yield


@contextmanager
def one_line_warnings() -> Iterator[None]:
    """Show warnings without their source lines."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        yield


def tell(kind: str, message: object) -> None:
    """Write an error or a warning as one line."""
    line = plain(for_the_shell(" ".join(str(message).splitlines())))
    print(f"rcbr-exact: {kind}: {line}", file=sys.stderr)


def _show_warning(message: object, *where: object, **more: object) -> None:
    tell("warning", message)


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    """Send a block's parallel work to the Dask cluster whose scheduler has this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs the extra rcbr-exact[dask]; in your clone, run pip install ".[dask]"'
        ) from None
    from joblib import parallel_config

    from ..workers import compare_versions

    try:
        client = Client(address, timeout=TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r} ({error}); start one, and "
            "give its address as tcp://HOST:PORT"
        ) from None
    try:
        with parallel_config(backend="dask", wait_for_workers_timeout=WORKER_TIMEOUT):
            compare_versions(client)
            yield
    finally:
        # A client that is closed while it looks for a lost scheduler logs a long traceback.
        log = logging.getLogger("distributed.client")
        was_disabled = log.disabled
        log.disabled = True
        try:
            client.close()
        finally:
            log.disabled = was_disabled
