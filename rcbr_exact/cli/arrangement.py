"""``rcbr-exact arrangement``: the faces and degeneracies of hyperplanes in a file."""

from __future__ import annotations

import argparse
import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import FloatNoiseWarning, InputError, ModelWarning, TooLargeError, warn
from . import points, reading, running

if TYPE_CHECKING:
    from ..data import Sample
    from ..exact.arrays import Indices
    from ..geometry.flats import Row
    from ..geometry.lattice.arrangement import Arrangement
    from ..geometry.lattice.degeneracy import Degeneracies
    from ..geometry.nearness import NearMiss

_DESCRIPTION = """\
Count the faces of a hyperplane arrangement, and report its degeneracies.

Each row of FILE is a hyperplane a . x = c: under a header, the columns hold the normal a and
then the offset c. With a FORMULA, the hyperplanes are those of the sample that it describes,
with one for each finite end of an interval, or for each alternative that was not chosen. The
walls of any limits are listed and drawn, but are not counted."""
_EPILOG = """\
examples:
  printf 'a1,a2,c\\n1,0,0\\n0,1,0\\n1,1,1\\n' | rcbr-exact arrangement - --cells
  rcbr-exact arrangement resonance.csv --counts
  rcbr-exact arrangement trips.csv "DEPEND ~ DOVTT + I(DCOST/100)" --subset 'CARS == 0'"""
#: The most signs that ``--cells`` prints.
MAX_SIGNS = 10**9
_SIGNS = {1: "+", 0: "0", -1: "-"}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "arrangement",
        help="describe an arrangement of hyperplanes",
        description=_DESCRIPTION,
        epilog=_EPILOG,
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("file", metavar="FILE", help="the hyperplanes or the data, or - for standard input")
    add("formula", nargs="?", metavar="FORMULA", help="a model, as for 'rcbr-exact fit'")
    add("--theta", metavar="VALUES", help="the formula's fixed coefficients: 1,-2 or a=1,b=-2")
    running.add_algorithm(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "--counts",
        action="store_true",
        help="give only the rank, the numbers of cells and the characteristic polynomial, which "
        "need no face and reach much larger arrangements",
    )
    add("--cells", action="store_true", help="list each cell's signs and an exact point in it")
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help="draw the arrangement, as .png, .svg or .pdf")
    add("--labels", action="store_true", help="name the lines and the cells in that drawing")
    add("--overwrite", action="store_true", help="replace that file if it exists")
    reading.add_sample_options(parser)
    reading.add_options(parser)


@dataclass(frozen=True)
class _Subject:
    """An arrangement, with the numbers of the rows that its degeneracies refer to."""

    arrangement: Arrangement
    degeneracies: Degeneracies
    rows: Indices
    sample: Sample | None = None
    theta: Any = None
    near: tuple[NearMiss, ...] = ()
    #: The limits of a sample, each as (*a, c) for a . x >= c.
    walls: tuple[Row, ...] = ()
    #: The numbers of a sample's rows that have no normal, and so no hyperplane.
    without_normal: tuple[int, ...] = ()


def _arrangement(normals: Any, offsets: Any, dim: int, args: argparse.Namespace) -> Arrangement:
    """The arrangement, unless a part of it already has too many cells to list."""
    from ..geometry.lattice.arrangement import Arrangement

    # Adding hyperplanes never lowers the number of cells. So the first 16, 32, 64, ... of them give
    # lower bounds, and a hopeless request is refused before the whole arrangement is counted.
    n = len(offsets)
    part = 16
    while args.cells and part < n:
        cells = Arrangement(normals[:part], offsets[:part]).n_cells
        if cells * n > MAX_SIGNS:
            raise TooLargeError(
                f"--cells would print {n:,} signs for each of at least {cells:,} cells, and the "
                f"limit is {MAX_SIGNS:,} signs; use --counts, or fewer hyperplanes"
            )
        part *= 2
    return Arrangement(normals, offsets, dimension=dim, algorithm=args.algorithm)


