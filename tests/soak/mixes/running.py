"""Make a mix's calls. Each must answer or be refused by us, and a refusal's advice must work."""

from __future__ import annotations

import tempfile
import warnings
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np

import rcbr_exact as rx
from rcbr_exact.errors import warning_sink
from rcbr_exact.theta import by_fitting
from tests.soak.mixes import advice
from tests.soak.mixes.calls import CALLS, REGION_CALLS, Study
from tests.soak.mixes.drawing import draw


def refusal_of(call, study):
    """The message with which a call is refused, or None if it answers. Any other end is raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # The package's own warnings go to this sink, so any that is caught is a library's.
        token = warning_sink.set(lambda message, category: None)
        try:
            call(study)
            message = None
        except (rx.InputError, rx.TooLargeError) as error:
            message = str(error)
        finally:
            warning_sink.reset(token)
    assert not caught, f"a library's warning reached the user: {caught[0]}"
    return message


def _follow(message, call, study):
    """Follow a refusal's advice, and say whether there was any that a program can follow."""
    changed = advice.followed(study.mix, message)
    if changed is None:
        return False
    with tempfile.TemporaryDirectory() as folder:
        again = Study(changed, Path(folder))
        second = refusal_of(call, again)
        if second is None or advice.ABOUT_THE_DATA.search(second):
            return True
        # The formula is read before the options are judged, so one call can hold two separate
        # mistakes. The second one's advice must then work, and must not undo the first's.
        if call is _fit and second != message and advice.followed(changed, second) is not None:
            mended = Study(advice.followed(changed, second), Path(folder))
            third = refusal_of(call, mended)
            if third is None or advice.ABOUT_THE_DATA.search(third):
                return True
    raise AssertionError(f"the advice in {message!r} was followed, and then came {second!r}")


def _fit(study):
    return study.fit


def _region(study):
    return study.region


# A mix tests that options work together, and not how good a heuristic's theta is.
@mock.patch.object(by_fitting, "PROPOSALS", 6)
def run(seed, everything=False, skipped=()):
    """Make the calls of one mix but those that are skipped, and count what became of each."""
    mix, random, outcomes = draw(seed), np.random.default_rng(seed), Counter()

    def answers(name, call):
        try:
            message = refusal_of(call, study)
            if message is not None and _follow(message, call, study):
                outcomes["advice followed"] += 1
        except Exception as error:
            error.add_note(f"The call was {name!r}, on the mix with the seed {seed}: {mix}")
            raise
        outcomes[name if message is None else "refused"] += 1
        return message is None

    def make_some(calls):
        for name, (share, call) in calls.items():
            if (random.random() < share or everything) and name not in skipped:
                answers(name, call)

    with tempfile.TemporaryDirectory() as folder:
        study = Study(mix, Path(folder))
        if not answers("fit", _fit):
            return outcomes
        make_some(CALLS)
        if answers("region", _region):
            make_some(REGION_CALLS)
    return outcomes
