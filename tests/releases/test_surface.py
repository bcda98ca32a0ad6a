"""A program written against any release keeps working."""

import json
from pathlib import Path

import pytest

from tests.releases import surface

RELEASES = {
    p.parent.name: json.loads(p.read_text()) for p in Path(__file__).parent.glob("*/surface.json")
}
#: Defaults that have changed, by name and argument, with what they are now.
CHANGED = {
    ("rx.find_counterexamples", "values"): "None",  # A named kind still searches -2 to 2.
    ("rx.find_counterexamples", "count"): "None",  # A random search still makes 2,000 draws.
    ("rx.plot.cdf", "coefficient"): "None",  # It is still the intercept.
    ("rx.plot.smoothed", "bandwidth"): "None",  # The picture now suits the data.
    ("Fit.confidence", "method"): "'auto'",  # The old default's intervals did not cover.
    ("rx.verify", "work_limit"): "500000000000",  # It refuses less.
    ("Fit.verify", "work_limit"): "500000000000",
}


def allowed(name, argument, now):
    """Whether an argument is still there, with only a change of default that was meant."""
    (default,) = (default for given, _, default in now if given == argument)
    # Progress now shows unasked, in a terminal or a notebook alone.
    return default == ("None" if argument == "progress" else CHANGED.get((name, argument), ""))


def breaks(old, new):
    """The arguments that an old call could no longer pass, or leave out, as it did."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    found = []
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = now.pop(name, (None, None, None))
        if kind == "KEYWORD_ONLY":
            kept = new_kind in (kind, "POSITIONAL_OR_KEYWORD")
        else:
            kept = new_kind == kind and (new_place == place or kind == "VAR_KEYWORD")
        if not kept or default not in (None, new_default):
            found.append(name)
    return found + [
        n for n, (_, kind, default) in now.items() if default is None and "VAR" not in kind
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_no_name_or_argument_has_gone(release):
    then, now = RELEASES[release]["names"], surface.names()
    assert [name for name in then if name not in now] == []
    for name, old in then.items():
        for argument in breaks(old or [], now[name] or []) if old else ():
            assert allowed(name, argument, now[name]), (name, argument)
            relaxed = [[a, kind, None if a == argument else d] for a, kind, d in old]
            assert argument not in breaks(relaxed, now[name]), (name, argument)


@pytest.mark.parametrize("release", RELEASES)
def test_no_flag_or_choice_has_gone(release):
    then, now = RELEASES[release]["flags"], surface.flags()
    assert [flag for flag in then if flag not in now] == []
    assert [flag for flag in then if now[flag] and not set(then[flag]) <= set(now[flag])] == []


def test_each_kind_of_break_is_noticed():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert "0.1.0" in RELEASES
    assert breaks([a], [a, b]) == []
    assert breaks([a, b], [a]) == breaks([a, b], [a, ["b", b[1], "2"]]) == ["b"]
    assert breaks([a, b], [b, a]) == ["a", "b"]
    assert breaks([b], [b, a]) == ["a"]
