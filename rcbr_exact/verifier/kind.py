"""The verifier's own record of what kind of model a result file has."""

from __future__ import annotations

from typing import Any, NamedTuple

from gmpy2 import mpq

from ..results.document import rational


class Kind(NamedTuple):
    """The features of a file's model, which combine freely."""

    has_intercept: bool
    has_slopes: bool
    has_people: bool
    has_limits: bool
    #: Whether the rows are comparisons within choices among several alternatives.
    has_cases: bool
    #: If the response is an interval, the end that belongs to it; otherwise None.
    interval: str | None
    #: The chance that an answer is reversed, which is 0 if the file states none.
    error_rate: mpq

    @property
    def has_errors(self) -> bool:
        """Whether answers may be reversed, so that entries lie between 0 and 1."""
        return self.error_rate > 0

    @property
    def is_single(self) -> bool:
        """Whether this is the paper's model: one choice a person, an intercept, and no more."""
        return self.has_intercept and not (self.has_people or self.has_limits or self.has_errors)

    @property
    def is_on_line(self) -> bool:
        """Whether eta is only an intercept, which each person's answers put in an interval."""
        return self.has_intercept and not self.has_slopes and not self.has_errors


def kind_of(document: dict[str, Any]) -> Kind:
    """The kind of model in a result file that has been migrated."""
    model, sample = document["model"], document["sample"]
    return Kind(
        has_intercept=model["intercept"],
        has_slopes=bool(sample["z"]),
        has_people=sample["people"] is not None,
        has_limits=bool(sample["limits"]),
        has_cases="choices" in sample,
        interval=model["interval"],
        error_rate=rational(model["error_rate"] or "0", "model.error_rate"),
    )
