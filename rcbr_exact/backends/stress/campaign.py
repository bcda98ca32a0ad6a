"""Running a back end on many samples, and counting the results."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, takewhile

from ...api.result import Fit
from ..judging.verdict import Kind
from ..judging.verifying import COUNTED, concerning
from ..samples.problem import Problem
from .parallel import in_order
from .selection import Trial
from .trial import Attempt, Harness

#: By default each random family has at least this many samples, and if time allows this many. A
#: fault that strikes 2 in 100 of one family escapes 250 with probability 0.98^250, about 0.6%.
FEWEST = 20
MOST = 250


@dataclass
class Standing:
    """What has happened so far.

    Attributes:
        families: For each family, how many samples ``passed``, ``failed`` and were ``not_run``,
            and how many failures were ``excused`` because doubles cannot express the answer.
            A crowded sample on which the program ran out of time is counted as ``too_slow``.
        checked: For each key, how many answers had it.
        caveats: For each sentence on what was not verified, the names of the samples that had it.
        failures: The trials that failed, in order.
        answered: How many runs gave an answer, which was then judged by our own fit.
        verified: For how many of those our own fit was verified.
        most_rows: The size of the largest sample that was run.
        most_cells: The most cells in a sample of single choices that got an answer.
        all_counted: False if the cells of such a sample were too many to count for that figure.
    """

    families: dict[str, Counter[str]] = field(default_factory=dict)
    checked: Counter[str] = field(default_factory=Counter)
    caveats: dict[str, list[str]] = field(default_factory=dict)
    failures: list[tuple[Trial, Attempt]] = field(default_factory=list)
    answered: int = 0
    verified: int = 0
    most_rows: int = 0
    most_cells: int = 0
    all_counted: bool = True

    def add(self, trial: Trial, outcome: Attempt, result: str) -> None:
        """Count one run, whose ``result`` is passed, failed, excused or too_slow."""
        self.families.setdefault(trial.family, Counter())[result] += 1
        self.most_rows = max(self.most_rows, len(trial.problem.rows))
        if result == "failed":
            self.failures.append((trial, outcome))
        if outcome.verdict is not None:
            self.answered += 1
            if outcome.verdict.verified:
                self.verified += 1
            self.checked.update(outcome.verdict.checked)
            if isinstance(trial.problem, Problem):
                self.count_cells(trial.problem.fit, outcome.verdict.checked)
            for caveat in outcome.verdict.caveats:
                self.caveats.setdefault(caveat, []).append(trial.name)

    def count_cells(self, fit: Fit, keys: Collection[str]) -> None:
        """Note the cells of a sample, if they are quick to count or some key has counted them."""
        if fit._record.census.is_reported or not COUNTED.isdisjoint(keys):
            self.most_cells = max(self.most_cells, fit.f_vector[-1])
        else:
            self.all_counted = False

    def named_caveats(self) -> list[str]:
        """The sentences on what was not verified, with the samples that they concern."""
        return [concerning(caveat, names) for caveat, names in self.caveats.items()]

    def one_of_each_kind(self) -> dict[Kind, tuple[Trial, Attempt]]:
        """The first failure with each kind of finding."""
        found: dict[Kind, tuple[Trial, Attempt]] = {}
        for trial, outcome in self.failures:
            for kind in outcome.kinds:
                found.setdefault(kind, (trial, outcome))
        return found


@dataclass(frozen=True)
class Campaign:
    """How the trials are run.

    Attributes:
        seconds: The time from the start after which no more optional trials begin.
        keep_going: Whether to go on after a failure.
        doubles: Whether to excuse a failure where a cell may hold no point of doubles.
        jobs: How many runs may overlap.
    """

    harness: Harness
    seconds: float
    keep_going: bool = False
    doubles: bool = False
    jobs: int = 1

    def run(
        self, required: Sequence[Trial], optional: Iterator[Trial], standing: Standing
    ) -> Iterator[tuple[Trial, Attempt, bool]]:
        """Yield each trial, its outcome and whether it failed, once ``standing`` has counted it."""
        deadline = time.monotonic() + self.seconds
        trials = chain(required, takewhile(lambda _: time.monotonic() < deadline, optional))
        standing.families |= {trial.family: Counter() for trial in required}
        done = 0
        attempts = in_order(lambda trial: self.harness.attempt(trial.problem), trials, self.jobs)
        with closing(attempts):
            for trial, outcome in attempts:
                done += 1
                if not outcome.findings:
                    result = "passed"
                elif trial.family == "crowded" and outcome.kinds == ("hang",):
                    result = "too_slow"  # A right program may be slow on thousands of cells.
                elif self.doubles and not outcome.fair_to_doubles:
                    result = "excused"
                else:
                    result = "failed"
                standing.add(trial, outcome, result)
                yield trial, outcome, result == "failed"
                if result == "failed" and not self.keep_going:
                    break
        for trial in required[done:]:
            standing.families[trial.family]["not_run"] += 1
