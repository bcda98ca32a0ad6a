"""``rcbr-exact score``: Manski's maximum score, which needs no fit."""

from __future__ import annotations

import argparse
import json
from typing import Any

from . import points, reading, running

#: The most cells that the text lists.
_SHOWN = 20
_DESCRIPTION = """\
Find the greatest weight of observations that one vector of coefficients gets
right, and an exact point in every cell that attains it. The NPMLE is not fitted.
A case counts if its choice beats every other alternative, and a person if all
their answers are right."""
_EPILOG = """\
example:
  rcbr-exact score trips.csv "DEPEND ~ DOVTT + I(DCOST/100)" --subset 'CARS == 0'"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "score", help="find the maximum score", description=_DESCRIPTION, epilog=_EPILOG
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("file", metavar="FILE", help="the data, or - for standard input")
    add("formula", metavar="FORMULA", help="a model, as for 'rcbr-exact fit'")
    add("--theta", metavar="VALUES", help="the formula's fixed coefficients: 1,-2 or a=1,b=-2")
    add("--time-limit", type=float, metavar="SECONDS", help="give up after this long")
    add("--json", action="store_true", help="print one JSON object, with every cell")
    reading.add_sample_options(parser)
    running.add_options(parser)
    reading.add_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..api.fitting import score_of
    from ..data import sample_from_formula
    from ..estimation.options import Options
    from ..exact.rational import to_decimal, to_text
    from ..report import layout

    theta = None if args.theta is None else points.values(args.theta, "--theta")
    options = Options(theta=theta, time_limit=args.time_limit)
    given = reading.sample_options(args) | reading.file_options(args)
    with running.running(args.jobs, args.scheduler):
        sample = sample_from_formula(args.formula, args.file, **given)
        best = score_of(sample, options)
        names = list(sample.model._coefficients)
        listed = best.cells if args.json else best.cells[:_SHOWN]
        found = [list(map(to_text, cell.point)) for cell in listed]
    if args.json:
        document = {"maximum_score": to_text(best.score), "coefficients": names, "points": found}
        print(json.dumps(document, indent=1))
        return 0
    note = "Each row is a point in a cell with that score."
    if len(best.cells) > _SHOWN:
        note += " --json lists all."
    section = layout.Section(
        "Maximum score",
        facts=[("Score", to_decimal(best.score)), ("Cells", f"{len(best.cells):,}")],
        table=[names, *found],
        notes=[note],
    )
    print(layout.to_text([section]))
    return 0
