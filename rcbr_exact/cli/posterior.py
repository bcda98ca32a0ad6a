"""``rcbr-exact posterior``: each person's posterior mean, from a result file."""

from __future__ import annotations

import argparse
import csv
import json
import math
import sys
from fractions import Fraction
from typing import Any

from ..report.text import csv_text, end, plain
from . import questions, running

_DESCRIPTION = """\
Bound each person's posterior mean, given their own answers, with the fitted
distribution as the prior. The bounds range over all maximisers and all positions
in their cells. They are not confidence intervals. The column 'point' has each
reported mass at its cell's point."""
_EPILOG = """\
example:
  rcbr-exact posterior rail.json time --csv"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "posterior",
        help="bound each person's posterior mean",
        description=_DESCRIPTION,
        epilog=_EPILOG,
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("result", metavar="RESULT", help="a file from 'rcbr-exact fit --out'")
    add("name", metavar="NAME", help="a random coefficient, or the last term's variable")
    add("--at", metavar="VALUES", help="for that variable, the other columns, as in age=40")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--csv", action="store_true", help="print CSV in place of a table")
    add("--json", action="store_true", help="print one JSON object")


def _texts(row: list[float], digits: int) -> list[str]:
    """The two bounds, rounded outward, and the point. A person of weight 0 has none."""
    if math.isnan(row[0]):
        return [""] * 3
    lower, upper = (Fraction(x) if math.isfinite(x) else x for x in row[:2])
    return [end(lower, digits, "down"), end(upper, digits, "up"), f"{row[2]:.{digits}g}"]


def run(args: argparse.Namespace) -> int:
    from ..api.functions import load
    from ..report import layout, records, status

    with running.running():
        fit = load(args.result)
        [subject] = questions.subjects(fit.sample, args.name, args.at and [args.at], strict=True)
        frame = fit.posterior_mean_bounds(subject.name, at=subject.at)
    labels, rows = list(frame.index), frame.to_numpy().tolist()
    if fit.sample.model.person is None:  # The command line numbers rows from 1.
        labels = [str(int(label) + 1) for label in labels]
    head, notes = [frame.index.name, *frame.columns], list(filter(None, [status.best_found(fit)]))
    if args.json:
        finite = ([x if math.isfinite(x) else None for x in row] for row in rows)
        people = [
            {"person": label, **dict(zip(frame.columns, row, strict=True))}
            for label, row in zip(labels, finite, strict=True)
        ]
        print(
            json.dumps({"of": subject.title, **records.status_of(fit), "people": people}, indent=1)
        )
    elif args.csv:
        body = [[csv_text(k), *_texts(row, 17)] for k, row in zip(labels, rows, strict=True)]
        csv.writer(sys.stdout, lineterminator="\n").writerows([list(map(csv_text, head)), *body])
        for note in notes:
            print(plain(note), file=sys.stderr)
    else:
        section = layout.Section(
            f"Posterior mean of the {subject.title}",
            table=[head, *([k, *_texts(row, 6)] for k, row in zip(labels, rows, strict=True))],
            notes=["The bounds are rounded outward, and are not confidence intervals.", *notes],
            named_rows=1,
        )
        print(layout.to_text([section]))
    return 0
