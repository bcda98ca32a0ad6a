"""What all plots share: axes, colours, labels and notes."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...data import Model
from ...digits import number
from ...errors import InputError
from ...estimation import queries
from ...estimation.estimate import Estimate
from ..figures import SIZE
from ..text import counted, plain, short

# These stay distinct under colour blindness.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#555555"
#: Keeps matplotlib from reading a user's text as mathematics or LaTeX.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}; pass one matplotlib Axes, or None")
    return ax


def check_fit(fit: object) -> None:
    """Refuse anything but an exact fit."""
    if not isinstance(fit, Estimate):
        raise InputError(
            f"a {type(fit).__name__} cannot be plotted here; pass one result of rcbr_exact.fit, "
            "rcbr_exact.npmle or rcbr_exact.load"
        )


def chosen(model: Model, coefficients: Any) -> tuple[int, ...]:
    """The positions of the one or two random coefficients to show; by default, the first."""
    if coefficients is None:
        return (0, 1) if model.slopes else (0,)
    if isinstance(coefficients, str) or not np.iterable(coefficients):
        coefficients = [coefficients]
    found = tuple(queries.axis(model, coefficient) for coefficient in coefficients)
    if len(found) not in (1, 2) or len(set(found)) < len(found):
        raise InputError("coefficients must name one random coefficient, or two different ones")
    return found


def coefficient_label(model: Model, axis: int) -> str:
    return f"Coefficient of {model.slopes[axis - 1]}" if axis else "Intercept"


def label(ax: Axes, x: str, y: str = "") -> None:
    ax.set_xlabel(plain(x), **AS_TYPED)
    ax.set_ylabel(plain(y), **AS_TYPED)


def size(ax: Axes) -> np.ndarray:
    """The width and height of the axes, in points."""
    return np.array([ax.bbox.width, ax.bbox.height]) * 72 / ax.figure.dpi


def at_theta(fit: Estimate) -> str:
    """A note on the fixed coefficients, if there are any."""
    values = ", ".join(f"{name} = {short(value)}" for name, value in fit.theta.items())
    return values and f"At the reported fixed coefficients: {values}."


def out_of_view(cells: int, mass: Any) -> str:
    """A note on the cells that the view leaves out, if there are any."""
    return f"Out of view: {counted(cells, 'cell')} with mass {number(mass, 3)}." if cells else ""


def annotate(ax: Axes, notes: Sequence[str]) -> None:
    """Put the notes that are not empty under the axes."""
    if text := plain(" ".join(note for note in notes if note)):
        ax.annotate(
            textwrap.fill(text, max(30, int(size(ax)[0] / 4.1))),
            (0, 0),
            xycoords=("axes fraction", ax.xaxis.label),
            xytext=(0, -6),
            textcoords="offset points",
            va="top",
            fontsize=7.5,
            color=GREY,
            annotation_clip=False,
            gid="notes",
            **AS_TYPED,
        )


def legend(ax: Axes, handles: Sequence[Any]) -> None:
    """A legend inside the axes, where it hides least."""
    if handles:
        ax.legend(handles=handles, fontsize=8, framealpha=0.9, edgecolor="0.85", loc="best")
