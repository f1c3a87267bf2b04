import inspect
import json
import re
import subprocess
import sys

import pytest

import tumorhet
from tests.support import SAMPLE
from tumorhet._api import options_for
from tumorhet.cohort import OPTIONS

FAST = ["--no-report", "--permutations", 199]
FILES = [SAMPLE.parent / "scans" / f"synthetic-01_{kind}.nii.gz" for kind in ("t2", "mask")]


def test_analyze_prints_the_table_and_ends_on_the_verdict(cli, out):
    run = cli("analyze", SAMPLE, "--out", out, *FAST)
    assert run.status == 0 and "24/24" in run.err
    assert "24 patients listed; 24 patients measured; 23 patients analysed (short: 11" in run.out
    rate = tumorhet.load_results(out).tests.query("test == 'f-published'")["false_alarm_rate"]
    assert f"gives {rate.mean():.0%} false alarms" in run.out and "1e-300" not in run.out
    assert "survival with no cutoff" in run.out and len(run.out.splitlines()) <= 25
    assert run.out.splitlines()[-1] == tumorhet.load_results(out).verdict.sentence


def test_exit_statuses(cli, out, table, tmp_path):
    table.loc[0, "image"] = "absent.nii"
    table.to_csv(tmp_path / "one bad.csv", index=False)
    table[1:4].to_csv(tmp_path / "few.csv", index=False)
    for arguments, status, message in [
        ([tmp_path / "one bad.csv"], 3, "synthetic-01 was not measured"),
        ([tmp_path / "few.csv"], 1, "Too few patients"),
        ([tmp_path / "none.csv"], 1, "none.csv"),
        ([SAMPLE, "--group", "sex"], 1, "sex"),
        ([SAMPLE, "--percent", "0"], 2, "--percent"),
    ]:
        run = cli("analyze", *arguments, "--out", out, *FAST)
        assert run.status == status and message in run.err
    run = cli("analyze", SAMPLE, "--out", tmp_path / "few.csv")
    assert run.status == 1 and "Cannot write" in run.err
    run = cli("check", tmp_path / "one bad.csv")
    assert run.status == 1 and "problem: synthetic-01" in run.out
    assert cli("check", tmp_path / "few.csv").status == 0
    assert cli("report", tmp_path / "nowhere").status == 1


def test_a_warning_that_many_patients_share_is_printed_once(cli, out, table, tmp_path):
    table.loc[:4, "image"] = [f"gone/{n}.nii" for n in range(5)]
    table.to_csv(tmp_path / "five bad.csv", index=False)
    run = cli("analyze", tmp_path / "five bad.csv", "--out", out, *FAST)
    (line,) = (line for line in run.err.splitlines() if "was not measured" in line)
    assert line.endswith(f"Likewise for 4 more: {', '.join(table['id'][1:5])}.")
    assert "24 patients listed; 19 patients measured" in run.out
    assert sum("was not measured" in w for w in tumorhet.load_results(out).warnings) == 5


def test_measure(cli, sample_run):
    printed = json.loads(cli("measure", *FILES, "--json").out)
    row = sample_run.results.patients.iloc[0]
    for key in ("slice", "pixels", "voxels", "raw_mean", "scale", "tree_length"):
        assert printed[key] == row[key]
    assert f"pixels: {row['voxels']}" in cli("measure", *FILES, "--slice", "all").out


def test_a_change_of_scanner_contrast_fools_the_scaled_trees_alone(cli, tmp_path):
    run = cli("demo", "--out", tmp_path, "--show", "contrast", "--no-report")
    p = tumorhet.load_results(tmp_path).comparisons.groupby("measure")["p_adjusted"].min()
    assert p["fragmentation"] > 0.05 > max(p["length"], p["spread"])
    assert f"a difference is detected in length (p = {p['length']:.2g})" in run.out
    assert "There is no evidence" in run.out


def test_demo_makes_the_sample_and_finds_its_difference(cli, tmp_path):
    run = cli("demo", "--out", tmp_path, "--no-report")
    assert run.status == 0 and "Tumour heterogeneity differs" in run.out
    assert (tmp_path / "synthetic" / "cohort.csv").read_text() == SAMPLE.read_text()
    assert sum(path.stat().st_size for path in SAMPLE.parent.rglob("*")) < 3e6


@pytest.mark.parametrize(
    "function",
    [tumorhet.analyze, tumorhet.check, tumorhet.measure, tumorhet.features, tumorhet.compare],
)
def test_python_documents_each_option_with_its_declared_default(function):
    parameters = inspect.signature(function).parameters
    documented = ", ".join(re.findall(r"^([\w, ]+) : ", inspect.getdoc(function), re.M)).split(", ")
    assert set(documented) == set(parameters)
    for name in parameters.keys() & OPTIONS.keys():
        assert parameters[name].default == OPTIONS[name].default


def test_analyze_takes_every_option():
    assert options_for(tumorhet.analyze).keys() == OPTIONS.keys()


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import tumorhet.cli", "numpy pandas scipy"),
        ("import tumorhet.cohort._measure._worker", "pandas scipy matplotlib SimpleITK"),
        (
            "from tumorhet.trees import *; from tumorhet.models import *; "
            "from tumorhet.stats import *",
            "matplotlib SimpleITK",
        ),
    ],
)
def test_heavy_libraries_load_only_where_needed(code, heavy):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(heavy.split()) & set(loaded)
