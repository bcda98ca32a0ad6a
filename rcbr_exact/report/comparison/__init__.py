"""One table of several fits, exact and floating-point."""

from ... import pickles
from .table import Comparison, compare

__all__ = ["Comparison", "compare"]

pickles.keep_names(__name__)
