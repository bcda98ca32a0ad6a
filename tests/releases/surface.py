"""The public names, arguments and flags of the installed package.

Before a release, save what ``python -m tests.releases.surface`` prints as ``surface.json``, in a
folder here that is named after the version.
"""

import argparse
import inspect
import json
import tempfile
import warnings

import rcbr_exact as rx
from rcbr_exact import cli


def _results():
    """One object of each class that users receive. Their module paths are no promise."""
    data = {"y": [1, 1, 0, 1, 0, 0, 1, 0] * 2, "z": [1, -1, 0, 2, 1, 3, 0, -2] * 2}
    data["x"] = [0, 0, 0, 1, -2, 2, 3, 1, -1, 2, 1, 4, -3, -1, 1, -2]
    fit, logit = rx.fit("y ~ z + x", data), rx.baselines.logit("y ~ z + x", data)
    verdict = rx.check(fit, {"log_likelihood": -99})
    with tempfile.TemporaryDirectory() as folder:
        fit.save(f"{folder}/fit.json")
        verification = rx.verify(f"{folder}/fit.json")
    return [
        *(fit, fit.certificate, fit.support[0], fit.solutions, fit.maximum_score, fit.smoothed()),
        *(
            fit.degeneracies,
            fit.sample,
            fit.sample.model,
            fit.sample.x,
            fit.probability_bounds(1, 0),
        ),
        *(fit.arrangement, fit.arrangement.cells, fit.arrangement.cells[0]),
        *(fit.arrangement.degeneracies, rx.fit("y ~ x | z", data).profile),
        *(verdict, verdict.findings[0], verification, rx.find_counterexamples("not unique", 2)),
        *(logit, rx.compare({"logit": logit}), rx.baselines.klein_spady("y ~ z + x", data)),
        *(fit.confidence(drop=1), fit.summary(), fit.heterogeneity_test(19)),
        rx.baselines.groeneboom_hendrickx("y ~ z + x", data),
        rx.baselines.gautier_kitamura("y ~ z + x", data, grid=([-1, 0, 1], [-1, 0, 1])),
    ]


def _arguments(value):
    """The name, kind and default of each argument of a function, and None for anything else."""
    if not inspect.isfunction(value):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(value).parameters.values()
    ]


def names():
    """Each public name, with its arguments."""
    found = {"Arrangement.__init__": _arguments(rx.Arrangement.__init__)}
    for prefix, module in (("rx", rx), ("rx.plot", rx.plot), ("rx.baselines", rx.baselines)):
        found |= {f"{prefix}.{name}": _arguments(getattr(module, name)) for name in module.__all__}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = _results()
    for result in results:
        for name in dir(result):
            if not name.startswith("_"):
                value = inspect.getattr_static(result, name)
                found[f"{type(result).__name__}.{name}"] = _arguments(value)
    return found


def flags():
    """Each flag and positional argument of each command, with its choices."""
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {name}": [*map(str, action.choices or ())]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for name in action.option_strings or [action.dest]
    }


if __name__ == "__main__":
    parts = []
    for key, found in (("names", names()), ("flags", flags())):
        lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
        parts.append(f'"{key}": {{\n' + ",\n".join(lines) + "\n}")
    print("{" + ",\n".join(parts) + "}")
