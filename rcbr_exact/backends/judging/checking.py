"""Judging another program's answer against the exact fit."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gmpy2 import mpq

from ... import work
from ...api.result import Fit
from ...data import kind_of
from ...errors import InputError, TooLargeError
from ...estimation.profile import is_heuristic, optimum_at
from ...estimation.record import Record
from ...exact.rational import Floats, brief, check_floats, exact, fraction
from ...output import PathLike
from ..samples.csv_layout import as_doubles, fit_as_doubles, fit_file, fit_of_sample, is_result_file
from ..samples.ends import stated_sample
from . import cells, likelihood, queries, several
from .answers import KEYS, Answer, read_answer, read_file
from .context import Context
from .theta import judge_theta
from .verdict import Verdict
from .verifying import caveats, concerning, why_unverified

TOLERANCE = "1e-6"


def check(
    sample: Fit | PathLike,
    answer: Mapping[str, Any] | PathLike,
    *,
    tolerance: Any = TOLERANCE,
    probability_tolerance: Any = TOLERANCE,
    floats: Floats = "decimal",
    doubles: bool = False,
) -> Verdict:
    """Judge another program's answer. Any maximiser passes, and geometry is judged exactly.

    Our own fit is first proven by the independent verifier, or the verdict says why it was not.

    Args:
        sample: A fit, a result file whose name ends in ``.json``, or a CSV file with the columns
            y, z1, z2, ..., v and perhaps w1, w2, ... and weight. The manual's page on the
            formats for back ends has the columns for the other models.
        answer: A dictionary or a JSON file with any of ``cells``, ``maximal_cells``,
            ``sign_vectors``, ``points``, ``support``, ``log_likelihood``, ``bounds``,
            ``effect_bounds``, ``maximum_score`` and ``theta``. The other keys are judged at the
            answer's ``theta``, or at the fit's if it has none.
        tolerance: The largest error in a log-likelihood. It is multiplied by the least positive
            weight.
        probability_tolerance: The largest error in a mass, the masses' sum or a bound.
        floats: How the answer's floats are read: as written, or as the ``"binary"`` double.
        doubles: Whether to judge by the doubles nearest the sample's numbers.

    Returns:
        A verdict, which is false if the answer is wrong.

    Raises:
        InputError: If the answer is not in the format.
        InternalError: If the verifier or the answer proves our own fit wrong.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle(y=[1, 0, 1], z=[0, 1, 2], v=[0.1, 0.2, 0.3])
        >>> verdict = rx.check(fit, {"cells": 7})
        >>> verdict.findings[0].message, verdict.right_for_doubles
        ('the answer counts 7 cells, and there are 6', True)
    """
    check_floats(floats)
    tolerances = (
        read_tolerance(tolerance, "tolerance"),
        read_tolerance(probability_tolerance, "probability_tolerance"),
    )
    content = read_file(answer) if isinstance(answer, (str, os.PathLike)) else answer
    verdict, _ = check_content(sample, content, *tolerances, floats, doubles)
    return verdict


@work.showing()
def check_content(
    sample: Any,
    content: Any,
    tolerance: mpq,
    probability_tolerance: mpq,
    floats: Floats,
    doubles: bool,
    closed: str | None = None,
) -> tuple[Verdict, Fit]:
    """``check`` for parsed JSON, and our fit at the theta where it was judged."""
    fit = _fit_of(sample, doubles, closed)
    tolerances = (tolerance, probability_tolerance)
    answer = answer_to(fit, content, floats)
    states_theta = isinstance(sample, Fit) or is_result_file(sample) or answer.theta
    if fit.profile and not states_theta and not fit.is_optimal and is_heuristic(fit.sample):
        raise InputError(
            "under this model our search for the fixed coefficients is heuristic, so an answer "
            "is judged at its own; add the key theta"
        )
    verdict, held = judge(fit, answer, *tolerances)
    name = f"the fit of {len(fit.sample):,} rows" if isinstance(sample, Fit) else os.fspath(sample)
    verdict = replace(
        verdict,
        caveats=tuple(concerning(caveat, [name]) for caveat in verdict.caveats),
        right_for_doubles=not verdict and passes_as_doubles(fit, content, *tolerances),
    )
    return verdict, held


def passes_as_doubles(fit: Fit, content: Any, tolerance: mpq, probability_tolerance: mpq) -> bool:
    """Whether reading the sample into doubles changes it, and makes the answer right."""
    try:
        sample = as_doubles(stated_sample(fit))
        if sample is stated_sample(fit):
            return False
        answer = answer_to(fit, content, "binary")
        rounded = fit_of_sample(sample, None if answer.theta else fit._record.theta)
        verdict, _ = judge(rounded, answer, tolerance, probability_tolerance)
    except (InputError, TooLargeError):
        return False
    return bool(verdict)


def read_tolerance(value: Any, name: str) -> mpq:
    """A tolerance as an exact number."""
    where = f"{name} (--{name.replace('_', '-')})"
    found = exact(value, where=where)
    if found < 0:
        raise InputError(f"{where} is {brief(value)}; pass 0 or more, such as 1e-6")
    return found


def _fit_of(sample: Any, doubles: bool, closed: str | None) -> Fit:
    """Our own fit of what ``check`` takes as its sample."""
    if isinstance(sample, Fit):
        return fit_as_doubles(sample) if doubles else sample
    if not isinstance(sample, (str, os.PathLike)):
        raise InputError(
            f"the sample is a {type(sample).__name__}; pass a fit or a file's path first, and "
            "the answer second"
        )
    return fit_file(sample, doubles, closed)


def answer_to(fit: Fit, content: Any, floats: Floats) -> Answer:
    """The claims in parsed JSON, which must have the shapes that a fit's sample calls for."""
    events = fit._record.optimum.events
    kind = kind_of(fit.sample)
    return read_answer(content, len(events.rows), events.dim, floats, len(fit.theta), kind)


