import nibabel
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage, stats

from tumorhet.errors import UsageError
from tumorhet.trees import rank_tree, spatial_tree
from tumorhet.trees._builders import _smoothing


def texture(shape, seed=0):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 2)


def ball(shape):
    axes = np.meshgrid(*(np.linspace(-1, 1, size + 2)[1:-1] for size in shape), indexing="ij")
    return sum(axis**2 for axis in axes) < 1


@st.composite
def regions(draw):
    """Grey levels from 0 to 15, in a mask that is arbitrary or has every symmetry."""
    shape = draw(array_shapes(max_dims=3, min_side=2, max_side=7))
    levels = np.random.default_rng(draw(st.integers(0, 999))).integers(16, size=shape)
    return levels, draw(st.just(ball(shape)) | arrays(bool, shape).filter(np.any))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(regions(), arrays(float, 16, elements=st.floats(1e-3, 1e3)), st.sampled_from([1, -1]))
def test_no_strictly_rising_or_falling_curve_changes_fragmentation(region, rises, sign):
    levels, inside = region
    before = rank_tree(levels, inside, spacing=2)
    after = rank_tree(sign * np.cumsum(rises)[levels] - 40, inside, spacing=2)
    assert after.fragmentation == pytest.approx(before.fragmentation, rel=1e-12, abs=1e-15)
    assert after.variance_kept == before.variance_kept
    assert np.array_equal(after.patch_map, sign * before.patch_map, equal_nan=True)


@pytest.mark.parametrize(
    ("shape", "spacing", "diameter"),
    [
        ((200,), [0.5], lambda size: size),
        ((50, 40), [1, 1.3], lambda area: 2 * np.sqrt(area / np.pi)),
        ((12, 10), [0.5, 0.6], lambda area: 30),
        ((16, 14, 9), [2, 2.3, 5], lambda volume: 2 * np.cbrt(3 * volume / (4 * np.pi))),
    ],
)
def test_it_is_the_patchiness_of_the_ranks_at_a_scale_set_by_size(shape, spacing, diameter):
    image, inside = np.rint(40 * texture(shape)), ball(shape)
    inside[: shape[0] // 4, ...] = False
    ranks = np.zeros(shape)
    ranks[inside] = (stats.rankdata(image[inside]) - 0.5) / inside.sum()
    sigma = diameter(inside.sum() * np.prod(spacing)) / 30
    ranked = rank_tree(image, inside, spacing=spacing)
    expected = spatial_tree(ranks, inside, spacing=spacing, sigma_mm=sigma)
    assert ranked.sigma_mm == pytest.approx(sigma)
    assert ranked.fragmentation == pytest.approx(expected.patchiness)


def test_storage_and_whatever_lies_outside_the_mask_change_nothing():
    image, inside = texture((15, 15, 8)), ball((15, 15, 8))
    expected = rank_tree(image, inside, spacing=[3, 3, 7]).fragmentation
    image, inside = (np.pad(np.flip(array, 0).T, 2) for array in (image, inside))
    stored = rank_tree(np.where(inside, image, np.nan), inside, spacing=[7, 3, 3])
    assert stored.fragmentation == expected


def test_noise_keeps_the_variance_that_a_gaussian_passes_and_tissue_keeps_most():
    noise = rank_tree(np.random.default_rng(0).normal(size=(150, 150)), sigma_mm=1.5)
    assert noise.variance_kept == pytest.approx(1 / (4 * np.pi * 1.5**2), rel=0.15)
    assert rank_tree(texture((30, 30))).variance_kept > 0.7


def test_a_constant_region_scores_nothing_and_a_bad_sigma_is_refused():
    assert rank_tree(np.full((5, 6), 0.3), ball((5, 6))).fragmentation == 0
    with pytest.raises(UsageError, match="sigma_mm"):
        rank_tree(np.eye(3), sigma_mm=-1)


@pytest.mark.parametrize("cohort", ["types", "breast"])
def test_real_tumours_match_scores_computed_apart(real_data, cohort, monkeypatch):
    folder = real_data / cohort
    table = pd.read_csv(folder / "cohort.csv").merge(pd.read_csv(folder / "expected.csv"))
    slices = []
    for row in table.itertuples():
        image, mask = (nibabel.load(folder / name) for name in (row.image, row.mask))
        pixels = (np.asarray(one.dataobj).squeeze() for one in (image, mask))
        slices.append((*pixels, image.header.get_zooms()[:2]))

    def errors():
        ours = [rank_tree(image, mask, spacing=mm).fragmentation for image, mask, mm in slices]
        return np.abs(ours / table["fragmentation"] - 1)

    # The expected scores fill a place from just one of two equally near pixels, so they depend on
    # how a file is stored. Filling in that way too leaves only their six decimals of rounding.
    assert errors().median() < 0.01 and errors().quantile(0.95) < 0.1
    nearest = _smoothing._nearest
    monkeypatch.setattr(_smoothing, "_nearest", lambda *mask: nearest(*mask)[:1] * 2)
    monkeypatch.setattr(_smoothing, "_orientation", lambda *_: ((), [0, 1]))
    assert errors().max() < 1e-4
