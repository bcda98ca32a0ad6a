"""What a table says of choices among several alternatives.

The rows of such a sample are comparisons within cases. Users know only the cases, so those are what
is counted.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ...data import Model, Sample
from ...data.kind import kind_of
from ...exact.arrays import Indices
from ...exact.rational import fraction
from .. import status
from ..layout import Facts
from ..text import counted, short

COMPARISONS = (
    "A case is fitted as the comparisons of its chosen alternative with each of the others. Each "
    "comparison is a hyperplane, and is named by the row of the alternative that was not chosen."
)


def lead(model: Model, terms: list[str]) -> str:
    """The rule of choice, given every term of the utility but the last."""
    return (
        f"each case's {model.alternative} has the greatest {' + '.join([*terms, model.threshold])}"
    )


def units(model: Model) -> str:
    """A sentence on the scale of the coefficients."""
    return f"Coefficients are in the units of {model.threshold}, whose own coefficient is 1."


def reference(model: Model) -> str:
    """The alternative from which the others' own coefficients are measured, if they have any."""
    dummies = [f"{model.alternative}[{label}]" for label in model.alternatives]
    parts = {part for term in (*model.slopes, *model.fixed) for part in term.split(":")}
    if dummies[0] in parts or parts.isdisjoint(dummies):
        return ""
    return model.alternatives[0]


def observed_shares(sample: Sample) -> dict[str, Fraction]:
    """The weighted share of the cases in which each alternative was chosen."""
    assert sample.choices is not None
    rows = status.answer_rows(sample)
    weights, chosen = sample.weights.exact()[rows], sample.choices.chosen[rows]
    return {
        label: fraction(weights[chosen == k].sum() / weights.sum())
        for k, label in enumerate(sample.model.alternatives)
    }


def share_text(share: Fraction) -> str:
    return f"{float(share):.3f}"


def shares_table(sample: Sample) -> list[list[str]]:
    """A heading, and a row for each alternative with its observed share."""
    table = [["", "observed share"]]
    for label, share in observed_shares(sample).items():
        mark = " (reference)" if label == reference(sample.model) else ""
        table.append([label + mark, share_text(share)])
    return table


def size(sample: Sample) -> str:
    """The size of the sample, for a paper."""
    text = f"{counted(status.n_answers(sample), 'choice')} among {len(sample.model.alternatives)}"
    if sample.model.person:
        return f"{text} alternatives by {counted(status.n_people(sample), 'person', 'people')}"
    return f"{text} alternatives"


def facts(sample: Sample) -> Facts:
    """The counts of cases, people and alternatives, and the observed shares."""
    assert sample.choices is not None
    model, kind = sample.model, kind_of(sample)
    by = f", by {model.case}" if model.case else ""
    found = [("Cases", f"{len(np.unique(sample.choices.case)):,}{by}")]
    if model.person:
        people = f"{len(np.unique(kind.person)):,}, by {model.person}"
        found.append(("People", f"{people}; a person's cases share the coefficients"))

    sizes = _menu_sizes(sample)
    text = f"{len(model.alternatives)}"
    if sizes.min() < len(model.alternatives):
        span = f"{sizes.min()} to {sizes.max()}" if sizes.min() < sizes.max() else sizes.min()
        text += f", of which a case offers {span}"
    if label := reference(model):
        text += f"; the reference is {label}"
    shares = ", ".join(f"{label} {share_text(x)}" for label, x in observed_shares(sample).items())
    return [*found, ("Alternatives", text), ("Observed shares", shares)]


def _menu_sizes(sample: Sample) -> Indices:
    """How many alternatives each case offers, which is one more than its comparisons."""
    assert sample.choices is not None
    return np.bincount(sample.choices.case) + 1


def error_model(sample: Sample) -> str:
    """What an error is, as a clause."""
    rate = short(kind_of(sample).error_rate)
    return (
        f"in each case, independently, with the same chance of {rate}, one of the other "
        "alternatives is chosen at random in place of the best"
    )
