"""The choice of a hyperplane along which to cut each region. Any open one would be correct.

A bound is loose by about the stakes of the open half-spaces, so a good cut leaves little at stake
in either half. It passes near the centre, and it runs alongside many costly hyperplanes, since each
of those then lies in only one half. Both are judged by the forms' values on the region's own rays,
so the choice does not depend on how long or thin the region is.
"""

from __future__ import annotations

import numpy as np

from ....exact.arrays import Doubles, Indices
from .cones import starts_of
from .regions import Regions

#: How many of a region's open half-spaces are drawn, both to be judged and to judge by.
DRAWS = 40


def best_cuts(regions: Regions, stakes: Doubles, forms: Doubles) -> Indices:
    """For each region, the open half-space of greatest merit among those that are drawn.

    Args:
        regions: The regions, each with an open half-space.
        stakes: Roughly what each open half-space can cost. All are positive.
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
