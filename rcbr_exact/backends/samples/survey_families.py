"""Seeded random samples of the models other than single choices, with many ties."""

from __future__ import annotations

from random import Random

from gmpy2 import mpq

from .rules import Range, Rules, limited_axes
from .structured import FAMILIES, structured_sample
from .survey import Reply, Survey, is_case

#: Doubles hold these error rates.
RATES = (mpq(1, 16), mpq(1, 8), mpq(1, 4))
#: The most rows of a sample of intervals with no covariate, and of any other, unless told.
MOST_INTERVALS = 30
MOST_ROWS = 10
#: The same for a sample of cases, each of which takes several rows.
MOST_ALTERNATIVES = 20


def _limits(rng: Random, dim: int, middle: int, has_cases: bool = False) -> tuple[Range, ...]:
    """Limits on one or two things. Those on the first coefficient and the index hold ``middle``."""
    axes = limited_axes(dim, has_cases)
    chosen = rng.sample(axes, rng.randint(1, min(2, len(axes))))
    limits = []
    for axis in axes:
        if axis in chosen:
            centre = middle if axis in (0, None) else 0
            lower, upper = mpq(centre - rng.randint(0, 3)), mpq(centre + rng.randint(1, 3))
            limits.append(Range(axis, *rng.choice(((lower, None), (None, upper), (lower, upper)))))
    return tuple(limits)


