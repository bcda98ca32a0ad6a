"""What a check found."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from gmpy2 import mpfr, mpq

from ... import pickles
from ...exact.digits import number
from ...exact.rational import to_decimal

Kind = Literal[
    "cell-count",
    "maximal-cell-count",
    "missing-cell",
    "phantom-cell",
    "repeated-cell",
    "wrong-side",
    "masses",
    "shortfall",
    "log-likelihood",
    "bounds",
    "effect-bounds",
    "maximum-score",
    "theta",
    "crash",
    "hang",
    "malformed",
]

RIGHT_FOR_DOUBLES = (
    "the answer is right for the doubles nearest these decimals; "
    "--doubles --floats binary judges it so"
)


def shown(value: Any, digits: int = 10) -> str:
    """An exact number of any size, rounded for a message."""
    # The number is rounded to binary first. Four bits for each digit, and forty to spare, keep
    # that rounding far below the last digit that is shown.
    return format(mpfr(mpq(value), 4 * digits + 40), f".{digits}g").removesuffix(".0")


@pickles.as_plain_data
@dataclass(frozen=True)
class Cause:
    """The place in the sample that a finding is about, for pictures and for JSON.

    Attributes:
        signs: The cell that is missing, false, repeated, missed or short of mass.
        inside: A point strictly inside that cell, if it exists, as exact decimals.
        point: The answer's own point that is misplaced.
        rows: The rows at fault, by their positions in the sample.
        price: The cell's price under the submitted distribution, as a decimal or ``"inf"``.
        queries: The points (*z, v - w . theta) at which a bound is wrong.
        by_rounding: Whether the rounding of a point's coordinates explains the finding.
        support: The answer's masses, each with its point, if a picture is to show them.
    """

    signs: str | None = None
    inside: tuple[str, ...] | None = None
    point: tuple[mpq, ...] | None = None
    rows: tuple[int, ...] = ()
    price: str | None = None
    queries: tuple[tuple[mpq, ...], ...] = ()
    by_rounding: bool = False
    support: tuple[tuple[mpq, tuple[mpq, ...]], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The members that are set. Rows count from 1, as they do in messages."""
        members = {
            "signs": self.signs,
            "inside": self.inside and list(self.inside),
            "point": self.point and list(map(to_decimal, self.point)),
            "rows": [row + 1 for row in self.rows],
            "price": self.price,
            "by_rounding": self.by_rounding,
        }
        return {key: value for key, value in members.items() if value}


class _KindAndMessage(NamedTuple):
    kind: Kind
    message: str


@pickles.as_plain_data
class Finding(_KindAndMessage):
    """One thing that is wrong, as a pair of its ``kind`` and its ``message``.

    The kind is stable between releases, and the message is not.
    """

    _cause = Cause()


def finding_with(kind: Kind, message: str, cause: Cause) -> Finding:
    """A finding that also carries its cause."""
    finding = Finding(kind, message)
    finding._cause = cause
    return finding


def finding_dict(finding: Finding) -> dict[str, Any]:
    """A finding as plain values for JSON."""
    return finding._asdict() | finding._cause.to_dict()


@pickles.as_plain_data
@dataclass(frozen=True)
class Verdict:
    """The outcome of ``check``. It is true if nothing is wrong, and prints as a report.

    Attributes:
        findings: What is wrong.
        checked: The answer's keys.
        shortfall: A proven lower and upper bound on how far the submitted distribution's
            log-likelihood is below the maximum. They are infinite floats if it gives a row
            probability 0. None if no distribution was submitted.
        tolerance: The largest error allowed in a log-likelihood, after scaling by the weights.
        probability_tolerance: The largest error allowed in a mass, their sum or a bound.
        verified: Whether the independent verifier proved our own fit before it was used.
        caveats: Sentences that say what the verifier did not prove of our own answer.
        right_for_doubles: Whether the answer fails only because the sample's numbers are taken
            as written, and passes for their nearest doubles.
    """

    findings: tuple[Finding, ...]
    checked: tuple[str, ...]
    shortfall: tuple[Fraction, Fraction] | tuple[float, float] | None
    tolerance: Fraction
    probability_tolerance: Fraction
    verified: bool = False
    caveats: tuple[str, ...] = ()
    right_for_doubles: bool = False

    def __bool__(self) -> bool:
        return not self.findings

    def _shortfall_texts(self, digits: int) -> list[str] | None:
        """The ends of the shortfall, rounded outward so that they still enclose it."""
        if self.shortfall is None:
            return None
        lower, upper = self.shortfall
        if isinstance(upper, float):
            return ["inf", "inf"]
        return [number(lower, digits, "down"), number(upper, digits, "up")]

    def to_dict(self) -> dict[str, Any]:
        """Give the verdict as plain values, which ``rcbr-exact check --json`` prints.

        Returns:
            A dictionary with ``passed`` and each attribute. Numbers that may pass the range of
            doubles are strings. A finding also has the cell, point, rows or price that it names.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[1, 0], v=[0, 1])
            >>> found = rx.check(fit, {"sign_vectors": ["--", "++"]}).to_dict()
            >>> found["passed"], found["findings"][0]["signs"], found["findings"][0]["inside"]
            (False, '+-', ['0.5'])
        """
        return {
            "passed": bool(self),
            "checked": list(self.checked),
            "findings": list(map(finding_dict, self.findings)),
            "shortfall": self._shortfall_texts(17),
            "tolerance": number(self.tolerance, 17),
            "probability_tolerance": number(self.probability_tolerance, 17),
            "verified": self.verified,
            "caveats": list(self.caveats),
            "right_for_doubles": self.right_for_doubles,
        }

    def __str__(self) -> str:
        checked = f"Checked: {', '.join(self.checked)}."
        if self.right_for_doubles:
            lines = [f"Failed, but {RIGHT_FOR_DOUBLES}.", checked]
        elif self.findings:
            lines = [f"Failed. {checked}"]
        else:
            lines = [f"Passed. {checked}"]
        lines += [f"  {kind}: {message}" for kind, message in self.findings]
        ends = self._shortfall_texts(6)
        if ends and ends[1] != "inf":
            lines.append(f"The distribution is proven to fall short by at most {ends[1]}.")
        lines.append(
            f"Tolerances: {shown(self.tolerance, 6)} in log-likelihood, "
            f"{shown(self.probability_tolerance, 6)} in probability."
        )
        if self.verified:
            lines.append("Our own fit was verified before it was used.")
        return "\n".join([*lines, *self.caveats])
