"""The table of the mutation run keeps up with the tree."""

from pathlib import Path

from tests.mutation.targets import GROUPS, modules


def test_every_pattern_names_a_module_and_every_place_exists():
    for folder, patterns, places in GROUPS:
        assert [pattern for pattern in patterns.split() if not modules(folder, pattern)] == []
        assert all((Path(__file__).parents[1] / place).exists() for place in places.split()), places
