import socket
import sys
import threading

import psutil
import pytest

FORMULA = "car ~ time + cost"


def results(cli, folder, trips, *flags):
    """What a fit prints and writes."""
    code, out, err = cli("fit", trips, FORMULA, "--json", "--out", "f.json", "--overwrite", *flags)
    assert code == 0, err
    return out, {path.name: path.read_bytes() for path in folder.glob("*.json")}


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("rcbr_exact.geometry.sweep.TASK", 2**11)


@pytest.mark.parametrize("flags", [["--by", "g"], []], ids=["groups", "blocks"])
def test_jobs_do_not_change_a_byte(cli, tmp_path, trips, small_blocks, flags):
    serial = results(cli, tmp_path, trips, *flags)
    assert results(cli, tmp_path, trips, *flags, "--jobs", "2") == serial


@pytest.mark.parametrize("flags", [["--by", "g"], []], ids=["groups", "blocks"])
def test_a_cluster_that_loses_a_worker_does_not_change_a_byte(
    cli, tmp_path, trips, small_blocks, flags
):
    distributed = pytest.importorskip("distributed")
    serial = results(cli, tmp_path, trips, *flags)
    stopped = threading.Event()

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        processes = {w.worker_address: psutil.Process(w.pid) for w in cluster.workers.values()}

        class Stop(distributed.SchedulerPlugin):
            """Kills the first worker that is given a task, while it holds that task."""

            def transition(self, key, start, finish, *args, **kwargs):
                if finish == "processing" and not stopped.is_set():
                    processes[cluster.scheduler.tasks[key].processing_on.address].kill()
                    stopped.set()

        cluster.scheduler.add_plugin(Stop())
        found = results(cli, tmp_path, trips, *flags, "--scheduler", cluster.scheduler_address)
    assert stopped.is_set()
    assert found == serial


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
