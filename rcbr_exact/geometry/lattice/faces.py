"""Faces of an arrangement, made on demand from the lattice's index arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, overload

import numpy as np

from ... import pickles, work
from ...exact.arrays import Flags, Indices, Signs
from ...exact.rational import fractions
from ..polyhedra import Polyhedron, closure
from .cell_complex import Subdivision

Point = tuple[Fraction, ...]
#: Sign vectors are computed for this many faces at a time.
_BATCH = 512


class ConvexSet(ABC):
    """A relatively open polyhedron, described by the generators of its closure."""

    @property
    @abstractmethod
    def _polyhedron(self) -> Polyhedron: ...

    @property
    def point(self) -> Point:
        """A rational point inside: the mean of the vertices plus the sum of the rays."""
        return fractions(self._polyhedron.point)

    @property
    def vertices(self) -> tuple[Point, ...]:
        """The sorted vertices.

        A region that holds whole lines has none. For each of its least faces, the point that is
        nearest the origin serves instead.
        """
        return tuple(map(fractions, self._polyhedron.vertices))

    @property
    def rays(self) -> tuple[Point, ...]:
        """The extreme one-sided directions, each with largest coordinate 1 in magnitude."""
        return tuple(map(fractions, self._polyhedron.rays))

    @property
    def lineality(self) -> tuple[Point, ...]:
        """A basis of the directions in which the region holds whole lines, as a strip does."""
        return tuple(map(fractions, self._polyhedron.lineality))

    @property
    def is_bounded(self) -> bool:
        """Whether it has neither a ray nor a line."""
        return self._polyhedron.is_bounded


@pickles.as_plain_data
class Face(ConvexSet):
    """The points that share one sign vector: face ``index`` among those of dimension ``dim``.

    Example:
        >>> import rcbr_exact as rx
        >>> edge = rx.Arrangement([[1, 0], [0, 1]], [0, 0]).locate([5, 0])
        >>> edge.dim, edge.signs, edge.is_bounded
        (1, (1, 0), False)
        >>> edge.vertices, edge.rays
        (((Fraction(0, 1), Fraction(0, 1)),), ((Fraction(1, 1), Fraction(0, 1)),))
    """

    def __init__(self, faces: Faces, index: int, signs: Signs | None = None) -> None:
        self._faces = faces
        self.index = index
        self.dim = faces._dim
        self._known = signs

    @property
    def _signs(self) -> Signs:
        if self._known is None:
            self._known = self._faces._signs(np.array([self.index]))[0]
        return self._known

    @property
    def signs(self) -> tuple[int, ...]:
        """The sign of ``normals[i] . eta - offsets[i]`` on the face, in input order."""
        return tuple(self._signs.tolist())

    @cached_property
    def _polyhedron(self) -> Polyhedron:
        faces = self._faces
        return closure(
            faces._subdivision.sides, self._signs, faces._bounding_hyperplanes(self.index)
        )

    @property
    def is_bounded(self) -> bool:
        """Whether it has neither a ray nor a line."""
        return bool(self._faces._bounded[self.index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Face) and (self._faces, self.index) == (other._faces, other.index)

    def __hash__(self) -> int:
        return hash((self.dim, self.index))

    def __repr__(self) -> str:
        return f"<Face {self.index} of dimension {self.dim}>"


@pickles.as_plain_data
class Faces(Sequence[Face]):
    """The faces of one dimension. Each ``Face`` is made when it is asked for."""

    def __init__(self, subdivision: Subdivision, dim: int) -> None:
        self._subdivision, self._dim = subdivision, dim
        #: The dimension of the matching faces in the essential arrangement.
        self._level = dim - subdivision.lineality

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In a pickle from 0.1.0 the faces hold their arrangement, which hands them a subdivision.
        vars(self).update({name: state[name] for name in state if name != "_arrangement"})

    def __len__(self) -> int:
        return self._subdivision.lattice.counts[self._level] if self._level >= 0 else 0

    @overload
    def __getitem__(self, index: int) -> Face: ...

    @overload
    def __getitem__(self, index: slice) -> list[Face]: ...

    def __getitem__(self, index: int | slice) -> Face | list[Face]:
        if isinstance(index, slice):
            return [Face(self, k) for k in range(len(self))[index]]
        return Face(self, range(len(self))[index])

    def __iter__(self) -> Iterator[Face]:
        for faces in self._batches():
            for index, signs in zip(faces.tolist(), self._signs(faces), strict=True):
                yield Face(self, index, signs)

    def __repr__(self) -> str:
        return f"<{len(self)} faces of dimension {self._dim}>"

    def sign_matrix(self) -> Signs:
        """Give every face's sign vector at once.

        Returns:
            An ``int8`` matrix of shape (faces, hyperplanes).

        Example:
            >>> import rcbr_exact as rx
            >>> rx.Arrangement([1, 1], [0, 5]).cells.sign_matrix().tolist()
            [[-1, -1], [1, -1], [1, 1]]
        """
        count, n = len(self), len(self._subdivision.rows)
        work.require_memory(
            count * n,
            f"a matrix of {count:,} sign vectors",
            "use fewer hyperplanes, or take the faces one at a time",
        )
        matrix = np.empty((count, n), dtype=np.int8)
        for faces in self._batches():
            matrix[faces] = self._signs(faces)
        return matrix

    def _batches(self) -> Iterator[Indices]:
        for start in range(0, len(self), _BATCH):
            yield np.arange(start, min(start + _BATCH, len(self)))

    def _signs(self, faces: Indices) -> Signs:
        return self._subdivision.signs(self._level, faces)

    @cached_property
    def _bounded(self) -> Flags:
        # If the normals do not span, every face holds a whole line.
        return self._subdivision.lattice.bounded(self._level) & (self._level == self._dim)

    @cached_property
    def _facets(self) -> tuple[Indices, Indices]:
        """The facets of all the faces in turn, and where each face's begin."""
        lower, upper = self._subdivision.lattice.incidences(self._level - 1)
        order = np.argsort(upper, kind="stable")
        return lower[order], np.searchsorted(upper[order], np.arange(len(self) + 1))

    def _bounding_hyperplanes(self, index: int) -> list[int] | None:
        """The hyperplanes through a face's facets, where the lattice gives them cheaply."""
        if self._level == 0:
            return []
        if self._subdivision.space.dim > 2:
            return None
        lower, starts = self._facets
        signs = self._subdivision.signs(self._level - 1, lower[starts[index] : starts[index + 1]])
        return np.flatnonzero((signs == 0).any(axis=0)).tolist()
