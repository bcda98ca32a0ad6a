"""Sound files that a library stumbles over."""

import gzip
from pathlib import Path

import pytest

from rcbr_exact import TooLargeError
from rcbr_exact.data import read_table, sample_from_formula


def test_text_as_polars_writes_it_may_have_missing_values():
    pytest.importorskip("pyarrow")
    path = Path(__file__).parent / "inputs" / "string_view.arrow"
    assert len(sample_from_formula("y ~ x", path, cluster="id", drop_missing=True)) == 3


def test_an_archive_that_exhausts_the_memory_is_not_called_damaged(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"y,x\n1,2\n"))
    monkeypatch.setattr(gzip.GzipFile, "read", exhausted)
    with pytest.raises(TooLargeError, match="memory ran out"):
        read_table(tmp_path / "a.csv.gz")
