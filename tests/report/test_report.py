"""The page and its files: what they say in each kind of run."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import tumorhet
from tests.support import quick, visible_files
from tumorhet.cohort import findings, interval, number
from tumorhet.report._html import report_html
from tumorhet.report._style import without_folders
from tumorhet.report._tables import flow


def test_the_report_is_rebuilt_the_same_from_saved_results(out):
    before = visible_files(out)
    for generated in (".tumorhet", "figures"):
        shutil.rmtree(out / generated)
    (out / "report.html").unlink()
    # A process of its own has one thread, and so draws in workers, as this one may not have.
    subprocess.run([sys.executable, "-m", "tumorhet", "report", out], check=True)
    assert visible_files(out) == before
    assert len(before["report.html"]) < 5e6
    names = "scores comparisons patchiness sensitivity confounding survival baselines"
    for name in names.split():
        assert before[f"figures/{name}.png"][1:4] == b"PNG"
        assert b"<svg" in before[f"figures/{name}.svg"]


def test_the_methods_follow_the_settings_with_the_scans_gone(tmp_path):
    cohort = tumorhet.synthetic_cohort(tmp_path / "scans", patients=9, skull=True)
    cohort.write_text(re.sub(r"(-0[369],.*),[AB],", r"\1,C,", cohort.read_text()))
    options = {"group": "site", "normalize": "median", "slice": "all", "percent": 2.5}
    quick(cohort, out=tmp_path / "out", sensitivity="quick", **options)
    shutil.rmtree(tmp_path / "scans")
    page = tumorhet.write_report(tmp_path / "out").read_text(encoding="utf-8")
    methods = page[page.index('id="methods"') : page.index('id="provenance"')]
    for phrase in ("whole volume", "median of the tissue", "2.5% of the leaves", "C (n = 3)"):
        assert phrase in methods
    assert "Freedman" not in methods and "as published" not in methods


def test_results_and_measurements_display_themselves(sample_run, table):
    shown = sample_run.results._repr_html_()
    assert "p_adjusted" in shown and "f-published" not in shown
    shown = tumorhet.measure(table["image"][0], table["mask"][0])._repr_html_()
    assert shown.count("<svg") == 2 and "length at 20%" in shown


def test_patient_figures_are_saved_under_safe_names(table, tmp_path, cli):
    quick(table.head(1).assign(id="../$a"), out=tmp_path)
    assert cli("report", tmp_path, "--patient-figures").status == 0
    drawn = (tmp_path / "figures" / "patients" / "001_____a.svg").read_text(encoding="utf-8")
    assert all(f">{text}<" in drawn for text in ("../$a", "Patch map", "Bright tree"))


def test_every_conclusion_is_on_the_page(runs, pages):
    for name, results in runs.items():
        for sentence in (results.summary, *findings(results).values(), *results.review["reason"]):
            assert sentence in pages[name].text
        assert not re.search(r"\b(nan|None(?! of)|inf)\b|<NA>", pages[name].text), name


@pytest.mark.parametrize(
    ("phrase", "kinds"),
    [
        ("Heterogeneity here is two scores", ["spatial"]),
        (", the sequence behind the verdict", ["spatial", "on T1ce"]),
        ("Is tumour heterogeneity associated with survival?", ["survival"]),
        ("The split is for the picture only", ["survival"]),
        ("between the outcome's upper and lower quartiles", ["number"]),
        ("Excluded with --exclude: synthetic-04-visit1.", ["spatial"]),
        ("largest Wald F within site", ["three groups"]),
        ("largest one-sample t²", ["change"]),
        ("Does tumour heterogeneity change between visits?", ["change"]),
        ("Does the change in tumour heterogeneity differ", ["change between groups"]),
        ("A line is a patient", ["change", "change between groups"]),
        ("Short survivors died within 12 months", ["spatial", "unbounded", "on T1ce", "format 1"]),
        ("An interval is unbounded", ["unbounded"]),
        ("no test could be run", ["no verdict", "no groups"]),
        ("Each interval stands alone", ["format 1"]),
        ("for a two-sided t test", ["format 1"]),
        ("Ticks mark censoring. The numbers", ["format 1"]),
    ],
)
def test_a_fixed_sentence_is_shown_only_where_it_is_true(pages, phrase, kinds):
    assert [name for name, page in pages.items() if phrase in page.text] == kinds


def test_the_report_opens_on_the_verdict_and_pictures_its_sequence(runs, pages):
    markup, results = pages["on T1ce"].markup, runs["on T1ce"]
    order = [markup.index(f'id="{name}"') for name in ("verdict", "figure-verdict", "warnings")]
    assert order == sorted(order)
    assert results.verdict.sequence == "t1ce" and "pictures are of T1ce" in pages["on T1ce"].text
    key = results.patients["id"].iloc[1]
    features = results.features.set_index("id").loc[key]
    assert np.ptp(results._cards[key].range) == pytest.approx(features["t1ce_range"])
    left_out = ["out" in flags for flags in re.findall(r'data-flags="([^"]*)"', markup)]
    assert any(left_out) and left_out == sorted(left_out)


def test_format_1_claims_nothing_that_it_lacks(runs, pages):
    page, effects = pages["format 1"], runs["format 1"].effects
    for phrase in ("patch map", "Adjusted p", "simultaneous", "Proportional"):
        assert phrase not in page.text
    assert 'id="characteristics"' not in page.markup
    assert [row[2] for row in page.rows("family")[1:]] == [
        interval(row.ratio, row.ci_low, row.ci_high) for row in effects.itertuples()
    ]


def test_the_family_shows_the_simultaneous_intervals_that_agree_with_their_p(runs, pages):
    for name, results in runs.items():
        if len(family := results.comparisons.query("decides")):
            assert [row[2] for row in pages[name].rows("family")[1:]] == [
                interval(row.ratio, row.ci_low, row.ci_high) for row in family.itertuples()
            ]
            excludes = (family["ci_low"] > 1) | (family["ci_high"] < 1)
            assert excludes.tolist() == (family["p_adjusted"] <= 0.05).tolist()


def test_the_flow_adds_up_and_ends_at_the_verdicts_groups(runs):
    listed = {"change": 25, "change between groups": 25, "number": 25, "format 1": 24}
    for name, results in runs.items():
        stages, sizes = flow(results)
        counts = [int(stage.label.split()[0]) for stage in stages]
        assert counts[:2] == [listed.get(name, 12), len(results.patients)]
        assert (-np.diff(counts)).tolist() == [sum(s.leaving.values()) for s in stages[:2]]
        if results.verdict and results.provenance["groups"]:
            assert sizes == results.verdict.sizes
    stages, _ = flow(runs["change"])
    assert stages[1].leaving == {"between a first and a last visit": 1}
    assert stages[2].label == "22 scans of 11 patients analysed"
    assert flow(runs["number"])[0][2].label == "21 scans of 10 patients analysed"
    stages, _ = flow(runs["spatial"])
    assert stages[0].leaving.keys() == {
        "excluded by the investigator",
        "whose scan could not be measured",
    }
    assert stages[1].leaving["lacking a sequence"] == 1


def test_characteristics_are_those_of_the_patients_analysed(runs, pages):
    patients = runs["change between groups"].patients.query("visit == '1'")
    header, *rows = pages["change between groups"].rows("characteristics")
    cells = {row[0]: row[1:] for row in rows}
    groups = [patients[patients["group"] == "A"], patients[patients["group"] == "B"], patients]
    assert header.pop() == "Left out (n = 1)"
    assert header[1:] == [
        f"{g} (n = {len(p)})" for g, p in zip(["A", "B", "All"], groups, strict=True)
    ]
    for column, group in enumerate(groups):
        ages = [float(age) for age in group["age"] if age]
        median, q1, q3 = map(number, np.percentile(ages, [50, 25, 75]))
        assert cells["age"][column] == f"{median} ({q1} to {q3})"
        assert cells["age: unknown"][column] == str(len(group) - len(ages))
        died = Counter(group["event"])[1]
        assert cells["Status: died"][column] == f"{died} ({died / len(group):.0%})"


@pytest.mark.parametrize("kind", ["spatial", "change between groups", "format 1"])
def test_the_scores_geometric_means_give_the_ratios_tested(runs, pages, kind):
    means = {row[0].lower(): row[1::2] for row in pages[kind].rows("score-table")[1:]}
    for score, _, ratio, *_ in pages[kind].rows("family")[1:]:
        reference, group = map(float, means[score.lower()])
        assert group / reference == pytest.approx(float(ratio.split()[0]), rel=0.015)


def test_the_scores_of_a_paired_run_are_first_last_and_change(runs, pages):
    changes = runs["change"].changes.query("measure == 'spread'")
    (row,) = (row for row in pages["change"].rows("score-table") if row[0] == "Spread")
    expected = np.exp(np.log(changes[["first", "last", "ratio"]]).mean())
    assert row[1::2] == list(map(number, expected))


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("/home/jo/data/cohort.csv: id from 'id'.", "cohort.csv: id from 'id'."),
        ("In /home/Jo Smith/St. Mary's (2)/p 1.nii.gz, mm/s.", "In p 1.nii.gz, mm/s."),
        (
            r"Cannot read C:\Users\Jo Smith\a.nii: bad and/or cut.",
            "Cannot read a.nii: bad and/or cut.",
        ),
        (r"D:\x y\p1 and D:\x y\p2 differ", "p1 and p2 differ"),
        ("/data/x y/p1 and /data/x y/p2 differ", "p1 and p2 differ"),
        ("(C:/Users/Jo Smith/a.nrrd)", "(a.nrrd)"),
        (r"'\\server\Jo Smith\a.csv' and 'C:\\Jo\\b.csv'", "'a.csv' and 'b.csv'"),
        (r"\\?\C:\Jo Smith\a.csv", "a.csv"),
        ("/home/jo/export.csv.d/12:30/scans/: empty", ": empty"),
        ("long/short, a / b, n/a, scans/p1.nii", "long/short, a / b, n/a, scans/p1.nii"),
    ],
)
def test_absolute_paths_are_cut_to_their_last_name(text, short):
    assert without_folders(text) == short


@pytest.mark.parametrize("folder", ["/home/Jo Secret/my data/", "C:\\Users\\Jo Secret\\my data\\"])
def test_format_1s_absolute_paths_do_not_show(runs, folder):
    old, message = runs["format 1"], f"Cannot use {folder}a.nii.gz here."
    inputs = [{"path": f"{folder}a.nii.gz", "sha256": "0"}]
    results = replace(
        old,
        warnings=(message, f"synthetic-01: {message}"),
        excluded=old.excluded.assign(reason=message),
        sensitivity=old.sensitivity.assign(note=message),
        provenance=old.provenance | {"notes": [message], "inputs": inputs},
    )
    page = report_html(results, [])
    assert "Secret" not in page and "my data" not in page
    assert page.count("Cannot use a.nii.gz here.") >= 7
