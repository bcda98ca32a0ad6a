"""The queue that boxes and cuts share."""

import numpy as np

from rcbr_exact.geometry.search.queue import BatchQueue


def test_the_smallest_full_scale_goes_first_and_otherwise_the_largest():
    queue = BatchQueue(full=5)
    for scale, size in [(1, 2), (2, 1), (2, 3), (2, 4), (3, 9), (4, 1)]:
        queue.add(scale, np.full(size, scale))
    taken = []
    while queue:
        taken.append([(batch[0], batch.size) for batch in queue.pop()])
    assert taken == [[(2, 4), (2, 3)], [(3, 9)], [(4, 1)], [(2, 1)], [(1, 2)]]


def test_every_batch_is_either_taken_or_remains():
    rng = np.random.default_rng(0)
    queue = BatchQueue(full=10)
    taken = []
    for number in range(200):
        queue.add(int(rng.integers(4)), np.full(rng.integers(1, 8), number))
        if number % 7 == 0:
            taken += queue.pop()
    assert queue.remaining()
    assert sorted(batch[0] for batch in taken + queue.remaining()) == list(range(200))
