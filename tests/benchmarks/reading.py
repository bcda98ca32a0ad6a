"""Time and peak memory of turning data into a sample.

    python -m tests.benchmarks.reading [ROWS ...]

Each case runs in a fresh process. Memory is that process's peak, Python and numpy included.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rcbr_exact.data import sample_from_arrays, sample_from_formula

from .measure import megabytes

FORMULA = "y ~ time + I(cost/100)"
FILES = {
    "CSV, tied values": "tied.csv",
    "CSV, distinct 17-digit values": "distinct.csv",
    "semicolons and decimal commas, distinct": "commas.csv",
}
ARRAYS = {"numpy, tied values": "tied", "numpy, distinct values": "distinct"}


def columns(kind, rows):
    rng = np.random.default_rng(0)
    y, minutes, cost = rng.integers(2, size=rows), rng.normal(size=rows), rng.normal(size=rows)
    if kind == "tied":
        return y, (20 * minutes).round(), (50 * cost).round(1)
    return y, minutes, cost


def write_files(folder, rows):
    for name in FILES.values():
        data = columns("tied" if name == "tied.csv" else "distinct", rows)
        marks = str.maketrans(",.", ";,") if name == "commas.csv" else {}
        with open(folder / name, "w") as file:
            file.write("id,y,time,cost,note\n".translate(marks))
            for row, (y, minutes, cost) in enumerate(zip(*data, strict=True)):
                file.write(f"{row},{y},{minutes},{cost},unused\n".translate(marks))


def measure(case, rows, folder):
    data = columns(ARRAYS[case], rows) if case in ARRAYS else None
    start = time.perf_counter()
    sample = (
        sample_from_arrays(*data) if data else sample_from_formula(FORMULA, folder / FILES[case])
    )
    seconds = time.perf_counter() - start
    assert len(sample) == rows
    print(json.dumps([seconds, megabytes()]))


def main(sizes):
    print("| input | rows | seconds | peak MB |\n| --- | ---: | ---: | ---: |")
    for rows in sizes:
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), rows)
            for case in [*FILES, *ARRAYS]:
                command = [sys.executable, "-m", __spec__.name, "--case", case, str(rows), folder]
                seconds, peak = json.loads(subprocess.check_output(command))
                print(f"| {case} | {rows:,} | {seconds:.2f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--case"]:
        measure(sys.argv[2], int(sys.argv[3]), Path(sys.argv[4]))
    else:
        main([int(rows) for rows in sys.argv[1:]] or [100_000, 1_000_000])
