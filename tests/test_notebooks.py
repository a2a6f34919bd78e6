"""Run each notebook in a kernel, with the sizes that its metadata gives under ``small``."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    book = nbformat.read(path, 4)
    tagged = ["parameters" in cell.metadata.get("tags", ()) for cell in book.cells].index(True)
    book.cells.insert(tagged + 1, nbformat.v4.new_code_cell(book.metadata["small"]))
    NotebookClient(book, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 2
