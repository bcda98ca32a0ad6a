"""The command line: argument parsing and exit codes, with a module for each command.

A command's module has ``add_parser(subparsers)``, which sets ``run``: a function from the parsed
arguments to the exit code. It imports what is heavy inside ``run``, so that help comes at once.
"""

from __future__ import annotations

import argparse
import re
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .. import __version__
from ..errors import InternalError, RcbrError
from ..report.text import plain
from . import streams
from .running import one_line_warnings, tell

BAD_INPUT = 2
#: The exit code for a fault of our own. It must not read as a failed check, or as bad input.
INTERNAL_ERROR = 3
#: The codes that a shell gives to a program that is ended by SIGINT, and by SIGPIPE.
INTERRUPTED = 130
READER_LEFT = 141

_COMMANDS = (
    "fit",
    "bounds",
    "report",
    "posterior",
    "verify",
    "score",
    "arrangement",
    "cases",
    "answer",
    "check",
    "stress",
)
#: These commands may print for a long time, and only after they have written their files.
_LISTINGS = ("arrangement",)
_EPILOG = """\
example:
  rcbr-exact fit trips.csv "car ~ time + I(cost/100)" --out fit.json
  rcbr-exact bounds fit.json --at time=10,cost=-50

'rcbr-exact COMMAND --help' describes a command.
exit codes: 0 done, 1 a verification or check failed, 2 bad input,
  3 a fault in rcbr-exact itself, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    """The parser of the program and of each command, with the settings that they share."""

    def __init__(self, **options: Any) -> None:
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        # An abbreviation that works today could become ambiguous when a flag is added.
        options.setdefault("allow_abbrev", False)
        super().__init__(**options)
        # By default -1e-3, -1/3 and -1,2 would be taken for flags.
        self._negative_number_matcher = re.compile(r"-\.?[0-9]")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rcbr-exact",
        description="Exact, certified NPMLE of binary choice with random coefficients.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"rcbr-exact {__version__}")
    subparsers = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for name in _COMMANDS:
        import_module(f".{name}", __name__).add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    with streams.guarded() as output:
        code = _exit_code(argv, output)
        output.flush()
        if output.failure is None:
            return code
        reader_left = isinstance(output.failure, BrokenPipeError)
        if not reader_left:
            tell(
                "error",
                f"cannot write to standard output: {output.failure.strerror}; send it to another "
                "place. This did not stop any file from being saved",
            )
        if code > 1:  # The command's own error or interrupt says more.
            return code
        return READER_LEFT if reader_left else BAD_INPUT


def _exit_code(argv: Sequence[str] | None, output: streams.Guarded) -> int:
    """Run a command, and turn whatever it raises into a message and an exit code."""
    try:
        with one_line_warnings():
            return _run(argv, output)
    except streams.OutputLost:
        return 0
    except KeyboardInterrupt as stop:
        message = "rcbr-exact: interrupted"
        if str(stop):  # The command fit says here what it has kept.
            message += f"; {stop}"
        print(plain(message), file=sys.stderr)
        return INTERRUPTED
    except InternalError as error:
        tell("internal error", error)
        return INTERNAL_ERROR
    except RcbrError as error:
        tell("error", error)
    except OSError as error:
        tell("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        tell("error", "the memory ran out; use fewer rows or a lower dimension")
    except Exception as error:
        # Python's own exit code for this is 1, which would read as a verdict on the user's file.
        traceback.print_exc()
        tell("internal error", InternalError(f"an unforeseen {type(error).__name__}"))
        return INTERNAL_ERROR
    return BAD_INPUT


def _run(argv: Sequence[str] | None, output: streams.Guarded) -> int:
    try:
        args = _parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    output.ends_command = args.command in _LISTINGS
    return int(args.run(args) or 0)
