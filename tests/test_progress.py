import io
import sys
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from rcbr_exact import progress, work


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "3 of 7" in text and "best -12.5" in text:
            self.drawn.set()
        return super().write(text)


@pytest.fixture(autouse=True)
def capable(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")


def test_a_pipe_gets_no_listener(monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    with progress.display() as listener:
        assert listener is None


def test_short_work_is_quiet(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "DELAY", 3600)
    with progress.display() as listener:
        listener("sorting", 3, 7)
    assert terminal.getvalue() == ""


def test_long_work_shows_and_an_interrupt_restores_the_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "DELAY", 0)
    with pytest.raises(KeyboardInterrupt), progress.display() as listener:
        listener("searching", 1, None, "best -12.5, gap 3")
        listener("sorting", 3, 7)
        assert terminal.drawn.wait(60)
        raise KeyboardInterrupt
    assert sys.stderr is terminal
    assert "\x1b[?25h" in terminal.getvalue()


@pytest.mark.parametrize(
    ("outer", "variable", "inner", "displays"),
    [(None, "", None, 1), (False, "", None, 0), (None, "0", None, 0), (True, "0", True, 1)],
)
def test_the_outermost_call_decides(monkeypatch, outer, variable, inner, displays):
    opened = []
    monkeypatch.setenv("RCBR_EXACT_PROGRESS", variable)
    monkeypatch.setattr(work, "display", lambda: nullcontext(opened.append(1) or print))
    with work.showing(outer), work.showing(inner):
        assert len(opened) == displays


def test_a_notebook_updates_one_output_and_then_clears_it(monkeypatch):
    texts, drawn = [], threading.Event()

    def show(data, **_):
        texts.append(data["text/plain"])
        if "3 of 7" in texts[-1]:
            drawn.set()
        return SimpleNamespace(update=show)

    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=show))
    monkeypatch.setattr(progress, "DELAY", 0)
    with work.showing():
        work.report("sorting", 3, 7)
        assert drawn.wait(60)
    assert texts[-1] == ""
