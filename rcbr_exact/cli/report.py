"""``rcbr-exact report``: a paper's figures and table, from result files."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, TooLargeError
from . import exhibits, intervals, running

if TYPE_CHECKING:
    from ..api.result import Fit

_DESCRIPTION = """\
Write the demand curve, the distribution function or the LaTeX table of saved
fits, with no new fit. Several fits share each figure, and their table is a
comparison. With --level the curves have bands, and the table has intervals."""
_EPILOG = """\
examples:
  rcbr-exact report fit.json --demand demand.pdf --latex table.tex --level 0.95
  rcbr-exact report a.json b.json --label women --label men --cdf cdf.pdf
  rcbr-exact report rail.json --cdf time.pdf --coefficient minutes --range 0:1"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "report",
        help="write the figures and the LaTeX table of saved fits",
        description=_DESCRIPTION,
        epilog=_EPILOG,
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("results", nargs="+", metavar="RESULT", help="a file from 'rcbr-exact fit --out'")
    add("--label", action="append", metavar="TEXT", help="a fit's name; give one for each file")
    add("--name", metavar="TEXT", help="what to call the variable, such as 'willingness to pay'")
    add("--level", type=float, help="add confidence bands and intervals, such as at 0.95")
    intervals.add_method(parser)
    add("--seed", type=int, default=0, metavar="N", help="the seed of random steps; by default, 0")
    add("--overwrite", action="store_true", help="replace the files that are written")
    exhibits.add_options(parser)
    running.add_options(parser)


def _group(subset: str) -> str:
    """The label of the group that a subset selects, as ``--by`` writes it, or else nothing.

    >>> _group("(age > 30) and sex == 'female'"), _group("cars == 1"), _group("age > 30")
    ('sex = female', 'cars = 1', '')
    """
    pattern = r"""(?:\(.*\) and )?(`[^`]+`|[\w.]+) == ('[^']*'|"[^"]*"|\S+)"""
    found = re.fullmatch(pattern, subset)
    if found is None:
        return ""
    column, value = (part.strip("`'\"") for part in found.groups())
    return f"{column} = {value}"


def _labels(fits: list[Fit], args: argparse.Namespace) -> list[str]:
    """The user's labels, or else the first that tell the fits apart: groups, stems or paths."""
    if args.label:
        distinct = set(filter(None, args.label))
        if not len(distinct) == len(args.label) == len(fits):
            raise InputError(f"give a different --label for each of the {len(fits)} files, or none")
        return list(args.label)
    if len(fits) == 1:
        return [""]
    groups = [_group(fit.sample.model.subset or "") for fit in fits]
    for labels in (groups, [Path(path).stem for path in args.results], args.results):
        if len(set(filter(None, labels))) == len(fits):
            return labels
    raise InputError("a result file is named twice; name each once")


def run(args: argparse.Namespace) -> int:
    from .. import work
    from ..api.functions import load
    from ..report.summary.subjects import checked_name

    # Read the fits, and refuse whatever can be refused before any long work.
    if args.demand is None and args.cdf is None and args.latex is None:
        raise InputError("say what to write, with --demand FILE, --cdf FILE or --latex FILE")
    intervals.method(args)  # This checks --level and --confidence-method.
    checked_name(args.name)
    exhibits.check_files(args, {Path(path).resolve() for path in args.results})
    with running.running():
        loaded = [load(path) for path in args.results]
    fits = dict(zip(_labels(loaded, args), loaded, strict=True))
    for label, fit in fits.items():
        work.in_group(label, exhibits.check_curves, fit.sample, args)

    # Write each file, whatever becomes of the others.
    problems = []
    with running.running(args.jobs, args.scheduler):
        for write in exhibits.writers(fits, args, {}):
            try:
                write()
            except (InputError, TooLargeError) as problem:
                problems.append(str(problem))
    for message in dict.fromkeys(problems):
        running.tell("error", message)
    return 2 if problems else 0
