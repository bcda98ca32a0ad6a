"""The functions that fit and load, and the result that they return."""

from __future__ import annotations

from typing import Any

from .. import work
from ..data import Sample, WeightKind, sample_from_arrays, sample_from_formula, samples_by
from ..errors import ClusterError, NotOptimalWarning, warn
from ..estimation.countdown import Countdown
from ..estimation.options import Options, Solver
from ..estimation.profile import is_heuristic
from ..estimation.record import Record
from ..estimation.score import MaximumScore
from ..estimation.wrong_sign import check_sign
from ..exact.digits import number
from ..exact.rational import Floats
from ..geometry.lattice.arrangement import Algorithm
from ..output import PathLike
from ..results import resultfile
from .fitting import check_fit, estimate, score_of
from .result import Fit
from .running import running


def _not_optimal(record: Record) -> str:
    """Why a fit is not proven optimal, and what may help."""
    from ..report.status import useful_gap

    cause = "the search was stopped"
    remedy = "A longer time_limit (--time-limit) may prove more, and inf searches to the end"
    if record.profile and is_heuristic(record.sample):
        if record.optimum.stopped:
            remedy = "A longer time_limit (--time-limit) may give a better fit"
        else:
            cause = "for this model the search for theta is heuristic"
            remedy = "Compare a few values of seed (--seed)"
    gap = useful_gap(record)
    size = "" if gap is None else f"; the gap in log-likelihood is at most {number(gap, 3, 'up')}"
    return f"{cause}, so the fit is the best found and is not proven optimal{size}. {remedy}"


def fit_sample(sample: Sample, options: Options) -> Fit:
    """The fit of a sample that has been read, with its warnings. The command line shares it."""
    countdown = Countdown(options)
    check_sign(sample)
    result = estimate(sample, countdown.options())
    if not result.is_optimal:
        warn(_not_optimal(result._record), NotOptimalWarning)
    return result


def _record(sample: Sample, options: Options) -> Record:
    """What a worker sends back: unlike a fit, a record is pickled as it is."""
    return fit_sample(sample, options)._record


