import numpy as np
import pytest
from matplotlib.figure import Figure

import rcbr_exact as rx


def labelled(subject, **options):
    """Where each name of a line, and each name of a cell, points."""
    ax = rx.plot.arrangement(subject, Figure().subplots(), **{"labels": True} | options)
    kinds = ("line-label", "cell-label", "notes")
    return [{t.get_text(): t.xy for t in ax.texts if t.get_gid() == kind} for kind in kinds]


def test_an_arrangements_names_are_its_positions():
    normals, offsets = [[1, 0], [0, 1], [1, 1], [1, -1], [-2, 0]], [0, 0, 0.01, 2, 0]
    arr = rx.Arrangement(normals, offsets)
    lines, cells, _ = labelled(arr)
    assert set(lines) == {"0, 4", "1", "2", "3"}
    for name, point in lines.items():
        assert np.dot(normals[int(name[0])], point) == pytest.approx(offsets[int(name[0])])
    # The small triangle is among them, by a pointer.
    assert {name: arr.locate(point).index for name, point in cells.items()} == {
        f"c{k}": k for k in range(arr.n_cells)
    }


def test_a_fits_names_are_those_of_its_proof():
    y, z, v = np.array([[1, 0, 1, 0, 1, 1], [9, 2, 2, -1, -1, 2], [9, -2, 0, 2, -2, 0]])
    fit = rx.npmle(y, z, v, weights=[0, 1, 1, 1, 1, 1])
    lines, cells, _ = labelled(fit)
    assert set(lines) == {"2", "3", "4", "5"}
    assert len(cells) == fit.n_maximal_cells
    for name, (a, b) in lines.items():
        assert a + b * z[int(name) - 1] == pytest.approx(v[int(name) - 1])
    for name, (a, b) in cells.items():
        satisfied = np.flatnonzero((a + b * z >= v) == y)
        assert fit.maximal_cells[int(name[1:]) - 1].satisfied == tuple(satisfied[satisfied > 0])


def test_ones_own_names_and_too_many_lines():
    assert set(labelled(rx.Arrangement([1, 1], [0, 1]), labels=["a", "$b"])[0]) == {"a", "$b"}
    with pytest.raises(rx.InputError, match="each of the 2 rows"):
        labelled(rx.Arrangement([1, 1], [0, 1]), labels=["a"])
    lines, _, notes = labelled(rx.Arrangement([1] * 30, range(30)))
    assert not lines
    assert "no labels" in next(iter(notes))


def test_lines_that_concur_or_coincide_are_marked_and_near_misses_are_not():
    def marks(subject):
        ax = rx.plot.arrangement(subject, Figure().subplots(), limits=((-1, 1), (-1, 1)))
        rings = [line.get_xydata().tolist() for line in ax.lines if line.get_gid() == "concurrent"]
        return rings, [len(c.get_segments()) for c in ax.collections if c.get_gid() == "coincident"]

    y, z = [1, 0, 1, 1], [0, 1, 2, 2]
    assert marks(rx.npmle(y, z, ["0.1", "0.2", "0.3", "0.3"])) == ([[[0.1, 0.1]]], [1])
    assert marks(rx.npmle(y, z, ["0.1", "0.2", "0.3" + "0" * 30 + "1", "0.7"])) == ([], [])
    assert marks(rx.Arrangement([[1, 0], [-2, 0], [0, 1]], [0, 0, 0])) == ([], [1])
    assert marks(rx.Arrangement([[1, 0]], [5])) == ([], [])


def test_every_row_of_several_answers_is_named_as_in_the_proof():
    """The first row is implied by the second, so the fit itself does without it."""
    fit = rx.npmle([1, 1, 0, 1], [0, 0, 1, 2], [-1, 0, 2, 3], person=[1, 1, 1, 2])
    assert set(labelled(fit)[0]) == {"1", "2", "3", "4"}
    assert set(labelled(fit.arrangement)[0]) == {"0", "1", "2", "3"}
