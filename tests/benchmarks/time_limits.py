"""How long a call with a time limit takes, for each kind of model.

Run ``python -m tests.benchmarks.time_limits [--limit SECONDS] [KIND ...]``. Most samples are too
large to finish in the default two seconds. The time includes reading the data, but not imports.
"""

import argparse
import importlib
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import rcbr_exact as rx

INTERVALS = Path(__file__).parents[1] / "estimation" / "many_intervals.csv.gz"


def choices(rows, slopes, controls=0, each=1, errors=0.0):
    """Choices of people who answer ``each`` times, with a part ``errors`` of them reversed."""
    rng, person = np.random.default_rng(0), np.arange(rows) // each
    z, w = (rng.normal(size=(rows, count)).round(3) for count in (slopes, controls))
    eta = rng.normal(size=(rows // each + 1, 1 + slopes)).clip(-3, 3)[person]
    x = rng.normal(size=rows).round(3)
    y = eta[:, 0] + (eta[:, 1:] * z).sum(axis=1) + w.sum(axis=1) / 2 + x >= 0
    data = {"y": (y ^ (rng.random(rows) < errors)).astype(int), "x": x, "id": person}
    data |= {f"z{k + 1}": column for k, column in enumerate(z.T)}
    return data | {f"w{k + 1}": column for k, column in enumerate(w.T)}


def kinds():
    """The call of each kind, which still lacks its time limit."""
    fit, score = (partial(partial, function) for function in (rx.fit, rx.maximum_score))
    one, two, three = "y ~ z1 + x", "y ~ z1 + z2 + x", "y ~ z1 + z2 + z3 + x"
    panel, noisy = choices(2400, 2, 1, each=6), choices(2400, 2, each=6, errors=0.1)
    people, limits = {"person": "id"}, {"restrict": {"z1": (-4, 4)}}
    return {
        "one slope": fit(one, choices(30_000, 1)),
        "three slopes": fit(three, choices(2000, 3)),
        "one control": fit("y ~ x | w1", choices(30_000, 0, 1)),
        "three controls": fit("y ~ x | w1 + w2 + w3", choices(30_000, 0, 3)),
        "slope and control": fit(one + " | w1", choices(5000, 1, 1)),
        "slopes and controls": fit(two + " | w1 + w2", choices(600, 2, 2)),
        "intervals": fit("interval(lower, upper) ~ z1 + z2", INTERVALS),
        "intervals and controls": fit("interval(lower, upper) ~ 1 | z1 + z2", INTERVALS),
        "limits": fit(two, choices(3000, 2), **limits),
        "limits on the index": fit(two, choices(3000, 2), restrict={"x": (-40, 40)}),
        "limits and control": fit(one + " | w1", choices(3000, 1, 1), **limits),
        "people": fit(two, choices(6000, 2, each=6), **people),
        "people and control": fit(two + " | w1", panel, **people),
        "many people": fit(one, choices(60_000, 1, each=3), **people),
        "error rate": fit(two, noisy, error_rate=0.1, **people),
        "error rate, single": fit(one, choices(5000, 1), error_rate=0.1),
        "error rate, no intercept": fit(
            "y ~ 0 + z1 + z2 + z3 + x", choices(2400, 3, each=6), error_rate=0.1, **people
        ),
        "estimated error rate": fit(two, noisy, error_rate="estimate", **people),
        "second route": fit(one, choices(300, 1), algorithm="aie"),
        "second route, people": fit(one, choices(150, 1, each=3), algorithm="ie", **people),
        "cvxpy": fit(one, choices(350, 1), solver="cvxpy"),
        "cvxpy dual": fit(one, choices(350, 1), solver="cvxpy-dual"),
        "score": score(three, choices(2000, 3)),
        "score, people": score(two, choices(6000, 2, each=6), **people),
    }


def outcome(call, limit):
    """A few words on how a call ends."""
    try:
        found = call(time_limit=limit, progress=False)
    except rx.TooLargeError:
        return "refused"
    if not isinstance(found, rx.Fit) or found.is_optimal:
        return "finished"
    return f"best found {found.log_likelihood:.1f}, gap {float(found._record.gap):.3g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND")
    parser.add_argument("--limit", type=float, default=2.0)
    args, calls = parser.parse_args(), kinds()
    for module in ("cvxpy", "scipy.optimize", "networkx"):
        importlib.import_module(module)
    warnings.simplefilter("ignore")
    print(f"{'kind':26}{'limit':>7}{'elapsed':>9}{'CPU':>7}  outcome")
    for name in args.kinds or calls:
        wall, cpu = time.perf_counter(), time.process_time()
        words = outcome(calls[name], args.limit)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"{name:26}{args.limit:7g}{wall:9.1f}{cpu:7.1f}  {words}", flush=True)


if __name__ == "__main__":
    main()
