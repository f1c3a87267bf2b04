import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tumorhet
from tests.support import assert_same_tables, quick
from tumorhet import trees
from tumorhet.cohort import methods
from tumorhet.errors import InputError, LimitError

BOTH = tumorhet.TableOptions(sequence="t2,t1ce")
CHANGE = tumorhet.TableOptions(repeats="change", time_column="none")


def synthetic(folder, **planted):
    table = pd.read_csv(tumorhet.synthetic_cohort(folder, **planted))
    for column in table.filter(regex="^(image|mask)"):
        table[column] = [str(folder / path) for path in table[column]]
    return table


@pytest.fixture(scope="module")
def sequences(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sequences")
    table = synthetic(folder, patients=12, effect=0, t1ce_effect=1)
    return table.drop(columns="image").assign(arm=list("ab") * 6), folder / "out"


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visits")
    table = synthetic(folder, patients=8, effect=0, change=0.3, change_effect=1)
    return table.assign(arm=list("aabb") * 4), folder / "out"


def test_each_sequence_is_measured_as_it_would_be_alone(sequences):
    table, out = sequences
    results = quick(table, out=out, table=BOTH, group="arm", save_maps=True)
    assert "on T1ce, and not detectably on T2" in results.summary
    assert_same_tables(tumorhet.load_results(out), results)
    row = table.iloc[2]
    for name in ("t2", "t1ce"):
        alone = tumorhet.measure(row[f"image_{name}"], row["mask"])
        scores = results.scores.query("id == @row.id and sequence == @name")["value"]
        assert scores.tolist() == [
            *alone.lengths["expected_length"],
            alone.spread,
            alone.patchiness,
            alone.fragmentation,
        ]
        saved, scan = nib.load(out / "maps" / f"003_{row.id}_{name}.nii.gz"), nib.load(row["mask"])
        assert np.array_equal(saved.affine, scan.affine)
        tumour = scan.get_fdata()[..., alone.slice] > 0
        expected = alone.spatial.patch_map[np.isfinite(alone.spatial.patch_map)]
        assert saved.get_fdata()[..., alone.slice][tumour] == pytest.approx(expected, abs=1e-6)
        assert np.count_nonzero(saved.get_fdata()) == np.count_nonzero(expected) > 0
    assert len(results.patients) == 12 and len(results.lengths) == 48


def test_a_patient_who_lacks_a_sequence_is_named_and_left_out(sequences, tmp_path):
    table, out = sequences[0].copy(), sequences[1]
    (tmp_path / "cut.nii.gz").write_bytes(b"\x1f\x8b")
    table.loc[:2, "image_t1ce"] = ["", str(tmp_path / "absent.nii"), str(tmp_path / "cut.nii.gz")]
    results = quick(table, out=out, table=BOTH, group="arm")
    assert results.excluded["status"].tolist() == ["measured", "partly failed", "partly failed"]
    assert results.excluded["reason"][0] == "No T1ce scan." and len(results.failed) == 2
    assert "synthetic-01 is left out of the verdict. No T1ce scan." in results.warnings
    assert len(results.patients) == 12 and set(results.patients["group"][:3]) == {""}
    assert results.verdict == quick(table[3:], out=out, table=BOTH, group="arm").verdict


def test_change_without_groups_is_the_one_sample_test(visits):
    table, out = visits
    results = quick(table, out=out, table=CHANGE, permutations=999, sensitivity="quick")
    verdict = results.verdict
    assert verdict.exact and verdict.p_value == 2 / 2**8 and "changes between" in results.summary
    lengths = results.lengths.query("percent == @verdict.percent")["expected_length"].to_numpy()
    first, last = lengths[::2], lengths[1::2]
    assert verdict.statistic == pytest.approx(stats.ttest_rel(np.log(last), np.log(first))[0] ** 2)
    changes = results.changes.query("measure == 'length' and percent == @verdict.percent")
    assert changes["ratio"].tolist() == pytest.approx(last / first)
    assert verdict.ratio == pytest.approx(stats.gmean(last / first))
    assert results.excluded.empty and results.sensitivity["p_value"].count() > 10
    assert_same_tables(tumorhet.load_results(out), results)
    backward = quick(table.assign(visit=3 - table["visit"]), out=out, table=CHANGE).verdict
    assert backward.ratio == pytest.approx(1 / verdict.ratio)


def test_changes_take_the_scores_place_between_groups(visits):
    table, out = visits
    results = quick(table, out=out, table=CHANGE, group="arm", adjust="age")
    changes = results.changes.query("measure == 'length' and percent == @results.verdict.percent")
    a, b = np.log(changes["ratio"][::2]), np.log(changes["ratio"][1::2])
    assert results.verdict.statistic == pytest.approx(
        stats.ttest_ind(a, b, equal_var=False)[0] ** 2
    )
    assert results.verdict.sizes == {"a": 4, "b": 4} and results.verdict.ratio < 1
    assert len(results.adjusted) and not any("must live" in w for w in results.warnings)
    by_survival = quick(table, out=out, table=tumorhet.TableOptions(repeats="change"))
    assert any("must live" in w for w in by_survival.warnings) and by_survival.survival.empty


def test_change_runs_to_the_last_visit_and_the_group_is_that_of_the_first(visits):
    table, out = visits
    first, last = (table[table["visit"] == visit].reset_index(drop=True) for visit in (1, 2))
    first, last = first.assign(arm=list("aabb") * 2), last.assign(arm=list("ab") * 4, visit=3)
    ends = [first[:4], last[:4].assign(arm=first["arm"][:4])]
    expected = quick(pd.concat(ends), out=out, table=CHANGE, group="arm")
    between = first[4:].assign(patient=first["patient"][:4].tolist(), visit=2)
    found = quick(pd.concat([first[:4], between, last[:4]]), out=out, table=CHANGE, group="arm")
    assert found.verdict == expected.verdict and found.changes.equals(expected.changes)


def test_patients_without_two_usable_visits_are_listed_with_the_reason(visits):
    table, out = visits[0].drop(index=0), visits[1]
    table.loc[3, "visit"], table.loc[5, "image"] = 1, table["image"][5] + ".gone"
    results = quick(table, out=out, table=CHANGE, exclude="synthetic-04-visit1")
    reasons = results.excluded.set_index("id")["reason"]
    assert results.verdict.sizes["last"] == 4 == results.changes["patient"].nunique()
    assert "only one visit" in reasons["synthetic-01-visit2"]
    assert "No change can be measured" in reasons["synthetic-02-visit1"]
    assert "synthetic-03-visit2" in reasons["synthetic-03-visit1"]
    assert "--exclude" in reasons["synthetic-04-visit2"]


def test_arrangement_leaves_every_histogram_and_is_hidden_from_the_dendrogram(tmp_path):
    plain = synthetic(tmp_path / "plain", patients=1, effect=0)
    table = synthetic(tmp_path / "moved", patients=16, effect=0, arrangement=2)
    before, after = (tumorhet.measure(rows["image"][0], rows["mask"][0]) for rows in (plain, table))
    assert np.array_equal(np.sort(before.region.values), np.sort(after.region.values))
    assert before.tree_length == after.tree_length and before.patchiness != after.patchiness
    results = quick(
        table.assign(arm=list("ab") * 8), group="arm", tree="spatial", sensitivity="quick"
    )
    assert results.verdict.differs
    assert results.comparisons.query("measure == 'length'")["p_adjusted"].min() > 0.05
    assert {"sigma", "k"} <= set(results.sensitivity["factor"])
    for name in ("sensitivity", "confounding", "survival", "baselines", "detectable"):
        assert set(getattr(results, name)["score"]) == {"spread", "patchiness"}


def test_a_patient_with_no_spatial_tree_still_counts_for_the_dendrogram(table, monkeypatch):
    table, spatial_tree = table.head(6).assign(arm=list("ab") * 3), trees.spatial_tree
    refused = tumorhet.measure(table["image"][0], table["mask"][0]).pixels

    def refusing(image, mask, **options):
        if mask.sum() == refused:
            raise LimitError("Too large.")
        return spatial_tree(image, mask, **options)

    monkeypatch.setattr(trees, "spatial_tree", refusing)
    results = quick(table, group="arm")
    counted = results.comparisons.groupby("measure")["patients"].max().to_dict()
    assert counted == {"length": 6, "spread": 5, "patchiness": 5, "fragmentation": 6}
    assert "synthetic-01: Spread and patchiness were not measured. Too large." in results.warnings
    assert quick(table, group="arm", tree="spatial").excluded["id"].tolist() == ["synthetic-01"]


def test_the_methods_name_the_registration_of_a_later_sequence(sequences):
    scan = tumorhet.ScanOptions(register=True)
    paragraph, _ = methods(quick(sequences[0].head(1), table=BOTH, scan=scan))
    assert "rigid registration of each later sequence to the first" in paragraph


def test_two_patients_in_one_image_are_measured_on_trust(table):
    rows = table.head(2).assign(image=table["image"][0])
    with pytest.raises(InputError, match="--trust-masks"):
        quick(rows)
    assert len(quick(rows, scan=tumorhet.ScanOptions(trust_masks=True)).patients) == 2
