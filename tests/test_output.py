import errno
import os

import pytest

from rcbr_exact import InputError
from rcbr_exact.output import check_target, write_file


def failing(code):
    def call(*args):
        raise OSError(code, os.strerror(code))

    return call


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(params=["hard links", "no hard links"])
def any_file_system(request, monkeypatch):
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", failing(errno.EPERM))


def test_a_file_is_replaced_only_when_asked(tmp_path, any_file_system):
    write_file(tmp_path / "a", b"old")
    with pytest.raises(InputError, match="--overwrite"):
        write_file(tmp_path / "a", b"new")
    assert contents(tmp_path) == {"a": b"old"}
    write_file(tmp_path / "a", b"new", overwrite=True)
    assert contents(tmp_path) == {"a": b"new"}


def test_a_name_taken_during_the_writing_is_left_alone(tmp_path, monkeypatch, any_file_system):
    monkeypatch.setattr(os, "fsync", lambda _: (tmp_path / "a").write_bytes(b"theirs"))
    with pytest.raises(InputError, match="exists"):
        write_file(tmp_path / "a", b"ours")
    assert contents(tmp_path) == {"a": b"theirs"}


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failure_leaves_the_old_file_and_no_draft(step, tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, step, failing(errno.ENOSPC))
    with pytest.raises(InputError, match="cannot write"):
        write_file(tmp_path / "a", b"new", overwrite=True)
    assert contents(tmp_path) == {"a": b"old"}


def test_an_interruption_leaves_nothing(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_file(tmp_path / "a", b"new")
    assert contents(tmp_path) == {}


def test_a_folder_or_a_missing_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        check_target(tmp_path, overwrite=True)
    with pytest.raises(InputError, match="does not exist"):
        check_target(tmp_path / "absent" / "a")


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and named pipes")
def test_a_link_is_written_through_and_a_pipe_is_refused(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "a")
    with pytest.raises(InputError, match="exists"):
        write_file(tmp_path / "link", b"new")
    write_file(tmp_path / "link", b"new", overwrite=True)
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "a").read_bytes() == b"new"
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        write_file(tmp_path / "pipe", b"new", overwrite=True)
