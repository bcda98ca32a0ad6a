"""Simulated panels whose questions follow the answers, or are fixed, as arrays for a sample."""

import numpy as np


def _panel(y, z, v):
    """Arrays of shape (questions, people), as rows in the order of the people."""
    person = np.broadcast_to(np.arange(y.shape[1]), y.shape)
    rows = {"y": y, "z": z, "v": v, "person": person}
    return {name: None if x is None else x.T.ravel() for name, x in rows.items()}


def trips(rng, people=300, questions=6, follows=None, step=1.5, afresh=0.0, swapped=False):
    """People pay for a faster trip if the time is worth it, but a tenth of answers are reversed.

    ``follows`` is "time" or "price", which then moves by the factor ``step`` to make the offer
    worse after a yes and better after a no, except in the share ``afresh`` of the questions. The
    other is drawn afresh. With ``swapped``, the faster trip is the other option half of the time.
    """
    value = rng.lognormal(np.log(0.25), 0.8, people)
    time = rng.uniform(5, 40, (questions, people))
    price = rng.uniform(1, 12, (questions, people))
    y = np.zeros((questions, people), dtype=bool)
    for k in range(questions):
        if k and follows:
            column, factor = (price, step) if follows == "price" else (time, 1 / step)
            moved = column[k - 1] * np.where(y[k - 1], factor, 1 / factor)
            column[k] = np.where(rng.random(people) < afresh, column[k], moved)
        y[k] = (value * time[k] >= price[k]) ^ (rng.random(people) < 0.1)
    sign = rng.choice([-1, 1], y.shape) if swapped else np.ones(y.shape)
    return _panel(y == (sign > 0), (sign * time).round(2), (sign * price).round(2))


def bids(rng, people=300, follows=True):
    """A first bid from 1 to 80 is doubled or halved, by the answer or else by a coin."""
    value = rng.lognormal(3.2, 1, people)
    first = rng.integers(1, 81, people)
    rises = value >= first if follows else rng.random(people) < 0.5
    v = np.array([first, np.where(rises, 2 * first, first / 2)])
    return _panel(value >= v, None, v)


def blocks(rng, people=300, questions=8, n_blocks=4):
    """Each person gets one of a few fixed sets of questions."""
    value = rng.lognormal(np.log(0.25), 0.8, people)
    block = rng.integers(n_blocks, size=people)
    time = rng.choice([5, 10, 20, 40], (questions, n_blocks))[:, block]
    price = rng.choice([1, 2, 5, 10], (questions, n_blocks))[:, block]
    return _panel((value * time >= price) ^ (rng.random(time.shape) < 0.1), time, price)


def shuffled(rng, panel):
    order = rng.permutation(len(panel["y"]))
    return {name: None if x is None else x[order] for name, x in panel.items()}