def _of_columns(args: argparse.Namespace) -> _Subject:
    """The arrangement of a file in which each row is a normal and an offset."""
    import numpy as np

    from ..data import read_table
    from ..geometry.lattice.arrangement import near_misses_of
    from ..geometry.nearness import noise_message

    # There is no sample, so the flags that make one are refused.
    given = reading.sample_options(args) | {"theta": args.theta}
    floats = given.pop("floats")
    for name, value in given.items():
        if value is not None and value is not False:
            flag = "round" if name == "decimals" else name.replace("_", "-")
            raise InputError(f"--{flag} applies to a sample; give a FORMULA, or leave it out")

    # Read the hyperplanes, and check them.
    table = read_table(args.file, floats=floats, **reading.file_options(args))
    if len(table.names) < 2:
        raise InputError(f"{args.file} has one column; give the normal's columns, then the offset")
    *columns, offsets = (table.numbers(name).exact() for name in table.names)
    normals = np.column_stack(columns)
    if table.names[0].strip().lower() == "y" and set(columns[0]) <= {0, 1}:
        warn(
            f"the first column of {args.file} looks like a response, but is read as part of each "
            'normal; for the lines of a sample, give a FORMULA such as "y ~ z + I(-v)"',
            ModelWarning,
        )
    zero = (normals == 0).all(axis=1)
    if zero.any():
        raise InputError(
            f"{args.file}, {table.place(int(zero.argmax()))}: the normal is zero, so it gives no "
            "hyperplane; remove the row"
        )

    # Build the arrangement, and warn of ties that rounding may have broken.
    arrangement = _arrangement(normals, offsets, len(columns), args)
    if near := near_misses_of(arrangement):
        warn(noise_message(near, first_row=1), FloatNoiseWarning)
    return _Subject(arrangement, arrangement.degeneracies, np.arange(len(table)) + 1, near=near)


def _of_sample(args: argparse.Namespace) -> _Subject:
    """The arrangement of the sample that a formula makes of a file."""
    from ..bounds import arguments
    from ..data import kind_of, sample_from_formula
    from ..estimation.census import SampleDegeneracies
    from ..estimation.half_spaces import HalfSpaces, hyperplanes, thresholds
    from ..estimation.walls import walls_of

    given = reading.sample_options(args) | reading.file_options(args)
    sample = sample_from_formula(args.formula, args.file, **given)
    typed = None if args.theta is None else points.values(args.theta, "--theta")
    theta = arguments.numbers(typed, sample.model.fixed, "--theta", "decimal")

    # Take the hyperplane of each row of positive weight. With no intercept, z = 0 gives none.
    kind = kind_of(sample)
    y, z, v = sample.y, sample.x.z, thresholds(sample.x, theta)
    halves = HalfSpaces(y, z, v, kind.rows, closed=y, intercept=kind.has_intercept)
    numbers = sample.source_rows + 1
    normals, offsets, without_normal = [], [], []
    planes = hyperplanes(z, v, kind.rows, kind.has_intercept)
    for number, (*normal, offset) in zip(numbers[kind.rows].tolist(), planes, strict=True):
        if any(normal):
            normals.append(normal)
            offsets.append(offset)
        else:
            without_normal.append(number)
    return _Subject(
        _arrangement(normals, offsets, halves.dim, args),
        SampleDegeneracies(halves),
        numbers,
        sample,
        theta,
        walls=tuple(walls_of(sample, theta)),
        without_normal=tuple(without_normal),
    )


def _as_json(subject: _Subject, counts_only: bool, cells: bool) -> str:
    from ..exact.rational import to_text
    from ..report.summary.geometry import finds_concurrences

    arrangement, found = subject.arrangement, subject.degeneracies
    polynomial = arrangement.characteristic_polynomial()
    document: dict[str, Any] = {
        "dimension": arrangement.dimension,
        "rank": arrangement.rank,
        "hyperplanes": len(arrangement),
        "distinct_hyperplanes": arrangement.n_distinct,
        "cells": arrangement.n_cells,
        "bounded_cells": arrangement.n_bounded_cells,
        "whitney_numbers": arrangement.whitney_numbers,
        "characteristic_polynomial": list(map(int, polynomial.all_coeffs())),
        "linear_programs": arrangement.n_linear_programs,
    }
    if subject.sample is None:
        document["near_degeneracies"] = [
            {"kind": kind, "rows": subject.rows[list(rows)].tolist()} for kind, rows in subject.near
        ]
    if subject.walls:
        document["walls"] = [list(map(str, wall)) for wall in subject.walls]
    if subject.without_normal:
        document["rows_without_hyperplane"] = subject.without_normal
    if not counts_only:
        kinds = ["coincident", "parallel", "concurrent"]
        if subject.sample:
            kinds.append("conflicting")
        document["f_vector"] = arrangement.f_vector
        groups: dict[str, list[list[int]] | None] = {}
        for kind in kinds:
            if kind == "concurrent" and not finds_concurrences(found):
                groups[kind] = None  # They were not sought, which differs from finding none.
            else:
                groups[kind] = [subject.rows[list(rows)].tolist() for rows in getattr(found, kind)]
        document["degeneracies"] = groups
    if cells:
        document["cell_list"] = [
            {"signs": c.signs, "point": list(map(to_text, c.point)), "bounded": c.is_bounded}
            for c in arrangement.cells
        ]

    # Each member takes one line, which json.dumps has no option for.
    members = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(members) + "\n}"


