import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk

import tumorhet
from tests.support import SAMPLE
from tumorhet.cohort._measure._scores import _grey_levels

IMAGE, MASK = (SAMPLE.parent / "scans" / f"synthetic-03_{kind}.nii.gz" for kind in ("t2", "mask"))


def lengths(image, mask, **options):
    measured = tumorhet.measure(image, mask, **options)
    return [
        measured.tree_length,
        measured.spread,
        measured.patchiness,
        *measured.lengths.to_numpy().ravel(),
    ]


def test_the_length_is_the_range_plus_the_largest_gap():
    image, mask = (np.asarray(nib.load(path).dataobj) for path in (IMAGE, MASK))
    index = np.argmax((mask > 0).sum(axis=(0, 1)))
    values = np.sort(image[..., index][mask[..., index] > 0])
    reference = image[(image != 0) & (mask == 0)]
    for normalize, scale in [("zscore", reference.std()), ("median", np.median(reference))]:
        measured = tumorhet.measure(IMAGE, MASK, normalize=normalize, ties="keep")
        assert (measured.slice, measured.pixels) == (index, len(values))
        assert measured.tree_length == pytest.approx(
            (np.ptp(values) + max(np.diff(values))) / scale
        )


@pytest.mark.parametrize(
    "options", [{}, {"edges": "half-gap"}, {"linkage": "average"}, {"linkage": "ward"}]
)
def test_storage_and_gain_do_not_change_the_lengths(tmp_path, options):
    image, mask = nib.load(IMAGE), nib.load(MASK)
    sagittal, flipped = [[2, 1], [0, -1], [1, 1]], [[0, -1], [1, 1], [2, -1]]
    brighter = nib.Nifti1Image((image.get_fdata() * 7.3).astype(np.float32), image.affine)
    expected = lengths(IMAGE, MASK, **options)
    for pair in [
        (image.as_reoriented(sagittal), mask.as_reoriented(sagittal)),
        (image.as_reoriented(flipped), mask),
        (brighter, mask),
    ]:
        paths = tmp_path / "image.nii.gz", tmp_path / "mask.nii.gz"
        for volume, path in zip(pair, paths, strict=True):
            nib.save(volume, path)
        assert lengths(*paths, **options) == pytest.approx(expected, rel=1e-6)


def test_images_in_memory_give_what_their_files_give():
    expected = pytest.approx(lengths(IMAGE, MASK))
    assert lengths(nib.load(IMAGE), nib.load(MASK)) == expected
    assert lengths(sitk.ReadImage(IMAGE), sitk.ReadImage(MASK)) == expected
    # An array has no spacing, which only smoothing needs.
    arrays = nib.load(IMAGE).get_fdata(), nib.load(MASK).get_fdata()
    assert lengths(*arrays, sigma_mm=0) == pytest.approx(lengths(IMAGE, MASK, sigma_mm=0), rel=1e-6)


def test_an_id_repeats_the_cohorts_draw(sample_run):
    drawn = sample_run.results.lengths.query("id == 'synthetic-03'")["length"].tolist()
    assert tumorhet.measure(IMAGE, MASK, id="synthetic-03").lengths["length"].tolist() == drawn
    for other in ({"id": "another"}, {"id": "synthetic-03", "seed": 1}):
        assert tumorhet.measure(IMAGE, MASK, **other).lengths["length"].tolist() != drawn


def test_only_values_on_a_lattice_are_rounded():
    levels, step = _grey_levels(np.array([10, 12, 15, 15]) * 7.3)
    assert levels.tolist() == [0, 2, 5, 5] and step == pytest.approx(7.3)
    for values in (np.random.default_rng(0).normal(size=50), np.array([0, 1, 2, 3.001])):
        assert np.array_equal(_grey_levels(values)[0], values)


def test_ties_that_rounding_has_parted_are_still_spread():
    rng = np.random.default_rng(0)
    levels = np.rint(rng.normal(300, 10, (60, 60))) / 5
    nudged = levels * (1 + np.finfo(np.float32).eps * rng.integers(-1, 2, levels.shape))

    def expected(image):
        measured = tumorhet.measure(image, np.ones(image.shape, bool), normalize="none")
        return measured.lengths["expected_length"].tolist()

    assert expected(nudged) == pytest.approx(expected(levels), rel=1e-3)
    assert expected(levels * 5 + 1e7) == pytest.approx(expected(levels * 5))
