"""Measure the coverage and the width of the default 95% confidence intervals by simulation.

Each replication has its own seed, and calls fit and confidence as a user does. With --out, each is
appended to a file as it ends, and a run that was interrupted goes on where it stopped. The table is
printed in Markdown.
"""

from __future__ import annotations

import argparse
import json
import math
import time
import warnings
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from coverage_designs import DESIGNS
from coverage_markets import Market
from coverage_surveys import TIE, Design
from joblib import Parallel, delayed
from scipy.stats import binomtest

import rcbr_exact as rx

TARGET = 0.92

Record = dict[str, Any]


@cache
def truth(name: str, query: str) -> float:
    return DESIGNS[name].truth(DESIGNS[name].queries[query])


def intervals_of(design: Design | Market, table: pd.DataFrame) -> dict[str, Record]:
    """One sample's default interval for each query of a design."""
    fit = design.fit(table)
    try:
        region = fit.confidence()
    except rx.InputError:
        # The check for follow-ups can raise a false alarm, and then clusters get no interval.
        refusal = {"method": "none: refused", "lower": -math.inf, "upper": math.inf}
        return dict.fromkeys(design.queries, refusal)
    return {label: found._asdict() for label, found in design.intervals(region).items()}


def replicate(name: str, number: int, seed: int) -> Record:
    start = time.process_time()
    design = DESIGNS[name]
    table = design.draw(np.random.default_rng([seed, zlib.crc32(name.encode()), number]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        intervals = intervals_of(design, table)
    return {"replication": number, "seconds": time.process_time() - start, "queries": intervals}


def run(name: str, args: argparse.Namespace) -> Iterator[Record]:
    """The replications of one design: those on file, and then the rest."""
    file = args.out / f"{name}-seed-{args.seed}.jsonl" if args.out else None
    lines = file.read_text().splitlines() if file and file.exists() else []
    yield from map(json.loads, lines)
    if args.report:
        return

    numbers = range(len(lines), args.replications)
    tasks = (delayed(replicate)(name, number, args.seed) for number in numbers)
    for record in Parallel(args.jobs, return_as="generator")(tasks):
        if file:
            with file.open("a") as stream:
                print(json.dumps(record), file=stream)
        yield record


def covers(intervals: pd.DataFrame, value: float) -> pd.Series:
    """Whether each interval holds a value. To refuse, or to reject the model, is to miss."""
    holds = (intervals.lower <= value + TIE) & (value - TIE <= intervals.upper)
    return holds & ~intervals.method.str.startswith("none")


def methods_of(intervals: pd.DataFrame) -> str:
    """The method of some intervals, or each of their methods with its count."""
    counts = intervals.method.value_counts()
    if len(counts) == 1:
        return counts.index[0]
    return ", ".join(f"{method} ({count})" for method, count in counts.items())


def report(results: pd.DataFrame) -> None:
    """Print the coverage of each query, and list those that fall short of the target."""
    print("| design | query | truth | method | covered | coverage (95% limits) | median width |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    entries = results.groupby(["design", "query"], sort=False)
    short = []
    for (name, query), part in entries:
        value = truth(name, query)
        covered = covers(part, value)
        low, high = binomtest(int(covered.sum()), len(part)).proportion_ci()
        cells = [
            name,
            query,
            f"{value:.3g}",
            methods_of(part),
            f"{covered.sum()} of {len(part)}",
            f"{covered.mean():.3f} ({low:.3f} to {high:.3f})",
            f"{(part.upper - part.lower).quantile(0.5, 'higher'):.3g}",
        ]
        print(f"| {' | '.join(cells)} |")
        if covered.mean() < TARGET:
            short.append(f"- {name}, {query}: {covered.mean():.3f}")
    print(f"\nEntries below {TARGET}: {len(short)} of {len(entries)}", *short, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--designs", nargs="+", choices=list(DESIGNS), default=list(DESIGNS), metavar="NAME")
    add("--replications", type=int, default=200)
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