def npmle(
    y: Any,
    z: Any = None,
    v: Any = None,
    w: Any = None,
    weights: Any = None,
    floats: Floats = "decimal",
    solver: Solver = "auto",
    *,
    decimals: int | None = None,
    cluster: Any = None,
    weight_kind: WeightKind = "frequency",
    person: Any = None,
    restrict: Any = None,
    error_rate: Any = None,
    questions: Any = None,
    gap: Any = None,
    algorithm: Algorithm = "sweep",
    theta: Any = None,
    time_limit: float | None = None,
    starts: Any = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Fit:
    r"""Fit the model to arrays, by nonparametric maximum likelihood.

    The model is :math:`y = 1\{\eta_1 + z \cdot \eta_2 + w \cdot \theta \ge v\}`, where the
    distribution :math:`F` of :math:`\eta` is free and :math:`\theta` is fixed. If row :math:`i`
    has weight :math:`n_i`, and its response allows the half-space :math:`R_i(\theta)`, the fit
    solves

    .. math:: \max_{F, \theta} \sum_i n_i \log F(R_i(\theta)).

    Args:
        y: The responses.
        z: The covariates with random slopes: None, n values or n rows.
        v: The thresholds.
        w: The covariates with fixed coefficients, in the same forms as ``z``.
        weights: The weights of the rows, which may be any non-negative rationals.
        floats: ``"decimal"`` reads a float as its shortest decimal, and ``"binary"`` as stored.
        solver: ``"cvxpy"`` and ``"cvxpy-dual"`` hand the whole reduced matrix to cvxpy, and
            ``"working-set"`` never builds it. ``"auto"`` chooses by size. All give one answer.
        decimals: Round the covariates to this many decimals first.
        cluster: One label a row. Confidence regions allow rows with one label to be dependent.
        weight_kind: ``"frequency"`` if a weight counts repeated rows, or ``"sampling"`` if it is
            the inverse of a chance of being sampled. Only confidence regions depend on it.
        person: One label a row. The rows with one label share eta, and one weight.
        restrict: Closed limits, as a mapping such as ``{"z": (0, None)}``. A key is a random
            coefficient, or the variable of the threshold, whose limits hold at every row.
        error_rate: The chance, between 0 and 1/2, that each answer is reversed. ``"estimate"``
            chooses it by cross-validation over people.
        questions: How a person's questions were chosen: ``"fixed"`` before any answer,
            ``"adaptive"``, or a list of every v that they could have been asked, in which an entry
            is one number or n values. Only confidence regions depend on it.
        gap: The largest acceptable proven gap, if less than 1e-30. Text such as ``"1e-500"``
            is read exactly.
        algorithm: ``"sweep"`` is the fast route, by sweeps or boxes. ``"ie"`` and ``"aie"`` take
            the slow second route, which lists every cell by the enumerations of Gu and Koenker.
        theta: Hold the fixed coefficients at these values, given in order or by name.
        time_limit: The seconds after which the best fit so far is returned, with a proven gap
            and a ``NotOptimalWarning``. It bounds the whole call, to within a few seconds. By
            default each search stops after 20 minutes, and one over several fixed coefficients
            may stop sooner; ``math.inf`` lifts both limits.
        starts: More values of theta for the search to start from, each in a form that ``theta``
            takes.
        seed: The seed of the search for theta, and of the folds that choose an error rate.
        n_jobs: The number of joblib workers; -1 is one a core. The result does not depend on it.
        progress: Whether long work shows its progress. By default it does in a terminal or a
            notebook, unless the variable ``RCBR_EXACT_PROGRESS`` is 0.

    Returns:
        The fit, with its certificate.

    Raises:
        KeyboardInterrupt: After Ctrl-C or SIGTERM. If the search had begun, the attribute ``fit``
            holds the best distribution so far, as a stopped fit with a proven gap.

    Example:
        >>> fit = npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0])
        >>> [str(cell.mass) for cell in fit.support], fit.certificate.gap, fit.is_unique
        (['1/3', '1/3', '1/3'], Fraction(0, 1), True)
        >>> fit.probability_bounds({"z": 2, "v": 0})
        Bounds(lower=0.333333, upper=0.666667)
    """
    options = Options(
        solver=solver,
        algorithm=algorithm,
        gap=gap,
        theta=theta,
        time_limit=time_limit,
        starts=starts,
        seed=seed,
    )
    countdown = Countdown(options)
    with running(n_jobs, progress):
        sample = sample_from_arrays(
            y,
            z,
            v,
            w,
            weights,
            floats,
            decimals,
            cluster=cluster,
            weight_kind=weight_kind,
            person=person,
            restrict=restrict,
            error_rate=error_rate,
            questions=questions,
        )
        return fit_sample(sample, countdown.options())


def fit(
    formula: str,
    data: Any,
    subset: str | None = None,
    *,
    solver: Solver = "auto",
    gap: Any = None,
    algorithm: Algorithm = "sweep",
    theta: Any = None,
    time_limit: float | None = None,
    starts: Any = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **reading: Any,
) -> Fit:
    """Fit a formula such as ``"y ~ time + I(cost/100) | income"`` to a data frame or a file.

    The last term before any ``|`` has coefficient +1, so it is minus v. The intercept and the
    terms before it have random coefficients, and the terms after ``|`` have fixed ones. With
    ``person``, ``0 +`` removes the intercept, and then nobody is exactly indifferent. A
    response ``interval(lower, upper)`` says that the index lies in [lower, upper), and
    ``Surv(left, right, type="interval2")`` that it lies in (left, right]. The response
    ``double_bounded(bid1, yes1, bid2, yes2)`` makes the interval from two bids and their answers.
    With any of these three, no term has coefficient +1.

    For choices among several alternatives, the data have a row for each alternative of each
    ``case``, named by the column ``alternative``, and the response marks the one that was chosen.
    The formula then gives each alternative's utility. All but the first have a random intercept,
    unless it begins with ``0 +``.

    Args:
        formula: The model. It is parsed, never run, and its arithmetic is exact.
        data: A path, a pandas or polars frame, or a dictionary of columns.
        subset: A condition on the rows, such as ``"cars == 1"``.
        **reading: ``weights``, ``cluster``, ``person`` and ``case``, which may name columns;
            ``alternative``, which must; ``weight_kind``, ``restrict``, ``error_rate``, ``floats``,
            ``positive``, ``drop_missing`` and ``decimals``; ``questions``, whose list holds columns
            or amounts, before any logarithm; and the options for files. The manual's page on data
            describes them. The other arguments are as in ``npmle``.

    Returns:
        The fit, with its certificate.

    Example:
        >>> data = {"buys": [0, 1, 0, 1, 1], "saving": [1, 2, 3, 4, 5]}
        >>> [str(cell.mass) for cell in fit("buys ~ saving", data).support]
        ['1/2', '1/2']
    """
    options = Options(
        solver=solver,
        algorithm=algorithm,
        gap=gap,
        theta=theta,
        time_limit=time_limit,
        starts=starts,
        seed=seed,
    )
    countdown = Countdown(options)
    with running(n_jobs, progress):
        sample = sample_from_formula(formula, data, subset=subset, **reading)
        return fit_sample(sample, countdown.options())


def fit_by(
    formula: str,
    data: Any,
    by: str,
    *,
    solver: Solver = "auto",
    gap: Any = None,
    algorithm: Algorithm = "sweep",
    theta: Any = None,
    time_limit: float | None = None,
    starts: Any = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **reading: Any,
) -> dict[str, Fit]:
    """Fit a formula separately to each group of rows.

    Args:
        formula: The model, as for ``fit``.
        data: A path, a pandas or polars frame, or a dictionary of columns.
        by: The column whose values make the groups.
        **reading: As in ``fit``, with ``subset``. The other arguments are as in ``npmle``; the
            time limit is for each group, and the workers share out the groups.

    Returns:
        The fits, under labels such as ``"cars = 1"``.

    Example:
        >>> data = {"buys": [0, 1, 0, 1], "saving": [1, 2, 4, 3], "town": ["a", "a", "b", "b"]}
        >>> for label, result in fit_by("buys ~ saving", data, "town").items():
        ...     print(label, round(result.log_likelihood, 3))
        town = a 0.0
        town = b -1.386
    """
    options = Options(
        solver=solver,
        algorithm=algorithm,
        gap=gap,
        theta=theta,
        time_limit=time_limit,
        starts=starts,
        seed=seed,
    )
    with running(n_jobs, progress):
        groups = dict(samples_by(formula, data, by, **reading))

        # Make every refusal first, so that no group is fitted in vain.
        for label, sample in groups.items():
            work.in_group(label, check_fit, sample, options)

        # Fit the groups. If a worker is lost, the error carries the fits that did finish.
        tasks = [(label, _record, sample, options) for label, sample in groups.items()]
        labels = list(groups)
        fits = {}
        try:
            for key, record in enumerate(work.spread(work.in_group, tasks, "groups", "processes")):
                fits[labels[key]] = Fit(record)
        except ClusterError as fault:
            fault.fits = fits | {labels[key]: Fit(record) for key, record in fault.waiting.items()}
            raise
        return fits


def maximum_score(
    formula: str,
    data: Any,
    subset: str | None = None,
    *,
    theta: Any = None,
    time_limit: float | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **reading: Any,
) -> MaximumScore:
    """Find Manski's maximum score, and every cell that attains it, without fitting the NPMLE.

    Args:
        formula: The model, as for ``fit``. Any fixed coefficients must be given in ``theta``.
        data: A path, a pandas or polars frame, or a dictionary of columns.
        subset: A condition on the rows.
        **reading: As in ``fit``. The other arguments are as in ``npmle``.

    Returns:
        The score and its cells. With no fit they have no mass and no price.

    Example:
        >>> data = {"car": [1, 1, 0], "time": [1, -1, 0], "cost": [0, 0, 0]}
        >>> best = maximum_score("car ~ time + cost", data)
        >>> best.score, [cell.satisfied for cell in best.cells]
        (2, [(0, 2), (1, 2), (0, 1)])
    """
    countdown = Countdown(Options(theta=theta, time_limit=time_limit))
    with running(n_jobs, progress):
        sample = sample_from_formula(formula, data, subset=subset, **reading)
        return score_of(sample, countdown.options())


@work.showing()
def load(path: PathLike) -> Fit:
    """Open a result file, without solving again and without running any code from it.

    Args:
        path: A file that ``Fit.save`` or the command line wrote, in this release or an earlier one.

    Returns:
        The fit. Its claims are taken on trust; its ``verify`` method proves them.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0]).save(f"{folder}/fit.json")
        ...     load(f"{folder}/fit.json")
        <Fit of 3 rows: log-likelihood -1.216395, 3 support cells>
    """
    return Fit(resultfile.restore(path))
