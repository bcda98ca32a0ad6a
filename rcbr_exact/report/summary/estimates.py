"""The figures of a table of estimates: quartiles, signs, means and fixed coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from gmpy2 import mpq

from ...bounds.bounder import REJECTED, Bounder, mean_of_steps, method_of, quantiles_of, shares_of
from ...bounds.over_cells import Bounds
from ...bounds.over_maximisers import MaximiserBounds
from ...bounds.quantities import Quantity
from ...bounds.turnbull import turnbull_steps
from ...data import Sample
from ...errors import InputError, TooLargeError
from ...theta.rivals import rivals
from ..fitted import Fitted
from .subjects import MEAN, QUARTILES, SHARE, TURNBULL, Subject, subjects_of

if TYPE_CHECKING:
    from ...inference import ConfidenceRegion

#: The heading of a fixed coefficient in frames and records.
THETA = "theta"
#: Figures under the name of their row and their heading.
Figures = dict[tuple[str, str], "Figure"]


@dataclass(frozen=True)
class Figure:
    """All that is known of one entry of the table."""

    #: Its bounds at the reported theta.
    own: Bounds
    #: Its confidence interval, or why the region gives none.
    interval: Bounds | None = None
    refusal: str = ""
    #: Its range over the values of theta that tie with the reported one, or that come near it.
    tied: Bounds | None = None
    near: Bounds | None = None

    @property
    def estimate(self) -> Bounds:
        """Its bounds over the maximisers."""
        return self.tied or self.own


class Estimates:
    """The figures of a fit, with any region's intervals. Each is computed when first needed.

    ``earlier`` are figures from another table of the same fit, region and name.
    """

    def __init__(
        self,
        fit: Fitted,
        region: ConfidenceRegion | None,
        name: str | None,
        earlier: Figures | None = None,
    ) -> None:
        self._earlier = earlier or {}
        self.fit, self.region, self.name = fit, region, name
        self.subjects = subjects_of(fit.sample, name)
        self.rivals = rivals(fit._record)
        self._known: dict[Subject, Figures] = {}

    def of(self, subjects: Iterable[Subject]) -> Figures:
        """The figures of some rows."""
        found: Figures = {}
        for subject in subjects:
            if subject not in self._known:
                self._known[subject] = self._figures(subject)
            found |= self._known[subject]
        return found

    def quartiles(self, subject: Subject) -> list[Bounds]:
        """A row's quartiles at the reported theta, which say how many digits it needs."""
        if set(QUARTILES) <= set(subject.headings):
            return [self.of([subject])[subject.name, heading].own for heading in QUARTILES]
        return quantiles_of(self.fit._bounder, subject.of, list(QUARTILES.values()))

    @cached_property
    def thetas(self) -> dict[str, Figure]:
        """The figure of each fixed coefficient, if they were estimated."""
        fit, region = self.fit, self.region
        if not fit.profile:
            return {}
        if all((name, THETA) in self._earlier for name in fit.theta):
            return {name: self._earlier[name, THETA] for name in fit.theta}
        intervals, refusal = {}, ""
        if region is not None:
            try:
                intervals = {name: region.theta_bounds(name) for name in fit.theta}
            except (InputError, TooLargeError) as error:
                refusal = str(error)
        found = {}
        for k, (name, value) in enumerate(fit.theta.items()):
            found[name] = Figure(Bounds(value, value), intervals.get(name), refusal)
            if self.rivals is not None:
                low, high = self.rivals.ranges[k]
                ends = Bounds._make(
                    [-math.inf if low is None else low, math.inf if high is None else high]
                )
                found[name] = self._ranged(found[name], [ends])
        return found

    def _with_thetas(self, subjects: Iterable[Subject]) -> Figures:
        """The figures of some rows, and those of the fixed coefficients."""
        thetas = {(name, THETA): figure for name, figure in self.thetas.items()}
        return self.of(subjects) | thetas

    @property
    def computed(self) -> Figures:
        """The figures of the rows that have been needed so far, and of the fixed coefficients."""
        return self._with_thetas(list(self._known))

    @property
    def printed(self) -> list[Figure]:
        """The figures that a summary prints."""
        return list(self._with_thetas(self.subjects.printed).values())

    @property
    def intervals(self) -> list[Bounds]:
        """The printed intervals, and any other that is quick to find and rejects the model."""
        found = [figure.interval for figure in self.printed if figure.interval]
        if self.region is not None and not (self.fit.profile or self.fit.sample.model.slopes):
            hidden = self.of(row for row in self.subjects.rows if not row.is_printed).values()
            found += [
                x.interval for x in hidden if x.interval and method_of(x.interval) == REJECTED
            ]
        return found

    @property
    def everything(self) -> Figures:
        """The figures of a frame or a record, which has the rows that are not printed too."""
        return self._with_thetas(self.subjects.rows)

    def _figures(self, subject: Subject) -> Figures:
        keys = [(subject.name, heading) for heading in subject.headings]
        if all(key in self._earlier for key in keys):
            return {key: self._earlier[key] for key in keys}

        sample = self.fit.sample
        own, _ = _bounds(self.fit._bounder, sample, subject)
        intervals: dict[str, Bounds] = {}
        refusals: dict[str, str] = {}
        if self.region is not None:
            intervals, refusals = _bounds(self.region._bounder, sample, subject)

        # The same figures of the fit at each rival theta.
        elsewhere = []
        for record in () if self.rivals is None else self.rivals.records:
            bounder = MaximiserBounds(sample, record.theta, record.optimum)
            elsewhere.append(_bounds(bounder, sample, subject)[0])

        figures = {}
        for heading, found in own.items():
            figure = Figure(found, intervals.get(heading), refusals.get(heading, ""))
            others = [bounds[heading] for bounds in elsewhere]
            figures[subject.name, heading] = self._ranged(figure, others)
        return figures

    def _ranged(self, figure: Figure, others: list[Bounds]) -> Figure:
        """A figure with the range that spans its own bounds and those at the rivals, if any."""
        if self.rivals is None:
            return figure
        lowers, uppers = zip(figure.own, *others, strict=True)
        span = Bounds(min(lowers), max(uppers))
        if self.rivals.kind == "tied":
            return replace(figure, tied=span)
        return replace(figure, near=span)


