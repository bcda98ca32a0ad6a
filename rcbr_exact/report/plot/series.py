"""Several fits on one axes: their names, colours, legend, notes and common view.

A *series* is what one fit adds to a plot. A function that draws calls ``series_of`` on its
arguments and makes a ``Chart``. For each series it asks the chart for a colour, draws, and calls
``add``. It ends with ``finish``. The chart knows of the series that earlier calls left on the same
axes, so several calls give one legend and one note.
"""

from __future__ import annotations

import colorsys
import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ... import work
from ...errors import InputError
from ...inference import ConfidenceRegion
from .. import sampling
from ..fitted import Fitted
from ..text import in_words, plain
from . import canvas
from .canvas import BLUE, GREEN, GREY, ORANGE
from .view import Span

#: Okabe and Ito's colours, which stay distinct under colour blindness.
_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#000000")


@dataclass(frozen=True)
class Series:
    """A fit, any region for its confidence band, and any name and colour that the user gave."""

    fit: Fitted
    region: ConfidenceRegion | None
    label: str
    colour: Any

    def naming(self) -> AbstractContextManager[Any]:
        """A block whose errors and warnings name this series."""
        return work.naming(self.label)


def series_of(
    given: Any, label: Any, color: Any, level: Any = None, *, takes_regions: bool = False
) -> list[Series]:
    """Read a user's arguments. ``given`` is one fit, or a dictionary or a list of them."""
    if isinstance(given, Mapping):
        fits, keys = list(given.values()), list(given)
    elif isinstance(given, (list, tuple)):
        fits, keys = list(given), [None] * len(given)
    else:
        fits, keys = [given], [None]
    if not fits:
        raise InputError("there is no fit to draw; pass at least one")

    is_one_label = not isinstance(label, (Mapping, list, tuple))
    labels = _for_each("label", label, is_one_label, keys)
    is_one_colour = not isinstance(color, (Mapping, list, tuple)) or is_color_like(color)
    colours = _for_each("color", color, is_one_colour, keys)

    found = []
    for fit, key, own_label, colour in zip(fits, keys, labels, colours, strict=True):
        if colour is not None and not is_color_like(colour):
            raise InputError(f"color is {colour!r}; pass a colour such as 'C1', 'red' or '#0072b2'")
        name = key if own_label is None else own_label
        name = "" if name is None else plain(str(name))
        with work.naming(name):
            if takes_regions and isinstance(fit, ConfidenceRegion):
                if level is not None:
                    raise InputError("a confidence region has its own level; leave out level=")
                # A region holds a whole fit, though its protocol names only what it uses.
                found.append(Series(cast(Fitted, fit._fit), fit, name, colour))
            else:
                canvas.check_fit(fit)
                found.append(Series(fit, sampling.region_for(fit, level), name, colour))
    return found


def _for_each(argument: str, value: Any, is_one: bool, keys: list[Any]) -> list[Any]:
    """The value of ``label=`` or ``color=`` for each fit, or None where it has none."""
    if value is None:
        return [None] * len(keys)
    if isinstance(value, Mapping):
        for key in value:
            if key not in keys:
                raise InputError(f"{argument} names {key!r}, which is no key of the fits {keys}")
        return [value.get(key) for key in keys]
    values = [value] if is_one else list(value)
    if len(values) != len(keys):
        raise InputError(
            f"{argument} must have one entry for each fit, and it has {len(values)} for "
            f"{len(keys)}; pass a list, or a dictionary with the fits' keys"
        )
    return values


class Key(NamedTuple):
    """An entry of the legend that explains a kind of mark, such as a confidence band."""

    artist: Artist
    text: str
    #: What the legend says when the series are named, or nothing if it then leaves the mark out.
    shared_text: str


@dataclass(frozen=True)
class _Drawn:
    """What a chart must remember of a series. It holds no artist, so that figures can be freed."""

    order: int
    label: str
    colour: str
    notes: tuple[str, ...]
    axis_labels: tuple[str, str]


#: Each series, under the artist that stands for it in the legend. Clearing an axes forgets them.
_SERIES: WeakKeyDictionary[Artist, _Drawn] = WeakKeyDictionary()
#: The ``shared_text`` of each artist that is a key.
_KEYS: WeakKeyDictionary[Artist, str] = WeakKeyDictionary()


def _palette() -> Iterator[str]:
    """Distinct colours without end. After the first few, the hue turns by the golden angle."""
    yield from _COLOURS
    for k in itertools.count():
        yield to_hex(colorsys.hsv_to_rgb(k * 0.381966 % 1, 0.75, 0.45 + 0.15 * (k % 3)))


