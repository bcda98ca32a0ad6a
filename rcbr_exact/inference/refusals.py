"""The refusals of confidence intervals that need no fit."""

from __future__ import annotations

from ..data import Sample, kind_of, tools
from ..errors import InputError
from .dependence import Dependence, observations
from .patterns.bets import MOST_PEOPLE
from .patterns.choice import MOST_ALTERNATIVES, has_long_menus

#: With more observations, the unscaled drop moves a bound by less than its search resolves.
MOST_CLUSTERED = 10**8
#: The forecast of the finite-sample method counts observations in machine integers.
MOST_FORECAST = 2**62


def check_clustered_count(sample: Sample) -> None:
    """Refuse to scale a drop for clusters of more observations than a search can resolve."""
    if kind_of(sample).is_dependent and observations(sample) > MOST_CLUSTERED:
        raise InputError(
            f"the weights count more than {MOST_CLUSTERED:,} observations, which is too many for "
            "the effect of the clusters to be estimated; if they are sampling weights, use "
            "weight_kind='sampling' (--weight-kind sampling)"
        )


def check_method(sample: Sample, method: str, searched: bool) -> None:
    """Refuse a method that does not serve the model, or a sample that is too small or too large.

    Args:
        sample: The sample.
        method: The name of a method, or ``"drop"`` if the user gave the cut-off.
        searched: Whether the fixed coefficients are estimated.
    """
    tools.require(tools.CONFIDENCE_METHODS[method], sample, searched)
    kind, dependence = kind_of(sample), Dependence.of(sample)
    has_no_rule = method == "auto" and not tools.has_known_questions(kind)
    needs_variance = not (has_no_rule or kind.has_cases or method in ("drop", "finite-sample"))
    if dependence and dependence.n_groups < 2 and needs_variance:
        unit = "cluster" if kind.has_clusters else "row"
        raise InputError(f"a variance cannot be estimated from a single {unit}; add more")
    if method == "patterns" and kind.total_weight > MOST_PEOPLE:
        raise InputError(
            f"the patterns method takes at most {MOST_PEOPLE:,} people; {tools.USE_THE_DEFAULT}"
        )
    if method == "patterns" and has_long_menus(sample):
        raise InputError(
            f"the patterns method takes at most {MOST_ALTERNATIVES} alternatives in a case; "
            f"{tools.USE_THE_DEFAULT}"
        )
    if method == "likelihood":
        check_clustered_count(sample)
    may_forecast = has_no_rule or kind.has_cases
    if may_forecast and not kind.is_dependent and kind.total_weight >= MOST_FORECAST:
        raise InputError(
            "the weights count 2^62 people or more, which is too many; if they are sampling "
            "weights, use weight_kind='sampling' (--weight-kind sampling)"
        )
    if method == "finite-sample" and kind.total_weight >= MOST_FORECAST:
        raise InputError(
            "the finite-sample method cannot deal out 2^62 observations; " + tools.USE_THE_DEFAULT
        )
