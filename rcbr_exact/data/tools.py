"""The table of which tool serves which model, with the reason and the remedy of each refusal.

A *tool* is anything that a user can ask for beyond the fit and its bounds. Python and the command
line call ``require`` before they do any work, and a test holds the manual's table to this one.

A refusal gives every obstacle at once, and names another method only if that one would serve. So
its advice is not refused in turn.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from .kind import Kind, kind_of
from .sample import Sample


class Obstacle(NamedTuple):
    """A feature of a model that a tool does not serve.

    Attributes:
        applies: Whether a model has the feature.
        reason: Why the tool does not serve it. ``{features}`` stands for all that sets the model
            apart from single choices, and ``{rate}`` for its error rate.
        remedy: What to do, or None if that is to use the default confidence method.
        only_if_searched: Whether it matters only if the fixed coefficients are estimated.
        is_final: Whether no change of the other features would help, so that it is given alone.
    """

    applies: Callable[[Kind], bool]
    reason: str
    remedy: str | None
    only_if_searched: bool = False
    is_final: bool = False


@dataclass(frozen=True)
class Tool:
    """A row of the table: the obstacles, and any words that go before their reasons."""

    obstacles: tuple[Obstacle, ...]
    preface: str = ""

    def obstacles_for(self, kind: Kind, searched: bool) -> list[Obstacle]:
        found = [
            obstacle
            for obstacle in self.obstacles
            if (searched or not obstacle.only_if_searched) and obstacle.applies(kind)
        ]
        return [obstacle for obstacle in found if obstacle.is_final][:1] or found


_FIRST_ANSWERS = "fit the first answers alone"
_KNOWN_THETA = "to take them as known, fit with theta= (--theta)"
_NO_ERRORS = "leave out error_rate= (--error-rate)"
_NO_LIMITS = "leave out restrict= (--restrict)"
_PEOPLE_AS_CLUSTERS = "give the people to cluster= (--cluster) in place of person= (--person)"
_WITH_INTERCEPT = "leave out the '0 +'"


# Estimation and queries

_CHANCES_OF_ALTERNATIVES = Obstacle(
    lambda kind: kind.has_cases,
    "among several alternatives the chance of each depends on a whole case, and not on one point",
    "bound it with predict (--points), and shares or their changes with share_bounds (--cases)",
)
AT_A_POINT = Tool((_CHANCES_OF_ALTERNATIVES,))
MARKET_SHARES = Tool(
    (
        Obstacle(
            lambda kind: not kind.has_cases,
            "market shares are for choices among several alternatives, and this model is binary",
            "use predict (--points), or fit long data with case= (--case) and alternative= "
            "(--alternative)",
        ),
    )
)
TURNBULL_MEAN = Tool(
    (
        Obstacle(
            lambda kind: kind.has_cases,
            "among several alternatives there is no one amount that a person would accept",
            "bound the mean of a coefficient, which is in the units of the last term",
        ),
    )
)
AVERAGE_EFFECT = Tool(
    (
        _CHANCES_OF_ALTERNATIVES,
        Obstacle(
            lambda kind: kind.interval is not None,
            "the ends of an interval are answers, so there is no mean over the rows at their own "
            "thresholds",
            "bound an effect between two points, or compare the means at two values of at= (--at)",
        ),
    )
)
MAXIMUM_SCORE = Tool(
    (
        Obstacle(
            lambda kind: kind.has_errors,
            "the maximum score counts rows that are right, and so has no error rate",
            _NO_ERRORS,
        ),
    )
)
SCORE_WITH_NO_FIT = Tool(
    (
        *MAXIMUM_SCORE.obstacles,
        Obstacle(
            lambda kind: True,
            "the maximum score is found at given fixed coefficients",
            "pass theta (--theta)",
            only_if_searched=True,
        ),
    )
)


COUNTS_IN_JSON = Tool(
    (
        Obstacle(
            lambda kind: not kind.is_single,
            "a result file counts the cells of single choices alone, and this model has {features}",
            "omit --counts, or omit --json",
        ),
    )
)
HETEROGENEITY_TEST = Tool(
    (
        Obstacle(
            lambda kind: kind.has_cases,
            "it simulates binary choices",
            "compare the held-out likelihood with that of baselines.logit",
            is_final=True,
        ),
        Obstacle(
            lambda kind: not kind.n_slopes,
            "the model has no random slope",
            "put a term before the last one",
        ),
        Obstacle(
            lambda kind: kind.is_bracketed or kind.questions == "adaptive",
            "the data do not say what would have been asked after other answers",
            "test each person's first answer alone",
        ),
        Obstacle(
            lambda kind: kind.has_people and kind.is_repeated and kind.questions != "adaptive",
            "it simulates single choices",
            _PEOPLE_AS_CLUSTERS,
        ),
        Obstacle(lambda kind: kind.has_errors, "it simulates no wrong answers", _NO_ERRORS),
        Obstacle(
            lambda kind: not kind.has_intercept,
            "its null hypothesis has a random intercept",
            _WITH_INTERCEPT,
        ),
        Obstacle(lambda kind: kind.has_limits, "its null hypothesis has no limits", _NO_LIMITS),
        Obstacle(
            lambda kind: kind.has_sampling_weights,
            "it cannot simulate how sampling weights follow the responses",
            "if they depend on the covariates alone, test the fit without them",
        ),
        Obstacle(
            lambda kind: kind.has_fractional_counts,
            "its weights must be whole counts",
            "round them, or test the fit without them",
        ),
    ),
    preface="the test of heterogeneity does not apply, since ",
)


# The baselines

_OR_THE_NPMLE = "or fit the NPMLE"
_NO_BASELINE = (
    Obstacle(
        lambda kind: kind.has_limits,
        "a baseline has an error that no limit confines",
        f"{_NO_LIMITS}, {_OR_THE_NPMLE}",
    ),
    Obstacle(
        lambda kind: kind.has_errors,
        "a baseline reverses no answer",
        f"{_NO_ERRORS}, {_OR_THE_NPMLE}",
    ),
)
_ONLY_THE_LOGIT = Obstacle(
    lambda kind: kind.has_cases,
    "of the baselines, only the logit fits choices among several alternatives",
    f"use baselines.logit, {_OR_THE_NPMLE}",
    is_final=True,
)


def _is_no_interval(kind: Kind) -> bool:
    """Whether a person's binary answers differ in more than the last term."""
    return not kind.has_cases and kind.has_varying_covariates


