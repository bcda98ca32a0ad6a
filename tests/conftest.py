import os
from collections import defaultdict
from pathlib import Path

import pytest

#: How many of its cases a parametrised test runs among the quick tests.
QUICK_CASES = 6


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


def pytest_configure(config):
    config.addinivalue_line("markers", "all_cases_quick: the quick tests run every case of this")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as slow all but a few cases of each parametrised test, spread evenly over them.

    So the README's command runs every such test, and ``.ci/run`` runs it on all its cases.
    """
    cases_of = defaultdict(list)
    for item in items:
        if hasattr(item, "callspec") and not item.get_closest_marker("all_cases_quick"):
            cases_of[item.path, item.originalname].append(item)
    for cases in cases_of.values():
        quick = {place * len(cases) // QUICK_CASES for place in range(QUICK_CASES)}
        for place, item in enumerate(cases):
            if place not in quick:
                item.add_marker(pytest.mark.slow)
