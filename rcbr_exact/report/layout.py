"""Sections of prose, facts and tables, set as plain text or as HTML."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from .text import html_text, plain

_WIDTH = 96

Facts = list[tuple[str, str]]
#: The heading row, then the body.
Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    """A part of a report. Its members are shown in this order, and only ``lead`` is not wrapped."""

    title: str = ""
    lead: str = ""
    facts: Sequence[tuple[str, str]] = ()
    table: Rows = ()
    notes: Sequence[str] = ()


def table_lines(rows: Rows) -> list[str]:
    """A table with its columns aligned on the right.

    >>> table_lines([["mass", "z"], ["0.5", "-10"]])
    ['mass    z', ' 0.5  -10']
    """
    cells = [list(map(plain, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(" " * (w - cell_len(c)) + c for c, w in zip(row, widths, strict=True)).rstrip()
        for row in cells
    ]


def _wrap(text: str, start: str) -> list[str]:
    return textwrap.wrap(
        plain(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * cell_len(start),
        break_long_words=False,
        break_on_hyphens=False,
    )


def to_text(sections: Sequence[Section]) -> str:
    width = max((cell_len(plain(name)) for s in sections for name, _ in s.facts), default=0)
    blocks = []
    for section in sections:
        indent = "  " if section.title else ""
        lines = [plain(section.title)] if section.title else []
        if section.lead:
            lines.append(indent + plain(section.lead))
        for name, value in section.facts:
            lines += _wrap(value, indent + plain(name) + " " * (width + 2 - cell_len(plain(name))))
        lines += [indent + line for line in table_lines(section.table)]
        lines += [line for note in section.notes for line in _wrap(note, indent)]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def to_html(sections: Sequence[Section]) -> str:
    def cell(tag: str, text: str, side: str) -> str:
        return f'<{tag} style="text-align: {side}">{html_text(text)}</{tag}>'

    parts = []
    for section in sections:
        if section.title:
            parts.append(f"<h4>{html_text(section.title)}</h4>")
        if section.lead:
            parts.append(f"<p><code>{html_text(section.lead)}</code></p>")
        facts = [cell("th", a, "left") + cell("td", b, "left") for a, b in section.facts]
        table = [
            "".join(cell("td" if k else "th", text, "right") for text in row)
            for k, row in enumerate(section.table)
        ]
        for rows in filter(None, (facts, table)):
            parts.append(f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>")
        parts += [f"<p>{html_text(note)}</p>" for note in section.notes if note]
    return "<div>" + "\n".join(parts) + "</div>"
