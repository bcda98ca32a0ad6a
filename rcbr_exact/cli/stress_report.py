"""What ``rcbr-exact stress`` says: its counts of results, and the report on a shrunk failure."""

from __future__ import annotations

import argparse
from collections import Counter
from pathlib import Path
from textwrap import indent
from typing import Any

from ..backends.judging.verdict import finding_dict
from ..backends.samples.families import GENERATORS
from ..backends.samples.names import MODELS
from ..backends.samples.survey import Survey
from ..backends.stress.campaign import MOST, Standing
from ..backends.stress.selection import Trial
from ..backends.stress.trial import Shrunk
from ..report.text import counted, plain

#: The most rows of a sample that a report shows.
SHOWN_ROWS = 30
RESULTS = ("passed", "failed", "excused", "not_run")


def _family_line(family: str, counts: Counter[str]) -> str:
    line = f"{family:>14}: {counts['passed']} passed, {counts['failed']} failed, "
    line += f"{counts['not_run']} not run"
    if counts["excused"]:
        line += f", {counts['excused']} excused as beyond what doubles express"
    if counts["too_slow"]:
        line += f", {counts['too_slow']} NOT judged, for want of a longer --time-limit"
    return line


def standing_text(standing: Standing) -> str:
    """How each family fared, what was judged, and how far our own answers were verified."""
    lines = [_family_line(family, counts) for family, counts in standing.families.items()]
    lines.append(f"The largest sample tried had {counted(standing.most_rows, 'row')}.")
    if standing.most_cells:
        least = "" if standing.all_counted else "at least "
        most = counted(standing.most_cells, "cell")
        lines.append(f"The most crowded sample that was answered had {least}{most}.")
    if total := standing.answered:
        keys = (key if n == total else f"{key} (in {n})" for key, n in standing.checked.items())
        lines.append(f"Checked: {', '.join(keys)}.")
        lines.append(f"Our own fit was verified for {standing.verified} of {total} answers.")
    return "\n".join([*lines, *standing.named_caveats()])


def passed_text(standing: Standing, timed: bool) -> str:
    """The last words of a run with no failure. ``timed`` says that time set its length."""
    random = {*GENERATORS, *MODELS, "structured"} - {"large", "crowded"}
    passed = [counts["passed"] for family, counts in standing.families.items() if family in random]
    least = min(passed, default=MOST)
    if not timed or least >= MOST:
        return "Passed."
    return (
        f"Time allowed {least} samples of each random family, so a fault that strikes 2 in 100 of "
        f"one family had a chance of {0.98**least:.0%} to escape; --count {MOST} makes it small.\n"
        "Passed."
    )


def _hints(args: argparse.Namespace, standing: Standing, trial: Trial, shrunk: Shrunk) -> list[str]:
    """Flags that would leave the sample out, where the user has not decided the matter already."""
    problem = shrunk.outcome.problem
    hints: list[str] = []
    if trial.family == "own" or args.case:
        return hints
    if not args.doubles and not shrunk.outcome.fair_to_doubles:
        hints.append("Doubles cannot express this sample or its answer; --doubles leaves it out.")
    if trial.family == "large" and shrunk.kind == "hang":
        hints.append("If the program is only slow, raise --time-limit, or pass --skip 'large-*'.")
    if problem.is_weighted:
        hints.append("If the program takes no weights, pass --unweighted.")
    # The planar samples run first, so none of them has failed if the first failure is not planar.
    first_failure, _ = standing.failures[0]
    if isinstance(problem, Survey):
        if not args.dimension and first_failure.problem.dim > 1:
            hints.append("If the program takes one coefficient only, pass --dimension 1.")
        if problem.rules.closed and not args.closed:
            hints.append("If the program closes other ends than the lower, say so with --closed.")
    elif not args.dimension and problem.dim != 2 and first_failure.problem.dim != 2:
        hints.append("If the program takes one slope only, pass --dimension 2.")
    return hints


def failure_text(args: argparse.Namespace, standing: Standing, trial: Trial, shrunk: Shrunk) -> str:
    """The smallest sample, its findings, and what may help."""
    problem, run = shrunk.outcome.problem, shrunk.outcome.run
    lines = [f"{trial.name} is meant to catch {trial.catches}."] if trial.catches else []
    if shrunk.ran_alone:
        lines.append("The program behaved differently when its runs overlapped, so it ran alone.")

    size = (
        f"The smallest failing sample found has {len(problem.rows)} of the "
        f"{len(trial.problem.rows)} rows"
    )
    if not shrunk.finished:
        size += " (--shrink-time ran out)"
    if len(problem.rows) <= SHOWN_ROWS:
        lines += [f"{size}:", indent(problem.to_csv().rstrip(), "  ")]
    else:
        lines.append(f"{size}.")

    lines += [f"{kind}: {message}" for kind, message in shrunk.findings]
    errors = run.errors.decode(errors="replace").strip()
    if run.failure and errors:
        lines.append("Its standard error ends:")
        lines += [f"  {plain(line[:200])}" for line in errors.splitlines()[-5:]]
    return "\n".join(lines + _hints(args, standing, trial, shrunk))


def failure_dict(trial: Trial, shrunk: Shrunk, folder: Path) -> dict[str, Any]:
    """A shrunk failure as plain values for JSON."""
    return {
        "kind": shrunk.kind,
        "name": trial.name,
        "rows": len(shrunk.outcome.problem.rows),
        "original_rows": len(trial.problem.rows),
        "finished": shrunk.finished,
        "sample": shrunk.outcome.problem.to_csv(),
        "findings": list(map(finding_dict, shrunk.findings)),
        "folder": str(folder),
    }


def standing_dict(standing: Standing) -> dict[str, Any]:
    """The results of a run as plain values for JSON."""
    families = {}
    for family, counts in standing.families.items():
        families[family] = {result: counts[result] for result in RESULTS}
        if counts["too_slow"]:
            families[family]["too_slow"] = counts["too_slow"]
    return {
        "passed": not standing.failures,
        "families": families,
        "checked": list(standing.checked),
        "verified": standing.answered > 0 and standing.verified == standing.answered,
        "caveats": standing.named_caveats(),
        "most_rows": standing.most_rows,
        "most_cells": standing.most_cells,
        "failed": [{"name": t.name, "kinds": list(o.kinds)} for t, o in standing.failures],
    }
