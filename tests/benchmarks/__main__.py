"""Run ours and the peers on the same inputs, check that they agree, and print Markdown tables.

    python -m tests.benchmarks [PART ...] [--sage PYTHON] [--old CHECKOUT] [--verify]

Needs Linux, and RCBR_EXACT_DATA. CGAL needs g++ and Debian's libcgal-dev; SageMath needs a Python
with passagemath-polyhedra and passagemath-flint. A peer that is absent is reported and skipped.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from . import inputs, large
from .tables import python, row, run, table

HERE = Path(__file__).parent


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
        ("a million rows on 1,000 lines", 3, "fit", "repeated", 10**6, 1000),
        ("10,000 rows, with counts", 1, "counted_fit", "mixture", 10_000),
        ("intercept alone, a million distinct rows", 1, "fit", "intercept_only", 10**6),
        ("200 rows, 3 coefficients, with counts", 1, "counted_fit", "mixture", 200, 2),
        (f"`{slopes}`, one car", 1, "formula", slopes, 1, False),
        (f"`{fixed}`, one car", 1, "formula", fixed, 1, False),
        (
            "`DEPEND ~ DOVTT + I(DCOST/100) | DIVTT`, no car",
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


def intervals(_):
    table("query", "independent rows", "clustered by traveller")
    band = "a band of 30 effects"
    for query in ("a probability", "an effect", "a share", "a median", "an average effect", band):
        row(query, *(f"{python(1, 'interval', query, c).seconds:.2g} s" for c in (False, True)))


PARTS = {
    "peers": peers,
    "other": other,
    "intervals": intervals,
    **large.PARTS,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(PARTS)}; all but the last three by default"
    )
    parser.add_argument("--sage", metavar="PYTHON")
    parser.add_argument("--old", metavar="CHECKOUT", help="compare with the package in this folder")
    parser.add_argument(
        "--verify", action="store_true", help="verify each large fit, and time that"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    print("Each cost is seconds, MB that the work adds, and in brackets the process's peak MB.")
    for part in options.parts or list(PARTS)[:-3]:
        PARTS[part](options)
