"""A short mathematical document, set as plain text or as LaTeX.

Its sentences and entries are written once, with their mathematics in a little TeX between dollar
signs. Only ``Names`` holds a user's own text.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from ..text import plain

_WIDTH = 96
_TIE = "\N{NO-BREAK SPACE}"


class Heading(NamedTuple):
    text: str


class Display(NamedTuple):
    """A formula on a line of its own, without dollar signs."""

    tex: str


class Table(NamedTuple):
    """The heading row and then the body, with ``l`` or ``r`` for the alignment of each column."""

    alignment: str
    rows: Sequence[Sequence[str]]


class Names(NamedTuple):
    """Symbols, each with the user's name for what it stands for."""

    pairs: Sequence[tuple[str, str]]


#: A string is a paragraph.
Block = str | Heading | Display | Table | Names

_AS_TEXT = [
    (r"(\d)\\sqrt", r"\1 \\sqrt"),
    (r"\\sqrt\{(\d+)\}", r"sqrt(\1)"),
    (r"([_^])\{([-\w]+)\}", r"\1\2"),
    (r"\\le\b", "<="),
    (r"\\ge\b", ">="),
    (r"\\approx\b", "~"),
    (r"[\\$]", ""),
]


def _text(tex: str) -> str:
    for pattern, replacement in _AS_TEXT:
        tex = re.sub(pattern, replacement, tex)
    return tex


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _text_block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{block.text}\n{'-' * len(block.text)}"
    if isinstance(block, Display):
        return "    " + _text(block.tex)
    if isinstance(block, Names):
        return "\n".join(f"  {_text(symbol)} is {plain(name)}" for symbol, name in block.pairs)
    if isinstance(block, Table):
        rows = [list(map(_text, row)) for row in block.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        pads = [str.ljust if side == "l" else str.rjust for side in block.alignment]
        lines = (zip(pads, row, widths, strict=True) for row in rows)
        return "\n".join("".join("  " + f(x, w) for f, x, w in line).rstrip() for line in lines)
    # A formula stays on one line: its spaces are unbreakable while the paragraph is wrapped.
    tied = re.sub(r"\$[^$]*\$", lambda match: _text(match[0]).replace(" ", _TIE), block)
    return _wrapped(tied).replace(_TIE, " ")


def to_text(title: str, blocks: Sequence[Block]) -> str:
    return "\n\n".join([f"{title}\n{'=' * len(title)}", *map(_text_block, blocks)]) + "\n"


def _typewriter(text: str) -> str:
    """Any text, in characters that every TeX has. Those beyond ASCII are shown by their codes."""
    shown = plain(text).encode("ascii", "backslashreplace").decode()
    return r"\texttt{" + re.sub(r"[^A-Za-z0-9 ]", lambda m: rf"\symbol{{{ord(m[0])}}}", shown) + "}"


def _latex_block(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\subsection*{{{block.text}}}"
    if isinstance(block, Display):
        return rf"\[ {block.tex} \]"
    if isinstance(block, Names):
        return "; ".join(f"{symbol} is {_typewriter(name)}" for symbol, name in block.pairs) + "."
    if isinstance(block, Table):
        head, *body = (" & ".join(row) + r" \\" for row in block.rows)
        longest = max(map(len, _text_block(block).splitlines()))
        # A page holds about 100 characters across at the normal size, and 125 at the small one.
        size = r"\normalsize" if longest <= 90 else r"\footnotesize" if longest <= 115 else r"\tiny"
        begin = rf"{{{size}\begin{{longtable}}{{{block.alignment}}}"
        return "\n".join([begin, head + r"* \hline", *body, r"\end{longtable}}"])
    return _wrapped(block)


def to_latex(title: str, blocks: Sequence[Block]) -> str:
    """A whole document, which needs only the packages that come with every LaTeX."""
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[margin=2.2cm]{geometry}",
        r"\usepackage{longtable}",
        r"\setlength{\parindent}{0pt}",
        r"\setlength{\parskip}{6pt}",
        r"\setlength{\LTpre}{6pt}",
        r"\setlength{\LTpost}{6pt}",
        # A table that is set in one piece has the right widths after a single run.
        r"\setcounter{LTchunksize}{200}",
        r"\renewcommand{\arraystretch}{1.15}",
        r"\begin{document}",
        rf"\section*{{{title}}}",
    ]
    return "\n\n".join(["\n".join(preamble), *map(_latex_block, blocks), r"\end{document}"]) + "\n"
