"""Parse R's serialised objects, through rdata. Everything that works round its faults is here.

A file has no index, so the way to a data frame leads through every object before it. rdata loses
its place in byte code and does not know raw vectors and some kinds of reference. It also expands
compact vectors wrongly, and converts every column whether or not it is needed. So we step over
what it cannot parse, and take plain vectors from its tree only when they are asked for. The format
is described in the manual "R Internals", under "Serialization Formats".
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from typing import Any

import numpy as np

from ...exact.arrays import Raw
from ...exact.rational import objects
from .decoding import check_size

#: Fitted models nest calls and environments far more deeply than Python allows by default.
_MAX_FRAMES = 20_000
#: An object's header holds its type in the lowest byte, and flags above that.
_TYPE_MASK, _HAS_ATTRIBUTES = 0xFF, 1 << 9
#: Flags for the encoding of one string.
_LATIN1, _UTF8 = 1 << 2, 1 << 3


class _Type(IntEnum):
    """R's numbers for the types that need our help."""

    PAIRS = 2
    CALL = 6
    BYTE_CODE = 21
    WEAK_REFERENCE = 23
    RAW = 24
    PAIRS_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    REPEAT = 243
    FIRST_OF_REPEATS = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    UNBOUND = 252
    NULL = 254


_WITH_ATTRIBUTES = (_Type.PAIRS_WITH_ATTRIBUTES, _Type.CALL_WITH_ATTRIBUTES)


@cache
def _parser(in_ascii: bool) -> Any:
    """A subclass of rdata's parser that steps over the objects that it cannot read."""
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._parser import RObject, parse_r_object_info
    from rdata.parser._xdr import ParserXDR

    base: Any = ParserASCII if in_ascii else ParserXDR

    def nothing() -> Any:
        return RObject(parse_r_object_info(_Type.NULL), value=None, attributes=None)

    class Parser(base):
        #: A header that we have looked at, and that the library is to read again.
        pending: int | None = None

        def parse_int(self) -> int:
            number = self.pending
            self.pending = None
            if number is not None:
                return number
            if in_ascii:
                return super().parse_int()
            four = self.file.read(4)
            if len(four) < 4:
                raise EOFError("it is cut short")
            return int.from_bytes(four, "big", signed=True)

        def parse_R_object(self, references: Any = None, *_: Any, **__: Any) -> Any:
            references = [] if references is None else references
            header = self.parse_int()
            kind = header & _TYPE_MASK
            if kind == _Type.BYTE_CODE:
                self.parse_int()  # the number of repeated calls
                self.skip_byte_code(references)
            elif kind == _Type.RAW:
                self.skip_raw()
            elif kind == _Type.WEAK_REFERENCE:
                references.append(nothing())
            elif kind in (_Type.PERSISTENT, _Type.PACKAGE, _Type.NAMESPACE):
                self.parse_int()  # always 0
                for _name in range(self.parse_int()):
                    self.parse_R_object(references)
                references.append(nothing())
            elif kind not in (_Type.BASE_NAMESPACE, _Type.UNBOUND):
                self.pending = header
                return super().parse_R_object(references)
            if header & _HAS_ATTRIBUTES:
                self.parse_R_object(references)
            return nothing()

        def skip_raw(self) -> None:
            if (length := self.parse_int()) < 0:
                raise ValueError("a raw vector is too long")
            if not in_ascii:
                self.file.read(length)
            elif not all(self.file.readline() for _ in range(length)):
                raise EOFError("it is cut short")

        def skip_byte_code(self, references: Any) -> None:
            self.parse_R_object(references)  # the instructions, which their constants follow
            for _ in range(self.parse_int()):
                if (kind := self.parse_int()) == _Type.BYTE_CODE:
                    self.skip_byte_code(references)
                else:
                    self.skip_constant(kind, references)

        def skip_constant(self, kind: int, references: Any) -> None:
            """Calls among the constants have a layout of their own, so that they can be shared."""
            while kind in (_Type.PAIRS, _Type.CALL, _Type.FIRST_OF_REPEATS, *_WITH_ATTRIBUTES):
                if kind == _Type.FIRST_OF_REPEATS:
                    self.parse_int()  # its number
                    kind = self.parse_int()
                if kind in _WITH_ATTRIBUTES:
                    self.parse_R_object(references)
                self.parse_R_object(references)  # the tag
                self.skip_constant(self.parse_int(), references)
                kind = self.parse_int()
            if kind == _Type.REPEAT:
                self.parse_int()
            else:
                self.parse_R_object(references)

    return Parser


