"""The Turnbull estimator of lifelines, as a back end. Its intervals hold both their ends.

It needs lifelines. To test it:

    rcbr-exact stress --model intervals --closed both -- python examples/lifelines_backend.py
"""

import json
import math
import sys
from typing import Any

import pandas as pd
from lifelines.fitters.npmle import npmle


def solve(rows: pd.DataFrame, tol: float = 1e-5) -> dict[str, Any]:
    """The answer for the columns lower, upper and weight.

    ``KaplanMeierFitter.fit_interval_censoring`` makes this call, with this default of ``tol``. Its
    curve does not say where each mass lies, so the masses are taken from the call itself.
    """
    rows = rows[rows["weight"] > 0]
    lower, upper, weights = (rows[name].to_numpy(float) for name in ("lower", "upper", "weight"))
    masses, intervals = npmle(lower, upper, tol=tol, weights=weights)
    points = [right if math.isfinite(right) else left for left, right in intervals]
    return {"support": [{"mass": m, "point": x} for m, x in zip(masses, points, strict=True)]}


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python lifelines_backend.py SAMPLE.csv")
    sample = pd.read_csv(sys.argv[1], float_precision="round_trip")
    if list(sample) != ["lower", "upper", "weight", "closed"] or set(sample["closed"]) != {"both"}:
        sys.exit("lifelines needs --model intervals --closed both")
    print(json.dumps(solve(sample)))
