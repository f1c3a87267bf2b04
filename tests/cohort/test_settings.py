import shutil
import tomllib

import pytest

import tumorhet
from tests.support import SAMPLE, assert_same_tables, visible_files
from tumorhet.errors import UsageError


def test_a_run_repeats_exactly_from_its_settings(cli, table, tmp_path):
    table[["id", "image", "mask"]].head(9).to_csv(tmp_path / "scans.csv", index=False)
    table.drop(columns=["image", "mask"]).to_csv(tmp_path / "clinical.csv", index=False)
    flags = "--group age --group-cut median --percent 5,12.5 --slice all --seed 3 --label 1,4 "
    flags += "--normalize median --ties keep --exclude synthetic-02 --permutations 50 --no-report"
    inputs = tmp_path / "scans.csv", "--clinical", tmp_path / "clinical.csv"
    assert cli("analyze", *inputs, "--out", tmp_path / "a", *flags.split()).status == 0
    saved = tmp_path / "a" / "settings.toml"
    assert tomllib.loads(saved.read_text())["cohort"] == "../scans.csv"
    assert cli("analyze", "--settings", saved, "--out", tmp_path / "b", "--no-report").status == 0
    first, second = (visible_files(tmp_path / name) for name in "ab")
    assert first.pop("run.json") and second.pop("run.json") and first == second
    again = tumorhet.analyze(tmp_path / "scans.csv", settings=saved, report=False)
    assert_same_tables(again, tumorhet.load_results(tmp_path / "a"))


def test_flags_and_arguments_override_the_file_even_at_their_defaults(cli, out, tmp_path):
    file = tmp_path / "plan.toml"
    file.write_text(
        '\ufeffcutoff-months = 8\nalpha = 0.1\ncombine = "union"\nsheet = "x"\n', "utf-8"
    )
    flags = "--cutoff-months", 12, "--combine", "overlap", "--no-report", "--permutations", 99
    assert cli("analyze", SAMPLE, "--out", out, "--settings", file, *flags).status == 0
    used = tumorhet.load_results(out).provenance["settings"]
    assert (used["cutoff_months"], used["alpha"], used["scan"]["combine"]) == (12, 0.1, "overlap")
    file.write_text('alpha = 0.1\ncutoff_months = 8\ntime_unit = "days"')
    table = tumorhet.TableOptions(id_column="id")
    results = tumorhet.analyze(
        SAMPLE, out=out, settings=file, alpha=0.05, table=table, report=False
    )
    used = results.provenance["settings"]
    assert (used["cutoff_months"], used["alpha"]) == (8, 0.05)
    assert (used["table"]["time_unit"], used["table"]["id_column"]) == ("days", "id")


def test_measure_takes_what_it_can_use_of_a_runs_settings(out, table, tmp_path):
    file = shutil.copy(out / "settings.toml", tmp_path / "plan.toml")
    file.write_text(file.read_text().replace('"zscore"', '"none"'))
    assert tumorhet.measure(table["image"][0], table["mask"][0], settings=file).scale == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cutof_months = 8", "Did you mean 'cutoff_months'"),
        ('normalise = "none"', "Did you mean 'normalize'"),
        ("[scan]\nlabel = 1", r"section \[scan\]"),
        ("group = age", "not TOML"),
        ("group = 3", "must name one column"),
        ('alpha = "small"', "--alpha"),
        ('resample = "no"', "resample"),
        ("tree = []", "--tree"),
        ("sigma_mm = 1\nsigma-mm = 2", "twice"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(UsageError, match=message):
        tumorhet.analyze(SAMPLE, settings=tmp_path / "plan.toml")


def test_help_lists_choices_and_shows_no_type_after_a_switch(cli):
    text = cli("analyze", "--help").out
    assert "<bool>" not in text and "intensity|spatial" in text
    assert text.index("--clinical") < text.index("--tree") < text.index("--linkage")
    assert cli("analyze", SAMPLE).status == cli("analyze", "--out", "x").status == 2


@pytest.mark.parametrize("path", [r"tables\new.csv", r"tables\\new.csv", r"tables/new.csv"])
def test_a_file_as_typed_on_windows_is_read(table, out, tmp_path, path):
    (tmp_path / "tables").mkdir()
    table.drop(columns=["image", "mask"]).to_csv(tmp_path / "tables" / "new.csv", index=False)
    file = tmp_path / "plan.toml"
    file.write_text(f'clinical = "{path}"\r\nvariance = "MEAN"\r\npermutations = "200"\r\n')
    results = tumorhet.analyze(table[["id", "image", "mask"]], out=out, settings=file, report=False)
    assert results.verdict.permutations == 200 and results.verdict.sizes["long"] == 12
    assert results.provenance["settings"]["variance"] == "mean"
