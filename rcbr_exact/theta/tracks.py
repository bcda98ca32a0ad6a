"""The cells of a sample with one random slope, priced with little preparation.

A search for theta prices hundreds of samples, each only a few times. So the cost of a general
sweep lies in building its arrangement and sorting its crossings exactly. This sweep works on the
bare columns, and sorts exactly only where a rough order leaves a doubt.

Row j has the line eta_1 + z_j s = v_j, where s is the slope. The *track* of a row with y = 1 runs
just above its line, as s rises. At each crossing it *gains* or *loses* one row. A cell whose lower
edge is on no such line can be left downward with no loss. So every maximal cell is on a track,
except perhaps the one below all the lines.

Crossings are held as *codes*: j if row j is gained, n + j if it is lost, and 2n if it never holds.
A parallel row that holds is gained before all others. A track's codes are in one of two orders.

- The *rough* order goes by a rounded slope, and puts gains first where those are equal. Rounding
  reverses no two crossings. So each cell's rows all hold at some position, and the greatest running
  sum is a ceiling on the track's prices.
- The *exact* order puts losses first where crossings coincide. So every cell is at some position,
  and the rows at any position all hold in one cell.
"""

from __future__ import annotations

import math

import numpy as np

from .. import work
from ..estimation.pricing.pricer import evenly
from ..exact.arrays import Doubles, Flags, Indices, Int64s, Integers
from ..geometry.lattice.planar import blocks

#: With more rows than this, the codes take too much memory and boxes are quicker.
MAX_ROWS = 8_000
#: Two unequal slopes a / b and c / d differ by at least 1 / (a d) of the first. So if the span of v
#: times the span of z is below this, they are unequal in doubles too.
EXACT_SPANS = 2**51
#: The ceiling of a track that has not been priced. No price reaches it, and it cannot overflow.
UNKNOWN = 2**62
#: A round looks first at this many tracks. It looks no further once ``ENOUGH`` tracks hold a cell
#: that reaches the floor. It gives at most ``ENTERING`` cells, from the best ``OFFERING`` tracks.
FIRST = 200
ENOUGH = 5
ENTERING = 80
OFFERING = 200
#: The crossings that are handled together, which fit in a processor's cache.
BLOCK = 2**16


def _in_steps(column: Integers) -> Integers:
    """Integers from 0 up, in the longest step that they share. This changes no cell."""
    shifted = column - column.min()
    return shifted // (math.gcd(*shifted.tolist()) or 1)


def tracks_of(z: Integers, v: Integers, y: Flags, likely: Indices | None = None) -> Tracks | None:
    """The tracks of rows in which z ascends; None if they are too many or too long for doubles."""
    if len(y) > MAX_ROWS:
        return None
    z, v = _in_steps(z), _in_steps(v)
    if max(z.max(), 1) * max(v.max(), 1) >= EXACT_SPANS:
        return None
    # Negating eta and v exchanges the responses, so the rarer one can be given the tracks.
    if 2 * y.sum() > len(y):
        return Tracks(z.astype(float), -v.astype(float), ~y, likely)
    return Tracks(z.astype(float), v.astype(float), y, likely)


