"""``rcbr-exact check``: judge another program's answer."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from ..backends.samples.names import CLOSED
from ..errors import InternalError, RcbrError
from .running import tell

if TYPE_CHECKING:
    from ..api.result import Fit
    from ..backends.judging.verdict import Finding
    from ..output import PathLike

_EPILOG = """\
example:
  echo '{"cells": 7, "log_likelihood": 0}' | rcbr-exact check corpus/triangle.csv -

An answer is a JSON object with any of these keys:
  "cells": 7                    "maximal_cells": 1        "log_likelihood": -1.25
  "sign_vectors": ["++-", ...]  "points": [[0.5, 0], ...]
  "support": [{"mass": "1/3", "point": [0.5, 0]}, ...]
  "bounds": [{"z": [1], "v": 0, "lower": 0.25, "upper": 1}, ...]
  "effect_bounds": [{"first": {"z": [1], "v": 0}, "second": {"z": [2], "v": 0},
                     "lower": -0.5, "upper": 0}, ...]
  "maximum_score": 3            "theta": [0.25]
Only single choices have cells, sign_vectors and points.
exit codes: 0 passed, 1 the answer is wrong, 2 a file cannot be used, 3 a fault of our own"""
DOUBLES = "take each number of the sample as its nearest double"


def add_closed(group: argparse._ActionsContainer, default: str) -> None:
    """Add the flag by which a program says which ends it closes."""
    group.add_argument(
        "--closed",
        choices=CLOSED,
        help=f"the ends that belong to an interval (default {default})",
    )


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how an answer is judged."""
    add = parser.add_argument_group("judging an answer").add_argument
    add(
        "--tolerance",
        default="1e-6",
        metavar="X",
        help="the largest error in a log-likelihood, times the least weight (default %(default)s)",
    )
    add(
        "--probability-tolerance",
        default="1e-6",
        metavar="X",
        help="the largest error in a mass, the masses' sum or a bound (default %(default)s)",
    )
    add(
        "--floats",
        choices=("decimal", "binary"),
        default="decimal",
        help="read the answer's numbers as written (the default), or as the nearest doubles",
    )


def options(args: argparse.Namespace) -> dict[str, Any]:
    """The tolerances as exact numbers, and the reading of floats."""
    from ..backends.judging.checking import read_tolerance

    given: dict[str, Any] = {"floats": args.floats}
    for name in ("tolerance", "probability_tolerance"):
        given[name] = read_tolerance(getattr(args, name), name)
    return given


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        help="judge another program's answer",
        description="Judge another program's answer against the exact one. Any maximiser passes.",
        epilog=_EPILOG,
    )
    parser.add_argument(
        "sample",
        metavar="SAMPLE",
        help="a CSV file of y, z1, ..., v, of lower, upper, z1, ..., or of case, alternative, "
        "chosen, z1, ..., v; or a result file (.json)",
    )
    parser.add_argument("answer", metavar="ANSWER", help="a JSON file, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print the verdict as one JSON object")
    parser.add_argument("--plot", metavar="FILE", help="draw the first finding: .png, .svg or .pdf")
    parser.add_argument("--overwrite", action="store_true", help="replace a plot of the same name")
    parser.add_argument("--doubles", action="store_true", help=DOUBLES)
    add_closed(parser, "as the sample says")
    add_options(parser)
    parser.set_defaults(run=run)


def save_picture(fit: Fit, finding: Finding, path: PathLike, overwrite: bool = False) -> None:
    """Draw a finding. A picture that cannot be drawn must not cost the verdict."""
    from ..backends.pictures import findings, several
    from ..data import kind_of
    from ..report.plot import files

    draw = findings.draw_finding if kind_of(fit.sample).is_single else several.draw_finding
    try:
        files.save(lambda ax: draw(fit, finding, ax), path, overwrite)
    except InternalError:
        raise
    except RcbrError as error:
        tell("warning", f"there is no picture: {error}")


def run(args: argparse.Namespace) -> int:
    from ..backends.judging.answers import read_file
    from ..backends.judging.checking import check_content
    from ..output import check_target
    from ..report.plot.files import file_format

    given = options(args)
    if args.plot is not None:
        file_format(args.plot)
        check_target(args.plot, args.overwrite)
    verdict, held = check_content(
        args.sample, read_file(args.answer), doubles=args.doubles, closed=args.closed, **given
    )
    print(json.dumps(verdict.to_dict(), indent=1) if args.json else verdict, flush=True)
    if args.plot is not None and verdict.findings:
        save_picture(held, verdict.findings[0], args.plot, args.overwrite)
    return 0 if verdict else 1
