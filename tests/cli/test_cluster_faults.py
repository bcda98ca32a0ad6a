"""A fault of a real Dask cluster, on the loopback address, ends the run and names its cause."""

import json
import os
import signal
import sys
import threading
import time
from contextlib import contextmanager

import joblib
import pytest

import rcbr_exact as rx
from rcbr_exact import work, workers
from rcbr_exact.api import functions
from rcbr_exact.errors import ClusterError

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs signals")]
FIT = ("car ~ cost", "--by", "g", "--out", "f.json", "--json")


@pytest.fixture(autouse=True)
def no_endless_wait():
    """The faults that these tests guard against are hangs."""
    previous = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the run did not end"))
    signal.alarm(180)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, previous)


@pytest.fixture
def start(tmp_path_factory):
    """Starts a cluster, whose scheduler gives a task up once two workers have died on it."""

    @contextmanager
    def started(n_workers=2, **options):
        with distributed.LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={
                "dashboard": False,
                "dashboard_address": "127.0.0.1:0",
                "allowed_failures": 1,
            },
            local_directory=str(tmp_path_factory.mktemp("dask")),
            **options,
        ) as cluster:
            yield cluster

    return started


@contextmanager
def from_python(cluster, **options):
    with (
        distributed.Client(cluster.scheduler_address, timeout=5) as client,
        joblib.parallel_config(backend="dask", **options),
    ):
        yield client


def test_workers_that_die_on_one_group_leave_the_others_saved(
    cli, start, trips, tmp_path, monkeypatch
):
    def fit_sample(sample, options):
        if sample.model.subset == "g == 2":
            for _ in range(2400):
                if len(list(tmp_path.glob("f-*.json"))) == 2:
                    os.kill(os.getpid(), signal.SIGKILL)
                time.sleep(0.05)
        return functions.fit_sample(sample, options)  # A worker has the real one.

    monkeypatch.setattr(functions, "fit_sample", fit_sample)
    with start() as cluster:
        code, out, err = cli("fit", trips, *FIT, "--scheduler", cluster.scheduler_address)
    assert code == 2
    assert "error: several Dask workers died in turn on one task" in err
    assert "saved f-g-0.json, f-g-1.json" in err
    assert list(json.loads(out)) == ["g = 0", "g = 1"]
    assert [rx.verify(path).ok for path in tmp_path.iterdir()] == [True, True]


def test_python_gets_the_cause_and_what_was_finished(start):
    def task(number):
        if number == 1:
            time.sleep(1)
            os.kill(os.getpid(), signal.SIGKILL)
        return number

    with start() as cluster, from_python(cluster):
        with pytest.raises(ClusterError, match="workers died") as caught:
            list(work.spread(task, [(1,), (7,)], "tasks"))
        assert caught.value.waiting == {1: 7}
        # The cluster is still of use, and a task's own exception is not blamed on it.
        assert list(work.spread(abs, [(-1,), (2,)], "tasks")) == [1, 2]
        with pytest.raises(ZeroDivisionError):
            list(work.spread(divmod, [(1, 1), (1, 0)], "tasks"))
        with pytest.raises(FileNotFoundError):
            list(work.spread(os.stat, [("",), ("",)], "tasks"))


def test_workers_without_the_package_or_with_another_version(cli, start, trips, monkeypatch):
    def remove_package():
        for name in [name for name in sys.modules if name.startswith("rcbr_exact")]:
            del sys.modules[name]
        sys.modules["rcbr_exact"] = None

    def change_version():
        del sys.modules["rcbr_exact"]
        __import__("rcbr_exact").__version__ = "0.0.1"

    with start() as cluster:
        for change, cause in (
            (remove_package, "cannot import rcbr_exact"),
            (change_version, "has version 0.0.1 of rcbr_exact"),
        ):
            with from_python(cluster) as client:
                client.run(change)
                with pytest.raises(rx.RcbrError, match=f"worker at tcp://127.0.0.1:.* {cause}"):
                    rx.fit_by("car ~ cost", trips, "g")
                # Workers that join after the comparison are refused when they get a task.
                with monkeypatch.context() as patch:
                    patch.setattr(workers, "compare_versions", lambda _: None)
                    with pytest.raises(rx.RcbrError, match=f"^a Dask worker {cause}"):
                        rx.fit_by("car ~ cost", trips, "g")
            # This fit is too small to send a task, so it is the connection that is refused.
            code, out, err = cli(
                "fit", trips, "car ~ cost", "--scheduler", cluster.scheduler_address
            )
            assert (code, out) == (2, "")
            assert cause in err
            assert f"install version {rx.__version__} on every worker" in err


def test_a_cluster_with_no_worker(cli, start, trips, monkeypatch):
    monkeypatch.setattr("rcbr_exact.cli.running.WORKER_TIMEOUT", 0.5)
    with start(n_workers=0) as cluster:
        code, _, err = cli("fit", trips, *FIT, "--scheduler", cluster.scheduler_address)
    assert code == 2
    assert "has had no worker for 0.5 s" in err


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        # The task may move to the second worker just before that one leaves too.
        (lambda cluster: cluster.scale(0), "has had no worker|workers died in turn"),
        (lambda cluster: cluster.sync(cluster.scheduler.close), "scheduler was lost"),
    ],
    ids=["workers", "scheduler"],
)
def test_a_cluster_that_goes_away_in_the_run(start, mishap, cause):
    def task(seconds):
        for _ in range(10 * seconds):
            work.check_time()
            time.sleep(0.1)

    with start() as cluster, from_python(cluster, wait_for_workers_timeout=0.5):
        results = work.spread(task, [(0,), (170,)], "tasks")
        next(results)
        mishap(cluster)
        with pytest.raises(ClusterError, match=cause):
            next(results)


def test_a_scheduler_that_stops_answering(start, monkeypatch):
    monkeypatch.setattr(workers, "SCHEDULER_TIMEOUT", 0.5)
    thaw = threading.Event()
    with (
        start(n_workers=0) as cluster,
        distributed.Client(cluster.scheduler_address),
        joblib.parallel_config(backend="dask"),
    ):
        cluster.loop.add_callback(thaw.wait, 60)
        try:
            with pytest.raises(ClusterError, match="scheduler was lost"):
                list(work.spread(abs, [(1,), (2,)], "tasks"))
        finally:
            thaw.set()


def test_tasks_that_share_out_tasks_do_not_block_each_other(start):
    def outer(number):
        return workers.count(None), list(work.spread(abs, [(-number,), (number,)], "inner"))

    with start() as cluster, from_python(cluster):
        found = list(work.spread(outer, [(1,), (2,), (3,)], "outer"))
    assert found == [(2, [k, k]) for k in (1, 2, 3)]
