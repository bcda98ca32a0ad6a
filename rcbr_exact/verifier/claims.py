"""Proving a result file again, from its sample alone and with none of the estimator's code.

Start reading here, at ``_Proof.run``. ``docs/formats.md`` defines each claim.

An *event* i is one factor of the likelihood: equal rows, or people who gave equal answers, with
their total weight n_i. N is the sum of the weights. The *entry* A_ij is the chance of event i in
cell j, the masses p give the probabilities q = A p, and the log-likelihood is L = sum n_i log q_i.
The *price* of cell j is sum n_i A_ij / q_i. Since log x <= x - 1, any other masses p' have

    L' - L <= sum n_i (q'_i / q_i - 1) = sum p'_j price_j - N <= greatest price - N.

So the main task is to bound the price of every cell. A cell is *tight* if its price at the optimum
is exactly N, and *near* if the gap leaves that possible. Only a tight cell can have mass.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import compress
from typing import Any

from gmpy2 import mpq

from ..errors import TooLargeError
from ..output import PathLike
from ..results.document import (
    CERTIFICATE_NUMBERS,
    common_denominator,
    rational,
    rationals,
    read_document,
)
from ..results.migration import allows_indifference
from . import maximisers
from .answers import Answers
from .arithmetic import DEFAULT_WORK, afford, cost, limited, log_sum
from .cases import check_cases
from .cells import Cells, Strips, cells_of
from .events import events_of, events_on_line
from .gap import BITS, Pricing, probabilities_of
from .intervals import Intervals
from .kind import kind_of
from .people import People
from .profile import check_profile
from .verdict import Refuted, Verification, require

#: The bits of a double after its leading one.
_DOUBLE = 52
_OUT_OF_REACH = "it rests on an irrational price being exactly N, in a field that is out of reach"
_ON_TRUST = (
    "the formula, names, labels, options, clusters, questions, source rows and source columns "
    "describe data outside the file"
)


def _double(x: mpq) -> float | None:
    """The nearest double, as a file would state it. No proof rests on it."""
    try:
        return int(x.numerator) / int(x.denominator)
    except OverflowError:
        return None


class _Proof:
    """The checks, in order. Each may rest on those before it."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.file = document
        self.kind = kind_of(document)
        self.proven: dict[str, str] = {}
        self.unchecked: dict[str, str] = {}
        self.gap, self.lower, self.upper, self.radius = (
            rational(document["certificate"][key], f"certificate.{key}")
            for key in CERTIFICATE_NUMBERS
        )
        self.is_stopped = document["certificate"]["stopped"]
        #: What the gap ranges over.
        self.distribution = "distribution"
        if not self.kind.has_intercept:
            self.distribution += " under which nobody is exactly indifferent"

        # Read the events, and choose the description of their cells that suits the model.
        theta = rationals(document["theta"], "theta")
        self.cells: maximisers.AnyCells
        if self.kind.is_single and self.kind.is_on_line:
            v, y, self.weights = events_on_line(document["sample"], theta)
            self.cells = Strips((), v, y)
        elif self.kind.is_single:
            events = events_of(document["sample"], theta)
            self.weights = [event.weight for event in events]
            self.cells = cells_of(events)
        else:
            answers = Answers(document, theta)
            self.weights = answers.weights
            self.cells = Intervals(answers) if self.kind.is_on_line else People(answers)

    def run(self) -> None:
        """Make every check. A false claim raises ``Refuted``, and ends the run."""
        if self.kind.has_cases:
            self.proven["sample.choices"] = check_cases(self.file)
        self.counts()

        # The points and masses are a distribution, and no other gains more than the gap. If this
        # passes the limit on work, the whole verification is refused.
        self.points()
        self.masses()
        self.prices()

        # The value of the maximum, and the set of distributions that attain it.
        with self.if_affordable("certificate.lower", "certificate.upper", "log_likelihood"):
            self.likelihood()
        with self.if_affordable(*maximisers.CLAIMS):
            if self.is_stopped:
                self.stopped()
            else:
                self.maximisers()

        # All of that holds at the file's own theta. The profile speaks of the other values.
        on_trust = _ON_TRUST
        if self.file["profile"] is not None:
            with self.if_affordable("profile"):
                check_profile(self.file, self.proven, self.unchecked, _Proof)
            on_trust += ", and profile.regions describes the course of the search"
            if "near" in self.file["profile"]:
                on_trust += ", as does profile.near"
        self.unchecked["model"] = on_trust

    @contextmanager
    def if_affordable(self, *claims: str) -> Iterator[None]:
        """List some claims as unchecked if the block that checks them passes the limit on work."""
        try:
            yield
        except TooLargeError as error:
            self.unchecked |= {claim: str(error) for claim in claims if claim not in self.proven}

    def counts(self) -> None:
        """Establish each count that the file states. One that is null claims nothing.

        It fails if counting the people, rows, hyperplanes, faces or maximal cells gives another.
        """
        stated = {key: x for key, x in self.file["counts"].items() if x is not None}

        def compare(**found: Any) -> None:
            for key, count in found.items():
                if key in stated:
                    require(stated[key] == count, f"counts.{key}", f"the sample gives {count}")
                    self.proven[f"counts.{key}"] = str(count)

        # A report takes the number of people from the greatest of their numbers.
        people = set(self.file["sample"]["people"] or ())
        require(people == set(range(len(people))), "sample.people", "their numbering has a gap")
        rows = len(self.file["sample"]["y"])
        compare(observations=rows, distinct_hyperplanes=self.cells.n_hyperplanes)
        # The other counts need every cell to be visited.
        costly = [key for key in ("f_vector", "cells", "maximal_cells") if key in stated]
        if costly:
            if not isinstance(self.cells, Cells | Strips):
                raise Refuted(f"counts.{costly[0]}", "only single choices have such a count")
            with self.if_affordable(*(f"counts.{key}" for key in costly)):
                faces, maximal = self.cells.counts()
                compare(f_vector=faces, cells=faces[-1], maximal_cells=maximal)

    def points(self) -> None:
        """Establish that each listed point names a cell, and no two the same one.

        It fails if a point lies where no mass can, or in the same cell as another.
        """
        places: dict[int, str] = {}
        names = []
        for key in ("support", "other_cells"):
            for k, cell in enumerate(self.file[key]):
                names.append((f"{key}[{k}].point", cell["point"]))
        points = [rationals(point, claim) for claim, point in names]
        for (claim, _), cell in zip(names, self.cells.locate(points), strict=True):
            if cell is None:
                raise Refuted(claim, self.cells.misplaced)
            require(cell not in places, claim, f"it shares a cell with {places.get(cell)}")
            places[cell] = claim
        self.listed = list(places)
        self.support = self.listed[: len(self.file["support"])]
        where = "interior to" if self.kind.is_single else "within any limits, and in"
        text = f"every point is {where} a cell of its own"
        if not self.kind.has_intercept and self.nobody_is_indifferent(points, places):
            text += "; at none is anybody exactly indifferent"
        self.proven["support.point"] = text

    def nobody_is_indifferent(self, points: list[list[mpq]], places: dict[int, str]) -> bool:
        """Whether, with no intercept, every point lies off the hyperplanes of all rows.

        It fails if one does not, unless the file is too old to promise that. A row then counts as
        not satisfied on its hyperplane. A short step into an open cell loses no row, so the
        enclosure still holds the maximum over the distributions that obey the rule.
        """
        assert isinstance(self.cells, People)
        found = list(compress(places.values(), self.cells.indifferent(points)))
        if not found:
            return True
        on_plane = "it lies on a row's hyperplane, but with no intercept nobody may be indifferent"
        require(allows_indifference(self.file), found[0], on_plane)
        self.proven["version"] = (
            f"{found[0]} lies on a row's hyperplane, as version 3 allows; that row counts as not "
            "satisfied there"
        )
        return False

    def masses(self) -> None:
        """Establish that the masses are a distribution, and find each event's probability q.

        It fails if a mass is not positive or is out of order, if they do not sum to exactly 1, or
        if some q is 0, so that the log-likelihood is not finite.
        """
        claim = "support.mass"
        self.p = p = rationals([cell["mass"] for cell in self.file["support"]], claim)
        require(min(p) > 0, claim, "a mass is not positive")
        require(sum(p) == 1, claim, "the masses do not sum to 1")
        require(p == sorted(p, reverse=True), claim, "the masses are not in falling order")

        # Compute q = A p in whole numbers, over the masses' common denominator.
        common = common_denominator(p, claim)
        bits = common.bit_length()
        work = self.cells.additions(len(p)) * cost(bits, 1) + len(self.weights) * 20 * cost(bits)
        afford(work, "summing the masses")
        whole = {cell: int(mass * common) for cell, mass in zip(self.support, p, strict=True)}
        fitted = self.cells.fitted(whole)
        require(all(fitted), claim, "a row has probability 0")
        self.probabilities = probabilities_of(fitted, common, self.weights)
        self.weighted_q = self.probabilities.weighted
        self.proven[claim] = "positive, in falling order, and summing to exactly 1"

    def prices(self) -> None:
        """Establish that no cell's price passes N + gap, so that no distribution gains more."""
        self.pricing = Pricing(self.cells, self.probabilities, self.gap, self.kind.has_errors)
        self.pricing.check_gap(keep_near=not self.is_stopped)
        text = f"no cell's price passes N + gap, so no {self.distribution} gains more"
        self.proven["certificate.gap"] = text

    def likelihood(self) -> None:
        """Establish lower <= L and L + gap <= upper, for the log-likelihood L of the masses.

        L is bounded ever more closely until each comparison is decided. The check fails if either
        is false, or if the stated figure is not the double that the bounds fix.
        """
        lower, upper = self.lower, self.upper
        bits = BITS
        # A stopped fit's figure is that of its own masses, and its gap may be large.
        top = upper - self.gap if self.is_stopped else upper
        number = _double((lower + top) / 2)
        while True:
            # With low <= L <= high, refute whatever these bounds already contradict.
            low, high = log_sum(self.weighted_q, bits)
            require(lower <= high, "certificate.lower", "it is above the log-likelihood")
            below = "it is below the log-likelihood plus the gap"
            require(low + self.gap <= upper, "certificate.upper", below)
            wide = "the enclosure is too wide to fix it to the precision of a double"
            require((top - lower) * 2**_DOUBLE <= -lower, "log_likelihood", wide)
            stated = self.file["log_likelihood"]
            require(stated == number, "log_likelihood", f"the enclosure gives {number}")

            # Both claims are proven once [low, high] lies within [lower, upper - gap].
            if lower <= low and high + self.gap <= upper:
                break
            bits *= 2
        self.proven["certificate.lower"] = "at most the log-likelihood of the masses"
        self.proven["certificate.upper"] = f"at least that of every {self.distribution}"
        self.proven["log_likelihood"] = "beyond a double's range" if number is None else str(number)

    def stopped(self) -> None:
        """Establish that a stopped fit claims nothing about the maximisers. It fails if it does."""
        silent = "a fit that was stopped can claim nothing about the maximisers"
        require(not self.radius, "certificate.radius", silent)
        require(not self.file["other_cells"], "other_cells", silent)
        require(set(self.file["uniqueness"].values()) == {None}, "uniqueness", silent)
        require(not self.file["certificate"]["settled"], "certificate.settled", silent)
        self.proven["certificate.stopped"] = "nothing is claimed about the maximisers"

    def maximisers(self) -> None:
        """Establish the radius, the cells that can have mass, and the verdict on uniqueness.

        It fails at once if those claims contradict each other; ``Maximisers`` checks the rest.
        """
        settled = self.file["certificate"]["settled"]
        verdict = self.file["uniqueness"]
        stated = verdict["dimension"]
        unique = None if stated is None else stated == 0
        require(verdict["is_unique"] is unique, "uniqueness", "its two members disagree")
        require(not settled or stated is not None, "uniqueness", "it is settled, yet left open")
        out_of_range = "it is negative, or not below every mass"
        require(0 <= self.radius < min(self.p), "certificate.radius", out_of_range)

        # The claims agree with each other, so prove them.
        masses = dict(zip(self.support, self.p, strict=True))
        pricing = self.pricing
        checks = maximisers.Maximisers(self.cells, self.weights, masses, pricing.rho, self.radius)
        checks.check_support()
        for claim, text in checks.check(pricing.near(), self.listed, settled, stated).items():
            if text is None:
                self.unchecked[claim] = _OUT_OF_REACH
            else:
                self.proven[claim] = text


