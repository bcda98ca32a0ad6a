"""Price by one route, however small the sample, so that tests can compare the routes."""

import math
from contextlib import contextmanager
from unittest.mock import patch

from rcbr_exact.estimation import solving
from rcbr_exact.estimation.pricing import routes


@contextmanager
def forced(route):
    most = {"sweep": math.inf, "boxes": 0}[route]
    with (
        patch.object(solving, "SMALL", 0),
        patch.multiple(routes, SWEPT_LINES=most, SWEPT_PLANE_LINES=most),
        patch.object(routes, "of_sweeping", lambda _: math.inf),
    ):
        yield
