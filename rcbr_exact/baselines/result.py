"""What the results of all baselines share."""

from __future__ import annotations

import html
import textwrap
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import pickles
from ..data import covariates
from ..data.inequality import inequality
from ..data.kind import kind_of
from ..data.sample import Sample
from ..exact.arrays import Doubles, Indices
from .design import as_floats, linear_index, term_names

if TYPE_CHECKING:
    import pandas as pd

INTERCEPT = "(Intercept)"


@pickles.as_plain_data
class _Printed(str):
    """Text that a prompt and a notebook show as it prints."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


@pickles.as_plain_data
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaselineFit(ABC):
    """A fit computed in floating point. Nothing about it is proven."""

    #: The estimator's name.
    name: str
    #: The rows that were fitted.
    sample: Sample
    #: The weighted sum of the logarithms of the fitted probabilities of the observed responses.
    log_likelihood: float
    _notes: tuple[str, ...] = ()

    def predict(self, frame: Any) -> pd.DataFrame:
        """Give the fitted probability that y = 1 for each row of a table.

        Args:
            frame: A path, a data frame or a dictionary of columns, with the columns that were used.

        Returns:
            A frame with the table's index, and the probabilities in the column ``point``.

        Example:
            >>> from rcbr_exact.baselines import logit
            >>> trips = {"car": [1, 0, 1, 0], "saving": [0, 0, 2, 2], "n": [5, 15, 15, 5]}
            >>> logit("car ~ saving", trips, weights="n").predict({"saving": [1]}).round(3)
               point
            0    0.5
        """
        import pandas as pd

        points, index = covariates(self.sample.model, frame)
        probability = self._probability(*as_floats(self.sample.model, points))
        return pd.DataFrame({"point": probability}, index=index)

    def summary(self) -> str:
        """Describe the fit.

        Returns:
            The fitted inequality in the data's column names, the estimates, and any warnings.

        Example:
            >>> from rcbr_exact.baselines import logit
            >>> trips = {"car": [1, 0, 1, 0], "saving": [0, 0, 2, 2], "n": [5, 15, 15, 5]}
            >>> logit("car ~ saving", trips, weights="n").summary().splitlines()[2]
            'car = 1 when e - 1 + saving >= 0,'
        """
        facts = _sample_facts(self.sample)
        facts["Log-likelihood"] = f"{self.log_likelihood:.4f}"
        facts |= self._facts()
        if allowance := error_kind(self):
            facts["Standard errors"] = f"They {allowance}."
        width = max(map(len, facts))
        parts = [
            f"{self.name} (floating point, unproven)",
            self._inequality(),
            "\n".join(f"{label:<{width}}  {value}" for label, value in facts.items()),
            self._table(),
            *(textwrap.fill(f"Warning: {note}", 88) for note in self._notes),
        ]
        text = "\n\n".join(part for part in parts if part)
        # Names come from the user's file, and must not reach a terminal as control characters.
        return _Printed("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text))

    def __repr__(self) -> str:
        sample = self.sample
        rows = len(np.unique(sample.source_rows)) if kind_of(sample).interval else len(sample)
        size = (
            f"{rows} rows" if sample.choices is None else f"{sample.choices.case.max() + 1} cases"
        )
        return (
            f"<{self.name} fit in floating point: {size}, log-likelihood {self.log_likelihood:.4f}>"
        )

    @abstractmethod
    def _probability(self, x: Doubles, v: Doubles) -> Doubles:
        """P(y = 1) at each point."""

    @abstractmethod
    def _inequality(self) -> str:
        """The condition for y = 1, and what is random in it."""

    def _facts(self) -> dict[str, str]:
        """The estimator's own lines of the summary, by label."""
        return {}

    def _table(self) -> str:
        """The summary's table of coefficients, if the estimator has one."""
        return ""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SingleIndexFit(BaselineFit):
    """A fit of y = 1{e + x . theta >= v}, in which only the error e is random."""

    _theta: Doubles
    _errors: Doubles
    #: The intercept and its standard error, where the error's distribution has a known centre.
    _intercept: tuple[float, float] | None = None

    @property
    def coefficients(self) -> pd.Series:
        """The estimates by term, on the scale where the last term before ``|`` has 1."""
        return self._labelled(self._theta, 0, "coefficient")

    @property
    def standard_errors(self) -> pd.Series:
        """The asymptotic standard errors of ``coefficients``."""
        return self._labelled(self._errors, 1, "standard error")

    def _labelled(self, values: Doubles, part: int, title: str) -> pd.Series:
        """Values by term, after any intercept's estimate (``part`` 0) or standard error (1)."""
        import pandas as pd

        names = list(term_names(self.sample.model))
        if self._intercept is not None:
            names, values = [INTERCEPT, *names], np.append(self._intercept[part], values)
        return pd.Series(values, index=names, name=title, dtype=float, copy=True)

    def _probability(self, x: Doubles, v: Doubles) -> Doubles:
        return self._link(linear_index(x, v, self._theta))

    @abstractmethod
    def _link(self, index: Doubles) -> Doubles:
        """P(y = 1) as a function of x . theta - v."""

    @abstractmethod
    def _error_law(self) -> str:
        """What is assumed of e."""

    def _inequality(self) -> str:
        model = self.sample.model
        texts = ["e"]
        if self._intercept is not None:
            texts.append(f"{self._intercept[0]:.4g}")
        for coefficient, name in zip(self._theta, term_names(model), strict=True):
            texts.append(f"{coefficient:.4g}*{name}")
        return f"{inequality(model, texts)},\nwhere {self._error_law()}."

    def _table(self) -> str:
        table = self.coefficients.to_frame()
        table["standard error"] = self.standard_errors.to_numpy()
        return table.to_string(float_format="{:.4g}".format) if len(table) else ""


