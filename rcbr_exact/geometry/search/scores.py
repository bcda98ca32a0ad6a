"""A *score*: the value of a cell as a sum of terms that each depend on a few of its signs.

Unlike a tally, a term may be any function of its signs. For a search the terms are laid out as
groups in one table. A group has a *place* in that table, and each hyperplane whose sign becomes
known moves the place on by a *step*. The entry at a place is the greatest value that the term can
still take, so it is the term's own value once all its signs are known.

In a *contest* several hyperplanes can each rule out the same entrant. So there a step is a bit of
the place, which is set and not added, and the place says which entrants are *beaten*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...exact.arrays import Doubles, Indices, Int64s
from ..flats import Flat


class Lookups(NamedTuple):
    """Terms that each look their value up by the signs of T inputs.

    ``inputs`` has shape (terms, T), and ``values`` has shape (terms, 2^T). Bit k of a position in
    ``values`` is set if input k is positive.
    """

    inputs: Indices
    values: Int64s


class Quorum(NamedTuple):
    """A term that is ``met`` if at least ``needed`` inputs are positive, and else ``unmet``.

    ``met`` is not the less of the two.
    """

    inputs: Indices
    needed: int
    met: int
    unmet: int


class Contests(NamedTuple):
    """Terms that each look their value up by the unbeaten entrants of one or more contests.

    ``values`` has an axis for the terms, and one for the entrants of each contest. Entrants are
    numbered through all the contests. Where an input in column k of ``inputs`` is positive,
    ``first[k]`` beats ``second[k]``, and elsewhere it is beaten. If several are unbeaten, they must
    have one value. If none is, a search may take any of the term's values.
    """

    inputs: Indices
    first: Indices
    second: Indices
    values: Int64s


class Score(NamedTuple):
    """The sum of the ``gains`` of the positive inputs, the lookups, the quorums and the contests.

    The greatest magnitudes of all the terms must add up to less than 2^63.
    """

    gains: Int64s
    lookups: list[Lookups]
    quorums: list[Quorum]
    contests: list[Contests]


class _Block(NamedTuple):
    """Groups of one shape. ``table`` has a row for each, and the steps have one entry an input."""

    row: Indices
    sign: Indices
    table: Int64s
    if_positive: Indices
    if_negative: Indices
    stakes: Doubles


def _with_unknowns(values: Int64s, n_inputs: int) -> Int64s:
    """Tables in base 3, whose digit k is 0 if sign k is unknown, 1 if negative and 2 if positive.

    Each entry is the greatest of the values that agree with its known signs.
    """
    table = values
    for k in range(n_inputs):
        pairs = table.reshape(-1, 2, 3**k)
        table = np.empty((len(pairs), 3, 3**k), dtype=np.int64)
        table[:, 1:] = pairs
        np.maximum(pairs[:, 0], pairs[:, 1], out=table[:, 0])
    return table.reshape(len(values), -1)


def _lookup_block(row: Indices, sign: Indices, values: Int64s, all_known: bool) -> _Block:
    """The groups of some lookups. If ``all_known``, no entry is made for an unknown sign."""
    n_terms, n_inputs = row.shape
    stakes = np.empty(row.shape)
    for k in range(n_inputs):
        pairs = values.reshape(n_terms, -1, 2, 2**k)
        stakes[:, k] = np.abs(pairs[:, :, 1] - pairs[:, :, 0]).mean(axis=(1, 2))
    digits = np.arange(n_inputs)
    if all_known:
        return _Block(row, sign, values, 2**digits, 0 * digits, stakes)
    return _Block(row, sign, _with_unknowns(values, n_inputs), 2 * 3**digits, 3**digits, stakes)


def _quorum_block(space: Flat, quorum: Quorum) -> _Block:
    """The group of a quorum, whose place counts the inputs that are known to be negative."""
    inputs = quorum.inputs[None]
    may_be_positive = np.arange(inputs.size, -1, -1)
    table = np.where(may_be_positive >= quorum.needed, quorum.met, quorum.unmet)[None]
    ones = np.ones(inputs.size, dtype=np.intp)
    stakes = np.full(inputs.shape, float(quorum.met - quorum.unmet))
    return _Block(space.index[inputs], space.sign[inputs], table, 0 * ones, ones, stakes)


def _contest_block(space: Flat, contests: Contests) -> _Block:
    """The groups of some contests. Bit k of a place is set once entrant k is known to be beaten."""
    inputs, first, second, values = contests
    sizes = values.shape[1:]

    # For one contest at a time, replace its entrants by the sets of those that are not beaten. A
    # set has the greatest value of its entrants, and the empty one has the term's least.
    table = values
    least = values.reshape(len(values), -1).min(axis=1).reshape(-1, *[1] * len(sizes))
    for axis, size in enumerate(sizes, start=1):
        sets = np.broadcast_to(least, table.take([0], axis).shape)
        for entrant in range(size):
            sets = np.concatenate([np.maximum(sets, table.take([entrant], axis)), sets], axis)
        table = sets
    table = table.transpose(0, *range(len(sizes), 0, -1)).reshape(len(values), -1)

    # An input's stake is how much it matters which of its two entrants is the only one left.
    contest = np.repeat(np.arange(len(sizes)), sizes)
    rank = np.concatenate([np.arange(size) for size in sizes])
    stakes = np.empty(inputs.shape)
    for k, (one, other) in enumerate(zip(first, second, strict=True)):
        axis = 1 + contest[one]
        gaps = np.abs(values.take(rank[one], axis) - values.take(rank[other], axis))
        stakes[:, k] = gaps.reshape(len(values), -1).mean(axis=1)
    return _Block(space.index[inputs], space.sign[inputs], table, 2**second, 2**first, stakes)


class Layout:
    """A score on the distinct hyperplanes of an arrangement, as groups in one table.

    A *member* is one hyperplane of one group. Those of a group are consecutive. On a line with no
    contests, a running sum gives every cell's value, so the table has no entries for unknown signs.

    Attributes:
        table: The entries of all groups, end to end.
        starts: Each group's place while none of its members' signs is known.
        base: What is added to the sum of the groups' entries.
        row: The hyperplane of each member.
        owner: The group of each member.
        if_positive: The step of each member on the positive side of its hyperplane.
        if_negative: Its step on the negative side.
        contest_bits: For a member of a contest, both of its steps together. Others have 0.
        is_summed: Whether ``along_line`` serves.
        stakes: Roughly how much its sign matters. This only guides a search.
    """

    def __init__(self, space: Flat, score: Score) -> None:
        all_known = self.is_summed = space.dim <= 1 and not score.contests

        # Add up the gains on each distinct hyperplane, so that opposite ones cancel. An input that
        # faces the other way gains everywhere, and loses that on the hyperplane's positive side.
        cuts = space.index >= 0
        gains = np.zeros(len(space.rows), dtype=np.int64)
        np.add.at(gains, space.index[cuts], score.gains[cuts] * space.sign[cuts])
        self.base = int(score.gains[np.where(cuts, space.sign < 0, space.sign > 0)].sum())

        # Contests come first, by falling size. Each then starts at a multiple of its size, which is
        # a power of 2, so the bits that its steps set are clear at the start.
        blocks = [_contest_block(space, contests) for contests in score.contests]
        blocks.sort(key=lambda block: -block.table.shape[1])
        n_in_contests = sum(block.row.size for block in blocks)

        # A gain is a lookup on one hyperplane.
        rows = np.flatnonzero(gains)[:, None]
        if len(rows):
            values = np.column_stack([0 * gains[rows], gains[rows]])
            blocks.append(_lookup_block(rows, np.ones_like(rows), values, all_known))
        for inputs, values in score.lookups:
            blocks.append(_lookup_block(space.index[inputs], space.sign[inputs], values, all_known))
        blocks += [_quorum_block(space, quorum) for quorum in score.quorums]
        if not blocks:  # The score is constant, as is a quorum of no inputs.
            blocks.append(_quorum_block(space, Quorum(np.zeros(0, dtype=np.intp), 0, 0, 0)))

        # Lay the groups end to end.
        self.table = np.concatenate([block.table.ravel() for block in blocks])
        shapes = [(len(block.row), block.row.shape[1], block.table.shape[1]) for block in blocks]
        n_groups, n_members, n_entries = np.array(shapes).T
        sizes = np.repeat(n_entries, n_groups)
        self.starts = np.cumsum(sizes) - sizes
        owner = np.repeat(np.arange(len(sizes)), np.repeat(n_members, n_groups))
        row = np.concatenate([block.row.ravel() for block in blocks])
        stakes = np.concatenate([block.stakes.ravel() for block in blocks])

        # Turn the steps from the sides of the inputs to those of the distinct hyperplanes.
        faces_up = np.concatenate([block.sign.ravel() for block in blocks]) > 0
        up = np.concatenate([np.tile(block.if_positive, len(block.row)) for block in blocks])
        down = np.concatenate([np.tile(block.if_negative, len(block.row)) for block in blocks])
        if_positive, if_negative = np.where(faces_up, up, down), np.where(faces_up, down, up)

        # An input with no hyperplane has one sign everywhere, so its step is taken at the start.
        varies = row >= 0
        in_contest = np.arange(len(row)) < n_in_contests
        for move, moved in (np.bitwise_or, in_contest), (np.add, ~in_contest):
            move.at(self.starts, owner[moved & ~varies], if_positive[moved & ~varies])
        self.contest_bits = np.where(in_contest, up | down, 0)[varies]
        self.row, self.owner, self.stakes = row[varies], owner[varies], stakes[varies]
        self.if_positive, self.if_negative = if_positive[varies], if_negative[varies]

    def along_line(self, n_rows: int) -> Int64s:
        """The value of every cell of a line. Cell k lies above just the k lowest points."""
        # Below all the points, every member is on its negative side.
        lowest = self.starts.copy()
        np.add.at(lowest, self.owner, self.if_negative)

        # Take each group's members from the bottom up, and follow its place as they are crossed.
        order = np.lexsort((self.row, self.owner))
        owner = self.owner[order]
        step = (self.if_positive - self.if_negative)[order]
        all_steps = np.cumsum(step)
        of_earlier_groups = (all_steps - step)[np.searchsorted(owner, owner)]
        after = lowest[owner] + all_steps - of_earlier_groups

        changes = np.zeros(n_rows + 1, dtype=np.int64)
        np.add.at(changes, self.row[order] + 1, self.table[after] - self.table[after - step])
        return self.base + self.table[lowest].sum() + np.cumsum(changes)
