"""The exact sample that every estimator starts from."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..column import Column
from ..rational import Array, Floats


@dataclass(frozen=True)
class Model:
    """How the sample's columns came from the user's, in plain values that a result file holds.

    With a formula, ``threshold`` is its last term before ``|``, and v is *minus* that term.
    Without one, ``threshold`` names v itself.
    """

    response: str = "y"
    slopes: tuple[str, ...] = ()
    threshold: str = "v"
    fixed: tuple[str, ...] = ()
    formula: str | None = None
    #: The levels of each categorical term, the reference level first.
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    floats: Floats = "decimal"
    subset: str | None = None
    #: The name of the column of weights.
    weights: str | None = None
    #: The response's label that means y = 1, when it is not a number or a truth value.
    positive: str | None = None
    #: The number of decimals that the user asked covariates to be rounded to.
    decimals: int | None = None
    #: The number of rows with missing values that the user asked to drop.
    dropped: int = 0


@dataclass(frozen=True, eq=False)
class Covariates:
    """Points (z, v, w), one a row."""

    z: tuple[Column, ...]
    v: Column
    w: tuple[Column, ...] = ()

    def __len__(self) -> int:
        return len(self.v)


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of the model y = 1{eta_1 + z . eta_rest + w . theta >= v}.

    Weights are non-negative and not all zero. A row of weight zero stays in place, so that
    positions match the user's, and takes no part in a fit.
    """

    #: Booleans.
    y: Array
    x: Covariates
    weights: Column
    model: Model
    #: Each row's position in the user's table, counted from 0, before any subset.
    source_rows: Array

    def __len__(self) -> int:
        return len(self.y)
