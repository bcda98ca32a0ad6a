"""How far the Turnbull estimators of R's survival and of lifelines fall short on ordinary samples.

Each sample has 30 gamma durations. Each is seen between two of five inspections on whole days, or
before the first, or after the last. The trial needs R with survival and jsonlite, and lifelines.

    python examples/turnbull_trial.py
"""

import json
import math
import random
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any

import lifelines
import pandas as pd
from lifelines_backend import solve

import rcbr_exact as rx

SAMPLES = 60
#: R is slow to start, so one process runs the adapter on every sample.
R_LOOP = """
arguments <- commandArgs(trailingOnly = TRUE)
cat(format(packageVersion("survival")), "\n")
for (path in arguments[-1]) {
  commandArgs <- function(...) path
  source(arguments[1])
}
"""


def write_sample(folder: Path, seed: int, closed: str) -> Path:
    rng = random.Random(seed)
    lines = ["lower,upper,weight,closed"]
    for _ in range(30):
        duration = rng.gammavariate(2, 5)
        days = rng.sample(range(1, 31), 5)
        lower = max((day for day in days if day < duration), default=-math.inf)
        upper = min((day for day in days if day >= duration), default=math.inf)
        lines.append(f"{lower},{upper},1,{closed}")
    path = folder / f"{closed}-{seed}.csv"
    path.write_text("\n".join(lines) + "\n")
    return path


def report(name: str, paths: list[Path], answers: list[dict[str, Any]]) -> None:
    verdicts = [rx.check(path, answer) for path, answer in zip(paths, answers, strict=True)]
    shortfalls = [float(verdict.shortfall[0]) for verdict in verdicts if verdict.shortfall]
    kinds = Counter(finding.kind for verdict in verdicts for finding in verdict.findings)
    print(f"{name}: {sum(map(bool, verdicts))} of {len(paths)} pass. Findings: {dict(kinds)}.")
    for level in (1e-6, 1e-3):
        print(f"  {sum(x > level for x in shortfalls)} fall short by over {level:g}.")
    print(
        f"  The median shortfall is {median(shortfalls):.2g}, and the most {max(shortfalls):.2g}."
    )
    totals = [sum(float(atom["mass"]) for atom in answer["support"]) for answer in answers]
    print(f"  The masses' sum is within {max(abs(total - 1) for total in totals):.2g} of 1.")


def main(folder: Path) -> None:
    paths = [write_sample(folder, seed, "upper") for seed in range(SAMPLES)]
    loop = folder / "loop.R"
    loop.write_text(R_LOOP)
    command = ["Rscript", loop, Path(__file__).with_name("survival_backend.R"), *paths]
    version, *lines = subprocess.check_output(list(map(str, command)), text=True).splitlines()
    report(f"survival {version.strip()}", paths, list(map(json.loads, lines)))

    paths = [write_sample(folder, seed, "both") for seed in range(SAMPLES)]
    for options in ({}, {"tol": 1e-10}):
        answers = [solve(pd.read_csv(path), **options) for path in paths]
        report(f"lifelines {lifelines.__version__} with the options {options}", paths, answers)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
