import itertools
import json
from fractions import Fraction

import pytest

import rcbr_exact as rx
from tests.geometry.test_nearness import polygon

SHI = "a,b,c,offset\n1,-1,0,0\n1,-1,0,1\n1,0,-1,0\n1,0,-1,1\n0,1,-1,0\n0,1,-1,1\n"


@pytest.mark.parametrize("algorithm", ["sweep", "ie", "aie"])
def test_the_shi_arrangement(cli, tmp_path, algorithm):
    (tmp_path / "shi.csv").write_text(SHI)
    out = cli("arrangement", "shi.csv", "--json", "--cells", "--algorithm", algorithm).out
    found = json.loads(out)
    assert found["f_vector"] == [0, 6, 21, 16]
    assert found["characteristic_polynomial"] == [1, -6, 9, 0]
    assert found["degeneracies"]["parallel"] == [[1, 2], [3, 4], [5, 6]]
    assert (found["linear_programs"] > 0) == (algorithm != "sweep")
    rows = [list(map(int, line.split(","))) for line in SHI.split()[1:]]
    assert len({tuple(cell["signs"]) for cell in found["cell_list"]}) == 16
    for cell in found["cell_list"]:
        x = [*map(Fraction, cell["point"]), -1]
        for row, sign in zip(rows, cell["signs"], strict=True):
            assert sign * sum(a * b for a, b in zip(row, x, strict=True)) > 0


def test_the_report_the_cells_and_the_plot(cli, tmp_path):
    (tmp_path / "a.csv").write_text("a,b,c\n1,0,0\n0,1,0\n1,1,0\n-2,0,0\n")
    code, out, _ = cli("arrangement", "a.csv", "--cells", "--plot", "a.pdf")
    assert code == 0
    for text in ("(1, 6, 6)", "x^2 - 3x + 2", "rows {1, 4}", "rows {1, 2, 3, 4}", "+++-  unb"):
        assert text in out
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_a_samples_arrangement_is_the_fits(cli, trips, tmp_path):
    formula = "car ~ time + cost | wait"
    fit = rx.fit(formula, trips, subset="g == 1", theta=[-1])
    flags = ["--subset", "g == 1", "--theta", "-1", "--json", "--plot", "a.svg"]
    found = json.loads(cli("arrangement", trips, formula, *flags).out)
    assert tuple(found["f_vector"]) == fit.f_vector
    first = fit.sample.source_rows[list(fit.degeneracies.parallel[0])] + 1
    assert found["degeneracies"]["parallel"][0] == first.tolist()
    assert "<svg" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("a,b,c\n1,0,0\n0,0,1\n", [], "row 2"),
        ("a\n1\n", [], "one column"),
        ("a,c\n1,0\n", ["--counts", "--cells"], "leave one out"),
        ("a,c\n1,0\n", ["--labels"], "add --plot"),
        ("a,c\n1,0\n", ["--round", "0"], "give a FORMULA"),
        ("y,x,w\n1,0,2\n", ["y ~ x | w"], "--theta"),
    ],
)
def test_bad_input(cli, tmp_path, text, flags, message):
    (tmp_path / "a.csv").write_text(text)
    code, _, err = cli("arrangement", "a.csv", *flags)
    assert code == 2
    assert message in err


def write_rows(path, rows):
    header = [f"a{k}" for k in range(len(rows[0]))]
    path.write_text("\n".join(",".join(map(str, row)) for row in [header, *rows]))


def test_counts_alone(cli, tmp_path):
    write_rows(tmp_path / "a.csv", [(*c, 0) for c in itertools.product((0, 1), repeat=5)][1:])
    found = json.loads(cli("arrangement", "a.csv", "--counts", "--json").out)
    assert (found["cells"], found["rank"], sum(found["whitney_numbers"])) == (11_292, 5, 11_292)
    assert "f_vector" not in found
    assert "11,292" in cli("arrangement", "a.csv", "--counts").out


