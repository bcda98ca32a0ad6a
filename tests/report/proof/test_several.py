"""Proofs for intervals, people, limits and error rates: read as a referee, and by brute force."""

import math
import re
import shutil
import subprocess
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import sympy

import rcbr_exact as rx
from rcbr_exact.report.proof.cases import multipliers
from rcbr_exact.report.proof.rows import Condition
from tests.report.proof.test_proof import numbers, table, value
from tests.soak.alternatives import Alternatives
from tests.soak.several import HalfSpace, Several

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

#: Mass lies on the exact value 2, and on the wall at 5.
THIN = ("interval(lo, hi) ~ 1", {"lo": [2, 1, 5, None, 2], "hi": [2, 2, None, 3, 6]})
CAP = {"(Intercept)": (None, 5)}


def terms(form, symbol):
    """The factor of each numbered symbol in a linear form."""
    found = re.findall(rf"(?:^|([+-]) )([\d/]*) ?{symbol}_(\d+)", form)
    return {int(k): Fraction(sign + (size or "1")) for sign, size, k in found}


def half_space(normal, v, condition):
    relation = condition.split()[1]
    return HalfSpace(tuple(normal), v, relation[0] == ">", "=" in relation)


def meets(half, point):
    height = np.dot(half.normal, point) - half.v
    return half.closed if height == 0 else (height > 0) == half.y


class Reading:
    """The problem that a proof states, from its text alone."""

    def __init__(self, text):
        self.text, self.words = text, " ".join(text.split())
        rate = re.search(r"(?:chance|where) e = ([\d/]+)", self.words)
        self.rate = Fraction(rate[1] if rate else 0)
        self.intercept = "(eta) = eta_1" in self.words
        listed = table(text, "person i  ")
        self.people = {int(i): (Fraction(n), [*map(int, k.split(","))]) for i, k, n in listed}
        self.rows, self.walls = {}, {}
        for k, _, *entries, condition in table(text, "[ik]  y"):
            entries = list(map(Fraction, entries))
            if not listed:
                self.people[int(k)] = (entries.pop(), [int(k)])
            normal = [1, *entries[:-1]] if self.intercept else entries[:-1]
            self.rows[int(k)] = half_space(normal, entries[-1], condition)
        for m, (function, condition) in enumerate(table(text, "wall  "), 1):
            factors = terms(function.split(" = ")[1], "eta")
            constant = re.search(r"([+-]) ([\d./]+)$", function)
            v = -Fraction(constant[1] + constant[2]) if constant else 0
            slopes = [factors.get(k + 1, 0) for k in range(len(normal))]
            self.walls[m] = half_space(slopes, v, condition)
        self.events = {k: [k] for k in self.rows}
        # If there is a table of choices, a person lists those in place of rows.
        self.choices = {int(c): [*map(int, k.split(","))] for c, k, _ in table(text, "choice  ")}
        self.events = self.choices or self.events
        if "people that it fails" in text:
            self.events = {i: rows for i, (_, rows) in self.people.items()}

    def chance(self, rows, point):
        if self.choices:
            return math.prod(
                1 - self.rate
                if all(meets(self.rows[k], point) for k in own)
                else self.rate / len(own)
                for own in map(self.choices.get, rows)
            )
        wrong = sum(not meets(self.rows[k], point) for k in rows)
        return self.rate**wrong * (1 - self.rate) ** (len(rows) - wrong)


def check_cells(proof):
    """Each cell's point, the events that it fails, and its column."""
    points, fails, columns = {}, {}, {}
    for name, point, failed in table(proof.text, "cell +a point"):
        eta = points[name] = list(map(Fraction, point.strip("()").split(",")))
        assert all(meets(wall, eta) for wall in proof.walls.values())
        for normal, v, *_ in proof.rows.values():
            assert proof.intercept or not any(normal) or np.dot(normal, eta) != v
        wrong = {k for k, row in proof.rows.items() if not meets(row, eta)}
        fails[name] = {event for event, rows in proof.events.items() if wrong & set(rows)}
        assert fails[name] == numbers(failed)
        columns[name] = {i: proof.chance(rows, eta) for i, (_, rows) in proof.people.items()}
    printed = {}
    for i, *entries in table(proof.text, "i +C_"):
        printed.setdefault(int(i), []).extend(map(Fraction, entries))
    assert printed == {i: [column[i] for column in columns.values()] for i in proof.people}
    return points, fails, columns