def verify(path: PathLike, *, work_limit: float | None = DEFAULT_WORK) -> Verification:
    """Prove every figure and claim in a result file again, in exact arithmetic.

    Args:
        path: A result file of any version.
        work_limit: The most work that one check may take, or None for no limit. Work is counted
            and not timed, so every machine agrees; the default allows about 20 minutes.

    Returns:
        What is proven, what is unchecked, and the first claim that fails. A false claim raises
        nothing. ``complete`` says whether every claim was proven.

    Raises:
        InputError: The file is no result file.
        TooLargeError: Proving the gap would pass the limit on work.

    Example:
        >>> import tempfile, rcbr_exact as rx
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0]).save(f"{folder}/fit.json")
        ...     report = rx.verify(f"{folder}/fit.json")
        >>> report.complete, report.proven["counts.f_vector"], list(report.unchecked)
        (True, '[1, 6, 6]', ['model'])
    """
    return verify_document(read_document(path), work_limit=work_limit)


def verify_document(
    document: dict[str, Any], *, work_limit: float | None = DEFAULT_WORK
) -> Verification:
    """``verify`` for the content of a result file that has been migrated, held in memory."""
    failure = None
    try:
        with limited(work_limit):
            proof = _Proof(document)
            proof.run()
    except Refuted as refuted:
        failure = (refuted.args[0], refuted.args[1])
    except TooLargeError as error:
        raise TooLargeError(f"the fit is NOT verified: {error}") from None
    return Verification(proof.proven, proof.unchecked, failure)
