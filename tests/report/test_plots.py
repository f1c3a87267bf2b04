"""What is drawn, held to the numbers."""

import nibabel as nib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import tumorhet
from tumorhet import report
from tumorhet.cohort import number
from tumorhet.errors import InputError, UsageError
from tumorhet.report._figures import cohort_figures
from tumorhet.report._files import figure_style
from tumorhet.trees import dendrogram


def test_the_outline_is_on_the_patients_correct_side(sample_run, table):
    for patient in table.head(6).itertuples():
        mask = nib.load(patient.mask)
        on_right = nib.affines.apply_affine(mask.affine, np.argwhere(mask.dataobj))[:, 0].mean() > 0
        ax = report.plot_slice(sample_run.results, patient.id, ax=Figure().add_subplot())
        outline = np.array(ax.collections[0].get_segments())
        side = {text.get_text(): text.get_position()[0] < 0.5 for text in ax.texts}
        assert side["R" if on_right else "L"] == (outline[..., 0].mean() < np.mean(ax.get_xlim()))


def test_plots_draw_the_data_on_the_axes_given(sample_run, ax):
    results = sample_run.results
    assert report.plot_scores(results, percent=10, ax=ax) is ax
    short = results.lengths.merge(results.patients).query("group == 'short' and percent == 10")
    assert ax.collections[0].get_offsets()[:, 1].tolist() == short["expected_length"].tolist()
    with pytest.raises(InputError, match="15%"):
        report.plot_scores(results, percent=15, ax=ax)
    with pytest.raises(InputError, match="nobody"):
        report.plot_dendrogram(results, "nobody", ax=ax)


def test_the_ltree_picked_out_has_its_length(ax):
    tree = dendrogram([0, 1, 5, 10])
    picked = report.plot_tree(tree, tree.leaves[[0, 2]], ax=ax).collections[1].get_segments()
    assert np.ptp(np.array(picked)[..., 1], axis=1).sum() == pytest.approx(1 + 4 + 4)


@pytest.mark.parametrize("kind", ["spatial", "three groups", "unbounded", "change between groups"])
def test_no_label_falls_off_its_figure(runs, kind):
    with figure_style():
        for name, draw in cohort_figures(runs[kind]).items():
            figure = draw(runs[kind])
            drawn = figure.get_tightbbox()
            assert (drawn.min > -0.01).all(), name
            assert (drawn.max < figure.get_size_inches() + 0.01).all(), name


@pytest.mark.parametrize("kind", ["no verdict", "no groups", "change", "format 1"])
def test_the_figures_are_those_that_the_results_allow(runs, kind):
    expected = {
        "no verdict": "scores patchiness survival",
        "no groups": "scores patchiness",
        "change": "scores changes comparisons patchiness sensitivity baselines",
        "format 1": "scores comparisons sensitivity confounding survival baselines",
    }
    figures = cohort_figures(runs[kind])
    assert list(figures) == expected[kind].split()
    assert all(draw(runs[kind]).axes[0].has_data() for draw in figures.values())


def test_a_plot_of_what_is_not_there_says_so(runs, ax):
    old = runs["format 1"]
    for plot, arguments, message in [
        (report.plot_patch_map, (old, "synthetic-01"), "no spatial tree"),
        (report.plot_spatial_tree, (old, "synthetic-01"), "no spatial tree"),
        (report.plot_changes, (old,), "--repeats change"),
        (report.plot_comparisons, (runs["no verdict"],), "no verdict"),
        (report.plot_survival, (runs["change"],), "no survival curves"),
    ]:
        with pytest.raises(InputError, match=message):
            plot(*arguments, ax=ax)
    with pytest.raises(InputError, match="flair"):
        report.plot_scores(runs["spatial"], sequence="flair", ax=ax)
    with pytest.raises(UsageError, match="above 0"):
        report.plot_patch_map(runs["change"], "third", limit=0, ax=ax)


def test_scores_of_any_sequence_and_measure(runs, ax):
    results = runs["spatial"]
    report.plot_scores(results, sequence="t1ce", measure="spread", ax=ax)
    rows = results.scores.merge(results.patients[["id", "group"]])
    long = rows.query("sequence == 't1ce' and measure == 'spread' and group == 'long'")["value"]
    assert ax.collections[1].get_offsets()[:, 1].tolist() == long.tolist()
    assert ax.lines[1].get_ydata()[0] == pytest.approx(long.prod() ** (1 / len(long)))
    assert ax.get_ylabel() == "T1ce spread"


@pytest.mark.parametrize("kind", ["spatial", "three groups", "change"])
def test_the_forest_plot_is_the_verdicts_family(runs, kind, ax):
    family = runs[kind].comparisons.query("decides")
    bars, points = report.plot_comparisons(runs[kind], ax=ax).collections
    assert points.get_offsets()[:, 0].tolist() == family["ratio"].tolist()
    assert np.array(bars.get_segments())[..., 0] == pytest.approx(family[["ci_low", "ci_high"]])
    filled = [to_hex(colour) != "#ffffff" for colour in points.get_facecolors()]
    assert filled == (family["p_adjusted"] <= 0.05).tolist()


