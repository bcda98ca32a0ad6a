"""What ``rcbr-exact bounds`` prints: a table, CSV or JSON."""

from __future__ import annotations

import argparse
import csv
import json
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..report.text import csv_text, end, outward, plain, short
from . import questions

if TYPE_CHECKING:
    from ..api.functions import Fit
    from ..bounds.over_cells import Bounds
    from ..data import Model
    from ..inference import ConfidenceRegion

#: The values of z, v and w.
Point = list[Any]
#: The significant digits of a table of the fit's bounds, of one of intervals, and of CSV.
_TABLE_DIGITS, _INTERVAL_DIGITS, _CSV_DIGITS = 8, 6, 17


@dataclass(frozen=True)
class Row:
    """One answer: what was asked, the bounds to report, and with a region the fit's own too."""

    asked: questions.Query | list[Point]
    bounds: Bounds
    of_fit: Bounds | None


def point_headings(model: Model) -> list[str]:
    """The headings of a point's values."""
    v = model.threshold if model.formula is None else f"v = -{model.threshold}"
    return [*model.slopes, "v" if model.interval else v, *model.fixed]


def _notes(fit: Fit, region: ConfidenceRegion | None, rows: list[Row]) -> list[str]:
    from ..report import sampling, status

    notes = []
    if fit.theta:
        whose = "The" if region is None else "The fit's own"
        notes.append(f"{whose} bounds hold at the reported theta ({status.theta_list(fit, 12)}).")
    notes += [
        status.best_found(fit),
        status.only_enclosed(fit),
        *sampling.Methods(region, [row.bounds for row in rows]).remarks,
        region.assumptions if region else "",
    ]
    return [note for note in notes if note]


def _document(
    fit: Fit, region: ConfidenceRegion | None, rows: list[Row], method: str
) -> dict[str, Any]:
    from ..exact.rational import to_text
    from ..report import records

    def point(values: Point) -> dict[str, Any]:
        texts = list(map(to_text, values))
        k = len(fit.sample.model.slopes)
        return {"z": texts[:k], "v": texts[k], "w": texts[k + 1 :]}

    entries = []
    kinds = set()
    for row in rows:
        entry: dict[str, Any]
        if isinstance(row.asked, list):
            entry = {"at": point(row.asked[0])}
            if len(row.asked) == 2:
                entry["minus"] = point(row.asked[1])
            kinds.add("effect" if "minus" in entry else "probability")
        else:
            entry = {"quantity": row.asked.quantity, "title": row.asked.title}
            kinds.add(row.asked.quantity)
        entry |= records.bounds_of(row.bounds)
        if row.of_fit is not None:
            entry["fit"] = records.bounds_of(row.of_fit)
        entries.append(entry)
    return {
        "quantity": next(iter(kinds)) if len(kinds) == 1 else "several",
        "method": method if kinds == {"effect"} else "sharp",
        "theta": {name: to_text(value) for name, value in fit.theta.items()},
        **records.status_of(fit),
        "confidence": region and records.region_of(region),
        "notes": _notes(fit, region, rows),
        "bounds": entries,
    }


def _asked(model: Model, rows: list[Row], args: argparse.Namespace) -> list[list[str]]:
    """The heading and the body of the part of a table that says what each row bounds."""
    from ..exact.rational import to_decimal

    pairs = [row.asked for row in rows if isinstance(row.asked, list)]
    if not pairs:
        titles = [row.asked.title for row in rows if not isinstance(row.asked, list)]
        if args.csv:
            titles = [csv_text(title) for title in titles]
        return [["quantity"]] + [[title] for title in titles]
    is_effect = len(pairs[0]) == 2

    # If every point was typed by its columns' names, a table repeats it as typed, so that the
    # reader need not know what v is.
    all_typed = bool(args.at) and (bool(args.minus) or not is_effect)
    if all_typed and not args.csv and all("=" in text for text in args.at + (args.minus or [])):
        if not is_effect:
            return [["at"]] + [[text] for text in args.at]
        minus = args.minus * len(pairs) if len(args.minus) == 1 else args.minus
        return [["at", "minus"]] + [list(pair) for pair in zip(args.at, minus, strict=True)]

    # Otherwise there is a column for each of z, v and w.
    head = point_headings(model)
    if is_effect:
        head += [f"minus: {name}" for name in point_headings(model)]
    as_text = to_decimal if args.csv else short
    table = [head]
    for pair in pairs:
        table.append([as_text(x) for point in pair for x in point])
    return table


def _table(model: Model, rows: list[Row], args: argparse.Namespace) -> list[list[str]]:
    """The heading and the body of the table, or of the CSV."""
    from ..bounds.bounder import method_of

    has_region = rows[0].of_fit is not None
    if args.csv:
        digits = _CSV_DIGITS
    elif has_region:
        digits = _INTERVAL_DIGITS
    else:
        digits = _TABLE_DIGITS

    def ends(found: Bounds) -> list[str]:
        return [end(found.lower, digits, "down"), end(found.upper, digits, "up")]

    head, *body = _asked(model, rows, args)
    head += ["lower", "upper"]
    if has_region:
        head += ["fit_lower", "fit_upper"] if args.csv else ["the fit alone"]
        head.append("method")
    for entries, row in zip(body, rows, strict=True):
        entries += ends(row.bounds)
        if row.of_fit is not None:
            entries += ends(row.of_fit) if args.csv else [outward(row.of_fit, digits)]
            entries.append(method_of(row.bounds))
    return [head, *body]


def _title(model: Model, region: ConfidenceRegion | None, first: Row, method: str) -> str:
    from ..data.inequality import outcome
    from ..report.sampling import interval_name

    if region is None:
        title = "Bounds"
    else:
        title = interval_name(region, "Bounds" if region.level is None else "confidence intervals")
    if not isinstance(first.asked, list):
        return title
    title += f" on P({outcome(model)})"
    if len(first.asked) == 2:
        title += " at the first point less that at the second"
        if method == "paper":
            title += ", by the paper's formula"
    return title


def show(
    fit: Fit, region: ConfidenceRegion | None, rows: list[Row], args: argparse.Namespace
) -> None:
    """Print the answers in the form that the flags ask for."""
    from ..report import layout

    model = fit.sample.model
    if args.json:
        print(json.dumps(_document(fit, region, rows, args.method), indent=1))
    elif args.csv:
        head, *body = _table(model, rows, args)
        csv.writer(sys.stdout, lineterminator="\n").writerows([list(map(csv_text, head)), *body])
        for note in _notes(fit, region, rows):
            print(plain(note), file=sys.stderr)
    else:
        notes = _notes(fit, region, rows)
        if region is None:
            notes.insert(
                0,
                "They are rounded outward, and are not confidence intervals; --level gives those.",
            )
        section = layout.Section(
            _title(model, region, rows[0], args.method),
            table=_table(model, rows, args),
            notes=notes,
            named_rows=not isinstance(rows[0].asked, list),
        )
        print(layout.to_text([section]))
