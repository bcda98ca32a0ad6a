"""Each case is what its name says, and its stored answer is right by brute force."""

import csv
import json
import math
from fractions import Fraction
from functools import cache
from itertools import combinations
from operator import mul

import pytest
import sympy

import rcbr_exact as rx
from rcbr_exact.backends.samples.corpus import cases
from rcbr_exact.cli import main
from tests import brute
from tests.backends.faces import sign_vectors

each_case = pytest.mark.parametrize("case", cases(), ids=lambda case: case.name)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus") / "new" / "cases"
    assert main(["cases", str(folder)]) == 0
    return folder


def rank(rows):
    rows, found = [list(row) for row in rows], 0
    while rows:
        top = rows.pop()
        if (k := next((k for k, x in enumerate(top) if x), None)) is not None:
            found += 1
            rows = [
                [a - row[k] / top[k] * b for a, b in zip(row, top, strict=True)] for row in rows
            ]
    return found


class Facts:
    """What plain fractions say about a case's files."""

    def __init__(self, folder, name):
        _, *self.text = csv.reader((folder / f"{name}.csv").read_text().splitlines())
        self.table = [[Fraction(x) for x in row] for row in self.text]
        kept = [row for row in self.table if row[-1]]
        self.y, self.weights = [row[0] for row in kept], [row[-1] for row in kept]
        self.rows = [(Fraction(1), *row[1:-1]) for row in kept]
        self.lines = sorted(set(self.rows))
        self.dim = len(self.rows[0]) - 1
        self.answer = json.loads((folder / f"{name}.json").read_text())
        index = json.loads((folder / "index.json").read_text())["cases"]
        self.entry = next(entry for entry in index if entry["name"] == name)
        self.faces = set(sign_vectors(tuple(self.rows), (-1, 0, 1)))
        self.cells = {signs for signs in self.faces if all(signs)}
        self.maximal = brute.maximal(set(map(self.satisfied, self.faces)))
        self.support = {
            brute.signs_at(self.rows, list(map(Fraction, atom["point"]))): Fraction(atom["mass"])
            for atom in self.answer["support"]
        }
        self.used = {self.satisfied(signs): mass for signs, mass in self.support.items()}
        self.q = [sum(m for s, m in self.used.items() if i in s) for i in range(len(self.y))]

    def satisfied(self, signs):
        return frozenset(i for i, sign in enumerate(signs) if (sign >= 0) == self.y[i])

    def excess(self, rows):
        return sum(self.weights[i] / self.q[i] for i in rows) / sum(self.weights) - 1

    def tight(self):
        return [rows for rows in self.maximal if abs(self.excess(rows)) < 1e-25]

    def columns(self, sets):
        return [[Fraction(i in rows) for i in range(len(self.y))] + [1] for rows in sets]

    def is_bounded(self, signs):
        directions = brute.constraints_of([(*row[:-1], 0) for row in self.rows], signs)
        cone = [(row, False) for row, _ in directions]
        return not any(
            brute.feasible([*cone, ([side * (j == k) for j in range(self.dim + 1)], True)])
            for k in range(self.dim)
            for side in (1, -1)
        )

    def changes_under(self, rounding):
        rows = [[Fraction(rounding(x)) for x in row] for row in self.rows]
        return brute.sign_vectors(rows, (-1, 1)) != self.cells

    def outcounted(self):
        def score(signs):
            return sum(self.weights[i] for i in self.satisfied(signs))

        return any(
            other in self.cells and score(other) > score(signs)
            for signs in self.support
            for line in self.lines
            for other in [
                tuple(-s if r == line else s for s, r in zip(signs, self.rows, strict=True))
            ]
        )

    def closing_matters(self):
        closed = {
            frozenset(i for i, sign in enumerate(signs) if sign == 0) | self.satisfied(signs)
            for signs in self.faces
        }
        return any(self.excess(rows) > 1e-6 for rows in closed)

    def concurrent(self):
        through = ({r for s, r in zip(f, self.rows, strict=True) if s == 0} for f in self.faces)
        return any(rank(rows) < len(rows) for rows in through)

    def parallel_flats(self):
        """Whether three distinct normals lie on a line, and their hyperplanes share no point."""
        triples = combinations(self.lines, 3)
        distinct = (rows for rows in triples if len({row[:-1] for row in rows}) == 3)
        return self.dim > 2 and any(
            rank(row[:-1] for row in rows) == 2 < rank(rows) for rows in distinct
        )

    @property
    def z(self):
        return list(zip(*self.rows, strict=True))[1:-1]

    def has_indicators(self):
        return len(self.z) > 1 and all(set(column) == {0, 1} for column in self.z)

    def has_factor(self):
        pairs = (set(zip(a, b, strict=True)) for a, b in combinations(self.z, 2))
        return {(0, 0), (0, 1), (1, 0)} in pairs

    def has_product(self):
        return any(tuple(map(mul, a, b)) == c and any(c) for a, b, c in combinations(self.z, 3))

    def cancels(self):
        (_, a, b), (_, c, d) = self.rows[1:]
        return a * d != b * c and float(a) * float(d) == float(b) * float(c)


