"""Measure the coverage and the width of the default 95% confidence intervals by simulation.

Each replication has its own seed. With --out, each is appended to a file as it ends, and a run
that was interrupted goes on where it stopped. The tables are printed in Markdown.
"""

from __future__ import annotations

import argparse
import json
import time
import warnings
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import coverage_shortcuts as quick
import numpy as np
import pandas as pd
from coverage_designs import DESIGNS, Design, Query
from joblib import Parallel, delayed

import rcbr_exact as rx
from rcbr_exact.data import sample_from_formula

#: This many replications give a standard error of 0.015 to a coverage of 0.95.
REPLICATIONS = 212
#: The first replications find whole intervals, for their widths, and fit bias-aware weights.
WIDTHS = 30
#: Each pilot's weights are applied to this many samples of the other rows, and to this many from
#: their least favourable truth.
REDRAWS, WORST_DRAWS = 20, 100
TARGET = 0.92
#: The seconds for a search over theta that would otherwise not end soon.
SEARCH = 0.3

Record = dict[str, Any]


@cache
def truth(name: str, query: str) -> float:
    return DESIGNS[name].truth(DESIGNS[name].queries[query])


def judged(interval: Any, value: float) -> Record:
    """Whether an interval covers the true value, and how wide it is."""
    covered = bool(interval.lower <= value + 1e-12 and value - 1e-12 <= interval.upper)
    width = float(interval.upper - interval.lower)
    return {"method": interval.method, "covered": covered, "samples": 1, "width": width}


def by_pilot(
    design: Design, search: Any, sample: Any, query: Query, value: float, random: Any
) -> Record:
    """One pilot's coverage, over fresh responses for the other rows."""
    replay = quick.Replay.of(sample, search)
    draws = [search.responses, *quick.redrawn(design, search.responses, REDRAWS - 1, random)]
    found = [judged(replay.interval(query, responses), value) for responses in draws]
    record = found[0] | {"covered": np.mean([x["covered"] for x in found]), "samples": REDRAWS}
    if query.method != "quantile_bounds" and design.slopes:
        worst = [
            quick.least_favourable(search, estimator, cells, WORST_DRAWS, random)
            for estimator, cells in replay.estimators.values()
            if estimator.a.any()
        ]
        if worst:
            record |= {"worst": np.mean(worst), "worst ends": len(worst)}
    return record


def measure(name: str, number: int, whole: bool, seed: int) -> Iterator[tuple[str, Record]]:
    """One replication's record of each query that it has anything to say about.

    Unless ``whole``, it only decides whether the truth is covered, where that is the quicker.
    """
    design = DESIGNS[name]
    random = np.random.default_rng([seed, zlib.crc32(name.encode()), number])
    table = design.draw(random)

    # Fit the sample, if any query needs the fit.
    if design.fitted:
        limit = {"time_limit": SEARCH} if len(design.theta) + len(design.slopes) > 1 else {}
        if design.theta and not whole and (len(design.theta) > 1 or design.options):
            # The test of theta needs no fit.
            sample = sample_from_formula(design.formula, table, **design.options)
            yield "set of theta", quick.tested(sample, design.theta.values())
            return
        region = rx.fit(design.formula, table, **design.options, **limit).confidence(seed=number)
        sample = region.sample
    else:
        sample = sample_from_formula(design.formula, table, **design.options)
    if design.theta:
        yield "set of theta", quick.kept(region, design.theta.values())

    # Judge each query by the quickest way that measures the same thing as its interval would.
    search = None
    for label, query in design.queries.items():
        value = truth(name, label)
        if design.theta:
            if whole:
                yield label, judged(quick.ask(region, query), value)
            continue
        tasks = quick.tasks_of(region, query) if design.fitted else ()
        if tasks and (quick.is_likelihood(tasks) or design.undersampled > 1):
            is_at_points = query.method in ("probability_bounds", "effect_bounds")
            if quick.is_likelihood(tasks) and is_at_points and not whole:
                covered = quick.reached(tasks, value)
                yield label, {"method": "likelihood", "covered": covered, "samples": 1}
            else:
                yield label, judged(quick.ask(region, query), value)
        elif whole:
            if search is None:
                search = quick.BiasAware(sample, (), quick.RISK, number)
            yield label, by_pilot(design, search, sample, query, value, random)


