import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT, SAMPLE


@pytest.mark.parametrize("name", ["cohort_study", "tree_models"])
def test_notebooks_run_and_draw(name, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "pipelines" / f"{name}.ipynb", 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"image/png", "text/html"} <= {kind for item in shown for kind in item.get("data", {})}


def test_the_cohort_script_runs(out):
    script = ROOT / "pipelines" / "cohort_study.py"
    printed = subprocess.check_output([sys.executable, script, SAMPLE, out], text=True)
    assert printed.startswith("Tumour heterogeneity differs")