def test_unbounded_intervals_cross_the_whole_axis(runs, ax):
    bars = report.plot_comparisons(runs["unbounded"], ax=ax).collections[0]
    assert all(bar[:, 0] == pytest.approx(ax.get_xlim()) for bar in bars.get_segments())
    assert all("unbounded" in text.get_text() for text in ax.texts)


def test_sensitivity_shows_one_score_with_its_own_p(runs, ax):
    rows = runs["spatial"].sensitivity.query("sequence == 't1ce' and score == 'patchiness'")
    report.plot_sensitivity(runs["spatial"], sequence="t1ce", measure="patchiness", ax=ax)
    points = np.concatenate([marks.get_offsets() for marks in ax.collections[1::2]])
    assert points.tolist() == [[ratio, n] for n, ratio in enumerate(rows["ratio"][:-1])]
    *beside, no_cutoff = (text.get_text() for text in ax.texts)
    assert no_cutoff == f"hazard ratio {rows['ratio'].iloc[-1]:#.3g} per SD"
    shown = [float(text.split()[-1]) for text in beside]
    assert shown == pytest.approx(rows["p_overall"].tolist(), rel=0.05)


def test_a_path_passes_through_every_visit(runs, ax):
    results = runs["change"]
    (line,) = report.plot_changes(results, measure="spread", ax=ax).lines
    spread = results.scores.query("measure == 'spread'").set_index("id")["value"]
    points = line.get_xydata()
    paths = [p[~np.isnan(p[:, 0])] for p in np.split(points, np.isnan(points[:, 0]).nonzero()[0])]
    assert sorted(map(len, paths)) == [0] + [2] * 10 + [3]
    visits = ["synthetic-11-visit1", "synthetic-11-visit2", "third"]
    assert max(paths, key=len).tolist() == [[n, spread[key]] for n, key in enumerate(visits, 1)]


def test_confounding_with_visits_plots_changes(runs, ax):
    results = runs["change between groups"]
    points = np.concatenate(
        [c.get_offsets() for c in report.plot_confounding(results, ax=ax).collections]
    )
    area, changes = (
        results.patients.set_index("id")["area_mm2"],
        results.changes[results.changes["percent"] == results.provenance["score_percent"]],
    )
    expected = [[area[row.last_id] / area[row.first_id], row.ratio] for row in changes.itertuples()]
    np.testing.assert_allclose(sorted(points.tolist()), sorted(expected), rtol=1e-12)


def test_survival_has_its_bands_and_the_numbers_at_risk(sample_run, ax):
    results = sample_run.results
    report.plot_survival(results, ax=ax)
    patients = results.patients
    upper = patients["score"] > patients["score"].median()
    halves = patients["survival_days"][~upper], patients["survival_days"][upper]
    counts = [text for text in ax.texts if text.get_text().isdigit()]
    assert [(text.get_position()[0], int(text.get_text())) for text in counts] == [
        (day, (days >= day).sum()) for days in halves for day in ax.get_xticks()
    ]
    for band, half in zip(ax.collections, ("low", "high"), strict=True):
        limits = results.survival_curves.set_index("half").loc[half, ["ci_low", "ci_high"]]
        assert set(band.get_paths()[0].vertices[:, 1]) == {1, *limits.to_numpy().ravel()}


def test_the_patchiest_of_each_group_are_side_by_side(sample_run):
    results = sample_run.results
    texts = [
        text.get_text() for text in cohort_figures(results)["patchiness"](results).axes[0].texts
    ]
    rows = results.scores.query("measure == 'patchiness'").merge(results.patients[["id", "group"]])
    expected = ["Least patchy", "Middle", "Most patchy"]
    for group in ("short", "long"):  # of 11 and 12 patients
        expected.append(group)
        for row in rows[rows["group"] == group].sort_values("value").iloc[[0, 5, -1]].itertuples():
            expected += [row.id, f"patchiness {number(row.value)}"]
    assert texts == expected


def test_the_plots_of_one_patient_take_a_measurement(sample_run, table):
    measured = tumorhet.measure(table["image"][0], table["mask"][0], id=table["id"][0])
    for plot in (report.plot_slice, report.plot_dendrogram, report.plot_spatial_tree):
        own = plot(measured, ax=Figure().add_subplot())
        saved = plot(sample_run.results, table["id"][0], ax=Figure().add_subplot())
        for first, second in zip(own.collections, saved.collections, strict=True):
            np.testing.assert_array_equal(first.get_segments(), second.get_segments())
    assert report.plot_patch_map(measured, ax=Figure().add_subplot()).images
    with pytest.raises(UsageError, match="patient's id"):
        report.plot_histogram(sample_run.results)


def test_a_number_is_plotted_against_each_patients_average(runs, ax):
    results = runs["number"]
    points = report.plot_scores(results, measure="spread", ax=ax).collections[0].get_offsets()
    rows = results.features.merge(results.patients[["id", "patient", "dose"]])
    rows = rows[rows["patient"] != "synthetic-09"]
    means = np.exp(np.log(rows["t2_spread"]).groupby(rows["patient"]).mean())
    assert points[:, 1].tolist() == pytest.approx(means.tolist()) and ax.get_xlabel() == "dose"
