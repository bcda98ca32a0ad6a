"""The notebooks run, and print what they show."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[2] / "examples"


def printed(notebook):
    """Each cell's text. Pictures and tables are left out, since their libraries restyle them."""
    return [
        "".join(
            output.get("text") or output.data["text/plain"]
            for output in cell.outputs
            if output.get("name") == "stdout" or set(output.get("data", ())) == {"text/plain"}
        )
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["theorist", "econometrician"])
def test_a_notebook_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.setenv("RCBR_EXACT_PROGRESS", "0")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(EXAMPLES / f"{name}.ipynb", as_version=4)
    shown = printed(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(shown)
    assert printed(notebook) == shown
