"""What all plots share: axes, colours, labels and notes."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...bounds import arguments
from ...bounds.queries import Bounded
from ...data import Model
from ...data.inequality import outcome
from ...data.kind import kind_of
from ...errors import InputError
from ...exact.digits import number
from .. import status
from ..fitted import Fitted
from ..status import is_fit
from ..text import counted, in_words, paragraph, plain, short
from .files import SIZE

# These stay distinct under colour blindness.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#555555"
#: Keeps matplotlib from reading a user's text as mathematics or LaTeX.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
#: The mean width of a letter in a note, in points.
_LETTER = 4.1


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}; pass one matplotlib Axes, or None")
    return ax


def check_fit(fit: object) -> None:
    """Refuse anything but a fit of the NPMLE."""
    if isinstance(fit, Bounded) and not is_fit(fit):
        raise InputError("only cdf, demand and effect draw a confidence region; pass its fit here")
    if not is_fit(fit):
        raise InputError(
            f"a {type(fit).__name__} cannot be plotted here; pass one result of rcbr_exact.fit, "
            "rcbr_exact.npmle or rcbr_exact.load"
        )


def chosen(model: Model, coefficients: Any) -> tuple[int, ...]:
    """The positions of the one or two random coefficients to show; by default, the first."""
    if coefficients is None:
        return (0,) if len(model._coefficients) == 1 else (0, 1)
    if isinstance(coefficients, str) or not np.iterable(coefficients):
        coefficients = [coefficients]
    found = tuple(arguments.axis(model, coefficient) for coefficient in coefficients)
    if len(found) not in (1, 2) or len(set(found)) < len(found):
        raise InputError("coefficients must name one random coefficient, or two different ones")
    return found


def coefficient_label(model: Model, axis: int) -> str:
    """What the axis of a random coefficient is called."""
    for alternative in model.alternatives:
        if model._coefficients[axis] == f"{model.alternative}[{alternative}]":
            return f"Intercept of {alternative}"
    if not model.intercept:
        return f"Coefficient of {model.slopes[axis]}"
    return "Intercept" if axis == 0 else f"Coefficient of {model.slopes[axis - 1]}"


def probability_label(model: Model) -> str:
    """What an axis of P(y = 1) is called."""
    if model.grouped:
        return "P(success)"
    if model.interval:
        return f"P({outcome(model)})"
    if model.positive is not None:
        return f"P({model.response} = {model.positive})"
    response = in_words(model.response)
    if any(sign in response for sign in "<=>"):
        return f"P({response})"
    return f"P({response} = 1)"


def label(ax: Axes, x: str, y: str = "") -> None:
    ax.set_xlabel(plain(in_words(x)), **AS_TYPED)
    ax.set_ylabel(plain(in_words(y)), **AS_TYPED)


def size(ax: Axes) -> np.ndarray:
    """The width and height of the axes, in points."""
    return np.array([ax.bbox.width, ax.bbox.height]) * 72 / ax.figure.dpi


def assumed(fit: Fitted) -> list[str]:
    """Sentences on any fixed coefficients, on what is assumed, and on a search that was stopped."""
    rate = kind_of(fit.sample).error_rate
    values = [f"{text} for {name}" for name, text in status.theta_texts(fit, 4).items()]
    noun = "coefficients are" if len(values) > 1 else "coefficient is"
    notes = [
        f"The fixed {noun} held at {' and '.join(values)}." if values else "",
        status.limits(fit),
        status.no_ties(fit),
        f"An error rate of {short(rate)} is assumed." if rate else "",
        status.best_found(fit),
    ]
    return [note for note in notes if note]


def at_theta(fit: Fitted) -> str:
    """Those sentences as one note."""
    return in_words(paragraph(assumed(fit)))


def out_of_view(cells: int, mass: Any) -> str:
    """A note on the cells that the view leaves out, if there are any."""
    return f"Out of view: {counted(cells, 'cell')} with mass {number(mass, 3)}." if cells else ""


def annotate(ax: Axes, notes: Sequence[str]) -> None:
    """Put the notes that are not empty under the axes."""
    if text := plain(paragraph(notes)):
        ax.annotate(
            textwrap.fill(text, max(30, int(size(ax)[0] / _LETTER)), break_on_hyphens=False),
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


def caption(ax: Axes) -> str:
    """Take the notes from under a plot, so that they can stand in a paper's caption instead.

    Args:
        ax: The axes that a function of this module returned.

    Returns:
        The notes as one line of text.

    Example:
        >>> import rcbr_exact as rx
        >>> ax = rx.plot.support(rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0]))
        >>> rx.plot.caption(ax)
        'Numbers are masses. An arrow marks an unbounded cell.'
    """
    notes = [text for text in axes(ax).texts if text.get_gid() == "notes"]
    for text in notes:
        text.remove()
    return " ".join(word for text in notes for word in text.get_text().split())


def legend(ax: Axes, handles: Sequence[Any]) -> None:
    """A legend inside the axes, where it hides least."""
    if not handles:
        return
    # The texts are set afterwards, since matplotlib would leave out one that begins with "_".
    blanks = [" "] * len(handles)
    box = ax.legend(handles, blanks, fontsize=8, framealpha=0.9, edgecolor="0.85", loc="best")
    for text, handle in zip(box.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), **AS_TYPED)
