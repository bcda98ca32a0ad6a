"""Which samples a stress test runs, and in what order."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import count as counting
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...exact.rational import brief
from ..samples import structured
from ..samples.corpus import Case, cases
from ..samples.csv_layout import as_doubles, fit_file, is_result_file, read_csv
from ..samples.ends import needs_stretching, stated_sample
from ..samples.families import GENERATORS, LARGE_ROWS, random_sample
from ..samples.names import FAMILIES, MODELS
from ..samples.problem import most_cells
from ..samples.survey import AnyProblem, Survey, model_of, problem_of
from ..samples.survey_corpus import survey_cases
from ..samples.survey_families import random_survey

DIMENSIONS = (1, 2, 3, 4)
MAX_DIMENSION = 8
#: A random family is given up once the filters have refused this many of its samples in a row.
PATIENCE = 200
#: A large sample is left out if its size allows more cells, since our own count would be slow.
LARGE_CELLS = 500_000

#: A random sample is named by its generator, dimension, seed and index, as in rounding-2d-0-17.
#: Under the other models, the generator's name is the model's.
_GENERATOR = "|".join(map(re.escape, (*GENERATORS, *MODELS[1:])))
_RANDOM_NAME = re.compile(rf"({_GENERATOR})-([1-{MAX_DIMENSION}])d-(-?[0-9]+)-([0-9]+)")


class Trial(NamedTuple):
    """A sample to run a program on."""

    family: str
    name: str
    problem: AnyProblem
    catches: str = ""


def _in_turn(streams: Sequence[Iterator[Trial]]) -> Iterator[Trial]:
    """One trial from each stream in turn, until all have ended."""
    while True:
        batch: list[Trial] = []
        for stream in streams:
            batch += islice(stream, 1)
        if not batch:
            return
        yield from batch


def cases_of(models: Collection[str], closed: str) -> list[Case]:
    """The cases of the corpus that belong to some models."""
    return [case for case in (*cases(), *survey_cases(closed)) if model_of(case.problem) in models]


def _as_trials(chosen: Iterable[Case]) -> list[Trial]:
    return [Trial("corpus", case.name, case.problem, case.catches) for case in chosen]


def _rank(trial: Trial) -> tuple[int, int]:
    """What most programs take comes first: the plane for single choices, and otherwise the line."""
    if isinstance(trial.problem, Survey):
        return 1, trial.problem.dim
    return 0, 0 if trial.problem.dim == 2 else 1


def own_trials(
    paths: Iterable[str], doubles: bool = False, closed: str | None = None
) -> list[Trial]:
    """The user's samples: CSV files, result files, and the CSV files in folders."""
    trials = []
    for path in map(Path, paths):
        files = sorted(path.glob("*.csv")) if path.is_dir() else [path]
        if not files:
            raise InputError(f"--sample: the folder {path} holds no .csv file; name another")
        trials += [Trial("own", file.stem, _own_problem(file, doubles, closed)) for file in files]
    return trials


def _own_problem(path: Path, doubles: bool, closed: str | None) -> AnyProblem:
    """The rows in one of the user's files, unless a program could not be given them."""
    if is_result_file(path):
        fit = fit_file(path, closed=closed)
        problem = problem_of(stated_sample(fit), fit._record.theta)
    else:
        sample = read_csv(path, closed)
        if sample.x.w:
            raise InputError(
                f"--sample: {path} has fixed coefficients, which a stress test does not vary; pass "
                "a result file, whose theta is then subtracted from v, or judge the answer with "
                "check"
            )
        problem = problem_of(sample)
    if doubles:
        problem = problem_of(as_doubles(problem.sample))
    if isinstance(problem, Survey) and not problem.is_possible:
        fit_file(path, doubles, closed)  # This refuses the sample, and says who is impossible.
    if "/" in problem.to_csv():
        raise InputError(
            f"--sample: {path} holds a number such as 1/3 that no decimal writes, and a program "
            "is promised decimals; rescale that column"
        )
    return problem


