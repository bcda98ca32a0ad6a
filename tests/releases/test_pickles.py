"""Pickles made by each release still open, and answer as they did."""

import json
import pickle
import pickletools
from fractions import Fraction as F
from pathlib import Path

import pytest

import rcbr_exact as rx
from rcbr_exact.results.document import read_document
from tests.releases import held, record

FOLDER = Path(__file__).parent / "0.1.0"
VALUES = json.loads((FOLDER / "values.json").read_text())


def opened(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", VALUES)
def test_fits_and_baselines_answer_as_they_did(name):
    fit = opened(name)
    point = fit.predict({"time": [1], "cost": [25], "kids": [1]})["point"].iloc[0]
    assert {"log_likelihood": fit.log_likelihood, "point": point} == pytest.approx(VALUES[name])
    assert "car" in fit.summary()
    assert pickle.loads(pickle.dumps(fit)).log_likelihood == fit.log_likelihood


@pytest.mark.parametrize(
    "name", ["fit", "used_fit", "used_fit_in_space", "non_unique_fit", "profile_fit"]
)
def test_a_fit_is_whole(name, tmp_path):
    fit = opened(name)
    fit.save(tmp_path / "fit.json")
    again = rx.load(tmp_path / "fit.json")
    assert rx.verify(tmp_path / "fit.json").ok
    assert fit.solutions.mass_bounds == again.solutions.mass_bounds
    assert fit.quantile_bounds(0, 0.5) == again.quantile_bounds(0, 0.5)
    assert fit.maximum_score.score == again.maximum_score.score
    assert (fit.reduced_matrix == again.reduced_matrix).all()
    assert fit.degeneracies.conflicting == again.degeneracies.conflicting
    assert [c.point for c in fit.arrangement.cells] == [c.point for c in again.arrangement.cells]


def test_other_results():
    others = opened("others")
    assert others["arrangement"].f_vector == (3, 9, 7)
    assert others["face"] == others["arrangement"].locate(["1/4", "1/4"])
    assert others["face"].point == (F(1, 3), F(1, 3))
    assert not others["verdict"]
    assert others["verdict"].findings[0].kind == "log-likelihood"
    assert others["smoothed"].log_likelihood == opened("fit").smoothed().log_likelihood
    assert "time" in others["comparison"].to_latex()
    assert others["bounds"] == opened("fit").probability_bounds(1, 0)
    assert "Counterexamples" in repr(others["counterexamples"])


LATER = Path(__file__).parent / "0.2.0"
#: The releases that ``record`` has recorded.
RECORDED = sorted(path.parent for path in Path(__file__).parent.glob("*/regions.pickle"))
each_release = pytest.mark.parametrize("release", RECORDED, ids=lambda folder: folder.name)


def later(release, name):
    return pickle.loads((release / f"{name}.pickle").read_bytes())


def answered(release):
    return json.loads((release / "values.json").read_text())


@each_release
@pytest.mark.parametrize("group", ["fits", "used_fits"])
def test_recorded_fits_answer_and_save_as_they_did(release, group, tmp_path):
    for name, fit in later(release, group).items():
        saved = release / f"{name}.json"
        for again in (fit, pickle.loads(pickle.dumps(fit)), rx.load(saved)):
            assert record.answers(again) == answered(release)["fits"][name]
            again.save(tmp_path / "fit.json", overwrite=True)
            assert (tmp_path / "fit.json").read_bytes() == saved.read_bytes()
        assert fit.verify().complete
        assert "Log-likelihood" in fit.summary(detail=True)
        assert fit.support[0].is_tight
        assert fit.error_rate or fit.maximum_score.cells[0].point


def test_the_same_input_gives_the_same_file_as_it_did(tmp_path):
    for name, fit in record.fits().items():
        fit.save(tmp_path / f"{name}.json")
        now, then = (folder / f"{name}.json" for folder in (tmp_path, LATER))
        if not fit.profile:
            assert now.read_bytes() == then.read_bytes()
            continue
        now, then = read_document(now), read_document(then)
        for document in (now, then):  # A search for theta may reach its result in other steps.
            del document["profile"]["regions"], document["profile"]["proof"]
        assert now == then


@each_release
def test_recorded_regions_answer_as_they_did(release):
    regions, expected = later(release, "regions"), answered(release)
    for name, region in regions.items():
        then = expected["regions"][name]
        for again in (region, pickle.loads(pickle.dumps(region))):
            now = record.answers(again)
            if name != "auto" or release.name not in ("0.2.0", "0.3.0"):
                assert now == pytest.approx(then, abs=2e-4)
                continue
            # The default no longer takes the likelihood cut-off, which can fail. So an old region
            # answers as a new one does, and only an explicit method gives its old answers.
            assert now == record.answers(record.fits()["plane"].confidence())
            by_cutoff = again._fit.confidence(method="likelihood")
            assert record.answers(by_cutoff) == pytest.approx(then, abs=2e-4)
    assert list(regions["profile"].theta_bounds(0)) == pytest.approx(expected["theta"])


@each_release
def test_other_recorded_results(release):
    others, fits = later(release, "others"), record.fits()
    fit = fits["plane"]
    for cell, now in ((others["cell"], fit), (others["interval"], fits["line"])):
        for again in (cell, pickle.loads(pickle.dumps(cell))):
            assert (again.mass, again.point) == (now.support[0].mass, now.support[0].point)
            assert again.satisfied == now.support[0].satisfied
    assert others["solutions"].mass_bounds == fit.solutions.mass_bounds
    assert others["certificate"] == fit.certificate
    assert [c.point for c in others["score"].cells] == [c.point for c in fit.maximum_score.cells]
    assert others["degeneracies"].concurrent == fit.degeneracies.concurrent
    assert others["sample"].model == fit.sample.model
    assert others["sample"].limits == ()
    assert others["smoothed"].log_likelihood == fit.smoothed().log_likelihood
    assert "time" in others["summary"].to_latex()
    assert "time" in others["summary"]._repr_html_()
    assert others["bounds"] == fit.probability_bounds(record.POINT)
    assert others["arrangement"].f_vector == fit.f_vector
    assert others["listed"].face_lattice().number_of_nodes() >= 3 + 9 + 7
    assert [face.signs for face in others["faces"]] == [c.signs for c in others["listed"].cells]
    assert not others["verdict"]
    assert others["verification"].complete
    assert "time" in others["comparison"].to_latex()
    assert "time" in others["logit"].summary()
    assert "Counterexamples" in repr(others["counterexamples"])


def test_a_pickle_of_a_fit_names_no_internal_class():
    for fit in record.fits().values():
        steps = pickletools.genops(pickle.dumps(fit, protocol=2))
        assert {name for op, name, _ in steps if op.name == "GLOBAL"} == {
            "rcbr_exact.pickles fit_from"
        }


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
@pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("*/held.json")), ids=lambda path: path.parent.name
)
def test_all_that_a_user_can_hold_answers_as_it_did(release):
    said, asks = json.loads(release.read_text()), held.makers({}, {})
    for name, thing in later(release.parent, "held").items():
        _, ask = asks[name]
        assert ask(thing) == said[name], name
        assert ask(pickle.loads(pickle.dumps(thing))) == said[name], name
