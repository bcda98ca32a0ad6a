"""Column generation in floating point: a start for the exact stage, which proves nothing.

The matrix A has far too many components to list. So the likelihood is maximised over a small
*working set* of them, the source is asked for components whose price passes N, those enter, and
the ones that have lost their mass leave. When none passes N, the masses are optimal over all.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from .. import work
from ..exact.arrays import Doubles, Int64s, Integers
from .arithmetic import product, squared
from .components import Components, joined, unit
from .entries import BOOLEAN, Coding, Grades

#: Some components, and their masses.
State = tuple[Grades, Doubles]

#: The search hands over to the exact stage after this many rounds, or after ``MAX_STALLED`` in a
#: row in which components entered and doubles could resolve no gain.
MAX_ROUNDS = 1000
MAX_STALLED = 4
#: While components still enter, Newton's method stops at this part of its first promised gain.
ROUGH = 0.1
#: A working set with more entries than this repays the merging of equal events.
LARGE = 2**21
#: The most Newton steps on one working set, and the most halvings of a step.
MAX_STEPS = 60
MAX_HALVINGS = 30
#: A step must deliver this part of its promise (Armijo's rule), and may take this part of any q.
SUFFICIENT = 0.1
BOLDEST = 0.9
#: Added to the Hessian's unit diagonal, so that dependent components leave it positive definite.
RIDGE = 1e-11
#: Smaller shares of the weight would vanish in the Hessian, and smaller gains are rounding noise.
LEAST_SHARE = 1e-13
LEAST_GAIN = 1e-17
#: At the optimum each q is at least its event's share of the weight, times its greatest entry. An
#: event is *starved* if its q is below this part of that bound.
STARVED = 1e-3
#: So a component whose entries, each over its event's greatest, sum to less than 1 is priced below
#: N and has no mass at the optimum. Those below this sum are dropped, since they spoil the Hessian.
NEGLIGIBLE = 0.5


@cache
def _controller() -> ThreadpoolController:
    import_module("scipy.linalg")  # it has a BLAS of its own, and only loaded ones are found
    return ThreadpoolController()


_limiting = threading.RLock()


@contextmanager
def one_thread() -> Iterator[None]:
    """The matrices here are small, and BLAS threads cost them more than they save.

    The limit can be one setting for the process, and only the thread that set it can restore it.
    So while one thread holds it, the others leave it alone.
    """
    with ExitStack() as stack:
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_controller().limit(limits=1, user_api="blas"))
        yield


def shares(weights: Integers) -> Doubles:
    """The weights over their total, in doubles. Tiny ones are raised to keep the search stable."""
    return np.maximum((weights / int(weights.sum())).astype(float), LEAST_SHARE)


def newton_step(matrix: Doubles, share: Doubles, p: Doubles) -> tuple[Doubles, float]:
    """One constrained Newton step on N sum(p) - sum(w log q), and the gain that it promised.

    That function has the same minimiser over p >= 0, so the step is a non-negative least-squares
    problem. A small proximal term copes with dependent components. ``matrix`` has shape
    (components, events).
    """
    q = product(matrix.T, p)
    slope = product(matrix, share / q) - 1
    hessian = squared(matrix, np.sqrt(share) / q)

    # Scale the Hessian to a unit diagonal, and minimise the quadratic model over p >= 0.
    size = np.sqrt(hessian.diagonal())
    hessian /= np.outer(size, size)
    hessian.flat[:: len(p) + 1] += RIDGE
    try:
        root = scipy.linalg.cholesky(hessian, check_finite=False)
        shift = scipy.linalg.solve_triangular(root, slope / size, "T", check_finite=False)
        best, _ = scipy.optimize.nnls(root, root @ (p * size) + shift, maxiter=30 * len(p))
        step = best / size - p
    except (np.linalg.LinAlgError, RuntimeError, ValueError):
        step = p * slope  # the EM step, which always ascends

    # Halve the step until it delivers enough of what it promised.
    change = product(matrix.T, step) / q
    promised = float(slope @ step)
    length = BOLDEST / max(-change.min(), BOLDEST)
    for _ in range(MAX_HALVINGS):
        gain = share @ np.log1p(length * change) - length * step.sum()
        if gain >= SUFFICIENT * length * promised:
            break
        length /= 2
    else:
        return p, 0.0
    p = np.maximum(p + length * step, 0)
    return p / p.sum(), promised


def polish(
    components: Grades, share: Doubles, p: Doubles, enough: float, entries: Coding = BOOLEAN
) -> tuple[Grades, Doubles, float]:
    """Take Newton steps until one promises less than ``enough`` of the first; drop empty masses.

    Also returns the last promise.
    """
    merged = components
    if components.size > LARGE:  # events that the working set cannot tell apart act as one
        entries, kept, group = entries.merged(components)
        merged = components.take(kept, axis=1)
        share = np.bincount(group, share)
    matrix = entries.compact(merged)
    if entries is not BOOLEAN:
        useful = matrix.sum(axis=1) > NEGLIGIBLE
        if not useful.all():
            components, matrix, p = components[useful], matrix[useful], p[useful]
        # A new component can multiply a q by any factor, but a Newton step only doubles it.
        # So each starved event gives its share of mass to the component that serves it best.
        starved = p @ matrix < STARVED * share
        p = p + np.bincount(matrix[:, starved].argmax(axis=0), share[starved], len(p))
        p /= p.sum()

    first = None
    for _ in range(MAX_STEPS):
        work.check_time()
        p, promised = newton_step(matrix, share, p)
        if first is None:
            first = promised
        if not p.all():
            components, matrix, p = components[p > 0], matrix[p > 0], p[p > 0]
        if promised <= max(enough * first, LEAST_GAIN):
            break
    return components, p, promised


def rounds(
    weights: Integers,
    source: Components,
    start: State | None = None,
    entry: float = 1e-9,
) -> Iterator[State]:
    """Ever better components and masses, until no price seems to pass N (1 + ``entry``)."""
    share = shares(weights)
    entries = source.entries
    if start is None:
        components = source.cover()
        start = components, np.full(len(components), 1 / len(components))
    components, p, promised = polish(start[0], share, start[1], ROUGH, entries)
    yield components, p
    stalled = 0
    for done in range(MAX_ROUNDS):
        work.report("rounds of the working set", done)

        # Set the price that a component must reach to enter.
        values = rough_values(entries.rough_terms(share, components, p))
        # Rounding up adds as much as 1 to each value. With many events that outweighs ``entry``,
        # and unless the floor allows for it the working set's own components seem to improve.
        floor = int(unit(len(values)) * (1 + entry)) + len(weights)
        # Near the optimum over the working set, a step promises about the square of its error.
        converged = promised <= 10 * entry**2
        if converged:
            floor = max(floor, int(entries.prices(components, values).max()) + 1)

        # Let those components in with no mass, and maximise over the wider set.
        wider = joined(components, source.improving(values, floor))
        grew = len(wider) > len(components)
        if converged and not grew:
            return
        p = np.append(p, np.zeros(len(wider) - len(p)))
        components, p, promised = polish(wider, share, p, ROUGH if grew else 0, entries)
        yield components, p

        if grew and not promised:
            stalled += 1
        else:
            stalled = 0
        if stalled == MAX_STALLED:
            return


def search(
    weights: Integers,
    source: Components,
    start: State | None = None,
    entry: float = 1e-9,
) -> State:
    """The last of the ``rounds``."""
    return deque(rounds(weights, source, start, entry), maxlen=1)[0]


def rough_values(terms: Doubles) -> Int64s:
    """Terms over N in units, rounded up.

    Those above 3/2 are squeezed to below 2, and still pass any floor. They keep their order, so
    that in a long panel a search can climb toward the cell that suits one person best.
    """
    squeezed = np.array(terms)
    large = terms > 1.5
    squeezed[large] = 2 - 0.5 / (1 + np.log(terms[large] / 1.5) / 100)
    return (squeezed * unit(len(terms))).astype(np.int64) + 1
