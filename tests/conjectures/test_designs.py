import random

import numpy as np
import pytest

from rcbr_exact import Arrangement
from rcbr_exact.backends.samples.structured import FAMILIES, structured_sample
from rcbr_exact.conjectures import designs


def faces(design):
    arr = Arrangement([[1, *point[:-1]] for point in design], [point[-1] for point in design])
    levels = (arr.faces(k).sign_matrix().tolist() for k in range(arr.dimension + 1))
    return frozenset(tuple(signs) for level in levels for signs in level)


@pytest.mark.parametrize(("rows", "dim"), [(4, 1), (2, 2), (4, 2), (3, 3), (4, 3), (4, 4)])
def test_designs_share_a_signature_just_if_they_share_their_sign_vectors(rows, dim):
    rng = random.Random(dim)
    drawn = (structured_sample(rng.choice(FAMILIES), rng, rows, dim - 1) for _ in range(120))
    found = [sorted([*row, c] for row, c in zip(z, v, strict=True)) for _, z, v in drawn]
    names, general = designs.signatures(np.array(found))
    types = list(map(faces, found))
    pairs = set(zip(map(bytes, names), types, strict=True))
    assert len(pairs) == len(set(types)) == len({name for name, _ in pairs}) < len(found)
    most = len(faces([[t**k for k in range(1, dim + 1)] for t in range(rows)]))
    assert general.tolist() == [len(signs) == most for signs in types]


def test_determinants_beyond_64_bits():
    small = np.array([[[-1, 1, 0, 1], [0, -1, 1, 1], [0, 1, 1, -1], [1, -1, -1, 0], [1, 1, 0, 0]]])
    assert (designs.signatures(small * 10**6)[0] == designs.signatures(small)[0]).all()


def test_the_bound_in_general_position_is_the_number_of_sorting_networks():
    """OEIS A006245."""
    assert [designs.most_types(n, 2, True) for n in range(1, 7)] == [1, 1, 2, 8, 62, 908]


@pytest.mark.parametrize(("rows", "count"), [(1, 1), (2, 3), (3, 11), (4, 61), (5, 677)])
@pytest.mark.slow
def test_every_planar_type_is_found(rows, count):
    found = designs.all_types(rows, 2, False).designs
    assert len(set(map(faces, found.tolist()))) == count
    # No design of any size of number is of another type.
    rng = np.random.default_rng(0)
    others = rng.integers(-40, 41, (3000, rows, 2)) // rng.choice([1, 9, 20], (3000, 1, 2))
    names = designs.signatures(np.array([sorted(design) for design in others.tolist()]))[0]
    assert set(map(bytes, names)) <= set(map(bytes, designs.signatures(found)[0]))
