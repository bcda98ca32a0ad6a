"""An arrangement's counts and degeneracies, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...estimation.census import SampleDegeneracies
from ...exact.arrays import Indices
from ...geometry.lattice.degeneracy import Degeneracies
from ...geometry.nearness import NearMiss
from ..layout import Facts
from ..text import counted

#: How many groups are named, and how many rows of each.
_GROUPS, _ROWS = 3, 5
#: Concurrences are listed if their number, times the rows on a line, is at most this.
_LISTED = 50_000
#: Above two dimensions, finding concurrences lists every flat. That is done up to this many cells.
_CELLS = 3_000


def hyperplane_noun(dim: int) -> str:
    """What a hyperplane is called in a space of this dimension."""
    return {1: "point", 2: "line", 3: "plane"}.get(dim, "hyperplane")


def faces(f_vector: Sequence[int]) -> str:
    """The number of faces of each dimension.

    >>> faces((1, 6, 6))
    '1 vertex, 6 edges, 6 cells'
    """
    vertices, *between, cells = f_vector
    parts = [counted(vertices, "vertex", "vertices")]
    for dim, count in enumerate(between, 1):
        parts.append(counted(count, "edge" if dim == 1 else f"{dim}-face"))
    parts.append(counted(cells, "cell"))
    return ", ".join(parts)


def finds_concurrences(found: Degeneracies) -> bool:
    """Whether the concurrences cost no more than counting the cells, or little."""
    return found._space.dim <= 2 or sum(found._space.flat_bounds) <= _CELLS


def _listing(
    count: int, first: Sequence[Sequence[int] | Indices], what: str, names: Indices
) -> str:
    """A count of groups in the words ``what``, with the rows of the first few as examples."""

    def group(rows: Sequence[int] | Indices) -> str:
        # The two ends of an interval are one row of the data.
        named = list(dict.fromkeys(names[np.asarray(rows)].tolist()))
        more = f" and {len(named) - _ROWS:,} more" if len(named) > _ROWS else ""
        return "{" + ", ".join(map(str, named[:_ROWS])) + more + "}"

    if not count:
        return "none"
    examples = ", ".join(map(group, first)) + (", ..." if count > len(first) else "")
    return f"{what}: rows {examples}" if len(first) else what


def _first(labels: Indices, chosen: Indices) -> list[Indices]:
    """The rows of the earliest groups among the chosen labels. The label -1 is no group's."""
    left = np.isin(labels, chosen)
    found: list[Indices] = []
    while left.any() and len(found) < _GROUPS:
        found.append(np.flatnonzero(labels == labels[left.argmax()]))
        left[found[-1]] = False
    return found


def degeneracies(found: Degeneracies, dim: int, names: Indices, concurrences: bool) -> Facts:
    """How many groups there are of each kind, and the first few, with row k called ``names[k]``.

    Only those few are listed, since a large sample can have very many.
    """
    noun = hyperplane_noun(dim)
    line = found._distinct  # This is each row's distinct hyperplane, or -1 if it has none.

    def fact(labels: Indices, chosen: Indices, one: str, many: str = "") -> str:
        what = counted(len(chosen), one, many)
        return _listing(len(chosen), _first(labels, chosen), what, names)

    # Rows that share a hyperplane.
    repeated = np.flatnonzero(np.bincount(line[line >= 0]) > 1)
    facts = [("Coincident", fact(line, repeated, f"repeated {noun}"))]
    if isinstance(found, SampleDegeneracies):
        both = (f"{noun} with both responses", f"{noun}s with both responses")
        facts.append(("Conflicting", fact(line, found._disputed, *both)))
    if dim == 1:
        return facts

    # Families of parallel hyperplanes. The appended -1 keeps a row with no hyperplane out of them.
    families = found._space.families
    shared = np.flatnonzero(np.bincount(families) > 1)
    facts.append(("Parallel", fact(np.append(families, -1)[line], shared, "family", "families")))

    # Flats that lie on more hyperplanes than it takes to make them.
    if found._space.dim < 2 or (concurrences and finds_concurrences(found)):
        count = found.n_concurrent
        what = (
            f"{counted(count, 'point')} on three or more lines"
            if dim == 2
            else f"{counted(count, 'flat')} on more {noun}s than needed"
        )
        few = 0 < count * len(line) <= _LISTED * len(families)
        first = found.concurrent[:_GROUPS] if few else ()
        facts.append(("Concurrent", _listing(count, first, what, names)))
    else:
        facts.append(("Concurrent", "not counted, since that would list every flat"))
    return facts


def near_degeneracies(misses: Sequence[NearMiss], names: Indices) -> Facts:
    """A fact for each kind of near miss that was found, with row k called ``names[k]``."""
    facts = []
    for kind in ("coincident", "parallel", "concurrent"):
        if groups := [miss.rows for miss in misses if miss.kind == kind]:
            what = f"at least {counted(len(groups), 'set')}, to within rounding"
            facts.append((f"Nearly {kind}", _listing(len(groups), groups[:_GROUPS], what, names)))
    return facts


def numbering(facts: Facts, first_row: int) -> list[str]:
    """A note on how to find the rows that ``degeneracies`` named, if it named any."""
    if not any("{" in text for _, text in facts):
        return []
    if first_row:
        return ["Rows are numbered in the whole file, from 1 below the header."]
    return ["Rows are positions in the whole of the data, from 0."]
