"""Messages as a user of the command line should read them.

The library cannot know who called it, so a remedy names an argument and then its flag in brackets,
as in ``pass overwrite=True (--overwrite)``. The command line shows the flag alone.
"""

import re

#: An argument inside its call, as in ``confidence(method='likelihood')``.
_CALL = r"[a-z_]+\([a-z_]+=[^\s()]*\)"
#: An argument alone, with or without a value.
_ARGUMENT = r"[a-z_]+(?:=\S*)?"
_ARGUMENT_AND_FLAG = re.compile(rf"\b(?:{_CALL}|{_ARGUMENT}) \((--[a-z][^()]*)\)")


def for_the_shell(message: str) -> str:
    """The message with each Python argument replaced by the flag that follows it in brackets.

    >>> for_the_shell("use algorithm='sweep' (--algorithm sweep), or set theta= (--theta)")
    'use --algorithm sweep, or set --theta'
    """
    return _ARGUMENT_AND_FLAG.sub(r"\1", message)
