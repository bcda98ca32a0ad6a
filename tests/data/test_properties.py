"""Seeded fuzzing: the parsers give the right values or an InputError, and nothing else.

RCBR_EXACT_FUZZ multiplies the number of trials.
"""

import csv
import io
import operator
import os
import random
from fractions import Fraction

import pytest

from rcbr_exact.data import read_table, sample_from_formula
from rcbr_exact.errors import InputError

TRIALS = 600 * int(os.environ.get("RCBR_EXACT_FUZZ", "1"))
DATA = {
    "y": [1, 0, 1],
    "a": [1, -2, 3],
    "b": ["1/2", 0, 7],
    "g": ["u", "v", "u"],
    "m": [1, None, 0],
}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
NOTES = ["", "ok", "a, b", "a;b", 'say "hi"', "two\nlines", "NA", "é", "zone 3", "1,2,3", "a|b"]
TITLES = ["Trips", "Trips, by mode", "Saved 2024-01-02; final", "Table 1: work trips", "# note"]


def spell(cents, places, decimal, thousands):
    whole, part = divmod(abs(cents), 10**places)
    text = "-" * (cents < 0) + f"{whole:,}".replace(",", thousands)
    return text + (decimal + f"{part:0{places}}") * (places > 0)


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


def random_expression(rng, depth):
    """Text with no needless brackets, how tightly it binds, and its value in each row."""
    if depth == 0:
        text = rng.choice(["a", "b", "2", "0.1", "1e2"])
        return text, 9, [Fraction(x) for x in DATA.get(text, [text] * 3)]
    sign = rng.choice([*OPERATORS, "^", "negative"])
    binding = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "^": 4}[sign]

    def operand(least):
        text, own, found = random_expression(rng, rng.randrange(depth))
        return text if own >= least else f"({text})", found

    left, xs = operand(binding + (sign == "^"))
    if sign == "negative":
        return f"-{left}", binding, [-x for x in xs]
    if sign == "^":
        power = rng.randint(-2, 3)
        return f"{left}^{power}", binding, [x**power for x in xs]
    right, ys = operand(binding + 1)
    return f"{left} {sign} {right}", binding, list(map(OPERATORS[sign], xs, ys))


def test_arithmetic_agrees_with_fractions(values):
    rng = random.Random(2)
    for _ in range(TRIALS):
        try:
            text, _, expected = random_expression(rng, 4)
        except ZeroDivisionError:
            continue
        v = sample_from_formula(f"y ~ I({text})", DATA).x.v
        assert values(v) == [-x for x in expected], text
        assert v.values.tolist() == sorted({-x for x in expected}), text


def test_any_string_of_tokens_gives_a_sample_or_an_input_error():
    tokens = [*"yabgm" * 3, *"+-*/^:|~&!<=(),[]`'.019", "I(", "C(", "abs(", " in ", " not ", "'u'"]
    tokens += ["==", " and ", " or ", "1e9999", "TRUE", " ", "\0", "é", "\ud800", "c("]
    starts = ["y ~ a + I(b - 1) | C(g)", "a > 0 and g in ('u', 'v') or m == 1"]
    rng, outcomes = random.Random(3), set()
    for _ in range(3 * TRIALS):
        texts = list(starts)
        which = rng.randrange(2)
        for _ in range(rng.randint(1, 3)):
            at, text = rng.randint(0, len(texts[which])), texts[which]
            texts[which] = text[:at] + rng.choice(tokens) + text[at + rng.choice([0, 1, 4, 99]) :]
        try:
            sample = sample_from_formula(texts[0], DATA, subset=texts[1], drop_missing=True)
            assert len(sample.x) == len(sample.y) > 0
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
