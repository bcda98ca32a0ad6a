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
    lower, upper, point = row
    if math.isnan(lower):
        return ["", "", ""]
    low, high = (Fraction(x) if math.isfinite(x) else x for x in (lower, upper))
    return [end(low, digits, "down"), end(high, digits, "up"), f"{point:.{digits}g}"]


def run(args: argparse.Namespace) -> int:
    from ..api.functions import load
    from ..report import layout, records, status

    with running.running():
        fit = load(args.result)
        ats = [args.at] if args.at else None
        [subject] = questions.subjects(fit.sample, args.name, ats, strict=True)
        frame = fit.posterior_mean_bounds(subject.name, at=subject.at)

    labels = list(frame.index)
    rows = frame.to_numpy().tolist()
    if fit.sample.model.person is None:  # The command line numbers rows from 1.
        labels = [str(int(label) + 1) for label in labels]
    head = [frame.index.name, *frame.columns]
    stopped = status.best_found(fit)
    notes = [stopped] if stopped else []

    if args.json:
        people = []
        for label, row in zip(labels, rows, strict=True):
            finite = [x if math.isfinite(x) else None for x in row]  # JSON has no infinity.
            people.append({"person": label, **dict(zip(frame.columns, finite, strict=True))})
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
