"""``rcbr-exact bounds``: bounds and confidence intervals, from a result file."""

from __future__ import annotations

import argparse
import csv
import json
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..report.text import csv_text, end, outward, plain, short
from . import intervals, points, questions, reading, running

if TYPE_CHECKING:
    from ..api.functions import Fit
    from ..bounds.over_cells import Bounds
    from ..bounds.queries import Bounded
    from ..data import Model
    from ..inference import ConfidenceRegion

#: The values of z, v and w.
Point = list[Any]
#: The significant digits of a table of the fit's bounds, of one of intervals, and of CSV.
_TABLE_DIGITS, _INTERVAL_DIGITS, _CSV_DIGITS = 8, 6, 17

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
  rcbr-exact bounds bids.json --mean bid --quantile bid=0.5 --at age=40"""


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


@dataclass(frozen=True)
class _Row:
    """One answer: what was asked, the bounds to report, and with a region the fit's own too."""

    asked: questions.Query | list[Point]
    bounds: Bounds
    of_fit: Bounds | None


def _of_table(model: Model, source: Any, **options: Any) -> list[Point]:
    from ..data import covariates

    x, _ = covariates(model, source, **options)
    return list(map(list, zip(*(column.exact() for column in (*x.z, x.v, *x.w)), strict=True)))


def _typed(model: Model, text: str, flag: str) -> Point:
    from ..exact.rational import exact

    given = points.values(text, flag)
    try:
        if isinstance(given, dict):
            row = {name: [value] for name, value in given.items()}
            return _of_table(model, row, decimal=".")[0]
        if len(given) != len(names := _names(model)):
            raise InputError(f"give a value for each of {', '.join(names)}, or name the columns")
        return [exact(value) for value in given]
    except InputError as error:
        raise InputError(f"{flag} {text!r}: {error}") from None


def _read(
    model: Model, typed: list[str] | None, flag: str, path: str | None, args: argparse.Namespace
) -> list[Point]:
    if path is None:
        return [_typed(model, text, flag) for text in typed or ()]
    if not (found := _of_table(model, path, **reading.file_options(args))):
        raise InputError(f"{path} has no rows; give it a row for each point")
    return found


def _names(model: Model) -> list[str]:
    """The headings of a point's values."""
    v = model.threshold if model.formula is None else f"v = -{model.threshold}"
    return [*model.slopes, "v" if model.interval else v, *model.fixed]


def _pairs(model: Model, args: argparse.Namespace) -> list[list[Point]]:
    """Each point, followed by the one that is subtracted from it if there is one."""
    first = _read(model, args.at, "--at", args.points, args)
    second = _read(model, args.minus, "--minus", args.minus_points, args)
    if len(second) not in (0, 1, len(first)):
        raise InputError(
            f"there are {len(first):,} points and {len(second):,} to subtract; "
            "subtract one from all, or one from each"
        )
    second = second * len(first) if len(second) == 1 else second
    return [[point, *second[k : k + 1]] for k, point in enumerate(first)]


def _at_points(source: Bounded, pairs: list[list[Point]], method: str) -> list[Bounds]:
    from ..bounds.arguments import as_covariates
    from ..bounds.queries import separate_effects

    bounder = source._bounder
    first, *second = (as_covariates(source.sample.model, side) for side in zip(*pairs, strict=True))
    if not second:
        return bounder.probabilities(first)
    if method == "paper":
        return separate_effects(bounder, first, *second)
    return bounder.effects(first, *second)


def _check_flags(args: argparse.Namespace) -> None:
    others = any((args.share, args.quantile, args.mean, args.average_effect, args.theta))
    if (others and args.points) or not (others or args.at or args.points):
        raise InputError(
            "ask either about points, with --at or --points, or with --share, --quantile, --mean, "
            "--average-effect and --theta" + "; run the command twice for both" * others
        )
    if others and (args.minus or args.minus_points):
        raise InputError("--minus and --minus-points need --at or --points, and no other question")
    intervals.method(args)
    if args.theta and args.level is None and args.drop is None:
        raise InputError("--theta gives confidence intervals, so add a level, such as --level 0.95")


def _region(fit: Fit, args: argparse.Namespace) -> ConfidenceRegion | None:
    if args.drop is not None:
        return fit.confidence(drop=args.drop)
    if args.level is None:
        return None
    return fit.confidence(args.level, method=intervals.method(args), seed=args.seed)


def _notes(fit: Fit, region: ConfidenceRegion | None) -> list[str]:
    from ..report import status

    notes = []
    if fit.theta:
        whose = "The" if region is None else "The fit's own"
        notes.append(f"{whose} bounds hold at the reported theta ({status.theta_list(fit, 12)}).")
    notes += [
        status.best_found(fit),
        status.only_enclosed(fit),
        region.assumptions if region else "",
    ]
    return [note for note in notes if note]


