"""Which drop of log-likelihood a region allows, and what its coverage then rests on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gmpy2 import iroot, mpq

from ..errors import InputError
from ..exact.rational import to_float
from .dependence import Dependence
from .refusals import check_clustered_count

if TYPE_CHECKING:
    from ..api.result import Fit


@dataclass(frozen=True)
class Cutoff:
    """A drop, in observations' worth of log-likelihood.

    Attributes:
        drop: How far a member's log-likelihood may lie below the fit's.
        claim: What is claimed about coverage, and on which assumptions, in sentences.
        dependence: What scales the drop at each bound, if anything does.
    """

    drop: mpq
    claim: str
    dependence: Dependence | None = None


def given(fit: Fit, drop: mpq) -> Cutoff:
    claim = "The drop was given, so no coverage is claimed"
    if Dependence.of(fit.sample):
        claim += ", and it is not scaled for clusters or sampling weights"
    return Cutoff(drop, claim + ".")


def chi_squared(level: mpq, degrees: int) -> mpq:
    """Half a quantile of the chi-squared law."""
    from scipy.special import chdtri

    return mpq(float(chdtri(degrees, max(to_float(1 - level), 1e-300)))) / 2


def _theta_degrees(fixed: int, cells: int) -> int:
    """The degrees of freedom that allow for the roughness of the profile: 2 fixed cells^(1/3).

    The factor 2 comes from a pilot simulation, and the cube root from a heuristic argument. With S
    steps in the fit, moving theta by d changes a share S d of the rows in each, which adds noise
    of about S sqrt(d) to the profile. Its trend falls by about S^3 d^2, and the two balance at a
    height of S^(1/3). The result is rounded up.
    """
    root, is_exact = iroot((2 * fixed) ** 3 * cells, 3)
    return int(root) + (not is_exact)


def edge_degrees(thresholds: int) -> int:
    """The degrees of freedom at the edge of the data, with a random intercept alone.

    Where the truth is flat over k thresholds, the fit breaks them into about log k steps. A bound
    at the edge can forbid all of those at once, and does forbid half of them on average.
    """
    return max(1, math.ceil(math.log(thresholds)))


def likelihood(fit: Fit, level: mpq) -> Cutoff:
    dependence, model = Dependence.of(fit.sample), fit.sample.model
    degrees = 1
    check_clustered_count(fit.sample)
    if fit.profile is not None:
        degrees = _theta_degrees(len(model.fixed), len(fit.support))
        claim = (
            f"The likelihood cut-off is chi-squared with {degrees} degrees of freedom, since one "
            "would cover theta only about half the time. It is supported by simulation, and is no "
            "theorem."
        )
    elif model.slopes:
        claim = (
            "The chi-squared cut-off is supported by simulation, and is no theorem: it can fail if "
            "many people are all but indifferent at the point that is asked about."
        )
    elif fit.sample.people is not None:
        claim = "The chi-squared cut-off is supported by simulation, and is no theorem."
    else:
        claim = (
            "The chi-squared cut-off is justified in large samples for a probability where the "
            "distribution has a density, and is otherwise supported by simulation."
        )
    if dependence is not None:
        kind = "rows" if fit.sample.clusters is None else "clusters"
        weighted = "the sampling weights and " if model.weight_kind == "sampling" else ""
        claim += (
            f" At each bound the drop is scaled for {weighted}{dependence.n_groups:,} independent "
            f"{kind}, by a factor that is estimated."
        )
    return Cutoff(chi_squared(level, degrees), claim, dependence)


def finite_sample(fit: Fit, level: mpq, seed: int) -> Cutoff:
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
    return Cutoff(drop, claim)
