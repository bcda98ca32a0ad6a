import joblib
import pytest

import rcbr_exact as rx
from rcbr_exact import work

DATA = {"y": [0, 1, 0, 1, 1, 0, 1, 0], "x": [1, 2, 3, 4, 1, 2, 3, 4], "g": [1] * 4 + [2] * 4}


@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_groups_are_fitted_on_joblibs_other_back_ends(backend):
    expected = rx.fit_by("y ~ x", DATA, "g")
    with joblib.parallel_config(backend=backend, n_jobs=2):
        found = rx.fit_by("y ~ x", DATA, "g")
    assert {k: f.certificate for k, f in found.items()} == {
        k: f.certificate for k, f in expected.items()
    }


def test_a_report_stops_work_whose_time_is_up():
    with work.within(0), work.within(100), pytest.raises(work.OutOfTime):
        work.report("anything", 0)
    with work.within(100):
        assert list(work.spread(abs, [(-1,), (2,)], "sizes")) == [1, 2]


def test_a_block_ends_quietly_only_at_its_own_deadline():
    with work.at_most(60) as allowance:
        work.check_time()
    assert not allowance.ran_out
    with work.at_most(0) as allowance:
        work.check_time()
    assert allowance.ran_out
    with pytest.raises(work.OutOfTime), work.within(0), work.at_most(60):
        work.check_time()
