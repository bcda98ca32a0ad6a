"""The first section of a written proof: the model, its rows, its people and its limits."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from ...data import kind_of
from ...data.inequality import outcome
from ...exact.rational import fraction, to_decimal, to_text
from ..fitted import Fitted
from ..layout import Section
from .blocks import Block, linear, table
from .rows import answers_of, choices_of, people_of, rows_of, walls_of


class Statement:
    """What a proof is about.

    Attributes:
        rows: The distinct rows, by their labels.
        people: The factors of the likelihood. Unless the model has people, each is one row.
        choices_of: Among several alternatives with an error rate, each person's choices, by the
            person's label. Otherwise it is empty.
        choices: The distinct ones among those.
        walls: The conditions that the limits set.
        noun: What one of ``people`` is called.
    """

    def __init__(self, fit: Fitted) -> None:
        self.fit = fit
        self.kind = kind_of(fit.sample)
        halves, observations = answers_of(fit)
        self.rows = rows_of(halves)
        self.people = people_of(fit.sample, halves, observations)
        self.choices_of = choices_of(fit.sample, halves)
        self.choices = sorted({choice for own in self.choices_of.values() for choice in own})
        self.walls = walls_of(fit, halves)
        self.total_weight = sum((person.weight for person in self.people), Fraction(0))
        self.error_rate = fraction(self.kind.error_rate)
        self.noun = "person" if self.kind.has_people else "row"
        #: The letter that counts rows. The letter i always counts the factors of the likelihood.
        self.letter = "k" if self.kind.has_people else "i"

    def section(self) -> Iterator[Block]:
        """Section 1: the model's notation, and the tables of its rows, people and walls."""
        yield Section("1. The rows")
        yield " ".join([*self._conditions(), *self._likelihood()])
        yield self._numbering()
        yield from self._names()
        yield self._table_of_rows()
        if self.choices:
            yield from self._tables_of_choices()
        elif self.kind.has_people:
            body = [
                [str(label), ", ".join(map(str, rows)), f"${to_decimal(weight)}$"]
                for label, rows, weight in self.people
            ]
            yield table([["person $i$", "rows", "$n$"], *body], 2)
        if self.walls:
            yield from self._limits()

    def _tables_of_choices(self) -> Iterator[Block]:
        """The rows of each choice, and the choices of each person."""
        body = [[str(c.label), ", ".join(map(str, c.rows)), str(len(c.rows))] for c in self.choices]
        yield table([["choice", "rows", "$m$"], *body], 2)
        body = []
        for label, _, weight in self.people:
            own = ", ".join(str(choice.label) for choice in self.choices_of[label])
            body.append([str(label), own, f"${to_decimal(weight)}$"])
        yield table([["person $i$", "choices", "$n$"], *body], 2)

    @property
    def _slopes(self) -> list[str]:
        """The symbol of each covariate that has a random slope."""
        if self.kind.n_slopes == 1:
            return ["z"]
        return [f"z_{{{k}}}" for k in range(1, self.kind.n_slopes + 1)]

    def _conditions(self) -> Iterator[str]:
        """Sentences on when a point satisfies a row."""
        kind, i = self.kind, self.letter
        terms = [r"\eta_1"] if kind.has_intercept else []
        for k in range(1, kind.n_slopes + 1):
            subscript = i if kind.n_slopes == 1 else f"{i}{k}"
            terms.append(rf"z_{{{subscript}}} \eta_{{{len(terms) + 1}}}")
        yield rf"Let $f_{i}(\eta) = {' + '.join(terms)} - v_{i}$."
        if kind.is_single:
            yield (
                r"A point $\eta$ satisfies row $i$ if $y_i = 1$ and $f_i(\eta) \ge 0$, or if "
                r"$y_i = 0$ and $f_i(\eta) < 0$."
            )
            return
        yield rf"A point $\eta$ satisfies row ${i}$ if it meets that row's condition in the table."
        if kind.interval:
            yield (
                "Each finite end of an interval is a row, with $y = 1$ at a lower end and $y = 0$ "
                f"at an upper end. An interval holds its {kind.interval} end, and an exact value "
                "holds both."
            )
        if kind.has_cases:
            yield (
                "A choice has a row for each alternative that was not chosen, which compares it "
                "with the one that was. The row's $z$ and $v$ are those of the later of the two "
                "less those of the earlier, and $y = 1$ if the later was chosen."
            )
        if not kind.has_intercept:
            opening = "It" if kind.has_cases else "With no intercept it"
            yield (
                f"{opening} is assumed that nobody is exactly indifferent. So only "
                "distributions with no mass on the hyperplane of a row or a limit are considered, "
                "and every condition that has a hyperplane is strict."
            )

    def _likelihood(self) -> Iterator[str]:
        """Sentences that define the probabilities and the log-likelihood."""
        noun = self.noun
        if self.choices:
            yield (
                "A point satisfies a choice if it satisfies all of that choice's $m$ rows. The "
                "choice has the chance $1 - e$ there, and $e/m$ at any other point, where "
                f"$e = {to_text(self.error_rate)}$. Under a distribution of "
                r"$\eta$, let $q_i$ be the expectation of the product of those chances over the "
                "choices of person $i$."
            )
        elif self.error_rate:
            yield (
                f"Each answer is reversed with the chance $e = {to_text(self.error_rate)}$. If a "
                f"point satisfies $s$ of the answers of {noun} $i$ and fails $t$, those answers "
                r"have the chance $(1 - e)^s e^t$ there. Under a distribution of $\eta$, let $q_i$ "
                "be the expectation of that chance."
            )
        else:
            if self.kind.has_people:
                yield "A point satisfies a person if it satisfies all of that person's rows."
            yield (
                rf"Under a distribution of $\eta$, let $q_i$ be the probability that {noun} $i$ is "
                "satisfied."
            )
        yield (
            rf"The log-likelihood is $L = \sum_i n_i \log q_i$, where $n_i$ is the {noun}'s "
            f"weight. The weights sum to $N = {to_decimal(self.total_weight)}$."
        )

    def _numbering(self) -> str:
        subject = "Rows and people are" if self.kind.has_people else "Rows are"
        if self.choices:
            subject = "Rows, choices and people are"
        sentences = [f"{subject} numbered from 1, in the order of the sample."]
        if self.kind.has_cases:
            sentences.append("A choice's rows follow the order of the alternatives.")
            if self.fit.sample.model.person is None:
                sentences.append("Each choice is another person's.")
        if len(self.rows) < len(self.fit.sample):
            sentences.append(
                "Equal rows are merged into the first, and rows of weight 0 are left out."
            )
        if self.choices and len(self.choices) < self.kind.n_answers:
            sentences.append("Choices with the same rows are merged into the first.")
        if self.kind.has_people and len(self.people) < len(self.kind.counted_rows):
            parts = "choices" if self.choices else "rows"
            sentences.append(f"People with the same {parts} are merged into the first.")
        return " ".join(sentences)

    def _names(self) -> Iterator[Block]:
        """What y, z and v stand for in the user's data, unless those are their own names."""
        model = self.fit.sample.model
        if model.interval:
            threshold = "the end"
        elif model.formula is None:
            threshold = model.threshold
        else:
            threshold = f"-({model.threshold})"
        threshold += "".join(f" - ({to_decimal(t)})*{name}" for name, t in self.fit.theta.items())
        if model.formula is not None or threshold != "v":
            if model.interval:
                response = ("the interval is", model.response)
            elif self.kind.has_cases:
                response = ("the alternatives are", ", ".join(model.alternatives))
            else:
                response = ("$y = 1$ is", outcome(model))
            named = zip((f"${symbol}$ is" for symbol in self._slopes), model.slopes, strict=True)
            yield Section(facts=[response, *named, ("$v$ is", threshold)])
        if model.fixed:
            yield (
                "The fixed coefficients are held at these values. That they are the best ones is "
                "no part of this proof."
            )
        if self.kind.estimates_error_rate:
            yield "The error rate is held at its estimate, which is no part of this proof."

    def _table_of_rows(self) -> Block:
        kind = self.kind
        heading = [f"${name}$" for name in (self.letter, "y", *self._slopes, "v")]
        body = []
        for label, row in self.rows.items():
            z = row.normal[1:] if kind.has_intercept else row.normal
            body.append([f"${to_decimal(x)}$" for x in (label, int(row.y), *z, row.v)])
        if not kind.has_people:
            heading.append("$n$")
            for entries, person in zip(body, self.people, strict=True):
                entries.append(f"${to_decimal(person.weight)}$")
        if not kind.is_single:
            heading.append("condition")
            for entries, (label, row) in zip(body, self.rows.items(), strict=True):
                entries.append(f"$f_{{{label}}} {row.relation} 0$")
        return table([heading, *body])

    def _limits(self) -> Iterator[Block]:
        """The limits in the user's words, and the table of their walls."""
        limits = self.fit.sample.limits
        yield Section(facts=[("the limits are", "; ".join(limit.label for limit in limits))])
        sentences = [
            "All mass must meet the condition of each wall below. From here on, only points and "
            "distributions that do so are considered."
        ]
        if any(limit.axis is None for limit in limits):
            sentences.append("A limit on the index gives a wall at the covariates of each row.")
        yield " ".join(sentences)
        body = []
        for m, wall in enumerate(self.walls, 1):
            symbols = [rf"\eta_{{{k}}}" for k in range(1, len(wall.normal) + 1)]
            function = linear(wall.normal, symbols) or "0"
            if wall.v:
                function += f" {'-' if wall.v > 0 else '+'} {to_decimal(abs(wall.v))}"
            body.append([f"$h_{{{m}}} = {function}$", f"$h_{{{m}}} {wall.relation} 0$"])
        yield table([["wall", "condition"], *body], 2)
