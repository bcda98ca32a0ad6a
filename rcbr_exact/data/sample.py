"""The exact sample that every estimator starts from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from gmpy2 import mpq

from .. import pickles
from ..exact.arrays import Flags, Indices
from ..exact.column import Column
from ..exact.rational import Floats, objects

WeightKind = Literal["frequency", "sampling"]
INTERCEPT = "(Intercept)"


@pickles.as_plain_data
@dataclass(frozen=True)
class Model:
    """How the sample came from the user's columns, in plain values that a result file holds.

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
    #: The name of the column that says which rows belong together.
    cluster: str | None = None
    #: Whether a weight counts repeated rows, or is the inverse of a chance of being sampled.
    weight_kind: WeightKind = "frequency"
    #: The significant digits of each logarithm, exponential and root; None if there is none.
    digits: int | None = None
    #: Whether each row of the data became two rows: its successes, and then its failures.
    grouped: bool = False
    #: The name of the column that says which rows are one person's, and so share eta.
    person: str | None = None
    #: For a response that is an interval, the end that belongs to it. Each finite end is a row.
    interval: Literal["lower", "upper"] | None = None
    #: Whether there is a random intercept. Without one, mass lies in open cells alone.
    intercept: bool = True
    #: The chance that an answer is reversed, as the text of a rational; None if none is.
    error_rate: str | None = None
    #: Whether that chance was chosen by cross-validation.
    error_rate_estimated: bool = False
    #: For choices among several alternatives, the names of the two columns that label the rows.
    case: str | None = None
    alternative: str | None = None
    #: The alternatives' labels. If they have intercepts, the first has none, and the others' are
    #: the first of ``slopes``. ``intercept`` is False either way, since none is common to all.
    alternatives: tuple[str, ...] = ()

    @property
    def _coefficients(self) -> tuple[str, ...]:
        """The names of the random coefficients, in the order of a point's coordinates."""
        if self.intercept:
            return (INTERCEPT, *self.slopes)
        return tuple(self.slopes)


@pickles.as_plain_data
@dataclass(frozen=True)
class Limit:
    """Closed limits on a random coefficient, or on the index eta_1 + z . eta_rest + w . theta.

    Limits on the index hold at the covariates of every row of positive weight.
    """

    #: What the user limited, and how, such as ``"bid from 0"``.
    label: str
    #: The coefficient's position in eta, or None for the index, which is in the units of v.
    axis: int | None
    lower: mpq | None
    upper: mpq | None
    #: A result file's own label, if the numbers did not bear it out. It is saved, and never shown.
    _as_filed: str | None = field(default=None, repr=False, compare=False)


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class Covariates:
    """Points (z, v, w), one a row."""

    z: tuple[Column, ...]
    v: Column
    w: tuple[Column, ...] = ()

    def __len__(self) -> int:
        return len(self.v)


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class SourceColumn:
    """One of the data's columns, in the rows of a sample."""

    values: Column
    #: The label of each distinct value in ascending order, or nothing for plain numbers.
    labels: tuple[str, ...] = ()
    #: False for a column of words, whose values only number its labels.
    numeric: bool = True


def column_of_words(labels: Sequence[str], codes: Indices) -> SourceColumn:
    """The column in which row i holds ``labels[codes[i]]``."""
    positions = objects(map(mpq, range(len(labels))))
    return SourceColumn(Column(positions, codes), tuple(labels), numeric=False)


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class Questions:
    """What is known of how the questions were chosen. No fit depends on it, but intervals do."""

    chosen: Literal["listed", "fixed", "adaptive"]
    #: If they are listed, the person and the threshold of each question that could have been asked.
    #: They are in order of person and then of threshold, and everybody has at least one.
    people: Indices | None = None
    v: Column | None = None


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class Choices:
    """What each row compares, in a sample of choices among several alternatives.

    A row sets a case's chosen alternative against another. It holds the covariates of the later of
    the two less those of the earlier, and y = 1 if the later was chosen. All have the shape (n,).
    """

    #: The case, numbered from 0 in order of appearance. Its rows are one person's.
    case: Indices
    #: The two alternatives, as positions in the model's ``alternatives``.
    chosen: Indices
    other: Indices
    #: The chosen one's position in the user's table. The sample's ``source_rows`` has the other's.
    chosen_rows: Indices


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of the model y = 1{eta_1 + z . eta_rest + w . theta >= v}.

    Weights are non-negative and not all zero. A row of weight zero stays in place, so that
    positions match the user's, and takes no part in a fit.
    """

    #: The responses, shape (n,).
    y: Flags
    x: Covariates
    weights: Column
    model: Model
    #: Each row's position in the user's table, counted from 0, before any subset; shape (n,).
    source_rows: Indices
    #: Each row's cluster, numbered from 0 in order of appearance; shape (n,).
    clusters: Indices | None = None
    #: The data's columns that are needed to evaluate the terms again, and that no term gives back.
    columns: Mapping[str, SourceColumn] = field(default_factory=dict)
    #: Each row's person, numbered from 0 in order of appearance; shape (n,). A person's rows share
    #: eta, and each of them carries the person's weight and cluster. The two rows of an interval
    #: are one person's. If they have the same v, they state an exact value.
    people: Indices | None = None
    #: The limits on the support, at most one for each coefficient and one for the index.
    limits: tuple[Limit, ...] = ()
    #: How the questions were chosen, or None if nothing was said.
    questions: Questions | None = None
    #: What the rows compare, if they come from choices among several alternatives.
    choices: Choices | None = None

    def __len__(self) -> int:
        return len(self.y)