class Chart:
    """The series on one axes, with those of earlier calls."""

    def __init__(self, ax: Axes | None, series: Sequence[Series]) -> None:
        self._given = None if ax is None else canvas.axes(ax)
        self._chosen = {to_hex(one.colour) for one in series if one.colour is not None}
        self._keys: list[Key] = []
        #: Whether earlier calls drew on these axes.
        self.has_earlier = bool(self._drawn(self._given))
        # Drawing may move the view, so that of the earlier series is taken now.
        self._view = (self.ax.get_xlim(), self.ax.get_ylim()) if self.has_earlier else ((), ())
        #: Whether the axes will hold just one series.
        self.is_single = len(series) == 1 and not self.has_earlier

    @cached_property
    def ax(self) -> Axes:
        """The axes. New ones are made on first use, so that a refusal leaves no empty figure."""
        return canvas.axes(self._given)

    @staticmethod
    def _drawn(ax: Axes | None) -> dict[Artist, _Drawn]:
        """The series on some axes, in the order of their drawing."""
        children = [] if ax is None else ax.get_children()
        found = [(artist, _SERIES[artist]) for artist in children if artist in _SERIES]
        return dict(sorted(found, key=lambda pair: pair[1].order))

    def span(self, spans: Sequence[Span], axis: int = 0) -> Span:
        """The range of an axis, 0 for x or 1 for y, that holds these and the earlier series."""
        ends = [end for span in (*spans, self._view[axis]) for end in span]
        return float(min(ends)), float(max(ends))

    def colour(self, series: Series) -> Any:
        """The user's colour for a series, or else the first that no other series has."""
        if series.colour is not None:
            return series.colour
        taken = self._chosen | {drawn.colour for drawn in self._drawn(self.ax).values()}
        return next(colour for colour in _palette() if colour not in taken)

    def add(
        self,
        series: Series,
        handle: Artist,
        axis_labels: tuple[str, str],
        notes: Sequence[str],
        keys: Sequence[Key] = (),
    ) -> None:
        """Record a series that has been drawn. ``handle`` stands for it in the legend."""
        order = max((drawn.order for drawn in self._drawn(self.ax).values()), default=0) + 1
        colour = to_hex(self.colour(series))
        sentences = tuple(in_words(note) for note in notes if note)
        _SERIES[handle] = _Drawn(order, series.label, colour, sentences, axis_labels)
        for key in keys:
            key.artist.set_label(key.text)
            _KEYS[key.artist] = key.shared_text
        self._keys += keys

    def finish(self) -> Axes:
        """Write the labels of the axes, the legend and the notes, for all the series."""
        ax, drawn = self.ax, self._drawn(self.ax)
        names = [one.label or f"Fit {one.order}" for one in drawn.values()]

        # A label that the user has set since the last call stays, if the series agree on theirs.
        pairs = list(dict.fromkeys(one.axis_labels for one in drawn.values()))
        if len(pairs) > 1 or not self.has_earlier:
            canvas.label(
                ax, *("; ".join(dict.fromkeys(texts)) for texts in zip(*pairs, strict=True))
            )

        if len(drawn) > 1 or any(one.label for one in drawn.values()):
            self._name(list(drawn), names)
        elif any(key.shared_text for key in self._keys):
            canvas.legend(ax, [key.artist for key in self._keys])

        canvas.caption(ax)  # This removes the notes of earlier calls, which are written again.
        canvas.annotate(ax, _merged(names, [one.notes for one in drawn.values()]))
        return ax

    def _name(self, handles: list[Artist], names: list[str]) -> None:
        """Make a legend of the series, the user's own artists, and each kind of mark in grey."""
        marks: dict[str, Artist] = {}
        for artist in self.ax.get_children():
            if artist in _KEYS:
                artist.set_label("_nolegend_")
                if text := _KEYS[artist]:
                    marks.setdefault(text, _in_grey(artist, text))
        for handle, name in zip(handles, names, strict=True):
            handle.set_label(name)
        others = [one for one in self.ax.get_legend_handles_labels()[0] if one not in handles]
        canvas.legend(self.ax, [*handles, *others, *marks.values()])


def _in_grey(artist: Artist, text: str) -> Artist:
    """A mark for the legend that looks like an artist, but belongs to no one series."""
    if isinstance(artist, Line2D):
        style: dict[str, Any] = {"ls": artist.get_linestyle(), "marker": artist.get_marker()}
        return Line2D([], [], color=GREY, lw=artist.get_linewidth(), label=text, **style)
    return Patch(facecolor=(GREY, 0.15), edgecolor=GREY, lw=0.6, ls=":", label=text)


def _merged(names: list[str], notes: list[tuple[str, ...]]) -> list[str]:
    """The notes that all series share, once, and then each one's others after its name."""
    shared = [note for note in notes[0] if all(note in own for own in notes)]
    merged = list(shared)
    for name, own in zip(names, notes, strict=True):
        if rest := [note for note in own if note not in shared]:
            merged.append(f"For {name}: {' '.join(rest)}")
    return merged
