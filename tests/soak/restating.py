"""Result files with other masses and another gap, true or false, for the checker to judge."""

import json
import tempfile
from fractions import Fraction
from pathlib import Path

import gmpy2
import pytest

from rcbr_exact import checker


def document_of(fit):
    """The result file of a fit, as JSON reads it."""
    with tempfile.TemporaryDirectory() as folder:
        fit.save(Path(folder, "fit.json"), counts=False)
        return json.loads(Path(folder, "fit.json").read_text("utf-8"))


def log_likelihood(weights, q, bits=300):
    """The sum of n log q, as a rational that MPFR has computed with so many bits."""
    with gmpy2.context(precision=bits):
        total = sum(gmpy2.mpq(n) * gmpy2.log(gmpy2.mpq(x)) for n, x in zip(weights, q, strict=True))
        return Fraction(*map(int, total.as_integer_ratio()))


def restated(document, support, value, gap):
    """A stopped file with these (mass, point) pairs, log-likelihood and gap."""
    margin = Fraction(abs(value), 10**20)
    ends = {"gap": gap, "lower": value - margin, "upper": value + margin + gap}
    certificate = {name: str(x) for name, x in ends.items()} | {"stopped": True}
    return document | {
        "support": [{"mass": str(mass), "point": [*map(str, point)]} for mass, point in support],
        "certificate": document["certificate"] | certificate,
        "log_likelihood": float(value),
    }


def judge_gap(document, support, value, gap):
    """The checker proves the least true gap, and refutes one that is a little less."""
    assert checker.check(restated(document, support, value, gap), 10**7).startswith("Proven")
    with pytest.raises(checker.Refuted, match="the price at"):
        checker.check(restated(document, support, value, gap - Fraction(1, 10**40)), 10**7)


def judge_other_masses(fit, rng, weights, column_at, columns):
    """The checker proves a fit's file, and agrees with brute force about other masses.

    A *column* has each person's chance of their answers. ``column_at`` gives that of a point, and
    ``columns`` has that of every cell.
    """
    document = document_of(fit)
    assert checker.check(document).startswith("Proven")

    # Draw new masses, which often miss a cell of the support.
    points = [cell.point for cell in fit.support]
    if len(points) > 1 and rng.random() < 0.5:
        points.remove(rng.choice(points))
    shares = [rng.randint(1, 4) for _ in points]
    support = [(Fraction(k, sum(shares)), point) for k, point in zip(shares, points, strict=True)]
    held = [(mass, column_at(point)) for mass, point in support]
    q = [sum(mass * column[i] for mass, column in held) for i in range(len(weights))]
    if 0 in q:
        with pytest.raises(checker.Refuted, match="probability 0"):
            checker.check(restated(document, support, -1, 0))
    else:
        values = [n / x for n, x in zip(weights, q, strict=True)]
        highest = max(sum(a * b for a, b in zip(values, c, strict=True)) for c in columns)
        judge_gap(document, support, log_likelihood(weights, q), highest - sum(weights))
