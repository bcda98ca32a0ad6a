"""The picture of a finding marks its cause, and numbers every row."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import rcbr_exact as rx
from rcbr_exact.backends.judging.export import exact_answer
from rcbr_exact.backends.pictures.findings import draw_finding
from rcbr_exact.backends.samples.corpus import cases
from rcbr_exact.report.plot.view import area

CASES = {case.name: case.problem for case in cases()}


def picture(name, answer, kind):
    finding = next(f for f in rx.check(CASES[name].fit, answer).findings if f.kind == kind)
    figure = Figure()
    draw_finding(CASES[name].fit, finding, figure.add_subplot())
    return figure


def marked(where, gid):
    return where.findobj(lambda artist: artist.get_gid() == gid)


def numbered(ax):
    labels = [text for text in marked(ax, "row") if 0 <= min(text.get_position()) <= 1]
    return sorted(int(row) for text in labels for row in text.get_text().split(", "))


@pytest.mark.parametrize(
    ("name", "panels"),
    [
        ("every-degeneracy", 1),
        ("below-resolution-triangle", 1),
        ("near-parallel", 2),
        ("scale-shifted", 2),
        ("scale-beyond-doubles", 1),
        ("1d-ties", 1),
        ("3d-small-simplex", 1),
    ],
)
def test_a_missing_cell_is_large_enough_to_see_and_all_rows_are_in_view(name, panels):
    right = exact_answer(CASES[name].fit, ["sign_vectors", "support"]).content
    listed = [signs for signs in right["sign_vectors"] if signs != right["support"][0]["signs"]]
    figure = picture(name, {"sign_vectors": listed}, "missing-cell")
    assert len(figure.axes) == panels
    assert numbered(figure.axes[0]) == list(range(1, len(CASES[name].rows) + 1))
    (cell,) = marked(figure.axes[-1], "cell")
    assert area(cell.get_xy()) > 0.01
    assert len(marked(figure, "thin cell")) == panels - 1


def test_a_point_that_only_just_misses_is_seen_to_be_outside():
    answer = {"support": [{"mass": 1, "point": ["1.000000000001", 0], "signs": "++-"}]}
    _, inset = picture("triangle", answer, "wrong-side").axes
    (cell,), (point,) = marked(inset, "cell"), marked(inset, "point")
    assert point.get_xdata()[0] > cell.get_xy()[:, 0].max() + 0.1
    assert numbered(inset) == [3]
    assert "not to scale" in inset.get_title()


def test_a_section_holds_both_the_point_and_the_cell_that_it_missed():
    answer = {"support": [{"mass": 1, "point": [1, 1, 1, 1], "signs": "-++---"}]}
    main = picture("4d-six-rows", answer, "wrong-side").axes[0]
    assert marked(main, "cell")
    assert np.abs(marked(main, "point")[0].get_xydata() - 0.5).max() < 0.5
    assert "section" in main.get_title()


def test_a_false_cell_is_marked_where_its_rows_meet():
    main = picture("every-degeneracy", {"sign_vectors": ["++--+--+"]}, "phantom-cell").axes[0]
    (ring,) = marked(main, "false cell")
    segments = [s for s, w in zip(*_lines(main), strict=True) if w > 2]
    assert len(marked(main, "claim")) == 2 * len(segments) > 2
    for start, stop in segments:
        (a, b), (c, d) = stop - start, ring.get_xydata()[0] - start
        assert a * d - b * c == pytest.approx(0, abs=1e-12)


def _lines(ax):
    (lines,) = marked(ax, "lines")
    return lines.get_segments(), lines.get_linewidths()


def test_a_wrong_count_numbers_each_cell():
    figure = picture("thin-strip", {"cells": 4}, "cell-count")
    assert {text.get_text() for text in marked(figure, "count")} == {f"#{k}" for k in range(1, 7)}


def test_a_wrong_bound_shades_the_cell_that_the_query_crosses():
    inputs = Path(__file__).parents[1] / "inputs"
    (finding,) = rx.check(inputs / "one_row.csv", inputs / "one_row_answer.json").findings
    draw_finding(rx.npmle([1], [0], [0]), finding, (figure := Figure()).add_subplot())
    (cell,), (query,) = (marked(figure.axes[0], gid) for gid in ("cell", "query"))
    start, stop = query.get_xydata()
    inside = [cell.get_path().contains_point(start + t * (stop - start)) for t in (0.02, 0.98)]
    assert sorted(inside) == [False, True]


@pytest.mark.parametrize("name", ["1d-ties", "every-degeneracy", "3d-prism", "4d-general"])
@pytest.mark.parametrize("v", [0.5, 1000])
def test_a_wrong_bound_shows_the_support_in_any_dimension(name, v):
    bound = {"z": [0.25] * (CASES[name].dim - 1), "v": v, "lower": 2, "upper": 2}
    figure = picture(name, {"bounds": [bound]}, "bounds")
    assert marked(figure, "support") or marked(figure, "thin cell")
