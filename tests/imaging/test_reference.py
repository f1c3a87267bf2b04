"""The reference tissue, on synthetic bodies whose true outline is known."""

import numpy as np
import pytest
from scipy import ndimage

from tests.imaging.heads import AFFINE, IMAGE, LABELS, TUMOUR, ellipsoid, load, nifti, stored_as
from tumorhet.errors import InputError
from tumorhet.imaging import load_scan, load_scans

SHAPE = (96, 64, 5)


def disc(x, y, radius):
    return ellipsoid((x, y, 2), (radius, radius, 99), SHAPE)


LESION = ellipsoid((26, 32, 2), (7, 7, 2), SHAPE)
LEGS = disc(26, 32, 21) | disc(72, 32, 19)
MUSCLE = disc(26, 32, 17) | disc(72, 32, 15)
NOISE = np.random.default_rng(0).normal(size=(2, *SHAPE))


def anatomy(air, fat, muscle, tumour):
    return np.select([LESION, MUSCLE, LEGS], [tumour, muscle, fat], air).astype(float)


def mr(fat=950, muscle=260, tumour=330, noise=12):
    return np.rint(np.hypot(anatomy(0, fat, muscle, tumour) + noise * NOISE[0], noise * NOISE[1]))


def standardised(image):
    return (image - image.mean()) / image.std()


CT = np.rint(anatomy(-1000, -90, 50, 20) + 12 * NOISE[0])
IMAGES = {
    "dim muscle in bright fat": mr(),
    "muscle under a tenth of the fat": mr(muscle=70, noise=4),
    "suppressed fat": mr(fat=90, muscle=150, tumour=900, noise=8),
    "noisy air": mr(fat=600, muscle=400, noise=60),
    "air on a pedestal, as from many coils": np.where(LEGS, mr(), 130 + 12 * NOISE[0]),
    "a hot bladder on PET": np.where(disc(72, 32, 8), 20000, mr(300, 400, 3000, 3)),
    "a hot tumour on PET": mr(fat=300, muscle=400, tumour=9000, noise=3),
    "ADC with its air set to 0": mr(fat=500, muscle=1400, tumour=900) * LEGS * 1e-6,
    "CT": CT,
    "z-scored": standardised(mr()),
    "z-scored within the body": (mr() - 500) / 300,
    "a little ringing below 0": mr() - 10,
}
DOUBTFUL = {
    "muscle under a tenth of the fat",
    "air on a pedestal, as from many coils",
    "a hot bladder on PET",
}
VIEWS = {
    "whole": lambda array, _: array,
    "one leg": lambda array, _: array[:50],
    "cropped": lambda array, _: array[12:46, 18:58],
    "one slice": lambda array, _: array[:, :, 2],
    "padded": lambda array, fill: np.pad(array, [(30, 9), (9, 30), (1, 1)], constant_values=fill),
}


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("kind", IMAGES)
def test_the_reference_is_the_body_without_its_air(kind, view):
    image = VIEWS[view](IMAGES[kind], -3024 if kind == "CT" else 0)
    body, lesion = (VIEWS[view](part, False) for part in (LEGS, LESION))
    scan = load(nifti(image, np.diag([2.0, 2, 8, 1])), lesion)
    assert scan.scale() == pytest.approx(image[body & ~lesion].std(), rel=0.05)
    assert scan.notes == scan.region().notes == ()
    assert kind in DOUBTFUL or scan.scale_notes() == ()


@pytest.mark.parametrize("kind", sorted(DOUBTFUL))
def test_a_threshold_that_was_moved_past_air_or_tissue_has_a_warning(kind):
    assert "air could not be told" in load(IMAGES[kind], LESION).scale_notes()[0]


def test_air_that_is_rounded_to_specks_among_zeros_is_still_air():
    image = np.floor(mr() / 18)
    assert load(image, LESION).scale() == pytest.approx(image[LEGS & ~LESION].std(), rel=0.01)


def test_a_crop_of_a_stripped_brain_keeps_its_dim_edge():
    brain = disc(34, 32, 22)
    image = (np.where(disc(34, 32, 20), mr(), 20) * brain)[8:36, 18:46]
    lesion = LESION[8:36, 18:46]
    assert load(image, lesion).scale() == pytest.approx(image[(image != 0) & ~lesion].std())


