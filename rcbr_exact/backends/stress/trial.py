"""Trying a back end on a sample, shrinking a failure, and saving it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gmpy2 import mpq

from ...errors import InputError, InternalError
from ...exact.rational import Floats, parse
from ...output import PathLike, write_file
from ..judging import sign_vectors
from ..judging.answers import parse_json
from ..judging.checking import TOLERANCE, answer_to, judge, passes_as_doubles
from ..judging.export import Reference, exact_answer, make_folder, to_json
from ..judging.verdict import Finding, Kind, Verdict
from ..samples.problem import SEPARATED_SIZE, Problem
from ..samples.survey import AnyProblem, Survey
from .running import Run
from .selection import Trial
from .shrinking import shrink, shrink_survey

#: In a sample of at most this many rows, every cell is searched for a point of doubles.
FEW_ROWS = 12


class Attempt(NamedTuple):
    """One run of a back end, judged. It has a verdict if the program gave an answer."""

    problem: AnyProblem
    run: Run
    findings: tuple[Finding, ...]
    verdict: Verdict | None = None

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(dict.fromkeys(finding.kind for finding in self.findings))

    @property
    def fair_to_doubles(self) -> bool:
        """Whether a program that uses doubles can be blamed for the findings.

        A large sample has too many cells to search, so only those that are named are searched.
        """
        problem = self.problem
        if isinstance(problem, Survey):
            return problem.fair_to_doubles
        if len(problem.rows) <= FEW_ROWS or not problem.exact_in_doubles:
            return problem.fair_to_doubles
        causes = [finding._cause for finding in self.findings]
        inside = [tuple(map(mpq, cause.inside)) for cause in causes if cause.inside]
        if not inside:
            return True
        sides = problem.fit._record.optimum.events.sides
        cells = sign_vectors.signs_at(sides, inside)
        return all(sign_vectors.finds_doubles(sides, signs) for signs in cells)


class Shrunk(NamedTuple):
    """The smallest failure of one kind that was found.

    Attributes:
        finished: Whether the search ended within its time.
        ran_alone: Whether runs that overlapped disturbed the program, so that they were given up.
    """

    kind: Kind
    outcome: Attempt
    finished: bool
    ran_alone: bool = False

    @property
    def findings(self) -> list[Finding]:
        """The findings, with those of this kind in front."""
        return sorted(self.outcome.findings, key=lambda finding: finding.kind != self.kind)


@dataclass(frozen=True)
class Harness:
    """A back end, and the options of ``check`` by which it is judged."""

    backend: Callable[[AnyProblem], Run]
    tolerance: mpq = field(default_factory=lambda: parse(TOLERANCE))
    probability_tolerance: mpq = field(default_factory=lambda: parse(TOLERANCE))
    floats: Floats = "decimal"
    #: Only the other program gains from threads, so our own work holds this lock and takes turns.
    _turn: threading.Lock = field(default_factory=threading.Lock)

    def attempt(self, problem: AnyProblem) -> Attempt:
        """Run the back end once. A crash, a hang or malformed output is a finding."""
        run = self.backend(problem)
        if run.failure:
            return Attempt(problem, run, (run.failure,))
        with self._turn:
            try:
                return self._judge(problem, run)
            except InternalError as error:
                sample = "; ".join(problem.to_csv().split())
                raise InternalError(f"{error.args[0]}. The sample is {sample}") from None

    def _judge(self, problem: AnyProblem, run: Run) -> Attempt:
        fit = problem.fit
        try:
            answer = answer_to(fit, parse_json(run.output, "the program's output"), self.floats)
        except InputError as error:
            return Attempt(problem, run, (Finding("malformed", str(error)),))
        verdict, _ = judge(fit, answer, self.tolerance, self.probability_tolerance)
        return Attempt(problem, run, verdict.findings, verdict)

    def right_for_doubles(self, failure: Attempt) -> bool:
        """Whether a wrong answer is right for the doubles nearest the sample's decimals."""
        if failure.verdict is None:
            return False
        content = parse_json(failure.run.output, "the program's output")
        with self._turn:
            return passes_as_doubles(
                failure.problem.fit, content, self.tolerance, self.probability_tolerance
            )

    def shrink(self, failure: Attempt, kind: Kind, seconds: float, jobs: int = 1) -> Shrunk:
        """Search for a smaller sample with a finding of one kind.

        A program may fail only because two of its runs share a scratch file or a processor. So
        what parallel runs found is run again alone, and if it then passes, the search is repeated
        with one run at a time.
        """
        start = time.monotonic()
        best, finished = self._shrink(failure, kind, seconds, jobs)
        if jobs == 1 or best is failure:
            return Shrunk(kind, best, finished)
        again = self.attempt(best.problem)
        if kind in again.kinds:
            return Shrunk(kind, again, finished)
        left = seconds - (time.monotonic() - start)
        best, finished = self._shrink(failure, kind, left, jobs=1)
        return Shrunk(kind, best, finished, ran_alone=True)

    def _shrink(
        self, failure: Attempt, kind: Kind, seconds: float, jobs: int
    ) -> tuple[Attempt, bool]:
        """The smallest failure that one search finds, and whether the search ended in time.

        Shrinking must not trade the program's fault for a fault of rounding. So if the first sample
        is well separated, exact in doubles or fair to doubles, every later one must be so too.
        """
        original = failure.problem
        failures = {original: failure}
        size = max(SEPARATED_SIZE, len(original.rows))

        def is_separated(problem: AnyProblem) -> bool:
            return isinstance(problem, Problem) and problem.is_well_separated(size)

        separated = is_separated(original)
        exact = original.exact_in_doubles
        fair = failure.fair_to_doubles

        def fails(problem: AnyProblem) -> bool:
            with self._turn:
                if exact and not problem.exact_in_doubles:
                    return False
                if separated and not is_separated(problem):
                    return False
            outcome = self.attempt(problem)
            with self._turn:
                if kind not in outcome.kinds or (fair and not outcome.fair_to_doubles):
                    return False
            failures[problem] = outcome
            return True

        smallest: AnyProblem
        if isinstance(original, Survey):
            smallest, finished = shrink_survey(original, fails, seconds, jobs)
        else:
            smallest, finished = shrink(original, fails, seconds, jobs)
        return failures[smallest], finished


def save_failure(
    parent: PathLike, name: str, trial: Trial, failure: Attempt, report: str
) -> tuple[Path, Reference]:
    """Write a failure to a new folder with this name, which is numbered if need be.

    Returns the folder, and the right answer that was saved in it.
    """
    reference = exact_answer(failure.problem.fit)
    parent = make_folder(parent)
    files = {
        "sample.csv": failure.problem.to_csv().encode(),
        "expected.json": to_json(reference.content),
        "output.txt": failure.run.output,
        "errors.txt": failure.run.errors,
        "original.csv": trial.problem.to_csv().encode(),
        "report.txt": f"{report}\n".encode(),
    }
    free = parent / name
    copy = 1
    while free.exists():
        copy += 1
        free = parent / f"{name}.{copy}"
    folder = make_folder(free)
    for file, content in files.items():
        write_file(folder / file, content)
    return folder, reference