facts = cache(Facts)

TRAITS = {
    "general": lambda f: len(f.cells) == sum(math.comb(len(f.rows), k) for k in range(f.dim + 1)),
    "parallel": lambda f: any(a[:-1] == b[:-1] for a, b in combinations(f.lines, 2)),
    "coincident": lambda f: len(set(zip(f.rows, f.y, strict=True))) < len(f.rows),
    "conflicting": lambda f: len(set(zip(f.rows, f.y, strict=True))) > len(f.lines),
    "concurrent": Facts.concurrent,
    "parallel-flats": Facts.parallel_flats,
    "indicators": Facts.has_indicators,
    "factor": Facts.has_factor,
    "product": Facts.has_product,
    "deficient": lambda f: rank(row[:-1] for row in f.rows) < f.dim,
    "open-closed": Facts.closing_matters,
    "outcounted": Facts.outcounted,
    "cancellation": Facts.cancels,
    "constant": lambda f: len(set(f.y)) == 1,
    "perfect": lambda f: set(f.q) == {1},
    "bounded": lambda f: all(map(f.is_bounded, f.support)),
    "unbounded": lambda f: not all(map(f.is_bounded, f.support)),
    "distant": lambda f: any(abs(Fraction(x)) > 10**6 for x in f.answer["support"][0]["point"]),
    "near-miss": lambda f: f.changes_under(lambda x: round(x, 5)),
    "reading": lambda f: f.changes_under(float),
    "extreme": lambda f: any(x and not 1e-12 < abs(x) < 1e12 for row in f.rows for x in row),
    "weighted": lambda f: set(f.weights) != {1},
    "zero-weight": lambda f: len(f.rows) < len(f.table),
    "tiny-mass": lambda f: min(f.q) < 1e-6,
    "irrational": lambda f: any(sympy.S(m).is_rational is False for m in f.entry["exact_masses"]),
    "non-unique": lambda f: (
        rank(f.columns(f.tight())) < len(f.tight()) and f.entry["is_unique"] is False
    ),
    "idle": lambda f: rank(f.columns(f.tight())) == len(f.tight()) > len(f.used),
    "slack": lambda f: len(f.tight()) < len(f.maximal),
}


@each_case
def test_a_case_has_its_traits(case, folder):
    assert case.traits
    assert [t for t in case.traits if not TRAITS[t](facts(folder, case.name))] == []


def test_every_trait_holds_of_some_case_and_fails_of_another(folder):
    plain = [facts(folder, n) for n in ("triangle", "concurrent-three", "scale-tiny")]
    assert {trait for case in cases() for trait in case.traits} == set(TRAITS)
    assert [t for t, holds in TRAITS.items() if all(map(holds, plain))] == []


@each_case
def test_the_answer_agrees_with_brute_force(case, folder):
    f = facts(folder, case.name)
    listed = [tuple(1 if s == "+" else -1 for s in text) for text in f.answer["sign_vectors"]]
    assert listed == sorted(f.cells)
    assert [brute.signs_at(f.rows, list(map(Fraction, p))) for p in f.answer["points"]] == listed
    assert f.answer["cells"] == f.entry["f_vector"][-1] == len(f.cells)
    assert sum(f.entry["f_vector"]) == len(f.faces)
    assert f.answer["maximal_cells"] == len(f.maximal)
    assert sum(f.support.values()) == 1
    assert max(map(f.excess, f.maximal)) < 1e-25
    value = sum(w * math.log1p(q - 1) for w, q in zip(f.weights, f.q, strict=True))
    assert float(f.answer["log_likelihood"]) == pytest.approx(value, abs=1e-9)
    masses = [float(sympy.S(mass)) for mass in f.entry["exact_masses"]]
    assert masses == pytest.approx(list(map(float, f.support.values())), abs=1e-15)


