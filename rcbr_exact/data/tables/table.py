"""Named columns of equal length, converted only when they are used."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import InputError, ModelWarning, warn
from ...exact.column import Column
from ...exact.rational import Floats, brief, check_floats
from ..files.options import check_file_options, listed, option
from ..files.sources import read_source
from ..files.stored import StoredTable
from .spelling import Spelling
from .variable import Variable


def _tidy(name: str) -> str:
    """A name without the differences that nobody sees."""
    visible = (letter for letter in name if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", "".join(visible)).split())


def loose_name(name: str) -> str:
    """A name without the differences that matter only between rival columns."""
    return _tidy(name.replace("`", "")).casefold()


def own_name(given: Any, names: Collection[str]) -> Any:
    """The one of a model's names that was typed with or without backticks, or else ``given``.

    >>> own_name("`my zone`[b]", ["age", "my zone[b]"])
    'my zone[b]'
    """
    if not isinstance(given, str) or given in names:
        return given
    alike = {name for name in names if name.replace("`", "") == given.replace("`", "")}
    return alike.pop() if len(alike) == 1 else given


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A file or a data frame, as ``read_table`` returns it."""

    stored: StoredTable
    spelling: Spelling
    floats: Floats = "decimal"
    _variables: dict[Any, Variable] = field(default_factory=dict, init=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self.stored.names

    @property
    def index(self) -> Any:
        """The index of a pandas frame, or None."""
        return self.stored.index

    def place(self, row: int) -> str:
        """The row at a position, as its owner would look it up."""
        return self.stored.place(row)

    def __len__(self) -> int:
        return self.stored.length

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows: {listed(list(self.names))}>"

    def using(self, names: Iterable[str]) -> Table:
        """The table for a model that uses these columns, so that no other can decide a value."""
        used = set()
        with suppress(InputError):  # a name that is not found is reported where it is used
            for name in dict.fromkeys(names):
                used.add(self.position(name))
        return replace(self, spelling=replace(self.spelling, used=frozenset(used)))

    def _with_empty_rows(self) -> Table:
        """The table in which a row of empty entries is a row of missing values, and no spacer.

        Spreadsheets leave such rows below a table, so there they are skipped, with a warning.
        """
        inner = [(count, place) for count, place in self.stored.empty_rows if count < len(self)]
        below = [place for count, place in self.stored.empty_rows if count >= len(self)]
        if below:
            warn(
                f"from {below[0]} on, every entry is empty, so that part of the file is "
                "skipped, and is not counted as missing; delete it",
                ModelWarning,
            )
        return replace(self, stored=replace(self.stored, empty_rows=inner).with_empty_rows())

    def numbers(self, name: str) -> Column:
        """A column as exact numbers. Every row must hold one."""
        return self.variable(name).numbers(np.arange(len(self)))

    def variable(self, name: str, covariate: bool = False, decimals: int | None = None) -> Variable:
        """A column by name. A covariate is rounded to ``decimals``, or else checked for noise."""
        at = self.position(name)
        key = (at, covariate, decimals)
        if key not in self._variables:
            self._variables[key] = Variable(
                self.names[at],
                self.stored.load(at),
                self.spelling,
                self.floats,
                self.place,
                decimals,
                covariate,
            )
        return self._variables[key]

    def position(self, name: str) -> int:
        """Where a column is. Letter case and spacing matter only between rivals."""
        if not isinstance(name, str):
            raise InputError(f"a column's name must be text, not {brief(name)}")
        # Compare the names as they are, then without invisible differences, then without case.
        forms: tuple[Callable[[str], str], ...] = (str, _tidy, loose_name)
        for form in forms:
            wanted = form(name)
            found = [at for at, own in enumerate(self.names) if form(own) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                rivals = " and ".join(f"{at + 1} ({brief(self.names[at])})" for at in found[:5])
                raise InputError(f"{brief(name)} could be columns {rivals}; rename all but one")
        raise self._unknown_column(name)

    def _unknown_column(self, name: str) -> InputError:
        names = {own.casefold()[:100]: own for own in self.names if own}
        close = difflib.get_close_matches(name.casefold()[:100], names, 1)
        columns = listed([own for own in self.names if own], 20)
        message = f"unknown column {brief(name)}; "
        if close:
            message += f"did you mean {brief(names[close[0]])}? The columns are {columns}"
        else:
            message += f"the columns are {columns}"
        message += self.stored.hint
        if self.spelling.guessed_encoding:
            message += f". The file is not UTF-8: name its code page with {option('encoding')}"
        return InputError(message)


def read_table(source: Any, *, floats: Floats = "decimal", **file_options: Any) -> Table:
    """Open a file or a data frame. Its columns are converted only when they are used.

    Args:
        source: A path, ``"-"`` for standard input, a data frame or a dictionary of columns.
        floats: ``"decimal"`` reads a float as its shortest decimal, ``"binary"`` as stored.
        **file_options: The options for files on the manual's page about input.

    Returns:
        The table, which every function that takes data also takes.

    Example:
        >>> read_table({"cost": [0.1, "2/3"], "note": [None, "unused"]}).numbers("cost").exact()
        array([mpq(1,10), mpq(2,3)], dtype=object)
    """
    check_floats(floats)
    options = check_file_options(file_options)
    if isinstance(source, Table):
        options.refuse("a table that has been read already")
        return source if source.floats == floats else replace(source, floats=floats)
    stored = read_source(source, options)
    spelling = Spelling(options, stored.delimiter, stored.neighbours, stored.guessed_encoding)
    return Table(stored, spelling, floats)
