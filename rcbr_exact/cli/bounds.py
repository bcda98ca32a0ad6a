"""``rcbr-exact bounds``: bounds and confidence intervals, from a result file."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from . import bounds_report, choices, intervals, points, questions, reading, running
from .bounds_report import Point, Row, point_headings

if TYPE_CHECKING:
    from ..api.functions import Fit
    from ..bounds.over_cells import Bounds
    from ..bounds.queries import Bounded
    from ..data import Model
    from ..inference import ConfidenceRegion


_DESCRIPTION = """\
Print bounds on probabilities, effects, shares, quantiles and means, rounded
outward. They show what the fit leaves undetermined. With --level they are
confidence intervals, which allow for sampling error too.

A POINT is the data's columns by name, as in DOVTT=8,DCOST=80. It may also be
the model's z, v and w in that order, as in 8,-0.8, where v is MINUS the
formula's last term before any '|'."""
_EPILOG = """\
examples:
  rcbr-exact bounds fit.json --at DOVTT=8,DCOST=80 --level 0.95
  rcbr-exact bounds fit.json --at DOVTT=8,DCOST=80 --minus DOVTT=8,DCOST=70
  rcbr-exact bounds fit.json --points after.csv --minus-points before.csv --csv
  rcbr-exact bounds fit.json --share 'DOVTT>0' --quantile DOVTT=0.5 --level 0.95
  rcbr-exact bounds bids.json --mean bid --quantile bid=0.5 --at age=40
  rcbr-exact bounds modes.json --cases dearer.csv --minus-cases trips.csv"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "bounds",
        help="give bounds and confidence intervals",
        description=_DESCRIPTION,
        epilog=_EPILOG,
    )
    parser.set_defaults(run=run)
    parser.add_argument("result", metavar="RESULT", help="a file from 'rcbr-exact fit --out'")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--csv", action="store_true", help="print CSV in place of a table")
    add("--json", action="store_true", help="print one JSON object, with exact rationals too")
    at_points = parser.add_argument_group("probabilities and effects at points")
    add = at_points.add_mutually_exclusive_group().add_argument
    add("--at", action="append", metavar="POINT", help="a point; may be repeated")
    add("--points", metavar="FILE", help="a file of points, with the data's columns")
    add = at_points.add_mutually_exclusive_group().add_argument
    add(
        "--minus",
        action="append",
        metavar="POINT",
        help="subtract P(y = 1) at this point; give one for all points, or one for each",
    )
    add("--minus-points", metavar="FILE", help="the same, from a file")
    at_points.add_argument(
        "--method",
        choices=("sharp", "paper"),
        default="sharp",
        help="for a difference, 'paper' subtracts separate bounds, which can be wider",
    )
    choices.add_options(parser)
    questions.add_options(parser)
    confidence = parser.add_argument_group("confidence intervals")
    add = confidence.add_mutually_exclusive_group().add_argument
    add("--level", type=float, help="give confidence intervals at this level, such as 0.95")
    add("--drop", type=float, help="bound over all distributions within this of the maximum")
    intervals.add_method(confidence)
    confidence.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="the seed of any random step; by default, 0",
    )
    running.add_options(parser)
    reading.add_options(parser)


def _of_table(model: Model, source: Any, **options: Any) -> list[Point]:
    """A point for each row of a file or a dictionary that has the data's columns."""
    from ..data import covariates

    x, _ = covariates(model, source, **options)
    columns = [column.exact() for column in (*x.z, x.v, *x.w)]
    return [list(point) for point in zip(*columns, strict=True)]


def _typed(model: Model, text: str, flag: str) -> Point:
    """A point that was typed after a flag, by the columns' names or as z, v and w in order."""
    from ..exact.rational import exact

    given = points.values(text, flag)
    try:
        if isinstance(given, dict):
            row = {name: [value] for name, value in given.items()}
            return _of_table(model, row, decimal=".")[0]
        names = point_headings(model)
        if len(given) != len(names):
            raise InputError(f"give a value for each of {', '.join(names)}, or name the columns")
        return [exact(value) for value in given]
    except InputError as error:
        raise InputError(f"{flag} {text!r}: {error}") from None