def _document(
    fit: Fit, region: ConfidenceRegion | None, rows: list[_Row], method: str
) -> dict[str, Any]:
    from ..exact.rational import to_text
    from ..report import records

    def point(values: Point) -> dict[str, Any]:
        texts, k = list(map(to_text, values)), len(fit.sample.model.slopes)
        return {"z": texts[:k], "v": texts[k], "w": texts[k + 1 :]}

    found, kinds = [], set()
    for row in rows:
        asked: dict[str, Any]
        if isinstance(row.asked, list):
            asked = dict(zip(("at", "minus"), map(point, row.asked), strict=False))
            kinds.add("effect" if "minus" in asked else "probability")
        else:
            asked = {"quantity": row.asked.quantity, "title": row.asked.title}
            kinds.add(row.asked.quantity)
        own = {} if row.of_fit is None else {"fit": records.bounds_of(row.of_fit)}
        found.append({**asked, **records.bounds_of(row.bounds), **own})
    return {
        "quantity": min(kinds) if len(kinds) == 1 else "several",
        "method": method if kinds == {"effect"} else "sharp",
        "theta": {name: to_text(value) for name, value in fit.theta.items()},
        **records.status_of(fit),
        "confidence": region and records.region_of(region),
        "notes": _notes(fit, region),
        "bounds": found,
    }


def _asked(model: Model, rows: list[_Row], args: argparse.Namespace) -> list[list[str]]:
    """The heading and the body of the part of a table that says what each row bounds."""
    from ..exact.rational import to_decimal

    pairs = [row.asked for row in rows if isinstance(row.asked, list)]
    if not pairs:
        titles = (row.asked.title for row in rows if not isinstance(row.asked, list))
        return [["quantity"], *([csv_text(title) if args.csv else title] for title in titles)]
    typed = [side for side in (args.at, args.minus) if side]
    by_columns = len(typed) == len(pairs[0]) and all("=" in text for t in typed for text in t)
    if by_columns and not args.csv:  # nobody should need to know what v is
        sides = (side * (len(pairs) // len(side)) for side in typed)
        return [["at", "minus"][: len(typed)], *map(list, zip(*sides, strict=True))]
    show = to_decimal if args.csv else short
    head = _names(model) + [f"minus: {name}" for name in _names(model) if pairs[0][1:]]
    return [head, *([show(x) for point in pair for x in point] for pair in pairs)]


def _table(model: Model, rows: list[_Row], args: argparse.Namespace) -> list[list[str]]:
    """The heading and the body of the table, or of the CSV."""
    from ..bounds.queries import method_of

    sampled = rows[0].of_fit is not None
    digits = _CSV_DIGITS if args.csv else _INTERVAL_DIGITS if sampled else _TABLE_DIGITS

    def ends(found: Bounds) -> list[str]:
        return [end(found.lower, digits, "down"), end(found.upper, digits, "up")]

    head, *body = _asked(model, rows, args)
    own = ["fit_lower", "fit_upper"] if args.csv else ["the fit alone"]
    for entries, row in zip(body, rows, strict=True):
        entries += ends(row.bounds)
        if row.of_fit is not None:
            entries += ends(row.of_fit) if args.csv else [outward(row.of_fit, digits)]
            entries.append(method_of(row.bounds))
    return [[*head, "lower", "upper", *[*own, "method"] * sampled], *body]


def _title(model: Model, region: ConfidenceRegion | None, first: _Row, method: str) -> str:
    from ..data.inequality import outcome
    from ..report.sampling import interval_name

    if region is None:
        title = "Bounds"
    else:
        title = interval_name(region, "Bounds" if region.level is None else "confidence intervals")
    if not isinstance(first.asked, list):
        return title
    title += f" on P({outcome(model)})"
    if first.asked[1:]:
        title += " at the first point less that at the second"
        title += ", by the paper's formula" * (method == "paper")
    return title


def run(args: argparse.Namespace) -> int:
    from ..api.functions import load
    from ..report import layout

    _check_flags(args)
    with running.running():
        fit = load(args.result)
    model = fit.sample.model
    others = questions.asked(fit.sample, args)
    pairs = [] if others else _pairs(model, args)

    def answers(source: Bounded) -> list[Bounds]:
        if pairs:
            return _at_points(source, pairs, args.method)
        return [question.answer(source) for question in others]

    with running.running(args.jobs, args.scheduler):
        region, own = _region(fit, args), answers(fit)
        both = (
            [(b, None) for b in own] if region is None else zip(answers(region), own, strict=True)
        )
    asked: list[questions.Query | list[Point]] = [*pairs, *others]
    rows = [_Row(one, *found) for one, found in zip(asked, both, strict=True)]

    if args.json:
        print(json.dumps(_document(fit, region, rows, args.method), indent=1))
    elif args.csv:
        head, *body = _table(model, rows, args)
        csv.writer(sys.stdout, lineterminator="\n").writerows([list(map(csv_text, head)), *body])
        for note in _notes(fit, region):
            print(plain(note), file=sys.stderr)
    else:
        caution = "They are rounded outward, and are not confidence intervals; --level gives those."
        section = layout.Section(
            _title(model, region, rows[0], args.method),
            table=_table(model, rows, args),
            notes=[caution * (region is None), *_notes(fit, region)],
            named_rows=not pairs,
        )
        print(layout.to_text([section]))
    return 0