def parse_objects(data: bytes, encoding: str | None) -> dict[str, RValue]:
    """The objects of a workspace by name, or the one object of an .rds file as "data"."""
    start = re.match(rb"(RD[XA][23]\r?\n)?([XA])\r?\n", data)
    if start is None:
        raise ValueError("its header is damaged")
    is_workspace = start[1] is not None
    parser_class = _parser(in_ascii=start[2] == b"A")
    parser = parser_class(
        memoryview(data)[start.end() :], expand_altrep=False, altrep_constructor_dict={}
    )
    usual_depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual_depth, _MAX_FRAMES))
    try:
        parsed = parser.parse_all()
    finally:
        sys.setrecursionlimit(usual_depth)
    parser.check_complete()
    whole = RValue(parsed.object, _Decoder(encoding or parsed.extra.encoding, bool(encoding)))
    return dict(whole.pairs()) if is_workspace else {"data": whole}


@dataclass
class _Decoder:
    """Decodes the strings of one file, and remembers whether it had to guess."""

    encoding: str | None
    given: bool
    guessed: bool = False

    def text(self, item: Any) -> str | None:
        if item.value is None:
            return None
        if item.info.gp & _UTF8:
            codec: str | None = "utf-8"
        elif item.info.gp & _LATIN1:
            codec = "cp1252"
        else:
            codec = self.encoding
        try:
            return item.value.decode(codec or "utf-8")
        except (UnicodeDecodeError, LookupError):
            if self.given and codec == self.encoding:
                raise
        try:
            return item.value.decode()  # R in the C locale declares ASCII, whatever it holds
        except UnicodeDecodeError:
            self.guessed = True
            return item.value.decode("cp1252", errors="replace")


class RValue:
    """One object of the tree, whose parts are converted when they are asked for."""

    def __init__(self, item: Any, decoder: _Decoder) -> None:
        self._item = item.referenced_object or item
        self.decoder = decoder

    def _part(self, item: Any) -> RValue:
        return RValue(item, self.decoder)

    def pairs(self) -> Iterator[tuple[str, RValue]]:
        """The tags and values of one of R's linked lists."""
        pair = self._item
        while pair.info.type.name == "LIST":
            tag = pair.tag and self.decoder.text((pair.tag.referenced_object or pair.tag).value)
            yield tag or "", self._part(pair.value[0])
            pair = pair.value[1]

    @cached_property
    def attributes(self) -> dict[str, RValue]:
        """The attributes by name."""
        item = self._item
        found = item.value[2] if item.info.type.name == "ALTREP" else item.attributes
        return {} if found is None else dict(self._part(found).pairs())

    def attribute(self, name: str) -> list[Any]:
        """The elements of an attribute, or none if it is absent."""
        vector = self.attributes[name].vector() if name in self.attributes else None
        return [] if vector is None else vector.tolist()

    def vector(self) -> Raw | None:
        """The elements: numbers that may be masked, text or None, or the members of a list.

        Any other kind of object gives None.
        """
        kind = self._item.info.type.name
        value = self._item.value
        if kind in ("LGL", "INT", "REAL"):
            return value
        if kind == "STR":
            return objects(map(self.decoder.text, value))
        if kind == "VEC":
            return objects(map(self._part, value))
        return self._expanded() if kind == "ALTREP" else None

    def _expanded(self) -> Raw | None:
        """The elements of a vector that R stores in a compact form."""
        about, state, _ = self._item.value
        form = self.decoder.text(self._part(about.value[0])._item.value) or ""
        if form in ("compact_intseq", "compact_realseq"):
            length, first, step = map(int, state.value)
            check_size(8 * length, "a sequence")
            return first + step * np.arange(length)
        if not form.startswith("wrap_") and form != "deferred_string":
            return None
        inner = self._part(state.value[0]).vector()
        if form != "deferred_string" or inner is None:
            return inner
        # These are numbers that as.character has yet to print, which it does to 15 digits.
        return objects(None if x is None or x != x else f"{x:.15g}" for x in inner.tolist())