def _interval(rng: Random, z: tuple[mpq, ...], span: int) -> list[tuple[int, tuple[mpq, ...]]]:
    """The pairs (y, x) of an interval with whole positive ends, as times of inspection are."""
    lower = rng.randint(1, span)
    shape = rng.choice(("two ends", "two ends", "two ends", "lower", "upper", "exact"))
    is_exact = shape == "exact" and not z
    upper = lower if is_exact else lower + rng.randint(1, 1 + span // 2)
    ends = [(1, (*z, mpq(lower))), (0, (*z, mpq(upper)))]
    if shape == "lower":
        return ends[:1]
    return ends[1:] if shape == "upper" else ends


def _choices(
    rng: Random, pool: list[tuple[mpq, ...]], rules: Rules, count: int
) -> list[tuple[int, tuple[mpq, ...]]]:
    """The pairs (y, x) of somebody with random coefficients, who answers some of the questions."""
    eta = [mpq(rng.randint(-21, 21), 7) for _ in pool[0]]
    intercept = eta[0] if rules.intercept else 0
    answers = []
    for x in rng.choices(pool, k=count):
        *z, v = x
        prefers = intercept + sum(a * b for a, b in zip(z, eta[1:], strict=True)) >= v
        is_reversed = rng.random() < rules.error_rate
        answers.append((int(prefers != is_reversed), x))
    return answers


def _draw(rng: Random, model: str, dim: int, closed: str, rows: int) -> Survey | None:
    """A sample of so many rows, or None if the limits that were drawn shut too many people out."""
    parts = model.split("+")
    is_interval = "intervals" in parts
    span = rng.choice((3, 6, 20))
    rules = Rules(
        closed=closed if is_interval else None,
        has_people=not is_interval and model != "limits",
        intercept="no-intercept" not in parts,
        error_rate=rng.choice(RATES) if "errors" in parts else mpq(0),
        limits=_limits(rng, dim, span // 2 if is_interval else 0) if "limits" in parts else (),
    )

    # Everybody's questions come from one small pool, so that many tie.
    slopes = dim - 1 if rules.intercept else dim
    _, z, v = structured_sample(rng.choice(FAMILIES), rng, max(dim + 3, rows // 2), slopes)
    pool = [tuple(map(mpq, (*row, end))) for row, end in zip(z, v, strict=True)]
    weights = rng.choice(((1,), (1,), (1,), (1, 2, 5)))  # One sample in four is weighted.

    # Add people until there are enough rows, and leave out any who are impossible.
    replies: list[Reply] = []
    left = rows
    for person in range(10 * rows):
        count = min(left, rng.randint(1, 3)) if rules.has_people else 1
        if is_interval:
            answers = _interval(rng, rng.choice(pool)[:-1], span)
        else:
            answers = _choices(rng, pool, rules, count)
        weight = mpq(rng.choice(weights))
        own = tuple(Reply(person, y, x, weight) for y, x in answers)
        may_be_impossible = bool(rules.limits) or not rules.intercept
        if may_be_impossible and not Survey(own, rules).is_possible:
            continue
        replies += own
        left -= count
        if not left:
            return Survey(tuple(replies), rules)
    return None


def _menu(rng: Random, dim: int, intercepts: int) -> list[tuple[mpq, ...]]:
    """The (*z, v) of a few alternatives. The first columns are the dummies of any intercepts."""
    rows = []
    for alternative in range(intercepts + 1 if intercepts else rng.randint(2, 4)):
        dummies = [int(alternative == k + 1) for k in range(intercepts)]
        others = [rng.randint(0, 2) for _ in range(dim + 1 - intercepts)]
        rows.append(tuple(map(mpq, (*dummies, *others))))
    return rows


def _case(
    rng: Random, menu: list[tuple[mpq, ...]], size: int, eta: list[mpq], rate: mpq
) -> list[Reply]:
    """A choice by somebody with these coefficients, among so many rows of a menu."""

    def utility(alternative: int) -> mpq:
        *z, v = menu[alternative]
        return sum((a * b for a, b in zip(z, eta, strict=True)), -v)

    offered = sorted(rng.sample(range(len(menu)), size))
    chosen = max(offered, key=utility)
    if rng.random() < rate:
        chosen = rng.choice([other for other in offered if other != chosen])
    return [Reply(0, int(k == chosen), menu[k], alternative=k) for k in offered]


def _draw_cases(rng: Random, model: str, dim: int, rows: int) -> Survey | None:
    """A sample of cases with so many rows in all, or None if those that were drawn do not serve."""
    parts = model.split("+")
    rules = Rules(
        has_people=True,
        intercept=False,
        error_rate=rng.choice(RATES) if "errors" in parts else mpq(0),
        limits=_limits(rng, dim, 0, has_cases=True) if "limits" in parts else (),
        has_cases=True,
    )

    # Everybody's cases come from a few menus, so that many tie.
    intercepts = rng.choice((0, dim, max(dim - 1, 1)))
    menus = [_menu(rng, dim, intercepts) for _ in range(2 + rows // 8)]
    weights = rng.choice(((1,), (1,), (1,), (1, 2, 5)))

    # Add people until there are enough rows, and leave out any who are impossible. A case needs
    # two rows, so no person may leave just one.
    replies: list[Reply] = []
    for person in range(10 * rows):
        eta = [mpq(rng.randint(-21, 21), 7) for _ in range(dim)]
        weight = mpq(rng.choice(weights))
        own: list[Reply] = []
        for menu in rng.choices(menus, k=rng.randint(1, 3)):
            size = rng.choice((len(menu), rng.randint(2, len(menu))))
            case = _case(rng, menu, size, eta, rules.error_rate)
            number = len(replies) + len(own)
            left = rows - number - size
            if is_case(case) and (left == 0 or left > 1):
                own += [row._replace(person=person, weight=weight, case=number) for row in case]
        if own and Survey(tuple(own), rules).is_possible:
            replies += own
        if len(replies) == rows:
            return Survey(tuple(replies), rules)
    return None


def random_survey(
    model: str, dim: int, seed: int, index: int, rows: int | None = None, closed: str = "lower"
) -> Survey:
    """One sample of a model, which these arguments fix.

    >>> len(random_survey("intervals+limits", dim=2, seed=0, index=4, rows=7).rows)
    7
    """
    rng = Random(f"{model} {seed} {index}")
    has_cases = model.startswith("alternatives")
    most = MOST_ALTERNATIVES if has_cases else MOST_ROWS
    if model.startswith("intervals") and dim == 1:
        most = MOST_INTERVALS
    size = rows or rng.randint(3, most)
    while True:
        # Limits on the index hold at every row, so people who are possible alone may not be so
        # together.
        if has_cases:
            survey = _draw_cases(rng, model, dim, size)
        else:
            survey = _draw(rng, model, dim, closed, size)
        if survey and survey.is_possible:
            return survey
