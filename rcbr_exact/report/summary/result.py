"""What ``Fit.summary`` returns: text that also gives its estimates as HTML, LaTeX and a frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ... import pickles
from ...bounds.over_cells import Bounds, outward_floats
from ...bounds.queries import with_methods
from .. import layout
from ..layout import Section
from . import tables
from .estimates import Estimates

if TYPE_CHECKING:
    import pandas


@pickles.as_plain_data
class Summary(str):
    """The text of a summary. A prompt shows it as it prints, and a notebook as tables."""

    _sections: Sequence[Section]
    #: For LaTeX, the table of the random coefficients and any others; the note that goes under
    #: them; and the rows that say what is not proven, which are None in an old pickle.
    _estimates: Sequence[Section]
    _caveats: Sequence[str]
    _flags: Sequence[str] | None = None
    #: The columns of the frame. It has rows that are not printed, whose intervals can be slow, so
    #: the columns are filled from ``_source`` only when they are first needed.
    _source: Estimates | None = None
    _bounds: dict[tuple[str, str], Any]
    _intervals: dict[tuple[str, str], Any]
    #: Further pairs of columns, under the start of their names.
    _further: Sequence[tuple[str, list[Bounds]]] = ()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return layout.to_html(self._sections)

    def __getstate__(self) -> dict[str, Any]:
        self._fill_columns()
        return vars(self)

    def _fill_columns(self) -> None:
        if self._source is None:
            return
        figures = self._source.everything
        self._bounds = {key: figure.estimate for key, figure in figures.items()}
        self._intervals = {}
        if self._source.region is not None:
            refused = Bounds._make([math.nan, math.nan])
            self._intervals = {key: figure.interval or refused for key, figure in figures.items()}
        rivals = self._source.rivals
        if rivals is not None and rivals.kind == "tied":
            self._further = [("reported", [figure.own for figure in figures.values()])]
        elif rivals is not None:
            self._further = [("near", [x.near or x.own for x in figures.values()])]
        self._source = None

    def to_frame(self) -> pandas.DataFrame:
        """The estimates, as doubles that are rounded outward.

        Returns:
            A frame indexed by coefficient and statistic. ``lower`` and ``upper`` are the bounds
            over the maximisers. If the summary has a level, ``confidence_lower`` and
            ``confidence_upper`` are the confidence interval, or NaN if it was refused, and
            ``attrs["method"]`` lists the method of each. Besides the printed rows it has every
            random coefficient, and a switching point at the means of the other terms. A fixed
            coefficient that was estimated has the statistic ``theta``.

            If values of theta tie, ``lower`` and ``upper`` range over them, to about nine digits,
            and ``reported_lower`` and ``reported_upper`` hold at the fit's own theta. After a
            search that is not proven, ``near_lower`` and ``near_upper`` span the near-best fits.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
            >>> fit.summary().to_frame().loc["(Intercept)", "lower quartile"].tolist()
            [-4.0, -3.0]
        """
        import pandas

        self._fill_columns()
        lower, upper = outward_floats(self._bounds.values())
        index = pandas.MultiIndex.from_tuples(self._bounds, names=["coefficient", "statistic"])
        frame = pandas.DataFrame({"lower": lower, "upper": upper}, index=index)
        found = list(self._intervals.values())
        if found:
            frame["confidence_lower"], frame["confidence_upper"] = outward_floats(found)
        for name, ranges in self._further:
            frame[f"{name}_lower"], frame[f"{name}_upper"] = outward_floats(ranges)
        return with_methods(frame, found)

    def to_latex(self, *, notes: bool = True) -> str:
        r"""The table of estimates, for a paper.

        Args:
            notes: Whether to end with a short note on the estimator, the sample and the brackets.
                Whatever is not proven is said in a row of the table, which stays in any case.

        Returns:
            A ``tabular`` environment that needs no package.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
            >>> print(fit.summary().to_latex(notes=False))  # doctest: +ELLIPSIS
            \begin{tabular}{lrrrr}
            \hline
             & lower quartile & median & upper quartile & mean \\
            ...
        """
        random, *others = self._estimates
        further: list[layout.Rows] = []
        for section in others:
            head, *body = map(list, section.table)
            further += [[[section.title, *head[1:]]], body]
        below = [row for block in further for row in block]
        blocks = [*tables.for_a_page([list(row) for row in random.table], below), *further]

        # An old pickle says what is not proven only in its notes, so it keeps them.
        keeps_notes = notes or self._flags is None
        return layout.to_latex(blocks, self._caveats if keeps_notes else (), self._flags or ())
