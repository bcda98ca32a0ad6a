"""A referee who has only the printed proof, and shares no code with its author."""

import random
import re
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import sympy

import rcbr_exact as rx
from rcbr_exact.backends.samples import corpus
from rcbr_exact.backends.samples.structured import FAMILIES, structured_sample
from rcbr_exact.report.proof import cases
from rcbr_exact.report.proof.numbers import Surd

SURDS = {"y": [0, 1, 0, 1, 0], "z": [-1, 2, 2, -1, -2], "v": [2, 0, -2, -2, -2]}
#: The masses need more than a square root.
CUBIC = {"y": [0, 1, 0, 0, 1], "z": [-1, 0, 1, 0, 1], "v": [0] * 5, "weights": [3, 4, 5, 1, 2]}


def table(text, heading):
    """The entries below each heading row that starts so."""
    blocks = [block.splitlines() for block in text.split("\n\n")]
    chosen = [lines[1:] for lines in blocks if re.match(rf" *{heading}", lines[0])]
    return [re.split(r"  +", line.strip()) for lines in chosen for line in lines]


def numbers(text):
    return set(map(int, re.findall(r"\d+", text)))


def value(text):
    return sympy.sympify(
        text.split(" ~ ")[0].replace(" sqrt", "*sqrt").replace("+*", "+").replace("-*", "-"),
        rational=True,
    )


def referee(text):
    """Check every step, and return the proven gap and the log-likelihood."""
    rows = {int(i): list(map(Fraction, rest)) for i, *rest in table(text, "i  y")}
    affine = {i: np.array([1, *row[1:-2], -row[-2]]) for i, row in rows.items()}
    fails = {}
    for name, point, failed in table(text, "cell +a point"):
        eta = [*map(Fraction, point.strip("()").split(",")), 1]
        fails[name] = {i for i, row in rows.items() if (affine[i] @ eta >= 0) != row[0]}
        assert fails[name] == numbers(failed)
    matrix = {}
    for i, *entries in table(text, "i +C_"):
        matrix.setdefault(int(i), []).extend(entries)
    assert matrix == {i: [str(int(i not in failed)) for failed in fails.values()] for i in rows}

    obstructions = {}
    for name, members, identity in table(text, "obstruction  "):
        left, constant = identity.split(" = ")
        terms = re.findall(r"([+-]) (\d*) ?f_(\d+)", "+ " + left)
        factors = {int(i): int(sign + (k or "1")) for sign, k, i in terms}
        assert all((k > 0) == rows[i][0] for i, k in factors.items())
        *normal, rest = sum(k * affine[i] for i, k in factors.items())
        assert not any(normal)
        assert rest == Fraction(constant) <= 0
        assert set(factors) == numbers(members)
        assert min(factors.values()) < 0
        obstructions[name] = set(factors)
    covered = dict(fails)
    for k, failed, name, reasons in table(text, "case  "):
        reasons = {int(i): why for i, why in (part.split(": ") for part in reasons.split("; "))}
        assert set(reasons) == obstructions[name]
        assert all(covered[why] <= numbers(failed) | {i} for i, why in reasons.items())
        covered[f"case {k}"] = numbers(failed)
    assert set() in covered.values()

    cells = {name: (value(p), value(price)) for name, p, price in table(text, "cell +mass")}
    assert sum(p for p, _ in cells.values()) == 1
    assert all(p >= 0 for p, _ in cells.values())
    ratios, likelihood = {}, 0
    for i, q, ratio in table(text, "i +q_i"):
        i, q, weight = int(i), value(q), rows[int(i)][-1]
        assert q == sum(p for name, (p, _) in cells.items() if i not in fails[name])
        ratios[i] = value(ratio)
        assert sympy.expand(ratios[i] * q) >= weight
        likelihood += weight * np.log(float(q))
    for name, (_, price) in cells.items():
        assert price == sum(ratios[i] for i in rows if i not in fails[name])
    gap = max(price for _, price in cells.values()) - sum(row[-1] for row in rows.values())
    assert gap == sum(map(Fraction, re.findall(r"g = ([\d.]*\d)", text)))
    assert float(re.search(r"L ~ ([-\d.e]*\d)", text)[1]) == pytest.approx(likelihood)
    scores = {
        name: sum(row[-1] for i, row in rows.items() if i not in failed)
        for name, failed in fails.items()
    }
    assert scores == {name: Fraction(score) for name, score in table(text, "cell +score")}
    best = re.search(r"score is (\S+)\. It is attained in (.*), and now", " ".join(text.split()))
    assert Fraction(best[1]) == max(scores.values())
    assert best[2].split(", ") == [name for name in scores if scores[name] == Fraction(best[1])]
    referee_uniqueness(text, fails, cells, sum(row[-1] for row in rows.values()), rows)
    return gap, likelihood


