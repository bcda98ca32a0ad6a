"""What is left of a box that is not cut again: a sign vector, with gaps where it is undecided.

Each leaf is measured afresh against every hyperplane, so nothing here depends on why the box was
made a leaf. Every cell that meets it and reaches the floor agrees with its sign vector.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....exact.arrays import Doubles, Indices
from ..cube import ROUNDING
from ..signs import packed, packed_width, unpacked
from .cover import points_of
from .valleys import Valleys

#: The signs that are worked out in one call.
_BLOCK = 2**16


class Leaf(NamedTuple):
    """The hyperplanes on whose positive side a box lies, and those that may cross it, packed."""

    positive: bytes
    crossing: bytes


def measured(forms: Doubles, boxes: list[tuple[float, Indices, Doubles]]) -> set[Leaf]:
    """The distinct leaves that some boxes make, given as half-widths, faces and centres."""
    # Boxes of one half-width on one face are measured together.
    gathered: dict[tuple[float, int], list[Doubles]] = {}
    for half, faces, centres in boxes:
        for face in np.unique(faces).tolist():
            gathered.setdefault((half, face), []).append(centres[faces == face])

    found: set[bytes] = set()
    width = packed_width(len(forms))
    sizes = np.abs(forms)
    columns = np.ascontiguousarray(forms.T)
    for (half, face), parts in gathered.items():
        # Over a box a form moves by at most the half-width times its slopes along the face.
        # So its sign is proven if its value at the centre is beyond that reach.
        is_free_axis = np.arange(len(columns)) != face // 2
        reach = half * (sizes @ is_free_axis) + ROUNDING
        centres = np.concatenate(parts)
        points = points_of(np.full(len(centres), face), centres)
        step = 1 + _BLOCK // len(forms)
        for start in range(0, len(points), step):
            values = points[start : start + step] @ columns
            positive = values > reach
            crossing = (values >= -reach) ^ positive
            # Make one string of bytes of each box's two rows of flags, so that repeats collapse.
            both = np.packbits([positive, crossing], axis=2).transpose(1, 0, 2)
            found.update(both.copy().reshape(len(both), -1).view(f"V{2 * width}")[:, 0].tolist())
    return {Leaf(name[:width], name[width:]) for name in found}


def settled(leaves: Iterable[Leaf], valleys: Valleys, floor: int) -> set[Leaf]:
    """The leaves, with the blanks filled in those that only one cell can fill and reach the floor.

    If every open valley is deeper than a leaf's slack, such a cell lies in none of them. The
    valleys that hold it are then known, and they decide all its signs.
    """
    n = len(valleys.depths)
    listed = list(leaves)
    found: set[Leaf] = set()
    lone: set[bytes] = set()
    step = 1 + _BLOCK // n
    for start in range(0, len(listed), step):
        some = listed[start : start + step]
        positive = unpacked([leaf.positive for leaf in some], n)
        crossing = unpacked([leaf.crossing for leaf in some], n)

        # Find the valleys that hold each leaf, and the others that may meet it.
        held = valleys.holding(positive, ~(positive | crossing))
        slack = valleys.top - floor - np.einsum("ij,j->i", held, valleys.depths)
        open_ = valleys.holding(positive | crossing, ~positive) ^ held

        # A leaf keeps its blanks if a cell could enter an open valley and still reach the floor.
        several = (open_ & (valleys.depths <= slack[:, None])).any(axis=1)
        found.update(itertools.compress(some, several))
        lone.update(packed(held[~several]))

    # Each of the other leaves becomes the one sign vector that its valleys give.
    nothing = bytes(packed_width(n))
    for valleys_held in lone:
        signs = valleys.positive(unpacked([valleys_held], n))
        found.add(Leaf(packed(signs)[0], crossing=nothing))
    return found
