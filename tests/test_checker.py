"""The checker in one file, against brute force and edited files.

Its mutation run repeats these tests hundreds of times, so they fit nothing and stay very quick.
"""

import ast
import copy
import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest

from rcbr_exact import checker
from tests import brute
from tests.soak.restating import judge_gap, log_likelihood, restated

TESTS, SOURCE = Path(__file__).parent, Path(checker.__file__)
HALF, TINY = Fraction(1, 2), Fraction(1, 10**30)
BLANK = json.loads((TESTS / "releases/0.3.0/indifferent.json").read_text("utf-8"))


def file_of(y, v, z=(), w=(), theta=(), weights=None, people=None, limits=(), **model):
    """A file of version 4 that has this problem. Each limit is (axis, lower, upper)."""

    def texts(numbers):
        return [None if x is None else str(x) for x in numbers]

    sample = {"y": list(y), "v": texts(v), "z": [*map(texts, z)], "w": [*map(texts, w)]}
    sample |= {"weights": texts(weights or [1] * len(y)), "people": people, "limits": []}
    for axis, *ends in limits:
        lower, upper = texts(ends)
        sample["limits"].append({"label": "", "axis": axis, "lower": lower, "upper": upper})
    return BLANK | {
        "version": 4,
        "theta": texts(theta),
        "model": BLANK["model"] | {"intercept": True} | model,
        "sample": BLANK["sample"] | sample,
    }


def edited(file, changes):
    """A copy of a file with new values at some dotted paths. The value ``...`` deletes a member."""
    file = copy.deepcopy(file)
    for path, value in changes.items():
        *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
        owner = file
        for step in steps:
            owner = owner[step]
        owner[last] = value
        if value is ...:
            del owner[last]
    return file


def verdict(file):
    try:
        return checker.check(file, 10**5)
    except checker.Refuted as error:
        return f"Refuted: {error}"
    except ValueError as error:
        return f"Cannot say: {error}"


# The gap, against brute force over all faces

KINDS = ("single", "people", "errors", "lower", "upper", "people, 0 +", "errors, 0 +")


def drawn(seed):
    """A tied problem with any masses on it: the file, the support, L and the least true gap."""
    rng, kind = Random(seed), KINDS[seed % len(KINDS)]
    intercept, rate = "0 +" not in kind, Fraction(1, 5) if "errors" in kind else Fraction(0)
    interval = kind if kind in ("lower", "upper") else None
    dim, theta = rng.choice((1, 1, 2, 2, 2, 3)), Fraction(rng.choice((-1, 3)), 2)
    slopes = dim - 1 if intercept else dim

    # A half-space is (x, t, y, closed). The rows come from a small pool of (z, w, t).
    pool = [[rng.randint(-1, 1) for _ in range(slopes + 2)] for _ in range(3)]
    rows, people = [], []
    for person in range(5):
        weight = rng.choice((0, 1, 1, 2, HALF)) if person else 1
        asked = rng.choices(pool, k=1 if kind == "single" else rng.randint(1, 2))
        own = [(rng.randint(0, 1), z, w, t) for *z, w, t in asked]
        halves = []
        for y, z, w, t in own:
            closed = bool(y) != (interval == "upper")
            if interval and any((b, c, d) == (1 - y, z, t) for b, c, _, d in own):
                closed = True
            halves.append(((1, *z) if intercept else tuple(z), t, y, closed))
            rows.append((y, t + w * theta, z, w, weight, person, halves[-1][0]))
        if weight:
            people.append((weight, halves))
    limits, walls = [], []
    for _ in range(rng.choice((0, 0, 1))):
        axis, ends = rng.choice([None, *range(dim)]), rng.choice(((-1, None), (None, 1), (0, 1)))
        limits.append((axis, *ends))
        limited = {(tuple(int(k == axis) for k in range(dim)), 0)}
        if axis is None:
            limited = {(x, w * theta) for _, _, _, w, weight, _, x in rows if weight}
        for end, y in zip(ends, (1, 0), strict=True):
            walls += [(x, end - shift, y, True) for x, shift in limited if end is not None]

    # A face gives a sign to each plane. With no intercept, only a row of zeros may have the sign 0.
    every_half = walls + [half for _, halves in people for half in halves]
    planes = sorted({(*x, t) for x, t, _, _ in every_half})
    if len(planes) > 5:
        return None

    def holds(half, face):
        x, t, y, closed = half
        sign = face[planes.index((*x, t))]
        return closed if sign == 0 else (sign > 0) == y

    def is_allowed(face):
        is_open = all(sign or not any(p[:-1]) for sign, p in zip(face, planes, strict=True))
        return (intercept or is_open) and all(holds(wall, face) for wall in walls)

    def column(face):
        right = [[holds(half, face) for half in halves] for _, halves in people]
        return [rate ** r.count(False) * (1 - rate) ** r.count(True) for r in right]

    points = [[Fraction(rng.randint(-4, 4), 2) for _ in range(dim)] for _ in range(12)]
    points = [point for point in points if is_allowed(brute.signs_at(planes, point))]
    columns = [column(brute.signs_at(planes, point)) for point in points]
    q = [sum(c[i] for c in columns) / Fraction(len(points) or 1) for i in range(len(people))]
    if 0 in q:
        return None
    weights = [weight for weight, _ in people]
    highest = max(
        sum(n * a / x for n, a, x in zip(weights, column(face), q, strict=True))
        for face in filter(is_allowed, brute.sign_vectors(planes))
    )
    y, v, z, w, row_weights, numbers, _ = zip(*rng.sample(rows, len(rows)), strict=True)
    model = {
        "intercept": intercept,
        "interval": interval,
        "error_rate": str(rate) if rate else None,
    }
    numbers = None if kind == "single" else numbers
    file = file_of(y, v, zip(*z, strict=True), [w], [theta], row_weights, numbers, limits, **model)
    support = [(Fraction(1, len(points)), point) for point in points]
    return file, support, log_likelihood(weights, q), highest - sum(weights)


