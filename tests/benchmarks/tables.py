"""Run a piece of work in another process, and print its cost in a Markdown table."""

import json
import subprocess
import sys
from typing import Any, NamedTuple

_ELSEWHERE = (
    "import runpy, sys; sys.path.insert(0, {!r}); import rcbr_exact; del sys.path[0]; "
    "runpy.run_module({!r}, run_name='__main__')"
)


class Run(NamedTuple):
    seconds: float
    before: float
    peak: float
    answer: Any

    def __str__(self):
        return f"{self.seconds:.3g} s, {self.peak - self.before:.0f} MB ({self.peak:.0f})"


def run(command, rows=None):
    text = None if rows is None else "\n".join(" ".join(map(str, row)) for row in rows)
    lines = subprocess.check_output(command, input=text, text=True).splitlines()
    # HiGHS sometimes prints lines of its own.
    return Run(*json.loads(next(line for line in lines if line.startswith("["))))


def starting(checkout=None, module="tests.benchmarks.works"):
    """The command that runs a module, with this package or that of another checkout."""
    start = ["-c", _ELSEWHERE.format(checkout, module)] if checkout else ["-m", module]
    return [sys.executable, *start]


def python(runs, name, *arguments, checkout=None, **options):
    """One of ``works`` in a process of its own."""
    return run([*starting(checkout), json.dumps([runs, name, arguments, options])])


def table(*names):
    print(f"\n| {' | '.join(names)} |\n|{' --- |' * len(names)}")


def row(*entries):
    print(f"| {' | '.join(map(str, entries))} |", flush=True)
