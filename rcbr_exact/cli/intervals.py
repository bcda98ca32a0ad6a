"""The flags that say how confidence intervals are made."""

from __future__ import annotations

import argparse
from typing import Any

from ..errors import InputError

#: The confidence methods. They are repeated here, since importing ``inference`` would slow --help.
METHODS = ("auto", "patterns", "bias-aware", "hoeffding", "likelihood", "finite-sample")


def add_method(group: argparse._ActionsContainer) -> None:
    """Add the flag that chooses the method."""
    group.add_argument(
        "--confidence-method",
        choices=METHODS,
        help="how the intervals of --level are made; auto, the default, always rests on a theorem",
    )


def method(args: argparse.Namespace) -> Any:
    """The method that was asked for, once the level has been checked."""
    if args.level is not None and not 0 < args.level < 1:
        raise InputError(f"--level is {args.level:g}; give a number between 0 and 1, such as 0.95")
    if args.confidence_method and args.level is None:
        raise InputError("--confidence-method needs --level, such as --level 0.95")
    return args.confidence_method or "auto"