def test_a_standardised_crop_whose_darkest_tissue_could_be_air_has_a_warning():
    image = standardised(np.where(disc(0, 0, 23), 100, 400) + 12 * NOISE[0])
    assert "air could not be told" in load(image, LESION).scale_notes()[0]


@pytest.mark.parametrize("gain", [lambda a: a, lambda a: np.where(a, (a - 200.5) / 150, 0)])
@pytest.mark.parametrize("beside", [False, True])
def test_a_stripped_brain_that_is_dim_beside_its_fluid_keeps_every_voxel(gain, beside):
    brain = disc(34, 32, 29)
    fluid = ndimage.gaussian_filter(NOISE[1], (1.5, 1.5, 0)) > 0.15
    fluid |= disc(26, 32, 11) & beside
    image = gain(np.where(fluid, 1500, 130 + np.rint(15 * NOISE[0])) * brain)
    scan = load(image, LESION)
    assert scan.scale() == pytest.approx(image[brain & ~LESION].std(), rel=1e-12)
    assert scan.reference == "non-zero" and scan.notes == scan.scale_notes() == ()


def test_on_ct_with_no_air_zero_and_fat_are_tissue():
    image, lesion = CT[12:41, 18:47], LESION[12:41, 18:47]
    scan = load(image, lesion)
    assert scan.scale() == pytest.approx(image[~lesion].std(), rel=1e-12)
    assert (scan.region().values == 0).any() and scan.notes == scan.region().notes == ()


@pytest.mark.parametrize(
    "image",
    [
        mr(fat=0, muscle=0, tumour=900),
        anatomy(10, 10, 10, 900) + NOISE[0],
        np.rint(anatomy(0, 40, 20, 900) + 30 * NOISE[0]),
    ],
    ids=["air", "smooth air", "subtraction"],
)
def test_a_doubtful_reference_is_noted_only_when_it_is_used(image):
    scan = load(image, LESION)
    assert scan.scale() > 0
    assert "--normalize none" in scan.scale_notes()[0]
    assert scan.notes == scan.scale_notes("none") == ()
    assert load(image, LESION, reference_mask=LEGS).scale_notes() == ()


def test_a_median_is_doubted_where_zero_is_arbitrary():
    assert "--normalize none" in load(CT, LESION).scale_notes("median")[0]
    assert load(mr(), LESION).scale_notes("median") == ()


@pytest.mark.parametrize("codes", ["RAS", "ILP"])
def test_a_reference_mask_outranks_every_rule_but_the_tumour_leaves_it(codes):
    given = np.zeros_like(LABELS)
    given[:25, :25, 4:9], given[:9, :9, 4:9] = 1, 7
    image = stored_as(nifti(IMAGE), codes)
    scan = load(image, nifti(LABELS), label=4, reference_mask=nifti(given))
    tissue = IMAGE[(given > 0) & ~TUMOUR]
    assert (tissue == 0).any() and scan.reference == "given"
    assert scan.reference_tissue() == pytest.approx((9 * tissue.size, tissue.mean(), tissue.std()))
    assert scan.scale("median") == np.median(tissue)


def test_a_reference_mask_follows_each_sequence_and_resampling():
    given = ellipsoid((10, 14, 5), (4, 5, 3))
    shifted = AFFINE @ [[1, 0, 0, 3], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    images = [nifti(IMAGE), nifti(2 * IMAGE[3:], shifted)]
    first, later = load_scans(images, nifti(LABELS), reference_mask=nifti(given * 1.0))
    assert later.scale() == pytest.approx(2 * first.scale()) == 2 * IMAGE[given].std()
    fine = load(nifti(IMAGE), nifti(LABELS), reference_mask=nifti(given * 1.0), resample=True)
    assert fine.reference_tissue().volume_mm3 == pytest.approx(9 * given.sum(), rel=0.1)


def test_a_reference_mask_within_the_tumour_is_refused_by_name():
    scan = load_scan(IMAGE, LABELS, reference_mask=LABELS == 4)
    with pytest.raises(InputError, match=r"inside .*reference mask.*wider reference_mask"):
        scan.scale()
