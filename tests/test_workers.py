"""Tasks on workers: their warnings, their deaths and their ends."""

import os
import signal
import subprocess
import sys
import threading
import warnings

import joblib
import psutil
import pytest

import rcbr_exact as rx
from rcbr_exact import memory, work
from rcbr_exact.errors import warn

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def complain(number):
    warn(f"odd {number}", rx.ModelWarning)
    if number < 0:
        raise rx.InputError("negative")
    return number


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky"])
def test_warnings_and_refusals_come_back_in_order_with_their_group(backend):
    tasks = [(f"g = {k}", complain, k) for k in (1, 2, -3, 4)]
    found, filters = [], list(warnings.filters)
    with (
        joblib.parallel_config(backend=backend, n_jobs=2),
        pytest.warns(rx.ModelWarning) as caught,
        pytest.raises(rx.InputError, match=r"^in the group 'g = -3': negative$"),
    ):
        found.extend(work.spread(work.in_group, tasks, "groups"))
    assert found == [1, 2]
    assert [str(w.message) for w in caught] == [
        f"in the group 'g = {k}': odd {k}" for k in (1, 2, -3)
    ]
    assert caught[0].filename == __file__
    assert warnings.filters == filters


def test_threads_that_mute_a_library_leave_the_filters_alone():
    """Without turns, the first would leave with the second inside, and its filter would stay."""
    filters, inside, left = list(warnings.filters), threading.Event(), threading.Event()

    def second():
        with work.muted("b"):
            inside.set()
            left.wait()

    with work.muted("a"):
        (thread := threading.Thread(target=second)).start()
        assert not inside.wait(0.05)
    left.set()
    thread.join()
    assert warnings.filters == filters


def die(record, times):
    with open(record, "a") as file:
        file.write("x")
    if record.stat().st_size <= times:
        os.kill(os.getpid(), signal.SIGKILL)
    return record.name


@posix
@pytest.mark.slow
def test_a_killed_workers_task_is_run_again_once(tmp_path):
    with work.using(2):
        tasks = [(tmp_path / "a", 0), (tmp_path / "b", 1)]
        assert list(work.spread(die, tasks, "tasks", "processes")) == ["a", "b"]
        with pytest.raises(rx.TooLargeError, match="memory"):
            list(work.spread(die, [tasks[0], (tmp_path / "c", 9)], "tasks", "processes"))
    assert (tmp_path / "c").read_text() == "xx"


def test_threads_stop_when_their_caller_does():
    started, stopped = threading.Event(), threading.Event()

    def task(endless):
        if not endless:
            return started.wait()
        started.set()
        with pytest.raises(work.OutOfTime):
            while True:
                work.check_time()
        return stopped.set()

    with work.using(2):
        results = work.spread(task, [(False,), (True,)], "tasks")
        next(results)
        results.close()
    assert stopped.wait(60)


@posix
@pytest.mark.slow
def test_no_worker_outlives_a_parent_that_is_killed():
    program = """if True:
        import time
        from rcbr_exact import memory, work
        with work.using(3):
            for _ in work.spread(time.sleep, [(0,), (600,)], "naps", "processes"):
                print(flush=True)
    """
    with psutil.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        children = parent.children()
        parent.kill()
        try:
            # The pipe closes only when every worker that shares it has gone, idle or not.
            assert parent.communicate(timeout=60)[0] == b""
        finally:
            for child in filter(psutil.Process.is_running, children):
                child.kill()
    assert len(children) >= 3


@posix
def test_sigterm_interrupts_a_block_unless_it_is_handled():
    with pytest.raises(KeyboardInterrupt), work.interruptible():
        signal.raise_signal(signal.SIGTERM)
    assert signal.signal(signal.SIGTERM, signal.SIG_IGN) == signal.SIG_DFL
    with work.interruptible():
        signal.raise_signal(signal.SIGTERM)
    assert signal.signal(signal.SIGTERM, signal.SIG_DFL) == signal.SIG_IGN


def hears_sigterm_by_default():
    held = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    return signal.getsignal(signal.SIGTERM) == signal.SIG_DFL and signal.SIGTERM not in held


@posix
def test_forked_workers_have_the_default_handler(capfd):
    with work.interruptible(), joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert list(work.spread(hears_sigterm_by_default, [(), ()], "tasks")) == [True, True]
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
    assert capfd.readouterr().err == ""


@posix
def test_sigterm_ends_a_worker_that_has_only_just_been_forked():
    """The child signals itself from a hook that runs before the package's own."""
    program = """if True:
        import os, signal
        os.register_at_fork(after_in_child=lambda: os.kill(os.getpid(), signal.SIGTERM))
        from rcbr_exact import memory, work
        with work.interruptible():
            if not os.fork():
                os._exit(0)
            print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert (int(done.stdout), done.stderr) == (-signal.SIGTERM, b"")


@pytest.mark.parametrize(
    ("membership", "files", "left"),
    [
        ("0::/", {"memory.max": "1000"}, 990),
        ("0::/job/step", {"job/memory.max": "900", "job/step/memory.max": "max"}, 890),
        ("0::/job", {"job/memory.max": "900", "job/memory.stat": "anon 300\nfile 500"}, 600),
        (
            "0::/",
            {"memory.max": "900", "memory.stat": "anon 300\nfile 500\nshmem 450\nshmem_thp 2"},
            150,
        ),
        (
            "4:memory:/a",
            {
                "memory/a/memory.limit_in_bytes": "900",
                "memory/a/memory.stat": "shmem 1\ntotal_cache 500\ntotal_rss 300\ntotal_shmem 450",
            },
            150,
        ),
        (  # An old kernel does not list shared memory.
            "4:memory:/",
            {"memory/memory.limit_in_bytes": "900", "memory/memory.stat": "total_rss 300"},
            600,
        ),
        ("4:cpu,memory:/a/b\n0::/", {"memory/a/memory.limit_in_bytes": "700"}, 690),
        ("4:memory:/of/the/host", {"memory/memory.limit_in_bytes": "500"}, 490),
        ("0::/job", {"other/memory.max": "1"}, None),
    ],
)
def test_the_limits_of_control_groups(tmp_path, membership, files, left):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert min(memory._left_in_cgroups(tmp_path, 10), default=None) == left
