"""``rcbr-exact cases``: write the corpus."""

from __future__ import annotations

import argparse
from typing import Any

from ..backends.samples.names import BINARY_MODELS, MODELS
from ..errors import InputError
from . import check

_EPILOG = """\
example:
  rcbr-exact cases corpus
  rcbr-exact check corpus/triangle.csv corpus/triangle.json
  rcbr-exact cases censored --model intervals --closed upper

index.json lists the cases, says what each catches, and marks those that are fair to doubles."""


def add_models(group: argparse._ActionsContainer) -> None:
    """Add the flags that say which models a program takes."""
    group.add_argument(
        "--model",
        action="append",
        choices=(*MODELS, "all"),
        metavar="NAME",
        help=f"one of {', '.join(MODELS)}, or all for all but those of alternatives; may be "
        "repeated (default single)",
    )
    check.add_closed(group, "lower")


def models(args: argparse.Namespace) -> tuple[str, ...]:
    """The models that the flags ask for. Unasked, a program gets single choices alone.

    Alternatives have a layout of their own, so a program gets them only by name.
    """
    given = set(args.model or ["single"])
    if "all" in given:
        given.update(BINARY_MODELS)
    return tuple(model for model in MODELS if model in given)


def add_names(group: argparse._ActionsContainer) -> None:
    """Add the flags that choose cases by name."""
    for flag, action in (("--case", "take only"), ("--skip", "leave out")):
        group.add_argument(
            flag,
            action="append",
            default=[],
            metavar="NAME",
            help=f"{action} the samples of this name, in which * is any text; may be repeated",
        )


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "cases",
        help="write hard samples with their exact answers",
        description="Write each named case as NAME.csv, with its exact answer as NAME.json.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add("folder", nargs="?", metavar="DIR", help="the folder, which is made if need be")
    add("--overwrite", action="store_true", help="replace files of the same names")
    add("--list", action="store_true", help="write nothing, and say what each case catches")
    add_models(parser)
    add_names(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ..backends.judging.export import write_corpus
    from ..backends.judging.verifying import concerning
    from ..backends.stress.selection import cases_of, matching

    has_folder = args.folder is not None
    if args.list == has_folder:  # Exactly one of the two is needed.
        raise InputError("name a folder to write the cases to, or else pass --list")

    asked, closed = models(args), args.closed or "lower"
    if args.closed and not any(model.startswith("intervals") for model in asked):
        raise InputError("--closed is for intervals; add --model intervals")

    def names_matching(patterns: list[str], flag: str, among: tuple[str, ...]) -> set[str]:
        return {case.name for text in patterns for case in matching(text, flag, among, closed)}

    wanted = names_matching(args.case or ["*"], "--case", asked)
    wanted -= names_matching(args.skip, "--skip", MODELS)
    chosen = [case for case in cases_of(asked, closed) if case.name in wanted]
    if not chosen:
        raise InputError("--skip leaves no case; skip fewer")
    if args.list:
        print("\n".join(f"{case.name}: {case.catches}" for case in chosen))
        return 0
    answers = write_corpus(args.folder, chosen, args.overwrite)
    fair = sum(case.problem.fair_to_doubles for case in chosen)
    print(f"Wrote {len(chosen)} cases and index.json to {args.folder}.")
    print(f"{fair} of them are fair to a program that uses doubles.")
    print(f"Our own fit was verified in {sum(a.verified for a in answers.values())} of them.")
    cases_with: dict[str, list[str]] = {}
    for name, answer in answers.items():
        for caveat in answer.caveats:
            cases_with.setdefault(caveat, []).append(name)
    for caveat, names in cases_with.items():
        print(concerning(caveat, names))
    return 0