#: Brute force runs on import, so that a mutation run pays for it only once.
CASES = [drawn(seed) for seed in range(175)]


@pytest.mark.parametrize("kind", KINDS)
def test_the_least_true_gap_is_proven_and_a_smaller_one_is_refuted(kind):
    cases = [case for case in CASES[KINDS.index(kind) :: len(KINDS)] if case]
    assert len(cases) >= 5
    for case in cases:
        judge_gap(*case)


#: Two people answer by these rows. The mass satisfies each in turn, and only a face satisfies both.
ON_A_FACE = {
    "a wall above": (file_of([1, 1], [1, 1], [[1, -1]], limits=[(0, None, 1)]), (0, 2), (0, -2)),
    "a wall at 0": (file_of([1, 1], [0, 0], [[1, -1]], limits=[(0, None, 0)]), (0, 2), (0, -2)),
    "a wall below": (
        file_of([0, 0], [1, 1], [[1, -1]], people=[0, 1], limits=[(0, 1, None)], interval="upper"),
        (1, -2),
        (1, 2),
    ),
    "equal limits": (file_of([1, 0], [0, 1], [[0, 1]], limits=[(1, 0, 0)]), (2, 0), (-2, 0)),
    "equal limits, upper ends": (
        file_of([1, 0], [0, 1], [[0, 1]], people=[0, 1], limits=[(1, 0, 0)], interval="upper"),
        (2, 0),
        (-2, 0),
    ),
}


@pytest.mark.parametrize("name", ON_A_FACE)
def test_a_price_that_only_a_face_has_is_found(name):
    file, *points = ON_A_FACE[name]
    judge_gap(file, [(HALF, point) for point in points], log_likelihood([2], [HALF]), 2)


@pytest.mark.parametrize("interval", ["lower", "upper"])
@pytest.mark.parametrize("v", [0, 3])
def test_an_exact_value_is_priced(interval, v):
    file = file_of([1, 0, 1], [v, v, 5], people=[0, 0, 1], interval=interval)
    q = [Fraction(1, 4), Fraction(3, 4)]
    judge_gap(file, [(q[0], [v]), (q[1], [6])], log_likelihood([1, 1], q), 2)


