"""Hyperplanes as linear forms, and their exact signs on the rays of regions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ....exact.arrays import Doubles, Flags, Indices, Integers, Signs
from ....exact.elimination import echelon
from ...flats import Flat
from ..cube import ROUNDING, Cube, unit_floats
from .cones import Cones, dots, narrowed, starts_of
from .regions import Regions

#: Hyperplanes with shorter entries than this keep their own coordinates, in which rays are short.
SHORT = 2**24
#: Doubles hold every integer up to 2^53. Half of that allows for the rounding of a test against it.
EXACT_IN_DOUBLES = 2.0**52
#: About this many values of forms on rays are held at once, to stay in the processor's cache.
CACHED = 2**16

#: Whether each form is positive on some ray, negative on some ray, and positive at the centre.
_Signs = tuple[Flags, Flags, Flags]


class Forms:
    """The hyperplanes of an essential arrangement, as linear forms in the coordinates of rays.

    Those are the data's own coordinates if its integers are short, and otherwise the frame's.
    """

    def __init__(self, space: Flat, frame: Cube) -> None:
        own = np.array([(*row[:-1], -row[-1]) for row in space.rows], dtype=object)
        self.exact: Integers
        self.floats: Doubles
        #: Takes a ray to the frame, roughly.
        self.to_frame: Doubles
        if np.abs(own).max() < SHORT:
            self.exact = narrowed(own)
            self.floats = unit_floats(own)
            self.to_frame = frame.inverse.T
        else:
            self.exact = narrowed(frame.exact)
            self.floats = frame.floats
            self.to_frame = np.eye(space.dim + 1)
        self._normals = frame.floats[:, :-1]

    def rounded(self, rays: Integers) -> Doubles:
        """Rays of about length 1 in the frame, with entries within 4 u of a true multiple.

        Here and below, u = 2^-53 is the unit roundoff.
        """
        floats = unit_floats(rays)
        return floats / np.linalg.norm(floats @ self.to_frame, axis=1, keepdims=True)

    def basis(self, stakes: Doubles) -> Integers:
        """Forms with d independent normals: by preference far apart, and of high ``stakes``.

        A hyperplane's stake is the value that is lost on its wrong side. Floats only suggest an
        order, and exact elimination picks the independent ones.
        """
        dim = self.exact.shape[1] - 1
        order = scipy.linalg.qr(self._normals.T * stakes, mode="r", pivoting=True)[1]
        chosen = echelon(self.exact[order[:dim], :-1].T.tolist())[0]
        if len(chosen) < dim:
            chosen = echelon(self.exact[order, :-1].T.tolist())[0]
        return self.exact[order[chosen]].astype(object)

    def exact_signs(self, rays: Integers, rows: Indices) -> Signs:
        """The sign of one form at each ray."""
        return np.sign(dots(rays, self.exact.take(rows, axis=0))).astype(np.int8)

    def rough_signs(self, rays: Integers) -> tuple[Flags, Indices, Indices]:
        """Whether every form is positive at each ray, and the rays and forms where that is unsure.

        Floats leave a sign unsure if its value is within ``ROUNDING`` of 0.
        """
        floats = unit_floats(rays)
        n_forms = len(self.floats)
        positive = np.empty((len(rays), n_forms), dtype=bool)
        unsure = []
        at_once = 1 + CACHED // n_forms
        for start in range(0, len(rays), at_once):
            block = slice(start, start + at_once)
            values = floats[block] @ self.floats.T
            positive[block] = values > ROUNDING
            is_near = positive[block] != (values >= -ROUNDING)
            unsure.append(start * n_forms + np.flatnonzero(is_near))
        return positive, *np.divmod(np.concatenate(unsure), n_forms)


class Measured(NamedTuple):
    """Where each open half-space of a batch lies in its region. It holds the region otherwise."""

    #: Whether the whole region misses it. This is exact.
    misses: Flags
    #: Whether its hyperplane crosses the region. This is exact too.
    crosses: Flags
    #: Whether it seems to hold the region's centre.
    holds_centre: Flags


class HalfSpaceForms:
    """A form for each of some half-spaces, which is turned so that it is positive inside.

    Args:
        forms: The hyperplanes.
        row: The hyperplane of each half-space.
        positive: Whether each is the positive side.
    """

    def __init__(self, forms: Forms, row: Indices, positive: Flags) -> None:
        self._forms = forms
        self._row = row
        self._sign = np.where(positive, 1, -1)
        self.floats: Doubles = forms.floats[row] * self._sign[:, None]
        #: The exact forms as doubles, and the largest entry of each column. They are 0 if the forms
        #: are too long for machine integers, and are then never used.
        self._integers = np.zeros_like(self.floats)
        if forms.exact.dtype != object:
            self._integers = forms.exact[row].astype(float) * self._sign[:, None]
        self._largest = np.abs(self._integers).max(axis=0, initial=0)

    def measure(self, regions: Regions) -> Measured:
        """Measure each open half-space on the rays of its region.

        The whole region misses it if its form is positive on no ray. It crosses the region if the
        form is positive on one ray and negative on another.
        """
        cones, counts = regions.cones, regions.counts
        centres = cones.centres()

        # Pad the lists of half-spaces to one length with any others, whose signs are dropped.
        columns = np.arange(counts.max())
        open_ = regions.open.take(starts_of(counts)[:, None] + columns, mode="clip")

        # Find the signs for a part of the regions at a time, by one product of matrices.
        signs = np.empty((3, *open_.shape), dtype=bool)
        is_short = self._are_short(cones)
        for part in _parts(cones, np.flatnonzero(is_short), len(columns)):
            signs[:, part] = self._in_integers(cones, part, centres[part], open_[part])
        for part in _parts(cones, np.flatnonzero(~is_short), len(columns)):
            signs[:, part] = self._filtered(cones, part, centres[part], open_[part])

        unpadded = columns < counts[:, None]
        positive, negative, at_centre = signs
        return Measured(~positive[unpadded], (positive & negative)[unpadded], at_centre[unpadded])

    def _are_short(self, cones: Cones) -> Flags:
        """The cones on whose rays doubles give the value of every form with no rounding at all.

        That is so if the terms' magnitudes add up to less than 2^53. Each term, and each sum of
        some of them in any order, is then an integer that a double holds. So is each factor of a
        term that is not 0.
        """
        if self._forms.exact.dtype == object or cones.rays.dtype == object:
            return np.zeros(len(cones.sizes), dtype=bool)
        magnitudes = np.abs(cones.rays) @ self._largest
        return np.maximum.reduceat(magnitudes, starts_of(cones.sizes)) < EXACT_IN_DOUBLES

    def _in_integers(self, cones: Cones, part: Indices, centres: Doubles, open_: Indices) -> _Signs:
        """The signs on some short cones. Ties, which are common there, cost nothing extra."""
        rays = cones.rays.take(cones.padded_rays(part), axis=0).astype(float)
        on_rays, at_centre = _values(rays, centres, self._integers.take(open_, axis=0))
        return on_rays.max(axis=0) > 0, on_rays.min(axis=0) < 0, at_centre > 0

    def _filtered(self, cones: Cones, part: Indices, centres: Doubles, open_: Indices) -> _Signs:
        """The signs on any cones: by floats where those are sure, and otherwise by integers.

        No entry of a form passes 1, so with those of a ray at most s, a value is within 140 u s of
        a positive multiple of the true one. It has at most 9 terms, each at most s. Each is off by
        u from the form, 4 u from the ray and 9 u from the arithmetic, which makes 126 u s to first
        order. ``ROUNDING`` is 256 u, and so covers that.
        """
        ray = cones.padded_rays(part)
        floats = cones.floats.take(ray, axis=0)
        on_rays, at_centre = _values(floats, centres, self.floats.take(open_, axis=0))

        # A value beyond the error bound has the true sign.
        error = ROUNDING * np.abs(floats).max() + 2.0**-1000
        low, high = on_rays.min(axis=0), on_rays.max(axis=0)
        positive, negative = high > error, low < -error

        # Where an extreme is within the bound, find the exact sign of each value that is within it.
        region, column = np.nonzero((np.abs(low) <= error) | (np.abs(high) <= error))
        j, k = np.nonzero(np.abs(on_rays[:, region, column]) <= error)
        region, column = region[k], column[k]
        half_space = open_[region, column]
        rays = cones.rays.take(ray[region, j], axis=0)
        signs = self._forms.exact_signs(rays, self._row[half_space]) * self._sign[half_space]
        positive[region[signs > 0], column[signs > 0]] = True
        negative[region[signs < 0], column[signs < 0]] = True
        return positive, negative, at_centre > 0


def _parts(cones: Cones, chosen: Indices, n_forms: int) -> list[Indices]:
    """Some cones in parts that fit the cache. Those of a part have about as many rays each."""
    if not len(chosen):
        return []
    chosen = chosen[np.argsort(cones.sizes[chosen], kind="stable")]
    block = np.cumsum(cones.sizes[chosen]) * n_forms // CACHED
    return np.split(chosen, np.flatnonzero(np.diff(block)) + 1)


def _values(rays: Doubles, centres: Doubles, forms: Doubles) -> tuple[Doubles, Doubles]:
    """The values of each region's forms on its rays, and at its centre.

    The first has the shape (rays, regions, forms), since numpy reduces a first axis most quickly.
    """
    points = np.concatenate([rays, centres[:, None]], axis=1)
    values = np.empty((points.shape[1], *forms.shape[:2]))
    np.matmul(points, forms.transpose(0, 2, 1), out=values.transpose(1, 0, 2))
    return values[:-1], values[-1]
