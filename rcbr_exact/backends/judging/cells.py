"""Judging counts, sign vectors and points. All of it is exact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from gmpy2 import mpq

from ...errors import InternalError
from ...exact.arrays import Signs
from ...exact.rational import parse
from ...geometry.filters import Sides
from . import sign_vectors
from .answers import sign_text
from .context import LONGEST_TEXT, Context, quoted
from .sign_vectors import Point
from .verdict import Cause, Kind

#: C prints 6 significant digits by default, and R prints at most 15.
FEWEST_DIGITS = 6
USUAL_DIGITS = 15
#: With 16 or 17 digits a double is written in full, so it was rounded only when it became a double.
DOUBLE_DIGITS = 17
#: A coordinate that is longer than this is taken to have this many digits.
MOST_DIGITS = 40
#: How many of an answer's points are read to learn how many digits it prints.
SAMPLED_POINTS = 100


def judge_count(context: Context, kind: Kind, noun: str, claimed: int, right: int) -> None:
    """Compare a count with ours."""
    if claimed != right:
        context.find(kind, f"the answer counts {claimed:,} {noun}, and there are {right:,}")


def _length(x: mpq) -> int:
    """The significant digits of a coordinate. A double counts as its shortest decimal."""
    if sign_vectors.nearest_doubles([x]) == (x,):
        x = parse(repr(float(x)))
    return sign_vectors.significant_digits(x, MOST_DIGITS) or MOST_DIGITS


class Rounding:
    """How finely an answer wrote its points, and whether that explains why one misses its cell."""

    def __init__(self, points: Sequence[Point]) -> None:
        self._points = points

    @cached_property
    def digits(self) -> int:
        """The significant digits to which the points seem to have been rounded.

        That is the length of the longest coordinate. If all are shorter than 6 digits,
        they are probably short by nature, and 15 is assumed.
        """
        coordinates = {x for point in self._points[:SAMPLED_POINTS] for x in point}
        longest = max(map(_length, coordinates))
        return longest if longest >= FEWEST_DIGITS else USUAL_DIGITS

    @property
    def _has_doubles(self) -> bool:
        return USUAL_DIGITS < self.digits <= DOUBLE_DIGITS

    def explains(self, sides: Sides, signs: Signs, point: Point, found: Signs) -> bool:
        """Whether a point with the signs ``found`` could be a rounded point of a cell."""
        # Becoming a double moves a number by a part in 2^53, and its printing by at most as much.
        error = mpq(1, 2**52) if self._has_doubles else mpq(5, 10**self.digits)
        return sign_vectors.rounds_into(sides, signs, point, found, error)

    def remark(self, sides: Sides, signs: Signs, point: Point) -> str:
        """The end of a sentence which says that a point misses a cell, if rounding explains it."""
        doubles = sign_vectors.nearest_doubles(point)
        if doubles and sign_vectors.holds(sides, signs, doubles):
            return (
                "only by rounding: its nearest doubles lie inside, and --floats binary reads "
                "unquoted numbers as doubles"
            )
        to_what = "doubles" if self._has_doubles else f"{self.digits} significant digits"
        return (
            f"only by rounding to {to_what}; write its coordinates exactly, or take a point "
            "further inside"
        )


def report_phantom(context: Context, where: str, signs: Signs) -> None:
    """Report signs that are no cell, with the rows that cannot all have them."""
    if not context.has_room("phantom-cell"):
        return
    if sign_vectors.is_cell(context.sides, signs):
        raise InternalError(f"{where} of the answer is a cell that our own list lacks")
    rows = sign_vectors.obstruction(context.sides, signs)
    text = sign_text(signs)
    context.find(
        "phantom-cell",
        f"{where} is {text if len(text) <= LONGEST_TEXT else 'a sign vector'}, which no point "
        f"has: {context.named_rows(rows)} cannot have the signs {sign_text(signs[rows])} together",
        Cause(text, rows=context.positions(rows)),
    )


def judge_side(
    context: Context, where: str, point: Point, found: Signs, claimed: Signs, rounding: Rounding
) -> None:
    """Require a point to have the claimed signs. ``found`` has its own, with 0 on a hyperplane."""
    across = found * claimed < 0
    upon = found == 0
    if not (across | upon).any() or not context.has_room("wrong-side"):
        return
    places = []
    if across.any():
        places.append(f"on the wrong side of {context.named_rows(across)}")
    if upon.any():
        places.append(f"on the hyperplane of {context.named_rows(upon)}")
    message = f"{where} = {quoted(point)} lies {' and '.join(places)}"

    # If the claimed signs are those of a cell, name it, and say if rounding explains the miss.
    cause = Cause(point=point)
    if claimed.all() and sign_vectors.is_cell(context.sides, claimed):
        _, cause = context.named_cell(context.on_events(claimed), point)
        if rounding.explains(context.sides, claimed, point, found):
            message += f". It misses its cell {rounding.remark(context.sides, claimed, point)}"
            cause = replace(cause, by_rounding=True)
    context.find("wrong-side", message, replace(cause, rows=context.positions(across | upon)))


def _our_cells(context: Context) -> dict[bytes, Signs]:
    """Each cell's sign vector, keyed by its bytes."""
    cells = {signs.tobytes(): signs for signs in context.fit.arrangement.cells.sign_matrix()}
    if len(cells) != context.fit.f_vector[-1]:
        raise InternalError("our list of the cells disagrees with our count of them")
    return cells


