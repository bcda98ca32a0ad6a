"""What the readers that rest on another library have in common."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import InputError
from ...exact.rational import brief
from ...work import muted
from .options import listed, option

#: A library's warning is laid either to itself or to its caller.
_LIBRARIES = r"openpyxl|pandas|numpy|pyarrow|pyreadstat|rdata|xarray|rcbr_exact\.data\.files"


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Report a library's failure on a damaged file, which can be an exception of any class."""
    try:
        with muted(_LIBRARIES):  # they warn of styles, classes and attributes that go unused
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"the {kind} file cannot be read ({type(error).__name__}: {str(error)[:200]!r}); "
            "save it again, or as CSV"
        ) from None


def import_extra(module: str, extra: str) -> Any:
    """A library that only one of the package's extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"reading it needs {module.partition('.')[0]}, from the extra rcbr-exact[{extra}]; "
            f'in your clone, run pip install ".[{extra}]", '
            "or save the file as CSV"
        ) from None


def choose(names: list[str], wanted: str | None, kind: str, kinds: str) -> str:
    """The table that the user asked for, or the only one, in a file that can hold several."""
    if not names:
        raise InputError(f"it has no {kind}; save the table in it")
    if wanted is None and len(names) == 1:
        return names[0]
    found = [name for name in names if name == wanted] or [
        name for name in names if wanted is not None and name.casefold() == wanted.casefold()
    ]
    if len(found) == 1:
        return found[0]
    problem = f"several {kinds}" if wanted is None else f"no {kind} {brief(wanted)}"
    raise InputError(f"it has {problem}; choose one of {listed(names)} with {option('sheet')}")