def _sample_facts(sample: Sample) -> dict[str, str]:
    """The summary's lines on the size of the sample, and on how it was read."""
    model, kind = sample.model, kind_of(sample)
    weights = sample.weights.floats()
    if kind.has_people:
        weights = weights[np.unique(kind.person, return_index=True)[1]]

    # The two ends of an interval are one row of the user's data.
    facts = {"Rows": str(len(weights) if kind.interval else len(sample))}
    if sample.choices is not None:
        facts = {"Cases": str(sample.choices.case.max() + 1)}
    if kind.has_people and model.person:
        facts["People"] = str(len(weights))
    if model.subset:
        facts["Subset"] = model.subset
    if model.dropped:
        facts["Incomplete rows dropped"] = str(model.dropped)
    if model.decimals is not None:
        facts["Terms rounded to"] = f"{model.decimals} decimals"
    if model.digits is not None:
        facts["Functions rounded to"] = f"{model.digits} significant digits"
    if (weights != 1).any():
        digits = 6 if kind.has_sampling_weights or kind.has_fractional_counts else 12
        facts["Total weight"] = f"{weights.sum():.{digits}g}"
    return facts


def clusters_of(sample: Sample) -> Indices | None:
    """The clusters for standard errors. A person with several cases is one, unless others are."""
    if sample.clusters is None and kind_of(sample).has_cases and sample.model.person:
        return sample.people
    return sample.clusters


def error_kind(fit: BaselineFit) -> str:
    """What a fit's standard errors allow for, as the end of a sentence; nothing if it is usual."""
    sample, kind = fit.sample, kind_of(fit.sample)
    clusters = clusters_of(sample)
    if not isinstance(fit, SingleIndexFit) or (clusters is None and not kind.is_dependent):
        return ""
    parts = []
    if clusters is not None:
        count = len(np.unique(clusters[kind.rows]))
        column = sample.model.person if sample.clusters is None else sample.model.cluster
        name = f" of {column}" if column else ""
        parts.append(f"{count:,} clusters{name}")
    if kind.has_sampling_weights:
        parts.append("sampling weights")
    return f"allow for {' and '.join(parts)}"
