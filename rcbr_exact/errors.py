"""The exceptions and warnings of the package."""

import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from types import FrameType
from typing import Any

#: The modules through which the package calls itself.
_INSIDE = ("rcbr_exact.", "joblib.", "functools", "contextlib")
#: What takes the package's warnings in this thread, in place of the module ``warnings``.
warning_sink: ContextVar[Callable[[str, type[Warning]], None] | None] = ContextVar(
    "warning_sink", default=None
)


class RcbrError(Exception):
    """Base class of every error that the package raises on purpose."""


class InputError(RcbrError, ValueError):
    """Data, an argument or a file cannot be used. The message names the place and the remedy."""


class TooLargeError(RcbrError):
    """Work was refused because it passes a stated limit. The message gives a way round it."""


class ClusterError(RcbrError):
    """A Dask cluster cannot do the work. It is no refusal of one task, so it ends the whole run."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        #: The values of tasks that ended but were not yet handed over, by their positions.
        self.waiting: dict[int, Any] = {}
        #: From ``fit_by``, the fits of the groups that were finished, by their labels.
        self.fits: dict[str, Any] = {}


class InternalError(RcbrError):
    """The package broke one of its own invariants. The fault is ours, and no result is given."""

    def __str__(self) -> str:
        return (
            f"rcbr_exact has met a fault of its own: {super().__str__()}. Your input is not to "
            "blame. Please report this to the maintainers, with the data and the call if you can"
        )


class NotOptimalWarning(UserWarning):
    """A search was stopped, so the fit is the best found and is not proven to be the maximum."""


class ModelWarning(UserWarning):
    """The model can be fitted as it was given, but is probably not the one that was meant."""


class FloatNoiseWarning(UserWarning):
    """A column looks as if floating-point arithmetic had disturbed short decimals."""


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the user's own line: the first outside the package."""
    if sink := warning_sink.get():
        sink(message, category)
        return
    stacklevel = 2
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        stacklevel += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=stacklevel)