def replicate(name: str, number: int, widths: int, seed: int) -> Record:
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = dict(measure(name, number, number < widths, seed))
    return {"replication": number, "seconds": time.process_time() - start, "queries": found}


def run(name: str, args: argparse.Namespace) -> Iterator[Record]:
    """The replications of one design: those on file, and then the rest."""
    design = DESIGNS[name]
    file = args.out / f"{name}-seed-{args.seed}.jsonl" if args.out else None
    count = args.replications
    if design.replications is not None:
        count = min(count, design.replications)
    if not design.fitted:
        count = min(count, args.widths)

    lines = file.read_text().splitlines() if file and file.exists() else []
    yield from map(json.loads, lines[:count])
    if args.report:
        return

    numbers = range(len(lines), count)
    tasks = (delayed(replicate)(name, k, args.widths, args.seed) for k in numbers)
    for record in Parallel(args.jobs, return_as="generator")(tasks):
        if file:
            with file.open("a") as stream:
                print(json.dumps(record), file=stream)
        yield record


def with_error(values: pd.Series) -> str:
    """A mean and its standard error, from the independent replications."""
    return f"{values.mean():.3f} ({values.std(ddof=0) / np.sqrt(len(values)):.3f})"


def show(title: str, rows: list[dict[str, Any]]) -> None:
    """Print a table in Markdown, unless it is empty."""
    if rows:
        print(f"\n### {title}\n\n| {' | '.join(rows[0])} |\n|{' --- |' * len(rows[0])}")
        for row in rows:
            print(f"| {' | '.join(map(str, row.values()))} |")


def report(results: pd.DataFrame) -> None:
    """Print the coverage of each query, and list those that fall short of the target."""
    rows, worst, short = [], [], []
    columns = results.reindex(columns=[*{*results, "width", "worst", "worst ends"}])
    for (name, query), part in columns.groupby(["design", "query"], sort=False):
        key = {"design": name, "query": query}
        widths = part.width.dropna()
        samples = str(len(part))
        if part.samples.max() > 1:
            samples += f" x {part.samples.max()}"
        rows.append(
            key
            | {
                "truth": f"{truth(name, query):.3g}" if query in DESIGNS[name].queries else "",
                "method": part.method.iloc[0] if part.method.nunique() == 1 else "both",
                "samples": samples,
                "coverage": with_error(part.covered.astype(float)),
                "median width": f"{widths.quantile(0.5, 'higher'):.3g}" if len(widths) else "",
            }
        )
        held = part.worst.dropna()
        if len(held):
            ends = int(part["worst ends"].sum())
            worst.append(key | {"ends": ends, "one end's coverage": with_error(held)})
        if part.covered.mean() < TARGET:
            short.append(f"- {name}, {query}: {part.covered.mean():.3f}")
    show("Coverage of the default", rows)
    show("Bias-aware bounds at their least favourable truths", worst)
    print(
        f"\nEntries of the first table below {TARGET}: {len(short)} of {len(rows)}",
        *short,
        sep="\n",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--designs", nargs="+", choices=list(DESIGNS), default=list(DESIGNS), metavar="NAME")
    add("--replications", type=int, default=REPLICATIONS)
    add("--widths", type=int, default=WIDTHS, help="how many replications find whole intervals")
    add("--seed", type=int, default=1)
    add("--jobs", type=int, default=1, help="worker processes; -1 gives one a core")
    add("--out", type=Path, metavar="FOLDER", help="keep the replications here, and resume them")
    add("--report", action="store_true", help="print what FOLDER holds, and run nothing")
    args = parser.parse_args()
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)

    rows = []
    seconds = 0.0
    for name in args.designs:
        for record in run(name, args):
            seconds += record["seconds"]
            for query, found in record["queries"].items():
                rows.append({"design": name, "query": query, **found})
    if not rows:
        parser.error("there is no replication to report; run some, or name another folder")
    report(pd.DataFrame(rows))
    print(f"\nProcessor minutes: {seconds / 60:.1f}")


if __name__ == "__main__":
    main()