@pytest.mark.parametrize("v", [0, 2])
def test_with_no_intercept_nobody_is_indifferent(v):
    # Both rows would hold at eta = v, if that were allowed.
    file = file_of([1, 1], [v, -v], [[1, -1]], intercept=False)
    judge_gap(file, [(HALF, [3]), (HALF, [-3])], log_likelihood([2], [HALF]), 0)


def test_a_price_that_passes_by_less_than_the_unit_of_the_search_is_refuted():
    q = [HALF + TINY, HALF - TINY]
    support = [(q[0], [1]), (q[1], [-1])]
    file = restated(file_of([1, 0], [0, 0]), support, log_likelihood([1, 1], q), 0)
    assert verdict(file) == "Refuted: the price at (-1) passes N + gap"


def test_weights_that_sum_to_less_than_1_are_not_rescaled():
    weights, q = [Fraction(1, 100)] * 2, [Fraction(1, 4), Fraction(3, 4)]
    file = file_of([1, 0], [0, 0], weights=weights)
    judge_gap(file, [(q[0], [1]), (q[1], [-1])], log_likelihood(weights, q), Fraction(1, 50))


def test_a_narrow_cell_far_from_the_origin_is_priced():
    file = file_of([1, 0], [10**9, 10**9 + TINY])
    judge_gap(file, [(HALF, [0]), (HALF, [10**10])], log_likelihood([2], [HALF]), 2)


def test_an_error_rate_near_one_half_is_served():
    file, q = file_of([1], [0], error_rate="49/100"), Fraction(49, 100)
    judge_gap(file, [(1, [-1])], log_likelihood([1], [q]), (1 - q) / q - 1)


# The other claims, and what cannot be read

#: The example in docs/formats.md, whose maximum is -2 log 2.
L = log_likelihood([2], [HALF], bits=3000)
EXAMPLE = restated(file_of([1, 0, 1], [0, 1, 2]), [(HALF, [HALF]), (HALF, [3])], L, 0)
#: Two people, of whom one has a row of zeros too, with no intercept.
NO_INTERCEPT = restated(
    file_of([1, 0, 1], [0, 0, 0], [[1, 1, 0]], people=[0, 1, 1], intercept=False),
    [(HALF, [1]), (HALF, [-1])],
    L,
    0,
)


def limit(axis, lower, upper):
    return {"sample.limits": [{"label": "", "axis": axis, "lower": lower, "upper": upper}]}


def ends(lower, upper, gap=0, stopped=False):
    """The changes that state this enclosure, with its right figure."""
    figure = float((lower + upper - gap) / 2 if stopped else (lower + upper) / 2)
    numbers = {"lower": str(lower), "upper": str(upper), "gap": str(gap), "stopped": stopped}
    return {f"certificate.{name}": x for name, x in numbers.items()} | {"log_likelihood": figure}


def cells(*pairs):
    return {"support": [{"mass": mass, "point": [eta]} for mass, eta in pairs]}


