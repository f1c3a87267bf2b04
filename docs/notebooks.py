"""A MkDocs hook that runs the notebooks in pipelines/ and shows them with their outputs."""

import os
import tempfile
from pathlib import Path

import nbformat
from mkdocs.structure.files import File
from nbclient import NotebookClient

PIPELINES = Path(__file__).parent.parent / "pipelines"


def on_files(files, config):
    os.environ.pop("MPLBACKEND", None)  # or the figures would not be shown in the notebook
    for path in sorted(PIPELINES.glob("*.ipynb")):
        files.append(File.generated(config, f"{path.stem}.md", content=page_of(path)))
    return files


def page_of(path):
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    blocks = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            blocks.append(cell.source.replace("](../docs/", "]("))
        else:
            blocks += [f"```python\n{cell.source}\n```", *map(shown, cell.outputs)]
    return "\n\n".join([*blocks, f"This page is the notebook `pipelines/{path.name}`."])


def shown(output):
    """One output as Markdown. Standard error is left out, since warnings name local files."""
    data = output.get("data", {})
    if "image/png" in data:
        return f'<img alt="A figure" src="data:image/png;base64,{data["image/png"].strip()}">'
    if markup := data.get("text/html") or data.get("image/svg+xml"):
        return f'<div class="output">{markup}</div>'
    text = output.text if output.get("name") == "stdout" else data.get("text/plain", "")
    return text and f"```text\n{text.rstrip()}\n```"
