"""Numbers typed after a flag: in order, or by name."""

from __future__ import annotations

import re

from ..errors import InputError


def values(text: str, flag: str) -> list[str] | dict[str, str]:
    """The entries of ``1,-2`` or of ``time=1,cost=-2``. A name may hold commas and equals signs.

    >>> values("1, -2/3", "--at"), values("time=1, I(a >= 2)=0", "--at")
    (['1', '-2/3'], {'time': '1', 'I(a >= 2)': '0'})
    """
    if "=" not in text:
        return [entry.strip() for entry in text.split(",")]
    *parts, rest = re.split(r"=([^,=]*),", text + ",")
    names = [name.strip() for name in parts[::2]]
    found = dict(zip(names, map(str.strip, parts[1::2]), strict=True))
    if rest or len(found) < len(names) or not all(names):
        raise InputError(
            f"{flag} {text!r} cannot be read; write NAME=VALUE,... with each name once"
        )
    return found
