"""What lets the pickles of releases up to 0.3.0 open, which name the module of each class."""

from __future__ import annotations

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Such a pickle names the module of each class. These are the modules that have moved since, and
#: after a colon the single names that have. None marks a folder that only held others.
MOVED: dict[str, str | None] = {
    "api:_running": "api.running:running",
    "backends.verdict": "backends.judging.verdict",
    "baselines.deconvolution": "baselines.gautier_kitamura",
    "baselines.kernel": "baselines.klein_spady",
    "baselines.parametric": "baselines.logit_probit",
    "baselines.score": "baselines.groeneboom_hendrickx",
    "column": "exact.column",
    "estimation.bounds": "bounds.over_cells",
    "estimation.cells:SampleDegeneracies": "estimation.census:SampleDegeneracies",
    "estimation.counterexamples": "conjectures",
    "estimation.maximiser_bounds": "bounds.over_maximisers",
    "estimation.second_route:Listing": "estimation.second_route:EnumeratedCells",
    "estimation.solutions": "bounds.solutions",
    "estimation.terms:Terms": "estimation.events:Events",
    "geometry.arrangement": "geometry.lattice.arrangement",
    "geometry.degeneracy": "geometry.lattice.degeneracy",
    "geometry.faces": "geometry.lattice.faces",
    "geometry.lattices": "geometry.lattice.lattices",
    "geometry.planar": "geometry.lattice.planar",
    "geometry.subdivision": "geometry.lattice.cell_complex",
    "inference.bounds": "inference.region_bounds",
    "reference": None,
    "reference.verdict": "backends.judging.verdict",
    "report.comparison:_Entry": "report.comparison.entries:Entry",
    "report.summary:Summary": "report.summary.result:Summary",
}
_PREFIX = "rcbr_exact."


def _moved(module: str, name: str) -> Any:
    """What a name in a module of an earlier release has become."""
    place = MOVED.get(f"{module}:{name}")
    if place:  # The one name has moved.
        home, _, name = place.partition(":")
    elif whole_module := MOVED.get(module):
        home = whole_module
    else:
        raise AttributeError(f"module {_PREFIX + module!r} has no attribute {name!r}")
    return getattr(import_module(_PREFIX + home), name)


def keep_names(module: str) -> None:
    """Let a module answer for the names that have left it."""
    vars(sys.modules[module])["__getattr__"] = partial(_moved, module.removeprefix(_PREFIX))


class _Finder:
    """Answers an import of a module that has gone, with one that has only its old names."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in {_PREFIX + key.partition(":")[0] for key in MOVED}:
            return None
        loader: Any = self
        is_folder = MOVED.get(name.removeprefix(_PREFIX), "") is None
        return ModuleSpec(name, loader, is_package=is_folder)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        keep_names(module.__name__)


def answer_old_imports() -> None:
    """Make the old modules importable. Python asks this finder only after all others fail."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.append(_Finder())


def renamed(state: dict[str, Any], **new_names: str) -> dict[str, Any]:
    """The attributes in a pickle, with those of an earlier release under their present names."""
    return {new_names.get(name, name): value for name, value in state.items()}