def judge_cells(context: Context, claimed: list[Signs] | None, points: list[Point]) -> None:
    """Require each cell once, given by its signs, by a point, or by both at the same position."""
    cells = _our_cells(context)
    rounding = Rounding(points)
    found = sign_vectors.signs_at(context.sides, points)
    if any(signs.all() and signs.tobytes() not in cells for signs in found):
        raise InternalError("a point of the answer lies in a cell that our own list lacks")

    # Go through the answer's cells, and report those that do not exist or that come twice.
    key = "sign_vectors" if claimed else "points"
    listed = claimed or found
    # The position at which the answer first gives each cell.
    first: dict[bytes, int] = {}
    # The points that come without signs and give no cell, or share theirs with another.
    spare: set[int] = set()
    for k, signs in enumerate(listed):
        name = signs.tobytes()
        if not signs.all():
            spare.add(k)
        elif name not in cells:
            report_phantom(context, f"{key}[{k}]", signs)
        elif name not in first:
            first[name] = k
        else:
            if not claimed:
                spare.update((first[name], k))
            if context.has_room("repeated-cell"):
                message = f"{key}[{k}] gives the same cell as {key}[{first[name]}]"
                _, cause = context.named_cell(context.on_events(signs))
                context.find("repeated-cell", message, cause)

    # Report the cells that are missing. A spare point may be such a cell's own, after rounding.
    suspects = sorted(spare)
    if not claimed and len(points) == len(cells):
        # Rounding may also have moved a point to a cell whose own point it moved elsewhere.
        suspects += [k for k in range(len(points)) if k not in spare]
    for name, signs in cells.items():
        if name in first or not context.has_room("missing-cell"):
            continue
        cell, cause = context.named_cell(context.on_events(signs))
        message = f"{key} lacks {cell}"
        for k in suspects:
            if rounding.explains(context.sides, signs, points[k], found[k]):
                remark = rounding.remark(context.sides, signs, points[k])
                message += f", which points[{k}] misses {remark}"
                cause = replace(cause, point=points[k], by_rounding=True)
                break
        context.find("missing-cell", message, cause)

    # Report the points that lie on a hyperplane, or that disagree with their signs.
    for k, point in enumerate(points):
        judge_side(context, f"points[{k}]", point, found[k], listed[k], rounding)
