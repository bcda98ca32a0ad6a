"""``rcbr-exact fit``: fit a formula to a file."""

from __future__ import annotations

import argparse
import math
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ..errors import ClusterError, InputError, TooLargeError
from . import exhibits, intervals, points, products, reading, running

if TYPE_CHECKING:
    from fractions import Fraction

    from ..api.result import Fit
    from ..data import Sample
    from ..estimation.options import Options

_DESCRIPTION = """\
Fit the NPMLE, and print its summary.

In 'y ~ a + b + c | d', y = 1 when eta_1 + eta_2*a + eta_3*b + c + theta*d >= 0. The etas are
random, the last term before any '|' has coefficient +1, and theta is fixed. In
'interval(lower, upper) ~ a | d', eta_1 + eta_2*a + theta*d lies in [lower, upper).

In 'y ~ 0 + a + c' there is no eta_1. Under '0 +' nobody is exactly indifferent: the fit and
its gap range over the distributions with no mass where a row's index is exactly 0.

Each fit is saved as soon as it ends. Ctrl-C keeps the best fit so far."""
_EPILOG = """\
With --by, each group's label joins the names of the files that are written, so that fit.json
becomes fit-CARS-0.json, fit-CARS-1.json and so on. But --demand, --cdf and --latex each write
one file, which holds all the groups.

examples:
  rcbr-exact fit trips.csv "DEPEND ~ DOVTT + I(DCOST/100)" --by CARS --out fit.json
  rcbr-exact fit bids.csv "yes ~ I(-bid)" --person id --restrict bid=0:250
  rcbr-exact fit bids.csv "yes ~ I(-bid)" --by sex --demand demand.pdf --latex table.tex
  rcbr-exact fit rail.csv "first ~ 0 + time + cost" --person id --error-rate 0.1"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit", help="fit a formula to a file", description=_DESCRIPTION, epilog=_EPILOG
    )
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE", help="the data, or - for standard input")
    parser.add_argument("formula", metavar="FORMULA", help="the model")
    parser.add_argument("--by", metavar="COL", help="fit each value of this column separately")
    output = parser.add_argument_group("output")
    add = output.add_argument
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--detail", action="store_true", help="add explanations, cells and counts to the summary")
    add("--name", metavar="TEXT", help="what to call the value behind an interval or a bid")
    add("--level", type=float, help="add confidence intervals at this level, such as 0.95")
    intervals.add_method(output)
    add("--heterogeneity-test", action="store_true", help="test whether the slopes vary at all")
    add("--replications", type=int, metavar="N", help="that test's samples; by default, 199")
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
    exhibits.add_options(parser)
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
    add("--seed", type=int, default=0, metavar="N", help="the seed of random steps; by default, 0")
    add("--time-limit", type=float, metavar="SECONDS", help="then report the best fit found")
    running.add_options(parser)
    reading.add_options(parser)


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

    theta = None if args.theta is None else points.values(args.theta, "--theta")
    starts = None
    if args.start:
        starts = [points.values(start, "--start") for start in args.start]
    return Options(
        solver=args.solver,
        algorithm=args.algorithm,
        gap=args.gap,
        theta=theta,
        time_limit=args.time_limit,
        starts=starts,
        seed=args.seed,
    )


def _wanted(args: argparse.Namespace) -> products.Wanted:
    """What the flags ask to be printed of each fit."""
    from ..report.summary.subjects import checked_name

    if args.replications is not None and not (args.heterogeneity_test and args.replications > 0):
        raise InputError("--replications needs --heterogeneity-test, and a number such as 199")
    replications = None
    if args.heterogeneity_test:
        replications = args.replications or 199
    return products.Wanted(
        json=args.json,
        counts=args.counts,
        detail=args.detail,
        name=checked_name(args.name),
        verify=args.verify,
        level=args.level,
        method=intervals.method(args),
        seed=args.seed,
        replications=replications,
    )


def _check(sample: Sample, options: Options, wanted: products.Wanted) -> None:
    """Refuse what can be seen to fail without fitting."""
    from ..api.fitting import check_fit
    from ..data import tools
    from ..estimation.events import Events
    from ..geometry.sizes import check_size

    check_fit(sample, options)
    if wanted.level is not None:
        from ..inference.refusals import check_method

        searched = bool(sample.model.fixed) and options.theta is None
        check_method(sample, wanted.method, searched)
    if wanted.replications is not None:
        from ..inference.heterogeneity import check_testable

        check_testable(sample)
    if not wanted.counts:
        return
    if wanted.json:
        tools.require(tools.COUNTS_IN_JSON, sample)
    events = Events.of(sample)  # Fixed coefficients only move the hyperplanes in parallel.
    try:
        check_size(events.space)
    except TooLargeError as error:
        raise TooLargeError(f"--counts: {error}, or leave out --counts") from None


class _Run:
    """The fits of one command. Whatever fails for one of them, the rest of the work is kept.

    Everything is keyed by the label of its group, which is "" if there is no ``--by``.
    """

    def __init__(self, args: argparse.Namespace, samples: dict[str, Sample]) -> None:
        self.args = args
        self.samples = samples
        self.files = products.files_of(args, list(samples))
        self.fits: dict[str, Fit] = {}
        self.reports: dict[str, products.Report] = {}
        self.saved: set[str] = set()
        self.problems: list[tuple[str, Exception]] = []

    @contextmanager
    def _step(self, label: str) -> Iterator[None]:
        """Name the group in a block's messages, and keep its refusal for the end."""
        from .. import work

        try:
            with work.naming(label):
                yield
        except (InputError, TooLargeError) as problem:
            self.problems.append((label, problem))

    def _each(
        self, function: Callable[..., Any], given: Mapping[str, Any], shared: Any
    ) -> Iterator[tuple[str, Callable[[], Any]]]:
        """Call ``function(value, shared)`` for each group, perhaps on workers.

        As each call ends, yield its label and a function that returns its result or raises its
        error.
        """
        from .. import work

        labels = list(given)
        tasks = [(one, shared) for one in given.values()]
        with closing(work.as_they_end(function, tasks, "groups", "processes")) as ended:
            for position, result in ended:
                yield labels[position], result

    def _keep(self, label: str, fit: Fit, counts: bool | None) -> None:
        """Hold a fit, and save it if asked. A file that this run wrote may always be replaced."""
        self.fits[label] = fit
        if path := self.files[label].out:
            fit.save(path, overwrite=self.args.overwrite or label in self.saved, counts=counts)
            self.saved.add(label)

    def fit(self, options: Options) -> None:
        """Fit each sample, and save it at once. Counts that may take long are added later."""
        from ..api.functions import fit_sample

        # With no flag, saving counts the cells if that is quick. Under --counts, finish adds them.
        counts = None if self.args.counts is None else False
        for label, result in self._each(fit_sample, self.samples, options):
            with self._step(label):
                try:
                    self._keep(label, result(), counts)
                except KeyboardInterrupt as stop:
                    # A fit that had ended, and was being saved, is better than a stopped one.
                    if best := self.fits.get(label) or getattr(stop, "fit", None):
                        with suppress(InputError):
                            self._keep(label, best, False)
                    raise

    def finish(self, wanted: products.Wanted) -> None:
        """Count, report, draw and prove."""
        # Save each fit again with its counts.
        for label in self.fits:
            if self.args.counts and label in self.saved:
                with self._step(label):
                    self._keep(label, self.fits[label], True)

        # Make the reports, with any intervals, test and verification.
        for label, result in self._each(products.report_of, self.fits, wanted):
            with self._step(label):
                self.reports[label] = result()

        # Write the plots and the proofs.
        for label, fit in self.fits.items():
            _, plot, proof = self.files[label]
            for write, path in ((products.write_plot, plot), (products.write_proof, proof)):
                if path:
                    with self._step(label):
                        write(fit, path, self.args.overwrite)

        # Write the curves and the table. They hold all the groups, so none may have failed.
        fits = {label: self.fits[label] for label in self.samples if label in self.fits}
        figures = {label: report.figures for label, report in self.reports.items()}
        for write_exhibit in exhibits.writers(fits, self.args, figures):
            with self._step(""):
                if len(fits) < len(self.samples):
                    raise InputError("no curve or table was written, since a fit failed")
                write_exhibit()

    def show(self) -> None:
        """Print every fit in the groups' order, as fully as it was reported, then the errors."""
        # A fit whose report failed or was interrupted gets the plain one, which is quick.
        for label in self.fits.keys() - self.reports.keys():
            with self._step(label):
                plain = products.Wanted(self.args.json)
                self.reports[label] = products.report_of(self.fits[label], plain)
        order = {label: at for at, label in enumerate(self.samples)}
        if self.reports:
            reports = {label: self.reports[label] for label in order if label in self.reports}
            products.show(reports, self.args.json)
        problems = sorted(self.problems, key=lambda pair: order.get(pair[0], len(order)))
        for message in dict.fromkeys(str(problem) for _, problem in problems):
            if "(--drop)" in message:
                message += "; the command bounds takes those flags, with a file from --out"
            running.tell("error", message)

    def kept(self, stop: BaseException) -> list[str]:
        """What is left after the run was cut short, in words."""
        paths = [str(self.files[label].out) for label in self.samples if label in self.saved]
        parts = ["the best fit so far is shown"] if getattr(stop, "fit", None) else []
        if paths:
            named = paths if len(paths) <= 5 else [*paths[:5], "..."]
            parts.append(f"saved {', '.join(named)}")
        return parts


