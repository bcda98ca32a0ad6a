"""From a path or a stream to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import importlib
import io
import os
import re
import sys
import zipfile
from typing import IO, Any

from ...errors import InputError, TooLargeError
from .foreign import archive_format, unread
from .options import option

#: The most bytes that a file may hold, before and after decompression.
MAX_BYTES = 2**30

_COMPRESSED = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "lzma"} | {
    b"BZh%d1AY&SY" % block_size: "bz2" for block_size in range(1, 10)
}
# The UTF-32 marks begin as the UTF-16 marks do, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
#: The start of a file that is examined to tell text from binary.
_HEAD = 4096
#: Control characters that no table of text holds.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def check_size(size: int, name: str) -> None:
    """Refuse more than ``MAX_BYTES``."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {MAX_BYTES:,} bytes; "
            "save only the columns and rows that the model uses"
        )


def _drain(stream: IO[bytes], name: str) -> bytes:
    """All the bytes of a stream. It is read in blocks, so that too large a one is stopped early."""
    buffer = io.BytesIO()
    while block := stream.read(2**20):
        check_size(buffer.tell() + len(block), name)
        buffer.write(block)
    return buffer.getvalue()


def load(source: Any) -> tuple[bytes, str]:
    """The decompressed bytes of a file or of standard input, and what messages call them."""
    path = os.fsdecode(source)
    name = "standard input" if path == "-" else repr(path[:300])
    try:
        if path == "-":
            data = _drain(sys.stdin.buffer, name)
        else:
            with open(os.path.expanduser(path), "rb") as stream:
                check_size(os.fstat(stream.fileno()).st_size, name)
                data = _drain(stream, name)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        remedy = "download it first" if "://" in path else "check the path"
        raise InputError(f"cannot read {name}: {reason}; {remedy}") from None
    return _decompress(data, name), name


def _decompress(data: bytes, name: str) -> bytes:
    kind = next((kind for magic, kind in _COMPRESSED.items() if data.startswith(magic)), None)
    try:
        if kind:
            with importlib.import_module(kind).open(io.BytesIO(data)) as stream:
                return _drain(stream, name)
        return _unzip(data, name) if data.startswith(b"PK\3\4") else data
    except InputError:
        raise
    except MemoryError:
        raise TooLargeError(
            f"the memory ran out while {name} was unpacked; free some, or save only the columns "
            "and rows that the model uses"
        ) from None
    except Exception as error:  # each decompressor has exceptions of its own
        raise InputError(f"{name} is a damaged archive ({error}); save or copy it again") from None


def _unzip(data: bytes, name: str) -> bytes:
    """The only file of a zip archive. A workbook, which is one too, stays whole."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), name)
        members = [m for m in archive.namelist() if not m.endswith("/") and "__MACOSX" not in m]
        if "xl/workbook.xml" in members:
            return data
        if kind := archive_format(members):
            raise unread(name, kind)
        if len(members) != 1:
            raise InputError(
                f"{name} is neither an Excel workbook nor an archive of one file; "
                "extract the table, or save it as CSV or .xlsx"
            )
        with archive.open(members[0]) as stream:
            return _drain(stream, name)


def _unmarked_utf16(head: bytes) -> str | None:
    """UTF-16 is told from a binary format by decoding to lines with no control character."""
    if 4 * head.count(0) <= len(head):  # digits and Latin letters have a zero in every second byte
        return None
    codec = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None if _CONTROL.search(head.decode(codec, errors="ignore")) else codec


def _check_text(text: str, name: str) -> None:
    """Refuse a binary file, and text with a NUL. Random bytes are 8% control characters."""
    head = text[:_HEAD]
    if len(_CONTROL.findall(head)) > max(len(head) // 50, 1):
        raise unread(name, "not text, nor in a binary format that is known here")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name} is not plain text: line {line} holds a NUL character; "
            "remove it, or save the table again as CSV"
        )


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page is a guess.

    Digits are the same in every code page, so a guess can only affect names and labels.
    """
    # Choose the codec: the user's, or the one that the first bytes show, or else UTF-8.
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    head = data[:_HEAD]
    if not marked and not encoding:
        marked = _unmarked_utf16(head)
    codec = encoding or marked or "utf-8"

    guessed = False
    try:
        text = data.decode(codec)
    except UnicodeError as error:
        if encoding or marked:
            raise InputError(
                f"{name} is not {codec} text (byte {getattr(error, 'start', 0)}); "
                f"name its encoding with {option('encoding')}, or save it as UTF-8"
            ) from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    except (LookupError, ValueError):
        raise InputError(
            f"{option('encoding')} {codec!r} is unknown; use a name such as utf-8 or cp1252"
        ) from None

    # Decoding can succeed on what is not text, or with the wrong codec.
    if "\0" in text and encoding:
        raise InputError(
            f"{name} is not {codec} text; leave out {option('encoding')}, or correct it"
        )
    if "\0" in text or guessed:
        _check_text(text, name)
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with this character
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed
