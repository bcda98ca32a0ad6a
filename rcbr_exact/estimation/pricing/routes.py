"""The choice of a pricer, and the refusal of a fit that is too large."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from ... import work
from ...errors import TooLargeError
from ...exact.arrays import Flags, Int64s
from ...geometry.flats import Flat
from ...geometry.search.cube import MAX_DIM
from ...geometry.search.effort import of_sweeping
from ...geometry.sizes import can_sweep
from ...mixture.components import Components
from ..events import Events
from ..half_spaces import Sided
from .additive import AdditiveComponents
from .by_boxes import BoxPricer
from .by_sweep import SweepPricer
from .on_line import LinePricer
from .pricer import Pricer
from .tallied import CellsMet, TalliedComponents

Pricing = Callable[[Int64s, int], Flags]

#: The sweep is the quicker up to this many lines in the plane, and in higher dimensions up to this
#: many lines in all the planes that it visits. ``tests.benchmarks routes`` measures both.
SWEPT_LINES = 5_000
SWEPT_PLANE_LINES = 15_000
#: For each dimension, the most distinct hyperplanes that are accepted with no time limit.
MOST_HYPERPLANES = {2: 300_000, 3: 10_000, 4: 2_000, 5: 300, 6: 100, 7: 50, 8: 30}
#: The same where prices are no sums over the hyperplanes, and so are searched by cuts.
MOST_TO_CUT = {2: 10_000, 3: 2_000, 4: 2_000, 5: 100, 6: 50, 7: 30, 8: 20}
#: Many comparisons of alternatives are parallel, so more are accepted if they make few cells. For
#: each dimension, these are the most hyperplanes and the most cells, by ``Flat.flat_bounds``.
MOST_COMPARISONS = {3: (5_000, 2 * 10**10), 4: (3_600, 4 * 10**12)}
#: For the hyperplanes, and for several copies of some hundreds of cells at a byte for each sign.
BYTES_AN_EVENT = 10_000


def _suits_boxes(space: Flat) -> bool:
    """Whether a sweep would meet so many lines, in all its planes, that boxes are quicker."""
    most = SWEPT_LINES if space.dim == 2 else SWEPT_PLANE_LINES
    if space.dim > MAX_DIM:
        return False
    n_planes = space.flat_bounds[space.dim - 2]  # A plane has the codimension dim - 2.
    return n_planes * len(space.rows) > most


class BoxedOrSwept(BoxPricer):
    """Prices by boxes until they have cost as much as a fit by the sweep, and then by the sweep.

    Rows that nearly tie can keep boxes from clearing, while the sweep's cost hardly depends on
    the data. A search that is given up has returned nothing, so no answer mixes the routes.
    """

    def __init__(self, events: Sided) -> None:
        super().__init__(events)
        self._budget = of_sweeping(events.space)
        self.gave_way = False

    @cached_property
    def _swept(self) -> SweepPricer:
        return SweepPricer(self._events)

    def _by_boxes(self, price: Pricing, values: Int64s, floor: int) -> Flags | None:
        """The answer of boxes, or None if their budget is spent."""
        if not self.gave_way:
            with self.search.effort.trying(self._budget - self.search.effort.tests):
                return price(values, floor)
            # This is reached only if the budget ran out, since ``trying`` then ends quietly.
            self.gave_way = True
        return None

    def improving(self, values: Int64s, floor: int) -> Flags:
        found = self._by_boxes(super().improving, values, floor)
        return self._swept.improving(values, floor) if found is None else found

    def reaching(self, values: Int64s, floor: int) -> Flags:
        found = self._by_boxes(super().reaching, values, floor)
        return self._swept.reaching(values, floor) if found is None else found


def pricer_of(sided: Sided) -> Pricer:
    """The quickest pricer. All answer every question alike, so no finished fit depends on which."""
    space = sided.space
    if space.dim <= 1:
        return LinePricer(space.index, sided.y, space.sign > 0)
    work.require_memory(
        BYTES_AN_EVENT * len(sided.y),
        f"fitting {len(sided.y):,} distinct rows",
        "use fewer rows, or round the covariates so that rows repeat",
    )
    if not _suits_boxes(space):
        return SweepPricer(sided)
    return BoxedOrSwept(sided) if can_sweep(space) else BoxPricer(sided)


def components_of(events: Events, cells: CellsMet | None = None) -> Components:
    """The cells of the events, as components that are never all listed.

    With an error rate, ``cells`` receives each cell that is offered.
    """
    if not events.observations.is_additive:
        return TalliedComponents(events, cells)
    return AdditiveComponents(events, pricer_of(events))


def check_cost(events: Sided, timed: bool) -> None:
    """Refuse to price an arrangement that is larger than any on which pricing has been timed.

    Args:
        events: The events whose cells are to be priced.
        timed: Whether the user has set a time limit. Boxes then accept any size.
    """
    space = events.space
    dim, count = space.dim, len(space.rows)
    by_cuts = isinstance(events, Events) and not events.observations.is_additive
    most = MOST_TO_CUT if by_cuts else MOST_HYPERPLANES

    # Accept what boxes or cuts have been timed on, and whatever can be swept.
    if dim <= MAX_DIM and (timed or count <= most.get(dim, count)):
        return
    if isinstance(events, Events) and events.has_cases and dim in MOST_COMPARISONS:
        most_hyperplanes, most_cells = MOST_COMPARISONS[dim]
        if count <= most_hyperplanes and sum(space.flat_bounds) <= most_cells:
            return
    if not by_cuts and can_sweep(space):  # Many hyperplanes make few cells if most are parallel.
        return

    if dim <= MAX_DIM:
        reason = (
            f"the limit is {most[dim]:,} hyperplanes; set time_limit (--time-limit) to go on for "
            "that long, or "
        )
    elif by_cuts:
        reason = f"repeated choices can be fitted in at most {MAX_DIM} dimensions; "
    else:
        reason = f"above {MAX_DIM} dimensions all of them must be swept; "
    raise TooLargeError(
        f"{count:,} distinct hyperplanes in {dim} dimensions make up to "
        f"{sum(space.flat_bounds):,} cells, and {reason}use fewer rows or random coefficients, or "
        "round the covariates so that rows repeat"
    )
