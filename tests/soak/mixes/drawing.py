"""A *mix* is a small data set with a random combination of the options that a user can pass."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

#: The kinds of response, and how often each is drawn.
RESPONSES = {
    "choice": 0.23,
    "counts": 0.06,
    "interval": 0.09,
    "survival": 0.06,
    "follow-up": 0.09,
    "double-bounded": 0.09,
    "panel": 0.18,
    "alternatives": 0.2,
}
#: Bids are whole numbers from 1 to this, so that many rows tie.
TOP_BID = 8
#: The labels of the alternatives. With two, a model has as many dimensions as a binary one.
OPTIONS = ("bus", "car", "van")


@dataclass(frozen=True)
class Mix:
    """The arguments of ``rx.fit`` and ``Fit.confidence``, and what a query needs to know."""

    formula: str
    data: pd.DataFrame
    options: dict
    confidence: dict
    #: The column of the bid, or of an interval's lower end. Among alternatives it is the price.
    variable: str
    slopes: list[str] = field(default_factory=list)
    controls: list[str] = field(default_factory=list)

    @property
    def at(self):
        """Values of the columns other than the bid."""
        return dict.fromkeys(self.slopes + self.controls, 1)

    def point(self, bid):
        return self.at | {self.variable: bid}

    def table(self, bid):
        """New data with this bid: one row, or among alternatives the first two cases."""
        if "case" not in self.options:
            return pd.DataFrame([self.point(bid)])
        rows = self.data[self.data.trip <= 2].drop(columns=["count", "kept"])
        return rows.assign(bid=rows.bid.where(rows.option != OPTIONS[0], bid))

    def flags(self):
        """The options, as the command line takes them."""
        flags = []
        for name, value in self.options.items():
            flag = "--" + name.replace("_", "-")
            if name == "restrict":
                for key, ends in value.items():
                    low, high = ("" if end is None else end for end in ends)
                    flags += [flag, f"{key}={low}:{high}"]
            elif isinstance(value, list):
                flags += [flag, ",".join(map(str, value))]
            else:
                flags += [flag, str(value)]
        return flags

    def __str__(self):
        return f"{self.formula!r} {self.options} {self.confidence}\n{self.data.to_csv(index=False)}"


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def _people(random, count, slopes, controls, intercept):
    """Each person's covariates, coefficients and place in the design of the sample."""
    people = pd.DataFrame({"id": np.arange(count) + 1})
    spread = pick(random, 0, 1, 2, 2)
    people["base"] = random.normal(4, spread, count) if intercept else 0.0
    for name in slopes:
        people[name] = random.integers(-1, 3, count)
        people[f"slope_{name}"] = random.normal(1, spread / 2, count)
    for name in controls:
        people[name] = random.integers(0, pick(random, 2, 2, 4), count)
    people["town"] = random.integers(0, pick(random, 2, 5, count), count)
    people["wave"] = random.integers(0, 4, count)
    people["count"] = random.choice([0, 1, 1, 2, 3], count)
    people["share"] = random.choice([0, 0.5, 1, 1, 2.5], count)
    people["kept"] = random.choice([0, 1, 1, 1], count)
    return people


def _values(rows, slopes, controls):
    """The most that each row's person would pay."""
    values = rows.base + sum(rows[name] * rows[f"slope_{name}"] for name in slopes)
    return (values + sum(rows[name] for name in controls)).clip(0.5, 11.5)


def _cases(random, people, slopes, controls, mistakes):
    """Long rows of the cases of these people, in which an alternative may not be offered."""
    count = pick(random, 2, 3, 3, 3)
    tastes = random.normal(0, 2, (len(people), count))
    cases = people.loc[people.index.repeat(random.integers(1, pick(random, 2, 4), len(people)))]
    rows = cases.iloc[np.repeat(np.arange(len(cases)), count)].reset_index(drop=True)
    rows["trip"], place = 1 + rows.index // count, rows.index % count
    rows["option"] = np.array(OPTIONS)[place]
    rows["bid"] = random.integers(1, TOP_BID + 1, len(rows))
    for name in (*slopes, *controls):
        rows[name] = random.integers(0, 3, len(rows))

    # Somebody with no intercept has the base 0, and then no taste for a label.
    utility = sum(rows[name] * rows[f"slope_{name}"] for name in slopes) - rows.bid
    utility += sum(rows[name] for name in controls) + tastes[rows.id - 1, place] * (rows.base != 0)
    utility += 9 * (random.random(len(rows)) < mistakes / 2)
    is_offered = (count == 2) | (place != random.integers(0, 12, len(cases))[rows.trip - 1])
    rows, utility = rows[is_offered], utility[is_offered]
    return rows.assign(yes=1 * rows.index.isin(utility.groupby(rows.trip).idxmax()))


