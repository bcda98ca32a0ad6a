"""What ``rcbr-exact fit`` prints and writes of each fit."""

from __future__ import annotations

import argparse
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError, TooLargeError, warn
from . import exhibits

if TYPE_CHECKING:
    from ..api.result import Fit
    from ..inference.heterogeneity import HeterogeneityTest
    from ..report.summary.estimates import Figures


class Files(NamedTuple):
    """Where one fit's result file, plot and proof go."""

    out: Path | None
    plot: Path | None
    proof: Path | None


def group_paths(path: str, labels: Sequence[str]) -> list[Path]:
    """A file for each group. Names differ even where letter case does not count.

    >>> [p.name for p in group_paths("fit.json", ["x = -1.5", "x = a/b", "x = A b"])]
    ['fit-x--1.5.json', 'fit-x-a_b.json', 'fit-x-A_b_2.json']
    """
    given = Path(path)
    found = []
    taken = set()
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


def files_of(args: argparse.Namespace, labels: Sequence[str]) -> dict[str, Files]:
    """The files of each group, once it is known that they can be written."""
    from ..output import check_target

    if args.plot is not None:
        from ..report.plot.files import file_format  # This imports matplotlib, which is slow.

        file_format(args.plot)
    taken = {Path(args.file).resolve()}

    def paths(given: str | None) -> Sequence[Path | None]:
        if given is None:
            return [None] * len(labels)
        found = [Path(given)] if args.by is None else group_paths(given, labels)
        for path in found:
            if path.resolve() in taken:
                raise InputError(
                    f"{path} is named twice; give the data and each output its own file"
                )
            taken.add(check_target(path, args.overwrite).resolve())
        return found

    outs = paths(args.out)
    plots = paths(args.plot)
    proofs = paths(args.proof)
    exhibits.check_files(args, taken)
    return {label: Files(outs[k], plots[k], proofs[k]) for k, label in enumerate(labels)}


def write_plot(fit: Fit, path: Path, overwrite: bool) -> None:
    from ..report.plot import files, support

    files.save(lambda axes: support(fit, axes), path, overwrite)


def write_proof(fit: Fit, path: Path, overwrite: bool) -> None:
    from ..output import write_file

    text = fit.proof("latex" if path.suffix.lower() == ".tex" else "text")
    write_file(path, text.encode(), overwrite)


@dataclass(frozen=True)
class Wanted:
    """What is to be printed of each fit. The defaults ask for nothing that takes long."""

    json: bool
    counts: bool | None = False
    detail: bool = False
    #: What to call the value behind an interval, or the switching point.
    name: str | None = None
    verify: bool = False
    level: float | None = None
    method: Any = "auto"
    seed: int = 0
    #: For the test of heterogeneity, if it is wanted.
    replications: int | None = None


class Report(NamedTuple):
    """What is printed of one fit."""

    #: The summary, or the object that ``--json`` prints.
    content: Any
    #: Whether the verifier was asked, and refuted the fit.
    refuted: bool
    #: The figures of a printed summary, so that a LaTeX table need not compute them again.
    figures: Figures


def report_of(fit: Fit, wanted: Wanted) -> Report:
    """Do the further work that is wanted on a fit, and put the results in words or in JSON."""
    from ..report import records
    from ..report.summary.sections import figures_in, summary
    from ..report.summary.verification import verify_fit

    verification = verify_fit(fit, counts=wanted.counts) if wanted.verify else None
    region = None
    if wanted.level is not None:
        region = fit.confidence(wanted.level, method=wanted.method, seed=wanted.seed)
    test = None
    if wanted.replications is not None:
        test = fit.heterogeneity_test(wanted.replications, seed=wanted.seed)

    content: Any
    figures: Figures = {}
    if wanted.json:
        content = _findings(fit, wanted.counts) | records.status_of(fit)
        if region is not None:
            content |= records.estimates_of(fit, region, wanted.name)
        if verification is not None:
            content["verification"] = records.verification_of(verification)
        if test is not None:
            content["heterogeneity_test"] = {**asdict(test), "seed": wanted.seed}
    else:
        content = summary(
            fit, wanted.counts, level=region, detail=wanted.detail, name=wanted.name, shell=True
        )
        figures = figures_in(content)
        if test is not None:
            content = f"{content}\n\n{_test_in_words(test)}"
    return Report(content, verification is not None and not verification.ok, figures)


def _test_in_words(test: HeterogeneityTest) -> str:
    from ..report import layout

    section = layout.Section(
        "Test of common slopes against random ones",
        facts=[("Statistic", f"{test.statistic:.1f}"), ("p-value", f"{test.p_value:.3g}")],
        notes=[
            f"The p-value is from {test.replications:,} simulated samples, and is not proven. A "
            "large one does not show that the slopes are common."
        ],
    )
    return layout.to_text([section])


def _findings(fit: Fit, counts: bool | None) -> dict[str, Any]:
    """The result file's members but its sample, with the counts and the log-likelihood first."""
    from ..results.resultfile import findings

    try:
        found = findings(fit._record, counts is not False)
    except TooLargeError:
        if counts:
            raise
        warn("the cells are too many to count", UserWarning)
        found = findings(fit._record, False)
    return {**found.pop("counts"), "log_likelihood": found.pop("log_likelihood"), **found}


def show(reports: Mapping[str, Report], as_json: bool) -> None:
    """Print the reports under the labels of their groups. A fit with no groups has the label ""."""
    from ..report.text import plain

    contents = {label: report.content for label, report in reports.items()}
    if as_json:
        print(json.dumps(contents.get("", contents), indent=1))
    else:
        texts = []
        for label, content in contents.items():
            heading = f"== {plain(label)} ==\n\n" if label else ""
            texts.append(f"{heading}{content}")
        print("\n\n\n".join(texts))
