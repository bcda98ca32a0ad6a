"""Logit and probit, with the coefficient of the last term before ``|`` equal to one."""

from __future__ import annotations

import math
import numbers
import textwrap
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.kind import kind_of
from ..data.modelling import sample_for_baseline
from ..data.new_cases import new_cases
from ..data.tools import LOGIT, PROBIT
from ..errors import InputError, ModelWarning, warn
from ..exact.arrays import Doubles
from .conditional import ConditionalLikelihood, chances_in_cases
from .design import RoundedSample, as_floats, linear_index, term_names
from .likelihood import Evaluation, IndexLikelihood, law_of
from .refusals import fractional_weight
from .result import SingleIndexFit, clusters_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParametricFit(SingleIndexFit):
    """A logit or probit fit: P(y = 1) = F((intercept + x . theta - v) / scale)."""

    #: The scale of the error, in the units of v.
    scale: float
    #: Its standard error, or None when the scale was given.
    _scale_error: float | None

    def _link(self, index: Doubles) -> Doubles:
        intercept = self._intercept[0] if self._intercept else 0
        return law_of(self.name).cdf((intercept + index) / self.scale)

    def _error_law(self) -> str:
        family = "logistic" if self.name == "Logit" else "normal"
        return f"e is {family} with centre 0 and scale {self.scale:.4g}"

    def _facts(self) -> dict[str, str]:
        if self._scale_error is None:
            return {"Scale": f"{self.scale:.4g} (given)"}
        return {"Scale": f"{self.scale:.4g} (estimated, standard error {self._scale_error:.4g})"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConditionalLogitFit(ParametricFit):
    """A logit among several alternatives, each with the utility x . theta - v + scale * e."""

    def predict(self, frame: Any) -> pd.DataFrame:
        """Give the chance of each row's alternative in its case, in the column ``point``."""
        import pandas as pd

        cases = new_cases(self.sample.model, frame)
        index = linear_index(*as_floats(self.sample.model, cases.menus.x), self._theta)
        chances = chances_in_cases(index / self.scale, cases.menus.case)
        return pd.DataFrame({"point": chances}, index=cases.table.index)

    def _inequality(self) -> str:
        model = self.sample.model
        pairs = zip(self._theta, term_names(model), strict=True)
        terms = [f"{coefficient:.4g}*{name}" for coefficient, name in pairs]
        utility = " + ".join([*terms, model.threshold, "e"]).replace("+ -", "- ")
        sentence = (
            f"The {model.alternative} with the greatest {utility} is chosen, where each has its "
            f"own e, which is Gumbel with scale {self.scale:.4g}."
        )
        return textwrap.fill(sentence, 88)


def logit(
    formula: str,
    data: Any,
    *,
    subset: Any = None,
    weights: Any = None,
    scale: float | None = None,
    **options: Any,
) -> ParametricFit:
    r"""Fit the logit, on the scale at which the last term before ``|`` has coefficient 1.

    That term is :math:`-v`, and :math:`x` holds all the others. With weights :math:`n_i`, the
    estimate maximises

    .. math::

        \sum_i n_i \{y_i \log P_i + (1 - y_i) \log (1 - P_i)\}, \qquad
        P_i = \Lambda\left(\frac{\alpha + x_i \cdot \theta - v_i}{\sigma}\right),

    where :math:`\Lambda(t) = 1 / (1 + e^{-t})`. This is the ordinary logit divided through by the
    coefficient of :math:`-v`, so its standard errors come by the delta method. With ``cluster=``
    or ``weight_kind="sampling"`` the variance is the sandwich
    :math:`H^{-1} (\sum_g s_g s_g^\top) H^{-1}`, where :math:`H` is the Hessian and :math:`s_g` is
    the weighted score of a cluster, or of a row if there are no clusters.

    Otherwise it is the inverse of the expected information, as in R. Clusters multiply it by
    :math:`G (N - 1) / ((G - 1) (N - K))`. The fit is refused if the ordinary coefficient of
    :math:`-v` is not positive, and warns if that is within 1.96 standard errors of zero.

    An interval, or the answers of one ``person`` that differ only in the last term, has the chance
    that the index lies between its ends. That is interval regression, or the double-bounded logit.

    A formula that starts with ``0 +`` holds :math:`\alpha` at 0, and needs no ``person``.

    With ``case`` and ``alternative`` it is McFadden's conditional logit, with an intercept for each
    alternative but the first. Cases are fitted as independent, and if there is a ``person`` but no
    ``cluster``, the standard errors take each person as a cluster.

    Args:
        formula: The model, as for ``rcbr_exact.fit``.
        data: A path, a data frame or a dictionary of columns.
        subset: A condition on the rows.
        weights: A weight for each row, or the name of their column.
        scale: Hold :math:`\sigma` at this value. With 1, the term :math:`-v` is an offset, so the
            fit depends on its units.
        **options: ``cluster``, ``person`` and the reading options of ``rcbr_exact.fit``.

    Returns:
        The fit, with ``coefficients``, ``standard_errors`` and ``scale``.

    Example:
        >>> import pandas as pd
        >>> trips = pd.DataFrame({"car": [1, 0, 1, 0], "saving": [0, 0, 2, 2], "n": [5, 15, 15, 5]})
        >>> fit = logit("car ~ saving", trips, weights="n")
        >>> fit.coefficients.round(3).to_dict(), round(fit.scale, 3)
        ({'(Intercept)': -1.0}, 0.91)
    """
    sample = sample_for_baseline(formula, data, subset=subset, weights=weights, **options)
    return _fit_and_warn("Logit", RoundedSample.of(sample, LOGIT), scale)


def probit(
    formula: str,
    data: Any,
    *,
    subset: Any = None,
    weights: Any = None,
    scale: float | None = None,
    **options: Any,
) -> ParametricFit:
    r"""Fit the probit, on the scale at which the last term before ``|`` has coefficient 1.

    It is fitted as ``logit`` is, with the normal distribution function in place of the logistic:

    .. math::

        P(y = 1) = \Phi\left(\frac{\alpha + x \cdot \theta - v}{\sigma}\right).

    Args:
        formula: The model, as for ``rcbr_exact.fit``.
        data: A path, a data frame or a dictionary of columns.
        subset: A condition on the rows.
        weights: A weight for each row, or the name of their column.
        scale: Hold :math:`\sigma` at this value. The single-index table of Gu and Koenker uses 1.
        **options: ``cluster``, ``person`` and the reading options of ``rcbr_exact.fit``.

    Returns:
        The fit, with ``coefficients``, ``standard_errors`` and ``scale``.

    Example:
        >>> import pandas as pd
        >>> trips = pd.DataFrame({"car": [1, 0, 1, 0], "saving": [0, 0, 2, 2], "n": [5, 15, 15, 5]})
        >>> probit("car ~ saving", trips, weights="n").predict(trips)["point"].round(3).tolist()
        [0.25, 0.25, 0.75, 0.75]
    """
    sample = sample_for_baseline(formula, data, subset=subset, weights=weights, **options)
    return _fit_and_warn("Probit", RoundedSample.of(sample, PROBIT), scale)


def _fit_and_warn(name: str, design: RoundedSample, scale: float | None) -> ParametricFit:
    """Fit a sample, and issue the fit's notes as warnings."""
    fit = fit_sample(name, design, scale)
    for note in fit._notes:
        warn(note, RuntimeWarning)
    clause = fractional_weight(design.sample)
    if not clause or kind_of(design.sample).has_sampling_weights:
        return fit
    note = (
        f"the standard errors read each weight as a count of identical rows, but {clause}; if "
        "these are survey weights, pass weight_kind='sampling'"
    )
    warn(note, ModelWarning)
    return replace(fit, _notes=(*fit._notes, note))


def fit_sample(name: str, design: RoundedSample, scale: float | None) -> ParametricFit:
    """The "Logit" or the "Probit" of a sample. Its notes are not issued as warnings."""
    if scale is not None and (
        isinstance(scale, bool) or not isinstance(scale, numbers.Real) or not 0 < scale < math.inf
    ):
        raise InputError(
            f"scale={scale!r} cannot be used; pass a positive number, or None to estimate it"
        )

    # Fit the ordinary model on standardised terms. With a given scale, -v is an offset, which is
    # centred if there is an intercept to take up its mean.
    standard, centre, spread = design.standardised(threshold=scale is None)
    design.refuse_separation(standard)
    intercept = kind_of(design.sample).has_intercept
    matrix = np.column_stack([np.ones(len(standard)), standard]) if intercept else standard
    v_centre = float(design.mean(design.v)) if intercept else 0.0
    offset = np.zeros(len(matrix)) if scale is None else (v_centre - design.v) / float(scale)
    has_cases = kind_of(design.sample).has_cases
    likelihood_class = ConditionalLikelihood if has_cases else IndexLikelihood
    likelihood = likelihood_class(
        name, design, matrix, offset, scale, spread[-1] if len(spread) else 1
    )
    beta, covariance, log_likelihood = _maximise(likelihood)

    # Go back to the units of the data.
    to_units = np.diag(np.append(1, 1 / spread))
    to_units[0, 1:] = -centre / spread
    if not intercept:
        to_units = to_units[1:, 1:]
    beta, covariance = to_units @ beta, to_units @ covariance @ to_units.T

    notes = []
    if design.is_exact.any():
        notes.append(
            "exact values enter the log-likelihood by their density, so it does not compare with "
            "that of the NPMLE, which gives them mass"
        )

    # Rescale, so that -v has the coefficient 1. Ratios get standard errors by the delta method.
    if scale is None:
        term = design.sample.model.threshold
        slope = beta[-1]
        slope_error = covariance[-1, -1] ** 0.5
        if slope <= 1e-8 * slope_error:
            raise InputError(
                f"the ordinary {name.lower()} gives {term} the coefficient {slope:.3g} (standard "
                f"error {slope_error:.3g}), which no positive scale turns into +1; negate the "
                "term, put another one last, or pass scale=1"
            )
        if slope < 1.96 * slope_error:
            notes.append(
                f"the coefficient of {term} is not clearly positive (z = {slope / slope_error:.2f})"
                ", so the coefficients, which are ratios to it, and their standard errors are "
                "unreliable; predictions and the log-likelihood are not affected"
            )
        theta = beta[:-1] / slope
        jacobian = np.column_stack([np.eye(len(theta)), -theta]) / slope
        errors = np.sqrt(np.diag(jacobian @ covariance @ jacobian.T))
        scale = 1 / slope
        scale_error = float(slope_error / slope**2)
    else:
        theta = beta * float(scale)
        theta[0] += v_centre
        errors = np.sqrt(np.diag(covariance)) * float(scale)
        scale_error = None

    first_term = 1 if intercept else 0
    fit_class = ConditionalLogitFit if has_cases else ParametricFit
    return fit_class(
        name="Conditional logit" if has_cases else name,
        sample=design.sample,
        log_likelihood=log_likelihood,
        scale=float(scale),
        _scale_error=scale_error,
        _intercept=(float(theta[0]), float(errors[0])) if intercept else None,
        _theta=theta[first_term:],
        _errors=errors[first_term:],
        _notes=tuple(notes),
    )


def _maximise(likelihood: IndexLikelihood) -> tuple[Doubles, Doubles, float]:
    """The estimate, shape (k,), its covariance, shape (k, k), and the log-likelihood."""
    sample = likelihood.design.sample
    kind = kind_of(sample)
    total = likelihood.design.person_weights.sum()
    beta, found = likelihood.maximum()

    # Single choices take the expected information, and intervals the observed one.
    information = found.information if kind.has_people else likelihood.expected_information(beta)
    converged = np.abs(found.scores.sum(axis=0)).max() < 1e-6 * max(1, -found.value)
    if not converged or np.linalg.eigvalsh(information)[0] < 1e-12:
        raise InputError(
            f"the {likelihood.name.lower()} did not converge: nearly all fitted probabilities are "
            f"0 or 1; if you gave a scale, make it comparable with the spread of "
            f"{sample.model.threshold} or leave it out, and otherwise remove a term"
        )
    if kind.is_dependent or clusters_of(sample) is not None:
        covariance = _sandwich(likelihood.design, found)
    else:
        covariance = np.linalg.inv(information * total)
    return beta, covariance, float(found.value * total)


def _sandwich(design: RoundedSample, found: Evaluation) -> Doubles:
    """The covariance that allows for clusters or sampling weights, as statsmodels' GLM has it."""
    from statsmodels.stats.sandwich_covariance import cov_cluster

    # Take one row for each person. With no clusters, each row of the data is a group of its own.
    sample = design.sample
    rows = design.rows[design.person_rows]
    clusters = clusters_of(sample)
    labels = sample.source_rows if clusters is None else clusters
    names, groups = np.unique(labels[rows], return_inverse=True)
    if len(names) < 2:
        raise InputError(
            "all rows lie in one cluster, so there are no standard errors; check cluster=, or "
            "person= if that stands for it"
        )
    bread = np.linalg.inv(found.information)
    covariance = cov_cluster((found.scores, bread), groups, use_correction=False)
    if clusters is None:
        return covariance
    # This is statsmodels' correction for few clusters, with a row of weight 3 counted thrice.
    n = len(rows)
    if not kind_of(sample).has_sampling_weights and not fractional_weight(design.sample):
        n = round(design.person_weights.sum())
    return covariance * len(names) / (len(names) - 1) * (n - 1) / (n - len(bread))
