"""The exact answer in the format that back ends use, and the corpus as files."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ...api.result import Fit
from ...data import Covariates, kind_of
from ...errors import InputError, TooLargeError
from ...estimation.cells import Cell
from ...estimation.profile import is_heuristic
from ...exact.rational import to_decimal, to_text
from ...output import PathLike, check_target, write_file
from ..samples.corpus import Case
from ..samples.ends import stated_sample, stretch_of
from ..samples.long_form import long_form
from ..samples.survey import model_of
from .answers import KEYS, Query, keys_for, sign_text
from .queries import bounds_at
from .several import stated_point
from .verifying import COUNTED, caveats, why_unverified

#: The decimals of a log-likelihood.
PLACES = 25
#: Unless they are asked for, the cells are listed only if their signs number at most this.
LISTED_SIGNS = 10**6
#: A cell of the support has its signs beside its point if the sample has at most this many rows.
SIGNED_ROWS = 1_000
#: In the other models, maximal cells are sought unasked if there are at most this many flats.
QUICK_FLATS = 20_000


class Reference(NamedTuple):
    """An exact answer.

    Attributes:
        content: The keys of the format. Numbers other than counts are strings, to keep them exact.
        left_out: The keys that were not asked for and would have been slow or very long.
        verified: Whether the independent verifier proved the fit.
        caveats: Sentences on what it did not prove.
    """

    content: dict[str, Any]
    left_out: tuple[str, ...]
    verified: bool
    caveats: tuple[str, ...]


def _query_text(query: Query) -> dict[str, Any]:
    z, v, w, others = query
    text: dict[str, Any] = {"z": list(map(to_decimal, z)), "v": to_decimal(v)}
    if w:
        text["w"] = list(map(to_decimal, w))
    if others:
        text["others"] = list(map(_query_text, others))
    return text


def _row_as_query(x: Covariates, row: int) -> Query:
    z = tuple(column.values[column.codes[row]] for column in x.z)
    w = tuple(column.values[column.codes[row]] for column in x.w)
    return Query(z, x.v.values[x.v.codes[row]], w)


class _Writer:
    """Writes a fit as an answer. Each key of the format has a method of the same name."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.events = fit._record.optimum.events
        # Irrational probabilities are rounded to decimals, and rational ones read best as ratios.
        self.probability: Callable[[Any], str] = to_decimal if fit.certificate.gap else to_text

    @cached_property
    def _listed(self) -> list[Any]:
        return sorted(self.fit.arrangement.cells, key=lambda cell: cell.signs)

    @cached_property
    def _queries(self) -> list[Query]:
        """Where to state bounds: on a row's own hyperplane, parallel to it, and across it.

        Among several alternatives, that row is the first of a case, against the others.
        """
        sample, row = stated_sample(self.fit), self.events.rows[0]
        if sample.choices is None:
            query = _row_as_query(sample.x, row)
        else:
            rows, case, _ = long_form(sample)
            own = np.flatnonzero(case == sample.choices.case[row])
            query, *others = (_row_as_query(rows.x, k) for k in own.tolist())
            query = query._replace(others=tuple(others))
        half = mpq(1, 2)
        moved = query._replace(z=tuple(entry + half for entry in query.z))
        return list(dict.fromkeys([query, query._replace(v=query.v + half), moved]))

    def _place(self, cell: Cell) -> dict[str, Any]:
        """A cell's point, and its signs unless they would be long."""
        events = self.events
        place = {"point": list(map(to_text, stated_point(self.fit, cell)))}
        if not events.is_single or len(events.rows) > SIGNED_ROWS:
            return place
        positive = (cell._signs > 0)[events.of_row[events.rows]]
        return {**place, "signs": sign_text(np.where(positive, 1, -1))}

    def _ends(self, *queries: Query) -> dict[str, str]:
        """Our bounds at some queries, which are first put in the coordinates of our fit."""
        asked = [query._replace(v=stretch_of(self.fit).forward(query.v)) for query in queries]
        lower, upper = bounds_at(self.fit, asked)
        return {"lower": self.probability(lower), "upper": self.probability(upper)}

    def cells(self) -> int:
        return self.fit.f_vector[-1]

    def maximal_cells(self) -> int:
        return self.fit.n_maximal_cells

    def sign_vectors(self) -> list[str]:
        return [sign_text(cell.signs) for cell in self._listed]

    def points(self) -> list[list[str]]:
        return [list(map(to_text, cell.point)) for cell in self._listed]

    def support(self) -> list[dict[str, Any]]:
        return [{"mass": self.probability(c.mass)} | self._place(c) for c in self.fit.support]

    def log_likelihood(self) -> str:
        certificate = self.fit.certificate
        return to_decimal(round((certificate.lower + certificate.upper) / 2, PLACES))

    def bounds(self) -> list[dict[str, Any]]:
        return [_query_text(query) | self._ends(query) for query in self._queries]

    def effect_bounds(self) -> list[dict[str, Any]]:
        return [
            {"first": _query_text(first), "second": _query_text(second)} | self._ends(first, second)
            for first, second in combinations(self._queries, 2)
        ]

    def maximum_score(self) -> dict[str, Any]:
        best = self.fit.maximum_score
        return {"score": to_decimal(best.score)} | self._place(best.cells[0])

    def theta(self) -> list[str]:
        return list(map(to_decimal, self.fit._record.theta))


