"""Which drop of log-likelihood a region allows, and what its coverage then rests on."""

from __future__ import annotations

from dataclasses import dataclass

from gmpy2 import iroot, mpq

from ..data import kind_of
from ..errors import InputError
from ..estimation.record import Record
from ..exact.rational import to_float
from .dependence import Dependence
from .refusals import check_clustered_count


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


def given(record: Record, drop: mpq) -> Cutoff:
    """The user's own drop."""
    claim = "The drop was given, so no coverage is claimed"
    if kind_of(record.sample).is_dependent:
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
    return int(root) if is_exact else int(root) + 1


def likelihood(record: Record, level: mpq) -> Cutoff:
    """The chi-squared cut-off at a confidence level."""
    kind = kind_of(record.sample)
    dependence = Dependence.of(record.sample)
    degrees = 1
    check_clustered_count(record.sample)
    if record.profile is not None:
        degrees = _theta_degrees(len(record.theta), len(record.support))
        claim = (
            f"The likelihood cut-off is chi-squared with {degrees} degrees of freedom, since one "
            "would cover theta only about half the time. It is supported by simulation, and is no "
            "theorem."
        )
    else:
        claim = "The chi-squared cut-off is supported by simulation, and is no theorem."
    claim += " It assumes that nobody's threshold is heaped at or near the point."
    if dependence is not None:
        units = "clusters" if kind.has_clusters else "rows"
        weighted = "the sampling weights and " if kind.has_sampling_weights else ""
        claim += (
            f" At each bound the drop is scaled for {weighted}{dependence.n_groups:,} independent "
            f"{units}, by a factor that is estimated."
        )
    return Cutoff(chi_squared(level, degrees), claim, dependence)


def finite_sample(record: Record, level: mpq, seed: int) -> Cutoff:
    """The drop from the fit's log-likelihood to the one that universal inference requires."""
    from .forecast import finite_sample_floor

    drop = mpq(record.optimum.certificate.lower) - finite_sample_floor(record.sample, level, seed)
    if drop <= 0:
        raise InputError(
            "the finite-sample region is empty, since a simple forecast explains the responses "
            "far better than the fit does. That rejects the model, unless the fit was stopped far "
            "from the maximum; check the sign of the last term"
        )
    units = "clusters" if kind_of(record.sample).has_clusters else "rows"
    claim = (
        f"If the model holds and the {units} are independent, the region covers the truth with at "
        f"least the stated probability at every sample size, for all queries at once (seed {seed})."
    )
    return Cutoff(drop, claim)
