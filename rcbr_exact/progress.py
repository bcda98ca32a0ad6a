"""Progress of long work, in a terminal or in a notebook."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple, TextIO

if TYPE_CHECKING:
    from rich.console import RenderableType

#: Receives what is being done, how many steps are finished, and how many there are, if known.
#: If there is a note on the state of the work, it comes as a fourth argument.
Listener = Callable[..., None]

#: Work that takes fewer seconds shows nothing.
DELAY = 1.0
#: A step of unknown length is taken to have ended after so many seconds of silence.
_STALE = 2.0


class _Step(NamedTuple):
    """The last report of one step, and the time at which it came."""

    done: int
    total: int | None
    note: str
    reported_at: float

    def count_in_words(self) -> str:
        if self.total:
            return f"{self.done:,} of {self.total:,}"
        return f"{self.done:,}" if self.done else ""


class _Steps:
    """The steps under way, outermost first.

    The work only stores its counts here, and another thread draws them. A step's note says what
    it has reached so far, such as the best value and the gap of a search.
    """

    def __init__(self) -> None:
        self._steps: dict[str, _Step] = {}
        self._start = time.monotonic()

    def __call__(self, label: str, done: int, total: int | None, note: str = "") -> None:
        steps = {}
        for name, state in self._steps.items():
            if name == label:
                break  # when a step moves on, those that began inside it are over
            steps[name] = state
        if total is None or done < total:
            steps[label] = _Step(done, total, note, time.monotonic())
        self._steps = steps

    def drawn(self) -> RenderableType:
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        now = time.monotonic()
        steps = list(self._steps.items())
        minutes, seconds = divmod(int(now - self._start), 60)
        table = Table.grid(padding=(0, 2))
        table.add_row(f"working, {minutes}:{seconds:02}", "", "")
        notes = []
        for label, step in steps:
            # A step with no total never says that it has ended, so it is hidden once it is silent.
            is_silent = now > step.reported_at + _STALE
            is_innermost = label == steps[-1][0]
            if is_silent and not (step.total or step.note or is_innermost):
                continue
            bar = ProgressBar(step.total, step.done, width=24) if step.total else ""
            table.add_row(Text(f"  {label}"), step.count_in_words(), bar)
            if step.note:
                notes.append(Text(f"  {step.note}"))
        return Group(table, *notes)


def _is_terminal(stream: TextIO | None) -> bool:
    try:
        return stream is not None and stream.isatty()
    except ValueError:  # The stream is closed.
        return False


def _in_terminal(steps: _Steps, ended: threading.Event) -> None:
    from rich.console import Console
    from rich.live import Live

    # What is printed meanwhile goes above the display, unless it is bound for a file or a pipe.
    shared = _is_terminal(sys.stdout)
    console = Console(stderr=True, soft_wrap=True)
    with Live(console=console, get_renderable=steps.drawn, transient=True, redirect_stdout=shared):
        ended.wait()


def _in_notebook(steps: _Steps, ended: threading.Event) -> None:
    """Redraw the steps as plain text, since rich's live display would need ipywidgets."""
    from rich.console import Console

    console = Console(force_jupyter=False, color_system=None, width=100)

    def text() -> dict[str, str]:
        with console.capture() as captured:
            console.print(steps.drawn())
        return {"text/plain": captured.get()}

    shown = import_module("IPython.display").display(text(), raw=True, display_id=True)
    while not ended.wait(0.5):
        shown.update(text(), raw=True)
    shown.update({"text/plain": ""}, raw=True)


def _is_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextmanager
def display() -> Iterator[Listener | None]:
    """A listener that shows progress and then erases it; None if there is nowhere to show it."""
    notebook = _is_notebook()
    if not notebook and not _is_terminal(sys.stderr):
        yield None
        return
    steps, ended = _Steps(), threading.Event()

    def show() -> None:
        if ended.wait(DELAY):
            return
        if notebook:
            _in_notebook(steps, ended)
        else:
            _in_terminal(steps, ended)

    # A notebook finds the cell that output belongs to from the context.
    thread = threading.Thread(target=copy_context().run, args=(show,), daemon=True)
    thread.start()
    try:
        yield steps
    finally:
        ended.set()
        thread.join()
