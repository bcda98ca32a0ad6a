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
    # Signs between backticks belong to a name, so they are hidden while the text is cut.
    hidden = re.sub("`[^`]*`", lambda name: "_" * len(name[0]), text) + ","

    # A value runs from an equals sign to the next comma. Its name is the text since the last value.
    found = {}
    start = count = 0
    for value in re.finditer(r"=([^,=]*),", hidden):
        name = text[start : value.start()].strip()
        found[name] = text[value.start(1) : value.end(1)].strip()
        start = value.end()
        count += 1

    # No text may be left over, and no name may be repeated or empty.
    names = {name.replace("`", "") for name in found}
    if start < len(hidden) or len(names) < count or not all(names):
        raise InputError(
            f"{flag} {text!r} cannot be read; write NAME=VALUE,... with each name once"
        )
    return found
