"""Run ours and the peers on the same inputs, check that they agree, and print Markdown tables.

    python -m tests.benchmarks [peers] [scale] [other] [large] [--sage PYTHON]

Needs Linux, and RCBR_EXACT_DATA. CGAL needs g++ and Debian's libcgal-dev; SageMath needs a Python
with passagemath-polyhedra and passagemath-flint. A peer that is absent is reported and skipped.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import inputs

HERE = Path(__file__).parent


class Run(NamedTuple):
    seconds: float
    before: float
    peak: float
    answer: Any

    def __str__(self):
        return f"{self.seconds:.3g} s, {self.peak - self.before:.0f} MB ({self.peak:.0f})"


def run(command, rows=None):
    text = None if rows is None else "\n".join(" ".join(map(str, row)) for row in rows)
    return Run(*json.loads(subprocess.check_output(command, input=text, text=True)))


def python(runs, *work):
    return run([sys.executable, "-m", "tests.benchmarks.works", json.dumps([runs, *work])])


def table(*names):
    print(f"\n| {' | '.join(names)} |\n|{' --- |' * len(names)}")


def row(*entries):
    print(f"| {' | '.join(map(str, entries))} |", flush=True)


def versus(label, peer, ours, theirs):
    memory = (ours.peak - ours.before) / max(theirs.peak - theirs.before, 1)
    row(label, peer, ours, theirs, f"{theirs.seconds / ours.seconds:,.1f}", f"{memory:.2f}")


def cgal(folder):
    program = folder / "cgal_lattice"
    flags = ["-O2", "-DNDEBUG", "-o", program, "-lgmp", "-lmpfr"]
    try:
        subprocess.run(["g++", HERE / "cgal_lattice.cpp", *flags], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("CGAL did not compile; skipped", file=sys.stderr)
        return
    for label, name in [("one-car sample", "cars1"), ("1000 random lines", "1000x2")]:
        ours, theirs = python(3, "lattice", name), run([program, "3"], inputs.hyperplanes(name))
        assert ours.answer == theirs.answer, (ours.answer, theirs.answer)
        versus(f"lattice, {label}", "CGAL", ours, theirs)


def peers(options):
    table("work", "peer", "ours", "theirs", "times as fast", "share of memory")
    with tempfile.TemporaryDirectory() as folder:
        cgal(Path(folder))
    for label, name in [("no-car sample", "cars0"), ("25 random planes", "25x3")]:
        if not options.sage:
            print("no --sage; skipped", file=sys.stderr)
            break
        ours = python(3, "cells", name)
        theirs = run([options.sage, HERE / "sage_regions.py"], inputs.hyperplanes(name))
        assert ours.answer == theirs.answer, (ours.answer, theirs.answer)
        versus(f"cells, {label}", "SageMath", ours, theirs)
    ours, theirs = python(3, "fit", "horowitz", 1), python(3, "cvxpy_solve", 1)
    assert abs(ours.answer[0] - theirs.answer[0]) < 1e-2, (ours.answer, theirs.answer)
    versus("certified one-car fit", "cvxpy", ours, theirs)
    ours, theirs = python(2, "fit", "mixture", 10_000), python(2, "argsort", 10_000)
    row(
        "certified fit, 10,000 rows",
        "argsort",
        ours,
        f"{theirs.seconds:.3g} s",
        f"{theirs.seconds / ours.seconds:.1f}",
        "",
    )


def growth(sizes):
    table("rows", "fit", "support cells", "ns per n^2 log2 n")
    for n in sizes:
        found = python(1 if n > 5000 else 3, "fit", "mixture", n)
        row(f"{n:,}", found, found.answer[1], f"{found.seconds * 1e9 / (n * n * math.log2(n)):.1f}")


def scale(_):
    growth([1000, 2000, 5000, 10_000])
    rounds, passes = python(1, "passes", 10_000).answer
    print(f"\nAt 10,000 rows, {rounds} rounds of pricing cost {passes:.1f} full passes.")


def shell(*arguments):
    def once():
        start = time.perf_counter()
        command = [Path(sys.executable).with_name("rcbr-exact"), *arguments]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start

    return f"{min(once() for _ in range(3)):.2g} s"


def other(_):
    table("work", "cost", "log-likelihood, support cells, unique, cells, maximal cells")
    slopes, fixed = "DEPEND ~ DOVTT + DIVTT + I(DCOST/100)", "DEPEND ~ I(DCOST/100) | DOVTT"
    for label, runs, *work in [
        ("Dutch rail choices, with the verdict", 3, "fit", "dutch"),
        ("1000 distinct rows", 3, "fit", "mixture", 1000),
        ("a million rows on those lines", 3, "fit", "repeated", 10**6, 1000),
        ("10,000 rows on a 100 by 100 integer grid", 1, "fit", "grid", 10_000, 100),
        ("10,000 rows, two workers", 1, "parallel_fit", "mixture", 10_000),
        ("10,000 rows, with counts", 1, "counted_fit", "mixture", 10_000),
        ("200,000 rows on a 10 by 10 grid", 1, "fit", "grid", 200_000, 10),
        ("intercept alone, a million distinct rows", 1, "fit", "intercept_only", 10**6),
        ("three random coefficients, 200 rows", 1, "fit", "mixture", 200, 2),
        ("the same, with counts", 1, "counted_fit", "mixture", 200, 2),
        *((f"`{slopes}`, {k} cars", 1, "formula", slopes, k, False) for k in (0, 1)),
        *((f"the same, with counts, {k} cars", 1, "formula", slopes, k, True) for k in (0, 1)),
        *((f"`{fixed}`, {k} cars", 1, "formula", fixed, k, False) for k in range(3)),
        (
            "`DEPEND ~ DOVTT + I(DCOST/100) | DIVTT`, 0 cars",
            1,
            "formula",
            "DEPEND ~ DOVTT + I(DCOST/100) | DIVTT",
            0,
            False,
        ),
    ]:
        found = python(runs, *work)
        answer = [f"{found.answer[0]:.6f}", *found.answer[1:]]
        row(label.replace("|", r"\|"), found, ", ".join(map(str, answer)))
    row("one-car fit and 10,000 predictions", python(3, "predict", 10_000), "")
    with tempfile.TemporaryDirectory() as folder:
        data, result = Path(folder) / "rows.csv", Path(folder) / "fit.json"
        np.savetxt(
            data, np.column_stack(inputs.mixture(100)), "%.17g", ",", header="y,z,v", comments=""
        )
        row("`rcbr-exact --help`", shell("--help"), "")
        row("`rcbr-exact fit`, 100 rows", shell("fit", data, "y ~ z + I(-v)"), "")
        one_car = [inputs.horowitz_path(), "DEPEND ~ DOVTT + I(DCOST/100)", "--subset", "CARS == 1"]
        row("`rcbr-exact fit`, one car", shell("fit", *one_car, "--out", result, "--overwrite"), "")
        row("`rcbr-exact verify`, one car", shell("verify", result), "")


PARTS = {
    "peers": peers,
    "scale": scale,
    "other": other,
    "large": lambda _: growth([30_000]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--sage", metavar="PYTHON")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    print("Each cost is seconds, MB that the work adds, and in brackets the process's peak MB.")
    for part in options.parts or PARTS:
        PARTS[part](options)
