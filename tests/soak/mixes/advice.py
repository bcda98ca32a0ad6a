"""The advice in a refusal, as changes to a mix, wherever a program can follow it."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction

#: Refusals that say something about the numbers in the data. Advice about the options cannot
#: foresee them, so it has not failed if one of them comes next.
ABOUT_THE_DATA = re.compile(
    "the limits make|leave no room|contradict each other|is not identified|separation|collinear"
    "|is constant|estimating equations reject|region is empty|too few|from a single"
    "|every weight is zero|no row|must be small|only one value|an exact value"
    "|time ran out|nothing to estimate|no positive scale|nothing to test"
    "|not among that person's questions|could make the choice"
)


def _set(mix, **options):
    return replace(mix, options=mix.options | options)


def _unset(mix, *names):
    return replace(mix, options={k: v for k, v in mix.options.items() if k not in names})


def _method(mix, found):
    level = mix.confidence.get("level", 0.95)
    return replace(mix, confidence={"level": level, "method": found[1]})


def _left_out(mix, found):
    names = re.findall(r"(\w+)=|--([\w-]+)", found[1])
    return _unset(mix, *((name or flag).replace("-", "_") for name, flag in names))


def _people_as_clusters(mix, found):
    return _unset(_set(mix, cluster=mix.options["person"]), "person")


def _widened(mix, found):
    """Move the limit just past the places that the message names."""
    name, limits = found[1], dict(mix.options["restrict"])
    low, high = limits[name]
    for way, place in re.findall(r"(below|above) (-?[\d.]+)", found[2]):
        if way == "below":
            low = float(Fraction(place) * Fraction(99, 100) if place[0] != "-" else place) - 0.001
        else:
            high = float(place) + 0.001
    return _set(mix, restrict=limits | {name: (low, high)})


def _with_intercept(mix, found):
    return replace(mix, formula=mix.formula.replace("~ 0 + ", "~ "))


#: The words of each piece of advice, and what following it does. All that match are followed.
ADVICE = {
    r"(?:use|with) method='([\w-]+)'": _method,
    r"(?:with|pass|set it with) theta=? \(--theta\)": lambda mix, found: _set(
        mix, theta=[1] * len(mix.controls)
    ),
    r"error_rate=(0\.\d+)": lambda mix, found: _set(mix, error_rate=float(found[1])),
    r"use weight_kind='sampling'": lambda mix, found: _set(mix, weight_kind="sampling"),
    r"give the people to cluster=": _people_as_clusters,
    r"(?:leave out|fit without|fit again without) ((?:[\w-]+=?(?: \(--[\w-]+\))?(?:, | and )?)+)": (
        _left_out
    ),
    r"error_rate= \(--error-rate\) applies to .* leave it out": lambda mix, found: _unset(
        mix, "error_rate"
    ),
    r"questions= \(--questions\) .*leave it out": lambda mix, found: _unset(mix, "questions"),
    r"or say 'adaptive'": lambda mix, found: _set(mix, questions="adaptive"),
    r"with questions='fixed'": lambda mix, found: _set(mix, questions="fixed"),
    r"(?:delete|leave out) the '0(?: \+)?'": _with_intercept,
    r"The nearest limits that admit them let (\S+) go just ((?:(?:below|above| and) ?[-\d.]*)+)": (
        _widened
    ),
}


def followed(mix, message):
    """The mix after a refusal's advice, or None unless a program can follow all of it."""
    for obstacle in message.split(". Also, "):
        before = mix.formula, mix.options, mix.confidence
        for words, change in ADVICE.items():
            for found in re.finditer(words, obstacle):
                mix = change(mix, found)
        if (mix.formula, mix.options, mix.confidence) == before:
            return None
    return mix
