"""The shortcuts for large plain files give just what the general reader gives."""

import random
from fractions import Fraction

import numpy as np
import pytest

from rcbr_exact import InputError
from rcbr_exact.data import read_table
from rcbr_exact.data.files import delimited, entries, notation
from rcbr_exact.data.tables import numeric

ENTRIES = ["1", "-0.5", "007", "1.250", "2.5e-07", "-1e+05", "1E3", " 4 ", "0.1", "-0", "1/3"]
#: The first two are the same double.
ENTRIES += ["0.10000000000000000001", "0.10000000000000000002", "", "NA", '"7"', "a", "1,5", "-99"]


def outcome(path, options):
    try:
        table = read_table(path, **options)
        found = [table.names, [table.place(row) for row in range(len(table))]]
        for column in map(table.variable, table.names):
            rows = np.flatnonzero(~column.missing(np.arange(len(table))))
            numbers = column.numbers(rows)
            found.append((rows.tolist(), numbers.values.tolist(), numbers.codes.tolist()))
    except InputError as error:
        return str(error)
    return found


def test_against_the_general_reader(tmp_path, monkeypatch):
    rng, path, read = random.Random(0), tmp_path / "a.csv", 0
    for _ in range(300):
        mark, pool = rng.choice(",;\t"), rng.sample(ENTRIES, 3)
        widths = rng.choices([2, 0, 1, 3], [30, 2, 1, 1], k=rng.randint(0, 6))
        lines = [mark.join(rng.choices(pool, k=width)) for width in widths]
        path.write_text("\n".join([f"a{mark}b", *lines]) + rng.choice(["", "\n", "\n\n"]))
        options = rng.choice([{}, {}, {"missing": "-99"}, {"decimal": ","}, {"row_names": True}])
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "_CHUNK", 8)
            patch.setattr(entries, "_HEAD", 1)
            quick = outcome(path, options)
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "_PLAIN_COLUMNS", 0)
            patch.setattr(numeric, "plain_numbers", lambda texts: np.zeros(len(texts), bool))
            assert outcome(path, options) == quick, path.read_text()
        read += not isinstance(quick, str)
    assert read > 100


@pytest.mark.parametrize("text", ["2.5e-07", "-1e+05", "-0.5e+01", "007.10", "1e-99"])
def test_plain_numbers_are_exact(text):
    assert read_table({"x": [text]}).numbers("x").values[0] == Fraction(text)


def test_texts_that_share_a_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(entries, "_HEAD", 1)
    monkeypatch.setattr(entries, "hash", len, raising=False)
    assert entries.text_entries(["b", "a", "b"]).codes.tolist() == [0, 1, 0]


def test_plain_values_agree_with_fractions_at_every_length():
    rng = random.Random(0)
    texts = ["0", "-0", "-0.0", "007", "1e+22", "-2.5e-07", "0." + "0" * 40 + "1"]
    texts += [str(edge + step) for edge in (10**18, 2**63, -(2**63), 2**64) for step in (-1, 0, 1)]
    for length in [*range(2, 24), 50] * 10:
        digits, point = "".join(rng.choices("0123456789", k=length)), rng.randrange(1, length)
        sign = rng.choice(["", "-"])
        texts += [sign + digits, f"{sign}{digits[:point]}.{digits[point:]}"]
    order, doubles, values = notation.plain_values(np.array(texts, dtype=object))
    assert sorted(order) == list(range(len(texts)))
    assert [Fraction(str(value)) for value in values] == [Fraction(texts[k]) for k in order]
    assert doubles.tolist() == [float(texts[k]) for k in order]
    assert doubles.tolist() == sorted(doubles)
