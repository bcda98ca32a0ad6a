"""The plot of an arrangement for intervals, people, limits and error rates."""

from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

import rcbr_exact as rx
from tests.soak.several import Several, holds

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")


def drawn(fit, **options):
    return rx.plot.arrangement(fit, Figure().subplots(), **options)


def parts(ax, name):
    return [artist for artist in ax.get_children() if artist.get_gid() == name]


def covers(ax, name, point):
    paths = [path for artist in parts(ax, name) for path in artist.get_paths()]
    return any(Path(path.vertices).contains_point(point) for path in paths)


@pytest.mark.parametrize("seed", [4, 7, 10, 12, 16, 18, 19, 21, 22, 25, 28, 34])
def test_the_shading_and_the_counts_agree_with_brute_force(seed):
    sample = Several(seed)
    ax = drawn(sample.fit)

    def face_at(place):
        return sample.face_at([Fraction(x) for x in place[: sample.dim]])

    cells = np.array(list({sample.cell(face) for face in sample.faces()}))
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    for place in np.random.default_rng(seed).uniform(low, high, (60, 2)):
        face = face_at(place)
        is_allowed = all(holds(wall, face) for wall in sample.walls)
        is_maximal = is_allowed and (cells >= sample.cell(face)).all(axis=1).sum() == 1
        assert covers(ax, "beyond", place) != is_allowed
        assert covers(ax, "maximal", place) == is_maximal
    for text in parts(ax, "count"):
        face = face_at(text.get_position())
        right = sum if sample.rate else all
        counts = [n * right(holds(a, face) for a in answers) for n, answers in sample.people]
        assert int(text.get_text()) == sum(counts)
        assert all(holds(wall, face) for wall in sample.walls)


def test_an_exact_value_and_a_wall_are_thick_lines_with_the_proofs_names():
    ends = {"lo": [2, 1, 5], "hi": [2, 2, None]}
    fit = rx.fit("interval(lo, hi) ~ 1", ends, restrict={"(Intercept)": (None, 5)})
    ax = drawn(fit, labels=True)
    (thin,) = parts(ax, "thin")
    assert sorted(ends[0, 0] for ends in thin.get_segments()) == pytest.approx([2, 5])
    named = {text.get_text(): text.xy[0] for text in parts(ax, "cell-label")}
    points = {f"C{j}": float(cell.point[0]) for j, cell in enumerate(fit.maximal_cells, 1)}
    assert named == pytest.approx(points)


def test_a_cell_of_one_point_is_a_dot():
    fit = rx.npmle([1, 1, 0], [1, -1, 0], [2, 2, 0], restrict={"(Intercept)": (None, 2)})
    (dot,) = parts(drawn(fit), "point")
    assert dot.get_xydata()[0] == pytest.approx([2, 0])


def test_a_section_along_an_open_boundary_does_not_show_the_cell():
    """The section is at a slope of 0, which the second person's cell only comes near."""
    options = {"person": [1, 1, 2, 2], "weights": [2, 2, 1, 1]}
    options["restrict"] = {"(Intercept)": (None, 0)}
    fit = rx.npmle([1, 1, 1, 0], [1, -1, 0, 1], [0, 0, 0, 0], **options)
    ax = drawn(fit, coefficients=0)
    assert len(parts(ax, "thin")[0].get_segments()) == 1
    assert "Out of view: 1 cell with mass 0.333" in rx.plot.caption(ax)


def test_many_intervals_shade_only_the_support():
    ends = {"lo": range(1200), "hi": [k + 700.5 for k in range(1199)] + [1199]}
    assert "only those with mass" in rx.plot.caption(drawn(rx.fit("interval(lo, hi) ~ 1", ends)))
