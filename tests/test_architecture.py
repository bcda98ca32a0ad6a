"""The rules of the architecture that the import contract cannot express."""

import ast
import inspect
import re
from collections import defaultdict
from pathlib import Path

import rcbr_exact as rx

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "rcbr_exact"


PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
#: The attributes that public classes share with the package, and not with users.
SHARED = set(re.findall(r"`\w+\.(_\w+)`", PAGE)) | {"_replace"}


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name not in SHARED


def trespasses(sources):
    """Uses of an underscore name that only other layers define, in a mapping of paths to code."""
    defined, used, found = defaultdict(set), [], []
    for path, source in sources.items():
        layer = path.parts[0]
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
                    defined[name].add(layer)
                case ast.Attribute(ast.Name("self"), name, ast.Store()):
                    defined[name].add(layer)
                case ast.Attribute(_, name) if is_private(name):
                    used.append((name, layer, f"{path}:{node.lineno}"))
                case ast.ImportFrom(_, names, level) if level >= len(path.parts):
                    found += [f"{path}:{node.lineno} {a.name}" for a in names if is_private(a.name)]
    return found + [
        f"{place} {name}"
        for name, layer, place in used
        if defined[name] and layer not in defined[name]
    ]


def test_no_layer_uses_the_underscore_names_of_another():
    sources = {p.relative_to(PACKAGE): p.read_text("utf-8") for p in PACKAGE.rglob("*.py")}
    assert trespasses(sources) == []


def test_reading_writing_and_importing_such_a_name_are_noticed():
    sources = {
        Path("low/a.py"): "class A:\n def f(self, other):\n  self._x = other._x\ndef _g(): ...",
        Path("high/b.py"): "from ..low.a import _g\nfit._x = 1\nprint(fit._x)",
    }
    assert sorted(trespasses(sources)) == ["high/b.py:1 _g", "high/b.py:2 _x", "high/b.py:3 _x"]


def test_the_architecture_page_matches_the_tree():
    folders = [
        f"{p.parent.relative_to(PACKAGE).as_posix()}/" for p in PACKAGE.glob("*/**/__init__.py")
    ]
    loose = [p.stem for p in PACKAGE.glob("[!_]*.py")]
    assert [name for name in folders + loose if f"`{name}`" not in PAGE] == []
    named = re.findall(r"`([\w/]+(?:\.py|/))`", PAGE)
    assert [n for n in named if not ((PACKAGE / n).exists() or (ROOT / n).exists())] == []


def test_every_public_function_and_query_is_documented():
    owners = [rx, rx.plot, rx.baselines]
    members = [getattr(owner, name) for owner in owners for name in owner.__all__]
    for kind in (rx.Fit, rx.ConfidenceRegion, rx.Arrangement):
        members += [value for name, value in inspect.getmembers(kind) if not name.startswith("_")]
    documented = [m for m in members if inspect.isfunction(m) or hasattr(m, "__get__")]
    assert len(documented) > 70
    assert [m for m in documented if not inspect.getdoc(m)] == []
