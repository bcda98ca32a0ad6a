"""The search of small samples for those whose fit has a given property."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, get_args

import numpy as np

from .. import pickles, work
from ..api.functions import Fit, npmle
from ..api.running import running
from ..errors import InputError
from ..report.text import counted
from .plans import SMALL_GRID, Method, Rows, SearchPlan, Shape, plan
from .properties import Predicate, as_predicate, ask

#: The grid of a property that is given by name, on the line and in the plane.
DEFAULT_VALUES = (-2, -1, 0, 1, 2)
#: A grid's numbers are at most this in size.
MAX_VALUE = 10**6
#: The samples that a worker takes at a time.
_SAMPLES_PER_TASK = 32
#: The tasks that are handed out together.
_TASKS_PER_BATCH = 64


@pickles.as_plain_data
@dataclass(frozen=True)
class Counterexamples:
    """What a search found, and how much it covered. Printing it says both in words.

    Attributes:
        samples: Those that have the property, each as sorted rows (z, ..., v, y). After an
            exhaustive search, those with the smallest numbers come first.
        n_designs: The lists of points (z, v) that were allowed on the grid, or were used.
        n_types: Their distinct combinatorial types, or None after a random search.
        n_fitted: The samples that were fitted and tested.
        n_undecided: The samples on which the predicate returned None, raised ``TooLargeError``,
            or gave an answer that the rounding of irrational masses could have changed.
        is_exhaustive: Whether every type that real numbers allow was fitted with every response
            vector, and decided with no rounded mass. That settles a property of the type alone.
        coverage: Which samples were tried, in words.
    """

    samples: tuple[Rows, ...]
    n_designs: int
    n_types: int | None
    n_fitted: int
    n_undecided: int
    is_exhaustive: bool = False
    coverage: str = field(default="", repr=False)

    @cached_property
    def fits(self) -> Sequence[Fit]:
        """The fit of each of ``samples``. Each is computed when it is asked for."""
        return _Fits(self.samples)

    def __str__(self) -> str:
        found = (
            f"Of {counted(self.n_fitted, 'sample')} fitted, {len(self.samples):,} had the property"
        )
        undecided = f", and {self.n_undecided:,} could not be decided" if self.n_undecided else ""
        lines = textwrap.wrap(f"{found}{undecided}. {self.coverage}", 96)
        if self.samples:
            lines += textwrap.wrap(f"The first, as rows (z, v, y): {self.samples[0]}", 96)
        return "\n".join(lines)


@pickles.as_plain_data
class _Fits(Sequence[Fit]):
    """A sequence that fits a sample each time it is indexed."""

    def __init__(self, samples: tuple[Rows, ...]) -> None:
        self._samples = samples

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._samples[index]
        return list(map(_fit, chosen)) if isinstance(index, slice) else _fit(chosen)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'fit')}>"


def _fit(rows: Rows) -> Fit:
    """The fit of rows (*z, v, y)."""
    table = np.array(rows)
    z = table[:, :-2] if table.shape[1] > 2 else None
    return npmle(table[:, -1], z, table[:, -2], solver="working-set")


class _Tested(NamedTuple):
    """The predicate's answer on one sample, which is None if it is undecided."""

    answer: bool | None
    read_rounded_mass: bool


def _test(predicate: Predicate, samples: Sequence[Rows], wanted: int | None) -> list[_Tested]:
    """The answers for some samples in turn, until as many as are wanted have the property."""
    results = []
    for rows in samples:
        answer, reading = ask(predicate, _fit(rows))
        results.append(_Tested(None if reading.in_doubt else answer, reading.was_read))
        if sum(bool(result.answer) for result in results) == wanted:
            break
    return results


def _answers(
    predicate: Predicate, chosen: SearchPlan, limit: int | None, alone: bool
) -> Iterator[tuple[Rows, _Tested]]:
    """Each sample with its answer, in the plan's order whatever the workers, up to the limit."""
    # A single worker that may stop early takes one task at a time, so that it wastes no fits.
    batch_size = _SAMPLES_PER_TASK
    if not (alone and limit):
        batch_size *= _TASKS_PER_BATCH
    done = found = 0
    while samples := list(islice(chosen.samples, batch_size)):
        work.report("fitting samples", done, chosen.n_samples)
        starts = range(0, len(samples), _SAMPLES_PER_TASK)
        parts = [samples[start : start + _SAMPLES_PER_TASK] for start in starts]
        wanted = None if limit is None else limit - found
        tasks = [(predicate, part, wanted) for part in parts]
        results = list(work.spread(_test, tasks, "this batch", "processes"))
        for part, answers in zip(parts, results, strict=True):
            # A task stops short only if it has reached the limit by itself.
            for rows, tested in zip(part, answers, strict=False):
                yield rows, tested
                if tested.answer:
                    found += 1
                if found == limit:
                    return
        done += len(samples)


