"""Reading a result file as a checked document. It builds no fit, so the verifier can use it."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection, Sequence
from functools import cache
from importlib import resources
from typing import Any

from gmpy2 import lcm, mpq, mpz

from ..errors import InputError
from ..output import PathLike
from .choices_format import check_choices
from .migration import ADDED_IN_3, migrate
from .profile_format import check_profile_members, profile_rationals

FORMAT = "rcbr-exact-result"
VERSION = 4
CERTIFICATE_NUMBERS = ("gap", "lower", "upper", "radius")
MAX_BYTES = 2**30
MAX_CHARACTERS = 10**7
#: The cap for all but covariates and points: Python reduces a ``Fraction`` in quadratic time.
MAX_FRACTION_CHARACTERS = 500_000
#: One long number can lengthen many: a common denominator does, and theta. This caps their bits.
MAX_SPREAD_BITS = 2**33
#: Row numbers are held in 64-bit integers, with room to add to them.
_MAX_ROW = 2**62

_RATIONAL = re.compile(r"(-?[0-9]+)(?:/([1-9][0-9]*))?")
_NOT_RATIONAL = 'is not a rational such as "-7/3" of at most {:,} characters'


def _match(text: Any, cap: int = MAX_CHARACTERS) -> re.Match[str] | None:
    """The numerator and denominator of a rational of at most ``cap`` characters, or None."""
    fits = isinstance(text, str) and len(text) <= cap
    return _RATIONAL.fullmatch(text) if fits else None


def _all_match(texts: Collection[Any], cap: int = MAX_CHARACTERS) -> bool:
    """Whether ``_match`` accepts every text. On a long column this is far the quicker."""
    if not set(map(type, texts)) <= {str}:
        return False
    return max(map(len, texts), default=0) <= cap and all(map(_RATIONAL.fullmatch, texts))


def rational(text: Any, where: str) -> mpq:
    """The value of a string such as ``"-7/3"``."""
    if not _match(text):
        problem = _NOT_RATIONAL.format(MAX_CHARACTERS)
        raise InputError(f"{where} {problem}; the file is damaged, so save the fit again")
    return mpq(text)


def _fewer(texts: Sequence[str]) -> Collection[str]:
    """Every one of the texts, and each only once unless a few of them suggest that none repeats."""
    few = texts[:: 1 + len(texts) // 2000]
    return texts if len(set(few)) == len(few) else dict.fromkeys(texts)


def rationals(texts: Sequence[str], where: str) -> list[mpq]:
    """The values of a list of such strings."""
    distinct = _fewer(texts)
    if not _all_match(distinct):
        values = [rational(text, f"an entry of {where}") for text in distinct]
    else:
        values = list(map(mpq, distinct))
    if len(distinct) == len(texts):
        return values
    return list(map(dict(zip(distinct, values, strict=True)).__getitem__, texts))


def _check_spread(bits: int, count: int, what: str) -> None:
    """Refuse a number of ``bits`` bits that would make ``count`` others just as long."""
    if bits > 4 * MAX_CHARACTERS or bits * count > MAX_SPREAD_BITS:
        raise InputError(f"{what} is too long to be combined with {count:,} other numbers")


def common_denominator(values: Sequence[mpq], where: str, count: int = 0) -> mpz:
    """The least common denominator, if the values, or ``count`` of them, can be put over it."""
    common = mpz(1)
    what = f"the common denominator of {where}"
    for value in values:
        common = lcm(common, value.denominator)
        _check_spread(common.bit_length(), count or len(values), what)
    return common


def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object's members. The parser alone would silently keep the last of equal keys."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key[:40]!r} is repeated")
        found[key] = value
    return found


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a JSON number")


def read_json(path: PathLike, cap: int = MAX_BYTES) -> Any:
    """The content of a JSON file of at most ``cap`` bytes."""
    try:
        content = bytearray()
        with open(os.fspath(path), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so the bytes are also counted as they come.
            while max(size, len(content)) <= cap:
                piece = file.read(2**20)
                if not piece:
                    break
                content += piece
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    except ValueError:
        raise InputError(f"{path!r} cannot be the name of a file; check the path") from None
    if max(size, len(content)) > cap:
        raise InputError(f"{path} is larger than the limit of {cap:,} bytes; check the path")
    try:
        return json.loads(content, object_pairs_hook=no_repeats, parse_constant=_no_constant)
    except (ValueError, RecursionError) as error:
        cause = "its text is not Unicode" if isinstance(error, UnicodeError) else error
        raise InputError(
            f"{path} is not valid JSON ({cause}); it is cut short, edited or another kind of file. "
            "A result file is a saved fit, as from `rcbr-exact fit --out`"
        ) from None


@cache
def schema() -> dict[str, Any]:
    """The JSON Schema of the current version."""
    return json.loads((resources.files(__package__) / "result.schema.json").read_text("utf-8"))


@cache
def _validator() -> Any:
    """A validator for which, unlike in JSON Schema, 2.0 is not an integer."""
    import jsonschema

    base = jsonschema.Draft202012Validator
    types = base.TYPE_CHECKER.redefine("integer", lambda _, value: type(value) is int)
    return jsonschema.validators.extend(base, type_checker=types)(schema())


def _shortened(value: Any, depth: int = 4) -> Any:
    """The sample with each list cut to its start. The checks below are far faster on the rest.

    No list of a valid sample lies deeper than the labels of a source column, at a depth of 4.
    """
    if isinstance(value, dict) and depth:
        return {key: _shortened(item, depth - 1) for key, item in value.items()}
    if isinstance(value, list) and depth:
        return [_shortened(item, depth - 1) for item in value[:5]]
    return value


def _check_added(document: dict[str, Any]) -> None:
    """The schema also serves version 2, so it does not require what version 3 adds."""
    for name, added in ADDED_IN_3.items():
        missing = sorted(added.keys() - document[name].keys())
        if missing:
            raise InputError(f"{name}.{missing[0]} is missing")


def _expected_lengths(document: dict[str, Any], dim: int) -> dict[str, tuple[Any, int]]:
    """Each list whose length the model fixes, by its place in the file, with that length."""
    sample, model = document["sample"], document["model"]
    n = len(sample["y"])
    lists = {
        "sample.z": (sample["z"], len(model["slopes"])),
        "sample.w": (sample["w"], len(model["fixed"])),
        "theta": (document["theta"], len(model["fixed"])),
    }
    for key in ("v", "weights", "source_rows"):
        lists[f"sample.{key}"] = (sample[key], n)
    for key in ("z", "w"):
        for k, column in enumerate(sample[key]):
            lists[f"sample.{key}[{k}]"] = (column, n)
    for name, column in sample["columns"].items():
        lists[f"sample.columns[{name!a}]"] = (column["values"], n)
    for key in ("clusters", "people"):
        if sample[key] is not None:
            lists[f"sample.{key}"] = (sample[key], n)
    for key in ("support", "other_cells"):
        for k, cell in enumerate(document[key]):
            lists[f"{key}[{k}].point"] = (cell["point"], dim)
    return lists


def _check_sample(document: dict[str, Any]) -> None:
    """Check what the schema cannot say, and the whole of the long columns."""
    sample, model = document["sample"], document["model"]
    n = len(sample["y"])
    dim = len(model["slopes"])
    if model["intercept"]:
        dim += 1

    # The lists have the right lengths, and the columns of whole numbers are within range.
    for where, (values, length) in _expected_lengths(document, dim).items():
        if not isinstance(values, list) or len(values) != length:
            raise InputError(f"{where} should have {length} entries")
    for key, past in (("y", 2), ("source_rows", _MAX_ROW), ("clusters", n), ("people", n)):
        if not all(type(value) is int and 0 <= value < past for value in sample[key] or ()):
            raise InputError(f"sample.{key} should hold whole numbers from 0 to {past - 1}")

    # The model is one that can be fitted, and the limits are on its coefficients.
    if len(set(model["fixed"])) < len(model["fixed"]):
        raise InputError("model.fixed repeats a name")
    if not dim or (model["interval"] and (sample["people"] is None or model["error_rate"])):
        raise InputError("model describes no model that can be fitted")
    shape = _validator().evolve(schema=schema()["$defs"]["limit"])
    for k, given in enumerate(sample["limits"]):
        if not shape.is_valid(given) or (given["axis"] or 0) >= dim:
            raise InputError(f"sample.limits[{k}] is no limit on this model's coefficients")


def _check_questions(document: dict[str, Any]) -> None:
    """Check that a list of questions has some for each of the sample's people, and no others."""
    sample = document["sample"]
    if "questions" not in sample:
        return
    if document["version"] < 4:
        raise InputError("no version before 4 has the member sample.questions")
    questions = sample["questions"]
    people = questions["people"]
    if len(people) != len(questions["v"]) or any(type(person) is not int for person in people):
        raise InputError("sample.questions should have a person's number for each v")
    if questions["chosen"] != "listed":
        if people:
            raise InputError("sample.questions has a list, and does not say that it is listed")
    elif sample["people"] is None or set(people) != set(sample["people"]):
        raise InputError("sample.questions should list questions for each of sample.people")


