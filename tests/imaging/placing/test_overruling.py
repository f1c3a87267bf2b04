"""A refusal that rests on a judgement names an option, and that option gets past it."""

import numpy as np
import pytest
from scipy import ndimage

from tests.imaging.dicoms import seg
from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    load,
    nifti,
    turned,
)
from tumorhet.errors import InputError
from tumorhet.imaging import ScanOptions, load_scans
from tumorhet.imaging._placing import read_reference
from tumorhet.imaging._readers import read_image

SCAN = nifti(IMAGE)


def overruled(image, mask, words, **settings):
    with pytest.raises(InputError, match=rf"{words}.*--trust-masks"):
        load(image, mask, **settings)
    return load(image, mask, trust_masks=True, **settings)


def test_a_mask_that_holds_the_tumours_own_intensities():
    scan = overruled(SCAN, nifti(IMAGE * TUMOUR), "looks like an image")
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert "--trust-masks" in scan.repairs[0]
    assert_reads_as(load(SCAN, nifti(IMAGE * TUMOUR), mask_threshold=1), IMAGE, TUMOUR)


def test_a_probability_map_on_an_image_of_few_values():
    image, chances = IMAGE // 64, ndimage.gaussian_filter(TUMOUR * 1.0, 1)
    scan = overruled(nifti(image), nifti(chances), "swapped", mask_threshold=0.5)
    assert scan.voxels == (chances >= 0.5).sum()


def test_many_labels_are_lesions_if_they_lie_apart():
    apart, touching = np.zeros((2, *IMAGE.shape), np.uint8)
    for at, (x, y, z) in enumerate(np.ndindex(6, 3, 2), 1):
        apart[8 + 3 * x : 10 + 3 * x, 14 + 3 * y : 16 + 3 * y, 5 + z] = at
        touching[8 + 3 * x : 11 + 3 * x, 14 + 3 * y : 16 + 3 * y, 5 + z] = at
    scan = load(SCAN, nifti(apart))
    assert scan.voxels == 36 * 4 and "36 labels were merged" in scan.repairs[0]
    assert overruled(SCAN, nifti(touching), "36 different values").voxels == 36 * 6
    assert load(SCAN, nifti(touching), label="1,2").voxels == 12


def test_a_region_mostly_outside_its_image():
    slab = SCAN.slicer[:, :, :7]
    scan = overruled(slab, nifti(LABELS), "of its region outside")
    assert scan.voxels == TUMOUR[:, :, :7].sum() and "left out" in scan.repairs[0]
    with pytest.raises(InputError, match="100% of its region outside"):
        load(SCAN.slicer[:, :, :3], nifti(LABELS), trust_masks=True)


def test_a_cropped_mask_whose_origin_is_truly_zero():
    affine = turned(AFFINE, (0, 0, 0), -(AFFINE @ [12, 13, 3, 1])[:3])
    scan = overruled(
        nifti(IMAGE, affine), nifti(LABELS, affine).slicer[12:, 13:, 3:], "origin at 0"
    )
    assert_reads_as(scan, IMAGE, TUMOUR, affine=affine)
    assert "header was followed" in scan.repairs[0]


def test_an_identity_affine_on_the_images_own_array_is_never_followed():
    mask = nifti(LABELS, np.eye(4))
    with pytest.raises(InputError, match=r"identity affine.*--trust-indices\.$"):
        load(SCAN, mask, trust_masks=True)
    assert_reads_as(load(SCAN, mask, trust_indices=True), IMAGE, TUMOUR)


def test_a_reference_mask_is_all_its_segments_but_the_background(tmp_path):
    image, brain = read_image(SCAN, "image", None, None), IMAGE != 0

    def reference(source):
        drawing = read_reference(SCAN, image, source, ScanOptions(label=9, mask_threshold=2))
        return drawing.placed(drawing.chosen, image.grid).count

    regions = {"Background": ~brain, "Brain": brain & ~TUMOUR, "x": TUMOUR}
    assert reference(seg(tmp_path / "seg", regions)) == brain.sum()
    assert reference(nifti(LABELS)) == TUMOUR.sum()
    assert reference(nifti(LABELS * 0.6)) == (LABELS == 4).sum()
    with pytest.raises(InputError, match="Outline the reference"):
        reference(nifti(LABELS * 0))


def test_a_further_sequence_that_stops_short_or_has_its_origin_at_zero():
    affine = turned(AFFINE, (0, 0, 0), -(AFFINE @ [12, 13, 3, 1])[:3])
    first, mask = nifti(IMAGE, affine), nifti(LABELS, affine)
    for sequence in (first.slicer[:, :, :7], first.slicer[12:, 13:, 3:]):
        assert "--trust-masks" in str(load_scans([first, sequence], mask)[1])
        scan = load_scans([first, sequence], mask, options=ScanOptions(trust_masks=True))[1]
        np.testing.assert_array_equal(scan.region(6).values, IMAGE[..., 6][TUMOUR[..., 6]])
