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
    assert printed.startswith("Tumour heterogeneity is associated with survival")


def test_features_go_into_a_cross_validated_model(table, out, tmp_path):
    table.assign(early=table["survival_days"] <= 365).to_csv(tmp_path / "cohort.csv", index=False)
    (out / "cards.json").unlink()  # only the cached measurements are wanted
    script = ROOT / "pipelines" / "predict.py"
    command = [sys.executable, script, tmp_path / "cohort.csv", "early", out]
    words = subprocess.check_output(command, text=True).split()
    assert words[-3] == "24" and float(words[-1]) > 0.8