def _notes(subject: _Subject) -> list[str]:
    """Where the rows of the file and the hyperplanes are not one to one."""
    from ..report.text import counted

    notes = []
    if subject.sample and subject.sample.model.interval:
        notes.append("Each finite end of an interval is a hyperplane, under the number of its row.")
    if subject.sample and subject.sample.model.case:
        notes.append(
            "Each alternative that was not chosen has the hyperplane on which it ties with the "
            "chosen one, under the number of its own row. The later of the two is better on the "
            "positive side."
        )
    if rows := subject.without_normal:
        notes.append(
            f"The normal is zero in {counted(len(rows), 'row')}, first in row {rows[0]}. Such a "
            "row has no hyperplane and no sign."
        )
    return notes


def _as_text(subject: _Subject, counts_only: bool) -> str:
    from ..report import layout
    from ..report.summary import geometry

    arrangement = subject.arrangement
    dim = arrangement.dimension
    polynomial = arrangement.characteristic_polynomial().as_expr()
    noun = geometry.hyperplane_noun(dim).capitalize()
    facts = [(f"{noun}s", f"{len(arrangement):,}, of them {arrangement.n_distinct:,} distinct")]
    if counts_only:
        facts.append(("Rank", str(arrangement.rank)))
        facts.append(("Whitney numbers", str(arrangement.whitney_numbers)))
        facts.append(("Cells", f"{arrangement.n_cells:,}"))
    else:
        facts.append(("f-vector", str(arrangement.f_vector)))
        facts.append(("Faces", geometry.faces(arrangement.f_vector)))
    facts += [
        ("Bounded cells", f"{arrangement.n_bounded_cells:,}"),
        ("Characteristic polynomial", str(polynomial).replace("**", "^").replace("*", "")),
    ]
    if arrangement.algorithm != "sweep":
        facts.append(("Linear programs", f"{arrangement.n_linear_programs:,}"))
    sections = [
        layout.Section(f"Arrangement in dimension {dim}", facts=facts, notes=_notes(subject))
    ]
    if subject.walls:
        heading = [*(f"a{k}" for k in range(1, dim + 1)), "c"]
        walls = [heading, *(list(map(str, wall)) for wall in subject.walls)]
        note = "Mass must lie where a . x >= c for each wall. The walls are in none of the counts."
        sections.append(layout.Section("Walls of the limits", table=walls, notes=[note]))
    if not counts_only:
        named = geometry.degeneracies(subject.degeneracies, dim, subject.rows, concurrences=True)
        named += geometry.near_degeneracies(subject.near, subject.rows)
        sections.append(
            layout.Section("Degeneracies", facts=named, notes=geometry.numbering(named, 1))
        )
    return layout.to_text(sections)


def _plot(subject: _Subject, args: argparse.Namespace) -> None:
    from ..api.functions import fit_sample
    from ..estimation.options import Options
    from ..report import plot
    from ..report.plot import files

    shown: Any = subject.arrangement
    if subject.sample:
        shown = fit_sample(subject.sample, Options(theta=subject.theta))
    draw = partial(plot.arrangement, shown, labels=subject.rows if args.labels else False)
    files.save(draw, args.plot, args.overwrite)


def _check_flags(args: argparse.Namespace) -> None:
    """Refuse flags that clash, and a plot that cannot be written, before any work."""
    from ..output import check_target

    if args.counts and args.cells:
        raise InputError("--counts lists no cell, so it cannot go with --cells; leave one out")
    if args.labels and args.plot is None:
        raise InputError("--labels applies to a drawing; add --plot FILE")
    if args.plot is not None:
        from ..report.plot.files import file_format

        file_format(args.plot)
        if check_target(args.plot, args.overwrite).resolve() == Path(args.file).resolve():
            raise InputError(f"{args.plot} is named twice; give the data and --plot a file each")


def _print_cells(subject: _Subject, labels: bool) -> None:
    from ..exact.rational import to_text

    print("\nCells: the sign of a . x - c for each row, and a point")
    for cell in subject.arrangement.cells:
        signs = "".join(_SIGNS[sign] for sign in cell.signs)
        kind = "bounded" if cell.is_bounded else "unbounded"
        # A sample's drawing names its maximal cells, which are not these.
        label = f"c{cell.index:<4}" if labels and subject.sample is None else ""
        print(f"  {label}{signs}  {kind:<9}  ({', '.join(map(to_text, cell.point))})")


def run(args: argparse.Namespace) -> int:
    _check_flags(args)
    with running.running():
        subject = _of_columns(args) if args.formula is None else _of_sample(args)
        if args.cells:
            # List the cells first, so that no time goes on counts if they do not fit in memory.
            len(subject.arrangement.cells)
        if args.json:
            report = _as_json(subject, args.counts, args.cells)
        else:
            report = _as_text(subject, args.counts)
        if args.plot is not None:
            _plot(subject, args)
    print(report)
    if args.cells and not args.json:
        _print_cells(subject, args.labels)
    return 0
