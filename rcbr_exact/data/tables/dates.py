"""Recognise columns of dates that can also be read as numbers, such as 1/2020 and 202001."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from ...errors import ModelWarning, warn
from ...exact.arrays import Rationals
from ...exact.rational import brief

_RATIO = re.compile(r"([0-9]{1,4})/([0-9]{1,4})")
_YEARS, _MONTHS, _DAYS = range(1900, 2101), range(1, 13), range(1, 32)


def date_among_ratios(entries: Iterable[Any]) -> str | None:
    """An entry such as 1/2020, if all the ratios among some entries look like dates.

    >>> date_among_ratios(["7", "3/2020"]), date_among_ratios(["1/2000", "1/4000"])
    ('3/2020', None)
    """
    texts = (x.strip() for x in entries if isinstance(x, str) and "/" in x)
    ratios = [match for text in texts if (match := _RATIO.fullmatch(text))]
    if not ratios:
        return None
    # Nobody pads a fraction with a zero, as in 01/20 or 25/03.
    padded = (r[0] for r in ratios if re.search(r"\b0[0-9]\b", r[0]))
    if found := next(padded, None):
        return found

    pairs = [(int(ratio[1]), int(ratio[2])) for ratio in ratios]
    # Years of two digits are too large for months, and several of them follow with no gap.
    denominators = sorted({b for _, b in pairs})
    least, greatest = denominators[0], denominators[-1]
    is_a_run = len(denominators) > 1 and greatest - least == len(denominators) - 1
    short_years = is_a_run and least > 12 and greatest < 100

    month_first = all(a in _MONTHS and (b in _YEARS or short_years) for a, b in pairs)
    year_first = all(a in _YEARS and b in _MONTHS for a, b in pairs)
    seasons = all(a in _YEARS and b in (a + 1, (a + 1) % 100) for a, b in pairs)  # as 2019/20
    return ratios[0][0] if month_first or year_first or seasons else None


def are_packed_dates(values: Rationals) -> bool:
    """Whether distinct ascending numbers all look like 202001, 20200131, 2020.01 or 1.2020."""
    if len(values) < 2:
        return False

    # Year and month, as in 202001 or 2020.01. The months of one year are evenly spaced, and so do
    # no harm as numbers.
    for scale in (1, 100):
        years = {year for year, _ in _two_fields(values, scale, 100, _YEARS, _MONTHS)}
        if len(years) > 1:
            return len(values) > 2

    # Year, month and day, as in 20200131. The days of one month are evenly spaced too.
    packed_months = range(100 * _YEARS.start, 100 * _YEARS.stop)
    months = {month for month, _ in _two_fields(values, 1, 100, packed_months, _DAYS)}
    if len(months) > 1 and all(month % 100 in _MONTHS for month in months):
        return len(values) > 2

    # Month and year, as in 1.2020. The number 1.2 would be January 2000, so that year is no sign.
    dates = _two_fields(values, 10_000, 10_000, _MONTHS, range(1950, 2051))
    months = {month for month, _ in dates}
    return len(months) > 1 and any(year != 2000 for _, year in dates)


def _two_fields(
    values: Rationals, scale: int, base: int, highs: range, lows: range
) -> list[tuple[int, int]]:
    """The pairs with ``value * scale == high * base + low``, if all lie in the given ranges.

    If some value has no such pair, the list is empty.
    """
    found = []
    for value in values:
        high, low = map(int, divmod(value * scale, base))
        if high * base + low != value * scale or high not in highs or low not in lows:
            return []
        found.append((high, low))
    return found


def warn_of_dates(where: str, entry: str, reading: str) -> None:
    """Say that an entry looks like a date, and what it is read as."""
    warn(
        f"{where}: {brief(entry)} looks like a month or a date, but is read as {reading}. If "
        "these are dates, replace them by a count of months or days, such as 12*year + month",
        ModelWarning,
    )
