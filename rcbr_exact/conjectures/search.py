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
from ..api.functions import Fit
from ..api.running import running
from ..errors import InputError
from ..report.text import counted
from .plans import DEFAULT_VALUES, SMALL_GRID, Method, Shape, plan
from .properties import Predicate, as_predicate, ask
from .samples import Rows, fit_of, layout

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
        samples: Those that have the property, each as sorted rows (z, ..., v, y). An interval is
            (z, ..., lower, upper), with None at an open end. A search over weights adds the weight
            to each row. After an exhaustive search, those with the smallest numbers come first.
        n_designs: The lists of points (z, v) that were allowed on the grid, or were used.
        n_types: Their distinct combinatorial types, or None after a random search.
        n_fitted: The samples that were fitted and tested.
        n_undecided: The samples on which the predicate returned None, raised ``TooLargeError``,
            or gave an answer that the rounding of irrational masses could have changed.
        is_exhaustive: Whether every type that real numbers allow was fitted with every response
            vector and all the weights that were asked for, and decided with no rounded mass. That
            settles a property of the type alone.
        coverage: Which samples were tried, in words.
    """

    samples: tuple[Rows, ...]
    n_designs: int
    n_types: int | None
    n_fitted: int
    n_undecided: int
    is_exhaustive: bool = False
    coverage: str = field(default="", repr=False)
    _intervals: bool = field(default=False, repr=False)
    _weighted: bool = field(default=False, repr=False)

    @cached_property
    def fits(self) -> Sequence[Fit]:
        """The fit of each of ``samples``. Each is computed when it is asked for."""
        return _Fits(self.samples, self._intervals, self._weighted)

    def __str__(self) -> str:
        found = (
            f"Of {counted(self.n_fitted, 'sample')} fitted, {len(self.samples):,} had the property"
        )
        undecided = f", and {self.n_undecided:,} could not be decided" if self.n_undecided else ""
        lines = textwrap.wrap(f"{found}{undecided}. {self.coverage}", 96)
        if self.samples:
            entries = layout(self._intervals, self._weighted)
            lines += textwrap.wrap(f"The first, as rows {entries}: {self.samples[0]}", 96)
        return "\n".join(lines)


@pickles.as_plain_data
class _Fits(Sequence[Fit]):
    """A sequence that fits a sample each time it is indexed."""

    # A pickle from a release that had only single choices lacks these.
    _intervals = _weighted = False

    def __init__(self, samples: tuple[Rows, ...], intervals: bool, weighted: bool) -> None:
        self._samples, self._intervals, self._weighted = samples, intervals, weighted

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        return fit_of(self._samples[index], self._intervals, self._weighted)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'fit')}>"


class _Tested(NamedTuple):
    """The predicate's answer on one sample, which is None if it is undecided."""

    answer: bool | None
    read_rounded_mass: bool


def _test(
    predicate: Predicate, shape: Shape, samples: Sequence[Rows], wanted: int | None
) -> list[_Tested]:
    """The answers for some samples in turn, until as many as are wanted have the property."""
    results = []
    for rows in samples:
        fit = fit_of(rows, shape.intervals, weighted=shape.weights is not None)
        answer, reading = ask(predicate, fit)
        results.append(_Tested(None if reading.in_doubt else answer, reading.was_read))
        if sum(bool(result.answer) for result in results) == wanted:
            break
    return results


def _answers(
    predicate: Predicate,
    shape: Shape,
    planned: Iterator[Rows],
    total: int,
    limit: int | None,
    alone: bool,
) -> Iterator[tuple[Rows, _Tested]]:
    """Each sample with its answer, in the plan's order whatever the workers, up to the limit."""
    # A single worker that may stop early takes one task at a time, so that it wastes no fits.
    batch_size = _SAMPLES_PER_TASK
    if not (alone and limit):
        batch_size *= _TASKS_PER_BATCH
    done = found = 0
    while samples := list(islice(planned, batch_size)):
        work.report("fitting samples", done, total)
        starts = range(0, len(samples), _SAMPLES_PER_TASK)
        parts = [samples[start : start + _SAMPLES_PER_TASK] for start in starts]
        wanted = None if limit is None else limit - found
        tasks = [(predicate, shape, part, wanted) for part in parts]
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


def _weights(weights: Any) -> list[int]:
    """The argument ``weights``, checked, in ascending order and without repeats."""
    given = list(weights) if np.iterable(weights) else []
    if not given:
        raise InputError("weights must hold the weights that a row may have, as in weights=[1, 2]")
    return sorted({_whole(weight, "one of weights") for weight in given})


def find_counterexamples(
    kind: Predicate | str | None = None,
    rows: int | None = None,
    values: Iterable[int] | None = None,
    *,
    predicate: Predicate | str | None = None,
    dimension: int = 2,
    general_position: bool = False,
    intervals: bool = False,
    weights: Iterable[int] | None = None,
    limit: int | None = None,
    method: Method = "auto",
    count: int | None = None,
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
        rows: The sample size.
        values: The integers that z and v, or the ends, may take. By default they are free, but a
            property that is given by name is sought from -2 to 2 in 6 to 8 unweighted single
            choices with two random coefficients.
        predicate: Another name for ``kind``.
        dimension: The number of random coefficients, including the intercept.
        general_position: Allow no hyperplanes that coincide, are parallel or concur.
        intervals: Make each row an interval [lower, upper), of which one end may be open. With an
            intercept alone it may also be an exact value.
        weights: The positive integers that a row's weight may be. By default it is 1.
        limit: Stop after finding this many.
        method: ``"exhaustive"`` fits one design of each combinatorial type with every response
            vector. ``"random"`` draws samples. ``"auto"`` is exhaustive if there are ``values``,
            or if that takes at most 20,000 fits. With a ``count``, it draws at random in place of
            listing over 200,000 designs.
        count: The most samples that are fitted, by any method. By default a random search makes
            2,000 draws, and an exhaustive one runs to its end.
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
    if intervals and general_position and dim > 1:
        raise InputError(
            "the two ends of an interval are parallel, so with a slope they are never in general "
            "position; leave out general_position, or pass dimension=1"
        )
    allowed = None if weights is None else _weights(weights)
    shape = Shape(_whole(rows, "rows"), dim, bool(general_position), grid, bool(intervals), allowed)
    limit = None if limit is None else _whole(limit, "limit")
    count = None if count is None else _whole(count, "count")

    # Choose the samples, and test them.
    with running(n_jobs, progress):
        chosen = plan(shape, method, count, _whole(seed, "seed", 0), isinstance(given, str))
        total = min(chosen.n_samples, count or chosen.n_samples)
        planned = islice(chosen.samples, total)
        found = []
        fitted = undecided = rounded = 0
        for sample, tested in _answers(test, shape, planned, total, limit, n_jobs in (None, 1)):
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
        cause = "limit" if len(found) == limit else "count"
        coverage += f" It stopped at its {cause}, after {fitted:,} of {chosen.n_samples:,} samples."
    if rounded:
        coverage += (
            f" The predicate read rounded masses in {counted(rounded, 'sample')}, so the search "
            "does not count as exhaustive, and a sample is undecided if the rounding could have "
            "changed its answer. cell.price, cell.is_tight and fit.exact_masses() are exact."
        )
    whole = chosen.every_type and fitted == chosen.n_samples and not (undecided or rounded)
    return Counterexamples(
        tuple(found),
        chosen.n_designs,
        chosen.n_types,
        fitted,
        undecided,
        whole,
        coverage,
        _intervals=shape.intervals,
        _weighted=allowed is not None,
    )
