"""How whatever a user can hold is pickled, so that every later release can open it.

A pickle names no class of the package, and no module of it but this one. It holds each object as
its kind (see ``kinds``) and a mapping from the names of its attributes to plain data: builtins,
fractions, numpy arrays and other such objects. Each object is written by itself, so one that many
others share is written once.

An attribute that is added later needs only a default, as a dataclass field or on the class. One
that is renamed needs a ``__setstate__`` that calls ``renamed``.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from itertools import chain
from types import MappingProxyType, NoneType
from typing import Any, SupportsIndex, TypeVar

from .kinds import KEPT, KINDS, kind_of_class
from .moves import answer_old_imports, keep_names, renamed

__all__ = ["as_plain_data", "fill", "install", "keep_names", "renamed"]

_PREFIX = "rcbr_exact."
_SCALARS = {NoneType, bool, int, float, str, bytes}
_Class = TypeVar("_Class", bound=type)


def install() -> None:
    """Make the old modules importable, and have the package's errors pickle as plain data."""
    answer_old_imports()
    as_plain_data(class_of("error"))  # The module of the errors imports nothing of the package.


# Opening. Pickles name the functions of this section, so none of them can move or be renamed.


def class_of(kind: str) -> Any:
    """The class that has this kind today."""
    if kind not in KINDS:
        raise import_module(_PREFIX + "errors").InputError(
            f"the pickle holds a {kind!r}, which this release does not know; upgrade rcbr_exact"
        )
    module, _, name = KINDS[kind].partition(":")
    return getattr(import_module(_PREFIX + module), name)


def object_from(kind: str, content: dict[str, Any]) -> Any:
    """An object with no attributes yet. Pickle then passes those to its ``__setstate__``.

    The two steps let objects refer to each other, as a cell and its optimum do. ``content`` is what
    cannot be set afterwards: the fields of a named tuple, a text, or the arguments of an exception.
    """
    cls = class_of(kind)
    if issubclass(cls, tuple):
        return cls(**content)
    if issubclass(cls, str):
        return cls(content["text"])
    if issubclass(cls, BaseException):
        return cls.__new__(cls, *content["args"])
    return object.__new__(cls)


def integer_from(value: int) -> Any:
    """An integer of gmpy2."""
    from gmpy2 import mpz

    return mpz(value)


def rational_from(numerator: int, denominator: int) -> Any:
    """A rational of gmpy2."""
    from gmpy2 import mpq

    return mpq(numerator, denominator)


def rationals_from(numerators: list[int], denominators: list[int], shape: tuple[int, ...]) -> Any:
    """An array of rationals of gmpy2."""
    import numpy as np
    from gmpy2 import mpq

    return np.fromiter(map(mpq, numerators, denominators), dtype=object).reshape(shape)


def fit_from(document: dict[str, Any]) -> Any:
    """The fit that a pickle holds as its result document. Pickles name this, so it cannot move."""
    record = import_module(_PREFIX + "results.resultfile").unpickled(document)
    return import_module(_PREFIX + "api").Fit(record)


def region_from(fit: Any, arguments: dict[str, Any]) -> Any:
    """The region that a pickle holds as its fit and arguments. This cannot move either."""
    return fit.confidence(**arguments)


# The hooks of a class


def as_plain_data(cls: _Class) -> _Class:
    """Have a class, and its subclasses, pickle as plain data if they are in ``KINDS``.

    The class may have a ``__getstate__`` and a ``__setstate__`` of its own.
    """
    hooked: Any = cls
    hooked.__reduce_ex__ = _reduce
    hooked.__copy__ = _copy
    if not hasattr(cls, "__setstate__"):
        hooked.__setstate__ = fill
    return cls


def fill(thing: Any, state: dict[str, Any]) -> None:
    """Set the attributes that a pickle holds. A dataclass field that it lacks gets its default."""
    attributes = vars(thing)
    attributes.update(state)
    if not dataclasses.is_dataclass(thing):
        return
    for field in dataclasses.fields(thing):
        if field.name in attributes:
            continue
        if field.default_factory is not dataclasses.MISSING:
            attributes[field.name] = field.default_factory()
        elif field.default is not dataclasses.MISSING:
            attributes[field.name] = field.default


def _reduce(thing: Any, protocol: SupportsIndex) -> Any:
    """Tell pickle, and ``copy.deepcopy``, how to rebuild an object."""
    cls = type(thing)
    kind = kind_of_class(cls)
    if kind is None:  # A user's own subclass pickles in the usual way.
        return object.__reduce_ex__(thing, protocol)
    state = {}
    for name, value in (thing.__getstate__() or {}).items():
        is_cached = isinstance(getattr(cls, name, None), cached_property)
        if not is_cached or name in KEPT.get(kind, ()):
            state[name] = _plain(value)
    return object_from, (kind, _plain(_content(thing))), state or None


def _content(thing: Any) -> dict[str, Any]:
    """What ``object_from`` needs besides the kind."""
    if isinstance(thing, tuple):
        named: Any = thing
        return dict(named._asdict())
    if isinstance(thing, str):
        return {"text": str(thing)}
    if isinstance(thing, BaseException):
        return {"args": thing.args}
    return {}


def _copy(thing: Any) -> Any:
    """A shallow copy, which shares every attribute as it is, with the cached ones."""
    cls: Any = type(thing)
    if isinstance(thing, tuple):
        twin = cls.__new__(cls, *thing)
    elif isinstance(thing, str):
        twin = cls.__new__(cls, thing)
    elif isinstance(thing, BaseException):
        twin = cls.__new__(cls, *thing.args)
    else:
        twin = object.__new__(cls)
    if hasattr(thing, "__dict__"):
        vars(twin).update(vars(thing))
    return twin


# Plain values


class _Call:
    """Stands for a value in a pickle, and opens as the result of a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function, self.arguments = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _plain(value: Any) -> Any:
    """A value in which a ``_Call`` stands for each number of gmpy2, and each class of ours."""
    cls = type(value)
    if cls in _SCALARS:
        return value
    if cls in (dict, MappingProxyType):
        return {_plain(key): _plain(entry) for key, entry in value.items()}
    if cls in (list, tuple):
        return value if _has_only_scalars(value) else cls(map(_plain, value))
    if isinstance(value, type) and (kind := kind_of_class(value)):
        return _Call(class_of, kind)

    # These are imported late, so that the command line starts at once.
    import gmpy2
    import numpy as np

    if cls is gmpy2.mpz:
        return _Call(integer_from, int(value))
    if cls is gmpy2.mpq:
        return _Call(rational_from, int(value.numerator), int(value.denominator))
    if cls is np.ndarray and value.dtype == object:
        entries = value.ravel().tolist()
        if set(map(type, entries)) == {gmpy2.mpq}:
            numerators = [int(entry.numerator) for entry in entries]
            denominators = [int(entry.denominator) for entry in entries]
            return _Call(rationals_from, numerators, denominators, value.shape)
        return np.fromiter(_plain(entries), dtype=object).reshape(value.shape)
    return value


def _has_only_scalars(entries: list[Any] | tuple[Any, ...]) -> bool:
    """Whether these are scalars, or tuples of scalars. It saves a call for each of many rows."""
    types = set(map(type, entries))
    if types == {tuple}:
        types = set(map(type, chain.from_iterable(entries)))
    return types <= _SCALARS
