"""What the functions that fit do round the solver: refusals, interruptions and the score alone."""

import itertools
import pickle

import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.estimation import solving
from tests import brute
from tests.routes import forced

Y, Z, V = brute.tied_sample(4, rows=(40, 40), size=6)


def interrupted(label, after, **arguments):
    """The exception from Ctrl-C at one of the reports of progress that have this label."""
    reports = itertools.count()

    def listener(name, *_):
        if label in name and next(reports) == after:
            raise KeyboardInterrupt

    with work.using(listener=listener), pytest.raises(KeyboardInterrupt) as caught:
        rx.npmle(Y, **arguments)
    return caught.value


def test_ctrl_c_keeps_the_best_distribution_with_a_true_gap():
    stop, best = interrupted("working set", 1, z=Z, v=V, solver="working-set"), rx.npmle(Y, Z, V)
    for fit in (stop.fit, pickle.loads(pickle.dumps(stop)).fit):
        assert not fit.is_optimal
        assert fit.verify().ok
        assert fit.certificate.lower < best.certificate.lower <= fit.certificate.upper


def test_ctrl_c_in_a_search_for_theta_keeps_the_fit_at_the_best_value():
    stop, best = interrupted("theta", 1, v=V, w=Z), rx.npmle(Y, None, V, Z)
    assert stop.fit.theta == stop.theta
    assert not stop.fit.is_optimal
    assert stop.fit.verify().ok
    assert 0 <= best.log_likelihood - stop.fit.log_likelihood <= stop.fit.profile.gap


def test_the_score_alone_is_that_of_the_fit_and_solves_nothing(monkeypatch):
    data = {"y": Y, "z": [row[0] for row in Z], "x": V}
    expected = rx.fit("y ~ z + I(-x)", data).maximum_score
    monkeypatch.delattr(solving, "maximise")
    found = rx.maximum_score("y ~ z + I(-x)", data)
    assert found.score == expected.score
    assert [cell.point for cell in found.cells] == [cell.point for cell in expected.cells]
    with forced("boxes"), pytest.raises(rx.TooLargeError, match="longer time_limit"):
        rx.maximum_score("y ~ z + I(-x)", data, time_limit=1e-300)
    with pytest.raises(rx.InputError, match="pass theta"):
        rx.maximum_score("y ~ I(-x) | z", data)


@pytest.mark.parametrize("rate", [0.1, "estimate"])
def test_the_score_refuses_an_error_rate_whether_given_or_to_be_estimated(rate):
    with pytest.raises(rx.InputError, match="leave out error_rate="):
        rx.maximum_score("y ~ I(-x)", {"y": Y, "x": V}, error_rate=rate)


def test_an_estimated_error_rate_is_kept_and_gives_the_fit_at_that_rate(tmp_path):
    people = [k // 4 for k in range(40)]
    fit = rx.npmle(Y, None, V, person=people, error_rate="estimate")
    given = rx.npmle(Y, None, V, person=people, error_rate=fit.error_rate)
    assert 0 < fit.error_rate < 0.5
    assert fit.certificate == given.certificate
    fit.save(tmp_path / "fit.json")
    again = rx.load(tmp_path / "fit.json")
    assert again.error_rate == fit.error_rate
    assert "cross-validation" in again.summary()