def check_rationals(document: dict[str, Any]) -> None:
    """Check every rational, so that the writer and all readers refuse the same files."""
    sample, profile = document["sample"], document["profile"]
    cells = document["support"] + document["other_cells"]
    rate = document["model"]["error_rate"]
    masses = [cell["mass"] for cell in document["support"]]

    # Gather the texts by their place. Covariates and points may be longer than the others.
    geometry = {"sample.v": sample["v"]}
    for key in ("z", "w"):
        for k, column in enumerate(sample[key]):
            geometry[f"sample.{key}[{k}]"] = column
    for name, column in sample["columns"].items():
        geometry[f"sample.columns[{name!a}]"] = column["values"]
    if "questions" in sample:
        geometry["sample.questions.v"] = sample["questions"]["v"]
    geometry["the points"] = [x for cell in cells for x in cell["point"]]
    others = {
        "sample.weights": sample["weights"],
        "sample.limits": [
            end for x in sample["limits"] for end in (x["lower"], x["upper"]) if end is not None
        ],
        "model.error_rate": [] if rate is None else [rate],
        "theta": document["theta"],
        "certificate": [document["certificate"][key] for key in CERTIFICATE_NUMBERS],
        "the masses": masses,
        "profile": profile_rationals(profile) if profile else [],
    }
    for where, texts in (geometry | others).items():
        cap = MAX_CHARACTERS if where in geometry else MAX_FRACTION_CHARACTERS
        # A damaged list may hold things that cannot be keys.
        are_texts = set(map(type, texts)) == {str}
        if not _all_match(_fewer(texts) if are_texts else texts, cap):
            k = next(k for k, text in enumerate(texts) if not _match(text, cap))
            raise InputError(f"entry {k} of {where} {_NOT_RATIONAL.format(cap)}")

    # The weights and the error rate are within range.
    weights = rationals(list(dict.fromkeys(sample["weights"])), "sample.weights")
    if min(weights) < 0 or not any(weights):
        raise InputError("sample.weights are negative or all zero")
    if rate is not None and not 0 < rational(rate, "model.error_rate") < mpq(1, 2):
        raise InputError("model.error_rate is not between 0 and 1/2")
    if sample["people"] is not None:
        own = set(
            zip(sample["people"], rationals(sample["weights"], "sample.weights"), strict=True)
        )
        if len(own) > len(set(sample["people"])):
            raise InputError("the rows of one of sample.people differ in weight")

    # No number is so long that arithmetic with it would fill the memory.
    common_denominator(weights, "sample.weights", len(sample["y"]))
    _check_spread(4 * sum(map(len, document["theta"])), len(sample["y"]), "theta")
    common_denominator(rationals(masses, "the masses"), "the masses")