def _too_slow(fit: Fit) -> set[str]:
    """The keys that would take much longer than the fit did, or would make a very long file."""
    events = fit._record.optimum.events
    if not events.is_single:
        is_quick = sum(events.space.flat_bounds) <= QUICK_FLATS
        return set() if is_quick else {"maximal_cells", "maximum_score"}
    if not fit._record.census.is_reported:
        return {*COUNTED, "maximum_score"}
    rows = len(events.rows)
    return {"sign_vectors", "points"} if fit.f_vector[-1] * rows > LISTED_SIGNS else set()


def exact_answer(fit: Fit, keys: Collection[str] | None = None) -> Reference:
    """A fit in the format of an answer, after the verifier has examined it.

    Args:
        fit: Our own fit.
        keys: What to state. By default it is every key that applies and is quick to compute.
    """
    if fit.profile and not fit.is_optimal and is_heuristic(fit.sample):
        raise InputError(
            "under this model the search for fixed coefficients is heuristic, so its result is no "
            "reference; pass the result of `rcbr-exact fit --theta ... --out`"
        )
    if not fit.is_optimal:
        raise InputError(
            "the fit was stopped before it was proven to be the maximum, so it is no reference; "
            "fit the sample with a longer --time-limit, or hold theta fixed with --theta"
        )
    if keys and "theta" in keys and not fit.profile:
        raise InputError("no fixed coefficient was searched for; leave out the key theta")
    kind = kind_of(fit.sample)
    allowed = keys_for(kind)
    if refused := [key for key in keys or () if key not in allowed]:
        raise InputError(
            f"--key {refused[0]} does not apply to this model; its keys are {', '.join(allowed)}"
        )
    left_out = set() if keys else _too_slow(fit)
    wanted = set(keys or allowed) - left_out
    if fit.profile:
        # The other keys hold at our theta, which need not be the only maximiser, so it is stated.
        wanted.add("theta")
    else:
        wanted.discard("theta")
    chosen = [key for key in KEYS if key in wanted]

    reason = why_unverified(fit, chosen)
    writer = _Writer(fit)
    content = {key: getattr(writer, key)() for key in chosen}
    omitted = tuple(key for key in allowed if key in left_out)
    return Reference(content, omitted, not reason, caveats([reason], chosen, kind.is_single))


def to_json(content: dict[str, Any]) -> bytes:
    """JSON with a line for each key, and for each entry of a list."""

    def entry(value: Any) -> str:
        if not isinstance(value, list):
            return json.dumps(value)
        return "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"

    lines = ",\n".join(f"  {json.dumps(key)}: {entry(value)}" for key, value in content.items())
    return f"{{\n{lines}\n}}\n".encode()


def _description(case: Case, verified: bool) -> dict[str, Any]:
    """A case's entry in index.json."""
    fit = case.problem.fit
    try:
        masses = [str(mass) for mass in fit.exact_masses()]
    except TooLargeError:
        masses = None
    return {
        "name": case.name,
        "model": model_of(case.problem),
        "catches": case.catches,
        "traits": case.traits,
        "dimension": case.problem.dim,
        "rows": len(case.problem.rows),
        "weighted": case.problem.is_weighted,
        "exact_in_doubles": case.problem.exact_in_doubles,
        "fair_to_doubles": case.problem.fair_to_doubles,
        "verified": verified,
        "f_vector": fit.f_vector if kind_of(fit.sample).is_single else None,
        "is_unique": fit.is_unique,
        "exact_masses": masses,
    }


def make_folder(path: PathLike) -> Path:
    """A folder, made with its parents if it is not there."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {path}: {error.strerror}; choose another place"
        ) from None
    return Path(path)


def write_corpus(
    path: PathLike, chosen: Sequence[Case], overwrite: bool = False
) -> dict[str, Reference]:
    """Write NAME.csv and NAME.json for each case, and index.json, and return the answers by name.

    Nothing is written if a name is in use, or if the verifier refutes one of the answers.
    """
    folder = make_folder(path)
    names = [f"{case.name}.{kind}" for case in chosen for kind in ("csv", "json")]
    for name in (*names, "index.json"):
        check_target(folder / name, overwrite)
    answers = {case.name: exact_answer(case.problem.fit) for case in chosen}
    for case in chosen:
        write_file(folder / f"{case.name}.csv", case.problem.to_csv().encode(), overwrite)
        write_file(folder / f"{case.name}.json", to_json(answers[case.name].content), overwrite)
    index = {"cases": [_description(case, answers[case.name].verified) for case in chosen]}
    write_file(folder / "index.json", to_json(index), overwrite)
    return answers