def _bounds(
    bounder: Bounder, sample: Sample, subject: Subject
) -> tuple[dict[str, Bounds], dict[str, str]]:
    """The bounds under each heading of a row, and the reason for each that is refused."""
    of, headings = subject.of, subject.headings
    quartiles = [heading for heading in headings if heading in QUARTILES]
    shares = [QUARTILES[heading] for heading in quartiles]
    queries: list[tuple[Sequence[str], Callable[[], list[Bounds]]]] = [
        (quartiles, partial(quantiles_of, bounder, of, shares))
    ]
    if SHARE in headings:
        queries.append(([SHARE], partial(_above_zero, bounder, of)))
    if MEAN in headings:
        queries.append(([MEAN], lambda: [bounder.mean(of)]))
    if TURNBULL in headings:
        queries.append(([TURNBULL], lambda: [mean_of_steps(bounder, turnbull_steps(sample, of))]))

    found: dict[str, Bounds] = {}
    refusals: dict[str, str] = {}
    for names, query in queries:
        try:
            found.update(zip(names, query(), strict=True))
        except InputError as refusal:
            refusals.update(dict.fromkeys(names, str(refusal)))
    return found, refusals


def _above_zero(bounder: Bounder, of: Quantity) -> list[Bounds]:
    """Bounds on the share above 0, which is 1 less the share at or below it."""
    [found] = shares_of(bounder, of, [mpq(0)])
    return [found._replace(lower=1 - found.upper, upper=1 - found.lower)]
