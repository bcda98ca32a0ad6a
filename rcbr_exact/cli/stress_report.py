"""What ``rcbr-exact stress`` says: its tally, and the report on a shrunk failure."""

from __future__ import annotations

import argparse
from collections import Counter
from pathlib import Path
from textwrap import indent
from typing import Any

from ..backends.judging.verdict import finding_dict
from ..backends.samples.families import GENERATORS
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
    return line


def tally_text(tally: Standing) -> str:
    """How each family fared, what was judged, and how far our own answers were verified."""
    lines = [_family_line(family, counts) for family, counts in tally.families.items()]
    lines.append(f"The largest sample tried had {counted(tally.most_rows, 'row')}.")
    if total := tally.answered:
        keys = (key if n == total else f"{key} (in {n})" for key, n in tally.checked.items())
        lines.append(f"Checked: {', '.join(keys)}.")
        lines.append(f"Our own fit was verified for {tally.verified} of {total} answers.")
    return "\n".join([*lines, *tally.named_caveats()])


def passed_text(tally: Standing, timed: bool) -> str:
    """The last words of a run with no failure. ``timed`` says that time set its length."""
    random = {*GENERATORS, "structured"} - {"large"}
    least = min((c["passed"] for f, c in tally.families.items() if f in random), default=MOST)
    if not timed or least >= MOST:
        return "Passed."
    return (
        f"Time allowed {least} samples of each random family, so a fault that strikes 2 in 100 of "
        f"one family had a chance of {0.98**least:.0%} to escape; --count {MOST} makes it small.\n"
        "Passed."
    )


def _hints(args: argparse.Namespace, tally: Standing, trial: Trial, shrunk: Shrunk) -> list[str]:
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
    if not args.dimension and problem.dim != 2 and tally.failures[0][0].problem.dim != 2:
        hints.append("If the program takes one slope only, pass --dimension 2.")
    return hints


def failure_text(args: argparse.Namespace, tally: Standing, trial: Trial, shrunk: Shrunk) -> str:
    """The smallest sample, its findings, and what may help."""
    problem, run = shrunk.outcome.problem, shrunk.outcome.run
    lines = [f"{trial.name} is meant to catch {trial.catches}."] if trial.catches else []
    if shrunk.ran_alone:
        lines.append("The program behaved differently when its runs overlapped, so it ran alone.")
    lines.append(
        f"The smallest failing sample found has {len(problem.rows)} of the "
        f"{len(trial.problem.rows)} rows{'' if shrunk.finished else ' (--shrink-time ran out)'}"
        f"{':' if len(problem.rows) <= SHOWN_ROWS else '.'}"
    )
    if len(problem.rows) <= SHOWN_ROWS:
        lines.append(indent(problem.to_csv().rstrip(), "  "))
    lines += [f"{kind}: {message}" for kind, message in shrunk.findings]
    if run.failure and (errors := run.errors.decode(errors="replace").strip()):
        lines.append("Its standard error ends:")
        lines += [f"  {plain(line[:200])}" for line in errors.splitlines()[-5:]]
    return "\n".join(lines + _hints(args, tally, trial, shrunk))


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


def tally_dict(tally: Standing) -> dict[str, Any]:
    """The tally as plain values for JSON."""
    return {
        "passed": not tally.failures,
        "families": {f: {key: c[key] for key in RESULTS} for f, c in tally.families.items()},
        "checked": list(tally.checked),
        "verified": tally.verified == tally.answered > 0,
        "caveats": tally.named_caveats(),
        "most_rows": tally.most_rows,
        "failed": [{"name": t.name, "kinds": list(o.kinds)} for t, o in tally.failures],
    }
