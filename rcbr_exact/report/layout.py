"""Sections of prose, facts and tables, set as plain text, HTML or LaTeX."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from rich.cells import cell_len

from .. import pickles
from .text import (
    TIE,
    for_a_paper,
    html_text,
    latex_figures,
    latex_text,
    latex_typewriter,
    latex_words,
    plain,
    spelled,
)

#: The characters in a line of text.
_WIDTH = 80
#: The same in a summary or a comparison, whose tables are wider.
TABLE_WIDTH = 100
#: A note under a LaTeX table is broken into lines of at least the first length, which fits any
#: page. They grow up to the second if the note would otherwise have more than three.
_SHORTEST_NOTE, _LONGEST_NOTE, _NOTE_LINES = 80, 115, 3
#: About how many ems a character takes in a table and in its note, and the gap between columns.
_EM, _NOTE_EM, _GAP_EM = 0.44, 0.39, 1.2
#: The ems across an A4 page in type of 11 points, with margins of an inch.
_PAGE_EMS = 41.3
#: What stands in LaTeX for the spaces before the name of a row.
_INDENTS = {2: r"\quad ", 4: r"\qquad "}
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2.2cm]{geometry}
\usepackage{longtable}
\setlength{\parindent}{0pt}\setlength{\parskip}{6pt}
\setlength{\LTpre}{6pt}\setlength{\LTpost}{6pt}
% A table that is set in one piece has the right widths after a single run.
\setcounter{LTchunksize}{200}
\renewcommand{\arraystretch}{1.15}
\begin{document}"""

Facts = list[tuple[str, str]]
#: The heading row, then the body.
Rows = Sequence[Sequence[str]]


@pickles.as_plain_data
@dataclass(frozen=True)
class Section:
    """A part of a report. Its members are shown in this order, and ``lead`` is set as code."""

    title: str = ""
    lead: str = ""
    facts: Sequence[tuple[str, str]] = ()
    table: Rows = ()
    notes: Sequence[str] = ()
    #: How many of the table's first columns are names, which are aligned on the left.
    named_rows: int = 0
    #: Whether the text has mathematics, in a little TeX between dollar signs. Then only the
    #: values of the facts may be a user's text.
    math: bool = False


def table_lines(rows: Rows, named_rows: int = 0) -> list[str]:
    """A table with its entries aligned on the right, and any names of rows on the left.

    >>> table_lines([["mass", "z"], ["0.5", "-10"]])
    ['mass    z', ' 0.5  -10']
    """
    entries = [list(map(plain, row)) for row in rows]
    widths = [max(map(cell_len, stack)) for stack in zip(*entries, strict=True)]

    def padded(entry: str, place: int) -> str:
        gap = " " * (widths[place] - cell_len(entry))
        return entry + gap if place < named_rows else gap + entry

    return ["  ".join(padded(entry, k) for k, entry in enumerate(row)).rstrip() for row in entries]


def _wrap(text: str, start: str, width: int = _WIDTH) -> list[str]:
    """The lines of a text that follows ``start``, with later lines aligned under the first."""
    return textwrap.wrap(
        plain(text),
        width,
        initial_indent=start,
        subsequent_indent=" " * cell_len(start),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _spelled(section: Section) -> Section:
    """A section with its mathematics spelled in plain text."""
    return replace(
        section,
        lead=spelled(section.lead),
        facts=[(spelled(name), value) for name, value in section.facts],
        table=[list(map(spelled, row)) for row in section.table],
        notes=list(map(spelled, section.notes)),
    )


def to_text(sections: Sequence[Section], line_width: int = _WIDTH) -> str:
    """The sections as plain text, with a blank line between them."""
    sections = [_spelled(section) if section.math else section for section in sections]

    # The values of the facts start in the same column in all the sections.
    width = 0
    for section in sections:
        for name, _ in section.facts:
            width = max(width, cell_len(plain(name)))

    blocks = []
    for section in sections:
        indent = "  " if section.title else ""
        lines = [plain(section.title)] if section.title else []
        if section.lead:
            lines += _wrap(section.lead, indent, line_width)
        for name, value in section.facts:
            start = indent + plain(name) + " " * (width + 2 - cell_len(plain(name)))
            lines += _wrap(value, start, line_width)
        lines += [indent + line for line in table_lines(section.table, section.named_rows)]
        for note in section.notes:
            lines += _wrap(note, indent, line_width)
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks).replace(TIE, " ")


