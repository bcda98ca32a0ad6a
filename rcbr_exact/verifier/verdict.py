"""What the verifier reports, and how a check says that a claim is false."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from .. import pickles

#: What is said of a file that passes only because of its version.
OLDER_RULE = (
    "The file is older than the rule that nobody is exactly indifferent, and a point in it breaks "
    "that rule; fit again for one that does not."
)


class Refuted(Exception):
    """Carries the claim that fails, and the reason."""


def require(holds: object, claim: str, otherwise: str) -> None:
    """Refute a claim, for the reason ``otherwise``, unless ``holds`` is true."""
    if not holds:
        raise Refuted(claim, otherwise)


@pickles.as_plain_data
@dataclass(frozen=True, repr=False)
class Verification:
    """What ``verify`` found. Claims are named by their place in the result file.

    Attributes:
        proven: What was proven of each claim.
        unchecked: Why each of these claims was neither proven nor refuted.
        failure: The first claim that fails and the reason, or None. Later ones are not examined.

    Example:
        >>> report = Verification({}, {"model": "outside", "profile": "too long"}, None)
        >>> report.ok, report.complete
        (True, False)
        >>> print(str(report).splitlines()[-1])
        Incomplete: no claim is refuted, but these are unchecked: profile.
    """

    proven: Mapping[str, str]
    unchecked: Mapping[str, str]
    failure: tuple[str, str] | None

    def __post_init__(self) -> None:
        for name in ("proven", "unchecked"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))

    def __setstate__(self, state: dict[str, Any]) -> None:
        pickles.fill(self, state)
        self.__post_init__()

    @property
    def ok(self) -> bool:
        """Whether no claim fails. If so, the gap over all cells is among those proven."""
        return self.failure is None

    @property
    def complete(self) -> bool:
        """Whether every claim is proven, apart from ``model``, which is taken on trust."""
        return self.ok and self.unchecked.keys() <= {"model"}

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        """The report itself, since this is what a notebook or a prompt shows."""
        lines = [f"proven     {claim}: {text}" for claim, text in self.proven.items()]
        lines += [f"UNCHECKED  {claim}: {text}" for claim, text in self.unchecked.items()]
        if self.failure:
            claim, reason = self.failure
            last = f"FAILED     {claim}: {reason}"
        elif self.complete:
            last = f"Verified: {len(self.proven)} claims proven, {len(self.unchecked)} unchecked."
            if "certificate.stopped" in self.proven:
                last += " The fit was stopped early, and does not claim to be the maximum."
            if "version" in self.proven:
                last += f" {OLDER_RULE}"
        else:
            left = ", ".join(claim for claim in self.unchecked if claim != "model")
            last = f"Incomplete: no claim is refuted, but these are unchecked: {left}."
        return "\n".join([*lines, last])
