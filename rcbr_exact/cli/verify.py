"""``rcbr-exact verify``: prove a result file again."""

from __future__ import annotations

import argparse
import math
from typing import Any

from . import running

_DESCRIPTION = """\
Prove every figure and claim in a result file again from its sample, in exact
arithmetic and with none of the estimator's code. A claim that can be neither
proven nor refuted is listed as UNCHECKED. The last line says "Verified" only if
every claim is proven but `model`: the formula and the data behind the sample
are taken on trust.

The exit code is 0 if no claim fails, 1 if one does, and 2 if the file cannot be
read or its gap cannot be proven within the limit on work."""

_EPILOG = """\
example:
  rcbr-exact fit trips.csv "car ~ time + I(cost/100)" --out fit.json
  rcbr-exact verify fit.json --strict"""


def _work_limit(text: str) -> float | None:
    if text.lower() == "none":
        return None
    try:
        limit = float(text)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no limit; give a positive number such as 1e12, or none"
        )
    return limit


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "verify",
        help="prove a result file again",
        description=_DESCRIPTION,
        epilog=_EPILOG,
    )
    parser.add_argument("result", metavar="RESULT", help="a saved fit, as from `fit --out`")
    parser.add_argument(
        "--strict", action="store_true", help="exit with 1 unless the last line says Verified"
    )
    parser.add_argument(
        "--work-limit",
        metavar="UNITS",
        type=_work_limit,
        default=argparse.SUPPRESS,
        help="the most work that one check may take, or none for no limit (default: 5e11)",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ..verifier.arithmetic import DEFAULT_WORK
    from ..verifier.claims import verify

    with running.running():
        report = verify(args.result, work_limit=getattr(args, "work_limit", DEFAULT_WORK))
    print(report)
    passed = report.complete if args.strict else report.ok
    return 0 if passed else 1