def check_cases(proof, fails):
    obstructions = {}
    for name, events, identity in table(proof.text, "obstruction  "):
        left, constant = identity.split(" = ")
        assert set(terms(left, "f")) <= {k for i in numbers(events) for k in proof.events[i]}
        used = [(factor, proof.rows[k]) for k, factor in terms(left, "f").items()]
        used += [(factor, proof.walls[m]) for m, factor in terms(left, "h").items()]
        assert all((factor > 0) == half.y for factor, half in used)
        *normal, rest = sum(factor * np.array([*half.normal, -half.v]) for factor, half in used)
        assert not any(normal)
        assert rest == Fraction(constant) <= 0
        assert rest < 0 or not all(half.closed for _, half in used)
        obstructions[name] = numbers(events)
    covered = dict(fails)
    for k, failed, name, reasons in table(proof.text, "case  "):
        reasons = {int(i): why for i, why in (part.split(": ") for part in reasons.split("; "))}
        assert set(reasons) == obstructions[name]
        assert all(covered[why] <= numbers(failed) | {i} for i, why in reasons.items())
        covered[f"case {k}"] = numbers(failed)
    assert set() in covered.values()


def check_optimum(proof, columns):
    """The masses, the proven gap and the log-likelihood."""
    text, total = proof.text, sum(weight for weight, _ in proof.people.values())
    cells = {name: (value(p), value(price)) for name, p, price in table(text, "cell +mass")}
    masses = {name: p for name, (p, _) in cells.items()}

    def probabilities(masses):
        assert sum(masses.values()) == 1
        assert min(masses.values()) >= 0
        return {i: sum(p * columns[j][i] for j, p in masses.items()) for i in proof.people}

    q, ratios = probabilities(masses), {}
    for i, printed, ratio in table(text, "i +q_i"):
        assert value(printed) == q[int(i)]
        ratios[int(i)] = value(ratio)
        assert sympy.expand(value(ratio) * q[int(i)]) >= proof.people[int(i)][0]
    for name, (_, price) in cells.items():
        assert price == sum(ratios[i] * entry for i, entry in columns[name].items())
    gap = max(price for _, price in cells.values()) - total
    assert gap == sum(map(Fraction, re.findall(r"g = ([\d./]*\d)", proof.words)))

    # Either a second maximiser is given, or the equations leave only the first.
    if second := {name: value(p) for name, _, p in table(text, "cell +p_j")}:
        assert probabilities(second) == q
        assert any(second[name] != masses[name] for name in second)
    live = {int(name[2:]) for name, (_, price) in cells.items() if price == total}
    equations = []
    for left, right, result in table(text, "combination"):
        u, factors = terms(left, "q"), terms(right, "p")
        assert sum(k * q[i] for i, k in u.items()) == value(result)
        for j in live:
            assert factors.get(j, 0) == sum(k * columns[f"C_{j}"][i] for i, k in u.items())
        if value(result) == 0 and min(factors.values()) > 0:
            live -= set(factors)
        else:
            equations.append(factors)
    if "So the maximiser is unique" in proof.words:
        assert sympy.Matrix([[e.get(j, 0) for j in live] for e in equations]).rank() == len(live)
    return masses, gap, sum(n * np.log(float(q[i])) for i, (n, _) in proof.people.items())


def referee(fit):
    """Check every step of a fit's proof, and return its reading, its points and its masses."""
    proof = Reading(fit.proof())
    points, fails, columns = check_cells(proof)
    check_cases(proof, fails)
    masses, gap, likelihood = check_optimum(proof, columns)
    assert gap < 1e-4
    assert likelihood == pytest.approx(fit.log_likelihood, abs=1e-9)
    assert ("not unique" in proof.words) == (fit.is_unique is False)
    score = re.search(r"maximum score is (\S+)\. ", proof.words)
    if proof.rate:
        assert score is None
    else:
        assert Fraction(score[1]) == fit.maximum_score.score
    return proof, points, masses


