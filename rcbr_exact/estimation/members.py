"""An optimum in plain JSON values, as a result file holds its own and those of other thetas."""

from __future__ import annotations

import math
from typing import Any

from ..exact.rational import to_text
from .cells import Cell
from .optimum import Optimum


def _point(cell: Cell) -> list[str]:
    return [to_text(x) for x in cell.point]


def members_of(optimum: Optimum) -> dict[str, Any]:
    """The members of a file that describe an optimum. ``docs/formats.md`` defines them."""
    certificate, dimension, value = optimum.certificate, optimum.dimension, optimum.log_likelihood
    cells = optimum.cells
    return {
        "log_likelihood": value if math.isfinite(value) else None,
        "certificate": {
            "gap": to_text(certificate.gap),
            "lower": to_text(certificate.lower),
            "upper": to_text(certificate.upper),
            "radius": to_text(certificate.radius),
            "settled": certificate.settled,
            "stopped": optimum.stopped,
        },
        "uniqueness": {
            "is_unique": None if dimension is None else dimension == 0,
            "dimension": dimension,
        },
        "support": [{"mass": to_text(c.mass), "point": _point(c)} for c in cells if c.mass],
        "other_cells": [{"point": _point(c)} for c in cells if not c.mass],
    }