WIDTH = abs(L - TINY) / 2**52
EDITS = [
    ({}, "Proven"),
    ({"support.0.mass": "1/3"}, "Refuted: the masses"),
    ({"support.0.mass": "2/3"}, "Refuted: the masses"),
    (cells(), "Refuted: the masses"),
    (cells(("1/2", "0"), ("1/2", "3"), ("0", "9")), "Refuted: the masses"),
    (cells(("1/2", "0"), ("1", "3"), ("-1/2", "4")), "Refuted: the masses"),
    (cells(("2/4", "0"), ("1/2", "2")), "Proven"),
    (cells(("1/2", "1"), ("1/2", "2")), "Refuted: somebody"),
    ({"sample.people": [0, 1, 1], "sample.v.2": "1"}, "Refuted: somebody"),
    (limit(0, "1/2", "3"), "Proven"),
    (limit(0, "1", None), "Refuted: a point breaks"),
    (limit(None, None, "2"), "Refuted: a point breaks"),
    (ends(L - TINY**5, L + TINY**5), "Proven"),
    (ends(L - TINY**20, L + TINY**20), "Proven"),
    (ends(L + TINY**25, L + TINY), "Cannot say: 640 digits"),
    (ends(L - TINY, L - TINY**25), "Cannot say: 640 digits"),
    (ends(L + TINY**2, L + TINY), "Refuted: L is below"),
    (ends(L - TINY, L - TINY**2), "Refuted: L + gap is above"),
    (ends(L - TINY, L + TINY, gap=2 * TINY), "Refuted: L + gap is above"),
    (ends(L - TINY, L - TINY + WIDTH), "Proven"),
    (ends(L - TINY, L + WIDTH), "Refuted: lower and upper"),
    (ends(L - TINY, L + 1 + TINY, gap=1), "Refuted: lower and upper"),
    (ends(L - TINY, L + 1 + TINY, gap=1, stopped=True), "Proven"),
    (ends(L - TINY, L + TINY, gap=-TINY), "Refuted: the price"),
    ({"log_likelihood": float(L) + 2**-52}, "Refuted: log_likelihood"),
    ({"log_likelihood": None}, "Refuted: log_likelihood"),
    ({"format": "other"}, "Cannot say: this is no"),
    ({"format": ...}, "Cannot say: this is no"),
    ({"version": 5}, "Cannot say: the version"),
    ({"version": 0}, "Cannot say: the version"),
    ({"version": 2}, "Cannot say: the model has"),
    ({"penalty": 1}, "Cannot say: the file has"),
    ({"model.penalty": 1}, "Cannot say: the model has"),
    ({"model.intercept": ...}, "Cannot say: the model has"),
    ({"sample.penalty": 1}, "Cannot say: the sample has"),
    ({"sample.questions": {"chosen": "fixed", "people": [], "v": []}}, "Proven"),
    ({"sample.questions": {}, "version": 3}, "Cannot say: the sample has"),
    ({"model.questions": {}}, "Cannot say: the model has"),
    ({"certificate.penalty": 1}, "Cannot say: the certificate has"),
    ({"support.0.penalty": 1}, "Cannot say: the cell has"),
    (limit(0, None, None) | {"sample.limits.0.open": True}, "Cannot say: the limit has"),
    (limit(1, "0", None), "Cannot say: a limit"),
    (limit(-1, "0", None), "Cannot say: a limit"),
    ({"model.interval": "both"}, "Cannot say: model.intercept"),
    ({"model.interval": "lower", "model.intercept": False}, "Cannot say: model.intercept"),
    ({"model.interval": "upper", "model.intercept": False}, "Cannot say: model.intercept"),
    ({"model.error_rate": "1/2"}, "Cannot say: the error rate"),
    ({"model.error_rate": "-1/9"}, "Cannot say: the error rate"),
    ({"theta": ["1"]}, "Cannot say: theta"),
    ({"sample.y.1": 2}, "Cannot say: a y"),
    ({"sample.y.1": -1}, "Cannot say: a y"),
    ({"sample.weights.1": "-1/2"}, "Cannot say: a y"),
    ({"sample.people": [0, 1, 0], "sample.weights.0": "2"}, "Cannot say: a person"),
    ({"sample.v": ["0", "1", "2", "3"]}, "Cannot say: zip"),
    ({"support.0.point": ["1/2", "1"]}, "Cannot say: a point"),
    ({"sample.v.0": "0.0"}, "Cannot say: '0.0' is not"),
    ({"sample.v.0": "0/0"}, "Cannot say: '0/0' is not"),
]


@pytest.mark.parametrize(("changes", "expected"), EDITS)
def test_an_edit_gets_its_verdict(changes, expected):
    assert verdict(edited(EXAMPLE, changes)).startswith(expected)


@pytest.mark.parametrize("k", range(3, 9))
def test_rounded_logarithms_never_prove_a_false_end(k):
    # The logarithms of these round up for some k and down for others, and nearly cancel.
    q = [Fraction(10**k - 1, 10**k), Fraction(1, 10**k)]
    weights = [10**k - 1, 1]
    value = log_likelihood(weights, q)
    file = restated(file_of([1, 0], [0, 0], weights=weights), [(q[0], [1]), (q[1], [-1])], value, 0)
    assert verdict(file).startswith("Proven")
    near, far = TINY**2, Fraction(1, 10**20)
    assert verdict(edited(file, ends(value + near, value + far))).startswith("Refuted: L is")
    assert verdict(edited(file, ends(value - far, value - near))).startswith("Refuted: L + gap")