LOGIT = Tool(
    (
        *_NO_BASELINE,
        Obstacle(
            lambda kind: _is_no_interval(kind) and has_known_questions(kind),
            "a baseline takes a person's answers as one interval, so their rows may differ only in "
            "the last term",
            _PEOPLE_AS_CLUSTERS,
        ),
        Obstacle(
            lambda kind: _is_no_interval(kind) and not has_known_questions(kind),
            "a baseline takes a person's answers as one interval, so their rows may differ only in "
            "the last term",
            _FIRST_ANSWERS,
        ),
    )
)
PROBIT = Tool((_ONLY_THE_LOGIT, *LOGIT.obstacles))
OTHER_BASELINES = Tool(
    (
        _ONLY_THE_LOGIT,
        *_NO_BASELINE,
        Obstacle(
            lambda kind: kind.has_people,
            "a baseline other than logit or probit fits only single choices, not intervals or "
            "person= (--person)",
            f"use one of those, {_OR_THE_NPMLE}",
        ),
        Obstacle(
            lambda kind: not kind.has_intercept,
            "a baseline other than logit or probit has an intercept, since it leaves the centre of "
            "the error free",
            f"{_WITH_INTERCEPT}, or use one of those",
        ),
    )
)


# Confidence intervals


def has_known_questions(kind: Kind) -> bool:
    """Whether the questions were fixed, or all that could have been asked are listed."""
    return kind.questions in ("listed", "fixed", "assumed fixed")


def _fits_answers_apart(kind: Kind) -> bool:
    """Whether each row is a person of its own, or each case."""
    return len(kind.counted_rows) == kind.n_answers if kind.has_cases else not kind.has_people


_NO_INTERVAL = (
    Obstacle(
        lambda kind: kind.estimates_error_rate,
        "no interval allows for an estimated error rate",
        "to take a rate as known, fit with it, as in error_rate={rate} (--error-rate {rate})",
    ),
)
_NO_PERSON = Obstacle(
    lambda kind: _fits_answers_apart(kind) and not has_known_questions(kind),
    "the questions follow the earlier answers, as a follow-up bid does, yet each answer is fitted "
    "as another person's",
    "say whose each row is with person= (--person), or if the questions were fixed in advance, fit "
    "with questions='fixed' (--questions fixed)",
)
_NO_SUM_OVER_ROWS = Obstacle(
    lambda kind: kind.has_cases,
    "this method sums over comparisons of two alternatives, and which of those a case has depends "
    "on the choice that was made",
    None,
)
_NO_DROP = (
    Obstacle(
        lambda kind: kind.has_cases,
        "no cut-off of this kind has been shown to cover for choices among several alternatives",
        None,
    ),
    Obstacle(
        lambda kind: kind.is_repeated,
        "no cut-off of this kind has been shown to cover for repeated choices",
        None,
    ),
    Obstacle(
        lambda kind: kind.is_bracketed,
        "no cut-off of this kind has been shown to cover estimated fixed coefficients with several "
        "answers from a person",
        None,
        only_if_searched=True,
    ),
    Obstacle(
        lambda kind: kind.has_limits and not kind.has_people,
        "limits with estimated theta have only bias-aware intervals",
        None,
        only_if_searched=True,
    ),
)


def _needs_questions(method: str) -> tuple[Obstacle, ...]:
    """The obstacles to a method that sums over questions which were fixed in advance."""
    unknown = Obstacle(
        lambda kind: kind.questions in ("unknown", "adaptive"),
        f"the {method} method needs to know from questions= (--questions) what each person could "
        "have been asked, since these questions may follow the answers, as the ends of an "
        "interval and a follow-up bid do",
        None,
    )
    return (*_NO_INTERVAL, _NO_PERSON, unknown)


