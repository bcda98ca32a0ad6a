"""The largest arrangements whose cells are all passed over, as the sweep and the counts do."""

from __future__ import annotations

from ..errors import TooLargeError
from .flats import Flat

#: The most cells, by the bound from ``Flat.flat_bounds``, for rank 2 and for higher ranks.
MAX_PLANAR_CELLS = 10**10
MAX_CELLS = 10**9
#: The most lines in all the planes that work above rank 2 has to visit.
MAX_PLANE_LINES = 5_000_000


def check_size(space: Flat) -> None:
    """Refuse an essential arrangement that is too large to pass over."""
    if space.dim < 2:
        return
    cells = sum(space.flat_bounds)
    most_cells = MAX_PLANAR_CELLS if space.dim == 2 else MAX_CELLS
    # The flats of codimension d - 2 are the planes, and each hyperplane may cut each in a line.
    lines = space.flat_bounds[-3] * len(space.rows)
    if cells > most_cells:
        reason = f"the limit is {most_cells:,}"
    elif lines > MAX_PLANE_LINES:
        reason = f"their planes hold up to {lines:,} lines, where the limit is {MAX_PLANE_LINES:,}"
    else:
        return
    raise TooLargeError(
        f"{len(space.rows):,} distinct hyperplanes in {space.dim} dimensions make up to "
        f"{cells:,} cells, and {reason}; use fewer distinct hyperplanes or a lower dimension"
    )


def can_sweep(space: Flat) -> bool:
    """Whether an essential arrangement is small enough to sweep."""
    try:
        check_size(space)
    except TooLargeError:
        return False
    return True
