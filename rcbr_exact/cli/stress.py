"""``rcbr-exact stress``: run a program on hard samples, and shrink its failures."""

from __future__ import annotations

import argparse
import json
import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..backends.samples import structured
from ..backends.samples.names import FAMILIES
from ..errors import InputError
from ..report.text import counted, plain
from . import cases, check

if TYPE_CHECKING:
    from ..backends.stress.campaign import Campaign, Standing
    from ..backends.stress.selection import Trial

_FAMILIES = (*FAMILIES, *structured.FAMILIES)
#: With --rows, a dimension is taken unasked only if its samples have at most this many cells.
QUICK_CELLS = 200_000
#: The most runs of the program that overlap in shrinking, unless --jobs is given.
MOST_JOBS = 8
#: The most failures that are named as they happen.
NAMED = 40
_EPILOG = """\
example:
  rcbr-exact stress --family separated -- python examples/float_backend.py
  rcbr-exact stress --dimension 2 --doubles -- Rscript backend.R {}
  rcbr-exact stress --sample mine.csv -- ./my-program
  rcbr-exact stress --model intervals --closed upper --dimension 1 -- Rscript turnbull.R
  rcbr-exact stress --model alternatives --model alternatives+errors -- ./my-program

The program gets the path of a CSV file (y, z1, z2, ..., v, weight) in place of {}, or else as
its last argument. It prints an answer in the format that 'rcbr-exact check --help' shows.
exit codes: 0 passed, 1 a wrong answer, a crash, a hang or malformed output, 2 bad input,
  3 a fault of our own"""


def _number(kind: type, least: float, most: float = math.inf) -> Callable[[str], Any]:
    """A ``type`` for argparse, which reads an int or a float within a range."""

    def number(text: str) -> Any:
        value = kind(text)
        if not least <= value <= most:
            wanted = f"{least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
            raise argparse.ArgumentTypeError(f"{text} is out of range; pass {wanted}")
        return value

    return number


def _add_choices(group: argparse._ActionsContainer) -> None:
    cases.add_models(group)
    add = group.add_argument
    add(
        "--family",
        action="append",
        choices=_FAMILIES,
        metavar="NAME",
        help=f"one of {', '.join(_FAMILIES)}; may be repeated (default the first eight)",
    )
    add(
        "--dimension",
        action="append",
        type=_number(int, 1, 8),
        metavar="D",
        help="the number of random coefficients; may be repeated (default 1 to 4)",
    )
    add(
        "--doubles",
        action="store_true",
        help="only what a program can answer in doubles; --sample is rounded to doubles",
    )
    add("--unweighted", action="store_true", help="only samples whose weights are all 1")
    add(
        "--rows",
        type=_number(int, 2, 100_000),
        metavar="N",
        help="the number of rows in each random sample (default a few)",
    )
    add(
        "--count",
        type=_number(int, 1, 100_000),
        metavar="N",
        help="samples of each random family (default 20, and up to 250 while --search-time lasts)",
    )
    add("--seed", type=int, default=0, metavar="N", help="their seed (default %(default)s)")
    cases.add_names(group)
    add(
        "--sample",
        action="append",
        default=[],
        metavar="PATH",
        help="your own CSV file, result file or folder of CSV files; may be repeated",
    )


def _add_running(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    for flag, least, default, meaning in (
        ("--time-limit", 0.001, 10, "for one run of the program"),
        ("--search-time", 0, 60, "after which no samples are added to the default count"),
        ("--shrink-time", 0, 90, "for shrinking one failure"),
    ):
        text = f"{meaning} (default %(default)s)"
        add(flag, type=_number(float, least), default=default, metavar="SECONDS", help=text)
    add(
        "--jobs",
        type=_number(int, 1, 256),
        metavar="N",
        help="runs of the program at once (default 1 in the search, and one a core in shrinking)",
    )
    add(
        "--keep-going",
        action="store_true",
        help="run every sample, and shrink and save one failure of each kind",
    )
    add(
        "--out",
        default="stress-failures",
        metavar="DIR",
        help="a failure is saved in a new folder inside this one (default %(default)s)",
    )
    add("--json", action="store_true", help="print one JSON object, and the rest as messages")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "stress",
        help="run another program on hard samples",
        usage="%(prog)s [options] -- COMMAND [ARGUMENT ...]",
        description="Run a program on the corpus and on seeded samples, and shrink a failure.",
        epilog=_EPILOG,
    )
    parser.add_argument("program", nargs="+", metavar="COMMAND", help="it is run with no shell")
    _add_choices(parser.add_argument_group("choosing samples"))
    _add_running(parser.add_argument_group("running"))
    check.add_options(parser)
    parser.set_defaults(run=run)


