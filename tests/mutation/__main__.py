"""Mutation testing of the code that proofs rest on. It needs a system that can fork.

Run it as ``python -m tests.mutation [MODULE ...]``, with names such as ``mixture.proof``. Each
mutant is tried in a process of its own, and no file is changed. The survivors are printed, and
each must be read: one that could change a claim needs a test.
"""

import argparse
import importlib
import os
from pathlib import Path

import pytest

from tests.mutation.targets import TARGETS
from tests.mutation.trials import Trials, forked

#: Loaded once, before the processes are forked.
LIBRARIES = "cdd cvxpy flint gmpy2 hypothesis networkx pandas scipy.optimize scipy.stats sympy"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", default=list(TARGETS))
    parser.add_argument("--tests", nargs="+", help="the tests to run, in place of the usual ones")
    parser.add_argument("--lines", nargs="+", type=int, help="mutate only these lines")
    parser.add_argument(
        "--seconds", type=float, default=3, help="how long to test each mutant (default: 3)"
    )
    parser.add_argument(
        "--thorough", action="store_true", help="also change numbers, and delete calls and operands"
    )
    args = parser.parse_args()
    os.chdir(Path(__file__).parents[2])
    for name in LIBRARIES.split():
        importlib.import_module(name)
    groups = {}
    for module in args.modules:
        groups.setdefault(tuple(args.tests or TARGETS[module]), []).append(module)
    with os.fdopen(os.dup(1), "w", buffering=1) as output:
        for tests, modules in groups.items():
            trials = Trials(modules, args.lines, args.seconds, args.thorough, output)
            options = ["-s", "--tb=no", "-p", "no:cacheprovider", *tests]
            if forked(pytest.main, options, [trials]) != pytest.ExitCode.OK:
                parser.error(f"the tests {' '.join(tests)} fail before any change")


if __name__ == "__main__":
    main()