def _whole(value: Any, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)) or value < least:
        raise InputError(f"{name} is {value!r}; pass a whole number, {least} or more")
    return int(value)


def _grid(values: Any) -> list[int]:
    """The argument ``values``, checked, in ascending order and without repeats."""
    given = list(values) if np.iterable(values) else []
    whole = all(isinstance(x, (int, np.integer)) and abs(int(x)) <= MAX_VALUE for x in given)
    if not whole or len(set(given)) < 2:
        raise InputError("values must hold two or more whole numbers, each at most 10^6 in size")
    return sorted(set(map(int, given)))


def find_counterexamples(
    kind: Predicate | str | None = None,
    rows: int | None = None,
    values: Iterable[int] | None = None,
    *,
    predicate: Predicate | str | None = None,
    dimension: int = 2,
    general_position: bool = False,
    limit: int | None = None,
    method: Method = "auto",
    count: int = 2_000,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Counterexamples:
    """Search the samples of some size for those whose fit has a property.

    Args:
        kind: The predicate: a function that takes a ``Fit`` and returns True if it is a
            counterexample, or None if it cannot tell. It may also be one of the names
            ``"not unique"``, ``"irrational"`` (for the reported masses) and ``"not sharp"`` (if
            the paper's bounds on the effect between two points of the grid are too wide).
        rows: The sample size. Every row has weight 1.
        values: The integers that z and v may take. By default they are free, except that a
            property given by name is sought from -2 to 2, with up to two random coefficients.
        predicate: Another name for ``kind``.
        dimension: The number of random coefficients, including the intercept.
        general_position: Allow no hyperplanes that coincide, are parallel or concur.
        limit: Stop after finding this many.
        method: ``"exhaustive"`` fits one design of each combinatorial type with every response
            vector. ``"random"`` draws samples. ``"auto"`` is exhaustive if there are ``values``,
            or if that takes at most 20,000 fits.
        count: The number of random draws.
        seed: The seed of the random draws.
        n_jobs: The number of joblib workers; -1 is one a core. The result does not depend on it.
        progress: Whether to show progress. By default it is shown in a terminal or a notebook.

    Returns:
        The samples that have the property, and an account of those that were tried.

    Example:
        >>> found = find_counterexamples(lambda fit: len(fit.support) == 3, rows=3)
        >>> len(found.samples), found.n_fitted, found.is_exhaustive
        (4, 76, True)
        >>> found.samples[0]
        ((-1, 0, 0), (0, 0, 1), (1, 0, 0))
    """
    # Check the arguments. Exactly one of the two names for the predicate must be used.
    if (kind is None) == (predicate is None):
        raise InputError("pass one predicate, as in find_counterexamples(predicate, rows)")
    if method not in get_args(Method):
        raise InputError(f"method={method!r} is unknown; use one of {get_args(Method)}")
    given = predicate if kind is None else kind
    dim = _whole(dimension, "dimension")
    grid = None if values is None else _grid(values)
    default_grid = DEFAULT_VALUES if dim <= 2 else SMALL_GRID
    test = as_predicate(given, grid or default_grid)
    if grid is None and isinstance(given, str) and method == "auto" and dim <= 2:
        grid = list(DEFAULT_VALUES)
    shape = Shape(_whole(rows, "rows"), dim, bool(general_position), grid)
    limit = None if limit is None else _whole(limit, "limit")

    # Choose the samples, and test them.
    with running(n_jobs, progress):
        chosen = plan(shape, method, _whole(count, "count"), _whole(seed, "seed", 0))
        found = []
        fitted = undecided = rounded = 0
        for sample, tested in _answers(test, chosen, limit, alone=n_jobs in (None, 1)):
            fitted += 1
            if tested.read_rounded_mass:
                rounded += 1
            if tested.answer is None:
                undecided += 1
            elif tested.answer:
                found.append(sample)

    # Say what the search covered.
    coverage = chosen.description
    if fitted < chosen.n_samples:
        coverage += f" It stopped at its limit, after {fitted:,} of {chosen.n_samples:,} samples."
    if rounded:
        coverage += (
            f" The predicate read rounded masses in {counted(rounded, 'sample')}, so the search "
            "does not count as exhaustive, and a sample is undecided if the rounding could have "
            "changed its answer. cell.price, cell.is_tight and fit.exact_masses() are exact."
        )
    whole = chosen.every_type and fitted == chosen.n_samples and not (undecided or rounded)
    return Counterexamples(
        tuple(found), chosen.n_designs, chosen.n_types, fitted, undecided, whole, coverage
    )