def _say(args: argparse.Namespace, text: str) -> None:
    """Print a part of the report. Under --json, standard output is kept for the JSON."""
    print(text, file=sys.stderr if args.json else sys.stdout, flush=True)


def _status(text: str = "") -> None:
    """Replace the line of progress on a terminal, or with no text clear it."""
    if sys.stderr.isatty():
        print(f"\r{text:<70.70}\r", end="", file=sys.stderr, flush=True)


def _trials(args: argparse.Namespace) -> tuple[list[Trial], Iterator[Trial]]:
    """The trials that always run, and those that run if there is time."""
    from ..backends.samples.problem import most_cells
    from ..backends.samples.survey import model_of
    from ..backends.stress.campaign import FEWEST, MOST
    from ..backends.stress.selection import DIMENSIONS, Selection, own_trials

    own = own_trials(args.sample, args.doubles, args.closed)
    models = cases.models(args)
    kinds = [*models, *(model_of(trial.problem) for trial in own), *args.case]
    if args.closed and not any(kind.startswith("intervals") for kind in kinds):
        raise InputError("--closed is for intervals; add --model intervals")

    # Choose the families. The corpus and the large and crowded samples have sizes of their own, so
    # they do not join unasked when --rows sets a size.
    if args.family:
        families = args.family
    elif args.case or own:
        families = []
    elif args.rows:
        families = [family for family in FAMILIES if family not in ("corpus", "large", "crowded")]
    else:
        families = list(FAMILIES)
    quick = [d for d in DIMENSIONS if d <= 2 or most_cells(args.rows or 0, d) <= QUICK_CELLS]
    selection = Selection(
        families,
        args.dimension or quick,
        args.seed,
        args.rows,
        args.doubles,
        args.unweighted,
        args.skip,
        models,
        args.closed or "lower",
    )
    selection.check_skipped(own)
    if args.rows and not args.case and set(selection.families) <= {"corpus"}:
        raise InputError("--rows sets the size of random samples; add a random --family")

    # What the user names may have any dimension, unless the dimensions are named too.
    named = replace(selection, dimensions=args.dimension or range(1, sys.maxsize))
    never_skipping = replace(named, skip=())
    refused = [trial.name for trial in own if not never_skipping.allows(trial)]
    if refused:
        raise InputError(
            f"--sample: {refused[0]} is ruled out by --dimension or --unweighted; "
            "leave out the flag or the sample"
        )

    # Without --count, each random family has a few samples for certain, and more if there is time.
    if args.count:
        first, rest = selection.rounds(args.count)
    else:
        first, rest = selection.rounds(FEWEST, MOST - FEWEST)
    required = [*filter(named.allows, own), *named.named(args.case), *first]
    if not required:
        raise InputError(
            "no sample is left, as --model, --dimension, --doubles, --unweighted or --skip rules "
            "out all that were chosen; change that flag, or add a --family"
        )
    return required, rest


