"""The flags that say how confidence intervals are made."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..errors import InputError

if TYPE_CHECKING:
    from ..api.result import Fit
    from ..inference import ConfidenceRegion

#: Those of ``inference``, which is too slow to import for help.
METHODS = ("auto", "bias-aware", "hoeffding", "likelihood", "finite-sample")


def add_method(group: argparse._ActionsContainer) -> None:
    """Add the flag that chooses the method."""
    group.add_argument(
        "--confidence-method",
        choices=METHODS,
        help="how the intervals of --level are made; auto, the default, chooses for each one",
    )


def check(args: argparse.Namespace) -> None:
    """Refuse a level that is none, and a method with no level."""
    if args.level is not None and not 0 < args.level < 1:
        raise InputError(f"--level is {args.level:g}; give a number between 0 and 1, such as 0.95")
    if args.confidence_method and args.level is None:
        raise InputError("--confidence-method needs --level, such as --level 0.95")


def region(fit: Fit, level: float, method: str | None, seed: int) -> ConfidenceRegion:
    """The region of a level, by the library's default method if none is given."""
    chosen: dict[str, Any] = {"method": method} if method else {}
    return fit.confidence(level, seed=seed, **chosen)
