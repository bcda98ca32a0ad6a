"""Running another program on a sample, with no shell, and with caps on its time and output."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from ...errors import InputError
from ...exact.rational import brief
from ..judging.verdict import Finding
from ..samples.survey import AnyProblem

#: The most bytes that a run may write to standard output, and to standard error. The sign vectors
#: of a crowded sample take about half of this if they are lists of indented numbers.
MAX_OUTPUT = 16 * 2**20
#: How much of the end of standard error is kept.
KEPT_ERRORS = 2**16
#: The seconds between two looks at a running program.
POLL = 0.002


class Run(NamedTuple):
    """What a program wrote, and what stopped it if it did not end well."""

    output: bytes
    errors: bytes = b""
    failure: Finding | None = None


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End the program and whatever it started."""
    if sys.platform == "win32":
        import psutil

        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _watch(
    process: subprocess.Popen[bytes],
    files: Sequence[IO[bytes]],
    seconds: float,
    stop: threading.Event | None,
) -> Finding | None:
    """Wait until the program ends, runs too long or writes too much, and give any finding."""
    deadline = time.monotonic() + seconds
    while True:
        code = process.poll()
        if any(os.fstat(file.fileno()).st_size > MAX_OUTPUT for file in files):
            return Finding("malformed", f"the program wrote more than {MAX_OUTPUT:,} bytes")
        if code == 0:
            return None
        if code is not None:
            how = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
            return Finding("crash", f"the program {how}")
        if stop and stop.is_set():
            raise KeyboardInterrupt
        if time.monotonic() > deadline:
            return Finding("hang", f"the program was stopped at the time limit of {seconds:g} s")
        time.sleep(POLL)


def _with_path(command: Sequence[str], path: Path) -> list[str]:
    """The command with a path in place of a word ``{}`` or an ending ``={}``, or else after it.

    Other braces are left alone, since they may be code, as in ``python -c "print({})"``.
    """
    words = []
    for word in command:
        if word == "{}" or word.endswith("={}"):
            words.append(word.removesuffix("{}") + str(path))
        else:
            words.append(word)
    if words == list(command):
        words.append(str(path))
    return words


def run_program(
    command: Sequence[str], problem: AnyProblem, seconds: float, stop: threading.Event | None = None
) -> Run:
    """Run a command with the sample's path in place of ``{}``, or else as its last argument.

    Ctrl-C reaches only the main thread, so a run on another thread ends when ``stop`` is set.
    """
    with (
        tempfile.TemporaryDirectory(prefix="rcbr-exact-", ignore_cleanup_errors=True) as folder,
        tempfile.TemporaryFile() as output,
        tempfile.TemporaryFile() as errors,
    ):
        path = Path(folder, "sample.csv")
        path.write_bytes(problem.to_csv().encode())
        try:
            process = subprocess.Popen(
                _with_path(command, path),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(
                f"cannot start {brief(command[0])}: {error.strerror}; no shell is used, so give "
                "the program and each of its arguments as separate words"
            ) from None
        try:
            failure = _watch(process, (output, errors), seconds, stop)
        finally:
            _kill(process)
        output.seek(0)
        errors.seek(max(os.fstat(errors.fileno()).st_size - KEPT_ERRORS, 0))
        return Run(output.read(MAX_OUTPUT), errors.read(KEPT_ERRORS), failure)