def _tell_theta(stop: KeyboardInterrupt, grouped: bool) -> None:
    """If a search for theta was interrupted, say how to fit at the best value that it found."""
    from ..estimation.profile import SearchInterrupted

    if isinstance(stop, SearchInterrupted):
        group = " for the group that was being fitted" if grouped else ""
        print(
            f"rcbr-exact: the best theta so far{group} has a log-likelihood of at least "
            f"{math.floor(stop.log_likelihood * 1000) / 1000}; to fit there, add\n"
            f"  {theta_flag(stop.theta)}",
            file=sys.stderr,
        )


def run(args: argparse.Namespace) -> int:
    from .. import work
    from ..data import sample_from_formula, samples_by

    # Read the samples, and refuse whatever can be refused before the first fit.
    options = _options(args)
    wanted = _wanted(args)
    given = reading.sample_options(args) | reading.file_options(args)
    with running.running():
        if args.by is None:
            samples = {"": sample_from_formula(args.formula, args.file, **given)}
        else:
            samples = dict(samples_by(args.formula, args.file, args.by, **given))
        job = _Run(args, samples)
        for label, sample in samples.items():
            work.in_group(label, _check, sample, options, wanted)
            work.in_group(label, exhibits.check_curves, sample, args)

    # Fit and report. However that ends, what was finished is printed.
    try:
        with running.running(args.jobs, args.scheduler):
            job.fit(options)
            job.finish(wanted)
    except KeyboardInterrupt as stop:
        _tell_theta(stop, args.by is not None)
        raise KeyboardInterrupt("; ".join(job.kept(stop))) from None
    except (ClusterError, TooLargeError) as fault:  # The workers have failed.
        fault.args = ("; ".join([str(fault), *job.kept(fault)]),)
        raise
    finally:
        job.show()

    if job.problems:
        return 2
    if any(report.refuted for report in job.reports.values()):
        return 1
    return 0
