"""Which drop of log-likelihood a region allows, and what its coverage then rests on."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gmpy2 import iroot, mpq

from ..errors import InputError, ModelWarning, NotOptimalWarning, warn
from ..exact.rational import brief, exact, to_float
from .dependence import Dependence, has_fractional_counts

if TYPE_CHECKING:
    from ..api.result import Fit

METHODS = ("likelihood", "finite-sample")
DEFAULT_LEVEL = mpq(95, 100)
#: With fewer clusters than this, their sums say little about a variance.
FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Cutoff:
    """A drop, in observations' worth of log-likelihood, and how it was chosen.

    Attributes:
        drop: How far a member's log-likelihood may lie below the fit's.
        method: ``"likelihood"``, ``"finite-sample"``, or ``"drop"`` if the user gave it.
        claim: What is claimed about coverage, and on which assumptions, in sentences.
        level: The nominal coverage, if there is one.
        seed: The seed of the forecast, if there is one.
        dependence: What scales the drop at each bound, if anything does.
    """

    drop: mpq
    method: str
    claim: str
    level: float | None = None
    seed: int | None = None
    dependence: Dependence | None = None


def _given(fit: Fit, drop: Any) -> Cutoff:
    wanted = exact(drop, "decimal", "drop (--drop)")
    if wanted < 0:
        raise InputError(f"drop (--drop) is {brief(drop)}; pass a number that is 0 or more")
    claim = "The drop was given, so no coverage is claimed"
    if Dependence.of(fit.sample):
        claim += ", and it is not scaled for clusters or sampling weights"
    return Cutoff(wanted, "drop", claim + ".")


def _chi_squared(level: mpq, degrees: int) -> mpq:
    """Half a quantile of the chi-squared law."""
    from scipy.special import chdtri

    return mpq(float(chdtri(degrees, max(to_float(1 - level), 1e-300)))) / 2


def _theta_degrees(fixed: int, cells: int) -> int:
    """The degrees of freedom that allow for the roughness of the profile: 2 fixed cells^(1/3).

    The cube root comes from a heuristic argument, which ``docs/confidence.md`` gives, and the
    factor 2 from a pilot simulation. The result is rounded up.
    """
    root, is_exact = iroot((2 * fixed) ** 3 * cells, 3)
    return int(root) + (not is_exact)


def _likelihood(fit: Fit, level: mpq) -> Cutoff:
    dependence, model = Dependence.of(fit.sample), fit.sample.model
    degrees = 1
    if fit.profile is not None:
        if dependence is not None:
            raise InputError(
                "no cut-off has been shown to cover estimated fixed coefficients under clusters "
                "or sampling weights, and the chi-squared one covers them only about half the "
                "time; take them as known with theta= (--theta), or ask for bounds with drop= "
                "(--drop) or, under clusters, with method='finite-sample' "
                "(--confidence-method finite-sample)"
            )
        degrees = _theta_degrees(len(model.fixed), len(fit.support))
        claim = (
            f"The cut-off is chi-squared with {degrees} degrees of freedom, since one degree would "
            "cover theta only about half the time. Its coverage, with independent rows, is "
            "supported by simulation and is no theorem."
        )
    elif model.slopes:
        claim = (
            "Coverage is for one query at a time, if the model holds. With random slopes the "
            "chi-squared cut-off is supported by simulation, and is no theorem."
        )
    else:
        claim = (
            "Coverage is for one query at a time, if the model holds. With a random intercept "
            "alone the chi-squared cut-off is justified in large samples for a probability, and "
            "is otherwise supported by simulation."
        )
    if dependence is None:
        claim += " Rows are taken as independent." if degrees == 1 else ""
    else:
        count, kind = dependence.n_groups, "rows" if fit.sample.clusters is None else "clusters"
        if count < 2:
            raise InputError(f"a variance cannot be estimated from a single {kind[:-1]}; add more")
        if count < FEW_CLUSTERS:
            warn(
                f"there are only {count} {kind}, so intervals may cover less often than stated",
                ModelWarning,
            )
        weighted = "the sampling weights and " if model.weight_kind == "sampling" else ""
        claim += (
            f" At each bound the drop is scaled for {weighted}{count:,} independent {kind}, by a "
            "factor that is estimated."
        )
    return Cutoff(_chi_squared(level, degrees), "likelihood", claim, float(level), None, dependence)


def _finite_sample(fit: Fit, level: mpq, seed: int) -> Cutoff:
    from .forecast import finite_sample_floor

    drop = mpq(fit._record.optimum.certificate.lower) - finite_sample_floor(fit.sample, level, seed)
    if drop <= 0:
        raise InputError(
            "the finite-sample region is empty, since a simple forecast explains the responses "
            "far better than the fit does. That rejects the model, unless the fit was stopped far "
            "from the maximum; check the sign of the last term"
        )
    units = "rows" if fit.sample.clusters is None else "clusters"
    claim = (
        f"If the model holds and the {units} are independent, the region covers the truth with at "
        f"least the stated probability at every sample size, for all queries at once (seed {seed})."
    )
    return Cutoff(drop, "finite-sample", claim, float(level), seed)


def _caution(fit: Fit) -> None:
    if has_fractional_counts(fit.sample):
        warn(
            "the weights are fractional, yet the intervals count each as that many observations; "
            "if they are sampling weights, use weight_kind='sampling' (--weight-kind sampling)",
            ModelWarning,
        )
    if fit._record.optimum.stopped:
        warn(
            "the fit was stopped before the maximum, so the region is measured from a lower "
            "likelihood and may be wider than it need be",
            NotOptimalWarning,
        )


def choose(fit: Fit, level: Any, method: Any, drop: Any, seed: Any) -> Cutoff:
    """The cut-off for the user's arguments, which are checked here."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(
            f"method (--confidence-method) is {brief(method)}; use 'likelihood' or 'finite-sample'"
        )
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed (--seed) is {brief(seed)}; pass a whole number, 0 or more")
    wanted = exact(level, "decimal", "level (--level)")
    if not 0 < wanted < 1:
        raise InputError(
            f"level (--level) is {brief(level)}; pass a number between 0 and 1, such as 0.95"
        )
    if drop is not None and (method != "likelihood" or wanted != DEFAULT_LEVEL):
        raise InputError("drop (--drop) is the cut-off itself; pass no level or method beside it")
    if drop is not None:
        cutoff = _given(fit, drop)
    elif method == "likelihood":
        cutoff = _likelihood(fit, wanted)
    else:
        cutoff = _finite_sample(fit, wanted, int(seed))
    _caution(fit)
    return cutoff
