"""Files, data frames and formulas, turned into one exact ``Sample``."""

from .arrays import sample_from_arrays
from .changes import Affine, affine_term, shifted
from .formulas.wording import with_other_sign
from .modelling import covariates, sample_from_formula, samples_by
from .sample import INTERCEPT, Covariates, Limit, Model, Sample, SourceColumn, WeightKind
from .tables.table import Table, read_table

__all__ = [
    "INTERCEPT",
    "Affine",
    "Covariates",
    "Limit",
    "Model",
    "Sample",
    "SourceColumn",
    "Table",
    "WeightKind",
    "affine_term",
    "covariates",
    "read_table",
    "sample_from_arrays",
    "sample_from_formula",
    "samples_by",
    "shifted",
    "with_other_sign",
]