def _search(args: argparse.Namespace, campaign: Campaign) -> Standing:
    """Run the trials, and name the failures as they happen."""
    from ..backends.stress.campaign import Standing

    required, optional = _trials(args)
    dimensions = sorted({trial.problem.dim for trial in required})
    upcoming = list(islice(optional, 1))  # Take one, to learn whether there is any.
    more = f", and more for up to {args.search_time:g} s" if upcoming else ""
    _say(
        args,
        f"{counted(len(required), 'sample')} in dimension {', '.join(map(str, dimensions))}{more}, "
        f"with seed {args.seed}.\nTolerances: {args.tolerance} in log-likelihood, "
        f"{args.probability_tolerance} in probability.",
    )
    standing = Standing()
    results = campaign.run(required, chain(upcoming, optional), standing)
    for done, (trial, outcome, failed) in enumerate(results, 1):
        if failed and len(standing.failures) <= NAMED:
            _status()
            heading = f"Failed {plain(trial.name)}"
            if campaign.harness.right_for_doubles(outcome):
                heading += ", but right for doubles"
            _say(args, f"{heading}: {', '.join(outcome.kinds)}")
        _status(f"{done} run: {plain(trial.name)}")
    _status()
    if len(standing.failures) > NAMED:
        _say(args, f"Failed {len(standing.failures) - NAMED:,} more, which --json lists.")
    return standing


def _shrink(
    args: argparse.Namespace, campaign: Campaign, standing: Standing
) -> Iterator[dict[str, Any]]:
    """Shrink, report and save the first failure, or with --keep-going one of each kind."""
    from joblib import cpu_count

    from ..backends.stress.trial import save_failure
    from . import stress_report

    jobs = args.jobs or min(cpu_count(), MOST_JOBS)
    chosen = list(standing.one_of_each_kind().items())
    if not args.keep_going:
        chosen = chosen[:1]
    for kind, (trial, outcome) in chosen:
        _say(args, f"\nShrinking {plain(trial.name)} ({kind}) for at most {args.shrink_time:g} s.")
        shrunk = campaign.harness.shrink(outcome, kind, args.shrink_time, jobs)
        report = stress_report.failure_text(args, standing, trial, shrunk)
        right_for_doubles = campaign.harness.right_for_doubles(shrunk.outcome)
        if right_for_doubles:
            report = (
                "The answer is right for the doubles nearest these decimals; --doubles holds the "
                f"program only to doubles.\n{report}"
            )
        _say(args, report)
        name = f"{trial.name}-{kind}" if args.keep_going else trial.name
        folder, reference = save_failure(args.out, name, trial, shrunk.outcome, report)
        check.save_picture(shrunk.outcome.problem.fit, shrunk.findings[0], folder / "picture.png")
        unverified = "" if reference.verified else ", which could NOT be verified,"
        _say(args, f"Saved with the right answer{unverified} in {folder}")
        saved = stress_report.failure_dict(trial, shrunk, folder)
        yield saved | {"right_for_doubles": right_for_doubles}


@contextmanager
def _stopping() -> Iterator[threading.Event]:
    """An event that Ctrl-C or a request to terminate sets, before it interrupts as usual.

    Each run of the program is in a process group of its own, which the terminal's Ctrl-C does not
    reach. The event tells the threads that watch those runs to end them.
    """
    stop = threading.Event()

    def interrupt(*_: object) -> None:
        stop.set()
        raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM)
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, interrupt) for number in heeded}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)


def run(args: argparse.Namespace) -> int:
    from ..backends.stress.campaign import Campaign
    from ..backends.stress.running import run_program
    from ..backends.stress.trial import Harness
    from . import stress_report

    out = Path(args.out).absolute()
    nearest = next(path for path in (out, *out.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"--out: {nearest} is not a folder; choose another place")
    with _stopping() as stop:
        backend = partial(run_program, args.program, seconds=args.time_limit, stop=stop)
        harness = Harness(backend, **check.options(args))
        jobs = args.jobs or 1
        campaign = Campaign(harness, args.search_time, args.keep_going, args.doubles, jobs)
        standing = _search(args, campaign)
        _say(args, stress_report.standing_text(standing))
        saved = list(_shrink(args, campaign, standing)) if standing.failures else []
    if not standing.failures:
        # Time sets the number of samples unless --count does, or only named cases were run.
        only_named = args.case and not args.family
        timed = not args.count and not only_named
        _say(args, stress_report.passed_text(standing, timed))
    if args.json:
        result = stress_report.standing_dict(standing) | {"seed": args.seed, "shrunk": saved}
        print(json.dumps(result, indent=1))
    return 1 if standing.failures else 0
