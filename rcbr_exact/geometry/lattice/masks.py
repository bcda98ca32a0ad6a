"""Sets of hyperplanes as the bits of integers, and the faces that two such masks name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...exact.arrays import Flags, Signs

#: The masks of the hyperplanes that are zero and positive on a face.
Name = tuple[int, int]


def mask(flags: Flags) -> int:
    """A Boolean vector as the bits of an integer."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def unmask(masks: Iterable[int], length: int) -> Flags:
    """Integers as the rows of a Boolean matrix of shape (masks, length)."""
    width = length // 8 + 1
    data = np.frombuffer(b"".join(m.to_bytes(width, "little") for m in masks), dtype=np.uint8)
    return np.unpackbits(data.reshape(-1, width), axis=1, count=length, bitorder="little") > 0


def first_of(members: int) -> int:
    """The least member of a mask that is not empty."""
    # In two's complement, a number and its negative share only their lowest set bit.
    return (members & -members).bit_length() - 1


def has(members: int, hyperplane: int) -> bool:
    """Whether a hyperplane is in a mask."""
    return bool((members >> hyperplane) & 1)


def including(members: int, hyperplane: int) -> int:
    """A mask with one hyperplane added."""
    return members | (1 << hyperplane)


def all_of(count: int) -> int:
    """The mask of the first ``count`` hyperplanes."""
    return (1 << count) - 1


def signs_of(names: Sequence[Name], length: int) -> Signs:
    """The sign vectors of some faces, with shape (faces, length)."""
    zero = unmask((name[0] for name in names), length).view(np.int8)
    # Twice the positive flag, less 1, is right except on the zeros, where it gives -1.
    return 2 * unmask((name[1] for name in names), length).view(np.int8) - 1 + zero
