"""With no intercept nobody is exactly indifferent. Version 4 promises that, and version 3 did not.

Release 0.3.0 saved and pickled ``indifferent``, a fit of ``DATA`` with ``time_limit=1e-9``. Its
second point, -1, lies on the hyperplane of the fifth row.
"""

import json
import pickle
from fractions import Fraction as F
from pathlib import Path

import pytest

import rcbr_exact as rx
from rcbr_exact.estimation.cells import Cell
from tests.results.documents import alter, written

pytestmark = pytest.mark.filterwarnings(
    "ignore::rcbr_exact.ModelWarning", "ignore::rcbr_exact.NotOptimalWarning"
)

OLD = Path(__file__).parent / "0.3.0" / "indifferent.json"
DATA = {"a": [-1, -1, -1, -1, 1, 1], "x": [3, 0, 2, 0, 1, 2], "y": [0, 1, 0, 0, 1, 1]}
DATA["id"] = [0, 4, 2, 2, 1, 4]
#: The first row asks for eta > 0, and the second for eta > -1, which the first implies.
#: The third person asks for eta < 0, and the last row is one of zeros.
IMPLIED = {"a": [1, 1, 1, 0], "x": [0, 1, 0, 0], "y": [1, 1, 0, 1], "id": [1, 1, 2, 2]}


def fitted(data=DATA, **options):
    return rx.fit("y ~ 0 + a + x", data, person="id", **options)


def saved(fit, tmp_path):
    fit.save(tmp_path / "fit.json", overwrite=True)
    return (tmp_path / "fit.json").read_bytes()


def test_an_old_file_verifies_as_what_it_is():
    report = rx.verify(OLD)
    assert report.complete
    assert "support[1].point lies on a row's hyperplane" in report.proven["version"]
    assert "indifferent" not in report.proven["support.point"]
    assert "older than the rule" in str(report).splitlines()[-1]
    assert "older than the rule" in " ".join(rx.load(OLD).summary().split())


def test_an_old_fit_keeps_its_bytes_however_it_travels(tmp_path):
    for fit in (rx.load(OLD), pickle.loads(OLD.with_suffix(".pickle").read_bytes())):
        for again in (fit, pickle.loads(pickle.dumps(fit))):
            assert again.verify().complete
            assert saved(again, tmp_path) == OLD.read_bytes()


@pytest.mark.parametrize("point", ["-1/2", "-1"])
def test_an_old_file_keeps_its_version_and_points_whether_or_not_they_obey(point, tmp_path):
    document = json.loads(saved(fitted(IMPLIED), tmp_path)) | {"version": 3}
    negative = next(cell for cell in document["support"] if F(cell["point"][0]) < 0)
    negative["point"] = [point]
    path = written(document, tmp_path)
    assert ("version" in rx.verify(path).proven) == (point == "-1")
    assert json.loads(saved(rx.load(path), tmp_path)) == document


def test_the_old_file_is_refuted_if_it_claims_version_4(tmp_path):
    report = rx.verify(written(json.loads(OLD.read_text()) | {"version": 4}, tmp_path))
    assert report.failure[0] == "support[1].point"
    assert "indifferent" in report.failure[1]


@pytest.mark.parametrize(
    ("options", "version"), [({}, 4), ({"time_limit": 1e-9}, 4), ({"error_rate": "1/10"}, 3)]
)
def test_a_new_fit_has_the_least_version_that_promises_the_rule(options, version, tmp_path):
    fit = fitted(**options)
    content = saved(fit, tmp_path)
    assert json.loads(content)["version"] == version
    report = rx.verify(tmp_path / "fit.json")
    assert list(report.unchecked) == ["model"]
    assert "at none is anybody exactly indifferent" in report.proven["support.point"]
    for claim in ("certificate.gap", "certificate.upper"):
        assert "under which nobody is exactly indifferent" in report.proven[claim]
    for again in (rx.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert saved(again, tmp_path) == content


def test_a_fit_with_an_intercept_says_nothing_of_indifference():
    assert "indifferent" not in str(rx.fit("y ~ a + x", DATA, person="id").verify())


@pytest.mark.parametrize(("weight", "ok"), [(1, False), (0, True)])
def test_a_row_that_another_implies_counts_unless_its_weight_is_0(weight, ok, tmp_path):
    """The third person's second row has the hyperplane eta = -5, and their first implies it."""
    more = {"a": [1, 1], "x": [0, 5], "y": [1, 1], "id": [3, 3]}
    data = {name: column + more[name] for name, column in IMPLIED.items()}
    document = json.loads(saved(fitted(data, weights=[1] * 4 + [weight] * 2), tmp_path))
    k = next(k for k, cell in enumerate(document["support"]) if F(cell["point"][0]) < 0)
    report = rx.verify(written(alter(document, f"support.{k}.point", ["-5"]), tmp_path))
    assert report.ok == ok
    assert ok or report.failure[0] == f"support[{k}].point"


def test_a_new_fit_that_broke_the_rule_would_not_pass(monkeypatch, tmp_path):
    fit, inside = fitted(IMPLIED), Cell.point.fget
    broken = property(lambda cell: (F(-1),) if inside(cell)[0] < 0 else inside(cell))
    monkeypatch.setattr(Cell, "point", broken)
    for again in (fit, pickle.loads(pickle.dumps(fit))):
        assert "indifferent" in again.verify().failure[1]
        assert "Verified NO." in " ".join(again.summary(detail=True).split())
    assert json.loads(saved(fit, tmp_path))["version"] == 3
