"""The format in which another program states its answer, and the reader that checks its shape."""

from __future__ import annotations

import difflib
import json
import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from gmpy2 import mpq

from ...data import Kind
from ...data.files.decoding import decode
from ...errors import InputError
from ...exact.arrays import Signs
from ...exact.rational import Floats, brief, exact
from ...output import PathLike
from ...results.document import no_repeats
from .sign_vectors import Point

MAX_BYTES = 64 * 2**20
#: The most digits in all numbers together, with exponents written out.
MAX_TOTAL_DIGITS = 10**8
#: The most digits in the masses' common denominator.
MAX_DENOMINATOR_DIGITS = 50_000
#: No arrangement that can be fitted has this many cells.
MAX_COUNT = 10**18

_SIGNS = {1: 1, -1: -1, "+": 1, "-": -1, "1": 1, "-1": -1}
_SYMBOLS = {1: "+", 0: "0", -1: "-"}
_ENDS = ("lower", "upper")

T = TypeVar("T")


class Place(NamedTuple):
    """A cell, given by a point, by a sign vector or by both."""

    point: Point | None = None
    signs: Signs | None = None


class Atom(NamedTuple):
    """A mass and its cell."""

    mass: mpq
    place: Place


class Score(NamedTuple):
    """A claimed maximum score, perhaps with a cell that attains it."""

    score: mpq
    place: Place


class Query(NamedTuple):
    """Values of the covariates at which P(y = 1) is bounded.

    Among several alternatives they are those of one, and it is chosen against the ``others``.
    """

    z: Point
    v: mpq
    w: Point
    others: tuple[Query, ...] = ()


class Bound(NamedTuple):
    """Claimed bounds on P(y = 1) at one query, or on its value at one less that at another."""

    queries: tuple[Query, ...]
    lower: mpq
    upper: mpq


@dataclass(frozen=True, eq=False)
class Answer:
    """The claims of a program, under their keys in the file. None marks one that is not made."""

    cells: int | None = None
    maximal_cells: int | None = None
    sign_vectors: list[Signs] | None = None
    points: list[Point] | None = None
    support: list[Atom] | None = None
    log_likelihood: mpq | None = None
    bounds: list[Bound] | None = None
    effect_bounds: list[Bound] | None = None
    maximum_score: Score | None = None
    theta: Point | None = None


KEYS = tuple(field.name for field in fields(Answer))
#: The keys that describe the open cells of an arrangement. Only single choices have them, since in
#: the other models mass can lie on a hyperplane, and a cell can cross one.
ARRANGEMENT_KEYS = ("cells", "sign_vectors", "points")


def keys_for(kind: Kind) -> tuple[str, ...]:
    """The keys that an answer may have under a model."""
    if kind.is_single:
        return KEYS
    absent = set(ARRANGEMENT_KEYS)
    if kind.has_errors:  # The maximum score counts answers that are right, and has no error rate.
        absent.add("maximum_score")
    return tuple(key for key in KEYS if key not in absent)


def read_file(path: PathLike) -> Any:
    """The JSON in a file, or in standard input for ``"-"``."""
    try:
        if path == "-":
            return parse_json(sys.stdin.buffer.read(MAX_BYTES + 1), "standard input")
        with open(path, "rb") as file:
            return parse_json(file.read(MAX_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def parse_json(content: bytes, name: str) -> Any:
    """JSON in any usual encoding, with each number kept as it is written."""
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_BYTES:,} bytes; write sign vectors as "
            'strings such as "+-+", or leave them out'
        )
    try:
        text, _ = decode(content, name, None)
    except InputError:
        raise InputError(f"{name} is not text; write the answer as JSON in UTF-8") from None
    try:
        return json.loads(text, object_pairs_hook=no_repeats, parse_float=lru_cache(Decimal))
    except ArithmeticError:
        problem = "a number's exponent is too large"
    except RecursionError:
        problem = "it is nested too deeply"
    except json.JSONDecodeError as error:
        if text.strip():
            problem = f"{error}, at {brief(text[error.pos : error.pos + 40])}"
        else:
            problem = "it is empty"
    except ValueError as error:
        too_long = "set_int_max_str_digits" in str(error)
        problem = "an integer is too long to go without quotes" if too_long else str(error)
    raise InputError(
        f"{name} is not JSON: {problem}; write one JSON object there, and any messages elsewhere"
    )


def _digits(bits: int) -> int:
    """About how many decimal digits so many bits make, since 2^10 is near 10^3."""
    return bits * 3 // 10


