import os
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

import pelagrid as pg

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def example_files():
    return {file: file.stat().st_mtime_ns for file in pg.example_folder().rglob("*")}


@each_notebook
def test_notebook_is_stored_without_outputs(path):
    cells = nbformat.read(path, as_version=4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@each_notebook
def test_notebook_runs_shows_a_figure_and_leaves_no_file(path, tmp_path):
    (folder := tmp_path / "empty").mkdir()
    before = example_files()
    notebook = nbformat.read(path, as_version=4)
    # With no folders to search, the only kernel is that of the Python running the tests.
    manager = AsyncKernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        ip="127.0.0.1",
    )
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment["IPYTHONDIR"] = str(tmp_path / "ipython")
    NotebookClient(notebook, km=manager, timeout=300).execute(
        cwd=str(folder), env=environment, cleanup_kc=True
    )
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert list(folder.iterdir()) == []
    assert example_files() == before
