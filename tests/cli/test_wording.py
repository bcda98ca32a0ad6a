"""A refusal on the command line advises flags, and one about geometry speaks of geometry."""

import argparse
import ast
import re
from functools import cache
from pathlib import Path

import pytest

import rcbr_exact as rx
from rcbr_exact import cli as command_line
from rcbr_exact.cli.wording import for_the_shell

PACKAGE = Path(rx.__file__).parent
#: No command uses these files, or they choose their words by who is reading.
NOT_ON_THE_COMMAND_LINE = (
    "baselines/",
    "conjectures/",
    "data/arrays.py",
    "bounds/solutions.py",
    "report/comparison/",
    "report/summary/sections.py",
    "estimation/prices.py",
)
#: Only a mistake in a Python call leads to a message that holds one of these.
PYTHON_ONLY = (
    "={} is unknown",
    "={} is no term",
    "={} is no numeric column",
    "={} is not a positive number",
    "drop_missing= must be",
    "cannot be plotted here",
    "add w=",
    "leave out level=",
    "not a confidence region of this fit",
    "Bounds(lower=",
    "progress= is",
    ", method={})",
)
METHODS = {name for kind in (rx.Fit, rx.Arrangement) for name in dir(kind) if name[0] != "_"}
#: A keyword argument, a dotted name, a call of a method, or a method's name with an underscore.
PYTHON = re.compile(
    r"\b[a-z_]+=(?:[ ,.;'{]|True|False|None|$)"
    r"|\b(?:fit|rx|rcbr_exact)\.(?!json)[a-z]"
    rf"|\b(?:{'|'.join(METHODS)})\(\)"
    rf"|\b(?:use|with|call|ask) (?:{'|'.join(name for name in METHODS if '_' in name)})\b"
)


@cache
def sentences():
    """Each string of several words in the package but the docstrings, by file."""
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        skipped |= {id(v) for node in nodes if isinstance(node, ast.JoinedStr) for v in node.values}
        for node in (node for node in nodes if id(node) not in skipped):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            text = "".join(str(p.value) if isinstance(p, ast.Constant) else "{}" for p in parts)
            if " " in text:
                found.append((path.relative_to(PACKAGE).as_posix(), text))
    return found


@pytest.mark.parametrize(
    ("message", "is_python"),
    [
        ("use solver='auto'", True),
        ("give it to cluster=", True),
        ("make one with fit.save", True),
        ("ask with summary()", True),
        ("compare them with effect_bounds", True),
        ("use solver='auto' (--solver auto)", False),
        ("arithmetic belongs inside I()", False),
        ("pass --at time=10,cost=5", False),
    ],
)
def test_python_advice_is_recognised(message, is_python):
    assert bool(PYTHON.search(for_the_shell(message))) is is_python


def test_no_message_that_a_command_can_print_advises_python():
    advice = [
        (file, text)
        for file, text in sentences()
        if not file.startswith(NOT_ON_THE_COMMAND_LINE)
        and not any(fragment in text for fragment in PYTHON_ONLY)
        and PYTHON.search(for_the_shell(text))
    ]
    assert advice == []


def test_a_flag_replaces_the_whole_call_that_holds_its_argument():
    message = "confidence(method='likelihood') (--confidence-method likelihood) is narrower"
    assert for_the_shell(message) == "--confidence-method likelihood is narrower"


def test_no_message_loses_half_of_a_pair_of_brackets():
    def unclosed(text):
        return text.count("(") - text.count(")")

    broken = [text for _, text in sentences() if unclosed(for_the_shell(text)) != unclosed(text)]
    assert broken == []


def test_every_flag_that_a_message_names_exists():
    actions = command_line._parser()._actions
    (commands,) = (a.choices for a in actions if isinstance(a, argparse._SubParsersAction))
    flags = {flag for parser in commands.values() for flag in parser._option_string_actions}
    named = {
        (file, flag)
        for file, text in sentences()
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)
    }
    assert {(file, flag) for file, flag in named if flag not in flags} == set()


def test_geometry_does_not_speak_of_covariates():
    statistical = re.compile(r"covariate|random coefficient|response")
    assert [
        s for s in sentences() if s[0].startswith("geometry/") and statistical.search(s[1])
    ] == []


def test_a_command_shows_the_flag_alone(cli):
    Path("d.csv").write_text("y,x\n1,1\n0,\n")
    code, _, err = cli("fit", "d.csv", "y ~ x")
    assert code == 2
    assert "with --drop-missing" in err
    assert "drop_missing" not in err


def test_an_unforeseen_error_is_ours_and_not_a_failed_check(cli, monkeypatch):
    monkeypatch.setattr("rcbr_exact.backends.judging.answers.read_file", lambda _: 1 // 0)
    code, _, err = cli("check", "s.csv", "a.json")
    assert code == 3
    assert "ZeroDivisionError" in err
    assert "Please report this" in err
