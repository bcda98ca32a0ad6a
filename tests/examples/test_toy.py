import pytest

from tests.examples.running import Output, run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    (folder / "toy-figures-1").mkdir()
    return Output("toy", cwd=folder)


def test_the_papers_solution_needs_v_negated(output):
    table = output.table("Toy example, v negated")
    assert dict(zip(table["rows"], table["mass"], strict=True)) == {
        "1,3,4,5": "1/2",
        "1,2,4,5": "1/2",
        "1,2,3": "0",
    }
    assert "Maximum: 1/4, with logarithm -1.3863" in output.text
    assert list(output.table("Toy example, as printed")["mass"]) == ["1/3"] * 3
    assert "Maximum: 8/27" in output.text


def test_the_maximal_intervals_are_the_peaks_of_the_counts(output):
    table = output.table("Figure 1")
    counts = table["count"]
    peaks = (counts > counts.shift(1, fill_value=0)) & (counts > counts.shift(-1, fill_value=0))
    assert peaks.sum() == 3
    assert list(table["maximal"] == "yes") == list(peaks)


def test_the_third_line_divides_three_of_four_cells(output):
    table = output.table("Figure 4")
    assert sorted(len(cells.split(",")) for cells in table["three lines"]) == [1, 2, 2, 2]


def test_without_a_named_folder_the_figures_go_to_a_new_one(output):
    assert len(output.figures("toy-figures-2")) == 3
    assert not list((output.cwd / "toy-figures-1").iterdir())


def test_a_file_is_replaced_only_when_asked(tmp_path):
    kept = tmp_path / "figure-03-toy.png"
    kept.write_text("mine")
    refused = run("toy", "--out", ".", cwd=tmp_path)
    assert refused.returncode == 2
    assert "--overwrite" in refused.stderr
    assert list(tmp_path.iterdir()) == [kept]
    assert kept.read_text() == "mine"
    assert kept.name in Output("toy", "--out", ".", "--overwrite", cwd=tmp_path).figures(".")
