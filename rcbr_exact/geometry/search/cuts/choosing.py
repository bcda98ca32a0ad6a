"""The choice of a hyperplane along which to cut each region. Any open one would be correct.

An open half-space's *stake* is roughly what a cell loses on its wrong side. A bound is loose by
about the sum of the stakes, so a good cut leaves little at stake in either half. There are two
rules. ``even_cuts`` judges each hyperplane alone, and is the cheaper on small regions.
``aligned_cuts`` looks at the others too, and makes far fewer regions in a large search.
"""

from __future__ import annotations

import numpy as np

from ....exact.arrays import Doubles, Indices
from .cones import starts_of
from .regions import Regions

#: How many of a region's open half-spaces are drawn, both to be judged and to judge by.
DRAWS = 40
#: The size of the hash table in which the merits of cuts are summed. A collision only misleads.
_MERITS = 2**17
#: How far a form is taken to pass 0 if floats cannot see that it does.
_TINY = 2.0**-1000


def even_cuts(regions: Regions, stakes: Doubles, forms: Doubles, row: Indices) -> Indices:
    """For each region, an open half-space of high stake whose hyperplane passes near the middle.

    ``row`` has the hyperplane of every half-space. The other arguments are as in ``aligned_cuts``.
    """
    cones, counts = regions.cones, regions.counts
    first = starts_of(counts)

    # Find each open form's least and greatest value on the rays, with the lists padded.
    columns = np.arange(counts.max())
    open_ = regions.open.take(first[:, None] + columns, mode="clip")
    rays = cones.floats.take(cones.padded_rays(np.arange(len(counts))), axis=0)
    values = rays @ forms.take(open_, axis=0).transpose(0, 2, 1)
    unpadded = columns < counts[:, None]
    below = np.maximum(-values.min(axis=1)[unpadded], _TINY)
    above = np.maximum(values.max(axis=1)[unpadded], _TINY)
    merit = stakes * (np.minimum(below, above) / (below + above)) ** 2

    # If half-spaces share hyperplanes, add up their merits by region and hyperplane.
    n_rows = row.max() + 1
    if len(row) > n_rows:
        key = (np.repeat(np.arange(len(counts)) * n_rows, counts) + row[regions.open]) % _MERITS
        merit = np.bincount(key, merit)[key]

    # Take the first half-space that attains its region's maximum.
    best = np.flatnonzero(merit == np.repeat(np.maximum.reduceat(merit, first), counts))
    return regions.open[best[np.searchsorted(best, first)]]


def aligned_cuts(regions: Regions, stakes: Doubles, forms: Doubles) -> Indices:
    """For each region, an open half-space that is central and runs alongside many costly ones.

    Each of those then crosses only one half. Both merits are judged by the forms' values on the
    region's own rays, so the choice does not depend on how long or thin the region is.

    Args:
        regions: The regions, each with an open half-space.
        stakes: The stake of each open half-space. All are positive.
        forms: The form of every half-space.
    """
    cones = regions.cones
    drawn = _drawn(regions.counts, stakes)
    half_spaces = regions.open.take(drawn)
    drawn_forms = forms.take(half_spaces, axis=0).transpose(0, 2, 1)

    # Find each form's mean over the rays, and its deviations from that. Padding has none.
    centres = (cones.centres() / cones.sizes[:, None])[:, None]
    offsets = cones.floats.take(cones.padded_rays(np.arange(len(drawn))), axis=0) - centres
    offsets[np.arange(offsets.shape[1]) >= cones.sizes[:, None]] = 0
    means = (centres @ drawn_forms)[:, 0]
    deviations = offsets @ drawn_forms

    # Floats cannot see into a very thin region. Its merits may be undefined, and any choice serves.
    with np.errstate(all="ignore"):
        squares = np.einsum("ijk,ijk->ik", deviations, deviations)
        central = np.exp(-(means**2) * cones.sizes[:, None] / (2 * squares))

        # Hyperplanes run alongside each other if their forms are highly correlated. The powers here
        # are those that made the fewest regions on several sets of real choices.
        unit = (deviations / np.sqrt(squares)[:, None]).astype(np.float32)
        squared_correlations = (unit.transpose(0, 2, 1).copy() @ unit) ** 2
        alongside = np.einsum("ijk,ijk->ij", squared_correlations, squared_correlations)
        merit = central * alongside * np.sqrt(stakes.take(drawn))
    return half_spaces[np.arange(len(drawn)), merit.argmax(axis=1)]


def _drawn(counts: Indices, stakes: Doubles) -> Indices:
    """``DRAWS`` places in each region's list, evenly spaced by stake. A costly one may repeat."""
    first = starts_of(counts)
    shares = stakes / np.repeat(np.add.reduceat(stakes, first), counts)

    # Region k has the stretch from k to k + 1 of the running sum. The clip makes sure of that.
    targets = np.arange(len(counts))[:, None] + (np.arange(DRAWS) + 0.5) / DRAWS
    drawn = np.searchsorted(np.cumsum(shares), targets)
    return np.clip(drawn, first[:, None], (first + counts - 1)[:, None])