class Tracks:
    """Finds cells by their prices. A cell is given as the flags of the rows that hold in it.

    The values are non-negative, and sum to less than 2^62. When they change, no price rises by more
    than the sum of their increases. So a track whose last ceiling plus those sums is below the
    floor need not be looked at.

    ``likely`` may name the tracks that were best at nearby thresholds, which are then tried first.
    """

    def __init__(self, z: Doubles, v: Doubles, y: Flags, likely: Indices | None) -> None:
        self._z, self._v, self._y = z, v, y
        self._n = n = len(y)
        #: Each track's own row.
        self._rows = np.flatnonzero(y)
        count = len(self._rows)
        self._codes = np.empty((count, n), dtype=np.uint16)
        self._is_sorted = np.zeros(count, dtype=bool)
        self._is_exact = np.zeros(count, dtype=bool)
        self._ceiling = np.full(count, UNKNOWN)
        #: Each track's greatest running sum when it was last priced, and the row crossed there.
        self._last = np.full(count, -1)
        self._peak = np.zeros(count, dtype=np.intp)
        if likely is not None:
            self._last[likely] = 0
        self._values = np.zeros(n, dtype=np.int64)

        #: Where crossings coincide, losses come first, then gains with y = 1, and then with y = 0.
        self._turn = np.append(np.where(y, 1, 2), np.zeros(n + 1)).astype(np.int8)
        #: For each track, where the rows that are parallel to it begin and end.
        self._start = np.searchsorted(z, z[self._rows], side="left")
        self._stop = np.searchsorted(z, z[self._rows], side="right")
        #: The bits, as a single, of the least size of slope that the rough order tells from 0.
        typical = (v.std() or 1) / (z.std() or 1)
        self._least_bits = int(np.float32(typical / 2**16).view(np.int32))

    def _crossings(self, tracks: Indices) -> tuple[Doubles, Indices]:
        """The slope and the code at which some tracks cross each row; both of shape (tracks, n)."""
        own = self._rows[tracks, None]
        run = self._z - self._z[own]
        slopes = self._v - self._v[own]

        # A track passes above the lines of greater z, and below those of smaller z.
        is_lost = (run > 0) != self._y
        codes = np.int32(self._n) * is_lost
        codes += np.arange(self._n, dtype=np.int32)

        # A track is above just those parallel lines whose v is no greater than its own.
        track, row = np.divmod(np.flatnonzero(run == 0), self._n)
        holds = (slopes[track, row] <= 0) == self._y[row]
        codes[track, row] = np.where(holds, row, 2 * self._n)
        slopes[track, row] = -np.inf
        run[track, row] = 1
        slopes /= run
        return slopes, codes

    def _sort_roughly(self, tracks: Indices) -> None:
        """Sort by keys of 32 bits, which is much quicker than by doubles."""
        slopes, codes = self._crossings(tracks)

        # The bits of a single ascend with its size. Keep 32 powers of two, which take 28 bits, and
        # move them up to the sign. Then flip all the bits of a negative one, so that all ascend.
        bits = slopes.astype(np.float32).view(np.int32)
        keys = bits & (2**31 - 1)
        keys -= self._least_bits
        keys.clip(0, 2**28 - 1, out=keys)
        keys <<= 3
        keys ^= bits >> 31

        # The last bits make way for the code, which is smaller for a gain than for a loss.
        code_bits = (2 * self._n).bit_length()
        keys &= -1 << code_bits
        keys |= codes
        keys.sort(axis=1)
        self._codes[tracks] = keys & (2**code_bits - 1)
        self._is_sorted[tracks] = True

    def _sort_exactly(self, tracks: Indices) -> None:
        """Put some tracks in the exact order. From the rough order, that takes few moves."""
        for block in blocks(tracks[~self._is_exact[tracks]], self._n, BLOCK):
            work.check_time()
            codes = self._codes[block]
            slopes = np.take_along_axis(self._crossings(block)[0], codes % self._n, axis=1)
            slopes[codes == 2 * self._n] = -np.inf
            order = np.lexsort((self._turn[codes], slopes))
            self._codes[block] = np.take_along_axis(codes, order, axis=1)
            self._is_exact[block] = True

    def _move_to(self, values: Int64s) -> None:
        """Raise the ceilings, and find what each code adds and what each track begins with."""
        rise = np.maximum(values - self._values, 0).sum()
        # Add the rise, but stop at ``UNKNOWN``. In this order the sum cannot overflow.
        self._ceiling = np.minimum(self._ceiling, UNKNOWN - rise) + rise
        self._values = values
        self._changes = np.concatenate([values, -values, [0]])

        # A track begins with the rows that it will lose: y = 1 at smaller z, and y = 0 at greater.
        ones = np.append(0, np.cumsum(values * self._y))
        zeros = np.append(0, np.cumsum(values * ~self._y))
        self._first = ones[self._start] + zeros[-1] - zeros[self._stop]

    def _prices(self, tracks: Indices) -> Int64s:
        """The running sum at each position of some sorted tracks."""
        running = self._changes.take(self._codes[tracks])
        running[:, 0] += self._first[tracks]
        return np.cumsum(running, axis=1, out=running)

    def _high(self, tracks: Indices, floor: int) -> Indices:
        """Price some tracks afresh, and give those whose ceilings reach the floor."""
        for block in blocks(tracks[~self._is_sorted[tracks]], self._n, BLOCK):
            work.check_time()
            self._sort_roughly(block)
        for block in blocks(tracks, self._n, BLOCK):
            prices = self._prices(block)
            position = prices.argmax(axis=1)
            self._ceiling[block] = self._last[block] = prices[np.arange(len(block)), position]
            # A peak at a row that never holds is in the track's first cell, as its own row is.
            code = self._codes[block, position]
            self._peak[block] = np.where(code == 2 * self._n, self._rows[block], code % self._n)
        return tracks[self._ceiling[tracks] >= floor]

    def _cells(self, tracks: Indices, rows: Indices) -> Flags:
        """The cell just after each of some ascending tracks crosses its one of ``rows``.

        The slopes themselves decide, so these are true cells whatever order the crossings are in.
        """
        cells = np.empty((len(tracks), self._n), dtype=bool)
        for block in blocks(np.unique(tracks), self._n, BLOCK):
            slopes, codes = self._crossings(block)
            starts = np.searchsorted(tracks, block, side="left")
            stops = np.searchsorted(tracks, block, side="right")
            for own, is_gain, start, stop in zip(
                slopes, codes < self._n, starts, stops, strict=True
            ):
                is_crossed = own <= own[rows[start:stop], None]
                np.equal(is_crossed, is_gain, out=cells[start:stop])
        return cells

    def _lowest(self, floor: int) -> Flags:
        """The cell below all the lines if it reaches the floor, as a list of one cell or none."""
        cell = ~self._y[None]
        return cell[cell @ self._values >= floor]

    def _offered(self, tracks: Indices, floor: int) -> Flags:
        """The best cells of some tracks that have just been priced, if they reach the floor."""
        # Tracks with equal ceilings nearly always have the same best cell.
        _, first = np.unique(-self._last[tracks], return_index=True)
        chosen = np.sort(tracks[evenly(first[:OFFERING], ENTERING)])
        cells = self._cells(chosen, self._peak[chosen])
        return cells[np.einsum("ji,i->j", cells, self._values) >= floor]

    def likely(self) -> Indices:
        """The tracks that were best when they were last priced."""
        return np.argsort(-self._last, kind="stable")[:FIRST]

    def guessed(self, values: Int64s, floor: int) -> Flags:
        """Some cells on the likely tracks that reach the floor. Finding none proves nothing."""
        self._move_to(values)
        return self._offered(self._high(self.likely(), floor), floor)

    def improving(self, values: Int64s, floor: int) -> Flags:
        """Some good cells priced at ``floor`` or more; none only if there is none."""
        self._move_to(values)
        waiting = np.flatnonzero(self._ceiling >= floor)
        waiting = waiting[np.argsort(-self._last[waiting], kind="stable")]
        # If nothing is known of any track, price them all, to tell later rounds where to begin.
        batch = FIRST if (self._last >= 0).any() else len(waiting)
        while len(waiting):
            # Price the tracks that may reach the floor, in growing batches, until enough seem to.
            high = waiting[:0]
            while len(waiting) and len(high) < ENOUGH:
                high = np.append(high, self._high(waiting[:batch], floor))
                waiting, batch = waiting[batch:], 2 * batch

            # If their best cells fall short, the rough order has misled, and the exact one decides.
            found = self._offered(high, floor)
            if not len(found):
                self._sort_exactly(high)
                found = self._offered(self._high(high, floor), floor)
            if len(found):
                return np.concatenate([found, self._lowest(floor)])
        return self._lowest(floor)

    def reaching(self, values: Int64s, floor: int) -> Flags:
        """Cells priced at ``floor`` or more, among which are all the maximal ones that are.

        A maximal cell is taken from the track of its first lower edge. That edge begins at
        infinity, or where it meets an upper edge, whose row has y = 0 and is gained there. And
        where the edge ends, some row is lost.
        """
        self._move_to(values)
        high = self._high(np.flatnonzero(self._ceiling >= floor), floor)
        self._sort_exactly(high)
        tracks, rows = [high[:0]], [high[:0]]
        for block in blocks(high, self._n, BLOCK):
            codes = self._codes[block]
            is_gain = codes < self._n
            is_peak = is_gain & (self._prices(block) >= floor)
            is_peak[:, :-1] &= ~is_gain[:, 1:]
            track, position = np.divmod(np.flatnonzero(is_peak), self._n)
            track, row = block[track], codes[track, position]
            is_first_edge = ~self._y[row] | (self._z[row] == self._z[self._rows[track]])
            tracks.append(track[is_first_edge])
            rows.append(row[is_first_edge])

        work.require_memory(
            3 * sum(map(len, rows)) * self._n,
            "listing the cells that tie",
            "use fewer rows or less extreme weights",
        )
        cells = self._cells(np.concatenate(tracks), np.concatenate(rows))
        return np.concatenate([cells, self._lowest(floor)])