@dataclass(frozen=True)
class Selection:
    """The user's choice of samples.

    Attributes:
        families: Some of ``FAMILIES`` and of the structured designs.
        dimensions: The numbers of random coefficients.
        seed: The seed of the random families.
        rows: The number of rows in a random sample, or None for a few.
        doubles: Whether to keep only what can fairly be asked of a program that uses doubles.
        unweighted: Whether to keep only samples whose weights are all 1.
        skip: Patterns for the names of samples that are left out.
        models: Some of ``MODELS``.
        closed: The ends that belong to an interval.
    """

    families: Collection[str] = FAMILIES
    dimensions: Collection[int] = DIMENSIONS
    seed: int = 0
    rows: int | None = None
    doubles: bool = False
    unweighted: bool = False
    skip: Collection[str] = ()
    models: Collection[str] = ("single",)
    closed: str = "lower"

    def allows(self, trial: Trial) -> bool:
        """Whether a trial passes the filters.

        Looking for a double in every cell costs more than a run does. So that is done here for
        the corpus only, and for another sample once a program has failed on it.
        """
        problem = trial.problem
        if problem.dim not in self.dimensions or (self.unweighted and problem.is_weighted):
            return False
        if any(fnmatchcase(trial.name, pattern) for pattern in self.skip):
            return False
        if not self.doubles:
            return True
        return problem.fair_to_doubles if trial.family == "corpus" else problem.exact_in_doubles

    @property
    def _cycle(self) -> list[int]:
        """The dimensions that a family's samples take in turn.

        Most programs are planar, so the plane comes first and comes up twice as often.
        """
        others = sorted(set(self.dimensions) - {2})
        return [2, *others, 2] if 2 in self.dimensions else others

    def _random(self, generator: str, dim: int, seed: int, index: int) -> AnyProblem:
        if generator in GENERATORS:
            return random_sample(generator, dim, seed, index, self.rows)
        if not self._has_dimension(generator, dim):
            raise InputError(f"--closed {self.closed} has samples only in dimension 1; use that")
        return random_survey(generator, dim, seed, index, self.rows, self.closed)

    def _has_dimension(self, generator: str, dim: int) -> bool:
        """Intervals that hold both ends, or neither, can have no covariate."""
        return dim == 1 or not (generator.startswith("intervals") and needs_stretching(self.closed))

    def _trial(self, family: str, generator: str, dim: int, index: int) -> Trial:
        problem = self._random(generator, dim, self.seed, index)
        return Trial(family, f"{generator}-{dim}d-{self.seed}-{index}", problem)

    def _large(self) -> Iterator[Trial]:
        """One sample of each size for each turn of the cycle, and no more, since they are slow."""
        trials = (
            self._trial("large", "large", dim, index)
            for index, (dim, rows) in enumerate(product(self._cycle, LARGE_ROWS))
            if self.rows or most_cells(rows, dim) <= LARGE_CELLS
        )
        return filter(self.allows, trials)

    def _crowded(self) -> Iterator[Trial]:
        """One sample in each dimension but the line, where the answer could be too long to read."""
        dimensions = sorted(set(self.dimensions) - {1})
        return filter(self.allows, (self._trial("crowded", "crowded", d, 0) for d in dimensions))

    def _drawn(self, family: str, generator: str, first: int = 0) -> Iterator[Trial]:
        """A generator's samples, whose cycle of dimensions begins at the position ``first``."""
        cycle = self._cycle
        if generator in MODELS:
            cycle = [d for d in sorted(set(self.dimensions)) if self._has_dimension(generator, d)]
        if not cycle:
            return
        refused = 0
        for index in counting():
            trial = self._trial(family, generator, cycle[(first + index) % len(cycle)], index)
            if self.allows(trial):
                refused = 0
                yield trial
            else:
                refused += 1
                if refused == PATIENCE:
                    return

    def _stream(self, family: str) -> Iterator[Trial]:
        """A family's samples. The structured designs take turns, each from another dimension."""
        if family != "structured":
            return self._drawn(family, family)
        designs = enumerate(structured.FAMILIES)
        return _in_turn([self._drawn(family, design, first) for first, design in designs])

    def rounds(self, count: int, more: int = 0) -> tuple[list[Trial], Iterator[Trial]]:
        """The trials that always run, and those that run if there is time.

        The first are the corpus and ``count`` samples of each random family, in the order of
        ``_rank``. The others are ``more`` samples of each of the small families, taken in turn.
        """
        first: list[Trial] = []
        rest: list[Iterator[Trial]] = []
        for family in (*FAMILIES, *structured.FAMILIES):
            if family not in self.families:
                continue
            random_families: list[str] = []
            if family == "corpus":
                first += filter(self.allows, _as_trials(cases_of(self.models, self.closed)))
            elif family == "tied":  # Each model is counted as a family of its own.
                random_families = [model for model in MODELS[1:] if model in self.models]
            elif "single" not in self.models:
                continue
            elif family == "large":
                first += islice(self._large(), max(count, len(LARGE_ROWS)))
            elif family == "crowded":
                first += self._crowded()
            else:
                random_families = [family]
            for stream in map(self._stream, random_families):
                first += islice(stream, count)
                rest.append(islice(stream, more))
        return sorted(first, key=_rank), _in_turn(rest)

    def named(self, patterns: Iterable[str]) -> list[Trial]:
        """The cases whose names match, and the random samples that are named in full."""
        found: dict[str, Trial] = {}
        for pattern in patterns:
            if match := _RANDOM_NAME.fullmatch(pattern):
                generator = match[1]
                dim, seed, index = int(match[2]), int(match[3]), int(match[4])
                found[pattern] = Trial(
                    generator, pattern, self._random(generator, dim, seed, index)
                )
            else:
                chosen = matching(pattern, "--case", self.models, self.closed)
                found |= {trial.name: trial for trial in _as_trials(chosen)}
        return list(filter(self.allows, found.values()))

    def check_skipped(self, own: Sequence[Trial]) -> None:
        """Refuse a pattern that can skip nothing, since it is probably misspelled."""
        others = [trial.name for trial in own]
        generators = (*GENERATORS, *MODELS[1:])
        others += [f"{g}-{dim}d-{self.seed}-0" for g in generators for dim in self.dimensions]
        for pattern in self.skip:
            if _RANDOM_NAME.fullmatch(pattern):
                continue
            if not any(fnmatchcase(name, pattern) for name in others):
                # This raises unless a case of the corpus matches.
                matching(pattern, "--skip", MODELS, self.closed)


def matching(pattern: str, flag: str, models: Collection[str], closed: str) -> list[Case]:
    """The cases of some models whose names match a pattern that was given with a flag."""
    every = cases_of(MODELS, closed)
    named = [case for case in every if fnmatchcase(case.name, pattern)]
    found = [case for case in named if model_of(case.problem) in models]
    if found:
        return found
    if named:
        model = model_of(named[0].problem)
        raise InputError(f"{flag}: {named[0].name} is a case of another model; add --model {model}")
    close = difflib.get_close_matches(pattern[:100], [case.name for case in every], 1)
    hint = f"did you mean {close[0]}?" if close else "`rcbr-exact cases --list` gives the names"
    raise InputError(f"{flag}: no case is named {brief(pattern)}; {hint}")
