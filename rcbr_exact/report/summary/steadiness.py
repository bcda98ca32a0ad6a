"""What a table says of theta's rivals: the values that tie with the reported one, or nearly do."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from ...bounds.over_cells import Bounds
from ..text import counted
from .estimates import Estimates, Figure
from .subjects import MEAN, TURNBULL, Subject

#: The label of a range over the fits that came near the best.
NEAR = "near-best fits"
#: A headline figure moves *far* if it moves by more than this part of its scale.
_FAR = Fraction(1, 10)
#: A crossing of two thresholds is off by at most this many units in the last rounded digit.
_ROUNDING_MARGIN = 4
_HEADLINES = ("median", MEAN, TURNBULL)


def _finite(ranges: Iterable[Bounds]) -> list[Fraction]:
    """The finite ends of some ranges. Only an infinite end is a float."""
    return [end for bounds in ranges for end in bounds if not isinstance(end, float)]


def movement(figure: Figure) -> Fraction | float:
    """The most by which an end of a figure moves among the near-best fits."""
    moves: list[Fraction | float] = [Fraction(0)]
    for own, near in zip(figure.own, figure.near or figure.own, strict=True):
        if own != near:
            is_infinite = isinstance(own, float) or isinstance(near, float)
            moves.append(math.inf if is_infinite else abs(own - near))
    return max(moves)


def supported_digits(figure: Figure, digits: int) -> int:
    """At most so many digits, and none after the first that the near-best fits change."""
    move, size = movement(figure), max(map(abs, _finite([figure.own])), default=Fraction(0))
    if not move or not size:
        return digits
    if isinstance(move, float):
        return 1
    return max(1, min(digits, _exponent(size) - _exponent(move) + 1))


def near_range(figure: Figure, digits: int) -> Bounds | None:
    """A figure's near-best range, rounded outward at the last place that its estimate keeps."""
    size = max(map(abs, _finite([figure.own])), default=Fraction(0))
    if figure.near is None or not size or not movement(figure):
        return figure.near
    unit = Fraction(10) ** (_exponent(size) - supported_digits(figure, digits) + 1)
    ends = []
    for end, rounded in zip(figure.near, (math.floor, math.ceil), strict=True):
        if isinstance(end, float) or not end:
            ends.append(end)
        else:
            # A small end keeps its first digit, since 0 would say that its sign is in doubt.
            step = min(unit, Fraction(10) ** _exponent(abs(end)))
            ends.append(rounded(end / step) * step)
    return Bounds._make(ends)


def _exponent(value: Fraction) -> int:
    """The power of ten of a positive number's first digit."""
    return math.floor(math.log10(value.numerator) - math.log10(value.denominator))


def moving_far(estimates: Estimates, subjects: list[Subject]) -> list[str]:
    """The headings of the medians and means that move far among the near-best fits.

    The scale of a coefficient is the spread of its quartiles. A switching point is quoted as an
    amount, so its scale is its own size if that is less.
    """
    if estimates.rivals is None or estimates.rivals.kind != "near":
        return []
    found = set()
    for subject in subjects:
        quartiles = _finite(estimates.quartiles(subject))
        spread = max(quartiles, default=Fraction(0)) - min(quartiles, default=Fraction(0))
        for (_, heading), figure in estimates.of([subject]).items():
            size = max(map(abs, _finite([figure.own])), default=Fraction(0))
            scale = spread or size
            if subject.is_switch and size:
                scale = min(scale, size)
            if movement(figure) > _FAR * scale:
                found.add(heading)
    return [heading for heading in _HEADLINES if heading in found]


def covers_all_ties(estimates: Estimates) -> bool:
    """Whether the printed ranges are those over all the tied values, and not over some of them."""
    rivals, sample = estimates.rivals, estimates.fit.sample
    if rivals is None or not rivals.is_complete:
        return False
    # The rivals are complete for shares and means only at the control's least and greatest values.
    extremes = {abs(sample.x.w[0].values[0]), abs(sample.x.w[0].values[-1])}
    subjects = estimates.subjects.printed
    is_dummy = len(sample.x.w[0].values) == 2
    return is_dummy and all(x.is_switch and abs(x.of.controls[0]) in extremes for x in subjects)


def samples_the_ties(estimates: Estimates) -> bool:
    """Whether theta has tied values, and the printed ranges are over only some of them."""
    is_tied = estimates.rivals is not None and estimates.rivals.kind == "tied"
    return is_tied and not covers_all_ties(estimates)


def explanation(estimates: Estimates) -> str:
    """A sentence on how the other figures allow for the rivals, if there are any."""
    rivals = estimates.rivals
    if rivals is None:
        return ""
    if rivals.kind == "near":
        return (
            f"Near-best fits are those at other values of theta that came within {rivals.drop:.2g} "
            "of the best log-likelihood; a longer search may find more."
        )
    if covers_all_ties(estimates):
        return "Several values of theta tie, and the other figures range over them all."
    if any(end is None for ends in rivals.ranges for end in ends):
        return (
            "Values of theta tie out to infinity. The other figures range over only some of them, "
            "and any that depends on theta may be unbounded."
        )
    return (
        "Several values of theta tie. The other figures range over only some of them, so they "
        "may be too narrow."
    )


def gaps_in_the_range(estimates: Estimates) -> str:
    """A sentence if the tied range of theta holds values that are no maximisers."""
    profile, rivals = estimates.fit.profile, estimates.rivals
    if profile is None or rivals is None or rivals.kind != "tied":
        return ""
    if not rivals.knows_ranges:
        return "The tied range spans the maximisers that were met, and there may be others."
    if profile.intervals and len(profile.intervals) > 1:
        return (
            f"The maximisers are {counted(len(profile.intervals), 'stretch', 'stretches')} of it."
        )
    return ""


def rests_on_rounding(estimates: Estimates) -> bool:
    """Whether theta's maximisers are only slivers that the rounding of functions may have opened.

    Equal ratios of bids have equal differences of logarithms, but not once those are rounded. The
    thresholds then cross one by one, and can stand in an order that the true ones never have.
    """
    profile, digits = estimates.fit.profile, estimates.fit.sample.model.digits
    if profile is None or not profile.intervals or digits is None:
        return False
    size = max(abs(v) for v in estimates.fit.sample.x.v.values[[0, -1]])
    shifts = estimates.fit.sample.x.w[0].values
    error = _ROUNDING_MARGIN * size / 10 ** (digits - 1)
    return all(
        low is not None and high is not None and 0 < (high - low) * (shifts[-1] - shifts[0]) < error
        for low, high in profile.intervals
    )


def on_rounding(estimates: Estimates) -> str:
    """A sentence if the maximum may exist only for the rounded values of functions."""
    if not rests_on_rounding(estimates):
        return ""
    return (
        "Theta's maximisers are no wider than the rounding of the logarithms or other functions, "
        "so the maximum may exist only for the rounded values. Compare fits at other thetas."
    )


def warning(estimates: Estimates, subjects: list[Subject]) -> str:
    """A sentence if some headline figure moves far among the near-best fits."""
    headings = moving_far(estimates, subjects)
    if not headings:
        return ""
    *first, last = headings
    moves = f"{', '.join(first)} and {last} move" if first else f"{last} moves"
    return (
        f"The {moves} far among the near-best fits, so another seed could give other "
        "figures. Quote the near-best range, or use fewer controls."
    )