def _check_labels(columns: dict[str, Any]) -> None:
    """Check that each source column has a label for every distinct value, or is plain numbers."""
    for name, column in columns.items():
        where, labels = f"sample.columns[{name!a}]", column["labels"]
        if labels or not column["numeric"]:
            count = len(set(rationals(list(set(column["values"])), where)))
            if len(labels) != count or not all(isinstance(label, str) for label in labels):
                raise InputError(f"{where} should have {count} texts as its labels")


def read_document(path: PathLike) -> dict[str, Any]:
    """A result file's content, with its shape checked and its rationals still as text."""
    import jsonschema

    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a result file; give a saved fit, as from `rcbr-exact fit --out`"
        )
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {VERSION}; "
            "upgrade rcbr-exact"
        )
    try:
        migrate(document)
        _validator().validate(
            {key: _shortened(item) if key == "sample" else item for key, item in document.items()}
        )
        _check_added(document)
        _check_sample(document)
        _check_questions(document)
        check_choices(document)
        check_profile_members(document)
        check_rationals(document)
        _check_labels(document["sample"]["columns"])
    except jsonschema.ValidationError as error:
        problem = f"at {ascii(error.json_path)[1:-1][:100]}, {error.message[:200]}"
        raise InputError(f"{path} is damaged: {problem}; save the fit again") from None
    except (InputError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}; save the fit again") from None
    return document
