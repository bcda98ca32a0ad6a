"""The flags that say how to read a file and how to make a sample of it."""

from __future__ import annotations

import argparse
import csv
from typing import Any

from ..errors import InputError
from . import points

_FILE = ("delimiter", "decimal", "thousands", "encoding", "skip", "row_names", "missing", "sheet")
_SAMPLE = (
    "subset",
    "weights",
    "weight_kind",
    "floats",
    "positive",
    "drop_missing",
    "decimals",
    "cluster",
    "person",
    "case",
    "alternative",
    "error_rate",
)


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle what a file leaves ambiguous."""
    group = parser.add_argument_group(
        "reading the file", "These are detected; a message asks for one when the file is ambiguous."
    )
    add = group.add_argument
    add("--delimiter", metavar="CHAR", help="what separates entries: a character, 'tab' or 'space'")
    add("--decimal", metavar="MARK", help="the decimal mark: '.' or ','")
    add("--thousands", metavar="MARK", help="the thousands separator, or '' for none")
    add("--encoding", metavar="NAME", help="the text encoding, such as utf-8 or cp1250")
    add("--skip", type=int, metavar="N", help="the number of lines above the header")
    add(
        "--row-names",
        action="store_true",
        default=None,
        help="each row starts with a name that has no heading, as R writes them",
    )
    add(
        "--missing",
        action="append",
        metavar="TEXT",
        help="how a missing value is written, in place of NA and the like; may be repeated",
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the data frame of an R file")


def add_sample_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose rows and say what their values mean."""
    add = parser.add_argument_group("making the sample").add_argument
    add("--subset", metavar="EXPR", help="use the rows where this holds, such as 'CARS == 1'")
    add("--weights", metavar="COL", help="the column of weights")
    add(
        "--weight-kind",
        choices=("frequency", "sampling"),
        help="whether a weight counts repeated rows (the default) or comes from a survey's design",
    )
    add("--cluster", metavar="COL", help="rows that share this column are dependent, for intervals")
    add("--person", metavar="COL", help="rows that share this column share their coefficients")
    add("--case", metavar="COL", help="rows that share this column are one choice's alternatives")
    add("--alternative", metavar="COL", help="with --case, the alternative that each row offers")
    add("--error-rate", metavar="RATE", help="the chance that an answer is reversed, or 'estimate'")
    add(
        "--questions",
        metavar="LIST",
        help="all that a person could have been asked, as columns or amounts with commas between "
        "them; or 'fixed' or 'adaptive'",
    )
    add(
        "--restrict",
        action="append",
        metavar="NAME=LOW:HIGH",
        help="limit a coefficient or the last term's variable, as in time=0: or bid=0:250; "
        "may be repeated",
    )
    add(
        "--floats",
        choices=("decimal", "binary"),
        default="decimal",
        help="read a stored float as its shortest decimal (the default) or as its binary value",
    )
    add("--positive", metavar="LABEL", help="the response's label that means y = 1")
    add(
        "--drop-missing", action="store_true", help="drop rows with a missing value, and count them"
    )
    add(
        "--round",
        dest="decimals",
        type=int,
        metavar="N",
        help="round the covariates' columns to N decimals, to remove floating-point noise",
    )


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for the flags of ``add_options`` that were given."""
    return {name: getattr(args, name) for name in _FILE if getattr(args, name) is not None}


def sample_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for the flags of ``add_sample_options``."""
    given = {name: getattr(args, name) for name in _SAMPLE}
    if args.questions is not None:
        given["questions"] = _questions(args.questions)
    if args.restrict:
        given["restrict"] = _limits(args.restrict)
    return {name: value for name, value in given.items() if value is not None}


def _questions(text: str) -> str | list[str]:
    """The value of ``questions=``. A name with a comma in it goes in double quotation marks.

    >>> _questions('0, bid1,"bid, high"')
    ['0', 'bid1', 'bid, high']
    """
    if text in ("fixed", "adaptive"):
        return text
    [entries] = csv.reader([" ".join(text.splitlines())], skipinitialspace=True)
    return [entry.strip() for entry in entries]


def _limits(texts: list[str]) -> dict[str, tuple[str | None, ...]]:
    """The pairs of ``restrict=``.

    >>> _limits(["time=0:,bid=-inf:2.5"])
    {'time': ('0', None), 'bid': (None, '2.5')}
    """
    text = ",".join(texts)
    named = points.values(text, "--restrict")
    if not isinstance(named, dict) or any(pair.count(":") != 1 for pair in named.values()):
        raise InputError(
            f"--restrict {text!r} cannot be read; write NAME=LOW:HIGH, and leave out an end for "
            "no limit, as in time=0: or bid=0:250"
        )
    limits: dict[str, tuple[str | None, ...]] = {}
    for name, pair in named.items():
        low, high = (end.strip() for end in pair.split(":"))
        limits[name] = (
            None if low.lower() in ("", "-inf") else low,
            None if high.lower() in ("", "inf") else high,
        )
    return limits
