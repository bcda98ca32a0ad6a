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
    below = sorted({b for _, b in pairs})
    short_years = below[0] > 12 and below[-1] < 100 and 0 < below[-1] - below[0] < len(below)
    dated = (
        all(a in _MONTHS and (b in _YEARS or short_years) for a, b in pairs)
        or all(a in _YEARS and b in _MONTHS for a, b in pairs)
        or all(a in _YEARS and b in (a + 1, (a + 1) % 100) for a, b in pairs)  # a season, 2019/20
    )
    return ratios[0][0] if dated else None


def are_packed_dates(values: Rationals) -> bool:
    """Whether distinct ascending numbers all look like 202001, 20200131, 2020.01 or 1.2020."""
    if len(values) < 2:
        return False

    def parts(scale: int, base: int, first: range, second: range) -> list[tuple[int, int]]:
        """Each value times ``scale`` as two digits in a ``base``, or nothing if some is not so."""
        found = []
        for value in values:
            high, low = map(int, divmod(value * scale, base))
            if high * base + low != value * scale or high not in first or low not in second:
                return []
            found.append((high, low))
        return found

    # The months of one year are evenly spaced, so they do no harm as numbers.
    if any(len(dict(parts(scale, 100, _YEARS, _MONTHS))) > 1 for scale in (1, 100)):
        return len(values) > 2
    days = dict(parts(1, 100, range(100 * _YEARS.start, 100 * _YEARS.stop), _DAYS))
    if len(days) > 1 and all(month % 100 in _MONTHS for month in days):
        return len(values) > 2
    months = parts(10_000, 10_000, _MONTHS, range(1950, 2051))
    return len(dict(months)) > 1 and any(year != 2000 for _, year in months)  # 1.2 is no date


def warn_of_dates(where: str, entry: str, reading: str) -> None:
    """Say that an entry looks like a date, and what it is read as."""
    warn(
        f"{where}: {brief(entry)} looks like a month or a date, but is read as {reading}. If "
        "these are dates, replace them by a count of months or days, such as 12*year + month",
        ModelWarning,
    )
