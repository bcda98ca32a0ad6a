"""The valleys in the coordinates of each face of the cube, ready to be tested on boxes."""

from __future__ import annotations

from functools import reduce

import numpy as np

from ....exact.arrays import Doubles, Int64s
from .cover import cube_faces
from .valleys import Valleys

#: The depth of the valley that pads a block. It holds no point, and exceeds every slack.
BOTTOMLESS = 2**63 - 1


def tags(n: int) -> Int64s:
    """A random number for each of ``n`` valleys, the same on every worker."""
    return np.random.default_rng(0).integers(2**62 // n, size=n)


class Tables:
    """The valleys as seen from each face. Row f n + k is about valley k on face f.

    The last row is a valley that holds no point, with which blocks are padded.

    Attributes:
        sides: For each of a valley's one or two sides, its slopes along the face and its constant.
        depths: Each valley's depth.
        tags: Each valley's random number. Their sum over a set of valleys is a hash of the set.
    """

    def __init__(self, forms: Doubles, valleys: Valleys) -> None:
        self.forms, self.valleys = forms, valleys
        axes, fixed_values = cube_faces(forms.shape[1] - 1)
        # The form with no slopes and the constant 2 is positive all over every box.
        everywhere = 2.0 * np.eye(forms.shape[1])[-1]
        tables: list[list[Doubles]] = [[] for _ in valleys.sides]
        for order, fixed in zip(axes, fixed_values, strict=True):
            local = forms.take(order, axis=1)
            local[:, -1] *= fixed
            # Now a side's slopes total at most 1 in magnitude, so over a box its value stays
            # within one half-width of that at the centre. Its constant is at most 2.
            # Adding whole columns is far quicker than summing along rows as short as these.
            local /= np.maximum(reduce(np.add, np.abs(local.T[:-1])), 0.5)[:, None]
            # These rows are numbered as ``Valleys.sides`` numbers the half-spaces.
            sides = np.vstack([local, -local, everywhere])
            for table, chosen in zip(tables, valleys.sides, strict=True):
                table.append(sides.take(chosen, axis=0))
        self.sides = [np.vstack([*table, -everywhere]) for table in tables]
        self.depths = np.append(np.tile(valleys.depths, len(fixed_values)), BOTTOMLESS)
        self.tags = np.append(np.tile(tags(len(forms)), len(fixed_values)), 0)

    def __reduce__(self) -> tuple[type[Tables], tuple[Doubles, Valleys]]:
        """A worker rebuilds the tables, which are several times the size of what they come from."""
        return Tables, (self.forms, self.valleys)