def _is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _object(value: Any, where: str, known: tuple[str, ...], needed: tuple[str, ...] = ()) -> None:
    """Require an object that has only ``known`` keys, and all the ``needed`` ones."""
    if not isinstance(value, Mapping):
        raise InputError(f"{where} is {brief(value)}; write an object with {', '.join(known)}")
    for key in value:
        if key not in known:
            close = difflib.get_close_matches(str(key)[:100].lower(), known, 1)
            hint = f"did you mean {close[0]!r}? The" if close else "the"
            raise InputError(
                f"{where} has the unknown key {brief(key)}; {hint} keys are {', '.join(known)}"
            )
    absent = [key for key in needed if key not in value]
    if absent:
        raise InputError(f"{where} has no {absent[0]!r}; add it")


def _each(read: Callable[[Any, str], T]) -> Callable[[Any, str], list[T]]:
    """The reader of a list that is not empty, given the reader of one entry."""

    def read_list(value: Any, where: str) -> list[T]:
        if not _is_list(value) or not len(value):
            raise InputError(
                f"{where} is {brief(value)}; write a list of at least one entry, or omit the key"
            )
        return [read(item, f"{where}[{k}]") for k, item in enumerate(value)]

    return read_list


@dataclass
class _Reader:
    """Reads the parts of one answer.

    Each method takes a value and ``where``, its place in the answer, such as ``support[2].mass``,
    for messages. R cannot tell x from [x], so either stands for the other.

    Attributes:
        rows: The number of the sample's rows of positive weight.
        dim: The number of random coefficients.
        floats: How the answer's floats are read.
        fixed: The number of fixed coefficients.
        kind: The model's features, or None for single choices.
        digits: The digits of all the numbers that have been read so far.
    """

    rows: int
    dim: int
    floats: Floats
    fixed: int
    kind: Kind | None = None
    digits: int = 0

    @property
    def slopes(self) -> int:
        """The number of random slopes."""
        return self.kind.n_slopes if self.kind else self.dim - 1

    def spend(self, bits: int, where: str) -> None:
        """Count a number's size, and refuse an answer that is too long to judge."""
        self.digits += _digits(bits)
        if self.digits > MAX_TOTAL_DIGITS:
            raise InputError(
                f"{where}: the numbers pass the limit of {MAX_TOTAL_DIGITS:,} digits; round them"
            )

    def number(self, value: Any, where: str) -> mpq:
        if _is_list(value) and len(value) == 1:
            value = value[0]
        if isinstance(value, (bool, np.bool_)):
            raise InputError(f"{where} is {value}; write a number")
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            written = "null" if value is None else value
            raise InputError(f"{where} is {written}; write a finite number")
        if self.floats == "binary" and isinstance(value, Decimal):
            value = float(value)
        found = exact(value, self.floats, where)
        self.spend(found.numerator.bit_length() + found.denominator.bit_length(), where)
        return found

    def count(self, value: Any, where: str) -> int:
        found = self.number(value, where)
        if found.denominator != 1 or not 0 <= found < MAX_COUNT:
            raise InputError(f"{where} is {brief(str(found))}; write a count")
        return int(found)

    def vector(self, value: Any, where: str, length: int, meaning: str) -> Point:
        entries = value if _is_list(value) else [value]
        if len(entries) != length:
            raise InputError(f"{where} has {len(entries)} entries; write {length}, {meaning}")
        return tuple(self.number(entry, f"{where}[{k}]") for k, entry in enumerate(entries))

    def point(self, value: Any, where: str) -> Point:
        if self.slopes == self.dim:
            return self.vector(value, where, self.dim, "one for each slope")
        return self.vector(value, where, self.dim, "the intercept and then each slope")

    def signs(self, value: Any, where: str) -> Signs:
        if self.kind and not self.kind.is_single:
            raise InputError(
                f"{where} is for single choices, since in this model mass can lie on a hyperplane; "
                "give only a point"
            )
        if _is_list(value) and len(value) == 1:
            value = value[0]
        is_text = isinstance(value, str) and value not in _SIGNS
        entries = value if is_text or _is_list(value) else [value]
        if len(entries) != self.rows:
            raise InputError(
                f"{where} has {len(entries)} signs; write {self.rows}, one for each row of "
                "positive weight, repeated rows included"
            )
        try:
            return np.array([_SIGNS[entry] for entry in entries], dtype=np.int8)
        except (KeyError, TypeError):
            raise InputError(
                f'{where} is {brief(value)}; write a list of 1 and -1, or a string such as "+-+"'
            ) from None

    def atom(self, value: Any, where: str) -> Atom:
        _object(value, where, ("mass", "point", "signs"), ("mass",))
        if len(value) == 1:
            raise InputError(f"{where} does not say where its mass lies; add 'point' or 'signs'")
        return Atom(self.number(value["mass"], f"{where}.mass"), self.place(value, where))

    def place(self, value: Mapping[str, Any], where: str) -> Place:
        return Place(
            self.point(value["point"], f"{where}.point") if "point" in value else None,
            self.signs(value["signs"], f"{where}.signs") if "signs" in value else None,
        )

    def score(self, value: Any, where: str) -> Score:
        if not isinstance(value, Mapping):
            return Score(self.number(value, where), Place())
        _object(value, where, ("score", "point", "signs"), ("score",))
        return Score(self.number(value["score"], f"{where}.score"), self.place(value, where))

    def theta(self, value: Any, where: str) -> Point:
        if not self.fixed:
            raise InputError(f"the sample has no fixed coefficient; leave {where} out")
        return self.vector(value, where, self.fixed, "one for each fixed coefficient")

    def support(self, value: Any, where: str) -> list[Atom]:
        atoms = _each(self.atom)(value, where)
        # The masses will be put over one denominator, so that is the size that counts.
        scale = 1
        for denominator in {int(atom.mass.denominator) for atom in atoms}:
            scale = math.lcm(scale, denominator)
            if _digits(scale.bit_length()) > MAX_DENOMINATOR_DIGITS:
                raise InputError(
                    f"{where}: the masses' common denominator passes the limit of "
                    f"{MAX_DENOMINATOR_DIGITS:,} digits; write them as decimals"
                )
        self.spend(len(atoms) * scale.bit_length(), where)
        return atoms

    def query(self, value: Any, where: str, more: tuple[str, ...] = ()) -> Query:
        """The query in an object, which must also have the keys ``more``."""
        if not (self.kind and self.kind.has_cases):
            return self.covariates(value, where, more)
        own = self.covariates(value, where, ("others", *more))
        others = _each(self.covariates)(value["others"], f"{where}.others")
        return own._replace(others=tuple(others))

    def covariates(self, value: Any, where: str, more: tuple[str, ...] = ()) -> Query:
        needed = ("z", "v", *more) if self.slopes else ("v", *more)
        _object(value, where, ("z", "v", "w", *more), needed)
        w = value.get("w", [0] * self.fixed)
        return Query(
            self.vector(value.get("z", []), f"{where}.z", self.slopes, "one for each slope"),
            self.number(value["v"], f"{where}.v"),
            self.vector(w, f"{where}.w", self.fixed, "one for each fixed coefficient"),
        )

    def ends(self, value: Mapping[str, Any], where: str) -> tuple[mpq, mpq]:
        lower = self.number(value["lower"], f"{where}.lower")
        upper = self.number(value["upper"], f"{where}.upper")
        return lower, upper

    def bound(self, value: Any, where: str) -> Bound:
        query = self.query(value, where, _ENDS)
        return Bound((query,), *self.ends(value, where))

    def effect(self, value: Any, where: str) -> Bound:
        keys = ("first", "second", *_ENDS)
        _object(value, where, keys, keys)
        first = self.query(value["first"], f"{where}.first")
        second = self.query(value["second"], f"{where}.second")
        return Bound((first, second), *self.ends(value, where))