def to_html(sections: Sequence[Section]) -> str:
    """The sections as a notebook shows them."""

    def entry(tag: str, text: str, side: str) -> str:
        return f'<{tag} style="text-align: {side}">{html_text(text)}</{tag}>'

    parts = []
    for section in sections:
        if section.title:
            parts.append(f"<h4>{html_text(section.title)}</h4>")
        if section.lead:
            parts.append(f"<p><code>{html_text(section.lead)}</code></p>")
        facts = [entry("th", a, "left") + entry("td", b, "left") for a, b in section.facts]
        table = []
        first_side = "left" if section.named_rows else "right"
        for place, (first, *others) in enumerate(section.table):
            tag = "th" if place == 0 else "td"
            rest = "".join(entry(tag, text, "right") for text in others)
            table.append(entry(tag, first, first_side) + rest)
        for rows in (facts, table):
            if rows:
                body = "".join(f"<tr>{row}</tr>" for row in rows)
                parts.append(f"<table>{body}</table>")
        parts += [f"<p>{html_text(note)}</p>" for note in section.notes if note]
    return "<div>" + "\n".join(parts) + "</div>"


def _column_ems(rows: Rows) -> list[float]:
    """About how wide LaTeX sets each column, with its gap."""
    stacks = zip_longest(*rows, fillvalue="")
    return [_EM * max(map(cell_len, stack)) + _GAP_EM for stack in stacks]


def fits_a_page(rows: Rows) -> bool:
    """Whether a LaTeX table of these rows stays within ordinary margins."""
    return sum(_column_ems(rows)) <= _PAGE_EMS


def to_latex(blocks: Sequence[Rows], notes: Sequence[str], flags: Sequence[str] = ()) -> str:
    """A ``tabular`` that needs no package: a heading, blocks of named rows, and notes under it.

    ``flags`` are short rows of text at the foot of the table, above its last rule.
    """
    n_columns = max(len(row) for block in blocks for row in block)
    blocks = [
        [[for_a_paper(row[0]), *row[1:], *[""] * (n_columns - len(row))] for row in block]
        for block in blocks
        if block
    ]
    ems = _column_ems([row for block in blocks for row in block])
    note_lines = _note_lines(notes, int((sum(ems) - _GAP_EM) / _NOTE_EM))

    lines = [rf"\begin{{tabular}}{{l{'r' * (n_columns - 1)}}}", r"\hline"]
    for place, block in enumerate(blocks):
        escape = latex_figures if place else latex_text
        for name, *entries in block:
            indent = _INDENTS.get(len(name) - len(name.lstrip(" ")), "")
            lines.append(" & ".join([indent + latex_words(name.strip()), *map(escape, entries)]))
            lines[-1] += r" \\"
        lines.append(r"\hline")
    if flags:
        lines += [rf"\rlap{{{latex_text(flag)}}}{' &' * (n_columns - 1)} \\" for flag in flags]
        lines.append(r"\hline")

    # TeX would give the last column all the room that a long note needs. The names get it instead.
    needed = [_NOTE_EM * len(line) for line in note_lines] + [_EM * len(flag) for flag in flags]
    room = max(needed, default=0) - sum(ems[1:])
    if room > ems[0]:
        lines[2] = rf"\hspace*{{{room:.0f}em}}" + lines[2]

    # The notes span all the columns.
    for line in note_lines:
        text = latex_words(line)
        lines.append(rf"\multicolumn{{{n_columns}}}{{l}}{{\footnotesize {text}}} \\")
    return "\n".join([*lines, r"\end{tabular}"])


def _note_lines(notes: Sequence[str], table_width: int) -> list[str]:
    """Notes as one paragraph, in lines as long as the table is wide: a ``tabular`` breaks none."""
    text = " ".join(notes)
    shortest = max(table_width, _SHORTEST_NOTE)
    for width in range(shortest, max(shortest, _LONGEST_NOTE) + 1):
        lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        if len(lines) <= _NOTE_LINES:
            break
    return lines


def _longtable(section: Section) -> str:
    """A section's table, in type that is small enough for the page."""
    # A page holds about 100 characters across at the normal size, and 125 at the small one.
    longest = max(map(len, table_lines(_spelled(section).table)))
    if longest <= 88:
        size = "normalsize"
    elif longest <= 113:
        size = "footnotesize"
    else:
        size = "tiny"
    head, *body = [" & ".join(row) + r" \\" for row in section.table]
    sides = ("l" * section.named_rows).ljust(len(section.table[0]), "r")
    begin = rf"{{\{size}\begin{{longtable}}{{{sides}}}"
    return "\n".join([begin, head + r"* \hline", *body, r"\end{longtable}}"])


def to_latex_document(sections: Sequence[Section]) -> str:
    """Sections with ``math`` as a whole document, which needs only what comes with every LaTeX."""
    parts = [_PREAMBLE]
    for place, section in enumerate(sections):
        if section.title:
            command = "section" if place == 0 else "subsection"
            parts.append(rf"\{command}*{{{section.title}}}")
        if section.lead:
            parts.append(rf"\centerline{{{section.lead}}}")
        if section.facts:
            parts.append("; ".join(f"{a} {latex_typewriter(b)}" for a, b in section.facts) + ".")
        if section.table:
            parts.append(_longtable(section))
        parts += ["\n".join(_wrap(note, "")) for note in section.notes]
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"