def check_against_brute_force(seed):
    sample = Several(seed)
    try:
        fit = sample.fit
    except rx.InputError:
        return False  # Somebody is impossible, which the soak test checks.
    proof, points, _ = referee(fit)

    # The proof states the problem that was drawn.
    def stated(half):
        has_no_boundary = not sample.intercept and any(half.normal)
        return half._replace(closed=False) if has_no_boundary else half

    drawn, printed = Counter(), Counter()
    for weight, answers in sample.people:
        drawn[tuple(sorted(map(stated, answers)))] += weight
    for weight, rows in proof.people.values():
        printed[tuple(sorted(proof.rows[k] for k in rows))] += weight
    assert printed == drawn
    assert set(proof.walls.values()) == set(map(stated, sample.walls))
    assert proof.rate == sample.rate

    # Its cells are the maximal ones among all the faces.
    found = np.array(list({sample.cell(face) for face in sample.faces()}))
    maximal = [tuple(cell) for cell in found if (found >= cell).all(axis=1).sum() == 1]
    assert sorted(sample.cell(sample.face_at(eta)) for eta in points.values()) == sorted(maximal)
    return True


def test_every_kind_convinces_a_referee_and_agrees_with_brute_force():
    assert sum(map(check_against_brute_force, range(21))) > 12


@pytest.mark.slow
def test_many_more_samples_do():
    assert sum(map(check_against_brute_force, range(21, 170))) > 100


@pytest.mark.parametrize(
    "seeds", [range(3), pytest.param(range(3, 14), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_choices_among_alternatives_convince_a_referee_and_agree_with_brute_force(seeds):
    proven = 0
    for sample in map(Alternatives, seeds):
        try:
            text = sample.fit.proof()
        except (rx.InputError, rx.TooLargeError):
            continue  # Somebody is impossible, or there is too much to read.
        if "too many cases to check by hand" in " ".join(text.split()):
            continue
        proof, points, _ = referee(sample.fit)

        # At each cell's point, the weight of people with each chance is that of the utilities.
        for eta in points.values():
            drawn, printed = Counter(), Counter()
            for person, chance in zip(
                sample.people, sample.column(sample.face_at(eta)), strict=True
            ):
                drawn[chance] += person.weight
            for weight, rows in proof.people.values():
                printed[proof.chance(rows, eta)] += weight
            assert printed == drawn
        proven += 1
    assert proven > len(seeds) / 2


def test_mass_on_an_exact_value_and_on_a_wall():
    _, points, masses = referee(rx.fit(*THIN, restrict=CAP))
    support = {points[name][0]: mass for name, mass in masses.items() if mass}
    assert {2, 5} < set(support)


def test_a_limit_on_the_index_moves_with_the_fixed_coefficients():
    fit = rx.npmle([1, 0, 1], None, [1, 2, 3], w=[0, 1, 2], theta=[2], restrict={"v": (None, 5)})
    proof, points, _ = referee(fit)
    assert [wall.v for wall in proof.walls.values()] == [5, 3, 1]
    assert [1] in points.values()


def test_a_missing_cell_on_a_wall_stops_the_proof():
    fit = rx.fit("interval(lo, hi) ~ 1", {"lo": [5, 0], "hi": [None, 1]}, restrict=CAP)
    fit._record.census.maximal_cells = tuple(c for c in fit.maximal_cells if c.point != (5,))
    with pytest.raises(rx.InternalError, match="no maximal cell satisfies"):
        fit.proof()


def test_closed_conditions_that_touch_are_no_obstruction():
    above = Condition((Fraction(1),), Fraction(2), y=True, closed=True)
    assert multipliers([above, above._replace(y=False, closed=False)]) == ([1, -1], 0)
    with pytest.raises(rx.InternalError):
        multipliers([above, above._replace(y=False)])


def test_too_many_people_or_answers_are_refused():
    with pytest.raises(rx.TooLargeError, match="31 distinct people"):
        rx.fit("interval(lo, hi) ~ 1", {"lo": range(31), "hi": range(1, 32)}).proof()
    with pytest.raises(rx.TooLargeError, match="61 distinct rows"):
        rx.npmle([1] * 61, None, range(61), person=[0] * 61).proof()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(tmp_path):
    data = {"y": [1, 0, 0, 1, 1], "a_%": [1, 2, 1, -1, 0], "x": [0, 1, 2, 1, -1]}
    options = {"person": [1, 1, 2, 2, 3], "error_rate": 0.1, "restrict": {"a_%": (-3, 3)}}
    fit = rx.fit("y ~ 0 + `a_%` + x", data, **options)
    (tmp_path / "proof.tex").write_text(fit.proof(format="latex"), "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "proof.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout, done.stdout
