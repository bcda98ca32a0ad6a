"""Prove the maximum in a result file of rcbr_exact, with nothing but Python 3.11 or later.

Usage: python -I checker.py RESULT.json [WORK_LIMIT]
Exit code: 0 if claims 1 to 4 of docs/formats.md are proven, 1 if refuted, 2 if it cannot say.

Masses p_j at points eta_j give person i, of weight n_i, the probability q_i = sum p_j A_i(eta_j),
where A_i is the chance of that person's answers. Let L = sum n_i log q_i and N = sum n_i. The
*price* of a point is sum n_i A_i / q_i. Since log x <= x - 1, if no price passes N + gap then no
distribution has a log-likelihood above L + gap.
"""

import decimal
import itertools
import json
import math
import operator
import re
import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

Ray = tuple[int, ...]  # A point eta is written in integers as (t eta, t), for any t > 0.
Form = tuple[int, ...]  # A form is a linear function of rays, given by its coefficients.
Row = tuple[Form, bool]  # A row holds where its form is positive, and at 0 too if it is closed.
Case = tuple[Row, ...]  # A case is one answer. It is wrong if any of its rows does not hold.
Cone = list[Ray]  # A cone is all combinations of its rays with strictly positive multipliers.

#: The members of each object, by the version that added them. Any other could change the model.
MEMBERS = {
    "file": {1: "format version model sample theta counts support other_cells log_likelihood"
                " certificate uniqueness profile"},
    "model": {1: "response slopes threshold fixed formula levels floats subset weights positive"
                 " decimals dropped", 2: "cluster digits grouped weight_kind",
              3: "person interval intercept error_rate error_rate_estimated",
              4: "case alternative alternatives"},
    "sample": {1: "y z v w weights source_rows", 2: "clusters columns", 3: "people limits",
               4: "questions choices"},
    "certificate": {1: "gap lower upper radius settled", 2: "stopped"},
    "limit": {3: "label axis lower upper"}, "cell": {1: "mass point"},
    "choices": {4: "case chosen other chosen_rows"},
}  # fmt: skip
OPTIONAL = {"questions", "choices", "case", "alternative", "alternatives"}
PROVEN = """Proven, at the file's theta: the masses are a distribution, with log-likelihood {}.
No distribution passes that by more than certificate.gap, which is about {:.2g}.
Not checked: that the sample matches your data and formula; that theta or an error rate is the best;
the profile; the counts; the radius, uniqueness and all else that describes the maximisers."""


class Refuted(Exception):
    """A claim of the file is false. Any other exception means that the checker cannot say."""


def require(is_true: object, otherwise: str, error: type[Exception] = ValueError) -> None:
    if not is_true:
        raise error(otherwise)


def without_repeats(pairs: list[tuple[str, Any]]) -> dict:
    require(len(dict(pairs)) == len(pairs), "a key is repeated")
    return dict(pairs)


def members(found: dict, name: str, version: int) -> dict:
    known = " ".join(names for since, names in MEMBERS[name].items() if since <= version)
    odd = sorted((found.keys() ^ known.split()) - (OPTIONAL - found.keys()))
    require(not odd, f"the {name} has the unknown or missing members {odd}")
    return found


def rational(text: str) -> Fraction:
    require(re.fullmatch("-?[0-9]+(/[1-9][0-9]*)?", text), f"{text!r} is not a rational")
    return Fraction(text)


def dot(a: Sequence, b: Sequence) -> Any:
    return sum(map(operator.mul, a, b))


