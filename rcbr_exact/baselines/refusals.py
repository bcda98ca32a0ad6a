"""The models that each baseline refuses, so that one message can give every reason."""

from __future__ import annotations

import numpy as np

from ..data.sample import Sample
from ..data.tools import OTHER_BASELINES, Obstacle, Tool
from ..exact.digits import number


def fractional_weight(sample: Sample) -> str:
    """A clause that names the first weight that is not a whole number, if there is one."""
    weights = sample.weights
    broken = np.array([weight.denominator != 1 for weight in weights.values])[weights.codes]
    if not broken.any():
        return ""
    row = int(broken.argmax())
    weight = number(weights.values[weights.codes[row]], 10)
    return f"the weight at position {sample.source_rows[row]} is {weight}"


def smoothing_estimator(name: str, sample: Sample, has_standard_errors: bool) -> Tool:
    """The table's row for the other baselines, with what one of them needs of the sampling."""
    obstacles = [
        *OTHER_BASELINES.obstacles,
        Obstacle(
            lambda kind: kind.has_sampling_weights,
            f"{name} cannot use sampling weights, since its smoothing depends on the number of "
            "observations",
            "use logit, probit or rcbr_exact.fit",
        ),
        Obstacle(
            lambda kind: kind.has_fractional_counts,
            f"{name} reads weights as counts of identical rows, but {fractional_weight(sample)}",
            "pass whole numbers",
        ),
    ]
    if has_standard_errors:
        obstacles.append(
            Obstacle(
                lambda kind: kind.has_clusters,
                f"the standard errors of {name} hold only for independent rows",
                "leave out cluster=, or use logit, probit or rcbr_exact.fit, which allow for "
                "clusters",
            )
        )
    return Tool(tuple(obstacles))
