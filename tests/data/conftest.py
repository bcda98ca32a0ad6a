from fractions import Fraction

import pytest


def _exact(column):
    return [Fraction(int(x.numerator), int(x.denominator)) for x in column.exact()]


@pytest.fixture(scope="session")
def values():
    """A column as a list of fractions."""
    return _exact


@pytest.fixture(scope="session")
def rows():
    """A sample as tuples (y, *z, v, *w)."""

    def of(sample):
        x = sample.x
        return list(zip(sample.y.tolist(), *map(_exact, (*x.z, x.v, *x.w)), strict=True))

    return of


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Save text or bytes, byte for byte, and give the path."""
    path = tmp_path_factory.mktemp("data") / "table"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
