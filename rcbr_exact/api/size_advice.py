"""What to fit in place of a model that is too large."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ..data import Model, Sample
from ..data.formulas.formula import parse_formula
from ..data.formulas.syntax import quote_name
from ..data.formulas.wording import typed
from ..errors import TooLargeError
from ..geometry.search.cube import MAX_DIM

#: From this many random slopes on, a refusal advises giving some of them fixed coefficients.
MANY_SLOPES = 2


def _remedy(model: Model) -> str:
    """How to fit the same model with fixed coefficients in place of its random slopes."""
    why = "Each random slope multiplies the work, and a control needs only a fixed coefficient"
    if model.formula is None:
        return f"{why}: pass such covariates in w, not in z"
    parts = parse_formula(model.formula)
    response = typed((parts.response,))
    controls = " + ".join(map(typed, (*parts.slopes, *parts.fixed)))
    return (
        f'{why}, so put the controls after "|": "{response} ~ {typed(parts.threshold)} | '
        f'{controls}". One or two terms whose slopes should be random can stay first after "~"'
    )


def _fewer_dimensions(model: Model) -> str:
    """How to fit choices among several alternatives with fewer random coefficients."""
    parts = parse_formula(model.formula)
    if not parts.intercept:
        return 'Each random slope costs a dimension, so put all but a few of them after "|"'
    remedies = ["merge the rarer alternatives, or keep only the cases that chose among a few"]
    if parts.slopes:
        remedies.append('give the other terms fixed coefficients, by putting them after "|"')
    intercepts = f"C({quote_name(str(model.alternative))})"
    remedies.append(
        f'or keep a random slope and fix the intercepts, with "0 +" first and {intercepts} '
        'after "|"'
    )
    return (
        "Each alternative but the first costs a dimension, as each random slope does, so this "
        f"estimator serves only a handful, and the model has {len(model.alternatives):,}. To make "
        f"it smaller, {'; '.join(remedies)}"
    )


def check_dimension(model: Model) -> None:
    """Refuse more alternatives and slopes than can be searched, before any geometry is done."""
    if model.case and len(model.slopes) > MAX_DIM:
        raise TooLargeError(
            f"the model has {len(model.slopes):,} random coefficients, and at most {MAX_DIM} can "
            f"be fitted. {_fewer_dimensions(model)}"
        )


@contextmanager
def advising(sample: Sample) -> Iterator[None]:
    """Add to a refusal for size the same model with fewer random slopes, if there is one."""
    try:
        yield
    except TooLargeError as error:
        model = sample.model
        if model.case:
            raise TooLargeError(f"{error}. {_fewer_dimensions(model)}") from None
        if len(model.slopes) < MANY_SLOPES or model.interval or not model.intercept:
            raise
        if any(limit.axis for limit in sample.limits):  # A fixed coefficient can have no limit.
            raise
        raise TooLargeError(f"{error}. {_remedy(model)}") from None
