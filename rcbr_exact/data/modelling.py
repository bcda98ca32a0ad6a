"""Samples from a formula and a table, and the covariates of new rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import work
from ..errors import InputError
from ..exact.column import Column
from ..exact.rational import brief
from .choices import with_intercepts
from .files.options import listed, option
from .formulas.design import Design
from .formulas.evaluation import Scope
from .formulas.formula import Formula, parse_formula, term_columns
from .formulas.syntax import quote_name, quote_text
from .people import check_agreement
from .request import Specification, evaluate_terms
from .sample import Covariates, Model, Sample
from .tables.identifiers import warn_of_labels
from .tables.table import loose_name, read_table
from .tables.variable import Variable

MAX_GROUPS = 10_000


def sample_from_formula(formula: str, source: Any, **options: Any) -> Sample:
    """The sample that a formula describes.

    Args:
        formula: The model, such as ``"y ~ time + I(cost/100) | income"``.
        source: A path, a data frame, a dictionary of columns or a ``Table``.
        **options: ``subset``, ``weights``, ``weight_kind``, ``cluster``, ``person``, ``case``,
            ``alternative``, ``restrict``, ``error_rate``, ``questions``, ``positive``,
            ``drop_missing``, ``floats``, ``decimals`` and the options for files. The manual's page
            about data describes them.

    Returns:
        The sample, in which v is minus the last term before any ``|``. An interval becomes a
        row for each finite end, with y = 1 at the lower and y = 0 at the upper. A case
        becomes a row for each alternative that was not chosen, as ``Sample.choices`` describes.

    Example:
        >>> data = {"y": ["yes", "no", "no"], "time": [5, 7, 9], "cost": [50, 25, 10]}
        >>> sample = sample_from_formula("y ~ time + I(cost/100)", data, subset="time < 9")
        >>> sample.y.tolist(), sample.x.v.exact().tolist()
        ([True, False], [mpq(-1,2), mpq(-1,4)])
    """
    request = Specification(formula, source, None, False, **options)
    return request.sample(request.rows, request.undecided, request.subset)


def sample_for_baseline(formula: str, source: Any, **options: Any) -> Sample:
    """The sample for an estimator that has its own error term, so ``0 +`` needs no people."""
    request = Specification(formula, source, None, True, **options)
    return request.sample(request.rows, request.undecided, request.subset)


def samples_by(formula: str, source: Any, by: str, **options: Any) -> list[tuple[str, Sample]]:
    """A sample for each value of one column.

    Args:
        formula: The model.
        source: The data, as in ``sample_from_formula``.
        by: The name of the column.
        **options: Those of ``sample_from_formula``.

    Returns:
        Pairs of a title and a sample, in ascending or declared order of the values. Each sample is
        the one that its own ``model.subset`` gives.

    Example:
        >>> data = {"y": [1, 0, 1], "x": [1, 2, 3], "cars": [1, 0, 1]}
        >>> [(label, len(sample)) for label, sample in samples_by("y ~ x", data, "cars")]
        [('cars = 0', 1), ('cars = 1', 2)]
    """
    request = Specification(formula, source, by, False, **options)
    variable = request.scope.variable(by)

    # Read the groups' labels. A row with no label belongs to no group.
    rows = request.rows
    undecided = request.undecided
    absent = variable.missing(rows)
    request.check_missing(rows[absent], [variable])
    rows, ungrouped = rows[~absent], rows[absent]
    labels, codes = variable.labels(rows)
    variable.check_legible(labels)
    warn_of_labels(variable, rows, "by")
    if not 0 < len(labels) <= MAX_GROUPS:
        raise InputError(
            f"{option('by')}: {variable.title} has {len(labels):,} values; "
            f"group by a column with 1 to {MAX_GROUPS:,}"
        )

    # All the rows of a person, and of a case, must fall in one group.
    for noun, owner in (("person", request.person), ("case", request.case)):
        if owner:
            known = ~owner.missing(rows)
            owners = owner.groups(rows[known])
            what = f"value of {variable.name}"
            check_agreement(owner, rows[known], owners, codes[known], what, noun)

    # Make each group's sample, with the subset that would select the same rows.
    rows_by_group = rows[np.argsort(codes, kind="stable")]
    groups = np.split(rows_by_group, np.cumsum(np.bincount(codes))[:-1])
    samples = []
    for label, members in zip(labels, groups, strict=True):
        subset = _condition_for(variable, label)
        if request.subset is not None:
            subset = f"({request.subset}) and {subset}"
        # A row that was lost to a missing value counts as dropped from every group it may be in.
        possible = variable.missing(undecided)
        possible[~possible] = variable.equals(label, undecided[~possible])
        title = f"{variable.name} = {label}"
        with work.naming(title):
            unknown = np.union1d(ungrouped, undecided[possible])
            samples.append((title, request.sample(members, unknown, subset)))
    return samples


def _condition_for(variable: Variable, label: str) -> str:
    """The subset that selects the rows in which a column has a label."""
    is_number = variable.is_numeric and label.strip("-./0123456789") == "" and not variable.named
    value = label if is_number else quote_text(label)
    return f"{quote_name(variable.name)} == {value}"


def covariates(model: Model, source: Any, **file_options: Any) -> tuple[Covariates, Any]:
    """Evaluate a model's terms on new rows, with the model's own levels and rounding.

    Args:
        model: The model of a sample.
        source: The new rows, as in ``sample_from_formula``. They need no response. For a model of
            intervals, the column of either end holds the value that the index is compared with.
        **file_options: The options for files.

    Returns:
        The rows' z, v and w, and their pandas index or None.

    Example:
        >>> model = sample_from_formula("y ~ sqrt(x)", {"y": [0, 1], "x": [1, 2]}).model
        >>> covariates(model, {"x": [2, 4]})[0].v.floats().tolist()
        [-1.4142135623731, -2.0]
    """
    formula = None if model.formula is None else parse_formula(model.formula)
    table = read_table(source, floats=model.floats, **file_options)
    given = set(map(loose_name, table.names))
    used = [*model.slopes, model.threshold, *model.fixed]
    if formula and model.alternative:
        formula = with_intercepts(formula, model.alternative)
    if formula:
        formula = _by_given_end(formula, given)
        used = term_columns(*formula.terms)
    table = table.using(used)
    lacking = [name for name in dict.fromkeys(used) if loose_name(name) not in given]
    if lacking and isinstance(source, Mapping):
        raise InputError(
            f"no value is given for {listed(lacking)}; the model needs one for each of "
            f"{listed(list(dict.fromkeys(used)))}"
        )

    scope = Scope(table, model.decimals, model.digits)
    rows = np.arange(len(table))
    if formula:
        levels = {name: tuple(labels) for name, labels in model.levels.items()}
        x, _, _ = evaluate_terms(Design(scope, rows, levels), formula)
        return x, table.index

    def columns(*names: str) -> tuple[Column, ...]:
        return tuple(scope.variable(name).numbers(rows) for name in names)

    x = Covariates(columns(*model.slopes), columns(model.threshold)[0], columns(*model.fixed))
    return x, table.index


def _by_given_end(formula: Formula, given: set[str]) -> Formula:
    """The formula whose threshold is that end of an interval whose columns the new rows give."""
    # For each end that is given, collect those of its columns that no covariate uses.
    others = set(formula.covariate_names())
    found = []
    for end in formula.ends:
        names = [name for name in end.node.names() if name not in others]
        if names and given.issuperset(map(loose_name, names)):
            found.append(names)

    if len(found) == 2:
        apart = [name for name in found[1] if name not in found[0]]
        if not apart:
            return formula
        raise InputError(
            f"both {brief(found[0][0])} and {brief(apart[0])} are given, but a point has one "
            "value, at which the chance that the index reaches it is found; give either"
        )
    if len(found) == 1:
        # A column that both ends use would select the lower one, so prefer any other.
        in_lower_end = formula.ends[0].node.names()
        only_in_upper = [name for name in found[0] if name not in in_lower_end]
        return formula.by_end(only_in_upper[0] if only_in_upper else found[0][0])
    return formula
