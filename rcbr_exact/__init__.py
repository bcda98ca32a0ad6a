"""Exact nonparametric maximum likelihood for binary choice with random coefficients.

Each name is imported when first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import pickles
from .errors import (
    FloatNoiseWarning,
    InputError,
    InternalError,
    ModelWarning,
    NotOptimalWarning,
    RcbrError,
    TooLargeError,
)

if TYPE_CHECKING:
    from . import baselines
    from .api import Fit, fit, fit_by, load, maximum_score, npmle
    from .backends.judging.checking import check
    from .conjectures import find_counterexamples, shrink
    from .geometry.lattice.arrangement import Arrangement
    from .inference import ConfidenceRegion
    from .report import plot
    from .report.comparison import compare
    from .verifier.claims import verify

__version__ = "0.4.0"

pickles.install()

__all__ = [
    "Arrangement",
    "ConfidenceRegion",
    "Fit",
    "FloatNoiseWarning",
    "InputError",
    "InternalError",
    "ModelWarning",
    "NotOptimalWarning",
    "RcbrError",
    "TooLargeError",
    "baselines",
    "check",
    "compare",
    "find_counterexamples",
    "fit",
    "fit_by",
    "load",
    "maximum_score",
    "npmle",
    "plot",
    "shrink",
    "verify",
]

_MODULES = {"baselines": ".baselines", "plot": ".report.plot"}
_HOMES = {
    "Arrangement": ".geometry.lattice.arrangement",
    "ConfidenceRegion": ".inference",
    "check": ".backends.judging.checking",
    "compare": ".report.comparison",
    "verify": ".verifier.claims",
    **dict.fromkeys(("find_counterexamples", "shrink"), ".conjectures"),
    **dict.fromkeys(("Fit", "fit", "fit_by", "load", "maximum_score", "npmle"), ".api"),
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(_MODULES[name], __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
