"""A summary says "Verified" only of what it prints."""

import json

import pytest

import rcbr_exact as rx
from rcbr_exact.errors import TooLargeError
from rcbr_exact.results.resultfile import to_bytes
from rcbr_exact.verifier.cells import Cells
from tests.results.documents import written

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

ROWS = [0, 1, 0, 1, 0], [-1, 2, 2, -1, -2], [2, 0, -2, -2, -2]


def words(fit):
    return " ".join(fit.summary(detail=True).split())


def with_members(fit, section, members, tmp_path):
    document = json.loads(to_bytes(fit._record))
    document[section] |= members
    return rx.load(written(document, tmp_path))


def test_false_counts_are_refuted(tmp_path):
    fit = with_members(rx.npmle(*ROWS), "counts", {"maximal_cells": 99}, tmp_path)
    assert "Verified NO. The verifier refutes 'counts.maximal_cells'" in words(fit)


def test_counts_that_no_file_of_the_model_can_have_are_not_printed(tmp_path):
    fit = rx.npmle(*ROWS, person=range(5))
    counts = {"f_vector": [1, 2, 99], "cells": 99, "maximal_cells": 99}
    assert words(with_members(fit, "counts", counts, tmp_path)) == words(fit)


def test_a_gap_in_the_numbers_of_people_is_refuted(tmp_path):
    fit = rx.npmle(*ROWS, person=range(5))
    document = json.loads(to_bytes(fit._record))
    document["sample"]["people"] = [0, 1, 2, 4, 4]
    assert rx.verify(written(document, tmp_path)).failure[0] == "sample.people"


def test_counts_that_are_not_quick_to_verify_are_said_to_be_unchecked(monkeypatch):
    def refuse(self):
        raise TooLargeError("counting would pass the limit")

    fit = rx.npmle(*ROWS)
    assert "counts of cells" not in words(fit)
    monkeypatch.setattr(Cells, "counts", refuse)
    assert "Verified Yes" in words(fit)
    assert "The counts of cells are unchecked until you call verify()." in words(fit)
    assert not fit.verify().complete
    assert "Verified In part" in words(fit)
