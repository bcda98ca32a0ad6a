"""Sets of small numbers, each held as the integer whose bit i says whether it holds i."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..exact.arrays import Flags

_DIGITS = bytes.maketrans(b"01", b"\0\1")


def flags(bits: int, size: int = 0) -> bytes:
    """A byte for each number, 1 if the set holds it. Zeros after ``size`` are left out."""
    return f"{bits:0{size}b}".encode()[::-1].translate(_DIGITS)


def packed(held: Flags) -> int:
    """The set of the places at which the flags are true."""
    return int.from_bytes(np.packbits(held, bitorder="little").tobytes(), "little")


def members_of(bits: int) -> Iterator[int]:
    """The numbers in a set, ascending."""
    while bits:
        lowest = bits & -bits  # Negating flips every bit above the lowest that is set.
        yield lowest.bit_length() - 1
        bits ^= lowest


def all_below(count: int) -> int:
    """The set of the numbers from 0 to ``count`` - 1."""
    return (1 << count) - 1


def has_member(bits: int, k: int) -> bool:
    """Whether a set holds k."""
    return (bits >> k) & 1 == 1


def is_subset(part: int, whole: int) -> bool:
    """Whether ``whole`` holds every member of ``part``."""
    return part & whole == part