def read_answer(
    content: Any,
    rows: int,
    dim: int,
    floats: Floats = "decimal",
    fixed: int = 0,
    kind: Kind | None = None,
) -> Answer:
    """The claims in parsed JSON, or in Python's own numbers, lists and arrays.

    The sample has ``rows`` rows of positive weight, ``dim`` random coefficients and ``fixed``
    fixed ones. Its model is of the given ``kind``, and by default has single choices.

    >>> read_answer({"cells": [7], "log_likelihood": "-1/2"}, rows=3, dim=2).cells
    7
    """
    _object(content, "the answer", KEYS)
    allowed = keys_for(kind) if kind else KEYS
    if not content:
        raise InputError(f"the answer is empty; give at least one of {', '.join(allowed)}")
    for key in content:
        if key not in allowed:
            raise InputError(
                f"the key {key!r} does not apply to this sample's model; its keys are "
                f"{', '.join(allowed)}"
            )
    reader = _Reader(rows, dim, floats, fixed, kind)
    parts: dict[str, Callable[[Any, str], Any]] = {
        "cells": reader.count,
        "maximal_cells": reader.count,
        "sign_vectors": _each(reader.signs),
        "points": _each(reader.point),
        "support": reader.support,
        "log_likelihood": reader.number,
        "bounds": _each(reader.bound),
        "effect_bounds": _each(reader.effect),
        "maximum_score": reader.score,
        "theta": reader.theta,
    }
    answer = Answer(**{key: parts[key](value, key) for key, value in content.items()})
    if answer.points and answer.sign_vectors and len(answer.points) != len(answer.sign_vectors):
        raise InputError(
            f"the answer has {len(answer.points)} points and {len(answer.sign_vectors)} sign "
            "vectors; they are matched by position, so give one of each for every cell"
        )
    return answer


def sign_text(signs: Any) -> str:
    """A sign vector as a string, with 0 for a point on the hyperplane.

    >>> sign_text([1, -1, 0])
    '+-0'
    """
    return "".join(_SYMBOLS[sign] for sign in np.asarray(signs).tolist())
