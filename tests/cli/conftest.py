from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from rcbr_exact.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return Outcome(main(list(map(str, arguments))), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def write_trips():
    """Writes n rows of a random-slope model, in three groups."""

    def write(path, n, decimals=1):
        random = np.random.default_rng(0)
        time, cost, wait = random.normal(size=(3, n)).round(decimals)
        car = random.normal(size=n) + random.normal(size=n) * time + cost >= 0
        columns = {"car": car * 1, "time": time, "cost": cost, "wait": wait}
        pd.DataFrame({**columns, "g": np.arange(n) % 3}).to_csv(path, index=False)
        return path

    return write


@pytest.fixture(scope="session")
def trips(tmp_path_factory, write_trips):
    return write_trips(tmp_path_factory.mktemp("data") / "trips.csv", 150)