#: Each method by its name. The name ``"drop"`` stands for a cut-off that the user gives.
CONFIDENCE_METHODS = {
    "auto": Tool((*_NO_INTERVAL, _NO_PERSON)),
    "patterns": Tool(
        (
            *_needs_questions("patterns"),
            Obstacle(
                lambda kind: kind.has_sampling_weights or kind.has_fractional_counts,
                "the patterns method needs independent people in whole numbers, and so takes no "
                "sampling weights or fractional weights",
                None,
            ),
            Obstacle(
                lambda kind: kind.has_clusters and not kind.has_cases,
                "the patterns method needs independent people in whole numbers, and so takes no "
                "clusters of binary choices",
                None,
            ),
        )
    ),
    "bias-aware": Tool((_NO_SUM_OVER_ROWS, *_needs_questions("bias-aware"))),
    "hoeffding": Tool(
        (
            _NO_SUM_OVER_ROWS,
            *_needs_questions("hoeffding"),
            Obstacle(
                lambda kind: kind.has_sampling_weights,
                "Hoeffding's inequality does not hold with sampling weights",
                None,
            ),
        )
    ),
    "likelihood": Tool(
        (
            *_NO_INTERVAL,
            *_NO_DROP,
            Obstacle(
                lambda kind: kind.is_dependent and not kind.has_people,
                "no cut-off has been shown to cover estimated fixed coefficients under clusters or "
                "sampling weights, and the chi-squared one covers them only about half the time",
                None,
                only_if_searched=True,
            ),
        )
    ),
    "finite-sample": Tool(
        (
            *_NO_INTERVAL,
            *_NO_DROP,
            Obstacle(
                lambda kind: kind.is_bracketed,
                "the finite-sample method forecasts row by row, so it cannot serve the ends of an "
                "interval or a follow-up bid",
                None,
            ),
            Obstacle(
                lambda kind: kind.has_sampling_weights,
                "the finite-sample method is not valid with sampling weights, since the rows then "
                "need not follow the population's model",
                None,
            ),
            Obstacle(
                lambda kind: kind.has_fractional_counts,
                "the finite-sample method needs weights that count whole observations, and these "
                "are fractional",
                None,
            ),
        )
    ),
    "drop": Tool((*_NO_INTERVAL, *_NO_DROP)),
}
#: The remedy for a method that does not serve a model. No obstacle to the default has it.
USE_THE_DEFAULT = "use method='auto' (--confidence-method auto)"
INTERVAL_OF_AN_AVERAGE_EFFECT = Tool(
    (
        _CHANCES_OF_ALTERNATIVES,
        Obstacle(
            lambda kind: kind.interval is not None or kind.questions == "listed",
            "the rows of an average effect would depend on the answers",
            "bound an effect between two points",
        ),
    )
)
INTERVAL_OF_A_MEAN = Tool(
    (
        Obstacle(
            lambda kind: kind.has_limits,
            "a mean under limits has no interval while the fixed coefficients are estimated",
            _KNOWN_THETA,
            only_if_searched=True,
        ),
    )
)


def _features(kind: Kind) -> str:
    """What sets a model apart from single choices, in words."""
    found = []
    if kind.has_cases:
        found.append("several alternatives")
    elif kind.interval:
        found.append("intervals")
    elif kind.has_people:
        found.append("several answers from one person")
    if kind.has_errors:
        found.append("an error rate")
    if kind.has_limits:
        found.append("limits on the support")
    if not (kind.has_intercept or kind.has_cases):
        found.append("no random intercept")
    return " and ".join(found)


def _with_the_default(found: list[Obstacle], kind: Kind, searched: bool) -> list[Obstacle]:
    """The first reason to use the default confidence method, after any changes that it needs."""
    first = next(obstacle for obstacle in found if obstacle.remedy is None)
    others = CONFIDENCE_METHODS["auto"].obstacles_for(kind, searched)
    return [*others, first._replace(remedy=USE_THE_DEFAULT)]


def serves(tool: Tool, sample: Sample, searched: bool = False) -> bool:
    """Whether a tool serves a sample. ``searched`` says that fixed coefficients are estimated."""
    return not tool.obstacles_for(kind_of(sample), searched)


def require(tool: Tool, sample: Sample, searched: bool = False) -> None:
    """Refuse a sample that a tool does not serve, with every reason and its remedy."""
    kind = kind_of(sample)
    found = tool.obstacles_for(kind, searched)
    if not found:
        return
    if any(obstacle.remedy is None for obstacle in found):
        found = _with_the_default(found, kind, searched)
    text = ". Also, ".join(f"{obstacle.reason}; {obstacle.remedy}" for obstacle in found)
    rate = f"{float(kind.error_rate):g}" if kind.error_rate else "0.1"
    raise InputError(tool.preface + text.format(features=_features(kind), rate=rate))
