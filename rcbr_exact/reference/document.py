"""Reading a result file as a checked document. It builds no fit, so the verifier can use it."""

from __future__ import annotations

import json
import os
import re
from functools import cache
from importlib import resources
from typing import Any

from gmpy2 import mpq, mpz

from ..errors import InputError
from ..output import PathLike

FORMAT = "rcbr-exact-result"
VERSION = 1
MAX_BYTES = 2**30
MAX_CHARACTERS = 10**7

_RATIONAL = re.compile(r"(-?[0-9]+)(?:/([1-9][0-9]*))?")


def rational(text: Any, where: str) -> mpq:
    """The value of a string such as ``"-7/3"``."""
    match = isinstance(text, str) and len(text) <= MAX_CHARACTERS and _RATIONAL.fullmatch(text)
    if not match:
        raise InputError(
            f'{where} is not a rational such as "-7/3" of at most {MAX_CHARACTERS:,} characters; '
            "the file is damaged, so save the fit again"
        )
    return mpq(mpz(match[1], 10), mpz(match[2] or "1", 10))


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("an object repeats a key")
    return found


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a JSON number")


def read_json(path: PathLike, limit: int = MAX_BYTES) -> Any:
    """The content of a JSON file of at most ``limit`` bytes."""
    try:
        content = bytearray()
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            while max(size, len(content)) <= limit and (piece := file.read(2**20)):
                content += piece
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path} is larger than the limit of {limit:,} bytes; check the path")
    try:
        return json.loads(content, object_pairs_hook=_no_repeats, parse_constant=_no_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not complete JSON ({error}); it is cut short or another kind of file. "
            "A result file comes from fit.save or `rcbr-exact fit --out`"
        ) from None


@cache
def schema() -> dict[str, Any]:
    """The JSON Schema of the current version."""
    return json.loads((resources.files(__package__) / "result.schema.json").read_text("utf-8"))


def _shortened(value: Any, depth: int = 0) -> Any:
    """The sample with each column cut to its start. ``_check_sample`` is far faster on the rest."""
    if isinstance(value, dict) and depth == 0:
        return {key: _shortened(item, 1) for key, item in value.items()}
    if isinstance(value, list) and depth < 3:
        return [_shortened(item, depth + 1) for item in value[:5]]
    return value


def _check_sample(document: dict[str, Any]) -> None:
    """Check what the schema cannot say, and the whole of the long columns."""
    sample, model = document["sample"], document["model"]
    n, dim = len(sample["y"]), 1 + len(model["slopes"])
    lists = {
        "sample.z": (sample["z"], dim - 1),
        "sample.w": (sample["w"], len(model["fixed"])),
        "theta": (document["theta"], len(model["fixed"])),
        **{f"sample.{key}": (sample[key], n) for key in ("v", "weights", "source_rows")},
        **{f"sample.{key}[{k}]": (c, n) for key in "zw" for k, c in enumerate(sample[key])},
        **{
            f"{key}[{k}].point": (cell["point"], dim)
            for key in ("support", "other_cells")
            for k, cell in enumerate(document[key])
        },
    }
    for where, (values, length) in lists.items():
        if not isinstance(values, list) or len(values) != length:
            raise InputError(f"{where} should have {length} entries")
    for key, limit in (("y", 2), ("source_rows", 2**62)):
        if not all(type(value) is int and 0 <= value < limit for value in sample[key]):
            raise InputError(f"sample.{key} should hold whole numbers from 0 to {limit - 1}")


def read_document(path: PathLike) -> dict[str, Any]:
    """A result file's content, with its shape checked and its rationals still as text."""
    import jsonschema

    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a result file; make one with fit.save or `rcbr-exact fit --out`"
        )
    if type(version := document.get("version")) is int and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {VERSION}; "
            "upgrade rcbr-exact"
        )
    try:
        jsonschema.Draft202012Validator(schema()).validate(
            {key: _shortened(item) if key == "sample" else item for key, item in document.items()}
        )
        _check_sample(document)
    except jsonschema.ValidationError as error:
        problem = f"at {error.json_path}, {error.message[:200]}"
        raise InputError(f"{path} is damaged: {problem}; save the fit again") from None
    except (InputError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}; save the fit again") from None
    return document
