"""``rcbr-exact answer``: write the exact answer to any sample, in the back ends' format."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from . import check, reading, running

if TYPE_CHECKING:
    from ..api.result import Fit

_EPILOG = """\
example:
  rcbr-exact answer sample.csv --out expected.json
  rcbr-exact answer trips.csv "car ~ time + cost" --sample-out sample.csv --out expected.json

Keys that would be slow or very long are left out, with a note, unless --key asks for them."""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "answer",
        help="write the exact answer to a sample, as a back end would",
        description="Fit a sample, verify the fit, and write it in the format that check reads.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add(
        "sample",
        metavar="SAMPLE",
        help="a CSV file as for check; a result file (.json); or any data, with a formula",
    )
    add("formula", nargs="?", metavar="FORMULA", help="the model, as for the command fit")
    add("--key", action="append", metavar="KEY", help="write only this key; may be repeated")
    add("--out", metavar="FILE", help="write the answer here, and not to standard output")
    add("--sample-out", metavar="FILE", help="write the rows here, as a back end reads them")
    add("--overwrite", action="store_true", help="replace files of the same names")
    add("--doubles", action="store_true", help=check.DOUBLES)
    check.add_closed(parser, "as the sample says")
    reading.add_sample_options(parser)
    reading.add_options(parser)
    running.add_options(parser)
    parser.set_defaults(run=run, usage=parser)


def _fit(args: argparse.Namespace) -> Fit:
    """The fit of a data file and a formula, or of a file in the back ends' layout."""
    from ..backends.samples.csv_layout import (
        as_doubles,
        fit_as_doubles,
        fit_file,
        fit_of_sample,
        with_closed,
    )
    from ..data import kind_of, sample_from_formula

    given = reading.sample_options(args) | reading.file_options(args)
    if args.formula is not None:
        sample = with_closed(sample_from_formula(args.formula, args.sample, **given), args.closed)
        if args.doubles and kind_of(sample).estimates_error_rate:  # The rate is rounded too.
            return fit_as_doubles(fit_of_sample(sample))
        return fit_of_sample(as_doubles(sample) if args.doubles else sample)
    if any(value != args.usage.get_default(name) for name, value in given.items()):
        raise InputError("the flags for reading a file need a formula; add one after the file")
    return fit_file(args.sample, args.doubles, args.closed)


def _check_arguments(args: argparse.Namespace) -> None:
    """Refuse unknown keys, and files that cannot be written, before any work."""
    from ..backends.judging.answers import KEYS
    from ..output import check_target

    if unknown := [key for key in args.key or () if key not in KEYS]:
        raise InputError(f"--key {unknown[0]} is unknown; the keys are {', '.join(KEYS)}")
    taken = {Path(args.sample).resolve()}
    for path in filter(None, (args.out, args.sample_out)):
        if Path(path).resolve() in taken:
            raise InputError(f"{path} is named twice; give the sample and each output a file")
        taken.add(check_target(path, args.overwrite).resolve())


def run(args: argparse.Namespace) -> int:
    from ..backends.judging.export import exact_answer, to_json
    from ..backends.judging.verifying import concerning
    from ..backends.samples.csv_layout import fit_as_doubles, fit_of_sample, to_csv, without_fixed
    from ..backends.samples.ends import stated_sample
    from ..output import write_file

    _check_arguments(args)
    with running.running(args.jobs, args.scheduler):
        fit = _fit(args)
        limits_index = any(limit.axis is None for limit in fit.sample.limits)
        if fit.theta and not fit.profile and (args.sample_out or not limits_index):
            # The answer has no theta, so the sample that goes with it must have no w either.
            # No such sample can state limits on the index, so with those it is made only if asked.
            fit = fit_of_sample(without_fixed(fit.sample, fit._record.theta))
            fit = fit_as_doubles(fit) if args.doubles else fit
        reference = exact_answer(fit, args.key)
    notes = []
    if reference.verified:
        notes.append("Our own fit was verified.")
    notes += [concerning(caveat, [args.sample]) for caveat in reference.caveats]
    if reference.left_out:
        keys = ", ".join(reference.left_out)
        notes.append(f"These keys would be slow or long, so only --key writes them: {keys}.")
    if args.sample_out:
        rows = to_csv(stated_sample(fit))
        write_file(args.sample_out, rows.encode(), args.overwrite)
        if "/" in rows:
            notes.append(f"{args.sample_out} holds ratios such as 1/3, which no decimal writes.")
    if args.out:
        write_file(args.out, to_json(reference.content), args.overwrite)
    else:
        sys.stdout.write(to_json(reference.content).decode())
    print("\n".join(notes), file=sys.stderr)
    return 0
