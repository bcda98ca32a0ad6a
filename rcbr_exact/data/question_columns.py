"""Turn a list of columns and amounts into thresholds, by the formula's own transformation."""

from __future__ import annotations

from typing import Any

import numpy as np
from gmpy2 import mpq

from ..errors import InputError
from ..exact.arrays import Indices
from ..exact.rational import brief
from .files.options import listed
from .formulas.evaluation import Scope
from .formulas.formula import Formula, term_name
from .formulas.intervals import infinite, opening_columns
from .formulas.syntax import Node
from .kind import kind_of
from .people import first_rows
from .question_lists import OPTION, Question, check_one_for_each_person, read_amount
from .sample import Sample
from .tables.checks import shown
from .tables.numeric import missing_values, number_or_none
from .tables.table import Table, loose_name

#: The place of the amount in an expression for v.
_AMOUNT = Node("amount")


def read_entries(entries: list[Any], table: Table) -> list[Node]:
    """Each entry as the name of a column, or else as a number."""
    columns = set(map(loose_name, table.names))
    nodes = []
    for entry in entries:
        is_text = isinstance(entry, str)
        if is_text and (loose_name(entry) in columns or number_or_none(entry) is None):
            try:
                table.position(entry)
            except InputError as error:
                raise InputError(f"{OPTION}: {error}") from None
            nodes.append(Node("name", value=str(entry)))
        else:
            nodes.append(Node("number", value=read_amount(entry, table.floats)))
    return nodes


def _replaced(node: Node, old: Node, new: Node) -> Node:
    if (node.kind, node.value) == (old.kind, old.value):
        return new
    return Node(node.kind, tuple(_replaced(part, old, new) for part in node.operands), node.value)


def _pattern_of_ends(formula: Formula) -> Node:
    """The expression that takes an amount to v, such as log(amount).

    If the two ends are not one function of a column each, the amounts are values of the ends.
    """
    patterns = set()
    for end, other in (formula.ends, formula.ends[::-1]):
        own = opening_columns(end, other)
        if len(own) == 1:
            patterns.add(_replaced(end.node, Node("name", value=own[0]), _AMOUNT))
        elif own:
            return _AMOUNT
    return patterns.pop() if len(patterns) == 1 else _AMOUNT


def _pattern_of_last_term(formula: Formula, scope: Scope, sample: Sample) -> Node:
    """The same for follow-up bids. The amount is the column that a person's rows differ in."""
    term = formula.threshold[0].node
    for factor in formula.threshold[1:]:
        term = Node("*", (term, factor.node))
    names = term.names()
    if len(names) > 1:
        person = kind_of(sample).person
        first = first_rows(person)[person]
        codes = {name: scope.variable(name).groups(sample.source_rows) for name in names}
        names = [name for name in names if (codes[name] != codes[name][first]).any()]
    if len(names) != 1:
        raise InputError(
            f"{OPTION}: the last term {brief(term_name(formula.threshold))} must have just one "
            f"column that changes between a person's rows, and it has {listed(names) or 'none'}; "
            "make the term a column of the data, and list the questions in its units"
        )
    minus_term = Node("-", (Node("number", value=mpq(0)), term))
    return _replaced(minus_term, Node("name", value=names[0]), _AMOUNT)


def _check_column(name: str, formula: Formula, scope: Scope, sample: Sample) -> None:
    """Refuse a column that cannot be a question that was fixed for each person."""
    variable = scope.variable(name)
    rows = sample.source_rows
    absent: Indices = np.unique(rows[variable.missing(rows)])
    if len(absent):
        # A blank is often the bid that was not asked, so to skip it would follow the answers.
        raise InputError(
            f"{OPTION}: {variable.title} has {missing_values(absent, variable.place)}; fill in "
            "what that person could have been asked, whatever they answered. If they had fewer "
            "questions, repeat one of them"
        )
    in_ends = {loose_name(used) for end in formula.ends for used in end.node.names()}
    if loose_name(name) in in_ends and not formula.answers:
        raise InputError(
            f"{OPTION}: {variable.title} is an end of the intervals, so it depends on the answers; "
            "list all that a person could have been asked, or say 'adaptive'"
        )
    check_one_for_each_person(sample, variable.title, variable.groups(rows), variable.place)


def listed_questions(
    nodes: list[Node], formula: Formula, scope: Scope, sample: Sample
) -> list[Question]:
    """The thresholds of the listed columns and amounts, for each person."""
    if formula.ends:
        pattern = _pattern_of_ends(formula)
    else:
        pattern = _pattern_of_last_term(formula, scope, sample)
    rows = sample.source_rows[first_rows(kind_of(sample).person)]

    questions = []
    for node in nodes:
        if node.kind == "name":
            _check_column(node.value, formula, scope, sample)
        name = brief(node.value) if node.kind == "name" else shown(node.value)
        what = f"{OPTION}, the question {name}"
        threshold = _replaced(pattern, _AMOUNT, node)
        # Everybody gives the same answer at an infinite threshold, such as the logarithm of 0.
        people = np.flatnonzero(infinite(threshold, scope, rows, what) == 0)
        if len(people):
            questions.append(Question(name, people, scope.numbers(threshold, rows[people], what)))
    if not questions:
        raise InputError(f"{OPTION} gives no finite threshold; list the amounts that were asked")
    return questions