def _rows(random, response, people, slopes, controls, mistakes):
    """The rows that a survey of these people would hold."""

    def asked(rows, bids):
        wrong = random.random(len(rows)) < mistakes
        return rows.assign(bid=bids, yes=1 * ((_values(rows, slopes, controls) >= bids) ^ wrong))

    if response == "alternatives":
        return _cases(random, people, slopes, controls, mistakes)
    bids = random.integers(1, TOP_BID + 1, len(people))
    if response in ("choice", "counts"):
        rows = asked(people, bids)
        return rows.assign(no=1 - rows.yes + random.integers(0, 2, len(rows)))
    if response in ("follow-up", "double-bounded"):
        people = people.assign(low=bids / 2, first=bids, high=2 * bids)
        first = asked(people, bids)
        second_bids = np.where(first.yes, people.high, people.low)
        if response == "follow-up":
            return pd.concat([first, asked(people, second_bids)]).sort_values("id", kind="stable")
        is_off_the_rule = random.random(len(people)) < pick(random, 0, 0, 0.1)
        second = asked(people, np.where(is_off_the_rule & (first.yes == 1), 3 * bids, second_bids))
        return first.assign(bid2=second.bid, yes2=second.yes)
    if response == "panel":
        rows = people.loc[people.index.repeat(random.integers(1, 4, len(people)))]
        rows = rows.reset_index(drop=True)
        for name in slopes:
            rows[name] = random.integers(-1, 3, len(rows))
        return asked(rows, random.integers(1, TOP_BID + 1, len(rows)))
    values = _values(people, slopes, controls)
    lower = np.floor(values) - random.integers(0, 2, len(people))
    upper = np.floor(values) + random.integers(1, 3, len(people))
    if not slopes and random.random() < 0.3:
        upper = np.where((random.random(len(people)) < 0.2) & (lower >= 1), lower, upper)
    upper = np.where((upper > TOP_BID) & (lower >= 1), np.nan, upper)
    return people.assign(lo=lower.where(lower >= 1), hi=upper)


def _formula(random, response, slopes, controls, intercept):
    logarithm = intercept and random.random() < 0.2
    terms = list(slopes) if intercept else ["0", *slopes]
    if response in ("interval", "survival"):
        ends = "log(lo), log(hi)" if logarithm else "lo, hi"
        left = f"interval({ends})" if response == "interval" else f"Surv({ends}, type='interval2')"
    elif response == "double-bounded":
        first, second = ("log(bid)", "log(bid2)") if logarithm else ("bid", "bid2")
        left = f"double_bounded({first}, yes, {second}, yes2)"
    else:
        left = "cbind(yes, no)" if response == "counts" else "yes"
        terms.append("I(-log(bid))" if logarithm else "I(-bid)")
    formula = f"{left} ~ {' + '.join(terms) or 1}"
    return f"{formula} | {' + '.join(controls)}" if controls else formula


def _limits_among_alternatives(random, slopes, intercept):
    choices = [{slopes[0]: (0, None)}, {slopes[0]: (-3, 4)}] if slopes else []
    if intercept:
        choices += [{"option[car]": (-10, 10)}, {"option[car]": (0, None)}]
    return pick(random, *choices)


def _limits(random, variable, slopes, intercept):
    choices = [{variable: (0, None)}, {variable: (0, 12)}, {variable: (None, 20)}]
    choices.append({variable: (2, 6)})  # These often make a row impossible.
    if intercept:
        choices.append({"(Intercept)": (-10, 15)})
    if slopes:
        choices += [{slopes[0]: (0, None)}, {slopes[0]: (-3, 4), variable: (0, 30)}]
    return pick(random, *choices)


