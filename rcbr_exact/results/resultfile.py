"""A fit as the bytes of a result file, and back."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from ..data import Covariates, Limit, Model, Sample, SourceColumn
from ..data.limits import label_to_save, relabelled
from ..data.sample import Choices, Questions
from ..errors import InputError
from ..estimation.cells import cell_at
from ..estimation.events import Events
from ..estimation.members import members_of
from ..estimation.optimum import Certificate, Optimum
from ..estimation.record import Record
from ..exact.column import Column
from ..exact.rational import fraction, objects, to_text
from ..geometry.flats import integer_row
from ..output import PathLike
from .choices_format import CHOICES, MODEL_OF_CHOICES
from .document import (
    CERTIFICATE_NUMBERS,
    FORMAT,
    MAX_BYTES,
    VERSION,
    check_rationals,
    rational,
    read_document,
)
from .migration import allows_indifference, least_version, migrate, needs_version_4
from .profile import profile_section, restore_profile


@dataclasses.dataclass(frozen=True, eq=False)
class _OlderRecord(Record):
    """A fit from a file of version 3 whose points may lie on hyperplanes.

    It is written with that version and those points again, and so claims just what it did.
    """

    #: The file's ``support`` and ``other_cells``.
    listed: dict[str, Any] = dataclasses.field(default_factory=dict)


def _texts(values: Sequence[Any]) -> list[str]:
    return [to_text(value) for value in values]


def _unless_none(value: Any, convert: Callable[[Any], Any]) -> Any:
    return None if value is None else convert(value)


def _column_texts(column: Column) -> list[str]:
    return objects(map(str, column.values))[column.codes].tolist()


def _questions_section(questions: Questions) -> dict[str, Any]:
    return {
        "chosen": questions.chosen,
        "people": [] if questions.people is None else questions.people.tolist(),
        "v": [] if questions.v is None else _column_texts(questions.v),
    }


def _model_section(model: Model) -> dict[str, Any]:
    """The members about alternatives are left out of any other model, which keeps its bytes."""
    section = dataclasses.asdict(model)
    if model.case is None:
        return {name: value for name, value in section.items() if name not in MODEL_OF_CHOICES}
    return section


def findings(fit: Record, counts: bool) -> dict[str, Any]:
    """Everything in a result file but its header, the sample and the proof of a profile."""
    counts = counts and fit.optimum.events.is_single  # A file has no counts of any other model.
    optimum, census, profile = fit.optimum, fit.census, fit.profile
    return {
        "model": _model_section(fit.sample.model),
        "theta": _texts(fit.theta),
        "counts": {
            "observations": len(fit.sample),
            "distinct_hyperplanes": optimum.events.n_lines,
            "f_vector": list(census.f_vector) if counts else None,
            "cells": census.f_vector[-1] if counts else None,
            "maximal_cells": census.n_maximal_cells if counts else None,
        },
        **members_of(optimum),
        "profile": None if profile is None else profile_section(profile, with_proof=False),
    }


def _unsavable(reason: object) -> InputError:
    return InputError(
        f"the fit cannot be saved, because the file would not open again: {reason}; "
        "shorten the data's numbers, merge repeated rows into weights, or ask for a larger gap"
    )


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise _unsavable(f"it would be larger than the limit of {MAX_BYTES:,} bytes")


def document_of(fit: Record, counts: bool | None = None) -> dict[str, Any]:
    """The content of a fit's result file, which the verifier takes as it is.

    ``counts`` says whether to count the cells; by default they are counted if that is quick.
    """
    sample = fit.sample
    document = {
        "format": FORMAT,
        "version": VERSION,
        **findings(fit, fit.census.is_reported if counts is None else counts),
        "profile": None if fit.profile is None else profile_section(fit.profile, with_proof=True),
        "sample": {
            "y": sample.y.astype(int).tolist(),
            "z": [_column_texts(column) for column in sample.x.z],
            "v": _column_texts(sample.x.v),
            "w": [_column_texts(column) for column in sample.x.w],
            "weights": _column_texts(sample.weights),
            "source_rows": sample.source_rows.tolist(),
            "clusters": None if sample.clusters is None else sample.clusters.tolist(),
            "columns": {
                name: {
                    "values": _column_texts(column.values),
                    "labels": list(column.labels),
                    "numeric": column.numeric,
                }
                for name, column in sample.columns.items()
            },
            "people": None if sample.people is None else sample.people.tolist(),
            "limits": [
                {
                    "label": label_to_save(limit),
                    "axis": limit.axis,
                    "lower": _unless_none(limit.lower, to_text),
                    "upper": _unless_none(limit.upper, to_text),
                }
                for limit in sample.limits
            ],
        },
    }
    if sample.questions is not None:
        document["sample"]["questions"] = _questions_section(sample.questions)
    if sample.choices is not None:
        document["sample"]["choices"] = {
            name: getattr(sample.choices, name).tolist() for name in CHOICES
        }
    if isinstance(fit, _OlderRecord):
        return document | {"version": 3} | deepcopy(fit.listed)
    return document


def _is_anybody_indifferent(fit: Record) -> bool:
    """Whether the point of some cell lies on the hyperplane of a row of positive weight."""
    sides = fit.census.halves.sides
    return not all(sides.signs([integer_row((*cell.point, 1))]).all() for cell in fit.optimum.cells)


def to_bytes(fit: Record, counts: bool | None = None) -> bytes:
    """The result file. ``counts`` is as in ``document_of``."""
    document = document_of(fit, counts)
    try:
        check_rationals(document)
    except InputError as error:
        raise _unsavable(error) from None

    # Choose the least version that holds the fit.
    is_binary = fit.sample.choices is None
    if is_binary and needs_version_4(document["model"]) and _is_anybody_indifferent(fit):
        document["version"] = 3  # A file makes no promise that its points break.
    document = least_version(document)

    # Check the size before the text is made.
    # Equal rows share one text here, so the file can be far larger than the fit is in memory.
    given = document["sample"]
    columns = [*given["z"], given["v"], *given["w"], given["weights"]]
    columns += [column["values"] for column in given["columns"].values()]
    if "questions" in given:
        columns.append(given["questions"]["v"])
    _check_size(sum(sum(map(len, column)) for column in columns))

    def layout(value: Any) -> str:
        """One line for each member of an object and for each cell."""
        if isinstance(value, dict):
            lines = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in value.items())
            return "{\n  " + ",\n  ".join(lines) + "\n }"
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
        return json.dumps(value)

    members = ",\n ".join(f'"{key}": {layout(value)}' for key, value in document.items())
    content = ("{\n " + members + "\n}\n").encode("ascii")
    _check_size(len(content))
    return content


def pickled(fit: Record) -> dict[str, Any]:
    """What a pickle holds: the document, with no count that would have to be waited for."""
    census = vars(fit.census)
    counted = fit.census.is_reported and {"f_vector", "n_maximal_cells"} <= census.keys()
    return document_of(fit, counted) | {"reports_counts": fit.census.is_reported}


def unpickled(document: dict[str, Any]) -> Record:
    """The fit in a pickle of this release or an earlier one."""
    migrate(document)
    fit = record_of(document, "the pickle")
    fit.census.is_reported = document["reports_counts"]
    return fit


def _column(texts: list[str], where: str) -> Column:
    codes: dict[str, int] = {}
    rows = [codes.setdefault(text, len(codes)) for text in texts]
    return Column.of((rational(text, f"an entry of {where}") for text in codes), np.array(rows))


def _questions(given: dict[str, Any]) -> Questions:
    if given["chosen"] != "listed":
        return Questions(given["chosen"])
    return Questions("listed", np.array(given["people"]), _column(given["v"], "sample.questions.v"))


def _choices(given: dict[str, Any]) -> Choices:
    return Choices(**{name: np.array(given[name]) for name in CHOICES})


def _sample(document: dict[str, Any]) -> Sample:
    given = document["sample"]

    # JSON has lists where the model has tuples.
    members = dict(document["model"])
    members.update(slopes=tuple(members["slopes"]), fixed=tuple(members["fixed"]))
    members["levels"] = {term: tuple(levels) for term, levels in members["levels"].items()}
    members["alternatives"] = tuple(members.get("alternatives", ()))
    model = Model(**members)

    z = tuple(_column(column, "sample.z") for column in given["z"])
    w = tuple(_column(column, "sample.w") for column in given["w"])
    weights = _column(given["weights"], "sample.weights")
    x = Covariates(z, _column(given["v"], "sample.v"), w)
    y = np.array(given["y"], dtype=bool)
    rows = np.array(given["source_rows"])
    clusters = _unless_none(given["clusters"], np.array)
    people = _unless_none(given["people"], np.array)
    columns = {
        name: SourceColumn(_column(c["values"], "sample.columns"), tuple(c["labels"]), c["numeric"])
        for name, c in given["columns"].items()
    }

    # A limit keeps its label only if its numbers bear the label out.
    read = partial(rational, where="sample.limits")
    limits = []
    for limit in given["limits"]:
        lower = _unless_none(limit["lower"], read)
        upper = _unless_none(limit["upper"], read)
        limits.append(relabelled(Limit(limit["label"], limit["axis"], lower, upper), model))
    questions = _unless_none(given.get("questions"), _questions)
    choices = _unless_none(given.get("choices"), _choices)
    return Sample(
        y, x, weights, model, rows, clusters, columns, people, tuple(limits), questions, choices
    )


def restore(path: PathLike) -> Record:
    """The fit in a result file. Its claims are taken on trust; the verifier proves them."""
    return record_of(read_document(path), path)


def record_of(document: dict[str, Any], path: PathLike) -> Record:
    """The fit in a document that has been migrated. Errors name it by ``path``."""
    sample = _sample(document)
    theta = [rational(text, "theta") for text in document["theta"]]
    events = Events.of(sample, theta)

    # Find the cell of each point. Those of ``other_cells`` have no mass.
    cells = []
    for key in ("support", "other_cells"):
        for k, cell in enumerate(document[key]):
            point = [rational(x, f"{key}[{k}].point") for x in cell["point"]]
            mass = rational(cell.get("mass", "0"), f"{key}[{k}].mass")
            cells.append(cell_at(events, point, mass))
    masses = [cell.mass for cell in cells[: len(document["support"])]]
    if sum(masses) != 1 or min(masses) <= 0:
        raise InputError(f"the masses in {path} are no distribution; save the fit again")
    if len({cell._name for cell in cells}) < len(cells):
        raise InputError(f"{path} lists a cell twice; save the fit again")

    # Read the certificate, and refuse one that no fit could have.
    given = document["certificate"]
    gap, lower, upper, radius = (
        fraction(rational(given[k], f"certificate.{k}")) for k in CERTIFICATE_NUMBERS
    )
    if gap < 0 or radius < 0 or lower > upper:
        raise InputError(f"the certificate in {path} is impossible; save the fit again")
    certificate = Certificate(gap, lower, upper, radius, given["settled"])
    dimension = document["uniqueness"]["dimension"]
    optimum = Optimum(events, tuple(cells), certificate, dimension, given["stopped"])
    profile = _unless_none(document["profile"], restore_profile)
    if allows_indifference(document):
        listed = {key: deepcopy(document[key]) for key in ("support", "other_cells")}
        fit: Record = _OlderRecord(sample, tuple(theta), optimum, profile, listed)
    else:
        fit = Record(sample, tuple(theta), optimum, profile)
    if events.is_single:  # The counts of any other model would be printed, and never verified.
        counts = document["counts"]
        fit.census.restore(counts["f_vector"], counts["maximal_cells"])
    return fit