def whole(vector: Sequence) -> tuple[int, ...]:
    """The least positive multiple of a rational vector that has integer entries."""
    scale = math.lcm(*(x.denominator for x in vector))
    divisor = math.gcd(*(x.numerator for x in vector)) or 1
    return tuple(x * scale // divisor for x in vector)


def all_hold(rows: Sequence[Row], ray: Sequence[int]) -> bool:
    return all(dot(form, ray) >= 0 if closed else dot(form, ray) > 0 for form, closed in rows)


class Model:
    """Each person's cases and weight, and the *walls*, which are rows that all mass must obey."""

    def __init__(self, file: dict, version: int) -> None:
        model, sample = (members(file[name], name, version) for name in ("model", "sample"))
        self.intercept, interval = model.get("intercept", True), model.get("interval")
        kinds = [(True, None), (True, "lower"), (True, "upper"), (False, None)]
        require((self.intercept, interval) in kinds, "model.intercept or .interval is unknown")
        rate = Fraction(0) if model.get("error_rate") is None else rational(model["error_rate"])
        require(0 <= rate < Fraction(1, 2), "the error rate is negative, or not below 1/2")
        slopes, theta = len(sample["z"]), [rational(x) for x in file["theta"]]
        require(len(theta) == len(sample["w"]), "theta does not match sample.w")
        self.rate, self.dimension = rate, slopes + int(self.intercept)

        # Each row is a person and a case of its own, unless the file says otherwise.
        numbers = range(len(sample["y"]))
        people = numbers if sample.get("people") is None else sample["people"]
        cases = members(sample["choices"], "choices", 4)["case"] if "choices" in sample else numbers
        require(("case" in model) == ("choices" in sample), "model.case goes with sample.choices")
        require(len({*zip(cases, people, strict=True)}) == len({*cases}), "a case has two people")

        # Gather each person's answers (case, y, x, t), and every row's index x . eta + shift.
        answers: dict[tuple, list] = {}
        indices = set()
        texts = [sample["weights"], sample["v"], *sample["z"], *sample["w"]]
        columns = [people, cases, sample["y"], *([*map(rational, column)] for column in texts)]
        for person, case, y, weight, v, *terms in zip(*columns, strict=True):
            require(y in (0, 1) and weight >= 0, "a y is not 0 or 1, or a weight is negative")
            x = (1, *terms[:slopes]) if self.intercept else tuple(terms[:slopes])
            shift = dot(terms[slopes:], theta)
            if weight > 0:
                answers.setdefault((person, weight), []).append((case, y, x, v - shift))
                indices.add((x, shift))
        require(len({person for person, _ in answers}) == len(answers), "a person has two weights")

        # Turn answers into rows, and merge the people who have the same cases.
        self.weights: dict[tuple[Case, ...], Fraction] = {}
        closed_y = 0 if interval == "upper" else 1  # But both ends of an exact value are closed.
        for (_, weight), own in answers.items():
            ends = {answer[1:] for answer in own} if interval is not None else set()
            by_case: dict[int, list[Row]] = {}
            for case, y, x, t in own:
                closed = y == closed_y or (1 - y, x, t) in ends
                by_case.setdefault(case, []).append(self.row(x, t, y == 1, closed))
            key = tuple(map(tuple, by_case.values()))
            self.weights[key] = self.weights.get(key, 0) + weight
        self.rows = [row for own in self.weights for case in own for row in case]

        # A limit confines one coordinate, or the index of every row.
        self.walls = []
        for limit in sample.get("limits", []):
            axis, limited = members(limit, "limit", version)["axis"], indices
            if axis is not None:
                require(axis in range(self.dimension), "a limit has no such axis")
                limited = {(tuple(int(k == axis) for k in range(self.dimension)), 0)}
            for (x, shift), end in itertools.product(limited, ("lower", "upper")):
                if limit[end] is not None:
                    t = rational(limit[end]) - shift
                    self.walls.append(self.row(x, t, above=end == "lower", closed=True))

    def row(self, x: tuple, t: Fraction, above: bool, closed: bool) -> Row:
        """The row x . eta > t, or < t. With no intercept, only a row of zeros can be closed."""
        form = whole([c if above else -c for c in (*x, -t)])
        return form, closed and (self.intercept or not any(x))

    def chance(self, cases: Sequence[Case], ray: Sequence[int]) -> Any:
        """A person's A at a point. A wrong case of m rows has the chance rate / m."""
        wrong = [self.rate / len(case) for case in cases if not all_hold(case, ray)]
        return math.prod(wrong, start=(1 - self.rate) ** (len(cases) - len(wrong)))


def prove_distribution(model: Model, support: list[dict], version: int) -> list[Fraction]:
    """Prove claim 1, that the masses are a distribution, and return each person's q."""
    masses = [rational(members(cell, "cell", version)["mass"]) for cell in support]
    rays = [whole([*map(rational, cell["point"]), 1]) for cell in support]
    require(all(len(ray) == model.dimension + 1 for ray in rays), "a point has the wrong length")
    require(sum(masses) == 1 and min(masses) > 0, "the masses are no distribution", Refuted)
    require(all(all_hold(model.walls, ray) for ray in rays), "a point breaks a limit", Refuted)
    # Version 3 with no error rate is excused. A small step off the hyperplane would lose no row.
    if not model.intercept and (version > 3 or model.rate > 0):
        values = (dot(form, ray) for form, _ in model.rows if any(form[:-1]) for ray in rays)
        require(0 not in values, "with no intercept, a point is on a row's hyperplane", Refuted)
    q = [dot(masses, [model.chance(cases, ray) for ray in rays]) for cases in model.weights]
    require(0 not in q, "somebody's answers have the probability 0", Refuted)
    return q


def prove_enclosure(model: Model, q: list[Fraction], least: Fraction, most: Fraction) -> None:
    """Prove claim 3, that L lies between two rationals, with more digits until that is decided."""
    for digits in (40, 160, 640):
        value, error, context = Fraction(0), Fraction(0), decimal.Context(prec=digits)
        for weight, x in zip(model.weights.values(), q, strict=True):
            # Python rounds ln correctly, so its relative error is below 10 ** (1 - digits).
            top, bottom = Fraction(context.ln(x.numerator)), Fraction(context.ln(x.denominator))
            value += weight * (top - bottom)
            error += weight * (top + bottom) / 10 ** (digits - 1)
        require(least <= value + error, "L is below certificate.lower", Refuted)
        require(value - error <= most, "L + gap is above certificate.upper", Refuted)
        if least <= value - error and value + error <= most:
            return
    raise ValueError(f"{digits} digits do not decide whether L is within the certificate's ends")


class Search:
    """The proof of claim 2, the gap. It divides space into cones until each has low prices."""

    def __init__(self, model: Model, work_limit: int) -> None:
        self.model, self.work_limit, self.work = model, work_limit, 0
        # A price never falls when one more row holds. If all closed rows face one way along the
        # intercept, a small step that way keeps the rows that held, and leaves every hyperplane.
        # Cones of full dimension then suffice, as they do by definition with no intercept.
        ways = [form[0] for form, closed in model.walls + model.rows if closed]
        one_way = all(c > 0 for c in ways) or all(c < 0 for c in ways)
        self.needs_faces = model.intercept and not one_way

    def spend(self, steps: int) -> None:
        """Count work, and show it. A step is about one value of a form on a ray."""
        self.work += steps
        require(self.work <= self.work_limit, "the work limit is reached; give a greater one")
        if self.work % 5_000_000 < steps:
            print(f"Proving the gap: {self.work:,} of {self.work_limit:,} steps", file=sys.stderr)

    def split(self, cone: Cone, form: Form) -> list[Cone]:
        """Divide a cone into parts, on each of which a form has one sign."""
        self.spend(10 * len(cone))
        values = [dot(form, ray) for ray in cone]
        low, high = min(values), max(values)
        if low >= 0 or high <= 0:
            return [cone]
        # The form is 0 at m, between a and b. Each point lies on a's side of m, on b's, or at m.
        a, b = cone[values.index(low)], cone[values.index(high)]
        m = whole([high * x - low * y for x, y in zip(a, b, strict=True)])
        face = [m] + [ray for ray in cone if ray not in (a, b)]
        parts = [[*face, a], [*face, b], face] if self.needs_faces else [[*face, a], [*face, b]]
        return [piece for part in parts for piece in self.split(part, form)]

    def allowed_cones(self) -> Iterator[Cone]:
        """The orthants, with their faces if need be, less what lies outside the limits."""
        d, choices = self.model.dimension, (1, -1, 0) if self.needs_faces else (1, -1)
        for signs in itertools.product(choices, repeat=d):
            cones = [[(0,) * k + (s,) + (0,) * (d - k) for k, s in enumerate([*signs, 1]) if s]]
            for form, _ in self.model.walls:
                parts = [part for cone in cones for part in self.split(cone, form)]
                cones = [part for part in parts if all(dot(form, ray) >= 0 for ray in part)]
            yield from cones

    def prove(self, q: list[Fraction], gap: Fraction) -> None:
        # To be quick, the search counts in units of 1 / scale. It rounds each person's term in the
        # price up, so its sums are bounds. A wrong case of m rows multiplies a term by odds / m.
        model, odds = self.model, self.model.rate / (1 - self.model.rate)
        ceiling = sum(model.weights.values()) + gap
        scale = ceiling.denominator * 2**64
        values = {own: n / x for (own, n), x in zip(model.weights.items(), q, strict=True)}
        best = [math.ceil(x * (1 - model.rate) ** len(own) * scale) for own, x in values.items()]
        cases = [(i, case) for i, own in enumerate(values) for case in own]
        every_row = [(i, k, *row) for k, (i, case) in enumerate(cases) for row in case]
        for start in self.allowed_cones():
            # A cone inherits the rows that may cross it, each person's term, and their sum.
            stack = [(start, every_row, best, sum(best))]
            while stack:
                cone, undecided, terms, bound = stack.pop()
                self.spend((len(undecided) + 10) * len(cone))
                # Scale the rays to about one size, so that a form's values show how evenly it cuts.
                size = 8 * max(sum(map(abs, ray)) for ray in cone)
                rays = [[x * (1 + size // sum(map(abs, ray))) for x in ray] for ray in cone]
                terms, wrong, merits = terms.copy(), set(), []
                for i, k, form, closed in undecided:
                    heights = [dot(form, ray) for ray in rays]
                    low, high, term = min(heights), max(heights), terms[i]
                    if low < 0 < high and term > 0:
                        merit = term * (1000 * min(high, -low) // (high - low)) ** 2
                        merits.append((merit, (i, k, form, closed)))
                    elif high <= 0 and (low < 0 or not closed) and k not in wrong:
                        wrong.add(k)  # The row fails all over the cone, so its case is wrong.
                        divisor = odds.denominator * len(cases[k][1])
                        terms[i] = (term * odds.numerator + divisor - 1) // divisor
                        bound -= term - terms[i]
                # The other rows of a wrong case no longer matter, and must not count again.
                merits = [(merit, row) for merit, row in merits if row[1] not in wrong]
                if bound > ceiling * scale and merits:
                    # Any crossing form would do. An even cut with a large term ends soonest.
                    _, (_, _, form, _) = max(merits)
                    crossing = [row for _, row in merits]
                    stack += [(part, crossing, terms, bound) for part in self.split(cone, form)]
                elif bound > ceiling * scale:
                    # The price is the same all over this cone. Find it at one point, exactly.
                    self.spend(10 * len(every_row))
                    *eta, t = map(sum, zip(*cone, strict=True))
                    price = sum(x * model.chance(own, [*eta, t]) for own, x in values.items())
                    point = ", ".join(str(Fraction(x, t)) for x in eta)
                    require(price <= ceiling, f"the price at ({point}) passes N + gap", Refuted)


def check(file: dict, work_limit: int = 10**9) -> str:
    """Prove claims 1 to 4 and return a report, or raise an exception."""
    require("format" in file and file["format"] == "rcbr-exact-result", "this is no result file")
    version = file["version"]
    require(version in (1, 2, 3, 4), "the version is unknown; use the checker of a later release")
    model = Model(members(file, "file", version), version)
    certificate = members(file["certificate"], "certificate", version)
    gap, lower, upper = (rational(certificate[name]) for name in ("gap", "lower", "upper"))
    q = prove_distribution(model, file["support"], version)
    prove_enclosure(model, q, lower, upper - gap)
    # Claim 4 is that the figure is the double nearest the middle, or null if that overflows.
    top = upper - gap if certificate.get("stopped") is True else upper
    require(top - lower <= abs(lower) / 2**52, "lower and upper are too far apart", Refuted)
    figure = float((lower + top) / 2) if abs(lower + top) / 2 < 2**1024 - 2**970 else None
    require(file["log_likelihood"] == figure, f"log_likelihood should be {figure}", Refuted)
    Search(model, work_limit).prove(q, gap)  # Some price is at least N, so a negative gap fails.
    return PROVEN.format(figure, decimal.Decimal(gap.numerator) / gap.denominator)


def main(arguments: list[str]) -> int:
    try:
        require(len(arguments) in (1, 2), "the usage is checker.py RESULT.json [WORK_LIMIT]")
        with open(arguments[0], encoding="utf-8") as stream:
            file = json.load(stream, object_pairs_hook=without_repeats)
        print(check(file, *map(int, arguments[1:])))
    except Refuted as error:
        print(f"Refuted: {error}.")
        return 1
    except Exception as error:
        print(f"Cannot say: {error} ({type(error).__name__}).")
        return 2
    return 0


if __name__ == "__main__":
    sys.set_int_max_str_digits(0)  # Exact numbers can be very long.
    sys.exit(main(sys.argv[1:]))
