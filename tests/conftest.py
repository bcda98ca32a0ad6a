import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder that holds Horowitz's work-trip data."""
    folder = os.environ.get("RCBR_EXACT_DATA")
    if not folder or not (Path(folder) / "horowitz93.csv").exists():
        pytest.skip(
            "set RCBR_EXACT_DATA to a folder with horowitz93.csv, Horowitz93.txt.gz and "
            "Horowitz93.rda; the R package RCBR on CRAN distributes the data"
        )
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def horowitz_csv(data_dir):
    return data_dir / "horowitz93.csv"
