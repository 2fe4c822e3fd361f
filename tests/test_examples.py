import runpy
import sys
from pathlib import Path

import matplotlib
import nbformat
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples"
PRINTED = {
    "active_learning.py": "100 labels: accuracy 0.9",
    "column_transformer.py": "glucose",
    "dask_embeddings.py": "(30, 16)",
    "near_duplicates.py": "kept 5 of 20; no selection keeps more than 5",
    "raw_table.py": "islands",
    "siting.py": "floor 120",
    "grid_search.py": "test accuracy from 100 of 1347 rows",
    "overlapping_groups.py": "('age', '60 and over')",
    "quick_start.py": "upper bound",
    "sparse_text.py": "upper bound",
}


@pytest.fixture
def run(monkeypatch, tmp_path):
    def run_example(name, *args):
        monkeypatch.setattr(sys, "argv", [name, *args])
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__")

    matplotlib.use("agg")
    monkeypatch.setattr(pyplot, "show", lambda: None)
    monkeypatch.chdir(tmp_path)
    yield run_example
    pyplot.close("all")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_example_runs_and_writes_no_file(name, run, capsys, tmp_path):
    run(name)
    assert pyplot.get_fignums() if name.startswith("plot_") else PRINTED[name] in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


def test_picture_goes_to_the_given_path(run, tmp_path):
    run("plot_selection.py", "picture.png")
    assert pyplot.imread(tmp_path / "picture.png").shape[:2] == (400, 900)


def test_notebook_shows_a_bar_a_table_and_pictures(tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("<table>" in data.get("text/html", "") for data in shown) == 2
    assert sum("image/png" in data for data in shown) == 2
    # The bar is a widget if ipywidgets is installed, and else text.
    assert "100% |" in str(outputs)
