"""Time and memory of one piece of work. Linux only; it needs nothing but the standard library."""

import json
import time
from pathlib import Path


def megabytes(field="VmHWM:"):
    return int(Path("/proc/self/status").read_text().split(field)[1].split()[0]) / 1024


def report(work, runs):
    """Print the best seconds of some runs, the MB before and at the peak, and the answer."""
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before, peak, best = megabytes("VmRSS:"), None, float("inf")
    for _ in range(runs):
        start = time.perf_counter()
        answer = work()
        best = min(best, time.perf_counter() - start)
        peak = peak or megabytes()
    print(json.dumps([best, before, peak, answer]))
