"""The refusal of samples whose rows are not separate choices, by work that needs them to be."""

from __future__ import annotations

from ..data import Sample
from ..errors import InputError


def require_single_choices(sample: Sample, what: str, remedy: str) -> None:
    """Refuse unless each row is a half-space of its own, with an intercept and no limits."""
    model = sample.model
    features = {
        "intervals": model.interval,
        "several answers from one person": sample.people is not None,
        "an error rate": model.error_rate or model.error_rate_estimated,
        "limits on the support": sample.limits,
        "no random intercept": not model.intercept,
    }
    if found := next((name for name, present in features.items() if present), None):
        raise InputError(f"{what} takes single choices alone, and this model has {found}; {remedy}")
