"""Face counts and the characteristic polynomial, without listing a face."""

from __future__ import annotations

from .. import work
from .flats import Flat
from .lattices import mask, row_masks, with_vertices
from .planar import census


def characteristic(flat: Flat) -> list[int]:
    """The coefficients of the characteristic polynomial, highest power first.

    Above the plane, by deletion and restriction: adding a hyperplane subtracts the polynomial of
    the arrangement that the earlier ones cut in it.
    """
    n = len(flat.rows)
    if flat.dim < 2:
        return [1, -n][: flat.dim + 1]
    if flat.dim == 2:
        edges, vertices, _ = census(flat)
        return [1, -n, int(edges.sum()) - n - vertices]
    total = [1] + [0] * flat.dim
    for row in range(n):
        for k, coefficient in enumerate(characteristic(flat.head(row + 1).restrict(row)), 1):
            total[k] -= coefficient
    return total


def f_vector(space: Flat) -> tuple[int, ...]:
    """The number of faces of each dimension: the cells of each flat, summed."""
    if space.dim < 2:
        return with_vertices([len(space.rows) + 1] * space.dim)
    counts = [0] * (space.dim + 1)
    seen: set[int] = set()

    def visit(flat: Flat) -> None:
        zero = mask(flat.sign == 0)
        inner = [zero | below | above for below, above in row_masks(flat)]
        if flat.dim == 2:
            edges, vertices, _ = census(flat)
            counts[2] += 1 + int(edges.sum()) - vertices
            counts[1] += sum(n for n, f in zip(edges.tolist(), inner, strict=True) if f not in seen)
            seen.update(inner)
            return
        counts[flat.dim] += sum(map(abs, characteristic(flat)))  # Zaslavsky's theorem
        for row, name in enumerate(inner):
            if not zero:
                work.report("counting faces", row, len(inner))
            if name not in seen:
                seen.add(name)
                visit(flat.restrict(row))

    visit(space.head(len(space.rows)))
    return with_vertices(counts[1:])