def test_a_log_likelihood_of_zero_is_exact():
    assert verdict(restated(file_of([1], [0]), [(1, [0])], 0, 0)).startswith("Proven")


@pytest.mark.parametrize("side", [-1, 1])
def test_the_figure_is_null_just_where_a_double_overflows(side):
    value = -(2**1024 - 2**970) * (1 + side * Fraction(1, 10**18))
    changes = {"sample.weights": [str(round(value / L))] * 3}
    changes["certificate.lower"] = str(value * (1 + TINY))
    changes["certificate.upper"] = str(value * (1 - TINY))
    right, wrong = (None, -sys.float_info.max)[::side]
    assert verdict(edited(EXAMPLE, changes | {"log_likelihood": right})).startswith("Proven")
    assert verdict(edited(EXAMPLE, changes | {"log_likelihood": wrong})).startswith("Refuted: log")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "Proven"),
        ({"sample.v.2": "1"}, "Refuted: somebody"),
        ({"sample.y.2": 0}, "Refuted: somebody"),
        (limit(0, "-1", None), "Refuted: a point breaks"),
        (limit(None, "-2", "2"), "Proven"),
        (cells(("1/2", "1"), ("1/4", "-1"), ("1/4", "0")), "Refuted: with no intercept"),
        (cells(("1", "0")) | {"version": 3, "model.error_rate": "1/9"}, "Refuted: with no"),
        # Version 3 is excused, and the row does not hold at such a point.
        (cells(("1/2", "0"), ("1/2", "-1")) | {"version": 3}, "Refuted: somebody"),
    ],
)
def test_the_rules_with_no_intercept(changes, expected):
    assert verdict(edited(NO_INTERCEPT, changes)).startswith(expected)


@pytest.mark.parametrize(
    ("point", "expected"),
    [([1, 1], "Proven"), ([0, 1], "Refuted: a point breaks"), ([1, 0], "Refuted: with no")],
)
def test_with_no_intercept_a_normal_with_one_zero_still_has_a_hyperplane(point, expected):
    sample = {"z": [[0], [1]], "limits": [(0, 0, None)]}
    file = file_of([1], [0], intercept=False, error_rate="1/4", **sample)
    value = log_likelihood([1], [Fraction(3, 4)])
    assert verdict(restated(file, [(1, point)], value, 0)).startswith(expected)


def with_cases(file, cases):
    """A file whose rows make up these cases. The checker reads nothing else of the choices."""
    choices = {"case": cases, "chosen": [], "other": [], "chosen_rows": []}
    names = {"model.case": "", "model.alternative": "", "model.alternatives": []}
    return edited(file, names | {"sample.choices": choices})


#: One person has a case of two rows, which is right above 2, and one of a row, right below 0.
TWO_CASES = with_cases(
    file_of([1, 0, 1], [1, 0, 2], [[1, 1, 1]], people=[0] * 3, intercept=False, error_rate="1/4"),
    [0, 1, 0],
)


@pytest.mark.parametrize(("eta", "q"), [(-1, 3), (HALF, 1), (3 * HALF, 1), (3, 6)])
@pytest.mark.parametrize("y", [[1, 0, 1], [0, 1, 0]])
def test_a_wrong_case_counts_once_and_shares_the_rate_among_its_rows(eta, q, y):
    # The chances are in 32nds. Reversing every row mirrors the line about 1.
    changes = {} if y[0] else {"sample.y": y, "sample.v": ["1", "2", "0"]}
    point, value = [eta if y[0] else 2 - eta], log_likelihood([1], [Fraction(q, 32)])
    judge_gap(edited(TWO_CASES, changes), [(1, point)], value, Fraction(6, q) - 1)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"sample.people": [0, 1, 1]}, "a case has two people"),
        ({"sample.choices": ...}, "model.case goes with"),
        ({"model.case": ...}, "model.case goes with"),
        ({"sample.choices.case": [0, 1]}, "zip"),
        ({"sample.choices.rank": []}, "the choices has"),
        ({"version": 3}, "the model has"),
    ],
)
def test_cases_that_cannot_be_read_are_not_judged(changes, expected):
    assert verdict(edited(TWO_CASES, changes)).startswith(f"Cannot say: {expected}")


