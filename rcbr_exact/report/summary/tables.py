"""The estimates as rows of text, with no more digits than are known."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from rich.cells import cell_len

from ...bounds.over_cells import Bounds
from ...exact.digits import number
from .. import layout, status
from ..sampling import Methods
from ..text import outward
from .estimates import Estimates, Figure
from .steadiness import NEAR, movement, near_range, supported_digits
from .subjects import HEADINGS, MEAN, QUARTILES, SHARE, TURNBULL

Table = list[list[str]]
#: The significant digits of a figure, unless more are needed to tell the quartiles apart.
DIGITS = 3
#: However narrow a tied range is, it has no more digits than this.
_MOST_DIGITS = 6
#: A part of a LaTeX table has at most this many characters across, if it can be parted further.
_WIDEST_LATEX = 88
#: Bounds are those of one number if they differ by less than this part of it.
_ONE_NUMBER = Fraction(1, 10**10)


def on_grid(share: Bounds) -> Bounds:
    """Bounds on a share, rounded outward to thousandths."""
    lower, upper = math.floor(share.lower * 1000), math.ceil(share.upper * 1000)
    return Bounds(Fraction(lower, 1000), Fraction(upper, 1000))


def digits_for(quartiles: Iterable[Bounds]) -> int:
    """Enough significant digits to show how the quartiles differ, wherever they lie."""
    # Only an infinite end is a float.
    ends = [x for bounds in quartiles for x in bounds if not isinstance(x, float)]
    if not ends or min(ends) == max(ends):
        return DIGITS + 1
    # Add a digit for each power of ten by which the quartiles' size exceeds their range.
    ratio = Fraction(max(map(abs, ends))) / (max(ends) - min(ends))
    extra = round(math.log10(ratio.numerator) - math.log10(ratio.denominator))
    return DIGITS + min(max(extra, 0), 12)


def range_text(bounds: Bounds, heading: str, digits: int, digits_of_one: int | None = None) -> str:
    """A range, rounded outward.

    A mean that is one number is not made to look like a range. It has ``digits_of_one``, which is
    by default one more, so that it can be seen to agree with the ends of other ranges.
    """
    if heading == SHARE:
        return outward(on_grid(bounds), min(digits, DIGITS))
    text = outward(bounds, digits)
    lower, upper = bounds
    is_finite = not isinstance(lower, float) and not isinstance(upper, float)
    is_one_number = is_finite and upper - lower <= _ONE_NUMBER * abs(upper)
    if heading in (MEAN, TURNBULL) and is_one_number and text.startswith("["):
        return f"~{number(lower, digits_of_one or digits + 1)}"
    return text


def estimate_text(figure: Figure, heading: str, digits: int) -> str:
    """A figure's estimate, without the digits that a search leaves unsettled."""
    supported = supported_digits(figure, digits + 1)
    if supported <= digits and figure.own.lower == figure.own.upper and movement(figure):
        return _rounded(figure.own.lower, supported)
    return range_text(figure.estimate, heading, min(supported, digits), supported)


def near_text(figure: Figure, heading: str, digits: int) -> str:
    """A figure's range over the near-best fits, if there are any."""
    near = near_range(figure, digits)
    return "" if near is None else range_text(near, heading, digits)


def theta_text(figure: Figure) -> str:
    """A fixed coefficient: its tied range if it has one, and otherwise its value."""
    if figure.tied is not None:
        return outward(figure.tied, min(max(DIGITS, digits_for([figure.tied]) - 1), _MOST_DIGITS))
    return _rounded(figure.own.lower, _theta_digits(figure))


def near_theta_text(figure: Figure) -> str:
    """A fixed coefficient's range over the near-best fits, if there are any."""
    return "" if figure.near is None else outward(figure.near, _theta_digits(figure))


def _theta_digits(figure: Figure) -> int:
    """The digits of a fixed coefficient. With only one, its sign would be nearly all it said."""
    return max(2, supported_digits(figure, DIGITS))


def _rounded(value: Fraction | float, digits: int) -> str:
    """One number, with a tilde if it is rounded."""
    text = outward([value, value], digits)
    return f"~{number(value, digits)}" if text.startswith("[") else text


def interval_text(figure: Figure, heading: str, digits: int, methods: Methods) -> str:
    """A figure's confidence interval, with the mark of its method."""
    if figure.interval is None:
        return "none" if figure.refusal else ""
    return range_text(figure.interval, heading, digits) + methods.mark(figure.interval)


