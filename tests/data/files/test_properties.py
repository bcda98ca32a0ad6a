"""Seeded fuzzing: a text file gives the right values or an InputError, and nothing else.

RCBR_EXACT_FUZZ multiplies the number of trials.
"""

import csv
import io
import os
import random
from fractions import Fraction

import pytest

from rcbr_exact.data import read_table
from rcbr_exact.errors import InputError

TRIALS = 600 * int(os.environ.get("RCBR_EXACT_FUZZ", "1"))
NOTES = ["", "ok", "a, b", "a;b", 'say "hi"', "two\nlines", "NA", "é", "zone 3", "1,2,3", "a|b"]
TITLES = ["Trips", "Trips, by mode", "Saved 2024-01-02; final", "Table 1: work trips", "# note"]


def spell(cents, places, decimal, thousands):
    whole, part = divmod(abs(cents), 10**places)
    sign = "-" if cents < 0 else ""
    text = sign + f"{whole:,}".replace(",", thousands)
    return f"{text}{decimal}{part:0{places}}" if places else text


def random_file(rng):
    """A table in a random dialect, its numbers, and the options that describe it."""
    delimiter, decimal = rng.choice(",;\t| "), rng.choice(".,")
    thousands = rng.choice(["", "", "'", " ", "," if decimal == "." else "."])
    length = rng.randint(1, 6)
    numbers, columns = {}, {}
    for name in rng.sample(["y", "cost", "travel time", "x2"], rng.randint(2, 4)):
        places, size = rng.randint(0, 4), 10 ** rng.randint(0, 7)
        cents = [rng.randint(-size, size) for _ in range(length)]
        numbers[name] = [Fraction(value, 10**places) for value in cents]
        columns[name] = [spell(value, places, decimal, thousands) for value in cents]
    if rng.random() < 0.5:
        notes = [note for note in NOTES if delimiter != " " or (note and "\n" not in note)]
        columns["note"] = rng.choices(notes, k=length)
    names = rng.sample(list(columns), len(columns))
    out = io.StringIO()
    ending = rng.choice(["\n", "\r\n"])
    out.write("".join(title + ending for title in rng.sample(TITLES, rng.choice([0, 0, 1, 2]))))
    skip = out.getvalue().count("\n")
    trailing = delimiter * rng.choice([0, 0, 1]) + ending
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    for row in [names, *zip(*(columns[name] for name in names), strict=True)]:
        csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerow(row)
        out.seek(out.tell() - 1)
        out.write(trailing + ending * (rng.random() < 0.1))
    options = {"delimiter": delimiter, "decimal": decimal, "skip": skip}
    return out.getvalue().encode(rng.choice(["utf-8", "utf-16", "cp1252"])), numbers, options


@pytest.mark.slow
def test_a_written_table_is_read_rightly_or_refused(write, values):
    rng, refused = random.Random(0), 0
    for _ in range(TRIALS):
        content, numbers, options = random_file(rng)
        path = write(content)
        table = read_table(path, **options)
        assert {name: values(table.numbers(name)) for name in numbers} == numbers, content
        try:
            table = read_table(path)
            found = {name: values(table.numbers(name)) for name in numbers}
        except InputError:
            refused += 1
            continue
        for name, expected in numbers.items():
            # With nothing in the file to say otherwise, 1.234 has a decimal point.
            grouped = options["decimal"] == "," and options["delimiter"] != ";"
            plain = [x / 1000 if abs(x) >= 1000 else x for x in expected]
            assert found[name] == expected or (grouped and found[name] == plain), content
    assert refused < TRIALS / 8


@pytest.mark.filterwarnings("ignore::rcbr_exact.errors.FloatNoiseWarning")
def test_a_mangled_file_gives_a_table_or_an_input_error(write):
    rng, outcomes = random.Random(1), set()
    for _ in range(TRIALS):
        content = bytearray(random_file(rng)[0])
        for _ in range(rng.randint(1, 6)):
            at = rng.randint(0, len(content))
            junk = rng.choices(b'",;\t \n\r\\.-e#09\0\xff\xa0\x1c', k=rng.randint(0, 3))
            content[at : at + rng.choice([0, 1, 5, 99])] = junk
        options = rng.choice([{}, {}, {"row_names": True}, {"skip": 1}, {"thousands": ""}])
        try:
            table = read_table(write(bytes(content)), **options)
            assert all(len(table.numbers(name)) == len(table) for name in table.names[:2])
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