def _read(
    model: Model, typed: list[str] | None, flag: str, path: str | None, args: argparse.Namespace
) -> list[Point]:
    """The points in a file if one is named, and otherwise those that were typed."""
    if path is None:
        return [_typed(model, text, flag) for text in typed or ()]
    found = _of_table(model, path, **reading.file_options(args))
    if not found:
        raise InputError(f"{path} has no rows; give it a row for each point")
    return found


def _pairs(model: Model, args: argparse.Namespace) -> list[list[Point]]:
    """Each point, followed by the one that is subtracted from it if there is one."""
    first = _read(model, args.at, "--at", args.points, args)
    second = _read(model, args.minus, "--minus", args.minus_points, args)
    if len(second) not in (0, 1, len(first)):
        raise InputError(
            f"there are {len(first):,} points and {len(second):,} to subtract; "
            "subtract one from all, or one from each"
        )
    if not second:
        return [[point] for point in first]
    if len(second) == 1:
        return [[point, second[0]] for point in first]
    return [list(pair) for pair in zip(first, second, strict=True)]


def _at_points(source: Bounded, pairs: list[list[Point]], method: str) -> list[Bounds]:
    """Bounds on the probability at each point, or on the effect between each pair of points."""
    from ..bounds.arguments import as_covariates
    from ..bounds.bounder import separate_effects

    bounder = source._bounder
    model = source.sample.model
    first = as_covariates(model, [pair[0] for pair in pairs])
    if len(pairs[0]) == 1:
        return bounder.probabilities(first)
    second = as_covariates(model, [pair[1] for pair in pairs])
    if method == "paper":
        return separate_effects(bounder, first, second)
    return bounder.effects(first, second)


def _check_flags(args: argparse.Namespace) -> None:
    """Refuse flags that clash. One run asks about points or asks the other questions, not both."""
    means = args.mean or args.turnbull_mean
    others = any((args.share, args.quantile, means, args.average_effect, args.theta, args.cases))
    choose = (
        "ask either about points, with --at or --points, or with --share, --quantile, --mean, "
        "--turnbull-mean, --average-effect, --theta and --cases"
    )
    if args.minus_cases and not args.cases:
        raise InputError("--minus-cases needs --cases, from whose shares it subtracts")
    if others and args.points:
        raise InputError(f"{choose}; run the command twice for both")
    if not (others or args.at or args.points):
        raise InputError(choose)
    if others and (args.minus or args.minus_points):
        raise InputError("--minus and --minus-points need --at or --points, and no other question")
    intervals.method(args)  # This checks --level and --confidence-method.
    if args.theta and args.level is None and args.drop is None:
        raise InputError("--theta gives confidence intervals, so add a level, such as --level 0.95")


def _region(fit: Fit, args: argparse.Namespace) -> ConfidenceRegion | None:
    if args.drop is not None:
        return fit.confidence(drop=args.drop)
    if args.level is None:
        return None
    return fit.confidence(args.level, method=intervals.method(args), seed=args.seed)


def run(args: argparse.Namespace) -> int:
    from ..api.functions import load
    from ..data import tools

    # Read the fit and the questions.
    _check_flags(args)
    with running.running():
        fit = load(args.result)
    model = fit.sample.model
    others = questions.asked(fit.sample, args)
    if args.cases:
        others += choices.shares(fit.sample, args)
    if model.case and args.points and not (args.minus or args.minus_points):
        others += choices.chances(fit.sample, args)
    if not others:
        tools.require(tools.AT_A_POINT, fit.sample)
    pairs = [] if others else _pairs(model, args)

    def answers(source: Bounded) -> list[Bounds]:
        if pairs:
            return _at_points(source, pairs, args.method)
        return [question.answer(source) for question in others]

    # Answer each question for the fit, and for the confidence region if there is one.
    asked: list[questions.Query | list[Point]] = [*pairs, *others]
    with running.running(args.jobs, args.scheduler):
        region = _region(fit, args)
        of_fit = answers(fit)
        if region is None:
            rows = [Row(one, found, None) for one, found in zip(asked, of_fit, strict=True)]
        else:
            rows = [Row(*entries) for entries in zip(asked, answers(region), of_fit, strict=True)]

    bounds_report.show(fit, region, rows, args)
    return 0
