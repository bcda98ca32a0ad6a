"""Files, data frames and formulas, turned into one exact ``Sample``."""

from .arrays import sample_from_arrays
from .changes import changed
from .formulas.wording import with_other_sign
from .kind import Kind, kind_of
from .menus import Menus, menus_of
from .modelling import covariates, sample_from_formula, samples_by
from .questions import FixedQuestions, fixed_questions
from .sample import INTERCEPT, Covariates, Limit, Model, Sample, SourceColumn, WeightKind
from .tables.table import Table, read_table

__all__ = [
    "INTERCEPT",
    "Covariates",
    "FixedQuestions",
    "Kind",
    "Limit",
    "Menus",
    "Model",
    "Sample",
    "SourceColumn",
    "Table",
    "WeightKind",
    "changed",
    "covariates",
    "fixed_questions",
    "kind_of",
    "menus_of",
    "read_table",
    "sample_from_arrays",
    "sample_from_formula",
    "samples_by",
    "with_other_sign",
]
