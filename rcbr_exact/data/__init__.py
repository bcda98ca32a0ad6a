"""Files, data frames and formulas, turned into one exact ``Sample``."""

from .arrays import sample_from_arrays
from .sample import Covariates, Model, Sample

__all__ = ["Covariates", "Model", "Sample", "sample_from_arrays"]
