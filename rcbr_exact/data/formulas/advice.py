"""What to type in place of the functions of R and patsy that formulas do not have."""

from __future__ import annotations

from ...exact.rational import brief

SURV = 'Surv(left, right, type="interval2")'
DOUBLE_BOUNDED = "double_bounded(bid1, yes1, bid2, yes2)"
_SPLINE = "write its terms out, as in {x} + I({x}^2), or {x} + I(({x} - 40)*({x} > 40)) for a kink"
_CONDITION = "a condition is 0 or 1 already, so write I({x} > 0), or I(a*({x} > 0))"
_AS_NUMBER = "write I({x}), which takes numeric categories as numbers"
_CENTRE = "type the centre and the scale, as in I(({x} - 40)/10)"
_CATEGORY = "write it as a term of its own, as in y ~ C({x}) + cost"
_REMEDIES = {
    "ln": "write log({x})",
    "offset": "the last term before any '|' has coefficient +1, so put the offset there",
    "cbind": "it can only be the whole response, as in cbind(successes, failures) ~ x",
    "double_bounded": f"it can only be the whole response, as in {DOUBLE_BOUNDED} ~ 1",
    "cut": "write a condition for each band, as in I(20 < {x} <= 40)",
    "relevel": "write a condition for each other level, as in I({x} == 'bus')",
    "interaction": "write a:b",
    "Q": "put the name in backticks, as in `travel time`",
    **dict.fromkeys(("s", "bs", "ns", "cr", "rcs", "te"), _SPLINE),
    **dict.fromkeys(("ifelse", "if_else", "np.where"), _CONDITION),
    **dict.fromkeys(("as.numeric", "as.integer", "as.double"), _AS_NUMBER),
    **dict.fromkeys(("scale", "center", "standardize", "mean", "sd", "np.mean"), _CENTRE),
    **dict.fromkeys(("C", "factor", "as.factor", "as_factor", "ordered"), _CATEGORY),
}


def for_two_answers(first: str, second: str) -> str:
    """What to write for two columns of answers, which DCchoice joins as ``R1 + R2``."""
    return (
        "If they are the two answers of a double-bounded survey, write "
        f"'double_bounded(bid1, {first}, bid2, {second}) ~ 1' with the columns of the two bids, "
        "and with no bid on the right side"
    )


def instead_of_surv(arguments: list[str], kind: str | None) -> str:
    """The problem with a ``Surv()`` of these arguments and this ``type``, and its recoding."""
    time = arguments[0]
    status = arguments[-1]
    count = len(arguments)
    event = f"{status} marks the event"
    if count == 3 and kind in (None, "counting"):
        return (
            f"with three arguments, Surv() means that people enter the study at {time}, and "
            "delayed entry (left truncation) is not supported. No recoding allows for it, so use "
            "another program, unless everybody is followed from time 0"
        )
    if count == 3 and kind == "interval":
        left = f"{time}, but empty where {status} is 2"
        right = f"{time} where {status} is 1 or 2, {arguments[1]} where it is 3, and else empty"
    elif count == 2 and kind in (None, "right"):
        left = time
        right = f"{time} where {event}, and empty elsewhere"
    elif count == 2 and kind == "left":
        left = f"{time} where {event}, and empty elsewhere"
        right = time
    elif count == 1 and kind is None:
        left = right = time
    else:
        return f'Surv() is read only with type="interval2" and two ends; write {SURV}'
    ends = "If these are two ends already, add that type. Otherwise make" if count == 2 else "Make"
    return (
        f'Surv() is read only with type="interval2". {ends} a column left that is {left}; make a '
        f"column right that is {right}; and write {SURV}. Equal ends are an exact time, which "
        "needs '~ 1'; with covariates, widen it to the interval within which it was recorded"
    )


def instead_of(function: str, column: str, degree: int) -> str:
    """The problem and its remedy, given the call's first column and any degree after it.

    >>> instead_of("poly", "age", 3)
    'poly() is not supported; write the powers out, as in age + I(age^2) + I(age^3)'
    """
    if function == "poly":
        powers = " + ".join([column, *(f"I({column}^{k})" for k in range(2, degree + 1))])
        return f"poly() is not supported; write the powers out, as in {powers}"
    if function in _REMEDIES:
        return f"{function}() is not supported here; {_REMEDIES[function].format(x=column)}"
    return (
        f"{brief(function)} is not a function here; use + - * / ^, abs, log, log2, log10, log1p, "
        "exp and sqrt, compute the column first, or put a name with brackets in backticks"
    )