def referee_uniqueness(text, fails, cells, total, rows):
    def probabilities(masses):
        return {i: sum(p for name, p in masses.items() if i not in fails[name]) for i in rows}

    def form(entry, symbol):
        terms = re.findall(rf"(?:^|([+-]) )([\d/]*) ?{symbol}_(\d+)", entry)
        return {int(k): sympy.Rational(sign + (size or "1")) for sign, size, k in terms}

    words, first = " ".join(text.split()), {name: p for name, (p, _) in cells.items()}
    second = {name: value(p) for name, _, p in table(text, "cell +p_j")}
    if "not unique" in words:
        assert probabilities(second) == probabilities(first)
        assert sum(second.values()) == 1
        assert min(second.values()) == 0
        assert any(second[name] != first[name] for name in second)
    if "Rounded masses" in words:
        return
    live = {int(name[2:]) for name, (_, price) in cells.items() if price == total}
    q, equations = probabilities(first), []
    for left, right, result in table(text, "combination"):
        u, masses = form(left, "q"), form(right, "p")
        assert sum(k * q[i] for i, k in u.items()) == value(result)
        for j in live:
            assert masses.get(j, 0) == sum(k for i, k in u.items() if i not in fails[f"C_{j}"])
        if value(result) == 0 and min(masses.values()) > 0:
            live -= set(masses)
        else:
            equations.append(masses)
    free = len(live) - sympy.Matrix([[e.get(j, 0) for j in live] for e in equations]).rank()
    assert ("So the maximiser is unique" in words) == (free == 0) == (not second)
    assert "There is no other" not in words or free == 1


@pytest.mark.parametrize("seed", range(24))
def test_the_proofs_of_tied_samples_convince_a_referee(seed):
    rng, slopes = random.Random(seed), seed % 4
    y, z, v = structured_sample(FAMILIES[seed // 4], rng, 9, slopes)
    weights = [1, *(rng.choice((0, 1, 1, 1, Fraction(5, 3))) for _ in y[1:])]
    fit = rx.npmle(y, z if slopes else None, v, weights=weights, solver="working-set")
    gap, likelihood = referee(fit.proof())
    assert gap < 1e-5
    assert likelihood == pytest.approx(fit.log_likelihood)


def test_the_papers_example_gets_its_second_maximiser():
    fit = rx.npmle([0, 1, 0, 0, 1], [0.5, 1, -4, 3, -0.5], [-0.25, 0, 0, 0.4, 0.5])
    referee(text := fit.proof())
    ends = list(zip(*table(text, "cell +p_j"), strict=True))[1:]
    assert {tuple(sorted(map(Fraction, end))) for end in ends} == {
        tuple(sorted(vertex)) for vertex in fit.solutions.vertices
    }
    assert "There is no other" in " ".join(text.split())


@pytest.mark.parametrize(
    "case",
    [c for c in corpus.cases() if {"non-unique", "idle", "irrational"} & set(c.traits)],
    ids=lambda case: case.name,
)
def test_uniqueness_is_argued_for_the_hard_cases(case):
    referee(text := case.problem.fit.proof())
    assert ("not unique" in " ".join(text.split())) != case.problem.fit.is_unique


def test_a_square_root_is_kept_exactly():
    text = rx.npmle(**SURDS).proof()
    assert "(7 - sqrt(17))/16" in text
    assert referee(text)[0] == 0


def test_higher_degrees_get_a_proven_gap():
    fit = rx.npmle(**CUBIC)
    assert 0 < referee(fit.proof())[0] < 1e-5
    assert "between L and L + g" in " ".join(fit.proof().split())


def test_the_referee_rejects_a_changed_mass():
    with pytest.raises(AssertionError):
        referee(rx.npmle([1, 1, 0], [1, -1, 0], [0, 0, 0]).proof().replace("2/3", "3/4", 1))


def test_surds_are_compared_exactly():
    close = Fraction(665857, 470832) ** 2 / 2 + 1  # within 1e-11 of 2
    root = Surd(Fraction(0), Fraction(1), 2)
    above = close / (Fraction(665857, 470832))  # Newton's next step, within 1e-24 of the root
    assert (root.compare(above), root.compare(2 / above)) == (-1, 1)


def test_a_missing_cell_stops_the_proof():
    fit = rx.npmle([0, 1, 0, 1], None, [1, 2, 3, 4])
    fit._record.census.maximal_cells = tuple(cell for cell in fit.maximal_cells if cell.mass)
    with pytest.raises(rx.InternalError, match="no maximal cell satisfies"):
        fit.proof()


def test_what_is_left_out_is_said(monkeypatch):
    monkeypatch.setattr(cases, "MAX_CASES", 1)
    assert "This step is not written out" in " ".join(rx.npmle(**SURDS).proof().split())
    held = " ".join(rx.npmle([0, 1], None, [0, 0], w=[1, 2], theta=[-1]).proof().split())
    assert "v is v - (-1)*w" in held
    assert "no part of this proof" in held


def test_large_fits_and_unknown_formats_are_refused():
    with pytest.raises(rx.TooLargeError, match="31 distinct rows"):
        rx.npmle([1] * 31, None, range(31)).proof()
    with pytest.raises(rx.InputError, match="'latex'"):
        rx.npmle(**SURDS).proof("pdf")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("sample", [SURDS, CUBIC], ids=["surds", "decimals"])
def test_the_latex_compiles_whatever_the_names(sample, tmp_path):
    odd = "größe_$%#&{\\end{document}~"
    data = {
        "y": sample["y"],
        odd: sample["z"],
        "v": sample["v"],
        "n": sample.get("weights", [1] * 5),
    }
    fit = rx.fit(f"y ~ `{odd}` + I(-v)", data, weights="n")
    (tmp_path / "proof.tex").write_text(fit.proof(format="latex"), "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "proof.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout, done.stdout
