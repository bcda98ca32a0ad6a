"""Small markets of several alternatives, and their cells by brute force from the utilities."""

import itertools

import numpy as np
import pandas as pd

from tests import brute
from tests.long_data import utilities


def winners(tables, intercepts, slopes):
    """For each open cell, the best option of every case of each table, from the utilities."""
    planes, pairs = [], []
    for t, data in enumerate(tables):
        forms = utilities(data, intercepts, slopes)
        for a, b in itertools.combinations(range(len(forms)), 2):
            if data["case"][a] == data["case"][b]:
                *normal, constant = (x - y for x, y in zip(forms[a], forms[b], strict=True))
                planes.append((*normal, -constant))
                pairs.append((t, a, b))
    for signs in brute.sign_vectors(planes, (-1, 1)):
        beaten = {(t, b if sign > 0 else a) for (t, a, b), sign in zip(pairs, signs, strict=True)}
        yield [
            {
                case: option
                for k, (case, option) in enumerate(zip(data["case"], data["option"], strict=True))
                if (t, k) not in beaten
            }
            for t, data in enumerate(tables)
        ]


def chance(option, best, offered, rate):
    if option not in offered:
        return 0
    return 1 - rate if option == best else rate / (len(offered) - 1)


MODELS = {
    "intercepts": ("chosen ~ I(-price)", True, ()),
    "line": ("chosen ~ 0 + x + I(-price)", False, ("x",)),
}


def simulated(n, seed=0, cases_each=1, options="abc"):
    random = np.random.default_rng(seed)
    intercepts = np.repeat(random.normal(size=(n, len(options))), cases_each, axis=0)
    price = random.integers(3, size=intercepts.shape)
    case = np.repeat(np.arange(len(price)), len(options))
    utility = intercepts - price
    return pd.DataFrame(
        {
            "case": case,
            "id": case // cases_each,
            "option": list(options) * len(price),
            "price": price.ravel(),
            "chosen": (utility == utility.max(axis=1, keepdims=True)).ravel(),
        }
    )
