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
from ..signs import packed, unpacked
from .branching import points_of
from .valleys import Valleys

#: The signs that are worked out in one call.
_BLOCK = 2**16


class Leaf(NamedTuple):
    """The hyperplanes on whose positive side a box lies, and those that may cross it, packed."""

    positive: bytes
    crossing: bytes


def measured(forms: Doubles, boxes: list[tuple[float, Indices, Doubles]]) -> set[Leaf]:
    """The distinct leaves that some boxes make, given as half-widths, faces and centres."""
    gathered: dict[tuple[float, int], list[Doubles]] = {}
    for half, faces, centres in boxes:
        for face in np.unique(faces).tolist():
            gathered.setdefault((half, face), []).append(centres[faces == face])
    found: set[bytes] = set()
    width = -(-len(forms) // 8)
    sizes, columns = np.abs(forms), np.ascontiguousarray(forms.T)
    for (half, face), parts in gathered.items():
        # Over a box a form moves by at most the half-width times its slopes along the face.
        reach = half * (sizes @ (np.arange(len(columns)) != face // 2)) + ROUNDING
        centres = np.concatenate(parts)
        points, step = points_of(np.full(len(centres), face), centres), 1 + _BLOCK // len(forms)
        for start in range(0, len(points), step):
            values = points[start : start + step] @ columns
            positive = values > reach
            both = np.packbits([positive, (values >= -reach) ^ positive], axis=2).transpose(1, 0, 2)
            found.update(both.copy().reshape(len(both), -1).view(f"V{2 * width}")[:, 0].tolist())
    return {Leaf(name[:width], name[width:]) for name in found}


def settled(leaves: Iterable[Leaf], valleys: Valleys, floor: int) -> set[Leaf]:
    """The leaves, with the blanks filled in those that only one cell can fill and reach the floor.

    If every open valley is deeper than a leaf's slack, such a cell lies in none of them. The
    valleys that hold it are then known, and they decide all its signs.
    """
    n, listed = len(valleys.depths), list(leaves)
    found: set[Leaf] = set()
    lone, step = set(), 1 + _BLOCK // n
    for start in range(0, len(listed), step):
        some = listed[start : start + step]
        positive, crossing = (unpacked(list(column), n) for column in zip(*some, strict=True))
        held = valleys.holding(positive, ~(positive | crossing))
        slack = valleys.top - floor - np.einsum("ij,j->i", held, valleys.depths)
        open_ = valleys.holding(positive | crossing, ~positive) ^ held
        several = (open_ & (valleys.depths <= slack[:, None])).any(axis=1)
        found.update(itertools.compress(some, several))
        lone.update(packed(held[~several]))
    nothing = bytes(-(-n // 8))
    sides = (packed(valleys.positive(unpacked([held], n)))[0] for held in lone)
    return found | {Leaf(positive, nothing) for positive in sides}