def _held_at(fit: Fit, theta: Sequence[mpq]) -> Fit:
    """Our fit at a theta, with no claim about any other theta."""
    if tuple(theta) != fit._record.theta:
        return Fit(Record(fit.sample, tuple(theta), optimum_at(fit.sample, theta)))
    return fit if fit.profile is None else Fit(replace(fit._record, profile=None))


def judge(
    fit: Fit, answer: Answer, tolerance: mpq, probability_tolerance: mpq
) -> tuple[Verdict, Fit]:
    """The verdict on an answer that has been read, and our fit at the theta where it was judged."""
    keys = tuple(key for key in KEYS if getattr(answer, key) is not None)
    held = _held_at(fit, answer.theta or fit._record.theta)
    if held._record.optimum.stopped:
        raise InputError(
            "our own fit was stopped before it reached the maximum, so nothing can be judged by "
            "it; fit the sample again with no time limit"
        )

    # Have the verifier prove our own fit before the answer is held to it.
    reasons = [why_unverified(held, keys)]

    # Judge each part of the answer. The context collects the findings.
    context = Context(held, tolerance, probability_tolerance)
    notes = []
    if answer.theta:
        searched = fit if fit.profile else fit_of_sample(fit.sample)
        reasons.append(why_unverified(searched, ["theta"]))
        if note := judge_theta(context, searched):
            notes.append(note)
    _judge_geometry(context, answer)
    shortfall = _judge_estimates(context, answer)

    verdict = Verdict(
        findings=context.findings(),
        checked=keys,
        shortfall=shortfall,
        tolerance=fraction(context.tolerance),
        probability_tolerance=fraction(probability_tolerance),
        verified=not any(reasons),
        caveats=(*caveats(reasons, keys, context.events.is_single), *notes),
    )
    return verdict, held


def _judge_geometry(context: Context, answer: Answer) -> None:
    """Judge the lists and the counts of cells."""
    if answer.sign_vectors or answer.points:
        cells.judge_cells(context, answer.sign_vectors, answer.points or [])
    if answer.cells is not None:
        cells.judge_count(context, "cell-count", "cells", answer.cells, context.fit.f_vector[-1])
    if answer.maximal_cells is not None:
        counts = answer.maximal_cells, context.fit.n_maximal_cells
        cells.judge_count(context, "maximal-cell-count", "maximal cells", *counts)


def _judge_estimates(context: Context, answer: Answer) -> likelihood.Shortfall | None:
    """Judge everything that depends on the responses, and return the support's shortfall."""
    own_cells, shortfall = None, None
    if answer.support and context.events.is_single:
        submitted, shortfall = likelihood.judge_support(context, answer.support)
        own_cells = queries.cells_of(submitted) if submitted else None
    elif answer.support:
        own_cells, shortfall = several.judge_support(context, answer.support)
    if answer.log_likelihood is not None:
        likelihood.judge_log_likelihood(context, answer.log_likelihood)
    own = queries.as_fit(context, own_cells) if own_cells else None
    for key in ("bounds", "effect_bounds"):
        for k, bound in enumerate(getattr(answer, key) or ()):
            queries.judge_bound(context, f"{key}[{k}]", bound, own)
    if answer.maximum_score is not None:
        queries.judge_score(context, answer.maximum_score)
    return shortfall
