"""Plots as files, with no need of pyplot or a display."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ...output import PathLike, check_target, write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: In inches.
SIZE = (6.4, 5.0)
#: Each format's metadata. Without a date, the same plot gives the same bytes.
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def file_format(path: PathLike) -> str:
    """The format that a file's name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"cannot tell the plot's format from {path}; end it in .png, .svg or .pdf")
    return kind


def save(draw: Callable[[Axes], object], path: PathLike, overwrite: bool = False) -> None:
    """Call ``draw`` on new axes, and write the figure as PNG, SVG or PDF, all or nothing."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    kind = file_format(path)
    check_target(path, overwrite)
    content = io.BytesIO()
    with rc_context({"svg.hashsalt": "rcbr-exact", "pdf.fonttype": 42}):
        figure = Figure(figsize=SIZE, layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(content, format=kind, dpi=200, metadata=_FORMATS[kind])
    write_file(path, content.getvalue(), overwrite)
