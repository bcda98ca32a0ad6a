"""The functions that fit and load, and the result that they return."""

from .. import pickles
from .functions import fit, fit_by, load, maximum_score, npmle
from .result import Fit

__all__ = ["Fit", "fit", "fit_by", "load", "maximum_score", "npmle"]

pickles.keep_names(__name__)
