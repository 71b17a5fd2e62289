"""Every notebook runs from a clean kernel, with warnings as errors."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).resolve().parents[1] / "notebooks").glob("*.ipynb"))
STRICT = "import warnings; warnings.simplefilter('error')"
LENIENT = "warnings.simplefilter('ignore')"  # the kernel's own shutdown warns


def run(notebook, folder):
    notebook.cells.insert(0, nbformat.v4.new_code_cell(STRICT))
    notebook.cells.append(nbformat.v4.new_code_cell(LENIENT))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_there_are_three_with_exercises_and_no_outputs():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        cells = nbformat.read(path, as_version=4).cells
        assert cells[-1].source.startswith("## Exercises")
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_shows_figures_and_tables(path, tmp_path):
    outputs = run(nbformat.read(path, as_version=4), tmp_path)
    shown = [output.data for output in outputs if "data" in output]
    # A display method that fails doesn't stop a notebook: it leaves an error among the outputs.
    assert not [output for output in outputs if output.output_type == "error"]
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    assert all("image/png" in data for data in shown if "Figure size" in data["text/plain"])
    assert sum("image/png" in data for data in shown) >= 2
    assert sum("text/html" in data for data in shown) >= 2
