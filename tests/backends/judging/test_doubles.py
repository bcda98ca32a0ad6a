"""A sample judged as doubles, and the models that the format cannot state."""

import json
from pathlib import Path

import pytest

import rcbr_exact as rx
from rcbr_exact.cli import main

INPUTS = Path(__file__).parents[1] / "inputs"
SAMPLE, ANSWER = str(INPUTS / "tenths.csv"), str(INPUTS / "tenths_answer.json")


def test_an_answer_that_is_right_for_doubles_is_told_so_first():
    verdict = rx.check(SAMPLE, ANSWER)
    assert not verdict
    assert verdict.to_dict()["right_for_doubles"]
    assert "right for the doubles nearest these decimals" in str(verdict).splitlines()[0]
    assert not rx.check(SAMPLE, {"cells": 5}).right_for_doubles
    assert not rx.check(SAMPLE, {"cells": 6}).right_for_doubles


def test_a_file_and_a_fit_can_be_judged_as_doubles(capsys):
    fit = rx.npmle([1, 0, 1], [0, 1, 2], [0.1, 0.2, 0.3])
    assert rx.check(fit, ANSWER, doubles=True)
    assert not rx.check(fit, {"cells": 6}, doubles=True)
    assert main(["answer", SAMPLE, "--doubles", "--key", "cells"]) == 0
    assert json.loads(capsys.readouterr().out) == {"cells": 7}
    assert main(["check", SAMPLE, ANSWER, "--doubles"]) == 0


@pytest.mark.parametrize("value", ["1e400", "1e-400"])
def test_a_number_that_no_double_is_near_is_refused(value):
    fit = rx.npmle([1, 0], None, [0, value])
    assert not rx.check(fit, {"cells": 2}).right_for_doubles
    with pytest.raises(rx.InputError, match="beyond the range of doubles"):
        rx.check(fit, {"cells": 3}, doubles=True)