def test_a_pentagon_in_decimals_is_reported_with_the_files_row_numbers(cli, tmp_path):
    write_rows(tmp_path / "a.csv", polygon(5)[0].tolist())
    code, out, err = cli("arrangement", "a.csv")
    assert code == 0
    assert "to within the rounding" in err
    assert "Nearly concurrent" in out
    found = json.loads(cli("arrangement", "a.csv", "--json").out)["near_degeneracies"]
    assert {"kind": "parallel", "rows": [2, 10]} in found  # corners 0 and 2; corners 3 and 4


def test_labels_join_the_list_to_the_drawing(cli, tmp_path):
    write_rows(tmp_path / "a.csv", [(1, 0, 0), (0, 1, 0)])
    out = cli("arrangement", "a.csv", "--cells", "--plot", "a.svg", "--labels").out
    assert "c0   ++" in out
    assert (tmp_path / "a.svg").read_text().count("cell-label") == 4


def test_too_many_cells_to_print_are_refused_before_they_are_found(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("rcbr_exact.cli.arrangement.MAX_SIGNS", 10**6)
    (tmp_path / "a.csv").write_text("a,b,c\n" + "".join(f"1,{k},{k * k}\n" for k in range(2000)))
    code, _, err = cli("arrangement", "a.csv", "--cells")
    assert code == 2
    assert "2,000 signs for each of at least 529 cells" in err


def test_a_sample_that_is_given_with_no_formula_brings_a_warning(cli, tmp_path):
    (tmp_path / "a.csv").write_text("y,z,v\n1,0,1\n0,1,2\n1,2,3\n")
    assert "give a FORMULA" in cli("arrangement", "a.csv").err
    assert not cli("arrangement", "a.csv", "y ~ z + I(-v)").err


def test_an_intervals_value_can_be_asked_for_by_that_name(cli, tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n0,1\n2,4\n")
    cli("fit", "a.csv", "interval(a, b) ~ 1", "--out", "a.json")
    by_name, by_end = (cli("bounds", "a.json", "--mean", name).out for name in ("value", "a"))
    assert by_name == by_end
    assert "2.5" in by_name


PANEL = "id,y,a,b,x,top\n1,1,1,2,0,1\n1,0,2,1,1,3\n2,0,0,0,2,\n2,1,-1,1,1,2\n3,1,1,2,-1,0\n"


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("interval(x, top) ~ a", {}),
        ("y ~ a + x", {"person": "id"}),
        ("y ~ 0 + a + b + x", {"person": "id", "error_rate": "0.1"}),
    ],
)
def test_every_kind_of_sample_has_the_fits_arrangement(cli, tmp_path, formula, options):
    (tmp_path / "p.csv").write_text(PANEL)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    flags += ["--json", "--cells", "--plot", "p.svg", "--labels"]
    found = json.loads(cli("arrangement", "p.csv", formula, *flags).out)
    fit = rx.fit(formula, tmp_path / "p.csv", **options)
    assert tuple(found["f_vector"]) == fit.f_vector
    assert {tuple(cell["signs"]) for cell in found["cell_list"]} == {
        cell.signs for cell in fit.arrangement.cells
    }
    assert found.get("rows_without_hyperplane") == ([3] if "0 +" in formula else None)
    assert (tmp_path / "p.svg").exists()


def test_limits_are_listed_and_contradictions_need_no_fit(cli, tmp_path):
    (tmp_path / "p.csv").write_text("id,y,a,x\n1,1,1,0\n1,0,1,0\n2,1,2,1\n")
    command = ("arrangement", "p.csv", "y ~ a + x", "--person", "id", "--restrict", "a=0.5:3")
    found = json.loads(cli(*command, "--json").out)
    assert found["walls"] == [["0", "-1", "-3"], ["0", "2", "1"]]
    assert found["degeneracies"]["conflicting"] == [[1, 2]]
    assert "The walls are in none of the counts" in " ".join(cli(*command).out.split())
