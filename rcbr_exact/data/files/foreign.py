"""Name the formats that are not read, so that a refusal gives the true cause."""

from __future__ import annotations

import re

from ...errors import InputError

#: How each format's files begin.
_STARTS = {
    rb"\*\*COMPRESSED\*\* ": "a SAS CPORT file",
    rb"(?s).{8}ENCRYPTEDSAV": "an encrypted SPSS file",
    rb"(?s)\0{12}\xc2\xea\x81\x63": "a SAS catalogue of formats",
    rb"(RDB[23]\n)?B\n[\x02\x03]\0\0\0": "an R file in the machine's own byte order",
    rb"\x0b\x0e\x0a[\x0c\xc1\xcd]": "an R file of the package qs",
    rb"New MicroTSP Workfile|EViews File": "an EViews workfile",
    rb"gretl-(bin|purebin)": "a gretl data file",
    rb"MATLAB [0-9.]+ MAT-file": "a MATLAB file",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"SQLite format 3\0": "an SQLite database",
    rb"(?s).{8}DUCK[\0-\x7f]\0{7}": "a DuckDB database",
    rb"\0\x01\0\0Standard (Jet|ACE) DB": "an Access database",
    rb"(?s)[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\0\0": "a dBase table",
    rb"\x93NUMPY": "a numpy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"ORC[\0-\x08\x0b-\x1f]|ORC\n[\0-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"version https://git-lfs": "a Git LFS pointer, which stands in for a file not yet fetched",
}
_TEXT_STARTS = {
    r"(?i)<(!doctype html|html|table)\b": "a web page",
    r"<\?xml\b": "an XML document",
    r'(\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\[': "a JSON document",
}
_STREAMS = {"EncryptedPackage": "a workbook with a password", "WordDocument": "a Word document"}
#: A member that marks a zip archive as a document.
_MEMBERS = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "content.xml": "an OpenDocument file",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers file",
    ".frameinfo": "a set of Stata frames (.dtas)",
}


def binary_format(data: bytes) -> str | None:
    """What a file is, if its first bytes show a format that is not read."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):  # Microsoft's container, which .xls files also use

        def has_stream(name: str) -> bool:
            return f"{name}\0".encode("utf-16-le") in data

        if has_stream("Workbook"):
            return None
        return next((kind for name, kind in _STREAMS.items() if has_stream(name)), None)
    return next((kind for start, kind in _STARTS.items() if re.match(start, data)), None)


def text_format(text: str) -> str | None:
    """The same for text that is not a delimited table."""
    head = text[:1000].lstrip()
    return next((kind for start, kind in _TEXT_STARTS.items() if re.match(start, head)), None)


def archive_format(members: list[str]) -> str | None:
    """The same for a zip archive with these members."""
    return next((kind for member, kind in _MEMBERS.items() if member in members), None)


def unread(name: str, kind: str) -> InputError:
    """The refusal of a file that is ``kind``."""
    return InputError(
        f"{name} cannot be read: it is {kind}. Save the table as CSV, or as an Excel (.xlsx), "
        "Stata, R, SPSS, SAS, Parquet or Feather file"
    )