@each_case
def test_the_stored_bounds_agree_with_brute_force(case, folder):
    f = facts(folder, case.name)
    for bound in f.answer["bounds"]:
        rows = [*f.rows, (1, *map(Fraction, bound["z"]), Fraction(bound["v"]))]
        below, above = (
            sum(
                m
                for s, m in f.support.items()
                if brute.feasible(brute.constraints_of(rows, (*s, k)))
            )
            for k in (-1, 1)
        )
        wider = (1 - below - Fraction(bound["lower"]), Fraction(bound["upper"]) - above)
        assert min(wider) >= -1e-25
        assert max(wider) < 1e-15 or not f.entry["is_unique"]


@each_case
def test_the_stored_score_and_effects_agree_with_brute_force(case, folder):
    f = facts(folder, case.name)
    best, scores = f.answer["maximum_score"], lambda rows: sum(f.weights[i] for i in rows)
    place = brute.signs_at(f.rows, list(map(Fraction, best["point"])))
    assert Fraction(best["score"]) == max(map(scores, f.maximal)) == scores(f.satisfied(place))
    effect = f.answer["effect_bounds"][-1]
    pair = (effect["first"], effect["second"])
    rows = [*f.rows, *((1, *map(Fraction, q["z"]), Fraction(q["v"])) for q in pair)]
    lower = upper = 0
    for signs, mass in f.support.items():
        sides = [(*signs, a, b) for a in (-1, 1) for b in (-1, 1)]
        met = [(s[-2] - s[-1]) // 2 for s in sides if brute.feasible(brute.constraints_of(rows, s))]
        lower, upper = lower + mass * min(met), upper + mass * max(met)
    wider = (lower - Fraction(effect["lower"]), Fraction(effect["upper"]) - upper)
    assert min(wider) >= -1e-25
    assert max(wider) < 1e-15 or not f.entry["is_unique"]


def test_the_six_and_seven_rows_have_their_known_values(folder):
    six, seven = (facts(folder, f"4d-{n}-rows").answer for n in ("six", "seven"))
    assert (six["log_likelihood"], six["maximal_cells"]) == ("0", 1)
    assert six["maximum_score"]["score"] == "6"
    assert float(seven["log_likelihood"]) == pytest.approx(math.log(1 / 4), abs=1e-15)
    assert seven["maximal_cells"] == 3


@each_case
def test_the_mark_says_whether_doubles_hold_the_file(case, folder):
    f = facts(folder, case.name)
    held = all(float(text) == Fraction(text) for row in f.text for text in row)
    assert f.entry["exact_in_doubles"] is held
    assert not (held and "reading" in case.traits)
    # That triangle lies between the intercepts 1 and 1 + 2^-52, which are neighbouring doubles.
    assert f.entry["fair_to_doubles"] is (held and case.name != "small-triangle-52")
    assert f.entry["verified"]


@each_case
def test_the_files_pass_the_check(case, folder):
    verdict = rx.check(folder / f"{case.name}.csv", folder / f"{case.name}.json", tolerance="1e-20")
    assert verdict, verdict
    assert len(verdict.checked) == 9


def test_the_corpus_is_large_distinct_and_in_four_dimensions():
    assert len({c.name for c in cases()}) == len({c.problem for c in cases()}) == len(cases()) >= 60
    assert {case.problem.dim for case in cases()} == {1, 2, 3, 4}
    for case in cases():
        assert case.problem.dim == (int(case.name[0]) if case.name[0].isdigit() else 2)


def test_a_name_in_use_stops_the_writing_unless_overwrite_is_asked(tmp_path, folder, capsys):
    (tmp_path / "index.json").write_text("mine")
    assert main(["cases", str(tmp_path)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["index.json"]
    assert main(["cases", str(tmp_path / "index.json")]) == 2
    assert main(["cases", str(tmp_path), "--overwrite", "--case", "weights-*"]) == 0
    written = [path for path in tmp_path.iterdir() if path.name != "index.json"]
    assert len(written) == 12
    assert all(path.read_bytes() == (folder / path.name).read_bytes() for path in written)


def test_cases_are_listed_chosen_and_skipped_by_name(capsys):
    assert main(["cases", "--list", "--case", "1d-*", "--skip", "*-ties"]) == 0
    names = [line.partition(":")[0] for line in capsys.readouterr().out.splitlines()]
    assert names == ["1d-increasing", "1d-pooled", "1d-weights"]
    assert main(["cases", "--list", "--skip", "triangel"]) == 2
    assert "did you mean triangle?" in capsys.readouterr().err
    assert main(["cases"]) == main(["cases", "--list", "--skip", "*"]) == 2
