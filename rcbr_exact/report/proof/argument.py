"""A small fit, written out as a proof that can be checked by hand.

Every number is computed afresh from the rows, the cells' points and the masses, just as a reader
would compute it. If a step fails, no proof is given.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from ...data import kind_of, tools
from ...errors import InputError, TooLargeError
from ..fitted import Fitted
from ..layout import Section, to_latex_document, to_text
from .geometry import Geometry
from .optimum import Maximiser
from .rows import answers_of
from .statement import Statement

#: The most events and maximal cells in a proof, and the most cells that are searched for those.
MAX_EVENTS, MAX_MAXIMAL_CELLS, _MAX_CELLS = 30, 60, 100_000
#: The most distinct rows that the people of a proof may have between them.
MAX_ROWS_OF_PEOPLE = 60


def _check_small(fit: Fitted) -> None:
    """Refuse a fit that is too large for a reader. The cheap counts are tried first."""
    events, census = fit._record.optimum.events, fit._record.census
    halves, people = answers_of(fit)
    if len(people) > MAX_EVENTS:
        noun = "people" if kind_of(fit.sample).has_people else "rows"
        passed = f"{len(people):,} distinct {noun}, and the limit is {MAX_EVENTS}"
    elif len(halves.y) > MAX_ROWS_OF_PEOPLE:
        passed = f"{len(halves.y):,} distinct rows, and the limit is {MAX_ROWS_OF_PEOPLE}"
    elif (most_cells := sum(events.space.flat_bounds)) > _MAX_CELLS:
        passed = f"up to {most_cells:,} cells, and the limit is {_MAX_CELLS:,}"
    elif census.n_maximal_cells > MAX_MAXIMAL_CELLS:
        passed = f"{census.n_maximal_cells:,} maximal cells, and the limit is {MAX_MAXIMAL_CELLS}"
    else:
        return
    raise TooLargeError(
        f"a proof to be checked by hand must be small, but this fit has {passed}; use fewer rows, "
        "or verify the saved fit"
    )


def proof(fit: Fitted, format: Literal["text", "latex"] = "text") -> str:
    """Write a small fit out as a proof that can be checked by hand.

    It gives the rows, the maximal cells and their matrix, the reason that no cell is missing, the
    masses and each price, a second maximiser or the reason that there is none, and the maximum
    score. Masses that are rational or need one square root are given exactly. Others are rounded,
    and the proof then bounds their shortfall from the maximum. If over 150 cases are needed to
    show that no cell is missing, the proof says that it leaves them out.

    Args:
        fit: A fit of any model, with at most 30 distinct rows and 60 maximal cells. If it has
            people, intervals or cases, it may have 30 distinct ones with 60 distinct rows between
            them.
        format: ``"text"``, or ``"latex"`` for a whole document.

    Returns:
        The proof.
    """
    if format not in ("text", "latex"):
        raise InputError(f"format={format!r} is unknown; use 'text' or 'latex'")
    if fit._record.optimum.stopped:
        raise InputError(
            "this fit was stopped before it reached the maximum, so there is nothing to prove; "
            "fit again without time_limit (--time-limit)"
        )
    _check_small(fit)

    # Write the parts of the argument. A model with an error rate has no maximum score.
    statement = Statement(fit)
    geometry = Geometry(statement)
    blocks = [*statement.section(), *geometry.maximal_cells(), *geometry.completeness()]
    masses = Maximiser(geometry)
    blocks += [*masses.masses_and_prices(), *masses.conclusion(), *masses.all_maximisers()]
    if tools.serves(tools.MAXIMUM_SCORE, fit.sample):
        blocks += geometry.maximum_score()

    # Set them, with each paragraph as a section of its own.
    sections = [Section("A proof of the maximum likelihood", math=True)]
    for block in blocks:
        if isinstance(block, str):
            sections.append(Section(notes=[block], math=True))
        else:
            sections.append(replace(block, math=True))
    return to_text(sections) + "\n" if format == "text" else to_latex_document(sections)
