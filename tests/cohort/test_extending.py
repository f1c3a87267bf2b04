"""A design, a scaling and an option are each added in one place, as the manual says."""

import json
import shutil
import subprocess
import sys

from tests.support import ROOT, SAMPLE

ADDITIONS = {
    "imaging/_scalings.py": (
        "SCALINGS = {",
        'SCALINGS = {"mean": Scaling("mean", lambda tissue: tissue.summary.mean),',
    ),
    "imaging/_options.py": (
        "    def __post_init__",
        '    mood: str = _scans("calm", "Test.", choices=("calm", "bold"))\n    def __post_init__',
    ),
    "cohort/_designs/_plan.py": (
        "DESIGNS: tuple[type[Design], ...] = (",
        "class Sites(Groups):\n"
        '    name, question = "sites", "Do the sites differ?"\n'
        "    skipped = frozenset({'controls'})\n"
        "    suits = classmethod(lambda cls, cohort, settings, _: settings.group == 'site')\n"
        "DESIGNS = (Sites, ",
    ),
}


def test_each_addition_reaches_the_flags_the_analyses_and_the_report(table, tmp_path):
    shutil.copytree(ROOT / "tumorhet", tmp_path / "tumorhet")
    for name, (old, new) in ADDITIONS.items():
        file = tmp_path / "tumorhet" / name
        file.write_text(file.read_text("utf-8").replace(old, new, 1), "utf-8")
    table.head(8).to_csv(tmp_path / SAMPLE.name, index=False)
    flags = "--out out --normalize mean --mood BOLD --group site --permutations 99 --jobs 1"
    command = [sys.executable, "-m", "tumorhet", "analyze", SAMPLE.name, *flags.split()]
    subprocess.run(command, cwd=tmp_path, check=True)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "<h1>Do the sites differ?</h1>" in page and 'id="controls"' not in page
    assert "divided by the mean of the tissue" in page
    assert 'mood = "bold"' in (tmp_path / "out" / "settings.toml").read_text("utf-8")
    assert json.loads((tmp_path / "out" / "run.json").read_text())["comparison"] == "sites"