def _questions(random, response):
    """What the user says of how the questions were chosen. It need not suit the response."""
    if response in ("follow-up", "double-bounded") and random.random() < 0.8:
        return ["low", "first", "high"]
    if response in ("interval", "survival") and random.random() < 0.8:
        return list(range(1, 15))
    return pick(random, "fixed", "adaptive")


def _confidence(random):
    if random.random() < 0.08:
        return {"drop": pick(random, 0, 0.5, 2)}
    others = ("patterns", "bias-aware", "hoeffding", "likelihood", "finite-sample")
    method = "auto" if random.random() < 0.5 else pick(random, *others)
    return {"level": pick(random, 0.95, 0.9, 0.5), "method": method}


def draw(seed):
    """The mix with this seed. Its options need not suit each other."""
    random = np.random.default_rng([seed, 30])

    def chance(share):
        return random.random() < share

    response = str(random.choice(list(RESPONSES), p=list(RESPONSES.values())))
    variable = "lo" if response in ("interval", "survival") else "bid"
    has_cases = response == "alternatives"
    is_panel = response == "panel" or has_cases
    intercept = not chance(0.35 if is_panel else 0.03)
    slopes = ["a", "b"][: random.choice(3, p=[0.56, 0.38, 0.06] if intercept else [0, 0.7, 0.3])]
    if has_cases and intercept:  # The intercepts take up to two dimensions.
        slopes = slopes[: pick(random, 0, 1)]
    controls = ["c", "d"][: random.choice(3, p=[0.66, 0.3, 0.04])]

    options = {"case": "trip", "alternative": "option"} if has_cases else {}
    if (is_panel or response == "follow-up") and chance(0.5 if has_cases else 0.92):
        options["person"] = "id"
    if chance(0.55 if is_panel else 0.1):
        options["error_rate"] = pick(random, 0.1, 0.1, 0.1, 0.25, 0.25, 0.01, "estimate")
    if controls and chance(0.55):
        options["theta"] = [pick(random, 1, 1, 0, -0.5) for _ in controls]
    if chance(0.35):
        if has_cases:
            options["restrict"] = _limits_among_alternatives(random, slopes, intercept)
        else:
            options["restrict"] = _limits(random, variable, slopes, intercept)
    if chance(0.35):
        options["weights"] = pick(random, "count", "share", "kept")
        if chance(0.4):
            options["weight_kind"] = "sampling"
    if chance(0.2):
        options["cluster"] = pick(random, "town", "id")
    if chance(0.2):
        options["subset"] = pick(random, "wave > 0", "wave != 2", "town == 1")
    if chance(0.05 if response in ("choice", "counts", "alternatives") else 0.45):
        options["questions"] = _questions(random, response)
    if chance(0.1):
        options["algorithm"] = pick(random, "ie", "aie")
    if chance(0.06):
        options["solver"] = pick(random, "cvxpy", "cvxpy-dual", "working-set")
    if chance(0.05):
        options["time_limit"] = 1e-9  # The search is stopped at its first look at the clock.

    if controls and "theta" not in options and (is_panel or "error_rate" in options):
        count = pick(random, 2, 3, 4, 6)  # Such a search makes a whole fit for each theta.
    elif has_cases:
        count = pick(random, 2, 4, 7, 10, 14)
    elif slopes:
        count = pick(random, 2, 4, 7, 10, 14, 20)
    else:
        count = pick(random, 1, 3, 8, 14, 25, 40)
    people = _people(random, count, slopes, controls, intercept)
    mistakes = 0.15 if "error_rate" in options else 0
    rows = _rows(random, response, people, slopes, controls, mistakes)
    data = rows.drop(columns=["base", *(f"slope_{name}" for name in slopes)])
    formula = _formula(random, response, slopes, controls, intercept)
    data = data.reset_index(drop=True)
    return Mix(formula, data, options, _confidence(random), variable, slopes, controls)