def test_the_report_states_the_figure_and_the_gap():
    gap = Fraction(2, 3)
    report = verdict(edited(EXAMPLE, ends(L - TINY, L + TINY + gap, gap, stopped=True)))
    assert "log-likelihood -1.3862943611198906." in report
    assert "about 0.67." in report


# Real files, and the program


@pytest.mark.parametrize(
    "name",
    [
        "results/version1/non_unique",
        "results/version1/profile",
        "releases/0.2.0/given_theta",
        "releases/0.3.0/error_rate",
        "releases/0.3.0/indifferent",
        "releases/0.3.0/limits",
        "releases/0.3.0/no_intercept",
    ],
)
def test_files_of_earlier_releases_are_proven(name):
    assert checker.main([str(TESTS / f"{name}.json")]) == 0


def test_cones_with_low_prices_are_dropped_early():
    assert checker.main([str(TESTS / "releases/0.3.0/plane.json"), "12000"]) == 0


def test_a_wrong_maximum_that_the_first_release_wrote_is_refuted(capsys):
    assert checker.main([str(TESTS / "results/version1/wrong_maximum.json")]) == 1
    assert capsys.readouterr().out.startswith("Refuted: the price at (")


@pytest.mark.parametrize(
    ("text", "more", "expected"),
    [
        ("{", [], "Expecting"),
        ("[]", [], "no result file"),
        (json.dumps(EXAMPLE)[:-1] + ', "theta": []}', [], "a key is repeated"),
        (json.dumps(edited(EXAMPLE, {"sample.v.0": 0.5})), [], "TypeError"),
        (json.dumps(EXAMPLE), ["20"], "the work limit is reached"),
        (json.dumps(EXAMPLE), ["1000", "1"], "the usage"),
    ],
    ids=range(6),
)
def test_what_cannot_be_decided_exits_with_2(text, more, expected, tmp_path, capsys):
    (tmp_path / "fit.json").write_text(text)
    assert checker.main([str(tmp_path / "fit.json"), *more]) == 2
    assert expected in capsys.readouterr().out


def test_progress_is_shown_every_five_million_steps(capsys):
    search = checker.Search(checker.Model(EXAMPLE, 4), 12_000_000)
    for _ in range(12):
        search.spend(1_000_000)
    assert capsys.readouterr().err.splitlines() == [
        "Proving the gap: 5,000,000 of 12,000,000 steps",
        "Proving the gap: 10,000,000 of 12,000,000 steps",
    ]


def test_a_copy_runs_with_nothing_installed(tmp_path):
    shutil.copy(SOURCE, tmp_path)
    long_point = {"support.1.point.0": "9" * 5000}
    (tmp_path / "fit.json").write_text(json.dumps(edited(EXAMPLE, long_point)))
    command = [sys.executable, "-I", "-S", "checker.py"]
    done = subprocess.run([*command, "fit.json"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0
    assert "log-likelihood -1.3862943611198906" in done.stdout
    assert "Not checked" in done.stdout
    assert (
        subprocess.run([*command, "gone.json"], cwd=tmp_path, capture_output=True).returncode == 2
    )


def test_it_is_short_and_imports_only_the_standard_library():
    text = SOURCE.read_text("utf-8")
    assert len(text.splitlines()) <= 320
    imported = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add("." * node.level + (node.module or ""))
    assert "fractions" in imported
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names


def test_it_knows_the_members_that_the_schema_has():
    schema = json.loads((SOURCE.parent / "results/result.schema.json").read_text("utf-8"))
    objects = schema["properties"] | {"file": schema, "limit": schema["$defs"]["limit"]}
    objects["cell"] = objects["support"]["items"]
    objects["choices"] = objects["sample"]["properties"]["choices"]
    for name, added in checker.MEMBERS.items():
        assert set(" ".join(added.values()).split()) == set(objects[name]["properties"]), name
