"""A paper's exhibits: the curves and the LaTeX table that ``fit`` and ``report`` write.

Each exhibit is one file, which holds all the fits.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from . import intervals, points, questions
from .running import tell

if TYPE_CHECKING:
    from ..api.result import Fit
    from ..data import Sample
    from ..report.summary.estimates import Figures


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("figures and tables for a paper").add_argument
    add("--demand", metavar="FILE", help="draw the demand curve, as .pdf, .svg or .png")
    add("--cdf", metavar="FILE", help="draw the distribution function, likewise")
    add("--latex", metavar="FILE", help="write the LaTeX table; of several fits, a comparison")
    add("--coefficient", metavar="NAME", help="the random coefficient that --cdf draws")
    add("--at", metavar="POINT", help="the other columns' values for a curve, such as age=40")
    add("--range", metavar="LOW:HIGH", help="the range of a curve's horizontal axis")
    add(
        "--no-notes",
        action="store_true",
        help="leave the notes out of those files; a figure's notes go to standard error",
    )


def check_files(args: argparse.Namespace, taken: set[Path]) -> None:
    """Refuse flags that have no effect, and files that cannot be written or are ``taken``."""
    from ..output import check_target

    if args.coefficient is not None and args.cdf is None:
        raise InputError("--coefficient says what --cdf draws; add --cdf FILE")
    curves = [path for path in (args.demand, args.cdf) if path is not None]
    if not curves and (args.at is not None or args.range is not None):
        raise InputError("--at and --range are for a curve; add --demand FILE or --cdf FILE")
    tables = [] if args.latex is None else [args.latex]
    if args.no_notes and not curves and not tables:
        raise InputError("--no-notes needs --demand FILE, --cdf FILE or --latex FILE")
    _range(args.range)

    for path in curves:
        from ..report.plot.files import file_format  # This imports matplotlib, which is slow.

        file_format(path)
    for path in (*curves, *tables):
        if Path(path).resolve() in taken:
            raise InputError(f"{path} is named twice; give each input and output its own file")
        taken.add(check_target(path, args.overwrite).resolve())


def check_curves(sample: Sample, args: argparse.Namespace) -> None:
    """Refuse a curve that this model does not have, before anything is fitted."""
    if args.demand is not None:
        from ..data import tools
        from ..report.plot.scales import switch_for

        tools.require(tools.AT_A_POINT, sample)
        switch_for(sample, _at(args))
    if args.cdf is not None:
        _cdf_options(sample, args)


def _range(text: str | None) -> tuple[float, float] | None:
    """The two ends after ``--range``."""
    if text is None:
        return None
    from ..report.plot.view import checked

    try:
        return checked(text.split(":"))
    except InputError:
        raise InputError(
            f"--range {text!r} cannot be used; write two finite numbers in order, as in 0:250"
        ) from None


def _at(args: argparse.Namespace) -> dict[str, str] | None:
    """The columns' values after ``--at``."""
    if args.at is None:
        return None
    given = points.values(args.at, "--at")
    if not isinstance(given, dict):
        raise InputError(f"--at {args.at!r} names no column; write COLUMN=VALUE, as in age=40")
    return given


def _cdf_options(sample: Sample, args: argparse.Namespace) -> dict[str, Any]:
    """What ``--cdf`` draws, as arguments of the plot."""
    from ..bounds.quantities import variable_names
    from ..report.switching import shown_switch

    # Among several alternatives there is no switching point, so the first coefficient stands in.
    variable = (*variable_names(sample.model), *sample.model._coefficients)[0]
    name = args.coefficient
    if name is None and args.at is None:
        # The variable is named, so that a range is never read on the intercept's scale.
        return {"coefficient": variable if shown_switch(sample) else None}
    if name in variable_names(sample.model) and args.at is None and shown_switch(sample):
        return {"coefficient": variable}

    # Beside --demand, --at may be meant for that curve alone.
    ats = None if args.at is None else [args.at]
    [subject] = questions.subjects(sample, name or variable, ats, strict=args.demand is None)
    if isinstance(subject.name, int):
        return {"coefficient": subject.name}
    return {"coefficient": variable, "at": subject.at}


def writers(
    fits: Mapping[str, Fit], args: argparse.Namespace, earlier: Mapping[str, Figures]
) -> Iterator[Callable[[], None]]:
    """A function that writes each exhibit, so that one failure need not lose the others.

    ``fits`` are under their labels. A fit that stands alone may have the label "". ``earlier`` has
    the figures of any summaries that were made with the same flags.
    """
    from .. import work

    regions: dict[str, Any] = {}

    def sources() -> dict[str, Any]:
        """The fits, or with a level their regions, which all the exhibits share."""
        if args.level is None:
            return dict(fits)
        for label, fit in fits.items():
            if label not in regions:
                with work.naming(label):
                    method = intervals.method(args)
                    regions[label] = fit.confidence(args.level, method=method, seed=args.seed)
        return regions

    def write_cdf() -> None:
        options = _cdf_options(next(iter(fits.values())).sample, args)
        _write_curve("cdf", sources(), options, args.cdf, args)

    if args.latex is not None:
        yield lambda: _write_table(fits, sources(), args, earlier)
    if args.demand is not None:
        yield lambda: _write_curve("demand", sources(), {"at": _at(args)}, args.demand, args)
    if args.cdf is not None:
        yield write_cdf


def _write_table(
    fits: Mapping[str, Fit],
    sources: Mapping[str, Any],
    args: argparse.Namespace,
    earlier: Mapping[str, Figures],
) -> None:
    from ..output import write_file
    from ..report.comparison.table import comparison
    from ..report.summary.sections import summary

    table: Any
    if list(fits) == [""]:
        region = None if args.level is None else sources[""]
        table = summary(
            fits[""], False, level=region, name=args.name, shell=True, earlier=earlier.get("")
        )
    else:
        table = comparison(sources, None, args.name, earlier)
    text = table.to_latex(notes=not args.no_notes)
    write_file(args.latex, f"{text.rstrip()}\n".encode(), args.overwrite)


def _write_curve(
    kind: str,
    sources: Mapping[str, Any],
    options: Mapping[str, Any],
    path: str,
    args: argparse.Namespace,
) -> None:
    from ..report import plot
    from ..report.plot import files

    captions = []

    def draw(axes: Any) -> None:
        getattr(plot, kind)(sources, axes, limits=_range(args.range), name=args.name, **options)
        if args.no_notes:
            captions.append(plot.caption(axes))

    files.save(draw, path, args.overwrite)
    for caption in captions:
        tell(f"notes for {path}", caption)
