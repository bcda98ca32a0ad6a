"""The parts of the benchmark that are about large fits, and so about boxes."""

import tempfile
from pathlib import Path

from .tables import python, row, table

#: The seconds that HiGHS is given for a maximum score.
HIGHS_SECONDS = 20
#: The seconds that the rail data are given with four random coefficients.
RAIL_SECONDS = 120


def _mixture(rows, dim):
    return f"{rows:,} rows, {dim} coefficients", ["mixture", rows, dim - 1]


def _fits(options, cases, compared=(), **limit):
    """A table of fits. Those whose places are in ``compared`` are also made by the old package."""
    table("sample", "fit", "log-likelihood", "support cells", "verify", "old", "times as fast")
    for place, (label, arguments) in enumerate(cases):
        checked, old = "", ["", ""]
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder) / "fit.json") if options.verify else None
            ours = python(1, "fit", *arguments, save=path, **limit)
            if path:
                verified = python(1, "verify", path)
                checked = f"{verified} {verified.answer}".strip()
        if options.old and place in compared:
            theirs = python(1, "fit", *arguments, checkout=options.old)
            assert theirs.answer == ours.answer, (theirs.answer, ours.answer)
            old = [theirs, f"{theirs.seconds / ours.seconds:.1f}"]
        value, cells, verdict = ours.answer
        gap = f", stopped with gap {verdict:.3g}" if isinstance(verdict, float) else ""
        row(label, ours, f"{value:.6f}{gap}", cells, checked, *old)
    return ours


def planar(options):
    ours = _fits(options, [_mixture(rows, 2) for rows in (1000, 10_000, 100_000)])
    # All 10^10 crossings would take 80 GB, so those of one line in 200 are sorted.
    seconds = 200 * python(3, "argsort", 100_000, 500).seconds
    print(f"\nargsort: {seconds:.0f} s; the last fit takes {ours.seconds / seconds:.2f} of that.")


def space(options):
    sizes = [(1000, 3), (3000, 3), (150, 4), (500, 4), (150, 5)]
    _fits(options, [_mixture(*size) for size in sizes], compared=(0, 2))


def tied(options):
    cases = [
        ("rail: time", ["dutch", 1]),
        ("rail: time and comfort", ["dutch", 2]),
        ("10,000 rows on a 100 by 100 grid", ["grid", 10_000, 100]),
        ("3,000 rounded rows with a dummy, 3 coefficients", ["rounded", 3000, 2]),
        ("500 rounded rows with a dummy, 4 coefficients", ["rounded", 500, 3]),
    ]
    _fits(options, cases, compared=(1,))


def verifying(options):
    """Planar files, which the old package writes if there is one, so that they have version 1."""
    table("sample", "verify")
    cases = [(name, ["textbook", name]) for name in ("Wells", "k401ksubs", "Default")]
    cases += [_mixture(10_000, 2), ("10,000 rows on a 100 by 100 grid", ["grid", 10_000, 100])]
    for label, arguments in cases:
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder) / "fit.json")
            python(1, "fit", *arguments, save=path, checkout=options.old)
            verified = python(1, "verify", path)
        row(label, f"{verified} {verified.answer}".strip())


def routes(_):
    """Both routes, on either side of where ``routes.pricer_of`` changes from one to the other."""
    table("sample", "sweep", "boxes")
    for size in [(2500, 2), (10_000, 2), (60, 3), (240, 3), (20, 4), (60, 4)]:
        label, arguments = _mixture(*size)
        sweep, boxes = (python(1, "fit", *arguments, route=name) for name in ("sweep", "boxes"))
        assert sweep.answer == boxes.answer, (sweep.answer, boxes.answer)
        row(label, f"{sweep.seconds:.2g} s", f"{boxes.seconds:.2g} s")


def score(_):
    table("sample", "score", "cells", "ours", "HiGHS", "its score", "its bound")
    for rows in (100, 500):
        for dim in (2, 3, 4):
            ours = python(1, "score", rows, dim - 1)
            theirs = python(1, "mixed_integer_score", rows, dim - 1, HIGHS_SECONDS)
            assert theirs.answer[0] <= ours.answer[0], (theirs.answer, ours.answer)
            times = f"{ours.seconds:.2g} s", f"{theirs.seconds:.2g} s"
            row(_mixture(rows, dim)[0], *ours.answer, *times, *theirs.answer)


def workers(_):
    table("sample", "one worker", "two workers", "times as fast")
    for label, arguments in [_mixture(12_000, 3)]:
        # The two take turns, so that a slow spell of the machine falls on both.
        runs = [python(1, "fit", *arguments, n_jobs=k, time_limit=3600) for k in (1, 2) * 3]
        assert all(run.answer == runs[0].answer for run in runs), runs
        one, two = ([run.seconds for run in runs[k::2]] for k in (0, 1))
        spans = (f"{min(times):.3g} to {max(times):.3g} s" for times in (one, two))
        row(label, *spans, f"{min(one) / min(two):.2f}")


def rail(options):
    _fits(options, [("rail: time, comfort and changes", ["dutch", 3])], time_limit=RAIL_SECONDS)


def limits(options):
    """The largest samples that are accepted with no time limit."""
    from rcbr_exact.estimation.pricing.routes import MOST_HYPERPLANES

    sizes = MOST_HYPERPLANES | {9: 22}  # Nine coefficients have the sweep's limit.
    _fits(options, [_mixture(rows, dim) for dim, rows in sizes.items()])


def panel_limits(options):
    """The same for people with an error rate, and for several alternatives."""
    from rcbr_exact.estimation.pricing.routes import MOST_COMPARISONS, MOST_TO_CUT

    table("sample", "fit", "log-likelihood", "verify")
    works = [("panel", rows, dim) for dim, rows in MOST_TO_CUT.items()]
    works += [("market", rows, dim) for dim, (rows, _) in MOST_COMPARISONS.items()]
    for name, rows, dim in works:
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder) / "fit.json")
            ours, checked = python(1, name, rows, dim, path), ""
            if options.verify:
                verified = python(1, "verify", path)
                checked = f"{verified} {verified.answer}".strip()
        row(f"{name}, {rows:,} rows, {dim} coefficients", ours, ours.answer, checked)


PARTS = {
    part.__name__: part
    for part in (planar, space, tied, verifying, routes, score, workers, rail, panel_limits, limits)
}
