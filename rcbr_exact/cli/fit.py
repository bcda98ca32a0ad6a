"""``rcbr-exact fit``: fit a formula to a file."""

from __future__ import annotations

import argparse
import json
import math
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError, TooLargeError, warn
from . import points, reading, running

if TYPE_CHECKING:
    from fractions import Fraction

    from ..api.functions import Fit
    from ..data import Sample
    from ..estimation.options import Options
    from ..verifier.verdict import Verification

_DESCRIPTION = """\
Fit the NPMLE, and print its summary.

In 'y ~ a + b + c | d', y = 1 when eta_1 + eta_2*a + eta_3*b + c + theta*d >= 0. The etas are
random, the last term before any '|' has coefficient +1, and theta is fixed."""
_EPILOG = """\
With --by, each group's label joins the names of the files that are written, so that fit.json
becomes fit-CARS-0.json, fit-CARS-1.json and so on.

example:
  rcbr-exact fit trips.csv "DEPEND ~ DOVTT + I(DCOST/100)" --by CARS --out fit.json"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit", help="fit a formula to a file", description=_DESCRIPTION, epilog=_EPILOG
    )
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE", help="the data, or - for standard input")
    parser.add_argument("formula", metavar="FORMULA", help="the model")
    parser.add_argument("--by", metavar="COL", help="fit each value of this column separately")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--detail", action="store_true", help="add the degeneracies and more cells to the summary")
    add("--level", type=float, help="add confidence intervals at this level, such as 0.95")
    add("--verify", action="store_true", help="verify the fit even if that is not quick")
    add("--out", metavar="FILE", help="write the result file, which bounds and verify read")
    add("--plot", metavar="FILE", help="draw the support, as .png, .svg or .pdf")
    add("--proof", metavar="FILE", help="write a small fit out as a proof, as .tex or as text")
    add("--overwrite", action="store_true", help="replace those files if they exist")
    add(
        "--counts",
        action=argparse.BooleanOptionalAction,
        help="count the cells, which the fit does not need; by default, with --json or if quick",
    )
    reading.add_sample_options(parser)
    solving = parser.add_argument_group("solving")
    add = solving.add_argument
    add(
        "--solver",
        choices=("auto", "cvxpy", "cvxpy-dual", "working-set"),
        default="auto",
        help="how the masses are found; all give one answer",
    )
    running.add_algorithm(solving)
    add("--gap", metavar="NUMBER", help="the largest acceptable proven gap, if less than 1e-30")
    add("--theta", metavar="VALUES", help="hold the fixed coefficients at 1,-2 or at a=1,b=-2")
    add(
        "--start",
        action="append",
        metavar="VALUES",
        help="also start the search for theta here, written as for --theta; may be repeated",
    )
    add("--seed", type=int, default=0, metavar="N", help="the seed of that search; by default, 0")
    add("--time-limit", type=float, metavar="SECONDS", help="then report the best fit found")
    running.add_options(parser)
    reading.add_options(parser)


def group_paths(path: str, labels: Sequence[str]) -> list[Path]:
    """A file for each group. Names differ even where letter case does not count.

    >>> [p.name for p in group_paths("fit.json", ["x = -1.5", "x = a/b", "x = A b"])]
    ['fit-x--1.5.json', 'fit-x-a_b.json', 'fit-x-A_b_2.json']
    """
    given, found, taken = Path(path), [], set()
    if not given.name or given.is_dir():
        raise InputError(f"{given} is a folder; name a file")
    for label in labels:
        name = stem = re.sub(r"[^\w.-]+", "_", label.replace(" = ", "-", 1))[:50]
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}_{copy}"
        taken.add(name.casefold())
        found.append(given.with_name(f"{given.stem}-{name}{given.suffix}"))
    return found


def _targets(args: argparse.Namespace, labels: Sequence[str]) -> list[list[Path]]:
    """The result files, the plots and the proofs, once it is known that they can be written."""
    from ..output import check_target

    targets = [
        [] if path is None else [Path(path)] if args.by is None else group_paths(path, labels)
        for path in (args.out, args.plot, args.proof)
    ]
    taken = {Path(args.file).resolve()}
    for path in (path for paths in targets for path in paths):
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice; give the data and each output its own file")
        taken.add(check_target(path, args.overwrite).resolve())
    return targets


@dataclass(frozen=True)
class _Wanted:
    """What is to be printed of each fit."""

    json: bool
    counts: bool | None
    detail: bool
    level: float | None
    verify: bool


def _record(fit: Fit, wanted: _Wanted, verification: Verification | None) -> dict[str, Any]:
    """What ``--json`` prints of a fit."""
    from ..report import records
    from ..results.resultfile import findings

    try:
        found = findings(fit._record, wanted.counts is not False)
    except TooLargeError:
        if wanted.counts:
            raise
        found = findings(fit._record, False)
    record = {**found.pop("counts"), "log_likelihood": found.pop("log_likelihood"), **found}
    record |= records.status_of(fit)
    if wanted.level is not None:
        record |= records.estimates_of(fit, wanted.level)
    if verification is not None:
        record["verification"] = records.verification_of(verification)
    return record


class _Solved(NamedTuple):
    fit: Fit
    #: The summary, or the object that ``--json`` prints.
    report: Any
    #: Whether the verifier was asked, and refuted the fit.
    refuted: bool
    #: Why intervals or a verification could not be given.
    refusal: InputError | TooLargeError | None


def _reported(fit: Fit, wanted: _Wanted) -> _Solved:
    from ..report.summary.sections import summary
    from ..report.summary.verification import verify_fit

    verification = verify_fit(fit, counts=wanted.counts) if wanted.verify else None
    report: Any
    if wanted.json:
        report = _record(fit, wanted, verification)
    else:
        report = summary(fit, wanted.counts, level=wanted.level, detail=wanted.detail, shell=True)
    return _Solved(fit, report, verification is not None and not verification.ok, None)


def _solve(sample: Sample, options: Options, wanted: _Wanted) -> _Solved:
    """A fit and what is printed of it. A worker makes both, since the report is work too."""
    from ..api.functions import fit_sample

    with running.one_line_warnings():
        fit = fit_sample(sample, options)
        try:
            return _reported(fit, wanted)
        except (InputError, TooLargeError) as refusal:
            if wanted.level is None and not wanted.verify:
                raise
            # The fit may have taken long, so it is printed and saved before the error is raised.
            plain = _reported(fit, replace(wanted, level=None, verify=False))
            return plain._replace(refusal=refusal)


def theta_flag(theta: Mapping[str, Fraction]) -> str:
    """The flag that holds the fixed coefficients at exactly these values, quoted for a shell.

    >>> from fractions import Fraction
    >>> print(theta_flag({"age": Fraction(-1, 4), "I(age^2)": Fraction(1, 3)}))
    --theta 'age=-0.25,I(age^2)=1/3'
    """
    from ..exact.rational import to_decimal
    from ..report.text import plain

    texts = {name: to_decimal(value) for name, value in theta.items()}
    named = ",".join(f"{name}={text}" for name, text in texts.items())
    # A level of a factor can hold signs that names cannot; values in order always serve.
    with suppress(InputError):
        if points.values(plain(named), "--theta") == texts and not named.startswith("-"):
            return f"--theta {shlex.quote(named)}"
    return f"--theta {','.join(texts.values())}"


def _options(args: argparse.Namespace) -> Options:
    from ..estimation.options import Options

    if args.level is not None and not 0 < args.level < 1:
        raise InputError(f"--level is {args.level:g}; give a number between 0 and 1, such as 0.95")
    theta = None if args.theta is None else points.values(args.theta, "--theta")
    starts = args.start and [points.values(start, "--start") for start in args.start]
    return Options(
        solver=args.solver,
        algorithm=args.algorithm,
        gap=args.gap,
        theta=theta,
        time_limit=args.time_limit,
        starts=starts,
        seed=args.seed,
    )


def run(args: argparse.Namespace) -> int:
    from ..estimation.profile import SearchInterrupted

    try:
        return _run(args)
    except SearchInterrupted as stop:
        group = " for the group that was being fitted" * (args.by is not None)
        print(
            f"rcbr-exact: the best theta so far{group} has a log-likelihood of at least "
            f"{math.floor(stop.log_likelihood * 1000) / 1000}; to fit there, add\n"
            f"  {theta_flag(stop.theta)}",
            file=sys.stderr,
        )
        raise KeyboardInterrupt from None


def _run(args: argparse.Namespace) -> int:
    from .. import work
    from ..data import sample_from_formula, samples_by
    from ..output import write_file
    from ..report.plot import files
    from ..report.text import plain

    options = _options(args)
    wanted = _Wanted(args.json, args.counts, args.detail, args.level, args.verify)
    given = reading.sample_options(args) | reading.file_options(args)
    if args.plot is not None:
        files.file_format(args.plot)
    with running.running(args.jobs, args.scheduler):
        if args.by is None:
            samples = {"": sample_from_formula(args.formula, args.file, **given)}
        else:
            samples = dict(samples_by(args.formula, args.file, args.by, **given))
        outs, plots, proofs = _targets(args, list(samples))
        tasks = [(sample, options, wanted) for sample in samples.values()]
        solved = work.spread(_solve, tasks, "groups", "processes")
        fits, reports, refuted, refusals = zip(*solved, strict=True)
        for fit, path in zip(fits, outs, strict=False):
            fit.save(path, overwrite=args.overwrite, counts=args.counts)

    labelled = dict(zip(samples, reports, strict=True))
    for label, report in labelled.items():
        where = label and f"{label}: "
        if args.json and args.counts is None and report["cells"] is None:
            warn(f"{where}the cells are too many to count", UserWarning)
    try:
        for fit, path in zip(fits, plots, strict=False):
            from ..report.plot import support

            files.save(partial(support, fit), path, args.overwrite)
        for fit, path in zip(fits, proofs, strict=False):
            text = fit.proof("latex" if path.suffix.lower() == ".tex" else "text")
            write_file(path, text.encode(), args.overwrite)
    finally:  # a plot or a proof that cannot be made must not cost the result
        if args.json:
            print(json.dumps(reports[0] if args.by is None else labelled, indent=1))
        elif args.by is None:
            print(reports[0])
        else:
            print("\n\n\n".join(f"== {plain(k)} ==\n\n{text}" for k, text in labelled.items()))
    for label, refusal in zip(samples, refusals, strict=True):
        if refusal is not None:
            text = f"{label}: {refusal}" if label else str(refusal)
            if "(--drop)" in text:
                text += "; the command bounds takes those flags, with a file from --out"
            raise type(refusal)(text)
    return 1 if any(refuted) else 0
