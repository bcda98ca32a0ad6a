import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import joblib
import psutil
import pytest

import rcbr_exact as rx
from rcbr_exact.work import OutOfTime, check_time, spread
from tests.routes import forced

FORMULA = "car ~ time + cost"
#: What is divided among the workers, the flags that bring that about, and the route.
WORK = {"groups": (["--by", "g"], "sweep"), "blocks": ([], "sweep"), "subtrees": ([], "boxes")}


def results(cli, folder, trips, work, *flags):
    """What a fit prints and writes."""
    more, route = WORK[work]
    with forced(route):
        code, out, err = cli(
            "fit", trips, FORMULA, "--json", "--out", "f.json", "--overwrite", *more, *flags
        )
    assert code == 0, err
    return out, {path.name: path.read_bytes() for path in folder.glob("*.json")}


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr("rcbr_exact.geometry.search.sweep.TASK", 2**11)
    monkeypatch.setattr("rcbr_exact.geometry.search.effort.ALONE", 0)
    monkeypatch.setattr("rcbr_exact.geometry.search.effort.WORTH_SHARING", 2**12)
    monkeypatch.setattr("rcbr_exact.geometry.search.effort.TASKS", 3)
    monkeypatch.setattr("rcbr_exact.estimation.pricing.branching.WORTH_SHARING", 2**12)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two worker processes on the loopback address. One that is killed is started again."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as started:
        yield started


@contextmanager
def at_the_first_task(cluster, action):
    """Calls ``action`` with the process of the first worker to hold a task. Yields an event."""
    import distributed

    cluster.wait_for_workers(2)
    processes = {w.worker_address: psutil.Process(w.pid) for w in cluster.workers.values()}
    happened = threading.Event()

    class Watch(distributed.SchedulerPlugin):
        def transition(self, key, start, finish, *args, **kwargs):
            if finish == "processing" and not happened.is_set():
                action(processes[cluster.scheduler.tasks[key].processing_on.address])
                happened.set()

    cluster.scheduler.add_plugin(Watch(), name="watch")
    yield happened
    cluster.scheduler.remove_plugin("watch")


@pytest.mark.parametrize("work", WORK)
def test_jobs_do_not_change_a_byte(cli, tmp_path, trips, small_tasks, work):
    serial = results(cli, tmp_path, trips, work)
    assert results(cli, tmp_path, trips, work, "--jobs", "2") == serial


@pytest.mark.parametrize("work", WORK)
@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_does_not_change_a_byte(
    cli, tmp_path, trips, small_tasks, cluster, work
):
    serial = results(cli, tmp_path, trips, work)
    with at_the_first_task(cluster, psutil.Process.kill) as killed:
        found = results(cli, tmp_path, trips, work, "--scheduler", cluster.scheduler_address)
    assert killed.is_set()
    assert found == serial


@pytest.mark.skipif(sys.platform == "win32", reason="a signal cannot be sent to one process")
@pytest.mark.slow
def test_ctrl_c_stops_a_run_on_a_cluster(tmp_path, write_trips, cluster):
    """The fit would take minutes. It is interrupted while a worker holds a subtree."""
    program = (
        "import signal, sys; from rcbr_exact.cli import main; "
        "from rcbr_exact.geometry.search import effort; effort.ALONE = 0; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main(sys.argv[1:]))"
    )
    data, out = write_trips(tmp_path / "trips.csv", 300, decimals=3), tmp_path / "fit.json"
    formula = "car ~ time + wait + I(time * wait) + I(time^2) + cost"
    command = ["fit", data, formula, "--out", out, "--scheduler", cluster.scheduler_address]
    with (
        at_the_first_task(cluster, lambda _: None) as started,
        subprocess.Popen([sys.executable, "-c", program, *command], stderr=subprocess.PIPE) as run,
    ):
        try:
            assert started.wait(120)
            run.send_signal(signal.SIGINT)
            err = run.communicate(timeout=60)[1].decode()
        finally:
            run.kill()
    assert run.returncode == 130
    assert f"saved {out}" in err
    assert not rx.load(out).is_optimal
    for _ in range(300):  # the scheduler drops the tasks of a client that has gone
        if not cluster.scheduler.tasks:
            break
        time.sleep(0.1)
    assert not cluster.scheduler.tasks


def test_a_caller_that_stops_cancels_its_tasks_though_its_client_stays(cluster, tmp_path):
    def task(path):
        if path is None:
            while not (tmp_path / "endless").exists():
                time.sleep(0.01)
            return
        path.write_text("running")
        try:
            while True:
                check_time()
                time.sleep(0.01)
        except OutOfTime:
            path.write_text("stopped")

    cluster.wait_for_workers(2)
    with cluster.get_client(), joblib.parallel_config(backend="dask"):
        results = spread(task, [(None,), (tmp_path / "endless",)], "tasks")
        next(results)
        results.close()
        for _ in range(600):
            if (tmp_path / "endless").read_text() == "stopped":
                break
            time.sleep(0.1)
        assert (tmp_path / "endless").read_text() == "stopped"


def test_the_missing_extra_is_named(cli, trips, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    code, _, err = cli("fit", trips, FORMULA, "--scheduler", "unused")
    assert code == 2
    assert "rcbr-exact[dask]" in err


def test_a_scheduler_that_does_not_answer(cli, trips, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("rcbr_exact.cli.running.TIMEOUT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        code, _, err = cli("fit", trips, FORMULA, "--scheduler", address)
    assert code == 2
    assert "no Dask scheduler answers" in err
