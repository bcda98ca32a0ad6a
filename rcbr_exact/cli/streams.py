"""Standard output and error that may be full or closed, without costing a command its work."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast


class OutputLost(Exception):
    """Ends a command that has nothing left to do but print, when its text cannot be written."""


class Guarded:
    """A text stream that notes its first failure, and discards the text from then on."""

    def __init__(self, stream: TextIO, is_closed: bool) -> None:
        self._stream = stream
        self._is_closed = is_closed
        self.failure: OSError | None = None
        #: Whether a write that fails raises ``OutputLost``.
        self.ends_command = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if self._is_closed and text:
            self.failure = OSError(errno.EBADF, "it is closed")
        if not self.failure:
            with self._noting_failure():
                self._stream.write(text)
        if self.failure and self.ends_command:
            raise OutputLost
        return len(text)

    def flush(self) -> None:
        if not self.failure:
            with self._noting_failure():
                self._stream.flush()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = error
            # The text is still in the buffer. Python would fail to flush it as it exits, and
            # would then change the exit code.
            with suppress(OSError):
                _point_at_null(self._stream.fileno())


def _point_at_null(descriptor: int) -> None:
    """Make a file descriptor write to the null device, whether it is open or closed."""
    null = os.open(os.devnull, os.O_WRONLY)
    if null == descriptor:
        os.set_inheritable(null, True)
    else:
        os.dup2(null, descriptor)
        os.close(null)


def _guard(stream: TextIO | None, stack: ExitStack) -> TextIO:
    """The stream as a ``Guarded``. The null device stands in for one that is closed."""
    if stream is None or stream.closed:
        null = stack.enter_context(open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        return cast(TextIO, Guarded(null, is_closed=True))
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return cast(TextIO, Guarded(stream, is_closed=False))


@contextmanager
def guarded() -> Iterator[Guarded]:
    """Guard both streams in a block, and yield standard output."""
    for descriptor in (1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            # The next file to be opened would get this number, and with it a library's messages.
            _point_at_null(descriptor)
    with ExitStack() as stack:
        output = stack.enter_context(redirect_stdout(_guard(sys.stdout, stack)))
        messages = stack.enter_context(redirect_stderr(_guard(sys.stderr, stack)))
        stack.callback(messages.flush)
        yield cast(Guarded, output)