def of_random(estimates: Estimates, methods: Methods) -> Table:
    """The heading, and a row for each random quantity, with its other ranges in rows under it."""
    subjects = estimates.subjects.printed
    figures = estimates.of(subjects)
    used = {heading for _, heading in figures}
    headings = [heading for heading in HEADINGS if heading in used]

    # If all the rows are levels of one quantity, the corner names it once.
    title = estimates.subjects.shared_title
    table = [[title, *headings]]
    for subject in subjects:
        name = subject.name.removeprefix(f"{title}, ") if title else subject.name
        digits = digits_for(estimates.quartiles(subject))
        own, near, intervals = {}, {}, {}
        for (_, heading), figure in estimates.of([subject]).items():
            own[heading] = estimate_text(figure, heading, digits)
            near[heading] = near_text(figure, heading, digits)
            intervals[heading] = interval_text(figure, heading, digits, methods)
        rows = (name, own), (f"  {NEAR}", near), (f"  {methods.label}", intervals)
        for label, texts in rows:
            if any(texts.values()):
                table.append([label, *(texts.get(heading, "") for heading in headings)])
    return table


def of_fixed(estimates: Estimates, methods: Methods, detail: bool = False) -> Table:
    """The heading, and a row for each fixed coefficient.

    A tied range stands in place of the reported value, which is then shown only in ``detail``.
    """
    fit, figures = estimates.fit, list(estimates.thetas.values())
    columns = [["", *fit.theta]]
    if not fit.profile:
        columns.append(["given", *status.theta_texts(fit).values()])
    elif figures[0].tied is not None:
        if detail:
            columns.append(["reported", *status.theta_texts(fit).values()])
        columns.append(["tied range", *map(theta_text, figures)])
    else:
        texts = dict(zip(fit.theta, map(theta_text, figures), strict=True))
        texts |= {name: status.theta_texts(fit)[name] for name in status.infinities(fit)}
        columns.append(["estimate" if fit.is_optimal else "best found", *texts.values()])
    if any(figure.near for figure in figures):
        columns.append([NEAR, *map(near_theta_text, figures)])
    if any(figure.interval for figure in figures):
        columns.append([methods.label, *(interval_text(x, "", DIGITS, methods) for x in figures)])
    return [list(row) for row in zip(*columns, strict=True)]


def _on_two_lines(head: list[str]) -> Table:
    """A heading row as two rows, which makes its columns narrower."""
    halves = [heading.split(" ", 1) if " " in heading else ["", heading] for heading in head[1:]]
    return [list(row) for row in zip(["", head[0]], *halves, strict=True)]


def _width(table: Table) -> int:
    return max(map(cell_len, layout.table_lines(table)))


def for_the_screen(table: Table, widest: int) -> list[Table]:
    """A table of random quantities in so many characters: whole if it can be, or else in parts."""
    head, *body = table
    for whole in (table, [*_on_two_lines(head), *body]):
        if _width(whole) <= widest:
            return [whole]
    return _in_parts(table, widest)


def for_a_page(table: Table, below: layout.Rows) -> list[layout.Rows]:
    """The blocks of a LaTeX table of random quantities, which shares its columns with rows below.

    If it is too wide for a page, its headings take two lines. If it still is, it is set in parts.
    """
    head, *body = table
    for heading_rows in ([head], _on_two_lines(head)):
        if layout.fits_a_page([*heading_rows, *body, *below]):
            return [heading_rows, body]
    widest = min(_WIDEST_LATEX, _width(table) - 1)
    return [block for part in _in_parts(table, widest) for block in (part[:1], part[1:])]


def _in_parts(table: Table, widest: int) -> list[Table]:
    """A table of random quantities, in several parts if it is wider than so many characters."""
    head, *body = table
    names_and_quartiles = 1 + len(QUARTILES)
    if _width(table) <= widest or len(head) <= names_and_quartiles:
        return [table]

    # Switching points come last, and have no share above 0. Part them from the coefficients.
    if SHARE in head:
        for k, row in enumerate(body):
            if not row[0].startswith(" ") and not row[head.index(SHARE)]:
                parts = [_used_columns(head, rows) for rows in (body[:k], body[k:]) if rows]
                return [piece for part in parts for piece in _in_parts(part, widest)]

    # Otherwise part the quartiles from the other figures.
    first = [row[:names_and_quartiles] for row in table]
    second = [[row[0], *row[names_and_quartiles:]] for row in table]
    return [first, second]


def _used_columns(head: list[str], rows: Table) -> Table:
    """A table of some rows, without the columns that are empty in all of them."""
    used = [k for k in range(len(head)) if any(row[k] for row in rows)]
    return [[row[k] for k in used] for row in (head, *rows)]
