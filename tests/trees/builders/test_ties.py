import nibabel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tumorhet.errors import InputError, UsageError
from tumorhet.trees import LINKAGES, dendrogram, expected_ltree_length, spread_ties


def naive_spread(values):
    levels = sorted(set(values))
    if len(levels) in (1, len(values)):
        return sorted(values)
    moved = []
    for value, u in zip(sorted(values), np.random.default_rng(0).random(len(values)), strict=True):
        place = levels.index(value)
        moved.append(value + min(np.diff(levels[max(place - 8, 0) : place + 9])) * (u - 0.5))
    return sorted(moved)


def length(values, ties):
    return expected_ltree_length(dendrogram(values, ties=ties), percent=20)


@given(st.lists(st.integers(0, 40).map(lambda level: level**2), min_size=2, max_size=80))
def test_spreading_follows_its_definition(values):
    assert spread_ties(values) == pytest.approx(naive_spread(values), abs=1e-9)


def test_the_stream_never_changes():
    assert spread_ties([0, 0, 1]) == pytest.approx([-0.2302132862, 0.1369616873, 0.5409735239])


@pytest.mark.parametrize("linkage", LINKAGES)
def test_the_order_of_pixels_does_not_matter_and_leaves_keep_their_values(linkage):
    values = np.random.default_rng(0).integers(30, size=200)
    tree = dendrogram(values, linkage=linkage, ties="spread")
    assert tree == dendrogram(values[::-1], linkage=linkage, ties="spread")
    assert tree == dendrogram(spread_ties(values), linkage=linkage)
    assert np.array_equal(values[tree.input_index[tree.leaves]], np.rint(spread_ties(values)))


def test_rounding_changes_lengths_only_if_ties_are_kept():
    samples = np.random.default_rng(1).normal(size=(10, 3000))
    for ties, (least, most) in {"spread": (0.97, 1.03), "keep": (1.3, np.inf)}.items():
        ratios = [length(np.rint(x * 8) / 8, ties) / length(x, ties) for x in samples]
        assert least < np.mean(ratios) < most


def test_real_scans_agree_with_their_coarser_copies(real_data):
    ratios = []
    for path in sorted(real_data.glob("brats/*/*_t2.nii.gz"))[::3]:
        image = np.asarray(nibabel.load(path).dataobj)
        mask = np.asarray(nibabel.load(str(path).replace("_t2", "_seg")).dataobj) > 0
        largest = mask.sum(axis=(0, 1)).argmax()
        values = image[..., largest][mask[..., largest]]
        steps = [image.max() / (2**bits - 1) for bits in (8, 6)]
        copies = [length(np.rint(values / step) * step, "spread") for step in steps]
        ratios.append(np.divide(copies, length(values, "spread")))
    assert np.mean(ratios, axis=0) == pytest.approx([1, 1], abs=0.03)


def test_unknown_rules_and_several_channels_are_refused():
    with pytest.raises(UsageError, match="keep, spread"):
        dendrogram([1, 2], ties="jitter")
    with pytest.raises(InputError, match="one channel"):
        dendrogram([[1, 2], [1, 2]], ties="spread")
